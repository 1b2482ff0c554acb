# From a tile of pair counts to the gain of each of its edges.
#
# With f(p) = p log p, and p the share of the state's weight, an edge's gain is
#     sum f(cells) - sum f(row sums) - sum f(column sums) + f(total).
# Summing the last two over slices of the rows makes the information conditional on the slice.

# The variables on one side of a tile. They have a bit plane for each code but 0, then one for
# gaps if there are any, and each plane has a line per strip of 32 variables.
cdef struct Side:
    Py_ssize_t size, n_strips, first_line
    Py_ssize_t n_codes, n_slices
    Py_ssize_t n_kinds  # codes, and the gap if there is one


cdef inline Py_ssize_t line_of(const Side* side, Py_ssize_t kind, Py_ssize_t strip) noexcept nogil:
    return side.first_line + (kind - 1) * side.n_strips + strip


cdef inline bint side_has_gaps(const Side* side) noexcept nogil:
    return side.n_kinds > side.n_codes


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
