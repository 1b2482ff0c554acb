"""Sum-product for records full of gaps, a batch of days at a time.

A station that is absent from a whole batch leaves its forest once, not every day. If nothing is
observed below it, it sums to 1 and is dropped. If just one branch is, its table is multiplied into
that branch's. The links that remain carry their messages for all the days at once, in vectors.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport INT64_MIN, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

import numpy as np

from .batches cimport ABSENT, COMPLETE, WORDS, Batch, Batches
from .common cimport LN2, expect_shape, fill, scratch
from .dispatch cimport BATCH, MOST_BATCHED, Link, simd
from .emissions cimport Reader
from .panel cimport Tree

cdef extern from *:
    """
    #ifdef __GNUC__
    #define CCL_PREFETCH __builtin_prefetch
    #else
    #define CCL_PREFETCH(address) ((void)(address))
    #endif
    """
    void prefetch "CCL_PREFETCH" (const void* address) noexcept nogil

cdef enum:
    AHEAD = 6  # A forest visits stations in no order, so links are fetched this many early.
    # A product's exponents are extracted before it could fall below 2**-MAX_DEPTH.
    MAX_DEPTH = 560
    MOST_ROWS = MOST_BATCHED + 1


# A station in the forest of one batch.
cdef struct Node:
    int32_t n_live  # children with something observed at or below them
    int32_t only_child  # the only such child, if this station is absent; otherwise -1
    int32_t bottom  # the station at the end of the chain of only children, which `table` leads to
    int32_t slot  # of the product of the messages to it, or -1
    int32_t depth  # that product is at least 2**-depth
    int32_t table_depth
    bint has_exponents
    const double* table


@cython.final
cdef class BatchEmitter(Reader):
    """Workspace for some batches. Not to be shared between threads."""

    cdef Batches batches
    cdef Batch batch
    cdef Py_ssize_t M, B, S
    cdef Node* nodes  # [station], and then one for the whole forest
    cdef uint8_t[::1] node_bytes, status
    cdef int32_t[::1] live  # the stations that this batch keeps, children first
    cdef int32_t[::1] depths, spare  # [station]: of its table; slots to use again
    cdef Py_ssize_t n_live, n_slots, n_spare
    cdef double[::1] slots, chained, gradient, chained_gradient, ones
    cdef int64_t[::1] exponents
    cdef uint32_t[::1] evidence_mask
    cdef uint32_t rows[MOST_ROWS * WORDS]
    cdef uint32_t slices[MOST_ROWS * WORDS]
    cdef double weights[BATCH]

    def __cinit__(self, Batches batches not None, bint persistent):
        cdef Py_ssize_t M = batches.n_stations, B = batches.n_categories
        self.tree = Tree(M, batches.n_columns, B, B + 1 if persistent else 1)
        self.batches, self.n_days, self.has_gaps = batches, batches.n_days, True
        self.M, self.B, self.S = M, B, self.tree.S
        self.node_bytes = scratch((M + 1) * sizeof(Node), np.uint8)
        self.nodes = <Node*>&self.node_bytes[0]
        self.live, self.depths, self.spare = np.empty((3, M), np.int32)
        self.chained, self.gradient, self.chained_gradient = np.empty((3, M * self.tree.table_size))
        # Only the slots that are used are ever touched, and so take memory.
        self.slots = scratch((M + 1) * B * BATCH, np.float64)
        self.exponents = scratch((M + 1) * B * BATCH, np.int64)
        self.evidence_mask = np.empty(batches.n_columns * B * WORDS, np.uint32)
        self.status, self.ones = np.empty(batches.n_columns, np.uint8), np.ones(B * BATCH)

    def log_emissions(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, :, :, :, ::1] table not None,
        double[:, ::1] out not None,
    ):
        """Set out[K, N] to log P(the day's observed readings | context, state)."""
        cdef Py_ssize_t k
        self.tree.check(parent, table.shape)
        expect_shape("out", out.shape, (parent.shape[0], self.n_days))
        with nogil:
            for k in range(parent.shape[0]):
                self.tree.load(&parent[k, 0])
                self.emit(1, &table[k, 0, 0, 0, 0], NULL, &out[k, 0])

    cdef void emit(
        self, Py_ssize_t K, const double* tables, const double* log_tables, double* out
    ) noexcept nogil:
        cdef Py_ssize_t number, first, t
        self.load_tables(tables)
        for number in range(self.batches.n_batches):
            self.batch, first = self.batches.whole(number), self.batches.bounds[number]
            self.prune(tables)
            self.ascend(False)
            for t in range(self.batches.bounds[number + 1] - first):
                out[first + t] = log(self.slots[t]) + LN2 * self.exponents[t]

    cdef void count_observed(
        self, const double* weights, Py_ssize_t K, double negligible, const uint8_t* wanted,
        double* counts,
    ) noexcept nogil:
        cdef Py_ssize_t number, first, size, v
        cdef Link link
        for number in range(self.batches.n_batches):
            self.batch, first = self.batches.whole(number), self.batches.bounds[number]
            size = self.batches.bounds[number + 1] - first
            memcpy(self.weights, weights + first, size * sizeof(double))
            fill(self.weights + size, self.batch.n - size, 0)
            for v in range(self.M):
                if wanted[v] and self.batch.status[v] != ABSENT:
                    link = self.link_of(v, v, True)
                    self.tally(&link, v, NULL, counts + v * self.tree.table_size)

    cdef void complete_counts(
        self, const double* weights, double negligible, const double* tables, double* counts
    ) noexcept nogil:
        cdef Py_ssize_t size = self.M * self.tree.table_size, number, n, t
        cdef uint32_t days[BATCH + 1]
        self.load_tables(tables)
        fill(&self.gradient[0], size, 0)
        for number in range(self.batches.n_batches):
            n = 0
            for t in range(self.batches.bounds[number], self.batches.bounds[number + 1]):
                days[n], self.weights[n] = <uint32_t>t, weights[t]
                n += weights[t] > negligible
            if n:
                self.batch = self.batches.gather(days, n, &self.evidence_mask[0], &self.status[0])
                fill(self.weights + n, self.batch.n - n, 0)
                self.prune(tables)
                self.ascend(True)
                self.descend(tables)
        for t in range(size):  # An expected count is the entry times the derivative in it.
            counts[t] = self.gradient[t] * tables[t]

    cdef void load_tables(self, const double* tables) noexcept nogil:
        """Order the tree's stations, and find -log2 of each table's least positive entry."""
        cdef Py_ssize_t size = self.tree.table_size, v, i
        cdef double least
        cdef uint64_t bits
        for v in range(self.M):
            least = 1
            for i in range(v * size, (v + 1) * size):
                least = tables[i] if 0 < tables[i] < least else least
            memcpy(&bits, &least, sizeof(bits))
            self.depths[v] = <int32_t>(1023 - (bits >> 52))
        self.tree.go_depth_first()

    cdef void prune(self, const double* tables) noexcept nogil:
        """List the stations that matter in this batch, and chain the tables of the absent."""
        cdef Py_ssize_t M = self.M, size = self.tree.table_size, n = 0, i, v, above
        cdef const uint8_t* status = self.batch.status
        cdef Node* node
        for v in range(M + 1):
            self.nodes[v].n_live = 0
        for i in range(M - 1, -1, -1):
            v = self.tree.depth_first[max(i - 2 * AHEAD, 0)]
            prefetch(&self.nodes[v])
            prefetch(tables + v * size)
            v = self.tree.depth_first[i]
            node = &self.nodes[v]
            if status[v] == ABSENT and not node.n_live:
                continue
            node.bottom, node.slot, node.depth, node.has_exponents = <int32_t>v, -1, 0, False
            node.table, node.table_depth = tables + v * size, self.depths[v]
            if (
                status[v] == ABSENT and node.n_live == 1
                and (self.S == 1 or status[M + v] == ABSENT)
            ):
                self.chain(node, &self.nodes[node.only_child], &self.chained[v * size])
            else:
                node.only_child = -1
            above = self.tree.parent[v] if self.tree.follows_station(v) else M
            self.nodes[above].n_live += 1
            self.nodes[above].only_child = self.live[n] = <int32_t>v
            n += 1
        self.n_live = n

    cdef inline void chain(self, Node* node, const Node* child, double* product) noexcept nogil:
        cdef Py_ssize_t B = self.B, slice_size = (B + 1) * B, s, a, m, b
        cdef const double* own = node.table + (self.S - 1) * slice_size
        cdef double total
        for s in range(self.S):
            for a in range(B + 1):
                for b in range(B):
                    total = 0
                    for m in range(B):
                        total += own[a * B + m] * child.table[s * slice_size + m * B + b]
                    product[s * slice_size + a * B + b] = total
        node.table, node.bottom = product, child.bottom
        node.table_depth = min(node.table_depth + child.table_depth, MAX_DEPTH)

    cdef inline void fetch(self, Py_ssize_t v) noexcept nogil:
        cdef Py_ssize_t size = self.B * self.batch.n_words
        cdef const uint32_t* mask = self.batch.evidence_mask + self.nodes[v].bottom * size
        prefetch(mask)
        prefetch(mask + size // 2)
        prefetch(mask + size - 1)
        prefetch(self.nodes[v].table)
        prefetch(self.nodes[v].table + self.tree.table_size - 1)

    cdef inline bint is_chained(self, Py_ssize_t v) noexcept nogil:
        return self.tree.follows_station(v) and self.nodes[self.tree.parent[v]].only_child >= 0

    cdef inline bint has_known_parent(self, Py_ssize_t v) noexcept nogil:
        return (
            not self.tree.follows_station(v) or self.batch.status[self.tree.parent[v]] == COMPLETE)

    cdef inline double* slot_of(self, const Node* node) noexcept nogil:
        return &self.slots[node.slot * self.B * self.batch.n] if node.slot >= 0 else NULL

    cdef inline bint read(self, Py_ssize_t column, uint32_t* rows) noexcept nogil:
        """Set the days of each value, then those of a gap; return whether there are any such."""
        cdef Py_ssize_t B = self.B, n = self.batch.n_words, a, w
        cdef const uint32_t* mask = self.batch.evidence_mask + max(column, 0) * B * n
        cdef uint32_t unknown
        for w in range(n):
            unknown = rows[B * WORDS + w] = mask[w] & mask[n + w] if column >= 0 else 0xFFFFFFFFU
            for a in range(B):
                rows[a * WORDS + w] = mask[a * n + w] & ~unknown
        return column < 0 or self.batch.status[column] != COMPLETE

    cdef inline Link link_of(self, Py_ssize_t top, Py_ssize_t bottom, bint known) noexcept nogil:
        """Describe the link from the parent of `top` to `bottom`, but for its products."""
        cdef Link link
        link.table = link.so_far = NULL
        link.below = link.above = NULL
        link.B, link.R, link.S, link.n = <int>self.B, <int>self.B, <int>self.S, self.batch.n
        link.mask_stride = 4 * self.batch.n_words
        link.evidence_mask = <uint8_t*>self.batch.evidence_mask + bottom * self.B * link.mask_stride
        link.rows, link.slices = NULL, <uint8_t*>self.slices
        if known:
            link.R += self.read(self.tree.parent[top], self.rows)
            link.rows = <uint8_t*>self.rows
        if self.S > 1:
            self.read(self.M + bottom, self.slices)
        return link

    cdef void ascend(self, bint for_counts) noexcept nogil:
        """Pass messages to the roots. Slot 0 gets the days' probabilities, unless `for_counts`."""
        cdef Node* whole = &self.nodes[self.M]
        cdef Node* below
        cdef Node* above
        cdef Py_ssize_t n = self.batch.n, i, v
        cdef int32_t depth
        cdef bint known
        cdef Link link
        self.n_slots, self.n_spare = 1, 0
        whole.slot, whole.depth, whole.has_exponents = 0, 0, True
        fill(&self.slots[0], n, 1)
        memset(&self.exponents[0], 0, n * sizeof(int64_t))
        for i in range(self.n_live):
            v = self.live[i]
            prefetch(&self.nodes[self.live[min(i + 2 * AHEAD, self.n_live - 1)]])
            self.fetch(self.live[min(i + AHEAD, self.n_live - 1)])
            if self.is_chained(v):
                continue
            known, below = self.has_known_parent(v), &self.nodes[self.nodes[v].bottom]
            if (
                below.has_exponents
                or (below.depth and below.depth + self.nodes[v].table_depth > MAX_DEPTH)
            ):
                self.rescale(self.nodes[v].bottom)
            if known and for_counts:
                continue
            depth = below.depth + self.nodes[v].table_depth
            above = whole if known else &self.nodes[self.tree.parent[v]]
            link = self.link_of(v, self.nodes[v].bottom, known)
            link.so_far = &self.ones[0] if above.slot < 0 else self.slot_of(above)
            if above.slot < 0:
                above.slot = self.new_slot()
            elif above.depth + depth > MAX_DEPTH:
                self.extract_exponents(above, 1 if known else self.B)
            link.table, link.below, link.above = (
                self.nodes[v].table, self.slot_of(below), self.slot_of(above))
            simd.ascend_link(&link)
            above.depth += depth
            if below.slot >= 0 and not for_counts:
                self.spare[self.n_spare] = below.slot
                self.n_spare += 1

    cdef inline int32_t new_slot(self) noexcept nogil:
        """Return the slot that was freed last, which is still in the cache, or else a fresh one."""
        if self.n_spare:
            self.n_spare -= 1
            return self.spare[self.n_spare]
        self.n_slots += 1
        return <int32_t>(self.n_slots - 1)

    cdef int64_t* extract_exponents(self, Node* node, Py_ssize_t n_values) noexcept nogil:
        """Give each value's product exponents of its own, so that none can underflow."""
        cdef int64_t* exponents = &self.exponents[node.slot * self.B * self.batch.n]
        if not node.has_exponents:
            memset(exponents, 0, n_values * self.batch.n * sizeof(int64_t))
        simd.extract_exponents(self.slot_of(node), n_values * self.batch.n, exponents)
        node.depth, node.has_exponents = 0, True
        return exponents

    cdef void rescale(self, Py_ssize_t v) noexcept nogil:
        """Scale v's largest allowed product to near 1, and add its exponent to the day's."""
        cdef Py_ssize_t B = self.B, n = self.batch.n, n_words = self.batch.n_words, t, b
        cdef int64_t* exponents = self.extract_exponents(&self.nodes[v], B)
        cdef double* products = self.slot_of(&self.nodes[v])
        cdef const uint32_t* mask = self.batch.evidence_mask + v * B * n_words
        cdef int64_t largest, lowest = INT64_MIN // 2
        cdef uint64_t bits
        cdef double power
        self.nodes[v].has_exponents = False
        for t in range(n):
            largest = lowest
            for b in range(B):
                if not (mask[b * n_words + (t >> 5)] >> (t & 31) & 1 and products[b * n + t] > 0):
                    exponents[b * n + t] = lowest
                largest = max(largest, exponents[b * n + t])
            largest = largest if largest > lowest else 0
            self.exponents[t] += largest
            for b in range(B):
                bits = <uint64_t>max(exponents[b * n + t] - largest + 1023, 0) << 52
                memcpy(&power, &bits, sizeof(power))
                products[b * n + t] *= power

    cdef void descend(self, const double* tables) noexcept nogil:
        """Add the derivatives of the batch's weighted log-likelihood to `gradient`."""
        cdef Py_ssize_t size = self.tree.table_size, i, v
        cdef Node* node
        cdef double* gradient
        cdef bint known
        cdef Link link
        for i in range(self.n_live - 1, -1, -1):
            prefetch(&self.nodes[self.live[max(i - 2 * AHEAD, 0)]])
            v = self.live[max(i - AHEAD, 0)]
            self.fetch(v)
            prefetch(self.gradient_of(v))
            prefetch(self.gradient_of(v) + size - 1)
            v = self.live[i]
            node = &self.nodes[v]
            gradient = self.gradient_of(v)
            if not self.is_chained(v):
                known = self.has_known_parent(v)
                link = self.link_of(v, node.bottom, known)
                if node.only_child >= 0:
                    fill(gradient, size, 0)
                if known and self.batch.status[node.bottom] == COMPLETE:
                    self.tally(&link, node.bottom, node.table, gradient)
                else:
                    link.table, link.below = node.table, self.slot_of(&self.nodes[node.bottom])
                    link.above = (
                        &self.weights[0] if known
                        else self.slot_of(&self.nodes[self.tree.parent[v]]))
                    simd.descend_link(&link, gradient)
            if node.only_child >= 0:
                self.unchain(v, tables + v * size, gradient)

    cdef inline double* gradient_of(self, Py_ssize_t v) noexcept nogil:
        """Where the derivatives in a node's table go: a chained table lasts only for its batch."""
        cdef Py_ssize_t at = v * self.tree.table_size
        return &self.chained_gradient[at] if self.nodes[v].only_child >= 0 else &self.gradient[at]

    cdef inline void unchain(
        self, Py_ssize_t v, const double* table, const double* gradient
    ) noexcept nogil:
        """Apply the chain rule to a product of two tables."""
        cdef Py_ssize_t B = self.B, slice_size = (B + 1) * B, last = (self.S - 1) * slice_size
        cdef Py_ssize_t child = self.nodes[v].only_child, s, a, m, b
        cdef const double* lower = self.nodes[child].table
        cdef double* by_own = &self.gradient[v * self.tree.table_size + last]
        cdef double* by_lower = self.gradient_of(child)
        cdef double slope
        if self.nodes[child].only_child >= 0:
            fill(by_lower, self.tree.table_size, 0)
        for s in range(self.S):
            for a in range(B + 1):
                for b in range(B):
                    slope = gradient[s * slice_size + a * B + b]
                    for m in range(B):
                        by_own[a * B + m] += slope * lower[s * slice_size + m * B + b]
                        by_lower[s * slice_size + m * B + b] += slope * table[last + a * B + m]

    cdef void tally(
        self, const Link* link, Py_ssize_t v, const double* table, double* out
    ) noexcept nogil:
        """Add the counts of v's observed readings or, given its table, the derivatives in that."""
        cdef Py_ssize_t B = self.B, s, b, w, i, at
        cdef uint32_t values[MOST_ROWS * WORDS]
        cdef uint32_t in_slice[MOST_ROWS * WORDS]
        cdef double totals[MOST_ROWS * MOST_BATCHED]
        self.read(v, values)
        for s in range(self.S):
            for b in range(B if self.S > 1 else 0):
                for w in range(self.batch.n_words):
                    in_slice[b * WORDS + w] = values[b * WORDS + w] & self.slices[s * WORDS + w]
            simd.tally(
                link.rows, link.R, <uint8_t*>(&in_slice[0] if self.S > 1 else &values[0]), link.B,
                self.weights, link.n, totals)
            for i in range(link.R * B):
                at = s * (B + 1) * B + i
                out[at] += totals[i] / max(table[at], 1e-200) if table else totals[i]
