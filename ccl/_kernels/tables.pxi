# From counts to tables.

def estimate_tables(
    const int32_t[:, ::1] parent not None,
    const double[:, :, :, :, ::1] counts not None,
    Py_ssize_t n_columns,
    double pseudocount,
):
    """Return the most probable tables given counts of the same shape."""
    cdef Tree tree = Tree(counts.shape[1], n_columns, counts.shape[4], counts.shape[2])
    tree.check(parent, counts.shape)
    result = np.empty((parent.shape[0], tree.M, tree.S, tree.B + 1, tree.B))
    cdef double[:, :, :, :, ::1] table = result
    cdef Py_ssize_t k, i
    with nogil:
        for k in range(parent.shape[0]):
            tree.load(&parent[k, 0])
            for i in range(tree.M):
                estimate_station(
                    tree, tree.order[i], &counts[k, tree.order[i], 0, 0, 0], pseudocount,
                    &table[k, 0, 0, 0, 0])
    return result


cdef void estimate_station(
    Tree tree, Py_ssize_t v, const double* counts, double pseudocount, double* tables
) noexcept nogil:
    cdef Py_ssize_t B = tree.B, slice_size = (B + 1) * B, own, i, a, b
    cdef Py_ssize_t last = (tree.S - 1) * slice_size
    cdef double* table = tables + v * tree.table_size
    cdef double* pooled = table + last
    cdef const double* above
    memcpy(table, counts, tree.table_size * sizeof(double))
    for own in range(tree.S - 1):
        for i in range(slice_size):
            pooled[i] += counts[own * slice_size + i]
        estimate_slice(table + own * slice_size, B, tree.parent[v] >= 0, pseudocount / B)
    estimate_slice(pooled, B, tree.parent[v] >= 0, pseudocount)
    if tree.follows_station(v):
        # The margin that the forest implies. With no gaps it is the one just counted.
        above = tables + tree.parent[v] * tree.table_size + last + B * B
        fill(pooled + B * B, B, 0)
        for a in range(B):
            for b in range(B):
                pooled[B * B + b] += above[a] * pooled[a * B + b]
        normalise(pooled + B * B, B)


cdef void estimate_slice(
    double* rows, Py_ssize_t B, bint linked, double pseudocount
) noexcept nogil:
    """In place, counts[B + 1, B] become probabilities, and row B the margin over all days."""
    cdef double* marginal = rows + B * B
    cdef Py_ssize_t a, b
    for a in range(B):
        for b in range(B):
            marginal[b] += rows[a * B + b]
    estimate_row(marginal, B, pseudocount / B)
    for a in range(B):
        if linked:
            estimate_row(rows + a * B, B, pseudocount / (B * B))
        else:
            for b in range(B):
                rows[a * B + b] = marginal[b]


cdef inline void estimate_row(double* row, Py_ssize_t B, double prior) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(B):
        row[b] += prior
    if not normalise(row, B) > 0:
        fill(row, B, 1.0 / B)
