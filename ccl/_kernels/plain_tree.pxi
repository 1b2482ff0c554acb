# One tree of complete, unweighted rows. Its counts are whole numbers that the bit planes give
# exactly, and they give the likelihood, so the rows are never laid out or read again.

def fit_plain_tree(StructureSearch search not None, double pseudocount, stop):
    """Return the parent, table, counts, log-likelihood and log prior, as a stack of one."""
    cdef Side* side = &search.today
    cdef Py_ssize_t M = side.size, B = side.n_codes, N = search.counter.n_days, u, v, a, b
    expect(search.context.size == 0 and not side_has_gaps(side), "there are gaps or a context")
    parents = search.best_parents(np.ones((1, N)), pseudocount, stop)
    cdef StateCounter counter = search.counter
    cdef uint32_t unit = counter.rounding.unit
    expect(unit > 0, "the search was stopped")
    arrays = np.zeros((3, 1, M, 1, B + 1, B))
    cdef const int32_t[:, ::1] parent = parents
    cdef double[:, :, :, :, :, ::1] out = arrays  # tables, counts and log tables
    cdef double[:, ::1] totals = np.zeros((M, B))
    cdef double* counts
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
            for a in range(1, B if u >= 0 else 0):
                counts[a * B] = totals[u, a]
                for b in range(1, B):
                    counts[a * B + b] = rows_in_common(counter, side, u, a, v, b)
                    counts[a * B] -= counts[a * B + b]
                for b in range(B):
                    counts[b] -= counts[a * B + b]
        tree.load(&parent[0, 0])
        estimate_tables(tree, &out[1, 0, 0, 0, 0, 0], pseudocount, &out[0, 0, 0, 0, 0, 0])
        log_prior = take_logs(tree, &out[0, 0, 0, 0, 0, 0], pseudocount, &out[2, 0, 0, 0, 0, 0])
    seen = arrays[1] > 0
    return parents, arrays[0], arrays[1], (arrays[1][seen] * arrays[2][seen]).sum(), log_prior


cdef Py_ssize_t rows_in_common(
    StateCounter counter, const Side* side, Py_ssize_t u, Py_ssize_t a, Py_ssize_t v, Py_ssize_t b
) noexcept nogil:
    """Count the rows in which u is a and v is b."""
    cdef const uint32_t* first = &counter.bits[line_of(side, a, u // STRIP), u % STRIP]
    cdef const uint32_t* second = &counter.bits[line_of(side, b, v // STRIP), v % STRIP]
    cdef Py_ssize_t block, total = 0
    for block in range(counter.n_blocks):
        total += bit_count(first[block * STRIP] & second[block * STRIP])
    return total
