# The M-step for tables, and the emissions that follow from them.

@cython.final
cdef class TableFitter:
    """Workspace for one record. Days whose weight is at most `negligible` are left out."""

    cdef readonly Emitter emitter
    cdef Tree tree
    cdef double pseudocount, negligible
    cdef double[::1] log_tables

    def __cinit__(self, Record record, bint persistent, double pseudocount, double negligible):
        self.emitter = Emitter(record, persistent)
        self.tree, self.pseudocount, self.negligible = self.emitter.tree, pseudocount, negligible
        self.log_tables = np.empty(1)

    def fit(
        self,
        const int32_t[:, ::1] parent not None,
        const double[:, ::1] weights not None,
        const int32_t[:, ::1] old_parent=None,
        const double[:, :, :, :, ::1] old_table=None,
        bint keep_old=False,
    ):
        """Return the tables, counts, log emissions and log prior of each state.

        With gaps this is one step of EM, from the old tables wherever a link is unchanged.
        With `keep_old` the tables stay the old ones.
        """
        cdef Tree tree = self.tree
        cdef Py_ssize_t K = parent.shape[0], N = self.emitter.record.n_days, block, first, n, k
        cdef Py_ssize_t size = tree.M * tree.table_size
        shape = (K, tree.M, tree.S, tree.B + 1, tree.B)
        results = np.empty(shape), np.zeros(shape), np.empty((K, N)), np.empty(K)
        cdef double[:, :, :, :, ::1] table = results[0], counts = results[1]
        cdef double[:, ::1] log_emissions = results[2]
        cdef double[::1] log_prior = results[3]
        cdef bint has_old = old_table is not None and old_parent is not None
        tree.check(parent, table.shape)
        expect(weights.shape[0] == K and weights.shape[1] == N, "a day lacks its weight")
        expect(has_old or not keep_old, "there are no old tables to keep")
        if has_old:
            expect_shape("old_table", old_table.shape, shape)
            expect_shape("old_parent", old_parent.shape, shape[:2])
        cdef Py_ssize_t together = self.emitter.families.states_at_once(parent)
        if self.log_tables.shape[0] < min(together, K) * size:
            self.log_tables = np.empty(min(together, K) * size)
        with nogil:
            for block in range(round_up(K, together) // together):
                first = block * together
                n = min(together, K - first)
                tree.load(&parent[first, 0])
                self.emitter.families.count(
                    &weights[first, 0], n, self.negligible, &counts[first, 0, 0, 0, 0])
                for k in range(first, first + n):
                    if self.emitter.record.n_gaps:
                        self.count_gaps(
                            &weights[k, 0], &old_parent[k, 0] if has_old else NULL,
                            &old_table[k, 0, 0, 0, 0] if has_old else NULL,
                            &table[k, 0, 0, 0, 0], &counts[k, 0, 0, 0, 0])
                    if keep_old:
                        memcpy(
                            &table[k, 0, 0, 0, 0], &old_table[k, 0, 0, 0, 0], size * sizeof(double))
                    else:
                        estimate_tables(
                            tree, &counts[k, 0, 0, 0, 0], self.pseudocount, &table[k, 0, 0, 0, 0])
                    log_prior[k] = take_logs(
                        tree, &table[k, 0, 0, 0, 0], self.pseudocount,
                        &self.log_tables[(k - first) * size])
                self.emitter.emit(
                    n, &table[first, 0, 0, 0, 0], &self.log_tables[0], NULL, NULL,
                    &log_emissions[first, 0])
        return results

    cdef void count_gaps(
        self, const double* weights, const int32_t* old_parent, const double* old_tables,
        double* guess, double* counts,
    ) noexcept nogil:
        """Complete the counts of the observed readings with the gaps' expected values."""
        cdef Py_ssize_t B = self.tree.B, size = self.tree.table_size, v, own
        # A new link starts from the days when both its ends are observed, and has no zeros.
        estimate_tables(self.tree, counts, self.pseudocount or 0.1, guess)
        for v in range(self.tree.M):
            if old_parent and old_parent[v] == self.tree.parent[v]:
                memcpy(guess + v * size, old_tables + v * size, size * sizeof(double))
            # Days with a missing same-day parent are about to be shared among its values.
            for own in range(self.tree.S if self.tree.follows_station(v) else 0):
                fill(counts + v * size + (own * (B + 1) + B) * B, B, 0)
        self.emitter.messages.begin(guess, weights, self.negligible, NULL, NULL)
        self.emitter.messages.ascend()
        self.emitter.messages.descend(weights, counts)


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
        for k in range(K if N else 0):
            gains[k] = simd.weighted_gain(&weights[k, 0], &fresh[k, 0], &old[k, 0], N)
    return result
