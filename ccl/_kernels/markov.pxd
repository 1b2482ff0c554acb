from libc.math cimport log

from .common cimport exp_shifted, normalise, total_of


cdef void log_times_matrix(
    const double* logs, const double* matrix, Py_ssize_t K, double* work, double* out
) noexcept nogil


cdef inline double log_sum(const double* logs, Py_ssize_t n, double* work) noexcept nogil:
    cdef double shift = exp_shifted(logs, n, work)
    return shift + log(total_of(work, n))


cdef void exp_by_day(
    double* logs, Py_ssize_t n_rows, Py_ssize_t n_days, double cut, double* peaks
) noexcept nogil

cdef double log_update(
    double* predicted, const double* emissions, Py_ssize_t stride, Py_ssize_t K, double* work
) noexcept nogil


cdef inline void offset_row(
    const double* row, const double* logit_offsets, Py_ssize_t K, double* out
) noexcept nogil:
    """Set out to the distribution proportional to row * exp(logit_offsets)."""
    cdef Py_ssize_t k
    for k in range(K):
        out[k] = log(row[k]) + logit_offsets[k]
    exp_shifted(out, K, out)
    normalise(out, K)
