"""Weighted counts for all pairs of bit planes, a tile of 32 x 32 pairs at a time.

A line is one bit per day for 32 stations: say, whether each is wet. A state's weights become
integers that sum to nearly 2**31, so every way of counting gives exactly the same counts.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport INT32_MAX, int8_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

import numpy as np

from .common cimport expect, round_up, scratch
from .dispatch cimport FULL_BATCH, STRIP, RowStrip, simd


cdef Rounding round_weights(const double* weights, Py_ssize_t N, int32_t* rounded) noexcept nogil:
    """Set `rounded` to one state's integer weights."""
    cdef double largest, scale = 0, total = simd.total_and_largest(weights, N, &largest)
    cdef int32_t unit = INT32_MAX
    if largest > 1e-200:
        unit = <int32_t>((INT32_MAX - 4096.0) / (total / largest))
        scale = unit / largest
    # Days of no weight or of full weight are far cheaper, so those close to it are taken as
    # that. Errors are typically 4e-8 of the total and seldom 2e-7, as in single precision.
    simd.round_weights(weights, N, scale, unit, 2 + 256 / sqrt(N + 4096.0), rounded)
    return Rounding(unit, 1 / scale if scale else 0)


cdef int expect_weights(const double[:, ::1] weights, Py_ssize_t n_days) except -1:
    expect(weights.shape[0] > 0 and weights.shape[1] == n_days, "a day lacks its weight")
    valid = simd.are_weights(&weights[0, 0], weights.shape[0] * n_days)
    return expect(valid, "a weight is negative, NaN or too large")


def pack_plane(const int8_t[:, ::1] codes not None, int8_t code):
    """Return [strip, day]: a word whose bits say which of 32 stations have this code."""
    cdef Py_ssize_t N = codes.shape[0], M = codes.shape[1]
    expect(N > 0 and M > 0, "codes is empty")
    result = np.empty((round_up(M, STRIP) // STRIP, N), np.uint32)
    cdef uint32_t[:, ::1] words = result
    with nogil:
        simd.pack_bits(&codes[0, 0], N, M, code, &words[0, 0])
    return result


# Pair counts for one state at a time, over the days of positive weight. With many stations
# a state has few such days, and most have the largest weight ("full") rather than less ("soft").

# Below this share of set bits, walking a list of days beats the tables of count_soft.
cdef double SPARSE_SHARE = 0.08


@cython.final
cdef class PairCounter:
    def __cinit__(self, const uint32_t[:, ::1] lines not None, const uint8_t[::1] has_context):
        cdef Py_ssize_t L = lines.shape[0], N = lines.shape[1], line, t, n_set, n_listed = 0
        expect(L > 0 and 0 < N < INT32_MAX - FULL_BATCH, "lines is empty or too long")
        expect(has_context is not None and has_context.shape[0] == N, "a day lacks its flag")
        self.lines, self.has_context, self.n_days, self.n_lines = lines, has_context, N, L
        self.rounded = np.empty(N, np.int32)
        self.margins, self.context_margins = np.zeros((2, L, STRIP), np.uint32)
        self.always_context = np.all(has_context)
        cdef Py_ssize_t padded = round_up(N, STRIP), most = <Py_ssize_t>(SPARSE_SHARE * STRIP * N)
        self.days, self.soft_days = scratch(padded + 1, np.int32), scratch(N + 1, np.int32)
        self.positions = np.arange(padded + 1, dtype=np.int32)
        self.weights = scratch(N + STRIP, np.uint32)
        self.words = scratch(L * padded, np.uint32).reshape(L, padded)
        self.bits = scratch(L * padded, np.uint32).reshape(L, padded)
        self.all_set = np.full(padded, 0xFFFFFFFF, np.uint32)
        self.is_sparse = np.empty(L, np.uint8)
        self.first_listed = np.empty((L, STRIP + 1), np.int64)
        with nogil:
            for line in range(L):
                n_set, t = 0, 0
                while t < N and n_set < most:
                    n_set, t = n_set + bit_count(self.lines[line, t]), t + 1
                self.is_sparse[line] = n_set < most
                n_listed += n_set * self.is_sparse[line]
        self.listed = scratch(n_listed + 1, np.int32)

    def pair_counts(self, const double[:, ::1] weights not None):
        """Return each state's weight of the days on which each pair of bits is set, for tests."""
        cdef Py_ssize_t K = weights.shape[0], L = self.n_lines, k, row, column
        cdef uint32_t[:, :, :, ::1] tiles = np.zeros((K, L, L, TILE), np.uint32)
        cdef double[:, :, ::1] day_weights = np.empty((K, 1, 1))
        cdef RowStrip strip
        expect_weights(weights, self.n_days)
        with nogil:
            for k in range(K):
                self.set_weights(&weights[k, 0])
                day_weights[k, 0, 0] = self.rounding.day_weight
                for row in range(L):
                    for column in range(L):
                        strip = RowStrip(NULL, &tiles[k, row, column, 0], STRIP)
                        self.count(&row, &strip, 1, column)
        counts = np.reshape(tiles, (K, L, L, STRIP, STRIP)).swapaxes(2, 3)
        return counts.reshape(K, L * STRIP, -1) * day_weights

    cdef void set_weights(self, const double* weights) noexcept nogil:
        """Load one state's weights, which are finite and not negative."""
        cdef Py_ssize_t line, i, n_listed = 0, n_kept
        cdef const uint32_t* source
        cdef uint32_t* words
        self.rounding = round_weights(weights, self.n_days, &self.rounded[0])
        self.sort_days()
        cdef const int32_t* days = &self.days[0]
        for line in range(self.n_lines):
            source, words = &self.lines[line, 0], &self.words[line, 0]
            n_kept = self.n_kept
            for i in range(n_kept):
                words[i] = source[days[i]]
            memset(words + self.n_kept, 0, (self.n_blocks * STRIP - self.n_kept) * sizeof(uint32_t))
            simd.transpose_bits(words, self.n_blocks, &self.bits[line, 0])
            if self.is_sparse[line]:
                n_listed = self.list_days(line, n_listed)
        self.count_margins()

    cdef void sort_days(self) noexcept nogil:
        """Keep the days that have any weight."""
        cdef Py_ssize_t N = self.n_days, t, n_full = 0, n_soft = 0
        cdef int32_t unit = self.rounding.unit, weight
        cdef int32_t* rounded = &self.rounded[0]
        cdef int32_t* days = &self.days[0]
        cdef int32_t* soft_days = &self.soft_days[0]
        cdef uint32_t* kept = &self.weights[0]
        cdef uint32_t soft_total = 0
        for t in range(N):  # Without branches, which would be mispredicted.
            weight = rounded[t]
            days[n_full] = soft_days[n_soft] = <int32_t>t
            n_full += weight == unit
            n_soft += <uint32_t>(weight - 1) < <uint32_t>(unit - 1)
        for t in range(n_full):
            kept[t] = unit
        for t in range(n_soft):
            weight = rounded[soft_days[t]]
            kept[n_full + t] = weight
            soft_total += weight
        memcpy(days + n_full, soft_days, n_soft * sizeof(int32_t))
        memset(kept + n_full + n_soft, 0, STRIP * sizeof(uint32_t))
        self.n_full, self.n_kept = n_full - n_full % FULL_BATCH, n_full + n_soft
        self.n_blocks = round_up(self.n_kept, STRIP) // STRIP
        self.total = <uint32_t>(n_full * unit) + soft_total

    cdef Py_ssize_t list_days(self, Py_ssize_t line, Py_ssize_t n_listed) noexcept nogil:
        cdef Py_ssize_t station, block
        cdef uint32_t word
        for station in range(STRIP):
            self.first_listed[line, station] = n_listed
            for block in range(self.n_full // STRIP, self.n_blocks):
                word = self.bits[line, block * STRIP + station]
                while word:
                    self.listed[n_listed] = <int32_t>(block * STRIP + lowest_bit(word))
                    n_listed += 1
                    word &= word - 1
        self.first_listed[line, STRIP] = n_listed
        return n_listed

    cdef void count_margins(self) noexcept nogil:
        cdef Py_ssize_t line, i, n = 0
        cdef int32_t* no_context = &self.soft_days[0]  # the positions of days without context
        cdef uint32_t excluded[STRIP]
        cdef RowStrip every_day
        cdef const uint8_t* has_context = &self.has_context[0]
        cdef const int32_t* days = &self.days[0]
        self.context_total = self.total
        if not self.always_context:
            for i in range(self.n_kept):
                if not has_context[days[i]]:
                    no_context[n] = <int32_t>i
                    n += 1
                    self.context_total -= self.weights[i]
        every_day.bits, every_day.n_rows = &self.all_set[0], 1
        for line in range(self.n_lines):
            every_day.counts = &self.margins[line, 0]
            memset(every_day.counts, 0, sizeof(excluded))
            self.count_full(&every_day, line)
            simd.count_listed(
                &self.positions[self.n_full], self.n_kept - self.n_full, &self.words[line, 0],
                &self.weights[0], every_day.counts)
            memset(excluded, 0, sizeof(excluded))
            simd.count_listed(no_context, n, &self.words[line, 0], &self.weights[0], excluded)
            for i in range(STRIP):
                self.context_margins[line, i] = self.margins[line, i] - excluded[i]

    cdef void count(
        self, const Py_ssize_t* row_lines, RowStrip* strips, Py_ssize_t n_strips,
        Py_ssize_t column_line,
    ) noexcept nogil:
        """Count a tile for each row line against one column line. `strips` is used up."""
        cdef Py_ssize_t s, i, j, n_dense = 0
        cdef uint32_t transposed[STRIP]
        cdef RowStrip strip
        for s in range(n_strips):
            strip = strips[s]
            strip.bits = &self.bits[row_lines[s], 0]
            memset(strip.counts, 0, TILE * sizeof(uint32_t))
            self.count_full(&strip, column_line)
            if self.is_sparse[row_lines[s]]:
                for i in range(strip.n_rows):
                    self.count_listed(row_lines[s], i, column_line, strip.counts + i * STRIP)
            elif self.is_sparse[column_line]:
                for j in range(STRIP):
                    memset(transposed, 0, sizeof(transposed))
                    self.count_listed(column_line, j, row_lines[s], transposed)
                    for i in range(strip.n_rows):
                        strip.counts[i * STRIP + j] += transposed[i]
            else:
                strips[n_dense] = strip
                n_dense += 1
        if n_dense:
            simd.count_soft(
                strips, n_dense, &self.words[column_line, 0], &self.weights[0],
                self.n_full // STRIP, self.n_blocks)

    cdef inline void count_full(self, const RowStrip* rows, Py_ssize_t column_line) noexcept nogil:
        simd.count_full(rows, &self.bits[column_line, 0], self.n_full // STRIP, self.rounding.unit)

    cdef inline void count_listed(
        self, Py_ssize_t sparse_line, Py_ssize_t station, Py_ssize_t other_line, uint32_t* counts
    ) noexcept nogil:
        cdef int64_t first = self.first_listed[sparse_line, station]
        simd.count_listed(
            &self.listed[first], self.first_listed[sparse_line, station + 1] - first,
            &self.words[other_line, 0], &self.weights[0], counts)


cdef inline Py_ssize_t lowest_bit(uint32_t word) noexcept nogil:
    """The position of the lowest set bit, read from the exponent of that bit as a float."""
    cdef float power = <float>(word & (0U - word))
    memcpy(&word, &power, sizeof(word))
    return (word >> 23) - 127
