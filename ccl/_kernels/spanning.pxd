cimport cython
from libc.stdint cimport int32_t


cdef void maximum_spanning_forest(
    const int32_t* gains, Py_ssize_t stride, Py_ssize_t M, int32_t* keys, int32_t* parent
) noexcept nogil


@cython.final
cdef class Arborescence:
    cdef Py_ssize_t M
    cdef int32_t[::1] source, best  # [node]: where its best edge comes from, and the gain
    cdef int32_t[::1] first_member, next_member  # [node]: linked lists of each cycle
    cdef int32_t[::1] outermost  # [station]: the node that now contains it
    cdef int32_t[::1] status, path

    cdef void solve(self, int32_t[:, ::1] gains, int32_t root_gain, int32_t* parent) noexcept nogil
    cdef void choose_edge(self, const int32_t* gains, Py_ssize_t node) noexcept nogil
    cdef Py_ssize_t contract(
        self, int32_t[:, ::1] gains, Py_ssize_t last, Py_ssize_t depth, Py_ssize_t node
    ) noexcept nogil
    cdef void expand(self, int32_t[:, ::1] gains, Py_ssize_t node) noexcept nogil
