from libc.stdint cimport int32_t, int64_t


cdef tuple expect_edges(
    const int64_t[::1] first_edge, const int32_t[::1] source, Py_ssize_t M, Py_ssize_t n_columns
)
