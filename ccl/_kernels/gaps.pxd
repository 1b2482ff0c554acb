cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

from .panel cimport Panel, Tree


@cython.final
cdef class GapMessages:
    cdef Panel panel
    cdef Tree tree
    cdef const double* tables  # the tree's
    cdef double* beliefs  # [gap, B]: P(what lies below | value); after `descend`, the posterior
    cdef double[::1] own_beliefs
    cdef const double* evidence
    cdef bint skips_leaves
    cdef int32_t[::1] chosen  # the gaps to visit, by station
    cdef int64_t[::1] first_chosen, last_chosen  # [station]: its span of `chosen`
    cdef uint8_t[::1] patterns  # [page, BUNDLE, PAGE], of which one row of each page is used
    cdef double[::1] factor, log_factor  # [day]: the probability so far is factor * e**log_factor

    cdef void ascend(
        self, const double* tables, const double* weights, double negligible,
        const double* evidence, double* beliefs, double* counts,
    ) noexcept nogil
    cdef inline bint skips(self, Py_ssize_t v) noexcept nogil
    cdef void resume(self, const double* tables, double* beliefs) noexcept nogil
    cdef void add_log_factors(self, double* log_emissions) noexcept nogil
    cdef void descend(self, const double* weights, double* counts) noexcept nogil
    cdef void draw(
        self, const int64_t* states, Py_ssize_t state, const double* uniforms, int8_t* values
    ) noexcept nogil
