"""What flipping one reading does to the likelihood under the logistic network.

A flip changes the log odds of the reading's children, today and tomorrow, and through those that
are gaps, of their children; that is taken exactly. It also reaches later days, through the moving
averages and through gaps. Those changes are small, and backpropagation through time gives them all:
to first order, and to second in the station's own moving averages.
"""

cimport cython
from libc.math cimport exp, fabs
from libc.stdint cimport int8_t, int64_t, uint8_t
from libc.string cimport memchr

import numpy as np

from .common cimport dot, expect, expect_shape, fill
from .dispatch cimport FAST_DECAY, MEMORY_SCALE, PRIOR_DAYS, SLOW_DECAY
from .network cimport LogisticNet

cdef double SMALL_CHANGE = 0.02  # A gap whose probability moves less is followed to first order.


@cython.final
cdef class Flips:
    """Workspace for some days, given `odds[day, station]`, exp of the log odds less the intercept,
    and the states' `posteriors[day, state]`."""

    cdef LogisticNet network
    cdef Py_ssize_t M, N, K
    cdef int8_t[:, ::1] codes
    cdef const uint8_t[::1] firsts
    cdef double[:, ::1] odds
    cdef double[:, ::1] state_odds  # [station, state]
    # The children of each row of anomalies, today's and then yesterday's.
    cdef const int64_t[::1] first_child, child
    cdef const double[::1] weight
    cdef const double[:, ::1] factor  # [whether the flip is to dry, child]: on its odds
    # [day, station], for a flip to wet: the change in its own log odds tomorrow through the moving
    # averages; and the first, and minus the second, derivative of the remaining log-likelihood. For
    # a gap, `slope` is the whole derivative in its anomaly, and `own` the part via later days.
    cdef double[:, ::1] own, slope, curvature
    # What one flip reaches, by node: a station today, or M plus a station tomorrow.
    cdef const int64_t[::1] rank  # a node's place in topological order
    cdef double[::1] change  # the factor on its odds, or 0 if it has not been reached
    cdef uint8_t[::1] waiting  # by rank: a gap that has been reached
    cdef int64_t[::1] reached
    cdef Py_ssize_t n_reached, n_waiting
    cdef double[:, ::1] ratios  # [today or tomorrow, state]: on the day's probability

    def __cinit__(
        self, LogisticNet network not None, int8_t[:, ::1] codes not None,
        const uint8_t[::1] firsts not None, double[:, ::1] odds not None,
        const double[:, ::1] posteriors not None,
    ):
        cdef Py_ssize_t M = network.M, N = codes.shape[0]
        expect(N > 0 and codes.shape[1] == M and firsts.shape[0] == N and firsts[0], "bad days")
        expect_shape("odds", odds.shape, (N, M))
        expect_shape("posteriors", posteriors.shape, (N, network.K))
        self.network, self.codes, self.firsts, self.odds = network, codes, firsts, odds
        self.M, self.N, self.K, self.state_odds = M, N, network.K, np.array(network.odds, float)
        source, weights = np.asarray(network.source), np.asarray(network.weights, float)
        child, link = np.nonzero(source < 2 * M)
        order = np.argsort(source[child, link], kind="stable")
        child, link, ranks = child[order], link[order], np.argsort(network.order).astype(np.int64)
        bounds = np.searchsorted(source[child, link], np.arange(2 * M + 1))
        self.first_child, self.child = bounds.astype(np.int64), child.astype(np.int64)
        self.weight = weights[child, link]
        self.factor = np.exp(np.outer([1, -1], self.weight))
        self.own, self.slope, self.curvature = np.zeros((3, N, M))
        self.rank, self.change = np.concatenate([ranks, M + ranks]), np.zeros(2 * M)
        self.waiting, self.reached = np.zeros(2 * M, np.uint8), np.empty(2 * M, np.int64)
        self.ratios = np.empty((2, self.K))
        cdef double[:, ::1] scales = np.empty((N, M + 1)), work = np.zeros((9, M + 1))
        with nogil:
            self.count_readings(scales, &work[0, 0])
            self.backpropagate(posteriors, scales, work)

    cdef void count_readings(self, double[:, ::1] scales, double* counts) noexcept nogil:
        """Set d(slow mean) / d(slow total), by day."""
        cdef Py_ssize_t M = self.M, t, v
        cdef bint any_read
        for t in range(self.N):
            if self.firsts[t]:
                fill(counts, M + 1, self.network.first_count)
            any_read = False
            for v in range(M + 1):
                scales[t, v] = MEMORY_SCALE / (counts[v] + PRIOR_DAYS)
                if any_read if v == M else self.codes[t, v] >= 0:
                    counts[v], any_read = SLOW_DECAY * counts[v] + 1, True

    cdef void backpropagate(
        self, const double[:, ::1] posteriors, const double[:, ::1] scales, double[:, ::1] work
    ) noexcept nogil:
        cdef Py_ssize_t M = self.M, L = self.network.n_links, t, i, v, j, k, row, n_read
        # Derivatives of the log-likelihood: in the anomalies today and yesterday, and in the fast
        # means and slow totals.
        cdef double* by_anomaly = &work[0, 0]
        cdef double* by_fast = &work[2, 0]
        cdef double* by_slow = &work[3, 0]
        # Second derivatives in a station's own two, from the day after tomorrow on.
        cdef double* fast_fast = &work[4, 0]
        cdef double* fast_slow = &work[5, 0]
        cdef double* slow_slow = &work[6, 0]
        cdef double* residuals = &work[7, 0]  # tomorrow's, and then today's
        cdef double* variances = &work[8, 0]
        cdef const float* w
        cdef double step = MEMORY_SCALE * (1 - FAST_DECAY), shared, share, a, b, p, residual
        for t in range(self.N - 1, -1, -1):
            if t == self.N - 1 or self.firsts[t + 1]:
                fill(&work[0, 0], work.shape[0] * (M + 1), 0)
            for v in range(M):
                by_anomaly[v], by_anomaly[M + v] = by_anomaly[M + v], 0
                self.own[t, v] = by_anomaly[v] if self.codes[t, v] < 0 else 0
            n_read, shared = 0, step * by_fast[M] + by_slow[M]
            if self.network.net.memory:
                for v in range(M):
                    if self.codes[t, v] >= 0:
                        n_read, shared = n_read + 1, shared - (step * by_fast[v] + by_slow[v])
            for v in range(M):
                if not n_read or self.codes[t, v] < 0:
                    continue
                w, row = &self.network.weights[v, L], min(t + 1, self.N - 1)
                share = 1 - 1.0 / n_read
                a, b = w[2], w[0] * scales[row, v]
                p = share * (a * step + b) + (w[3] * step + w[1] * scales[row, M]) / n_read
                self.own[t, v] = p
                self.slope[t, v] = (
                    step * by_fast[v] + by_slow[v] + shared / n_read - residuals[v] * p)
                self.curvature[t, v] = share**2 * (
                    step * (step * fast_fast[v] + 2 * fast_slow[v]) + slow_slow[v])
                fast_fast[v] = FAST_DECAY**2 * (fast_fast[v] + variances[v] * a * a)
                fast_slow[v] = FAST_DECAY * SLOW_DECAY * (fast_slow[v] + variances[v] * a * b)
                slow_slow[v] = SLOW_DECAY**2 * (slow_slow[v] + variances[v] * b * b)
                by_fast[v], by_slow[v] = FAST_DECAY * by_fast[v], SLOW_DECAY * by_slow[v]
            if n_read:
                by_fast[M], by_slow[M] = FAST_DECAY * by_fast[M], SLOW_DECAY * by_slow[M]
            for i in range(M - 1, -1, -1):
                v = self.network.order[i]
                residuals[v] = variances[v] = 0
                if self.codes[t, v] >= 0:
                    for k in range(self.K):
                        if posteriors[t, k] > 1e-12:
                            p = 1 - 1 / (1 + self.odds[t, v] * self.state_odds[v, k])
                            residuals[v] += posteriors[t, k] * (self.codes[t, v] - p)
                            variances[v] += posteriors[t, k] * p * (1 - p)
                else:
                    p, self.slope[t, v] = self.imputed(t, v, 1), by_anomaly[v]
                    residuals[v] = by_anomaly[v] * p * (1 - p)
                residual = residuals[v]
                w = self.network.net.weights + v * self.network.W
                for j in range(L):
                    if (row := self.network.source[v, j]) < 2 * M:
                        by_anomaly[row] += residual * w[j]
                if self.network.net.memory:
                    by_slow[v] += residual * w[L] * scales[t, v]
                    by_slow[M] += residual * w[L + 1] * scales[t, M]
                    by_fast[v] += residual * w[L + 2]
                    by_fast[M] += residual * w[L + 3]

    cdef inline double imputed(self, Py_ssize_t t, Py_ssize_t v, double factor) noexcept nogil:
        cdef double mean = self.network.mean[v]
        return 1 - (1 - mean) / (1 - mean + self.odds[t, v] * factor * mean)

    cdef inline void reach(self, Py_ssize_t t, Py_ssize_t node, double factor) noexcept nogil:
        cdef bint later = node >= self.M
        if self.change[node] == 0:
            self.change[node], self.reached[self.n_reached] = 1, node
            self.n_reached += 1
            if self.codes[t + later, node - later * self.M] < 0:
                self.waiting[self.rank[node]], self.n_waiting = True, self.n_waiting + 1
        factor *= self.change[node]
        self.change[node] = factor if factor > 1e-30 else 1e-30

    cdef inline void reach_children(
        self, Py_ssize_t t, Py_ssize_t row, Py_ssize_t first_node, double step
    ) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(self.first_child[row], self.first_child[row + 1]):
            self.reach(
                t, first_node + self.child[c],
                self.factor[step < 0, c] if fabs(step) == 1 else exp(step * self.weight[c]))

    cdef double flip(self, Py_ssize_t t, Py_ssize_t v) noexcept nogil:
        """Set `change`. Return the change in the log-likelihood of the nodes not reached."""
        cdef Py_ssize_t M = self.M, rank = 0, i, u
        cdef bint has_tomorrow = t + 1 < self.N and not self.firsts[t + 1], later
        cdef double step = -1 if self.codes[t, v] else 1
        cdef double distant = step * self.slope[t, v] - self.curvature[t, v] / 2
        for i in range(self.n_reached):
            self.change[self.reached[i]] = 0
        self.n_reached = 0
        self.reach_children(t, v, 0, step)
        if has_tomorrow:
            self.reach_children(t, M + v, M, step)
            self.reach(t, M + v, exp(step * self.own[t, v]))
        while self.n_waiting:  # In topological order, so a gap's parents are done.
            rank = <uint8_t*>memchr(&self.waiting[rank], 1, 2 * M - rank) - &self.waiting[0]
            self.waiting[rank], self.n_waiting, later = False, self.n_waiting - 1, rank >= M
            u = self.network.order[rank - later * M]
            step = self.imputed(t + later, u, self.change[u + later * M])
            step -= self.imputed(t + later, u, 1)
            if fabs(step) < SMALL_CHANGE:
                distant += step * self.slope[t + later, u]
                continue
            self.reach_children(t, u, later * M, step)
            if later:
                distant += step * self.own[t + 1, u]
            elif has_tomorrow:
                self.reach_children(t, M + u, M, step)
        return distant

    cdef inline double ratio(
        self, Py_ssize_t t, Py_ssize_t v, Py_ssize_t k, double factor
    ) noexcept nogil:
        """P(reading | odds * factor) / P(reading | odds)."""
        cdef double odds = self.odds[t, v] * self.state_odds[v, k]
        return (factor if self.codes[t, v] else 1) * (1 + odds) / (1 + odds * factor)

    cdef inline double own_ratio(self, Py_ssize_t t, Py_ssize_t v, Py_ssize_t k) noexcept nogil:
        cdef double odds = self.odds[t, v] * self.state_odds[v, k]
        return 1 / odds if self.codes[t, v] else odds

    cdef inline double wet_probability(
        self, Py_ssize_t t, Py_ssize_t v, double near, double distant
    ) noexcept nogil:
        cdef double stays = 1 / (1 + near * exp(min(distant, 50.0)))
        return stays if self.codes[t, v] else 1 - stays

    def leave_one_out(
        self,
        const double[:, ::1] transitions not None,
        const double[:, ::1] filtered not None,
        const double[:, ::1] future not None,
    ):
        """Return P(wet) as [day, station]; what it holds for a gap means nothing.

        `filtered[day]` is proportional to P(state | days so far), and `future[day]` to
        P(later days | tomorrow's state).
        """
        cdef Py_ssize_t K = self.K, t, v, j, k, i, node, u
        expect_shape("transitions", transitions.shape, (K, K))
        expect_shape("filtered", filtered.shape, (self.N, K))
        expect_shape("future", future.shape, (self.N, K))
        result = np.zeros((self.N, self.M))
        cdef double[:, ::1] out = result
        cdef double whole, flipped, distant, onward
        cdef bint is_last, later
        with nogil:
            for t in range(self.N):
                is_last, whole = t == self.N - 1 or self.firsts[t + 1], 1e-300
                for j in range(K):
                    onward = 1 if is_last else dot(&transitions[j, 0], &future[t, 0], K)
                    whole += filtered[t, j] * onward
                for v in range(self.M):
                    if self.codes[t, v] < 0:
                        continue
                    distant, flipped = self.flip(t, v), 0
                    for k in range(K):
                        self.ratios[0, k] = filtered[t, k] * self.own_ratio(t, v, k)
                        self.ratios[1, k] = 1 if is_last else future[t, k]
                    for i in range(self.n_reached):
                        node = self.reached[i]
                        later = node >= self.M
                        u = node - later * self.M
                        for k in range(K if self.codes[t + later, u] >= 0 else 0):
                            self.ratios[later, k] *= self.ratio(t + later, u, k, self.change[node])
                    for j in range(K):
                        onward = dot(&transitions[j, 0], &self.ratios[1, 0], K)
                        flipped += self.ratios[0, j] * onward
                    out[t, v] = self.wet_probability(t, v, flipped / whole, distant)
        return result

    def redraw(
        self,
        const int64_t[::1] states not None,
        const int64_t[::1] places not None,
        const double[::1] uniforms not None,
    ):
        """Draw readings of complete codes again, one by one. Return the P(wet) that each had.

        `places` count through the codes row by row. The codes and the odds change in place.
        """
        cdef Py_ssize_t M = self.M, i, t, v, c, node, day
        expect(states.shape[0] == self.N and uniforms.shape[0] == places.shape[0], "bad sizes")
        expect(0 <= np.min(states) and np.max(states) < self.K, "a state is unknown")
        expect(
            0 <= np.min(places, initial=0) and np.max(places, initial=0) < self.N * M, "bad place")
        result = np.empty(places.shape[0])
        cdef double[::1] probabilities = result
        cdef double near, distant
        with nogil:
            for i in range(places.shape[0]):
                t, v = places[i] // M, places[i] % M
                distant, near = self.flip(t, v), self.own_ratio(t, v, states[t])
                for c in range(self.n_reached):
                    node = self.reached[c]
                    day = t + (node >= M)
                    near *= self.ratio(day, node - (day - t) * M, states[day], self.change[node])
                probabilities[i] = self.wet_probability(t, v, near, distant)
                if (uniforms[i] < probabilities[i]) != (self.codes[t, v] > 0):
                    self.codes[t, v] = not self.codes[t, v]
                    for c in range(self.n_reached):  # Tomorrow's row follows today's.
                        (&self.odds[t, 0])[self.reached[c]] *= self.change[self.reached[c]]
        return result
