"""Message passing over each day's missing readings.

Observed stations cut a forest into pieces, so only the gaps are visited. The loops run station
by station over that station's gaps, which keeps one table in the cache for many days.

Most scattered gaps are isolated: no neighbour in the forest is missing too. Such a gap's factor
and posterior depend only on its neighbours' values, its Markov blanket, so they are looked up.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint32_t
from libc.string cimport memset

import numpy as np

from .common cimport Arity, Many, Two, dot, exp_shifted, fill, normalise, pick, scratch, total_of
from .dispatch cimport BUNDLE, CELLS, PAGE, simd
from .panel cimport Family, Panel, Tree, family_of, parent_on, slice_on

# Products are rescaled when they fall below this.
cdef double TINY = 1e-60
# With more children, one value could underflow before the children that favour it are reached.
cdef Py_ssize_t MANY_CHILDREN = 24

cdef enum:
    MOST_NEIGHBORS = 5


# A station's neighbours: its children, then its parent if it has one. Their values on a day are
# the digits of a pattern, lowest first.
cdef struct Blanket:
    Py_ssize_t n_children, n_neighbors, n_patterns
    const int32_t* children
    const uint8_t* columns[MOST_NEIGHBORS]  # highest digit first


@cython.final
cdef class GapMessages:
    def __cinit__(self, Panel panel not None, Tree tree not None):
        self.panel, self.tree = panel, tree
        self.own_beliefs = scratch(panel.n_gaps * tree.B, np.float64)
        self.chosen = scratch(panel.n_gaps + 1, np.int32)
        self.patterns = scratch(panel.columns.shape[1] * BUNDLE, np.uint8)
        self.first_chosen, self.last_chosen = np.zeros((2, tree.M), np.int64)
        self.factor, self.log_factor = np.empty((2, panel.n_days))

    cdef void ascend(
        self,
        const double* tables,
        const double* weights,  # [day]: only days above `negligible` are visited; NULL for all
        double negligible,
        const double* evidence,  # [gap, B]: the likelihood of anything else; may be NULL
        double* beliefs,  # where to keep them; NULL if only sums are wanted
        double* counts,  # with `weights`, as in `descend`
    ) noexcept nogil:
        """Pass messages from the leaves to the roots. Isolated gaps add their counts at once."""
        cdef Py_ssize_t i, v, gap, n = 0
        cdef int32_t* chosen = &self.chosen[0]
        cdef const int32_t* day = &self.panel.gap_day[0]
        cdef Blanket blanket
        cdef bint was_read
        self.tables, self.beliefs = tables, beliefs if beliefs else &self.own_beliefs[0]
        self.evidence, self.skips_leaves = evidence, not beliefs and not evidence
        fill(&self.factor[0], self.panel.n_days, 1)
        fill(&self.log_factor[0], self.panel.n_days, 0)
        self.tree.go_depth_first()  # Neighbours' columns are then still in the cache.
        for i in range(self.tree.M - 1, -1, -1):
            v = self.tree.depth_first[i]
            self.first_chosen[v] = self.last_chosen[v] = n
            if self.skips(v):
                continue
            for gap in range(self.panel.first_gap[v], self.panel.first_gap[v + 1]):
                chosen[n] = <int32_t>gap
                n += not weights or weights[day[gap]] > negligible
            self.last_chosen[v] = n
            was_read = self.skips_leaves and find_blanket(self, v, &blanket)
            if was_read:
                n = self.last_chosen[v] = sum_isolated(self, v, &blanket, weights, counts)
            if self.tree.B == 2:
                ascend_station(<Two*>NULL, self, v, was_read)
            else:
                ascend_station(<Many*>NULL, self, v, was_read)

    cdef inline bint skips(self, Py_ssize_t v) noexcept nogil:
        """A missing leaf sums to 1, and says nothing of any table."""
        return self.skips_leaves and not self.tree.has_children(v)

    cdef void resume(self, const double* tables, double* beliefs) noexcept nogil:
        """Reuse the beliefs of an earlier upward pass over all gaps."""
        cdef Py_ssize_t i
        self.tables, self.beliefs = tables, beliefs
        for i in range(self.panel.n_gaps):
            self.chosen[i] = <int32_t>i
        for i in range(self.tree.M):
            self.first_chosen[i] = self.panel.first_gap[i]
            self.last_chosen[i] = self.panel.first_gap[i + 1]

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


cdef bint find_blanket(GapMessages self, Py_ssize_t v, Blanket* blanket) noexcept nogil:
    """Describe v's neighbours, unless its gaps are too few to repay listing their patterns."""
    cdef Py_ssize_t first = self.tree.first_child[v], i
    cdef Py_ssize_t n_gaps = self.last_chosen[v] - self.first_chosen[v]
    blanket.children = &self.tree.children[first]
    blanket.n_children = self.tree.first_child[v + 1] - first
    blanket.n_neighbors, blanket.n_patterns = blanket.n_children + (self.tree.parent[v] >= 0), 1
    if self.tree.S > 1 or blanket.n_neighbors > MOST_NEIGHBORS or n_gaps < self.panel.n_days >> 7:
        return False
    for i in range(blanket.n_neighbors):
        blanket.columns[blanket.n_neighbors - 1 - i] = self.panel.column(
            blanket.children[i] if i < blanket.n_children else self.tree.parent[v])
        blanket.n_patterns *= self.tree.B + 1
        if blanket.n_patterns > min(<Py_ssize_t>CELLS, n_gaps // 2):
            return False
    return True


cdef Py_ssize_t sum_isolated(
    GapMessages self, Py_ssize_t v, const Blanket* blanket, const double* weights, double* counts
) noexcept nogil:
    """Take in the factors or counts of v's isolated gaps. Return the end of those still chosen."""
    cdef Py_ssize_t B = self.tree.B, n = self.first_chosen[v], i, b, pattern
    cdef size_t t
    cdef const int32_t* day = &self.panel.gap_day[0]
    cdef int32_t* chosen = &self.chosen[0]
    cdef uint8_t* patterns = &self.patterns[0]
    cdef double* factor = &self.factor[0]
    cdef double joint[127]
    cdef double factors[CELLS]
    cdef double totals[CELLS]
    cdef uint8_t is_left[CELLS]
    cdef uint8_t radices[MOST_NEIGHBORS]
    cdef Py_ssize_t entries[MOST_NEIGHBORS + 1]
    for pattern in range(blanket.n_patterns):
        factors[pattern] = weigh_pattern(self, v, blanket, pattern, joint, entries)
        is_left[pattern], totals[pattern] = factors[pattern] < TINY, 0
        factors[pattern] = 1 if is_left[pattern] else factors[pattern]
    memset(radices, <int>B + 1, sizeof(radices))
    simd.number_days(
        blanket.columns, radices, blanket.n_neighbors, self.panel.columns.shape[1] // PAGE,
        patterns)
    for i in range(self.first_chosen[v], self.last_chosen[v]):
        t, chosen[n] = day[chosen[i]], chosen[i]
        pattern = patterns[t // PAGE * (BUNDLE - 1) * PAGE + t]
        n += is_left[pattern]
        if weights:
            totals[pattern] += weights[t]
        else:
            factor[t] *= factors[pattern]
            if factor[t] < TINY:
                self.log_factor[t] += log(factor[t])
                factor[t] = 1
    for pattern in range(blanket.n_patterns):
        if totals[pattern] > 0 and not is_left[pattern]:
            weigh_pattern(self, v, blanket, pattern, joint, entries)
            for b in range(B):
                joint[b] *= totals[pattern] / factors[pattern]
                counts[entries[blanket.n_children] + b] += joint[b]
                for i in range(blanket.n_children):
                    if entries[i] >= 0:
                        counts[entries[i] + b * B] += joint[b]
    return n


cdef inline double weigh_pattern(
    GapMessages self, Py_ssize_t v, const Blanket* blanket, uint32_t pattern, double* joint,
    Py_ssize_t* entries,
) noexcept nogil:
    """Set joint[b] = P(v = b, children | parent), and return its sum, or 0 if v is not isolated.

    `entries` gets the table entry for b = 0 of each child, -1 for a missing leaf, and then of v.
    """
    cdef Py_ssize_t B = self.tree.B, size = self.tree.table_size, i, b, value
    cdef uint32_t R = <uint32_t>(B + 1)
    for i in range(blanket.n_children):
        value, pattern = pattern % R, pattern // R
        if value == B and not self.skips(blanket.children[i]):
            return 0
        entries[i] = blanket.children[i] * size + value if value < B else -1
    value = pattern if self.tree.parent[v] >= 0 else B
    if value == B and self.tree.follows_station(v):
        return 0
    entries[blanket.n_children] = v * size + value * B
    for b in range(B):
        joint[b] = self.tables[entries[blanket.n_children] + b]
        for i in range(blanket.n_children):
            joint[b] *= self.tables[entries[i] + b * B] if entries[i] >= 0 else 1
    return total_of(joint, B)


cdef void ascend_station(
    Arity* _arity, GapMessages self, Py_ssize_t v, bint was_read
) noexcept nogil:
    """With `was_read`, the neighbours' columns are in the cache, and serve for `numbered`."""
    cdef Py_ssize_t B = 2 if Arity is Two else self.tree.B
    cdef Py_ssize_t first = self.first_chosen[v], last = self.last_chosen[v]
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
            numbered = family.value if was_read else &self.panel.numbered[child, 0]
            skipped = self.skips(child)
            for i in range(first, last):
                t, belief = day[chosen[i]], beliefs + chosen[i] * B
                rows, x = family.table + slice_on(&family, t, B), numbered[t]
                if x < B:
                    for a in range(B):
                        belief[a] *= rows[a * B + x]
                elif not skipped:
                    below = beliefs + B * (
                        self.panel.find_gap(child, t) if was_read else self.panel.gap_at(child, t))
                    for a in range(B):
                        belief[a] *= dot(rows + a * B, below, B)
                if total_of(belief, B) < TINY:
                    self.log_factor[t] += log(normalise(belief, B))

    # A gap whose parent is known, or is no station, closes its piece of the forest.
    cdef bint follows_station = self.tree.follows_station(v)
    family = family_of(self.tree, self.panel, self.tables, v)
    if follows_station and not was_read:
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
    for i in range(self.first_chosen[v], self.last_chosen[v]):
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
    cdef Py_ssize_t first = self.first_chosen[v], last = self.last_chosen[v]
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
