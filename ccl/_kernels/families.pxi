# Sums over stations by table lookup: log emissions, and the exact counts behind the tables.
#
# A station's family is the station with its parents. The values of a few consecutive families
# on one day form a number below 256, so one lookup serves them all. When all states share a
# forest, they share those numbers too, and a cell holds one value for each state.

cdef enum:
    GROUP_CELLS = 256
    BUNDLE_CELLS = 65535  # indices have 16 bits
    MAX_DIGITS = 8


cdef struct Group:
    int32_t first, last  # stations first to last - 1
    int32_t base, size  # its cells within its bundle


@cython.final
cdef class FamilyIndex:
    cdef Record record
    cdef Tree tree
    cdef int32_t[::1] indexed  # the parents that the index was made for
    cdef Py_ssize_t n_bundles, n_pages, bundle_cells, width
    cdef int32_t[:, ::1] groups  # [group]: a Group; every bundle has BUNDLE, some perhaps empty
    cdef uint16_t[::1] index  # [bundle, page, BUNDLE, PAGE]
    cdef double[::1] cells, by_day
    cdef int32_t[::1] days

    def __cinit__(self, Record record not None, Tree tree not None):
        expect(
            (record.n_stations, record.n_columns, record.n_categories) == (tree.M, tree.C, tree.B),
            "the record and the forest differ in size")
        cdef Py_ssize_t radix = np.max(record.radix), today = np.max(record.radix[:tree.M])
        cdef Py_ssize_t largest = today * today * radix if tree.S > 1 else today * radix
        expect(largest + BUNDLE <= BUNDLE_CELLS, "there are too many categories")
        cdef Py_ssize_t per_group = 1, size = largest
        while size * largest <= GROUP_CELLS:
            per_group, size = per_group + 1, size * largest
        largest = max(largest, <Py_ssize_t>GROUP_CELLS)
        cdef Py_ssize_t per_bundle = min(<Py_ssize_t>BUNDLE, (BUNDLE_CELLS - BUNDLE) // largest)
        cdef Py_ssize_t most_bundles = tree.M // (per_group * per_bundle) + 1
        self.record, self.tree = record, tree
        self.n_pages = round_up(record.n_days, PAGE) // PAGE
        self.bundle_cells = per_bundle * largest + BUNDLE
        self.indexed = np.full(tree.M, -2, np.int32)
        self.groups = np.empty((most_bundles * BUNDLE, 4), np.int32)
        self.index = scratch(most_bundles * self.n_pages * BUNDLE * PAGE, np.uint16)
        self.days = scratch(record.n_days + 1, np.int32)

    cdef Py_ssize_t states_at_once(self, const int32_t[:, ::1] parent) except -1:
        """Return 1, or K if all states share a forest, and make room for so many."""
        cdef Py_ssize_t K = parent.shape[0], M = parent.shape[1]
        cdef bint shared = K > 1 and not memcmp(
            &parent[0, 0], &parent[1, 0], (K - 1) * M * sizeof(int32_t))
        cdef Py_ssize_t width = round_up(K, 4) if shared else 1
        if width != self.width:
            self.cells = scratch(self.bundle_cells * width, np.float64)
            self.by_day = scratch(self.record.n_days * width, np.float64)
            self.width = width
        return K if shared else 1

    cdef inline Group* group(self, Py_ssize_t bundle, Py_ssize_t g) noexcept nogil:
        return <Group*>&self.groups[bundle * BUNDLE + g, 0]

    cdef inline uint16_t* index_of(self, Py_ssize_t bundle) noexcept nogil:
        return &self.index[bundle * self.n_pages * BUNDLE * PAGE]

    cdef inline Py_ssize_t n_cells(self, Py_ssize_t v) noexcept nogil:
        cdef Py_ssize_t parent = self.tree.parent[v], n = self.record.radix[v]
        if parent >= 0:
            n *= self.record.radix[parent]
        return n * self.record.radix[self.tree.M + v] if self.tree.S > 1 else n

    cdef inline Py_ssize_t entry(self, Py_ssize_t v, int cell, bint whole) noexcept nogil:
        """Where a family's cell lies in the station's table.

        It is -1 if the station is missing or, with `whole`, its same-day parent.
        """
        cdef int B = <int>self.tree.B, parent = self.tree.parent[v], a = B
        cdef int b = cell % self.record.radix[v]
        cell //= self.record.radix[v]
        if parent >= 0:
            a = cell % self.record.radix[parent]
            cell //= self.record.radix[parent]
        if b == B or (whole and a == B and self.tree.follows_station(v)):
            return -1
        return v * self.tree.table_size + (cell * (B + 1) + a) * B + b

    cdef void update(self) noexcept nogil:
        """Group the families of the tree's forest, and number each day."""
        cdef Py_ssize_t M = self.tree.M, v = 0, g, base
        cdef Group* group
        if not memcmp(&self.indexed[0], &self.tree.parent[0], M * sizeof(int32_t)):
            return
        memcpy(&self.indexed[0], &self.tree.parent[0], M * sizeof(int32_t))
        self.n_bundles = 0
        while v < M:
            base = 0
            for g in range(BUNDLE):
                group = self.group(self.n_bundles, g)
                group.first, group.base, group.size = <int32_t>v, <int32_t>base, 1
                while (
                    v < M
                    and (group.size == 1 or group.size * self.n_cells(v) <= GROUP_CELLS)
                    and base + group.size * self.n_cells(v) + BUNDLE - g <= BUNDLE_CELLS
                ):
                    group.size *= <int32_t>self.n_cells(v)
                    v += 1
                group.last = <int32_t>v
                base += group.size
                self.number_days(group, self.index_of(self.n_bundles) + g * PAGE)
            self.n_bundles += 1

    cdef void number_days(self, const Group* group, uint16_t* index) noexcept nogil:
        cdef const uint8_t* columns[MAX_DIGITS]
        cdef uint16_t radices[MAX_DIGITS]
        cdef Py_ssize_t members[3]
        cdef Py_ssize_t v, i, n = 0
        for v in range(group.last - 1, group.first - 1, -1):
            members[0] = self.tree.M + v if self.tree.S > 1 else -1
            members[1], members[2] = self.tree.parent[v], v
            for i in range(3):
                if members[i] >= 0:
                    columns[n] = self.record.column(members[i])
                    radices[n] = self.record.radix[members[i]]
                    n += 1
        simd.number_days(columns, radices, n, <uint16_t>group.base, self.n_pages, index)

    cdef void sum_logs(self, const double* log_tables, Py_ssize_t K, double* out) noexcept nogil:
        """Set out[K, N] to the sum of the log tables of the families that have no gap."""
        cdef Py_ssize_t N = self.record.n_days, W = self.width, bundle, g, k, t
        cdef double* totals = &self.by_day[0] if W > 1 else out
        self.update()
        fill(totals, N * W, 0)
        for bundle in range(self.n_bundles):
            for g in range(BUNDLE):
                self.tabulate(self.group(bundle, g), log_tables, K)
            simd.gather(self.index_of(bundle), &self.cells[0], N, W, totals)
        if W > 1:
            for t in range(N):
                for k in range(K):
                    out[k * N + t] = totals[t * W + k]

    cdef void tabulate(
        self, const Group* group, const double* log_tables, Py_ssize_t K
    ) noexcept nogil:
        """Set a group's cells to every sum of one entry from each of its families."""
        cdef Py_ssize_t W = self.width, per_state = self.tree.M * self.tree.table_size
        cdef Py_ssize_t n = 1, v, cell, entry, i, k
        cdef double* cells = &self.cells[group.base * W]
        cdef double term
        fill(cells, W, 0)
        for v in range(group.first, group.last):
            for cell in range(self.n_cells(v) - 1, -1, -1):
                entry = self.entry(v, <int>cell, True)
                for k in range(W):
                    term = log_tables[k * per_state + entry] if entry >= 0 and k < K else 0
                    for i in range(n):
                        cells[(cell * n + i) * W + k] = cells[i * W + k] + term
            n *= self.n_cells(v)

    cdef void count(
        self, const double* weights, Py_ssize_t K, double negligible, double* counts
    ) noexcept nogil:
        """Add weights[K, N] to the counts of the observed stations' table entries."""
        cdef Py_ssize_t N = self.record.n_days, W = self.width, bundle, g, k, t, n_days = 0
        cdef double* by_day = &self.by_day[0]
        cdef Group* last
        self.update()
        for t in range(N):
            for k in range(W):
                by_day[t * W + k] = weights[k * N + t] if k < K else 0
                by_day[t * W + k] *= by_day[t * W + k] > negligible
            self.days[n_days] = <int32_t>t
            n_days += (W > 1) | (by_day[t * W] > 0)
        for bundle in range(self.n_bundles):
            last = self.group(bundle, BUNDLE - 1)
            fill(&self.cells[0], (last.base + last.size) * W, 0)
            simd.scatter(self.index_of(bundle), by_day, &self.days[0], n_days, W, &self.cells[0])
            for g in range(BUNDLE):
                self.fold(self.group(bundle, g), K, counts)

    cdef void fold(self, const Group* group, Py_ssize_t K, double* counts) noexcept nogil:
        """Sum a group's histogram down to each family's own, last family first."""
        cdef Py_ssize_t W = self.width, per_state = self.tree.M * self.tree.table_size
        cdef Py_ssize_t n = group.size, v, cell, entry, i, k
        cdef double* cells = &self.cells[group.base * W]
        cdef double total
        for v in range(group.last - 1, group.first - 1, -1):
            n //= self.n_cells(v)
            for cell in range(self.n_cells(v)):
                entry = self.entry(v, <int>cell, False)
                for k in range(K if entry >= 0 else 0):
                    total = 0
                    for i in range(n):
                        total += cells[(cell * n + i) * W + k]
                    counts[k * per_state + entry] += total
                for i in range(n * W if cell else 0):
                    cells[i] += cells[cell * n * W + i]
