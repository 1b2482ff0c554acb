"""The logistic network day by day: its predictors, and its draws, for eight sequences at once."""

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t
from libc.string cimport memcpy, memset

import numpy as np

from .common cimport expect, expect_shape, scratch
from .dispatch cimport MEMORY_SCALE, OCTET, PRIOR_DAYS, SLOW_DECAY, simd
from .panel cimport Tree

N_LANES = OCTET

cdef enum:
    BLOCK = 16  # days transposed together: a cache line for each station


@cython.final
cdef class LogisticNet:
    """Threads may share it. The state carried from day to day is in `values`, [n_rows, 8].

    Parameters
    ----------
    order : [M]
    today, yesterday : [M, rank]
        Each station's neighbours, -1 for none. Those today come before it in `order`.
    memory : bool
    weights : [M, W]
        On those; with `memory`, on its slow mean, the network's, its fast mean and the network's;
        and on the covariates.
    intercepts : [K, M]
    mean : [M]
    steady_state : bool
        Whether a sequence begins as if it had a long past.
    """

    def __cinit__(
        self, order, today, yesterday, bint memory, weights, intercepts, mean,
        bint steady_state=False,
    ):
        cdef Py_ssize_t M = len(order)
        stations, near = np.arange(M), np.hstack([today, yesterday])
        expect(0 < M < 1 << 26 and np.array_equal(np.sort(order), stations), "order is no order")
        expect(near.shape[0] == M and np.all((near >= -1) & (near < M)), "a neighbour is unknown")
        rank = np.append(np.argsort(order), -1)
        expect(np.all(rank[today] < rank[:M, None]), "a neighbour today is not an earlier station")
        self.weights = np.array(weights, np.float32, order="C")
        self.intercepts = np.clip(intercepts, -20, 20).T.astype(np.float32, order="C")
        self.mean, self.odds = np.array(mean, np.float32), np.exp(self.intercepts)
        self.M, self.W, self.K = M, self.weights.shape[1], self.intercepts.shape[1]
        self.n_today, self.n_links = np.shape(today)[1], near.shape[1]
        self.F = self.W - self.n_links - 4 * memory
        expect(self.F >= 0 and self.K > 0, "there are too few weights or states")
        expect(
            self.weights.shape[0] == self.intercepts.shape[0] == self.mean.shape[0] == M,
            "a station lacks its parameters")
        zero, whole = self.zero_row(), np.full(M, M)
        near = np.where(near < 0, zero, near + M * (np.arange(self.n_links) >= self.n_today))
        means = [3 * M + 1 + stations, 3 * M + 1 + whole, 2 * M + stations, 2 * M + whole]
        covariates = np.broadcast_to(zero + 1 + np.arange(self.F), (M, self.F))
        source = np.column_stack([near, *means[: 4 * memory], covariates])
        self.source = source.astype(np.int32, order="C")
        self.order, self.n_rows = np.array(order, np.int32), zero + 1 + self.F
        self.net.M, self.net.W, self.net.K, self.net.memory = M, self.W, self.K, memory
        self.net.n_today = self.n_today
        self.arrange()
        self.net.mean = &self.mean[0]
        # With no weights nothing is read, but C may not add even 0 to a null pointer.
        self.net.source = &self.source[0, 0] if self.W else &self.order[0]
        self.net.intercepts = &self.intercepts[0, 0]
        self.net.weights = &self.weights[0, 0] if self.W else &self.mean[0]
        self.first_count = steady_state / (1 - SLOW_DECAY)

    cdef int arrange(self) except -1:
        """Sort the stations by level, and depth first in the tree of their strongest neighbours."""
        cdef int32_t[::1] level = np.zeros(self.M, np.int32)
        cdef int32_t[::1] strongest = np.full(self.M, -1, np.int32)
        cdef Py_ssize_t i, j, u, v
        for i in range(self.M):
            v = self.order[i]
            for j in range(self.n_today - 1, -1, -1):
                if (u := self.source[v, j]) < self.M:
                    level[v], strongest[v] = max(level[v], level[u] + 1), <int32_t>u
        self.by_level = np.argsort(level, kind="stable").astype(np.int32)
        self.levels = np.append(0, np.bincount(level).cumsum()).astype(np.int32)
        self.net.by_level, self.net.levels = &self.by_level[0], &self.levels[0]
        cdef Tree tree = Tree(self.M, self.M, 2, 1)
        tree.load(&strongest[0])
        tree.go_depth_first()
        self.by_place = tree.depth_first
        return 0

    def means_in(self, values):
        """Return the rows of `values` that hold the M + 1 fast means, and then the slow ones."""
        return values[2 * self.M : 4 * self.M + 2]

    def begin(self, means):
        """Return values[row, sequence] for sequences that begin with these moving averages."""
        values = np.zeros((self.n_rows, np.shape(means)[1]), np.float32)
        self.means_in(values)[:] = means
        slow, totals, counts = np.split(values[3 * self.M + 1 : self.zero_row()], 3)
        totals[:] = slow * (self.first_count + PRIOR_DAYS) / MEMORY_SCALE
        counts[:] = self.first_count
        return values

    def observe(
        self,
        float[:, ::1] values not None,
        const int8_t[:, ::1] codes not None,
        const float[:, ::1] covariates not None,
        const int64_t[:, ::1] spans not None,
        float[:, ::1] linear=None,
        float[:, ::1] predictors=None,
        bint means_only=False,
    ):
        """Pass over up to 8 sequences; each span is a first row, a length and a first column.

        `linear[day, station]` gets the log odds less the intercepts. `predictors[row, column]`
        gets the M anomalies and, if it has rows for them, the M + 1 fast and slow means.
        `means_only` skips the gaps' probabilities, on which the means do not depend.
        """
        cdef Py_ssize_t M = self.M, N = codes.shape[0], n_lanes = spans.shape[0], longest = 0
        cdef Py_ssize_t n_kept = 0 if predictors is None else predictors.shape[0], lane, t, v, row
        cdef bint wants_linear = linear is not None
        expect_shape("values", values.shape, (self.n_rows, OCTET))
        expect_shape("covariates", covariates.shape, (N, self.F))
        expect(codes.shape[1] == M and n_lanes <= OCTET and spans.shape[1] == 3, "bad days")
        expect(n_kept in (0, M, 3 * M + 2), "predictors has the wrong rows")
        if wants_linear:
            expect_shape("linear", linear.shape, (N, M))
        for lane in range(n_lanes):
            expect(
                0 <= spans[lane, 1] <= N and 0 <= spans[lane, 0] <= N - spans[lane, 1], "bad span")
            expect(
                not n_kept or 0 <= spans[lane, 2] <= predictors.shape[1] - spans[lane, 1],
                "bad span")
            longest = max(longest, spans[lane, 1])
        cdef float[:, ::1] readings = scratch(M * OCTET, np.float32).reshape(M, OCTET)
        cdef float[:, ::1] eta = scratch(M * OCTET, np.float32).reshape(M, OCTET)
        cdef const int8_t[::1] all_dry = np.zeros(M, np.int8)  # for idle lanes: gaps cost more
        cdef const int8_t* days[OCTET]
        cdef float[:, ::1] final = np.empty((OCTET, self.n_rows), np.float32)  # of shorter spans
        cdef float[:, :, ::1] kept = np.empty((BLOCK, n_kept + 1, OCTET), np.float32)
        with nogil:
            for t in range(longest):
                for lane in range(OCTET):
                    days[lane] = &all_dry[0]
                    if lane < n_lanes and t < spans[lane, 1]:
                        row = spans[lane, 0] + t
                        days[lane] = &codes[row, 0]
                        for v in range(self.F):
                            values[self.zero_row() + 1 + v, lane] = covariates[row, v]
                simd.to_lanes(days, M, &readings[0, 0])
                if means_only:
                    for v in range(M):
                        for lane in range(OCTET):
                            values[v, lane] = readings[v, lane] - self.net.mean[v]
                else:
                    simd.observe_day(
                        &self.net, &values[0, 0], &readings[0, 0], &eta[0, 0], wants_linear)
                if wants_linear:
                    for lane in range(n_lanes):
                        for v in range(M if t < spans[lane, 1] else 0):
                            linear[spans[lane, 0] + t, v] = eta[v, lane]
                if n_kept:
                    memcpy(&kept[t % BLOCK, 0, 0], &values[0, 0], M * OCTET * 4)
                    memcpy(&kept[t % BLOCK, M, 0], &values[2 * M, 0], (n_kept - M) * OCTET * 4)
                    if t % BLOCK == BLOCK - 1 or t == longest - 1:
                        transpose_block(kept, t - t % BLOCK, spans, predictors)
                simd.end_day(&self.net, &values[0, 0], &readings[0, 0])
                for lane in range(n_lanes):
                    if t == spans[lane, 1] - 1 < longest - 1:
                        for row in range(self.n_rows):
                            final[lane, row] = values[row, lane]
            for lane in range(n_lanes):
                for row in range(self.n_rows if 0 < spans[lane, 1] < longest else 0):
                    values[row, lane] = final[lane, row]

    def draw(
        self,
        float[:, ::1] values not None,
        const int64_t[:, :] states not None,
        const float[:, :, :] covariates not None,
        const uint32_t[::1] noise not None,
        int8_t[:, :, :] out not None,
        const float[:, ::1] table=None,
        const int32_t[:, :, :] rows=None,
    ):
        """Draw out[sequence, day, station] for up to 8 sequences; `noise` has 8 words to spare.

        `rows[sequence, day]` picks two rows of `table[row, station]`: an offset to the log odds,
        and a gain on the weights of the same day's neighbours.
        """
        cdef Py_ssize_t M = self.M, n_lanes = states.shape[0], T = states.shape[1], lane, t, v
        expect_shape("values", values.shape, (self.n_rows, OCTET))
        expect_shape("covariates", covariates.shape, (n_lanes, T, self.F))
        expect_shape("out", out.shape, (n_lanes, T, M))
        expect(
            0 < n_lanes <= OCTET and noise.shape[0] >= n_lanes * T * M + OCTET, "too little noise")
        expect(T > 0 and 0 <= np.min(states) and np.max(states) < self.K, "a state is unknown")
        expect(M == 1 or out.strides[2] == 1, "out must have its stations side by side")
        cdef float[::1] readings = scratch(M * OCTET, np.float32)
        cdef int8_t[::1] unwanted = np.empty(M, np.int8)
        cdef int8_t* days[OCTET]
        cdef int32_t current[OCTET]
        memset(current, 0, sizeof(current))
        cdef bint modulated = table is not None
        cdef float[:, :, ::1] modulation = np.zeros((M if modulated else 1, 2, OCTET), np.float32)
        cdef Py_ssize_t part
        if modulated:
            expect(rows is not None and table.shape[1] == M, "the table lacks rows or stations")
            expect_shape("rows", rows.shape, (n_lanes, T, 2))
            expect(0 <= np.min(rows) and np.max(rows) < table.shape[0], "a row is unknown")
        with nogil:
            for t in range(T):
                for lane in range(n_lanes):
                    current[lane] = <int32_t>states[lane, t]
                    for v in range(self.F):
                        values[self.zero_row() + 1 + v, lane] = covariates[lane, t, v]
                    for part in range(2):
                        if modulated and (t == 0 or rows[lane, t, part] != rows[lane, t - 1, part]):
                            for v in range(M):
                                modulation[v, part, lane] = table[rows[lane, t, part], v]
                simd.draw_day(
                    &self.net, &values[0, 0], &readings[0], current, &noise[t * M * n_lanes],
                    n_lanes, &modulation[0, 0, 0] if modulated else NULL)
                simd.end_day(&self.net, &values[0, 0], &readings[0])
                for lane in range(OCTET):
                    days[lane] = &out[lane, t, 0] if lane < n_lanes else &unwanted[0]
                simd.from_lanes(&readings[0], M, days)


cdef void transpose_block(
    const float[:, :, ::1] kept, Py_ssize_t first, const int64_t[:, ::1] spans, float[:, ::1] out
) noexcept nogil:
    cdef Py_ssize_t step = kept.shape[1] * OCTET, row, lane, t
    cdef const float* source
    cdef float* target
    for row in range(out.shape[0]):
        for lane in range(spans.shape[0]):
            source, target = &kept[0, row, lane], &out[row, 0] + spans[lane, 2]
            for t in range(min(<Py_ssize_t>BLOCK, spans[lane, 1] - first)):
                target[first + t] = source[t * step]
