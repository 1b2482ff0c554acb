"""The gains of chosen pairs, for eight states at once, in time linear in the number of pairs.

A station's days are listed once, by its own value: its class. Each listed day has its candidates'
readings packed into a few bytes, so one pass over the list fills a histogram for each byte, and
those fold down to the pair counts. The commonest class is not listed: its counts are each
candidate's margins minus those of the other classes.

In a persistent forest, a class is a pair of values: yesterday's and today's.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy, memset

import numpy as np

from .common cimport checked_sizes, expect, expect_shape, round_up, scratch, share_of
from .counts cimport Rounding, expect_weights, round_weights
from .dispatch cimport BUNDLE, CELLS, OCTET, PAGE, TABLE, simd
from .graph cimport expect_edges
from .pairs cimport NO_PARENT_GAIN, add_up, quantise_gain
from .panel cimport Panel


@cython.final
cdef class StateBlock:
    """The integer weights of up to eight states, side by side, and the margins under them."""

    cdef Py_ssize_t K, N, M, R
    cdef uint32_t[::1] weights  # [day, state], and a last row of zeros
    cdef uint32_t[::1] margins  # [column, value, state], which each `PairLists.add_margins` adds to
    cdef uint32_t totals[OCTET]
    cdef float scale[OCTET]  # the share of the state's weight that a count of 1 stands for
    cdef float prior[OCTET]  # the pseudocount's share
    cdef double inverse_weight[OCTET]  # 1 / (the state's weight + pseudocount)

    def __cinit__(
        self,
        Panel panel not None,
        const double[:, ::1] weights not None,
        double pseudocount,
    ):
        cdef Py_ssize_t K = weights.shape[0], N = panel.n_days, k, t
        expect_weights(weights, N)
        expect(K <= OCTET and 0 <= pseudocount <= 1e200, "bad arguments")
        self.K, self.N, self.M, self.R = K, N, panel.n_stations, radix_of(panel)
        self.weights = scratch((N + 1) * OCTET, np.uint32)
        self.margins = np.zeros(2 * self.M * self.R * OCTET, np.uint32)
        cdef int32_t[:, ::1] rounded = np.empty((K, N), np.int32)
        cdef uint32_t* octets = &self.weights[0]
        cdef uint32_t total
        cdef Rounding rounding
        with nogil:
            for k in range(K):
                rounding, total = round_weights(&weights[k, 0], N, &rounded[k, 0]), 0
                for t in range(N):
                    total += rounded[k, t]
                self.totals[k] = total
                self.inverse_weight[k] = 1 / max(total * rounding.day_weight + pseudocount, 1e-200)
                self.scale[k] = <float>(rounding.day_weight * self.inverse_weight[k])
                self.prior[k] = <float>(pseudocount * self.inverse_weight[k])
            simd.interleave(&rounded[0, 0], K, N, octets)
            memset(octets + N * OCTET, 0, OCTET * sizeof(uint32_t))


cdef inline Py_ssize_t radix_of(Panel panel) noexcept nogil:
    return panel.n_categories + (panel.n_gaps > 0)


# How one station's candidates, today's and then yesterday's, are packed.
cdef struct Packing:
    Py_ssize_t n_today, n_all  # candidates
    Py_ssize_t today_bytes, n_bytes
    Py_ssize_t omitted  # the class that is not listed
    Py_ssize_t first_code


@cython.final
cdef class PairLists:
    """The listed days of some consecutive stations. Threads may share it.

    Parameters
    ----------
    panel : Panel
    firsts : uint8 [day]
    persistent : bool
    first_edge, source : int64 [M + 1], int32 [edge]
        The candidates of each station: today's as u, then yesterday's as M + u.
    begin, end : int
        The stations to list.
    sizes : uint8 [station], optional
        Each one's number of categories, if not all have B.
    """

    cdef Panel panel
    cdef const int64_t[::1] first_edge
    cdef const int32_t[::1] source
    cdef Py_ssize_t begin, end, B, R, S, n_classes, n_digits, most
    cdef uint8_t[::1] sizes
    cdef bint sized  # whether those were given
    cdef bint lagged  # whether any station has a candidate yesterday
    cdef Packing* packings
    cdef uint8_t[::1] packing_bytes
    # [station, 2 * class + 1], into days. Each class has its days without a yesterday first.
    cdef int64_t[:, ::1] bounds
    cdef const int64_t[::1] first_days  # the days without a yesterday, where that matters
    cdef uint32_t[::1] days
    cdef uint8_t[::1] codes  # [listed day, byte]

    def __cinit__(
        self, Panel panel not None, const uint8_t[::1] firsts not None, bint persistent,
        const int64_t[::1] first_edge not None, const int32_t[::1] source not None,
        Py_ssize_t begin, Py_ssize_t end, const uint8_t[::1] sizes=None,
    ):
        cdef Py_ssize_t M = panel.n_stations, N = panel.n_days, n_days = 0, n_codes = 0, v
        expect(0 <= begin < end <= M and firsts.shape[0] == N and firsts[0], "bad stations or days")
        self.first_edge, self.source = expect_edges(first_edge, source, M, M * (2 - persistent))
        self.panel, self.begin, self.end = panel, begin, end
        self.B, self.R = panel.n_categories, radix_of(panel)
        self.sizes, self.sized = checked_sizes(sizes, M, self.B), sizes is not None
        self.S = self.B + 1 if persistent else 1
        self.n_classes, self.lagged = self.S * self.R, np.any(np.greater_equal(source, M))
        self.most = max(np.diff(first_edge[begin : end + 1]).max(), 1)
        # A byte has fewer bins where there are few days to fill them.
        self.n_digits = 1
        while self.R ** (self.n_digits + 1) <= min(<Py_ssize_t>CELLS, max(N // 8, 32)):
            self.n_digits += 1
        self.packing_bytes = scratch((end - begin) * sizeof(Packing), np.uint8)
        self.packings = <Packing*>&self.packing_bytes[0]
        self.bounds = np.empty((end - begin, 2 * self.n_classes + 1), np.int64)
        cdef uint16_t[::1] classes = np.empty(N, np.uint16)
        self.first_days = (
            np.flatnonzero(np.logical_and(firsts, self.lagged or persistent)).astype(np.int64))
        with nogil:
            for v in range(begin, end):
                self.classify(v, &classes[0])
                self.measure(v, &classes[0], &n_days, &n_codes)
        self.days, self.codes = np.empty(n_days + 1, np.uint32), np.empty(n_codes + 1, np.uint8)
        cdef uint8_t[::1] numbers = scratch(round_up(N, PAGE) * BUNDLE, np.uint8)
        with nogil:
            for v in range(begin, end):
                self.classify(v, &classes[0])
                self.list_days(v, &classes[0])
                self.pack(v, &numbers[0])

    cdef void classify(self, Py_ssize_t v, uint16_t* classes) noexcept nogil:
        """Set each day's key: twice its class, plus 1 if it has a yesterday."""
        cdef const uint8_t* value = self.panel.column(v)
        cdef uint16_t step = <uint16_t>(2 * self.R if self.S > 1 else 0)
        cdef Py_ssize_t t, i
        classes[0] = 2 * value[0] + 1
        for t in range(1, self.panel.n_days):
            classes[t] = value[t - 1] * step + 2 * value[t] + 1
        for i in range(self.first_days.shape[0]):
            classes[self.first_days[i]] = <uint16_t>(self.B * step + 2 * value[self.first_days[i]])

    cdef void measure(
        self, Py_ssize_t v, const uint16_t* classes, Py_ssize_t* n_days,
        Py_ssize_t* n_codes,
    ) noexcept nogil:
        """Choose the class to omit, and make room for the others."""
        cdef Packing* packing = &self.packings[v - self.begin]
        cdef int64_t* bounds = &self.bounds[v - self.begin, 0]
        cdef Py_ssize_t key, t, e, size, first = n_days[0]
        cdef uint32_t count
        memset(bounds, 0, self.bounds.shape[1] * sizeof(int64_t))
        for t in range(self.first_days.shape[0]):
            bounds[classes[self.first_days[t]]] += 1
        packing.omitted = 0
        for key in range(1, 2 * self.n_classes, 2):
            count = 0
            for t in range(self.panel.n_days):
                count += classes[t] == <uint16_t>key
            bounds[key] = count
            if count > bounds[2 * packing.omitted + 1]:
                packing.omitted = key // 2
        for key in range(2 * self.n_classes + 1):
            size, bounds[key] = bounds[key] * (key // 2 != packing.omitted), n_days[0]
            n_days[0] += size
        packing.n_all, packing.n_today = self.first_edge[v + 1] - self.first_edge[v], 0
        for e in range(self.first_edge[v], self.first_edge[v + 1]):
            packing.n_today += self.source[e] < self.panel.n_stations
        packing.today_bytes = self.bytes_for(packing.n_today)
        packing.n_bytes = packing.today_bytes + self.bytes_for(packing.n_all - packing.n_today)
        packing.first_code = n_codes[0]
        n_codes[0] += (n_days[0] - first) * packing.n_bytes

    cdef inline Py_ssize_t bytes_for(self, Py_ssize_t n_candidates) noexcept nogil:
        return round_up(n_candidates, self.n_digits) // self.n_digits

    cdef inline Py_ssize_t first_digit(
        self, const Packing* packing, Py_ssize_t byte
    ) noexcept nogil:
        """The first candidate of a byte. They are spread evenly, which makes for fewer bins."""
        cdef Py_ssize_t n_before = packing.n_bytes - packing.today_bytes
        if byte < packing.today_bytes:
            return byte * packing.n_today // packing.today_bytes
        return packing.n_today + (
            (byte - packing.today_bytes) * (packing.n_all - packing.n_today) // max(n_before, 1))

    cdef void list_days(self, Py_ssize_t v, const uint16_t* classes) noexcept nogil:
        cdef const int64_t* bounds = &self.bounds[v - self.begin, 0]
        cdef uint32_t* days = &self.days[0]
        cdef Py_ssize_t key, t, n, end
        for key in range(2 * self.n_classes):
            t, n, end = 0, bounds[key], bounds[key + 1]
            while n < end and key % 2 == 0:
                days[n] = <uint32_t>self.first_days[t]
                n, t = n + (classes[self.first_days[t]] == key), t + 1
            while n < end:  # Without branches, which would be mispredicted.
                days[n] = <uint32_t>t
                n, t = n + (classes[t] == key), t + 1

    cdef void pack(self, Py_ssize_t v, uint8_t* numbers) noexcept nogil:
        cdef const Packing* packing = &self.packings[v - self.begin]
        cdef const int64_t* bounds = &self.bounds[v - self.begin, 0]
        cdef const uint32_t* days = &self.days[bounds[0]]
        cdef uint8_t* codes = &self.codes[packing.first_code]
        cdef Py_ssize_t n = bounds[2 * self.n_classes] - bounds[0], stride = packing.n_bytes
        cdef Py_ssize_t byte, first, n_digits, d, i, u
        cdef size_t t, lag
        cdef const uint8_t* columns[8]
        cdef uint8_t radices[8]
        memset(radices, <int>self.R, sizeof(radices))
        for byte in range(stride):
            first, lag = self.first_digit(packing, byte), byte >= packing.today_bytes
            n_digits = self.first_digit(packing, byte + 1) - first
            for d in range(n_digits):
                u = self.source[self.first_edge[v] + first + d]
                columns[d] = self.panel.column(u % self.panel.n_stations)
            simd.number_days(
                columns, radices, n_digits, round_up(self.panel.n_days, PAGE) // PAGE, numbers)
            for i in range(n):
                t = max(<size_t>days[i], lag) - lag
                codes[i * stride + byte] = numbers[t // PAGE * (BUNDLE - 1) * PAGE + t]

    cdef int expect_block(self, StateBlock block) except -1:
        return expect(
            (block.N, block.M, block.R) == (self.panel.n_days, self.panel.n_stations, self.R),
            "the weights are for another panel")

    def add_margins(self, StateBlock block not None):
        """Add the margins of these stations, once. All stations need theirs before any `gains`."""
        cdef Py_ssize_t M = self.panel.n_stations, R = self.R, v, lag, c, k, i, t
        cdef const int64_t* bounds
        cdef const uint32_t* weights = &block.weights[0]
        cdef uint32_t* margins
        cdef uint32_t rest[2 * OCTET]
        cdef uint32_t sums[2 * OCTET]
        self.expect_block(block)
        with nogil:
            for v in range(self.begin, self.end):
                bounds, margins = &self.bounds[v - self.begin, 0], &block.margins[v * R * OCTET]
                for k in range(OCTET):
                    rest[k], rest[OCTET + k] = block.totals[k], block.totals[k] - weights[k]
                for c in range(self.n_classes + 1):
                    if c < self.n_classes:
                        simd.sum_listed(
                            &self.days[bounds[2 * c]], bounds[2 * c + 2] - bounds[2 * c], weights,
                            self.lagged, sums)
                    else:  # What is left belongs to the omitted class.
                        memcpy(sums, rest, sizeof(sums))
                    i = (c if c < self.n_classes else self.packings[v - self.begin].omitted) % R
                    for lag in range(2):
                        for k in range(OCTET):
                            margins[(lag * M * R + i) * OCTET + k] += sums[lag * OCTET + k]
                            rest[lag * OCTET + k] -= sums[lag * OCTET + k]
                for i in range(1, self.first_days.shape[0]):  # Last days are no one's yesterday.
                    t = self.first_days[i]
                    c = M * R + self.panel.columns[v, t - 1]
                    for k in range(OCTET):
                        margins[c * OCTET + k] -= weights[t * OCTET + k]

    def gains(
        self, StateBlock block not None, const double[::1] penalty, int32_t[:, ::1] out not None
    ):
        """Set out[state, edge] for the edges of these stations, less `penalty[edge]` in nats."""
        cdef Py_ssize_t width = self.most * OCTET, v, e, j, k
        cdef bint penalised = penalty is not None
        self.expect_block(block)
        expect_shape("out", out.shape, (block.K, self.source.shape[0]))
        expect(not penalised or penalty.shape[0] == self.source.shape[0], "an edge lacks a penalty")
        cdef uint32_t[::1] bins = scratch(BUNDLE * TABLE * OCTET, np.uint32)
        cdef uint32_t[::1] counts = scratch((self.n_classes * self.R + 2) * width, np.uint32)
        # Gains, scales and priors, and then room for the priors of each value of the candidates.
        cdef float[:, ::1] floats = np.empty((3 + self.B * self.sized, width), np.float32)
        cdef int32_t root_gain = 0 if penalised else NO_PARENT_GAIN
        cdef float gain
        with nogil:
            memset(&bins[0], 0, min(self.bytes_for(self.most) + 1, BUNDLE) * TABLE * OCTET * 4)
            for j in range(width):
                floats[1, j], floats[2, j] = block.scale[j % OCTET], block.prior[j % OCTET]
            for v in range(self.begin, self.end):
                self.count(v, block, &bins[0], &counts[0])
                self.mutual_information(v, &counts[0], &floats[1, 0], &floats[2, 0], &floats[0, 0])
                for k in range(block.K):
                    for e in range(self.first_edge[v], self.first_edge[v + 1]):
                        gain = floats[0, (e - self.first_edge[v]) * OCTET + k]
                        if penalised:
                            gain -= <float>min(penalty[e] * block.inverse_weight[k], 1e9)
                        out[k, e] = quantise_gain(gain, root_gain)

    cdef void count(
        self, Py_ssize_t v, StateBlock block, uint32_t* bins, uint32_t* counts
    ) noexcept nogil:
        """Set counts[class, candidate's value, candidate, state]."""
        cdef const Packing* packing = &self.packings[v - self.begin]
        cdef const int64_t* bounds = &self.bounds[v - self.begin, 0]
        cdef Py_ssize_t n = packing.n_all * OCTET, size = self.R * n, stride = packing.n_bytes
        cdef Py_ssize_t c, bundle, byte, last, half, at, first, a, j, i
        cdef uint32_t* rest = counts + packing.omitted * size
        for j in range(packing.n_all):
            at = self.source[self.first_edge[v] + j] * self.R
            for a in range(self.R):
                memcpy(rest + a * n + j * OCTET, &block.margins[(at + a) * OCTET], 4 * OCTET)
        for c in range(self.n_classes):
            if bounds[2 * c] == bounds[2 * c + 2]:
                if c != packing.omitted:
                    memset(counts + c * size, 0, size * sizeof(uint32_t))
                continue
            for bundle in range(round_up(stride, BUNDLE) // BUNDLE):
                byte, last = bundle * BUNDLE, min((bundle + 1) * BUNDLE, stride)
                for half in range(2):  # Days without a yesterday fill only today's bins.
                    at = bounds[2 * c + half]
                    simd.bin_days(
                        &self.days[at], bounds[2 * c + half + 1] - at,
                        &self.codes[packing.first_code + (at - bounds[0]) * stride] + byte, stride,
                        (last if half else min(last, packing.today_bytes)) - byte,
                        &block.weights[0], bins)
                for i in range(byte, last):
                    first = self.first_digit(packing, i)
                    simd.fold_bins(
                        bins + (i - byte) * TABLE * OCTET, <int>self.R,
                        self.first_digit(packing, i + 1) - first,
                        counts + c * size + first * OCTET, n)
            for i in range(size):
                rest[i] -= counts[c * size + i]

    cdef void mutual_information(
        self, Py_ssize_t v, uint32_t* counts, const float* scale, float* prior, float* gains
    ) noexcept nogil:
        """Set gains[candidate, state] by the formula in `pairs`, leaving out the gaps."""
        cdef const Packing* packing = &self.packings[v - self.begin]
        cdef Py_ssize_t B = self.B, n = packing.n_all * OCTET, size = self.R * n, s, a, b, i
        cdef Py_ssize_t n_values = self.sizes[v], n_slices = n_values if self.S > 1 else 1
        # A candidate's value a has the prior by_value[a * step + i] / n_rows.
        cdef Py_ssize_t step = n if self.sized else 0, n_rows = 1 if self.sized else B, u
        cdef float* by_value = prior + self.most * OCTET if self.sized else prior
        cdef float share = <float>(1.0 / n_slices)
        cdef uint32_t* sums = counts + self.n_classes * size
        cdef uint32_t* shared = sums + n
        cdef const uint32_t* cells
        memset(gains, 0, n * sizeof(float))
        memset(shared, 0, n * sizeof(uint32_t))
        for i in range(step):
            u = self.source[self.first_edge[v] + i // OCTET] % self.panel.n_stations
            for a in range(B):
                by_value[a * step + i] = prior[i] * share_of(a, self.sizes[u])
        for s in range(n_slices):
            cells = counts + s * self.R * size
            for b in range(n_values):
                for a in range(B):
                    simd.add_xlogx_each(
                        cells + b * size + a * n, n, scale, by_value + a * step,
                        share / (n_rows * n_values), 1, gains)
            for a in range(B):
                add_up(cells + a * n, B, size, n, sums, True)
                simd.add_xlogx_each(sums, n, scale, by_value + a * step, share / n_rows, -1, gains)
                if a < n_values:
                    add_up(cells + a * size, B, n, n, sums, True)
                    simd.add_xlogx_each(sums, n, scale, prior, share / n_values, -1, gains)
            for b in range(B):
                add_up(cells + b * size, B, n, n, sums, b == 0)
            simd.add_xlogx_each(sums, n, scale, prior, share, 1, gains)
            add_up(sums, 1, 0, n, shared, False)
        # A pair with no day in common cannot be linked, but a state with no weight keeps its tree.
        for i in range(0 if self.R > B or self.S > 1 else packing.n_today * OCTET, n):
            gains[i] = gains[i] if shared[i] else <float>-INFINITY
