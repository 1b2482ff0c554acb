"""The gain of every edge, a tile of 32 x 32 pairs at a time."""

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, uint8_t, uint32_t
from libc.string cimport memcpy, memset

import numpy as np

from .common cimport checked_sizes, expect, round_up, scratch, share_of
from .counts cimport TILE, PairCounter
from .dispatch cimport STRIP, RowStrip, simd

cdef enum:
    MAX_ROW_LINES = 16  # counted against one column line at a time: 64 kB of counts
    ALL = -1  # in place of a code: the sum over all of them


# A cell of a pair's table, or a sum of cells: the row's own yesterday and value, and the column's.
cdef struct Cell:
    Py_ssize_t own, row, column


cdef class PairScan:
    """Workspace that visits all pairs. A subclass says what becomes of their gains.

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
    sizes : uint8 [variable] or None
        The number of categories of today's variables, then of the context's. None if all have B.
    """

    def __cinit__(
        self, lines, has_context, Py_ssize_t n_categories, tuple today, tuple context,
        bint persistent, const uint8_t[::1] sizes, *_rest,
    ):
        cdef Py_ssize_t B = n_categories, M = today[0], slices = B if persistent else 1
        self.counter = PairCounter(lines, has_context)
        expect(2 <= B <= 127 and M > 0 and context[0] >= 0, "a size is impossible")
        expect(not persistent or context[0] == M, "a persistent forest needs yesterdays")
        n_lines = describe_side(&self.today, M, B, 1, today[1], 0)
        n_lines = describe_side(&self.context, context[0], B * slices, slices, context[1], n_lines)
        expect(n_lines == self.counter.n_lines, "lines does not match the sides")
        self.persistent = persistent
        self.sizes = checked_sizes(sizes, M + self.context.size, B)
        if sizes is not None:  # A tile reads a whole strip of them.
            self.sizes = np.append(self.sizes, np.full(STRIP, B, np.uint8))
            self.today.sizes, self.context.sizes = &self.sizes[0], &self.sizes[M]

        cdef Py_ssize_t row_kinds = max(self.today.n_kinds, self.context.n_kinds)
        self.batch_size = max(MAX_ROW_LINES // (row_kinds - 1), 1)
        self.tile_size = row_kinds * self.today.n_kinds * TILE
        self.counts = scratch(self.batch_size * self.tile_size, np.uint32)
        self.row_margins, self.column_margins = np.empty((2, row_kinds * STRIP), np.uint32)

    cdef void set_weights(self, const double* weights, double pseudocount) noexcept nogil:
        self.counter.set_weights(weights)
        cdef double weight = self.counter.total * self.counter.rounding.day_weight
        self.pseudocount, self.inverse_weight = pseudocount, 1 / max(weight + pseudocount, 1e-200)

    cdef void scan(self, Py_ssize_t column, const uint8_t* stop) noexcept nogil:
        """Store the gains of all edges into one strip of stations."""
        cdef Tile tiles[MAX_ROW_LINES]
        # Same-day pairs are symmetric, so the strips below the diagonal suffice.
        cdef Py_ssize_t n_today = 0 if self.persistent else self.today.n_strips - column
        cdef Py_ssize_t row, i, n_tiles = 0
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
                for i in range(n_tiles):
                    self.score_tile(tiles[i], column, &self.counts[i * self.tile_size])
                n_tiles = 0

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
                    n += 1
                    if n == MAX_ROW_LINES or (i + 1 == n_tiles and a + 1 == tiles[i].side.n_kinds):
                        self.counter.count(lines, strips, n, line_of(&self.today, b, column))
                        n = 0

    cdef void score_tile(self, Tile tile, Py_ssize_t column, uint32_t* counts) noexcept nogil:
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
        cdef Shares shares = Shares(
            <float>(self.counter.rounding.day_weight * self.inverse_weight),
            <float>(self.pseudocount * self.inverse_weight), self.today.n_codes, NULL, NULL)
        if self.today.sizes:
            shares.row_sizes = tile.side.sizes + tile.strip * STRIP
            shares.column_sizes = self.today.sizes + column * STRIP
        tile_gains(
            tile.side, &self.today, counts, &self.row_margins[0], &self.column_margins[0],
            tile.n_rows, &shares, gains)
        if not same_day and total == 0:
            for i in range(TILE):
                gains[i] = <float>-INFINITY
        if self.penalised:
            self.penalise(tile, column, gains)
        self.store_gains(tile, column, gains)

    cdef void penalise(self, Tile tile, Py_ssize_t column, float* gains) noexcept nogil:
        cdef Py_ssize_t spread = self.penalty.shape[0] > 1, left = column * STRIP, i, j
        cdef Py_ssize_t top = tile.strip * STRIP + self.context_row * (tile.side == &self.context)
        cdef const double* penalty
        for i in range(tile.n_rows):
            penalty = &self.penalty[(top + i) * spread, (left - self.origin) * spread]
            for j in range(min(<Py_ssize_t>STRIP, self.today.size - left)):
                gains[i * STRIP + j] -= <float>min(penalty[j * spread] * self.inverse_weight, 1e9)

    cdef void store_gains(self, Tile tile, Py_ssize_t column, const float* gains) noexcept nogil:
        """Take gains[row, STRIP], in nats per day of the state."""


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
    """Set out[kind, station]; code 0 has the total minus the other kinds."""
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


cdef inline void add_term(
    const Shares* shares, Cell cell, const uint32_t* counts, Py_ssize_t height, Py_ssize_t width,
    float sign, float* gains,
) noexcept nogil:
    """Add sign * f(counts[row, column] + the cell's prior) to gains[row, column]."""
    cdef Py_ssize_t B = shares.B, n_cells
    if shares.row_sizes:
        add_sized_term(shares, cell, counts, height, width, sign, gains)
        return
    n_cells = (
        (1 if cell.own < 0 else B) * (1 if cell.row < 0 else B) * (1 if cell.column < 0 else B))
    simd.add_xlogx(counts, height * width, shares.scale, shares.prior / n_cells, sign, gains)


cdef void add_sized_term(
    const Shares* shares, Cell cell, const uint32_t* counts, Py_ssize_t height, Py_ssize_t width,
    float sign, float* gains,
) noexcept nogil:
    """The same where each pair spreads the prior over the cells that it has."""
    cdef float scales[STRIP]
    cdef float priors[STRIP]
    cdef float share
    cdef Py_ssize_t i, j
    for j in range(width):
        scales[j] = shares.scale
        priors[j] = shares.prior * share_of(cell.column, shares.column_sizes[j])
    for i in range(height):
        share = share_of(cell.own, shares.row_sizes[i]) * share_of(cell.row, shares.row_sizes[i])
        if share:
            simd.add_xlogx_each(
                counts + i * width, width, scales, priors, share, sign, gains + i * width)


cdef void tile_gains(
    const Side* rows,
    const Side* columns,
    const uint32_t* counts,  # in: as complete_counts leaves it
    const uint32_t* row_margins,
    const uint32_t* column_margins,
    Py_ssize_t n_rows,
    const Shares* shares,
    float* gains,  # out: [row, column]; minus infinity for a pair with gaps and no day in common
) noexcept nogil:
    cdef Py_ssize_t A = rows.n_codes, B = columns.n_codes, S = rows.n_slices
    cdef Py_ssize_t n = n_rows * STRIP, down = columns.n_kinds * TILE, a, b, s, i, j
    cdef Py_ssize_t own = 0 if S > 1 else ALL  # of slice 0; row code a is in slice a // B
    cdef float row_terms[STRIP]
    cdef float column_terms[STRIP]
    cdef uint32_t sums[TILE]
    cdef uint32_t shared[TILE]
    memset(gains, 0, n * sizeof(float))
    memset(row_terms, 0, sizeof(row_terms))
    memset(column_terms, 0, sizeof(column_terms))
    for a in range(A):
        for b in range(B):
            add_term(
                shares, Cell(own + a // B, a % B, b), counts + a * down + b * TILE, n_rows, STRIP,
                1, gains)

    # Where the other side has no gaps, a variable's sums are its margins, whatever the pair.
    if side_has_gaps(columns):
        for a in range(A):
            add_up(counts + a * down, B, TILE, n, sums, True)
            add_term(shares, Cell(own + a // B, a % B, ALL), sums, n_rows, STRIP, -1, gains)
        for s in range(S):
            for a in range(s * B, (s + 1) * B):
                add_up(counts + a * down, B, TILE, n, shared, a == s * B)
            add_term(shares, Cell(own + s, ALL, ALL), shared, n_rows, STRIP, 1, gains)
    else:
        for a in range(A):
            add_term(
                shares, Cell(own + a // B, a % B, ALL), row_margins + a * STRIP, STRIP, 1, -1,
                row_terms)
        for s in range(S):
            add_up(row_margins + s * B * STRIP, B, STRIP, STRIP, sums, True)
            add_term(shares, Cell(own + s, ALL, ALL), sums, STRIP, 1, 1, row_terms)
    for b in range(B):
        if side_has_gaps(rows) or S > 1:
            for s in range(S):
                add_up(counts + s * B * down + b * TILE, B, down, n, sums, True)
                add_term(shares, Cell(own + s, ALL, b), sums, n_rows, STRIP, -1, gains)
        else:
            add_term(
                shares, Cell(ALL, ALL, b), column_margins + b * STRIP, 1, STRIP, -1, column_terms)
    for i in range(n_rows):
        for j in range(STRIP):
            gains[i * STRIP + j] += row_terms[i] + column_terms[j]

    if side_has_gaps(rows) or side_has_gaps(columns):
        for a in range(A):
            add_up(counts + a * down, B, TILE, n, shared, a == 0)
        for i in range(n):
            gains[i] = gains[i] if shared[i] else <float>-INFINITY
