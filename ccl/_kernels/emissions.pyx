"""A panel under a stack of forests: log emissions, and the posteriors of its gaps."""

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

import numpy as np

from .common cimport expect, expect_shape, fill, normalise, round_up
from .families cimport FamilyIndex
from .gaps cimport GapMessages
from .panel cimport Family, Panel, Tree, family_of, parent_on


cdef class Reader:
    """A way to visit the days under the forest in `tree`. Not to be shared between threads."""

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1:
        """Return how many of these states the other methods may be given together."""
        return 1

    cdef void count_observed(
        self, const double* weights, Py_ssize_t K, double negligible, const uint8_t* wanted,
        double* counts,
    ) noexcept nogil:
        """Add the counts of observed readings, at least for the `wanted` stations."""

    cdef void complete_counts(
        self, const double* weights, double negligible, const double* tables, double* counts
    ) noexcept nogil:
        """Turn one state's observed counts into the expected counts under `tables`."""

    cdef void emit(
        self, Py_ssize_t K, const double* tables, const double* log_tables, double* out
    ) noexcept nogil:
        """Set the log emissions of K states."""


@cython.final
cdef class Emitter(Reader):
    """Looks up the observed families, and passes messages through each gap by itself.

    It keeps the lookup indices of the last `n_kept` forests.
    """

    def __cinit__(self, Panel panel not None, bint persistent, Py_ssize_t n_kept=1):
        cdef Py_ssize_t B = panel.n_categories
        self.panel, self.n_days, self.has_gaps = panel, panel.n_days, panel.n_gaps > 0
        self.tree = Tree(panel.n_stations, panel.n_columns, B, B + 1 if persistent else 1)
        self.families = FamilyIndex(panel, self.tree, n_kept)
        self.messages = GapMessages(panel, self.tree)

    def log_emissions(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        const double[:, :, :, :, ::1] log_table not None,
        double[:, ::1] out not None,
        const double[:, ::1] evidence=None,
        double[:, :, ::1] beliefs=None,
    ):
        """Set out[K, N] to log P(the day's observed readings | context, state).

        `evidence[gap, value]` is an extra factor on each gap. `beliefs[K, gap, value]` receives
        the upward messages, for `draw_gaps` and `gap_posteriors`.
        """
        cdef Py_ssize_t K = parent.shape[0], n_gaps = self.panel.n_gaps, k
        self.tree.check(parent, table.shape)
        self.tree.check(parent, log_table.shape)
        expect_shape("out", out.shape, (K, self.panel.n_days))
        cdef const double* extra = NULL
        if evidence is not None:
            expect_shape("evidence", evidence.shape, (n_gaps, self.tree.B))
            extra = &evidence[0, 0] if n_gaps else NULL
        cdef bint keep = beliefs is not None
        if keep:
            expect_shape("beliefs", beliefs.shape, (K, n_gaps, self.tree.B))
        cdef Py_ssize_t together = self.families.states_at_once(parent), block
        with nogil:
            for block in range(round_up(K, together) // together):
                k = block * together
                self.tree.load(&parent[k, 0])
                self.emit_with(
                    min(together, K - k), &table[k, 0, 0, 0, 0], &log_table[k, 0, 0, 0, 0], extra,
                    &beliefs[k, 0, 0] if keep and n_gaps else NULL, &out[k, 0])

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1:
        return self.families.states_at_once(parent)

    cdef void count_observed(
        self, const double* weights, Py_ssize_t K, double negligible, const uint8_t* wanted,
        double* counts,
    ) noexcept nogil:
        self.families.count(weights, K, negligible, counts)

    cdef void complete_counts(
        self, const double* weights, double negligible, const double* tables, double* counts
    ) noexcept nogil:
        drop_missing_parents(self.tree, counts)
        self.messages.ascend(tables, weights, negligible, NULL, NULL, counts)
        self.messages.descend(weights, counts)

    cdef void emit(
        self, Py_ssize_t K, const double* tables, const double* log_tables, double* out
    ) noexcept nogil:
        self.emit_with(K, tables, log_tables, NULL, NULL, out)

    cdef void emit_with(
        self, Py_ssize_t K, const double* tables, const double* log_tables, const double* evidence,
        double* beliefs, double* out,
    ) noexcept nogil:
        """Set the log emissions of K states that share the tree's forest."""
        cdef Py_ssize_t n_beliefs = self.panel.n_gaps * self.tree.B, k
        self.families.sum_logs(log_tables, K, out)
        if not n_beliefs:
            return
        for k in range(K):
            self.messages.ascend(
                tables + k * self.tree.M * self.tree.table_size, NULL, 0, evidence,
                beliefs + k * n_beliefs if beliefs else NULL, NULL)
            self.messages.add_log_factors(out + k * self.panel.n_days)

    def draw_gaps(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        double[:, :, ::1] beliefs not None,
        const int64_t[::1] states not None,
        const double[::1] uniforms not None,
        int8_t[::1] values not None,
    ):
        """Draw values[gap] jointly for each day, given its state. State -1 leaves a day alone."""
        cdef Py_ssize_t K = parent.shape[0], n_gaps = self.panel.n_gaps, k
        self.tree.check(parent, table.shape)
        expect_shape("beliefs", beliefs.shape, (K, n_gaps, self.tree.B))
        expect_shape("states", states.shape, (self.panel.n_days,))
        expect(uniforms.shape[0] == values.shape[0] == n_gaps, "a gap lacks its number")
        if not n_gaps:
            return
        with nogil:
            for k in range(K):
                self.tree.load(&parent[k, 0])
                self.messages.resume(&table[k, 0, 0, 0, 0], &beliefs[k, 0, 0])
                self.messages.draw(&states[0], k, &uniforms[0], &values[0])

    def gap_posteriors(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        double[:, :, ::1] beliefs not None,
        const double[:, ::1] weights not None,
    ):
        """Turn `beliefs` into each state's posteriors; return their mean under weights[K, N]."""
        cdef Py_ssize_t K = parent.shape[0], n_gaps = self.panel.n_gaps, B = self.tree.B, k, gap, b
        self.tree.check(parent, table.shape)
        expect_shape("beliefs", beliefs.shape, (K, n_gaps, B))
        expect_shape("weights", weights.shape, (K, self.panel.n_days))
        result = np.zeros((n_gaps, B))
        cdef double[:, ::1] mean = result
        if not n_gaps:
            return result
        with nogil:
            for k in range(K):
                self.tree.load(&parent[k, 0])
                self.messages.resume(&table[k, 0, 0, 0, 0], &beliefs[k, 0, 0])
                self.messages.descend(NULL, NULL)
                for gap in range(n_gaps):
                    for b in range(B):
                        mean[gap, b] += weights[k, self.panel.gap_day[gap]] * beliefs[k, gap, b]
        return result

    def evidence_from_tomorrow(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        Panel completed not None,
        const int64_t[::1] next_states not None,
    ):
        """Return [gap, value]: how likely each value makes tomorrow's completed readings.

        `next_states` is tomorrow's state, or -1 on a sequence's last day.
        """
        cdef Py_ssize_t K = parent.shape[0], N = self.panel.n_days, k
        self.tree.check(parent, table.shape)
        expect_completion(self.panel, completed)
        expect(next_states.shape[0] == N and next_states[N - 1] < 0, "the last day has no tomorrow")
        result = np.ones((self.panel.n_gaps, self.tree.B))
        cdef double[:, ::1] evidence = result
        if not self.panel.n_gaps:
            return result
        with nogil:
            for k in range(K):
                self.tree.load(&parent[k, 0])
                multiply_by_tomorrow(
                    self.tree, self.panel, completed, &table[k, 0, 0, 0, 0], &next_states[0], k,
                    &evidence[0, 0])
        return result


cdef void drop_missing_parents(Tree tree, double* counts) noexcept nogil:
    """Uncount days with a missing same-day parent, which the E-step shares among its values."""
    cdef Py_ssize_t B = tree.B, v, own
    for v in range(tree.M):
        if tree.follows_station(v):
            for own in range(tree.S):
                fill(counts + v * tree.table_size + (own * (B + 1) + B) * B, B, 0)


cdef int expect_completion(Panel panel, Panel completed) except -1:
    return expect(
        completed.n_gaps == 0
        and completed.n_days == panel.n_days
        and completed.n_stations == panel.n_stations
        and completed.n_categories == panel.n_categories
        and completed.n_columns == panel.n_columns == 2 * panel.n_stations,
        "completed must be the same panel, with yesterdays and without gaps")


cdef void multiply_by_tomorrow(
    Tree tree, Panel panel, Panel completed, const double* tables, const int64_t* next_states,
    Py_ssize_t state, double* evidence,
) noexcept nogil:
    cdef Py_ssize_t M = tree.M, B = tree.B, v, u, step, gap, t, a
    cdef const double* entry
    cdef Family family
    for v in range(M):
        # Station u is v's parent yesterday; in a persistent forest, that is v itself.
        u, step = (v, (B + 1) * B) if tree.S > 1 else (<Py_ssize_t>tree.parent[v] - M, B)
        if u < 0:
            continue
        family = family_of(tree, completed, tables, v)
        for gap in range(panel.first_gap[u], panel.first_gap[u + 1]):
            t = panel.gap_day[gap]
            if next_states[t] != state:
                continue
            entry = family.table + family.value[t + 1]
            if tree.S > 1:
                entry += parent_on(&family, t + 1, B) * B
            for a in range(B):
                evidence[gap * B + a] *= entry[a * step]
            normalise(evidence + gap * B, B)
