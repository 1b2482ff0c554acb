cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from .dispatch cimport PAGE


@cython.final
cdef class Panel:
    cdef readonly Py_ssize_t n_days, n_stations, n_columns, n_categories, n_gaps
    cdef uint8_t[:, ::1] columns  # [column, day], padded with zeros to whole pages
    cdef uint8_t[::1] radix  # [column]: B, or B + 1 if it has a missing value
    cdef int64_t[::1] first_gap  # [station + 1]: gaps are numbered by station, then by day
    cdef int32_t[::1] gap_day  # [gap]
    # [station, day]: the value or, for a gap, B + the gaps before it in its page. The read that
    # finds a gap thus numbers it too, which saves a miss in the cache. B + PAGE is below 256.
    cdef uint8_t[:, ::1] numbered
    cdef int32_t[:, ::1] gaps_before_page  # [station, page]

    cdef void list_gaps(self) noexcept nogil

    cdef inline Py_ssize_t gap_at(self, Py_ssize_t v, size_t t) noexcept nogil:
        """The number of the gap that station v has on day t."""
        return self.gaps_before_page[v, t // PAGE] + self.numbered[v, t] - self.n_categories

    cdef inline Py_ssize_t find_gap(self, Py_ssize_t v, size_t t) noexcept nogil:
        """The same without `numbered`, which is faster where that is not in the cache."""
        cdef Py_ssize_t gap = self.gaps_before_page[v, t // PAGE]
        while <size_t>self.gap_day[gap] != t:
            gap += 1
        return gap

    cdef inline const uint8_t* column(self, Py_ssize_t c) noexcept nogil:
        return &self.columns[c, 0]

    cdef inline bint has_gaps(self, Py_ssize_t c) noexcept nogil:
        return self.radix[c] > self.n_categories


@cython.final
cdef class Tree:
    cdef Py_ssize_t M, C, B, S, table_size
    cdef int32_t[::1] parent
    cdef int32_t[::1] order  # stations, each after its parent
    cdef int32_t[::1] depth_first  # the same, each branch together; set by go_depth_first
    cdef int32_t[::1] first_child  # [column + 1], into children
    cdef int32_t[::1] children

    cdef int check(self, const int32_t[:, ::1] parent, const Py_ssize_t* table_shape) except -1
    cdef bint load(self, const int32_t* parent) noexcept nogil
    cdef void go_depth_first(self) noexcept nogil

    cdef inline bint follows_station(self, Py_ssize_t v) noexcept nogil:
        """Whether v's parent is a station on the same day."""
        return 0 <= self.parent[v] < self.M

    cdef inline bint has_children(self, Py_ssize_t c) noexcept nogil:
        return self.first_child[c + 1] > self.first_child[c]


# A station's table and the columns that index it. A column that it lacks is NULL.
cdef struct Family:
    const double* table
    const uint8_t* own
    const uint8_t* parent
    const uint8_t* value


cdef inline Family family_of(
    Tree tree, Panel panel, const double* tables, Py_ssize_t v
) noexcept nogil:
    cdef Family family
    family.table = tables + v * tree.table_size
    family.own = panel.column(tree.M + v) if tree.S > 1 else NULL
    family.parent = panel.column(tree.parent[v]) if tree.parent[v] >= 0 else NULL
    family.value = panel.column(v)
    return family


cdef inline Py_ssize_t slice_on(Family* family, Py_ssize_t t, Py_ssize_t B) noexcept nogil:
    """Where the slice for day t starts in a station's table."""
    return family.own[t] * (B + 1) * B if family.own else 0


cdef inline Py_ssize_t parent_on(Family* family, Py_ssize_t t, Py_ssize_t B) noexcept nogil:
    return family.parent[t] if family.parent else B
