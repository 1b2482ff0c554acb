"""Each station's strongest partners over all the days: among all stations, or among some."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint8_t, uint32_t

import numpy as np

from .common cimport expect, expect_shape, round_up, scratch
from .counts cimport TILE
from .dispatch cimport OCTET, STRIP, simd
from .pairs cimport PairScan, Shares, Side, Tile, complete_counts, line_of, tile_gains


@cython.final
cdef class Screen(PairScan):
    """Keeps each station's strongest partners over all the days, in memory linear in stations.

    After the arguments of `PairScan` come how many to keep today and yesterday, and whether a
    partner today must come earlier in the order of the stations.

    Attributes
    ----------
    partners, strengths : tuple of two arrays [station, rank]
        Today's and yesterday's, strongest first; -1 where there are too few. Ties go to the lowest
        index, so screens that have shared the strips can be merged in any order.
    """

    cdef readonly tuple partners, strengths
    cdef int32_t[:, ::1] best_today, best_yesterday
    cdef float[:, ::1] gain_today, gain_yesterday
    cdef bint earlier_only

    def __cinit__(self, *arguments):
        n_today, n_yesterday, self.earlier_only = arguments[7:]
        expect(not self.persistent and self.context.size in (0, self.today.size), "wrong planes")
        expect(0 < min(n_today, n_yesterday), "a screen keeps at least one partner")
        expect(max(n_today, n_yesterday) <= self.today.size, "there are not so many partners")
        shapes = [(self.today.size, n) for n in (n_today, n_yesterday)]
        self.partners = tuple([np.full(shape, -1, np.int32) for shape in shapes])
        self.strengths = tuple([np.full(shape, -INFINITY, np.float32) for shape in shapes])
        self.best_today, self.best_yesterday = self.partners
        self.gain_today, self.gain_yesterday = self.strengths
        cdef double[::1] ones = np.ones(self.counter.n_days)
        with nogil:
            self.set_weights(&ones[0], 2)

    def visit(
        self, Py_ssize_t strip, const double[:, ::1] penalty, const uint8_t[::1] stop not None
    ):
        """Scan one strip of 32 stations. `penalty` is None, or [all stations, the strip's]."""
        cdef Py_ssize_t M = self.today.size
        expect(0 <= strip < self.today.n_strips and stop.shape[0] == 1, "bad strip or stop flag")
        self.penalised, self.origin = penalty is not None, strip * STRIP
        if self.penalised:
            expect_shape("penalty", penalty.shape, (M, min(<Py_ssize_t>STRIP, M - self.origin)))
            self.penalty = penalty
        with nogil:
            self.scan(strip, &stop[0])

    cdef void store_gains(self, Tile tile, Py_ssize_t column, const float* gains) noexcept nogil:
        cdef Py_ssize_t top = tile.strip * STRIP, left = column * STRIP, i, j, u, v
        cdef Py_ssize_t n_today = self.best_today.shape[1], n_before = self.best_yesterday.shape[1]
        cdef float gain
        for i in range(tile.n_rows):
            for j in range(min(<Py_ssize_t>STRIP, self.today.size - left)):
                u, v, gain = top + i, left + j, gains[i * STRIP + j]
                if tile.side == &self.context:
                    rank(&self.best_yesterday[v, 0], &self.gain_yesterday[v, 0], n_before, u, gain)
                elif u > v:
                    rank(&self.best_today[u, 0], &self.gain_today[u, 0], n_today, v, gain)
                    if not self.earlier_only:
                        rank(&self.best_today[v, 0], &self.gain_today[v, 0], n_today, u, gain)


@cython.final
cdef class SparseScreen(PairScan):
    """Ranks chosen pairs as `Screen` would. It takes the arguments of `PairScan`.

    Threads may share it.
    """

    cdef uint32_t[:, ::1] rows  # [(line, station), word]: a bit for each day

    def __cinit__(self, *_arguments):
        expect(not self.persistent and self.context.size in (0, self.today.size), "wrong planes")
        cdef double[::1] ones = np.ones(self.counter.n_days)
        with nogil:
            self.set_weights(&ones[0], 2)
        L, n_blocks = self.counter.n_lines, self.counter.n_blocks
        n_words = round_up(n_blocks, OCTET)
        rows = scratch(L * STRIP * n_words, np.uint32).reshape(L, STRIP, n_words)
        rows[:, :, :n_blocks] = np.reshape(self.counter.bits, (L, n_blocks, STRIP)).swapaxes(1, 2)
        rows[:, :, n_blocks:] = 0
        self.rows = rows.reshape(L * STRIP, n_words)

    def offer(
        self,
        const int32_t[::1] stations not None,
        const int32_t[:, ::1] offers not None,
        const double[:, ::1] penalty,
        bint lagged,
        int32_t[:, ::1] partners not None,
        float[:, ::1] strengths not None,
    ):
        """Rank offers[i], today or yesterday, into partners[stations[i]] and its strengths.

        An offer may be repeated, a partner already, or -1 for none. `penalty` is None, or the nats
        taken off each offer.
        """
        cdef Py_ssize_t M = self.today.size, n_kept = partners.shape[1], width = offers.shape[1]
        cdef Py_ssize_t i, j, c, u, v, n, first, size
        cdef const Side* side = &self.context if lagged else &self.today
        cdef bint penalised = penalty is not None
        expect(side.size == M == partners.shape[0] and n_kept > 0, "a station lacks its partners")
        expect_shape("strengths", strengths.shape, (M, n_kept))
        expect_shape("offers", offers.shape, (stations.shape[0], width))
        if penalised:
            expect_shape("penalty", penalty.shape, (stations.shape[0], width))
        expect(np.min(stations) >= 0 and np.max(stations) < M, "there is no such station")
        for listed in (offers, np.take(partners, stations, axis=0)):
            expect(np.min(listed) >= -1 and np.max(listed) < M, "there is no such partner")
        cdef int32_t[::1] seen = np.full(M + 1, -1, np.int32)  # [station + 1]: by which row last
        cdef int32_t[:, ::1] fresh = np.empty((2, width + 1), np.int32)  # offers, and their places
        cdef uint32_t[::1] counts = scratch(self.today.n_kinds * side.n_kinds * TILE, np.uint32)
        cdef uint32_t[:, ::1] margins = np.zeros((2, (self.today.n_codes + 1) * STRIP), np.uint32)
        cdef float gains[STRIP]
        with nogil:
            for i in range(stations.shape[0]):
                v, n = stations[i], 0
                seen[0] = seen[0 if lagged else v + 1] = <int32_t>i
                for j in range(n_kept):
                    seen[partners[v, j] + 1] = <int32_t>i
                for j in range(width):
                    u = offers[i, j]
                    fresh[0, n], fresh[1, n] = <int32_t>u, <int32_t>j
                    n += seen[u + 1] != i
                    seen[u + 1] = <int32_t>i
                for c in range(round_up(n, STRIP) // STRIP):
                    first, size = c * STRIP, min(<Py_ssize_t>STRIP, n - c * STRIP)
                    self.score(
                        v, side, &fresh[0, first], size, &counts[0], &margins[0, 0], &margins[1, 0],
                        gains)
                    for j in range(size):
                        if penalised:
                            gains[j] -= <float>min(
                                penalty[i, fresh[1, first + j]] * self.inverse_weight, 1e9)
                        rank(
                            &partners[v, 0], &strengths[v, 0], n_kept, fresh[0, first + j],
                            gains[j])

    cdef void score(
        self, Py_ssize_t v, const Side* side, const int32_t* sources, Py_ssize_t n,
        uint32_t* counts, uint32_t* row_margins, uint32_t* column_margins, float* gains,
    ) noexcept nogil:
        """Set the gains of a tile whose one row is v, and whose columns are n of the side's."""
        cdef bint same_day = side == &self.today
        cdef uint32_t total = self.counter.total if same_day else self.counter.context_total
        cdef const uint32_t* margins = (
            &self.counter.margins[0, 0] if same_day else &self.counter.context_margins[0, 0])
        cdef const uint32_t* columns[STRIP]
        cdef uint8_t sizes[STRIP]
        cdef Py_ssize_t a, b, j, at
        row_margins[0] = total
        for a in range(1, self.today.n_kinds):
            row_margins[a * STRIP] = margins[line_of(&self.today, a, 0) * STRIP + v]
            row_margins[0] -= row_margins[a * STRIP]
        for j in range(STRIP):  # The last source pads the strip.
            column_margins[j], sizes[j] = total, self.sizes[sources[min(j, n - 1)]]
        for b in range(1, side.n_kinds):
            for j in range(STRIP):
                at = line_of(side, b, 0) * STRIP + sources[min(j, n - 1)]
                columns[j], column_margins[b * STRIP + j] = &self.rows[at, 0], margins[at]
                column_margins[j] -= margins[at]
            for a in range(1, self.today.n_kinds):
                simd.count_pairs(
                    &self.rows[line_of(&self.today, a, 0) * STRIP + v, 0], columns, n,
                    self.rows.shape[1], self.counter.rounding.unit,
                    counts + (a * side.n_kinds + b) * TILE)
        complete_counts(counts, row_margins, column_margins, self.today.n_kinds, side.n_kinds, 1)
        cdef Shares shares = Shares(
            <float>(self.counter.rounding.day_weight * self.inverse_weight),
            <float>(self.pseudocount * self.inverse_weight), self.today.n_codes, NULL, NULL)
        if self.today.sizes:
            shares.row_sizes, shares.column_sizes = self.today.sizes + v, sizes
        tile_gains(&self.today, side, counts, row_margins, column_margins, 1, &shares, gains)
        for j in range(0 if total else n):
            gains[j] = <float>-INFINITY


cdef inline void rank(
    int32_t* best, float* gains, Py_ssize_t n, Py_ssize_t partner, float gain
) noexcept nogil:
    """Insert a partner into a sorted list, unless it is forbidden or weaker than all."""
    cdef Py_ssize_t place = n
    if gain < gains[n - 1] or not gain > -1e8:
        return
    while place and (
        gain > gains[place - 1] or (gain == gains[place - 1] and partner < best[place - 1])
    ):
        place -= 1
        if place + 1 < n:
            best[place + 1], gains[place + 1] = best[place], gains[place]
    if place < n:
        best[place], gains[place] = <int32_t>partner, gain
