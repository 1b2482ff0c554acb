# From counts to tables.

cdef void estimate_tables(
    Tree tree, const double* counts, double pseudocount, double* tables
) noexcept nogil:
    """Set one forest's most probable tables, given counts of the same shape."""
    cdef Py_ssize_t i, v
    for i in range(tree.M):
        v = tree.order[i]
        estimate_station(tree, v, counts + v * tree.table_size, pseudocount, tables)


cdef double take_logs(
    Tree tree, const double* tables, double pseudocount, double* logs
) noexcept nogil:
    """Set the logs of one forest's tables, and return their log prior."""
    cdef Py_ssize_t B = tree.B, n_slices = min(tree.S, B), v, own, i, at = 0
    cdef double total = 0
    for v in range(tree.M):
        for own in range(tree.S):
            for i in range((B + 1) * B):
                logs[at] = logs[at - B] if i >= B and tree.parent[v] < 0 else log(tables[at])
                total += logs[at] if own < n_slices and i < B * B else 0
                at += 1
    return pseudocount / (n_slices * B * B) * total if pseudocount else 0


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
