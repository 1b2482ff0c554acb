cimport cython
from libc.stdint cimport int32_t

from .dispatch cimport Network


@cython.final
cdef class LogisticNet:
    cdef Network net
    cdef readonly Py_ssize_t n_rows
    cdef Py_ssize_t M, W, K, F, n_today, n_links
    cdef int32_t[::1] order, by_level, levels
    cdef int32_t[::1] by_place  # neighbours follow each other, and so find their rows in the cache
    cdef int32_t[:, ::1] source  # [station, weight]: a row of values, as `Network` lists them
    cdef float[:, ::1] weights, intercepts, odds
    cdef float[::1] mean
    cdef double first_count  # of the readings behind a slow mean when a sequence begins

    cdef int arrange(self) except -1

    cdef inline Py_ssize_t zero_row(self) noexcept nogil:
        return 6 * self.M + 4
