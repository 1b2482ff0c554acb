cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .dispatch cimport STRIP, RowStrip

cdef enum:
    TILE = STRIP * STRIP


cdef struct Rounding:
    int32_t unit  # the greatest integer weight
    double day_weight  # what an integer weight of 1 stands for


cdef Rounding round_weights(const double* weights, Py_ssize_t N, int32_t* rounded) noexcept nogil
cdef int expect_weights(const double[:, ::1] weights, Py_ssize_t n_days) except -1


@cython.final
cdef class PairCounter:
    cdef const uint32_t[:, ::1] lines  # [line, day]
    cdef const uint8_t[::1] has_context  # [day]
    cdef Py_ssize_t n_days, n_lines
    cdef int32_t[::1] rounded

    # Of the state last given to set_weights.
    cdef Rounding rounding
    cdef uint32_t total, context_total
    cdef uint32_t[:, ::1] margins, context_margins  # [line, station]: all days; those with context

    cdef bint always_context

    # The state's days: those of the greatest weight first, then the rest, then padding.
    cdef Py_ssize_t n_full, n_kept, n_blocks
    cdef int32_t[::1] days, soft_days, positions
    cdef uint32_t[::1] weights
    cdef uint32_t[:, ::1] words, bits  # [line]: a word per day; a word per station and block
    cdef uint32_t[::1] all_set

    # For sparse lines, the positions of each station's soft days.
    cdef uint8_t[::1] is_sparse
    cdef int64_t[:, ::1] first_listed  # [line, station + 1]
    cdef int32_t[::1] listed

    cdef void set_weights(self, const double* weights) noexcept nogil
    cdef void count(
        self, const Py_ssize_t* row_lines, RowStrip* strips, Py_ssize_t n_strips,
        Py_ssize_t column_line,
    ) noexcept nogil
    cdef void sort_days(self) noexcept nogil
    cdef Py_ssize_t list_days(self, Py_ssize_t line, Py_ssize_t n_listed) noexcept nogil
    cdef void count_margins(self) noexcept nogil
    cdef inline void count_full(self, const RowStrip* rows, Py_ssize_t column_line) noexcept nogil
    cdef inline void count_listed(
        self, Py_ssize_t sparse_line, Py_ssize_t station, Py_ssize_t other_line, uint32_t* counts
    ) noexcept nogil


cdef inline uint32_t bit_count(uint32_t word) noexcept nogil:
    word -= (word >> 1) & 0x55555555U
    word = (word & 0x33333333U) + ((word >> 2) & 0x33333333U)
    return <uint32_t>(((word + (word >> 4)) & 0x0F0F0F0FU) * 0x01010101U) >> 24
