"""Each reading's distribution given all the others.

Changing one reading multiplies today's emission in state j by r[j], and tomorrow's in state k
by s[k]. The odds of the change are therefore
    sum_jk filtered[j] r[j] transitions[j, k] s[k] future[k],
where future[k] is proportional to P(later days | tomorrow's state k). Few tables enter r and s.

At most stations those factors are moderate, and are simply multiplied. With many children they can
overflow, or outweigh a probability that has underflowed, so there the steps are taken in logs.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from .common cimport checked_sizes, expect_shape, fill, largest_of, round_up
from .dispatch cimport simd
from .emissions cimport expect_completion
from .markov cimport exp_by_day, log_sum, log_times_matrix
from .panel cimport Panel, Tree

cdef enum:
    SPAN = 256  # days handled together
    # The member of a family that changes.
    AS_VALUE = 0
    AS_PARENT = 1
    AS_OWN = 2
    # Which of the messages.
    FILTERED = 0
    FUTURE = 1
    POSTERIOR = 2

cdef double MODERATE = 60, CUT = -300  # nats


@cython.final
cdef class LeaveOneOut:
    """Workspace for one panel under one stack of forests, whose tables must be positive.

    `completed` is the panel with its gaps filled in, or None if the context is not yesterday.
    `posteriors[K, gap, value]` are those of `Emitter.gap_posteriors`. With `sizes`, each station's
    number of categories, the values beyond them have probability 0, in the tables and the result.
    """

    cdef Panel panel, completed
    cdef Py_ssize_t K, M, B, S, first_day, n_days
    cdef uint8_t[::1] sizes
    cdef bint sized  # whether those were given
    cdef Py_ssize_t size  # of the station that changes
    cdef const int32_t[:, ::1] parent
    cdef int32_t[:, ::1] first_child, children
    cdef const double[:, :, :, :, ::1] table, log_table
    cdef const double[:, :, ::1] posteriors
    cdef const double[:, ::1] transitions
    cdef double[:, :, :, ::1] messages  # [in logs, which, state, day]
    cdef double[::1] bound  # [station]: a bound on |log r| and |log s|
    cdef bint in_logs
    cdef double[:, ::1] today, tomorrow  # [state, day]: filtered * r and future * s
    cdef double[:, ::1] odds, shifts  # [change, day]: the odds are odds * exp(shifts)
    cdef double[::1] ratios, reach, peaks, work
    cdef uint8_t[::1] zeros, unknown

    def __cinit__(
        self,
        Panel panel not None,
        Panel completed,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        const double[:, :, ::1] posteriors not None,
        const uint8_t[::1] sizes=None,
    ):
        cdef Py_ssize_t K = parent.shape[0], B = panel.n_categories, k
        cdef Tree tree = Tree(panel.n_stations, panel.n_columns, B, table.shape[2])
        tree.check(parent, table.shape)
        expect_shape("posteriors", posteriors.shape, (K, panel.n_gaps, B))
        if completed is not None:
            expect_completion(panel, completed)
        self.panel, self.completed, self.posteriors = panel, completed, posteriors
        self.K, self.M, self.B, self.S = K, tree.M, B, tree.S
        self.sizes, self.sized = checked_sizes(sizes, tree.M, B), sizes is not None
        if self.sized:  # Ratios of the cells that do not exist get no weight, but not NaN.
            table = np.where(np.greater(table, 0), table, 1)
        self.parent, self.table, self.log_table = np.array(parent), table, np.log(table)
        self.first_child = np.empty((K, tree.C + 2), np.int32)
        self.children = np.empty((K, tree.M), np.int32)
        for k in range(K):
            tree.load(&parent[k, 0])
            self.first_child[k, :] = tree.first_child
            self.children[k, :] = tree.children
        spread = np.ptp(np.reshape(self.log_table, (K, tree.M, -1)), axis=2)
        bound = spread * (2 if tree.S > 1 else 1)
        states, children = np.nonzero(np.greater_equal(parent, 0))
        parents = np.asarray(parent)[states, children] % tree.M
        np.add.at(bound, (states, parents), spread[states, children])
        self.bound, self.messages = bound.max(axis=0), np.zeros((2, 3, K, SPAN))
        self.today, self.tomorrow = np.zeros((2, K, SPAN))
        self.odds, self.shifts = np.zeros((2, B, SPAN))
        self.reach, self.peaks = np.empty((2, SPAN))
        self.ratios, self.work = np.empty(tree.S * (B + 1) ** 2), np.empty(3 * K)
        self.zeros, self.unknown = np.zeros(SPAN, np.uint8), np.full(SPAN, B, np.uint8)

    def probabilities(
        self,
        const double[:, ::1] transitions not None,
        const double[:, ::1] log_filtered not None,
        const double[:, ::1] log_future not None,
        const double[:, ::1] log_posterior not None,
    ):
        """Return [day, station, value]; what it holds for a gap means nothing.

        The messages are [state, day]. On a sequence's last day `log_future` is 0, and the day after
        must have no yesterday in `completed`.
        """
        cdef Py_ssize_t N = self.panel.n_days, K = self.K, span, v, change
        expect_shape("transitions", transitions.shape, (K, K))
        expect_shape("log_filtered", log_filtered.shape, (K, N))
        expect_shape("log_future", log_future.shape, (K, N))
        expect_shape("log_posterior", log_posterior.shape, (K, N))
        self.transitions = transitions
        result = (np.zeros if self.sized else np.empty)((N, self.M, self.B))
        cdef double[:, :, ::1] out = result
        cdef bint lagged = self.completed is not None, extreme
        with nogil:
            for span in range(round_up(N, SPAN) // SPAN):
                self.first_day, self.n_days = span * SPAN, min(<Py_ssize_t>SPAN, N - span * SPAN)
                self.load_span(log_filtered, FILTERED)
                self.load_span(log_posterior, POSTERIOR)
                extreme = self.load_span(log_future, FUTURE) > MODERATE
                for v in range(self.M):
                    self.in_logs = extreme or not self.bound[v] < MODERATE
                    self.size = self.sizes[v]
                    for change in range(1, self.size):
                        if lagged and self.affects_tomorrow(v):
                            self.odds_over_two_days(v, change)
                        else:
                            self.odds_over_one_day(v, change)
                    self.write(v, out)
        return result

    cdef double load_span(self, const double[:, ::1] logs, int which) noexcept nogil:
        """Copy these days of a message, in logs and plain; return the largest log."""
        cdef double* plain = &self.messages[0, which, 0, 0]
        cdef Py_ssize_t k, n = self.K * SPAN
        for k in range(self.K):
            memcpy(
                &self.messages[1, which, k, 0], &logs[k, self.first_day],
                self.n_days * sizeof(double))
        memcpy(plain, &self.messages[1, which, 0, 0], n * sizeof(double))
        simd.exp_or_zero(plain, n, -250)
        return largest_of(&self.messages[1, which, 0, 0], n)

    cdef bint affects_tomorrow(self, Py_ssize_t v) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.K):
            if self.first_child[k, self.M + v + 1] > self.first_child[k, self.M + v]:
                return True
        return self.S > 1

    cdef void odds_over_one_day(self, Py_ssize_t v, Py_ssize_t change) noexcept nogil:
        """The odds of adding `change` to v's value, modulo its size, when every s is 1."""
        cdef double* odds = &self.odds[change, 0]
        cdef Py_ssize_t k
        for k in range(self.K):
            self.change_today(POSTERIOR, k, v, change)
        if self.in_logs:
            exp_by_day(&self.today[0, 0], self.K, SPAN, CUT, &self.shifts[change, 0])
        fill(odds, SPAN, 0)
        for k in range(self.K):
            add_scaled(odds, 1, &self.today[k, 0])

    cdef void odds_over_two_days(self, Py_ssize_t v, Py_ssize_t change) noexcept nogil:
        cdef double* odds = &self.odds[change, 0]
        cdef double* shifts = &self.shifts[change, 0]
        cdef Py_ssize_t K = self.K, j, k, t
        cdef bint underflowed = False
        self.change_both_days(v, change)
        if self.in_logs:
            exp_by_day(&self.today[0, 0], K, SPAN, CUT, shifts)
            exp_by_day(&self.tomorrow[0, 0], K, SPAN, CUT, &self.peaks[0])
            add_scaled(shifts, 1, &self.peaks[0])
        fill(odds, SPAN, 0)
        for k in range(K):
            fill(&self.reach[0], SPAN, 0)
            for j in range(K):
                add_scaled(&self.reach[0], self.transitions[j, k], &self.today[j, 0])
            for t in range(SPAN):
                odds[t] += self.reach[t] * self.tomorrow[k, t]
        if not self.in_logs:
            return
        # Where today's likeliest states cannot reach tomorrow's, sum in logs.
        cdef double* logs = &self.work[0]
        for t in range(self.n_days):
            if odds[t] < 1e-80:
                if not underflowed:
                    self.change_both_days(v, change)
                    underflowed = True
                for j in range(K):
                    logs[j] = self.today[j, t]
                log_times_matrix(logs, &self.transitions[0, 0], K, logs + K, logs + 2 * K)
                for k in range(K):
                    logs[k] = logs[2 * K + k] + self.tomorrow[k, t]
                odds[t], shifts[t] = 1, log_sum(logs, K, logs)

    cdef void change_today(
        self, int which, Py_ssize_t k, Py_ssize_t v, Py_ssize_t change
    ) noexcept nogil:
        cdef double* terms = &self.today[k, 0]
        cdef Py_ssize_t c
        memcpy(terms, &self.messages[self.in_logs, which, k, 0], SPAN * sizeof(double))
        self.apply_ratios(k, v, AS_VALUE, change, 0, terms)
        for c in range(self.first_child[k, v], self.first_child[k, v + 1]):
            self.apply_ratios(k, self.children[k, c], AS_PARENT, change, 0, terms)

    cdef void change_both_days(self, Py_ssize_t v, Py_ssize_t change) noexcept nogil:
        cdef Py_ssize_t k, c
        cdef double* terms
        for k in range(self.K):
            self.change_today(FILTERED, k, v, change)
            terms = &self.tomorrow[k, 0]
            memcpy(terms, &self.messages[self.in_logs, FUTURE, k, 0], SPAN * sizeof(double))
            if self.S > 1:
                self.apply_ratios(k, v, AS_OWN, change, 1, terms)
            for c in range(self.first_child[k, self.M + v], self.first_child[k, self.M + v + 1]):
                self.apply_ratios(k, self.children[k, c], AS_PARENT, change, 1, terms)

    cdef void apply_ratios(
        self, Py_ssize_t k, Py_ssize_t v, int member, Py_ssize_t change, Py_ssize_t lead,
        double* terms,
    ) noexcept nogil:
        """Apply what the change does to v's table entry, today or (with lead 1) tomorrow."""
        cdef Py_ssize_t B = self.B, R = B + 1, parent = self.parent[k, v], t
        cdef Py_ssize_t first = self.first_day + lead
        cdef Py_ssize_t n = min(self.n_days, self.panel.n_days - first)
        cdef const uint8_t* value = self.column(v, lead)
        cdef const uint8_t* above = self.column(parent, lead) if parent >= 0 else &self.unknown[0]
        cdef const uint8_t* own = self.column(self.M + v, lead) if self.S > 1 else &self.zeros[0]
        cdef const double* ratios = &self.ratios[0]
        self.tabulate_ratios(k, v, member, change)
        if self.in_logs:
            for t in range(n):
                terms[t] += ratios[(own[t] * R + above[t]) * R + value[t]]
        elif self.S > 1:
            for t in range(n):
                terms[t] *= ratios[(own[t] * R + above[t]) * R + value[t]]
        else:
            for t in range(n):
                terms[t] *= ratios[above[t] * R + value[t]]

        # Across an edge to a missing station, take the mean ratio under that gap's posterior.
        cdef Py_ssize_t other = parent if member == AS_VALUE else v, x
        cdef Py_ssize_t along = 1 if member == AS_VALUE else B, across = B // along
        cdef const uint8_t* changed = value if member == AS_VALUE else above
        cdef const uint8_t* missing = above if member == AS_VALUE else value
        cdef const double* rows
        cdef const double* posterior
        cdef double mean
        if lead or not 0 <= other < self.M or not self.panel.has_gaps(other):
            return
        for t in range(n):
            if missing[t] == B and changed[t] < B:
                rows, mean = &self.table[k, v, own[t], 0, 0], 0
                posterior = &self.posteriors[k, self.panel.gap_at(other, first + t), 0]
                for x in range(B):
                    mean += posterior[x] * (
                        rows[x * across + rotated(changed[t], change, self.size) * along]
                        / rows[x * across + changed[t] * along])
                terms[t] = terms[t] + log(mean) if self.in_logs else terms[t] * mean

    cdef inline const uint8_t* column(self, Py_ssize_t c, Py_ssize_t lead) noexcept nogil:
        return (self.completed.column(c) + 1 if lead else self.panel.column(c)) + self.first_day

    cdef void tabulate_ratios(
        self, Py_ssize_t k, Py_ssize_t v, int member, Py_ssize_t change
    ) noexcept nogil:
        """Tabulate the ratio by [own, parent, value]; it is 1 where a gap is involved."""
        cdef Py_ssize_t B = self.B, R = B + 1, size = self.size, own, a, b
        cdef Py_ssize_t n_rows = B if 0 <= self.parent[k, v] < self.M or member == AS_PARENT else R
        cdef const double* table = &self.table[k, v, 0, 0, 0]
        cdef const double* logs = &self.log_table[k, v, 0, 0, 0]
        cdef Py_ssize_t entry, step
        fill(&self.ratios[0], self.S * R * R, 0 if self.in_logs else 1)
        for own in range(B if member == AS_OWN else self.S):
            for a in range(n_rows):
                for b in range(B):
                    entry = (own * R + a) * B + b
                    if member == AS_VALUE:
                        step = rotated(b, change, size) - b
                    elif member == AS_PARENT:
                        step = (rotated(a, change, size) - a) * B
                    else:
                        step = (rotated(own, change, size) - own) * R * B
                    self.ratios[(own * R + a) * R + b] = (
                        logs[entry + step] - logs[entry] if self.in_logs
                        else table[entry + step] / table[entry])

    cdef void write(self, Py_ssize_t v, double[:, :, ::1] out) noexcept nogil:
        cdef Py_ssize_t B = self.size, stride = self.M * self.B, t, change
        cdef const uint8_t* value = self.column(v, 0)
        cdef double* odds = &self.odds[0, 0]
        cdef double* shifts = &self.shifts[0, 0]
        cdef double* scale = &self.reach[0]
        cdef double* rows = &out[self.first_day, v, 0]
        fill(odds, SPAN, 1)
        if self.in_logs:
            fill(shifts, SPAN, 0)
            exp_by_day(shifts, B, SPAN, CUT, &self.peaks[0])
            for t in range(B * SPAN):
                odds[t] *= shifts[t]
        fill(scale, SPAN, 0)
        for change in range(B):
            add_scaled(scale, 1, odds + change * SPAN)
        for t in range(SPAN):
            scale[t] = 1 / scale[t]
        for t in range(self.n_days):
            for change in range(B):
                rows[t * stride + rotated(value[t], change, B)] = odds[change * SPAN + t] * scale[t]


cdef inline Py_ssize_t rotated(Py_ssize_t value, Py_ssize_t change, Py_ssize_t B) noexcept nogil:
    return value + change - B * (value + change >= B)


cdef inline void add_scaled(double* totals, double factor, const double* terms) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(SPAN):
        totals[t] += factor * terms[t]
