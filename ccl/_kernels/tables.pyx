"""Fitting the tables of given forests.

Column c has sizes[c] <= B categories. A value beyond that has probability 0. As a parent or an own
yesterday it repeats the rows of value 0, so that its messages never outweigh the real ones, which
are scaled together with them.
"""

cimport cython
from libc.math cimport log
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from .common cimport checked_sizes, expect, expect_shape, fill, normalise, round_up
from .counts cimport PairCounter, bit_count
from .dispatch cimport STRIP, simd
from .emissions cimport Emitter, Reader, drop_missing_parents
from .panel cimport Tree
from .pairs cimport PairScan, Side, line_of, side_has_gaps


cdef void estimate_tables(
    Tree tree, const uint8_t* sizes, const double* counts, double pseudocount, double* tables
) noexcept nogil:
    """Set one forest's MAP tables, given counts of the same shape."""
    cdef Py_ssize_t i, v
    for i in range(tree.M):
        v = tree.order[i]
        estimate_station(tree, sizes, v, counts + v * tree.table_size, pseudocount, tables)


cdef double take_logs(
    Tree tree, const uint8_t* sizes, const double* tables, double pseudocount, double* logs
) noexcept nogil:
    """Set the logs of one forest's tables, and return their log prior.

    That is pseudocount times the sum over stations of the mean log of the cells that exist.
    """
    cdef Py_ssize_t B = tree.B, padded = min(tree.S, B) * B * B, v, own, a, b, at = 0
    cdef Py_ssize_t n_slices, n_rows, n_values, n_counted
    cdef double total = 0, weight
    cdef bint is_root
    for v in range(tree.M):
        is_root, n_values = tree.parent[v] < 0, sizes[v]
        n_slices, n_rows = min(tree.S, n_values), B if is_root else sizes[tree.parent[v]]
        weight = <double>padded / (n_slices * n_rows * n_values)
        for own in range(tree.S):
            for a in range(B + 1):
                n_counted = n_values if own < n_slices and a < n_rows else 0
                for b in range(B):
                    logs[at] = logs[at - B] if a and is_root else log(tables[at])
                    total += weight * logs[at] if b < n_counted else 0
                    at += 1
    return pseudocount / padded * total if pseudocount else 0


cdef void estimate_station(
    Tree tree, const uint8_t* sizes, Py_ssize_t v, const double* counts, double pseudocount,
    double* tables,
) noexcept nogil:
    cdef Py_ssize_t B = tree.B, slice_size = (B + 1) * B, own, i, a, b
    cdef Py_ssize_t last = (tree.S - 1) * slice_size, n_values = sizes[v]
    cdef Py_ssize_t n_rows = sizes[tree.parent[v]] if tree.parent[v] >= 0 else 0
    cdef double* table = tables + v * tree.table_size
    cdef double* pooled = table + last
    cdef const double* above
    memcpy(table, counts, tree.table_size * sizeof(double))
    for own in range(min(tree.S - 1, n_values)):
        for i in range(slice_size):
            pooled[i] += counts[own * slice_size + i]
        estimate_slice(table + own * slice_size, B, n_rows, n_values, pseudocount / n_values)
    repeat_first(table, slice_size, n_values, tree.S - 1)
    estimate_slice(pooled, B, n_rows, n_values, pseudocount)
    if tree.follows_station(v):
        # The margin that the forest implies. With no gaps it is the one just counted.
        above = tables + tree.parent[v] * tree.table_size + last + B * B
        fill(pooled + B * B, B, 0)
        for a in range(B):
            for b in range(B):
                pooled[B * B + b] += above[a] * pooled[a * B + b]
        normalise(pooled + B * B, B)


cdef void estimate_slice(
    double* rows, Py_ssize_t B, Py_ssize_t n_rows, Py_ssize_t n_values, double pseudocount
) noexcept nogil:
    """In place, counts[B + 1, B] become probabilities, and row B the margin over all days.

    `n_rows` is the parent's size, or 0 for a root.
    """
    cdef double* marginal = rows + B * B
    cdef Py_ssize_t a, b
    for a in range(B):
        for b in range(B):
            marginal[b] += rows[a * B + b]
    estimate_row(marginal, n_values, pseudocount / n_values)
    for a in range(n_rows):
        estimate_row(rows + a * B, n_values, pseudocount / (n_rows * n_values))
    if n_rows:
        repeat_first(rows, B, n_rows, B)
    else:
        for a in range(B):
            for b in range(B):
                rows[a * B + b] = marginal[b]


cdef inline void estimate_row(double* row, Py_ssize_t n, double prior) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(n):
        row[b] += prior
    if not normalise(row, n) > 0:
        fill(row, n, 1.0 / n)


cdef inline void repeat_first(
    double* rows, Py_ssize_t width, Py_ssize_t begin, Py_ssize_t end
) noexcept nogil:
    """Copy row 0 to the rows from `begin` to `end`."""
    cdef Py_ssize_t i
    for i in range(begin, end):
        memcpy(rows + i * width, rows, width * sizeof(double))


@cython.final
cdef class TableFitter:
    """The M-step for tables. Days whose weight is at most `negligible` are left out.

    `sizes` has each column's number of categories, which no code may reach; by default all have B.
    """

    cdef Reader reader
    cdef Tree tree
    cdef double pseudocount
    cdef public double negligible
    cdef double[::1] log_tables
    cdef uint8_t[::1] is_new, sizes

    def __cinit__(
        self, Reader reader not None, double pseudocount, double negligible,
        const uint8_t[::1] sizes=None,
    ):
        expect(reader.tree is not None, "the reader has no days")
        self.reader, self.tree = reader, reader.tree
        self.pseudocount, self.negligible = pseudocount, negligible
        self.sizes = checked_sizes(sizes, self.tree.C, self.tree.B)
        self.log_tables, self.is_new = np.empty(1), np.empty(self.tree.M, np.uint8)

    def fit(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, ::1] weights not None,
        const int32_t[:, ::1] old_parent=None,
        const double[:, :, :, :, ::1] old_table=None,
        bint keep_old=False,
        double[:, :, :, :, ::1] gap_counts=None,
        bint reuse=False,
    ):
        """Return the tables, counts, log emissions and log prior of each state.

        With gaps this is one step of EM, from the old tables wherever a link is unchanged.
        With `keep_old` the tables stay the old ones. `gap_counts` receives what the E-step adds to
        the observed counts or, with `reuse`, stands in for that step.
        """
        cdef Tree tree = self.tree
        cdef Py_ssize_t K = parent.shape[0], N = self.reader.n_days, block, first, n, k, v
        cdef Py_ssize_t size = tree.M * tree.table_size
        shape = (K, tree.M, tree.S, tree.B + 1, tree.B)
        results = np.empty(shape), np.zeros(shape), np.empty((K, N)), np.empty(K)
        cdef double[:, :, :, :, ::1] table = results[0], counts = results[1]
        cdef double[:, ::1] log_emissions = results[2]
        cdef double[::1] log_prior = results[3]
        cdef double* target
        cdef bint has_old = old_table is not None and old_parent is not None
        tree.check(parent, table.shape)
        expect(weights.shape[0] == K and weights.shape[1] == N, "a day lacks its weight")
        expect(has_old or not keep_old, "there are no old tables to keep")
        if has_old:
            expect_shape("old_table", old_table.shape, shape)
            expect_shape("old_parent", old_parent.shape, shape[:2])
        cdef bint has_gap_counts = gap_counts is not None
        expect(has_gap_counts or not reuse, "there are no gap counts to reuse")
        if has_gap_counts:
            expect(isinstance(self.reader, Emitter), "batches do not count their gaps apart")
            expect_shape("gap_counts", gap_counts.shape, shape)
        cdef Py_ssize_t together = self.reader.states_at_once(parent)
        if self.log_tables.shape[0] < min(together, K) * size:
            self.log_tables = np.empty(min(together, K) * size)
        with nogil:
            for block in range(round_up(K, together) // together):
                first = block * together
                n = min(together, K - first)
                tree.load(&parent[first, 0])
                for v in range(tree.M):  # States that go together may have had different links.
                    self.is_new[v] = (
                        n > 1 or not has_old or link_change(tree, &old_parent[first, 0], v) == NEW)
                self.reader.count_observed(
                    &weights[first, 0], n, self.negligible, &self.is_new[0],
                    &counts[first, 0, 0, 0, 0])
                for k in range(first, first + n):
                    if self.reader.has_gaps and not reuse:
                        self.initial_tables(
                            &counts[k, 0, 0, 0, 0], &old_parent[k, 0] if has_old else NULL,
                            &old_table[k, 0, 0, 0, 0] if has_old else NULL, &table[k, 0, 0, 0, 0])
                        target = &counts[k, 0, 0, 0, 0]
                        if has_gap_counts:
                            target = &gap_counts[k, 0, 0, 0, 0]
                            fill(target, size, 0)
                        self.reader.complete_counts(
                            &weights[k, 0], self.negligible, &table[k, 0, 0, 0, 0], target)
                    if self.reader.has_gaps and has_gap_counts:
                        target = &counts[k, 0, 0, 0, 0]
                        drop_missing_parents(tree, target)
                        for v in range(size):
                            target[v] += (&gap_counts[k, 0, 0, 0, 0])[v]
                    if keep_old:
                        memcpy(
                            &table[k, 0, 0, 0, 0], &old_table[k, 0, 0, 0, 0], size * sizeof(double))
                    else:
                        estimate_tables(
                            tree, &self.sizes[0], &counts[k, 0, 0, 0, 0], self.pseudocount,
                            &table[k, 0, 0, 0, 0])
                    log_prior[k] = take_logs(
                        tree, &self.sizes[0], &table[k, 0, 0, 0, 0], self.pseudocount,
                        &self.log_tables[(k - first) * size])
                self.reader.emit(
                    n, &table[first, 0, 0, 0, 0], &self.log_tables[0], &log_emissions[first, 0])
        return results

    cdef void initial_tables(
        self, const double* counts, const int32_t* old_parent, const double* old_tables,
        double* initial,
    ) noexcept nogil:
        """Set the tables for the E-step over the gaps."""
        cdef Py_ssize_t B = self.tree.B, size = self.tree.table_size, v, a, b
        cdef const uint8_t* sizes = &self.sizes[0]
        cdef const double* reverse
        cdef double* table
        # A new link starts from the days when both its ends are observed, and has no zeros.
        estimate_tables(self.tree, sizes, counts, self.pseudocount or 0.1, initial)
        if not old_parent:
            return
        for v in range(self.tree.M):
            table = initial + v * size
            if link_change(self.tree, old_parent, v) == SAME:
                memcpy(table, old_tables + v * size, size * sizeof(double))
            elif link_change(self.tree, old_parent, v) == REVERSED:  # by Bayes' rule
                reverse = old_tables + self.tree.parent[v] * size
                for a in range(sizes[self.tree.parent[v]]):
                    for b in range(B):
                        table[a * B + b] = old_tables[v * size + B * B + b] * reverse[b * B + a]
                    estimate_row(table + a * B, sizes[v], 1e-12)
                repeat_first(table, B, sizes[self.tree.parent[v]], B)


cdef enum LinkChange:
    NEW
    SAME
    REVERSED


cdef inline LinkChange link_change(Tree tree, const int32_t* old, Py_ssize_t v) noexcept nogil:
    """How v's link is related to the old parents."""
    if old[v] == tree.parent[v]:
        return SAME
    if tree.S == 1 and tree.follows_station(v) and old[tree.parent[v]] == v:
        return REVERSED
    return NEW


def weighted_gains(
    const double[:, ::1] weights not None,
    const double[:, ::1] fresh not None,
    const double[:, ::1] old not None,
):
    """Return each state's sum of weights * (fresh - old). A day of no weight may be impossible."""
    cdef Py_ssize_t K = weights.shape[0], N = weights.shape[1], k
    expect_shape("fresh", fresh.shape, (K, N))
    expect_shape("old", old.shape, (K, N))
    result = np.zeros(K)
    cdef double[::1] gains = result
    with nogil:
        for k in range(K):
            if N:
                gains[k] = simd.weighted_gain(&weights[k, 0], &fresh[k, 0], &old[k, 0], N)
    return result


# One tree of complete, unweighted rows. Its counts are whole numbers that the bit planes give
# exactly, and they give the likelihood, so the rows are never laid out or read again.

def fit_plain_tree(PairScan search not None, double pseudocount, stop):
    """Return the parent, table, counts, log-likelihood and log prior, as a stack of one."""
    cdef Side* side = &search.today
    cdef Py_ssize_t M = side.size, B = side.n_codes, N = search.counter.n_days, u, v, a, b
    expect(search.context.size == 0 and not side_has_gaps(side), "there are gaps or a context")
    parents = (<object>search).best_parents(np.ones((1, N)), pseudocount, stop)
    cdef PairCounter counter = search.counter
    cdef uint32_t unit = counter.rounding.unit
    arrays = np.zeros((3, 1, M, 1, B + 1, B))
    cdef const int32_t[:, ::1] parent = parents
    cdef double[:, :, :, :, :, ::1] out = arrays  # tables, counts and log tables
    cdef double[:, ::1] totals = np.zeros((M, B))
    cdef double* counts
    cdef const uint8_t* sizes = &search.sizes[0]
    cdef double log_prior
    cdef Tree tree = Tree(M, M, B, 1)
    with nogil:
        for v in range(M):
            totals[v, 0] = N
            for b in range(1, B):
                totals[v, b] = counter.margins[line_of(side, b, v // STRIP), v % STRIP] // unit
                totals[v, 0] -= totals[v, b]
        for v in range(M):
            u, counts = parent[0, v], &out[1, 0, v, 0, 0, 0]
            memcpy(counts + (B * B if u < 0 else 0), &totals[v, 0], B * sizeof(double))
            if u < 0:
                continue
            for a in range(1, B):
                counts[a * B] = totals[u, a]
                for b in range(1, B):
                    counts[a * B + b] = rows_in_common(counter, side, u, a, v, b)
                    counts[a * B] -= counts[a * B + b]
                for b in range(B):
                    counts[b] -= counts[a * B + b]
        tree.load(&parent[0, 0])
        estimate_tables(tree, sizes, &out[1, 0, 0, 0, 0, 0], pseudocount, &out[0, 0, 0, 0, 0, 0])
        log_prior = take_logs(
            tree, sizes, &out[0, 0, 0, 0, 0, 0], pseudocount, &out[2, 0, 0, 0, 0, 0])
    seen = arrays[1] > 0
    return parents, arrays[0], arrays[1], (arrays[1][seen] * arrays[2][seen]).sum(), log_prior


cdef Py_ssize_t rows_in_common(
    PairCounter counter, const Side* side, Py_ssize_t u, Py_ssize_t a, Py_ssize_t v, Py_ssize_t b
) noexcept nogil:
    """Count the rows in which u is a and v is b."""
    cdef const uint32_t* first = &counter.bits[line_of(side, a, u // STRIP), u % STRIP]
    cdef const uint32_t* second = &counter.bits[line_of(side, b, v // STRIP), v % STRIP]
    cdef Py_ssize_t block, total = 0
    for block in range(counter.n_blocks):
        total += bit_count(first[block * STRIP] & second[block * STRIP])
    return total
