cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t

from .panel cimport Panel, Tree


@cython.final
cdef class FamilyIndex:
    cdef Panel panel
    cdef Tree tree
    cdef int32_t[::1] indexed  # the parents that the groups were made for
    cdef int32_t[::1] stations  # those in groups, then from n_grouped those taken alone
    cdef int32_t[::1] first_of_group  # into stations
    cdef int32_t[::1] n_cells  # [station]: the values of the digits that its family adds
    # [station]: its digit's place value in the group being made; its parent's, if that is shared
    cdef int32_t[::1] place, parent_place
    cdef Py_ssize_t n_grouped, n_groups, n_bundles, n_pages, width
    # The days' numbers are kept for a few forests, since the states take turns.
    cdef uint8_t[:, ::1] index  # [forest, (bundle, page, BUNDLE, PAGE)]
    cdef int32_t[:, ::1] kept  # [forest, station]: the parents
    cdef Py_ssize_t current, oldest
    cdef bint is_numbered  # whether the current forest's were there already
    cdef double[::1] cells, by_day
    cdef uint32_t[::1] days

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1
    cdef inline uint8_t* index_of(self, Py_ssize_t bundle) noexcept nogil
    cdef inline Py_ssize_t groups_in(self, Py_ssize_t bundle) noexcept nogil
    cdef void update(self) noexcept nogil
    cdef void find_index(self) noexcept nogil
    cdef void close_group(self) noexcept nogil
    cdef void number_days(self, Py_ssize_t group) noexcept nogil
    cdef inline Py_ssize_t entry(
        self, Py_ssize_t v, Py_ssize_t own, Py_ssize_t a, Py_ssize_t b, bint whole
    ) noexcept nogil
    cdef void list_entries(self, Py_ssize_t v, bint whole, Py_ssize_t* entries) noexcept nogil
    cdef inline Py_ssize_t entry_on(self, Py_ssize_t v, Py_ssize_t t, bint whole) noexcept nogil
    cdef void sum_logs(self, const double* log_tables, Py_ssize_t K, double* out) noexcept nogil
    cdef void count(
        self, const double* weights, Py_ssize_t K, double negligible, double* counts
    ) noexcept nogil
    cdef Py_ssize_t list_days(
        self, const double* weights, Py_ssize_t K, double negligible
    ) noexcept nogil
