"""The structure step: count all pairs, turn counts into gains, keep the best forest."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int32_t, uint8_t, uint32_t
from libc.string cimport memcpy, memset

import numpy as np

from .common cimport expect, expect_shape, round_up, scratch
from .counts cimport TILE, OctetCounter, PairCounter, StateCounter, expect_weights
from .dispatch cimport STRIP, RowStrip, simd
from .spanning cimport Arborescence, maximum_spanning_forest

# Gains are integers, in units of 2**-26 nats per day of the state.
cdef float GAIN_SCALE = 1 << 26
# With no penalty, having no parent is a little worse than any edge, so that trees stay whole.
cdef int32_t RELUCTANT = -(1 << 16)

cdef enum:
    MAX_ROW_LINES = 16  # counted against one column line at a time: 64 kB of counts


@cython.final
cdef class StructureSearch:
    """Workspace that finds the best forest for given weights of the days.

    Parameters
    ----------
    lines : uint32 [line, day]
        Today's bit planes, then the context's, which are clear on days without context.
    has_context : uint8 [day]
    n_categories : int
    today, context : (int, bool)
        The number of variables on each side, and whether it has a plane of gaps.
    persistent : bool
        Whether a context variable is a station's pair (yesterday, today), coded B * own + value.
    penalty : float64 [M, M] or [1, 1], optional
        Nats taken off each edge's gain.
    """

    def __cinit__(
        self, lines, has_context, Py_ssize_t n_categories, tuple today, tuple context,
        bint persistent, const double[:, ::1] penalty,
    ):
        cdef Py_ssize_t B = n_categories, M = today[0], slices = B if persistent else 1
        self.counter = PairCounter(lines, has_context)
        expect(2 <= B <= 127 and M > 0 and context[0] >= 0, "a size is impossible")
        expect(not persistent or context[0] == M, "a persistent forest needs yesterdays")
        n_lines = describe_side(&self.today, M, B, 1, today[1], 0)
        n_lines = describe_side(&self.context, context[0], B * slices, slices, context[1], n_lines)
        expect(n_lines == self.counter.n_lines, "lines does not match the sides")
        self.persistent, self.penalised = persistent, penalty is not None
        self.penalty = penalty if self.penalised else np.zeros((1, 1))
        if self.penalty.shape[0] != 1 or self.penalty.shape[1] != 1:
            expect_shape("penalty", self.penalty.shape, (M, context[0] or M))
            expect_shape("penalty", self.penalty.shape, (M, M))
        self.root_gain = 0 if self.penalised else RELUCTANT

        cdef Py_ssize_t row_kinds = max(self.today.n_kinds, self.context.n_kinds)
        self.batch_size = max(MAX_ROW_LINES // (row_kinds - 1), 1)
        self.tile_size = row_kinds * self.today.n_kinds * TILE
        self.counts = scratch(self.batch_size * self.tile_size, np.uint32)
        self.row_margins, self.column_margins = np.empty((2, row_kinds * STRIP), np.uint32)
        self.keys = np.empty(round_up(M, STRIP), np.int32)
        self.gains = np.empty((2 * M if persistent else M, round_up(M, STRIP) + 16), np.int32)
        if persistent:
            self.arborescence = Arborescence(M)

    def best_parents(
        self,
        const double[:, ::1] weights not None,
        double pseudocount,
        const uint8_t[::1] stop not None,
    ):
        """Return parent[K, M] for weights[K, N]. Gives up soon after stop[0] is set."""
        cdef Py_ssize_t K = weights.shape[0], k
        expect(stop.shape[0] == 1 and 0 <= pseudocount <= 1e200, "bad stop flag or pseudocount")
        expect_weights(weights, self.counter.n_days)
        self.choose_counter(K)
        result = np.full((K, self.today.size), -1, np.int32)
        cdef int32_t[:, ::1] parent = result
        self.pseudocount = pseudocount
        with nogil:
            for k in range(K):
                if not stop[0]:
                    self.counter.take_up(&weights[0, 0], K, k)
                    self.search(&stop[0], &parent[k, 0])
        return result

    cdef int choose_counter(self, Py_ssize_t K) except -1:
        """Both give the same counts; the bounds are where one was measured to be faster."""
        narrow = self.today.n_strips == 1 and self.counter.n_lines <= 2
        kind = OctetCounter if narrow and K >= 4 and self.counter.n_days >= 1024 else StateCounter
        if type(self.counter) is not kind:
            self.counter = kind(self.counter.lines, self.counter.has_context)
        return 0

    cdef void search(self, const uint8_t* stop, int32_t* parent) noexcept nogil:
        cdef Py_ssize_t M = self.today.size, v, column, row, n_today, n_tiles
        cdef Tile tiles[MAX_ROW_LINES]
        cdef double weight = self.counter.total * self.counter.rounding.day_weight
        self.per_nat = 1 / max(weight + self.pseudocount, 1e-200)
        for v in range(self.keys.shape[0]):
            self.keys[v] = self.root_gain
        for column in range(self.today.n_strips):
            # Same-day pairs are symmetric, so the strips below the diagonal suffice.
            n_today = 0 if self.persistent else self.today.n_strips - column
            n_tiles = 0
            for row in range(-n_today, self.context.n_strips):
                if row < 0:
                    tiles[n_tiles] = tile_of(&self.today, self.today.n_strips + row)
                else:
                    tiles[n_tiles] = tile_of(&self.context, row)
                n_tiles += 1
                if n_tiles == self.batch_size or row == self.context.n_strips - 1:
                    if stop[0]:
                        return
                    self.count_tiles(tiles, n_tiles, column)
                    for v in range(n_tiles):
                        self.score_tile(tiles[v], column, &self.counts[v * self.tile_size], parent)
                    n_tiles = 0
        if self.persistent:
            self.arborescence.solve(self.gains, self.root_gain, parent)
        else:
            maximum_spanning_forest(
                &self.gains[0, 0], self.gains.shape[1], M, &self.keys[0], parent)

    cdef void count_tiles(
        self, const Tile* tiles, Py_ssize_t n_tiles, Py_ssize_t column
    ) noexcept nogil:
        cdef Py_ssize_t lines[MAX_ROW_LINES]
        cdef RowStrip strips[MAX_ROW_LINES]
        cdef Py_ssize_t kinds = self.today.n_kinds, i, a, b, n = 0
        for b in range(1, kinds):
            for i in range(n_tiles):
                for a in range(1, tiles[i].side.n_kinds):
                    lines[n] = line_of(tiles[i].side, a, tiles[i].strip)
                    strips[n].counts = &self.counts[i * self.tile_size + (a * kinds + b) * TILE]
                    strips[n].n_rows = tiles[i].n_rows
                    strips[n].diagonal = tiles[i].side == &self.today and tiles[i].strip == column
                    n += 1
                    if n == MAX_ROW_LINES or (i + 1 == n_tiles and a + 1 == tiles[i].side.n_kinds):
                        self.counter.count(lines, strips, n, line_of(&self.today, b, column))
                        n = 0

    cdef void score_tile(
        self, Tile tile, Py_ssize_t column, uint32_t* counts, int32_t* parent
    ) noexcept nogil:
        cdef bint same_day = tile.side == &self.today
        cdef uint32_t total = self.counter.total if same_day else self.counter.context_total
        cdef const uint32_t* margins = (
            &self.counter.margins[0, 0] if same_day else &self.counter.context_margins[0, 0])
        cdef float gains[TILE]
        cdef Py_ssize_t i
        margins_by_kind(tile.side, tile.strip, margins, total, &self.row_margins[0])
        margins_by_kind(&self.today, column, margins, total, &self.column_margins[0])
        complete_counts(
            counts, &self.row_margins[0], &self.column_margins[0], tile.side.n_kinds,
            self.today.n_kinds, tile.n_rows)
        tile_gains(
            tile.side, &self.today, counts, &self.row_margins[0], &self.column_margins[0],
            tile.n_rows, <float>(self.counter.rounding.day_weight * self.per_nat),
            <float>(self.pseudocount * self.per_nat), gains)
        if not same_day and total == 0:
            for i in range(TILE):
                gains[i] = <float>-INFINITY
        if self.penalised:
            self.penalise(tile, column, gains)
        self.file_gains(tile, column, gains, parent)

    cdef void penalise(self, Tile tile, Py_ssize_t column, float* gains) noexcept nogil:
        cdef Py_ssize_t spread = self.penalty.shape[0] > 1, i, j
        cdef const double* penalty
        for i in range(tile.n_rows):
            penalty = &self.penalty[(tile.strip * STRIP + i) * spread, column * STRIP * spread]
            for j in range(min(<Py_ssize_t>STRIP, self.today.size - column * STRIP)):
                gains[i * STRIP + j] -= <float>min(penalty[j * spread] * self.per_nat, 1e9)

    cdef void file_gains(
        self, Tile tile, Py_ssize_t column, const float* gains, int32_t* parent
    ) noexcept nogil:
        """Put gains in the matrix or, for context parents, keep each station's best."""
        cdef Py_ssize_t M = self.today.size, top = tile.strip * STRIP, left = column * STRIP, i, j
        cdef Py_ssize_t n_columns = min(<Py_ssize_t>STRIP, M - left)
        cdef float lowest = <float>(self.root_gain - 1), scaled
        cdef int32_t whole[TILE]
        for i in range(tile.n_rows * STRIP):
            scaled = gains[i] * GAIN_SCALE
            whole[i] = <int32_t>min(scaled if scaled > lowest else lowest, 8 * GAIN_SCALE)
        if tile.side == &self.context and not self.persistent:
            for i in range(tile.n_rows):
                simd.relax(
                    whole + i * STRIP, <int32_t>(M + top + i), n_columns, &self.keys[left],
                    parent + left)
            return
        for i in range(tile.n_rows):
            memcpy(&self.gains[top + i, left], whole + i * STRIP, STRIP * sizeof(int32_t))
        if not self.persistent:
            for j in range(n_columns):
                for i in range(j + 1 if top == left else 0, tile.n_rows):
                    self.gains[left + j, top + i] = whole[i * STRIP + j]


cdef inline Tile tile_of(const Side* side, Py_ssize_t strip) noexcept nogil:
    return Tile(side, strip, min(<Py_ssize_t>STRIP, side.size - strip * STRIP))


cdef Py_ssize_t describe_side(
    Side* side, Py_ssize_t size, Py_ssize_t n_codes, Py_ssize_t n_slices, bint has_gaps,
    Py_ssize_t first_line,
) except -1:
    """Fill in a side, and return the line after its last."""
    expect(size < INT32_MAX // 2, "there are too many variables")
    side.size, side.n_strips, side.first_line = size, round_up(size, STRIP) // STRIP, first_line
    side.n_codes, side.n_slices, side.n_kinds = n_codes, n_slices, n_codes + has_gaps
    return line_of(side, side.n_kinds, 0)


# From a tile of pair counts to the gain of each of its edges.
#
# With f(p) = p log p, and p the share of the state's weight, an edge's gain is
#     sum f(cells) - sum f(row sums) - sum f(column sums) + f(total).
# Summing the last two over slices of the rows makes the information conditional on the slice.

cdef void margins_by_kind(
    const Side* side, Py_ssize_t strip, const uint32_t* by_line, uint32_t total, uint32_t* out
) noexcept nogil:
    """Set out[kind, station]; code 0 has what the other kinds leave."""
    cdef Py_ssize_t kind, i
    for i in range(STRIP):
        out[i] = total
    for kind in range(1, side.n_kinds):
        for i in range(STRIP):
            out[kind * STRIP + i] = by_line[line_of(side, kind, strip) * STRIP + i]
            out[i] -= out[kind * STRIP + i]


cdef void complete_counts(
    uint32_t* counts,  # in and out: [row kind, column kind, row, column]; kinds 0 are filled in
    const uint32_t* row_margins,
    const uint32_t* column_margins,
    Py_ssize_t n_row_kinds,
    Py_ssize_t n_column_kinds,
    Py_ssize_t n_rows,
) noexcept nogil:
    cdef Py_ssize_t a, b, i, j
    cdef uint32_t* rest
    cdef uint32_t margin
    for a in range(1, n_row_kinds):
        rest = counts + a * n_column_kinds * TILE
        for i in range(n_rows):
            margin = row_margins[a * STRIP + i]
            for j in range(STRIP):
                rest[i * STRIP + j] = margin
        for b in range(1, n_column_kinds):
            for i in range(n_rows * STRIP):
                rest[i] -= rest[b * TILE + i]
    for b in range(n_column_kinds):
        rest = counts + b * TILE
        for i in range(n_rows):
            memcpy(rest + i * STRIP, column_margins + b * STRIP, STRIP * sizeof(uint32_t))
        for a in range(1, n_row_kinds):
            for i in range(n_rows * STRIP):
                rest[i] -= rest[a * n_column_kinds * TILE + i]


cdef void add_up(
    const uint32_t* first, Py_ssize_t n_terms, Py_ssize_t stride, Py_ssize_t n, uint32_t* out
) noexcept nogil:
    cdef Py_ssize_t term, i
    for term in range(n_terms):
        for i in range(n):
            out[i] += first[term * stride + i]


cdef void add_sum_term(
    const uint32_t* first, Py_ssize_t n_terms, Py_ssize_t stride, Py_ssize_t n,
    float scale, float prior, float sign, float* gains,
) noexcept nogil:
    """Add sign * f(the sum of n_terms arrays of counts) to n gains."""
    cdef uint32_t sums[TILE]
    memset(sums, 0, n * sizeof(uint32_t))
    add_up(first, n_terms, stride, n, sums)
    simd.add_xlogx(sums, n, scale, prior, sign, gains)


cdef void tile_gains(
    const Side* rows,
    const Side* columns,
    const uint32_t* counts,  # in: as complete_counts leaves it
    const uint32_t* row_margins,
    const uint32_t* column_margins,
    Py_ssize_t n_rows,
    float scale,  # the share of the state's weight that a count of 1 stands for
    float prior,  # the share that is imaginary
    float* gains,  # out: [row, column]; minus infinity for a pair with gaps and no day in common
) noexcept nogil:
    cdef Py_ssize_t A = rows.n_codes, B = columns.n_codes, S = rows.n_slices, per_slice = A // S
    cdef Py_ssize_t n = n_rows * STRIP, down = columns.n_kinds * TILE, a, b, s, i, j
    cdef float row_terms[STRIP]
    cdef float column_terms[STRIP]
    cdef uint32_t shared[TILE]
    memset(gains, 0, n * sizeof(float))
    memset(row_terms, 0, sizeof(row_terms))
    memset(column_terms, 0, sizeof(column_terms))
    for a in range(A):
        for b in range(B):
            simd.add_xlogx(counts + a * down + b * TILE, n, scale, prior / (A * B), 1, gains)

    # Where the other side has no gaps, a variable's sums are its margins, whatever the pair.
    if side_has_gaps(columns):
        for a in range(A):
            add_sum_term(counts + a * down, B, TILE, n, scale, prior / A, -1, gains)
        for s in range(S):
            memset(shared, 0, n * sizeof(uint32_t))
            for a in range(s * per_slice, (s + 1) * per_slice):
                add_up(counts + a * down, B, TILE, n, shared)
            simd.add_xlogx(shared, n, scale, prior / S, 1, gains)
    else:
        for a in range(A):
            simd.add_xlogx(row_margins + a * STRIP, STRIP, scale, prior / A, -1, row_terms)
        for s in range(S):
            add_sum_term(
                row_margins + s * per_slice * STRIP, per_slice, STRIP, STRIP,
                scale, prior / S, 1, row_terms)
    for b in range(B):
        if side_has_gaps(rows) or S > 1:
            for s in range(S):
                add_sum_term(
                    counts + s * per_slice * down + b * TILE, per_slice, down, n,
                    scale, prior / (S * B), -1, gains)
        else:
            simd.add_xlogx(column_margins + b * STRIP, STRIP, scale, prior / B, -1, column_terms)
    for i in range(n_rows):
        for j in range(STRIP):
            gains[i * STRIP + j] += row_terms[i] + column_terms[j]

    if side_has_gaps(rows) or side_has_gaps(columns):
        memset(shared, 0, n * sizeof(uint32_t))
        for a in range(A):
            add_up(counts + a * down, B, TILE, n, shared)
        for i in range(n):
            gains[i] = gains[i] if shared[i] else <float>-INFINITY
