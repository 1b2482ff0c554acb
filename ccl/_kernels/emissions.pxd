cimport cython
from libc.stdint cimport int32_t, uint8_t

from .families cimport FamilyIndex
from .gaps cimport GapMessages
from .panel cimport Panel, Tree


cdef class Reader:
    cdef readonly Py_ssize_t n_days
    cdef bint has_gaps
    cdef Tree tree

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1
    cdef void count_observed(
        self, const double* weights, Py_ssize_t K, double negligible, const uint8_t* wanted,
        double* counts,
    ) noexcept nogil
    cdef void complete_counts(
        self, const double* weights, double negligible, const double* tables, double* counts
    ) noexcept nogil
    cdef void emit(
        self, Py_ssize_t K, const double* tables, const double* log_tables, double* out
    ) noexcept nogil


# It overrides the methods of Reader, which Cython refuses if a final class declares them.
@cython.final
cdef class Emitter(Reader):
    cdef readonly Panel panel
    cdef FamilyIndex families
    cdef GapMessages messages

    cdef void emit_with(
        self, Py_ssize_t K, const double* tables, const double* log_tables, const double* evidence,
        double* beliefs, double* out,
    ) noexcept nogil


cdef void drop_missing_parents(Tree tree, double* counts) noexcept nogil
cdef int expect_completion(Panel panel, Panel completed) except -1
