"""Message passing over each day's missing readings.

Observed stations cut a forest into pieces, so only the gaps are visited. The loops run station
by station over that station's gaps, which keeps one table in the cache for many days.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t

import numpy as np

from .common cimport Arity, Many, Two, dot, exp_shifted, fill, normalise, pick, scratch, total_of
from .panel cimport Family, Panel, Tree, family_of, parent_on, slice_on

# Products are rescaled when they fall below this.
cdef double TINY = 1e-60
# With more children, one value could underflow before the children that favour it are reached.
cdef Py_ssize_t MANY_CHILDREN = 24


@cython.final
cdef class GapMessages:
    def __cinit__(self, Panel panel not None, Tree tree not None):
        self.panel, self.tree = panel, tree
        self.own_beliefs = scratch(panel.n_gaps * tree.B, np.float64)
        self.chosen = scratch(panel.n_gaps + 1, np.int32)
        self.first_chosen = np.zeros(tree.M + 1, np.int64)
        self.factor, self.log_factor = np.empty((2, panel.n_days))

    cdef void begin(
        self,
        const double* tables,
        const double* weights,  # [day]: only days above `negligible` are visited; NULL for all
        double negligible,
        const double* evidence,  # [gap, B]: the likelihood of anything else; may be NULL
        double* beliefs,  # where to keep them; NULL if only sums are wanted
    ) noexcept nogil:
        cdef Py_ssize_t v, gap, n = 0
        cdef int32_t* chosen = &self.chosen[0]
        cdef const int32_t* day = &self.panel.gap_day[0]
        self.tables, self.beliefs = tables, beliefs if beliefs else &self.own_beliefs[0]
        self.evidence, self.skips_leaves = evidence, not beliefs and not evidence
        for v in range(self.tree.M):
            if not self.skips(v):
                for gap in range(self.panel.first_gap[v], self.panel.first_gap[v + 1]):
                    chosen[n] = <int32_t>gap
                    n += not weights or weights[day[gap]] > negligible
            self.first_chosen[v + 1] = n
        fill(&self.factor[0], self.panel.n_days, 1)
        fill(&self.log_factor[0], self.panel.n_days, 0)

    cdef inline bint skips(self, Py_ssize_t v) noexcept nogil:
        """A missing leaf sums to 1, and says nothing of any table."""
        return self.skips_leaves and not self.tree.has_children(v)

    cdef void resume(self, const double* tables, double* beliefs) noexcept nogil:
        """Reuse the beliefs of an earlier upward pass over all gaps."""
        cdef Py_ssize_t i
        self.tables, self.beliefs = tables, beliefs
        for i in range(self.panel.n_gaps):
            self.chosen[i] = <int32_t>i
        for i in range(self.tree.M + 1):
            self.first_chosen[i] = self.panel.first_gap[i]

    cdef void ascend(self) noexcept nogil:
        """Pass messages from the leaves to the roots."""
        cdef Py_ssize_t i
        for i in range(self.tree.M - 1, -1, -1):
            if self.tree.B == 2:
                ascend_station(<Two*>NULL, self, self.tree.order[i])
            else:
                ascend_station(<Many*>NULL, self, self.tree.order[i])

    cdef void add_log_factors(self, double* log_emissions) noexcept nogil:
        cdef Py_ssize_t t
        for t in range(self.panel.n_days):
            if self.factor[t] != 1 or self.log_factor[t] != 0:
                log_emissions[t] += self.log_factor[t] + log(self.factor[t])

    cdef void descend(self, const double* weights, double* counts) noexcept nogil:
        """Turn beliefs into posteriors, and add the expected counts unless `counts` is NULL."""
        cdef Py_ssize_t i
        for i in range(self.tree.M):
            if self.tree.B == 2:
                descend_station(<Two*>NULL, self, self.tree.order[i], weights, counts)
            else:
                descend_station(<Many*>NULL, self, self.tree.order[i], weights, counts)

    cdef void draw(
        self, const int64_t* states, Py_ssize_t state, const double* uniforms, int8_t* values
    ) noexcept nogil:
        """After `ascend`, draw the gaps of the days that are in this state, parents first."""
        cdef Py_ssize_t B = self.tree.B, i, v, gap, t, a, b
        cdef double weights[127]
        cdef Family family
        for i in range(self.tree.M):
            v = self.tree.order[i]
            family = family_of(self.tree, self.panel, self.tables, v)
            for gap in range(self.panel.first_gap[v], self.panel.first_gap[v + 1]):
                t = self.panel.gap_day[gap]
                if states[t] != state:
                    continue
                a = parent_on(&family, t, B)
                if a == B and self.tree.follows_station(v):
                    a = values[self.panel.gap_at(self.tree.parent[v], t)]
                for b in range(B):
                    weights[b] = (
                        family.table[slice_on(&family, t, B) + a * B + b]
                        * self.beliefs[gap * B + b])
                values[gap] = <int8_t>pick(weights, B, uniforms[gap])


cdef void ascend_station(Arity* _arity, GapMessages self, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t B = 2 if Arity is Two else self.tree.B
    cdef Py_ssize_t first = self.first_chosen[v], last = self.first_chosen[v + 1]
    cdef Py_ssize_t c, child, i, t, a, x
    cdef const int32_t* chosen = &self.chosen[0]
    cdef const int32_t* day = &self.panel.gap_day[0]
    cdef const uint8_t* numbered
    cdef const double* evidence = self.evidence
    cdef const double* rows
    cdef const double* below
    cdef double* beliefs = self.beliefs
    cdef double* factor = &self.factor[0]
    cdef double* belief
    cdef Family family
    cdef bint skipped
    cdef bint hub = self.tree.first_child[v + 1] - self.tree.first_child[v] > MANY_CHILDREN
    for i in range(first, last):
        for a in range(B):
            beliefs[chosen[i] * B + a] = evidence[chosen[i] * B + a] if evidence else 1
    if hub:
        log_messages_from_children(self, v)
    else:
        for c in range(self.tree.first_child[v], self.tree.first_child[v + 1]):
            child = self.tree.children[c]
            family = family_of(self.tree, self.panel, self.tables, child)
            numbered, skipped = &self.panel.numbered[child, 0], self.skips(child)
            for i in range(first, last):
                t, belief = day[chosen[i]], beliefs + chosen[i] * B
                rows, x = family.table + slice_on(&family, t, B), numbered[t]
                if x < B:
                    for a in range(B):
                        belief[a] *= rows[a * B + x]
                elif not skipped:
                    below = beliefs + self.panel.gap_at(child, t) * B
                    for a in range(B):
                        belief[a] *= dot(rows + a * B, below, B)
                if total_of(belief, B) < TINY:
                    self.log_factor[t] += log(normalise(belief, B))

    # A gap whose parent is known, or is no station, closes its piece of the forest.
    cdef bint follows_station = self.tree.follows_station(v)
    family = family_of(self.tree, self.panel, self.tables, v)
    if follows_station:
        family.parent = &self.panel.numbered[self.tree.parent[v], 0]
    for i in range(first, last):
        t = day[chosen[i]]
        a = parent_on(&family, t, B)
        if a < B or not follows_station:
            rows = family.table + slice_on(&family, t, B)
            factor[t] *= dot(rows + a * B, beliefs + chosen[i] * B, B)
            if factor[t] < TINY:
                self.log_factor[t] += log(factor[t])
                factor[t] = 1


cdef void log_messages_from_children(GapMessages self, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t B = self.tree.B, i, c, child, t, a
    cdef const double* row
    cdef double* belief
    cdef Family family
    for i in range(self.first_chosen[v], self.first_chosen[v + 1]):
        t, belief = self.panel.gap_day[self.chosen[i]], self.beliefs + self.chosen[i] * B
        for a in range(B):
            belief[a] = log(belief[a])
            for c in range(self.tree.first_child[v], self.tree.first_child[v + 1]):
                child = self.tree.children[c]
                family = family_of(self.tree, self.panel, self.tables, child)
                row = family.table + slice_on(&family, t, B) + a * B
                if family.value[t] < B:
                    belief[a] += log(row[family.value[t]])
                elif not self.skips(child):
                    belief[a] += log(dot(row, self.beliefs + self.panel.gap_at(child, t) * B, B))
        self.log_factor[t] += exp_shifted(belief, B, belief)


cdef void descend_station(
    Arity* _arity, GapMessages self, Py_ssize_t v, const double* weights, double* counts
) noexcept nogil:
    cdef Py_ssize_t B = 2 if Arity is Two else self.tree.B
    cdef Py_ssize_t first = self.first_chosen[v], last = self.first_chosen[v + 1]
    cdef Py_ssize_t c, i, t, a, b, at, lowest, highest
    cdef const int32_t* chosen = &self.chosen[0]
    cdef const int32_t* day = &self.panel.gap_day[0]
    cdef const double* above
    cdef double* belief
    cdef double* own_counts = counts + v * self.tree.table_size if counts else NULL
    cdef double posterior[127]
    cdef double share, joint
    cdef bint follows_station = self.tree.follows_station(v)
    cdef Family family = family_of(self.tree, self.panel, self.tables, v)
    if follows_station:
        family.parent = &self.panel.numbered[self.tree.parent[v], 0]
    for i in range(first, last):
        t, belief = day[chosen[i]], self.beliefs + chosen[i] * B
        lowest = highest = parent_on(&family, t, B)
        above = NULL
        if lowest >= B and follows_station:
            lowest, highest = 0, B - 1
            above = self.beliefs + self.panel.gap_at(self.tree.parent[v], t) * B
        fill(posterior, B, 0)
        for a in range(lowest, highest + 1):
            at = slice_on(&family, t, B) + a * B
            share = (above[a] if above else 1) / max(dot(family.table + at, belief, B), 1e-300)
            for b in range(B):
                joint = share * family.table[at + b] * belief[b]
                posterior[b] += joint
                if counts:
                    own_counts[at + b] += weights[t] * joint
        for b in range(B):
            belief[b] = posterior[b]

    if not counts:
        return
    for c in range(self.tree.first_child[v], self.tree.first_child[v + 1]):
        family = family_of(self.tree, self.panel, self.tables, self.tree.children[c])
        family.value = &self.panel.numbered[self.tree.children[c], 0]
        own_counts = counts + self.tree.children[c] * self.tree.table_size
        for i in range(first, last):
            t, belief = day[chosen[i]], self.beliefs + chosen[i] * B
            if family.value[t] < B:
                at = slice_on(&family, t, B) + family.value[t]
                for a in range(B):
                    own_counts[at + a * B] += weights[t] * belief[a]
