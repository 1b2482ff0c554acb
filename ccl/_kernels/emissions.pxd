cimport cython

from .families cimport FamilyIndex
from .gaps cimport GapMessages
from .panel cimport Panel, Tree


@cython.final
cdef class Emitter:
    cdef readonly Panel panel
    cdef Tree tree
    cdef FamilyIndex families
    cdef GapMessages messages

    cdef void emit(
        self, Py_ssize_t K, const double* tables, const double* log_tables, const double* evidence,
        double* beliefs, double* out,
    ) noexcept nogil


cdef int expect_completion(Panel panel, Panel completed) except -1
