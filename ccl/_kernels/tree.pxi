# One state's forest at a time: its order, its children and its tables.

@cython.final
cdef class Tree:
    """A view of one forest in a stack.

    A stack is parent[K, M] and table[K, M, S, B + 1, B], indexed by state, station, the
    station's own yesterday, the parent's value and the value. S is B + 1 for persistent
    forests, whose last slice serves an unknown yesterday, and otherwise 1. Row B serves a root,
    and stands in for a context parent that is unknown.
    """

    cdef Py_ssize_t M, C, B, S, table_size
    cdef int32_t[::1] parent
    cdef int32_t[::1] order  # stations, each after its parent
    cdef int32_t[::1] first_child  # [column + 1], into children
    cdef int32_t[::1] children

    def __cinit__(self, Py_ssize_t M, Py_ssize_t C, Py_ssize_t B, Py_ssize_t S):
        expect(0 < M <= C < INT32_MAX // 2 and 2 <= B <= 127, "a forest has an impossible size")
        expect(S == 1 or (S == B + 1 and C == 2 * M), "a persistent forest needs yesterdays")
        self.M, self.C, self.B, self.S, self.table_size = M, C, B, S, S * (B + 1) * B
        self.parent = np.empty(M, np.int32)
        self.order = np.empty(M, np.int32)
        self.first_child = np.empty(C + 2, np.int32)
        self.children = np.empty(M, np.int32)

    cdef int check(self, const int32_t[:, ::1] parent, const Py_ssize_t* table_shape) except -1:
        cdef Py_ssize_t K = parent.shape[0], k
        expect(K > 0 and parent.shape[1] == self.M, "parent needs an entry per state and station")
        expect_shape("table", table_shape, (K, self.M, self.S, self.B + 1, self.B))
        for k in range(K):
            expect(self.load(&parent[k, 0]), "parent has a cycle or an entry out of range")
        return 0

    cdef bint load(self, const int32_t* parent) noexcept nogil:
        """Take up a forest; return whether it is one."""
        cdef Py_ssize_t v, c, i, n_ordered = 0
        memset(&self.first_child[0], 0, (self.C + 2) * sizeof(int32_t))
        for v in range(self.M):
            if not -1 <= parent[v] < self.C:
                return False
            self.parent[v] = parent[v]
            if parent[v] >= 0:
                self.first_child[parent[v] + 2] += 1
            if not self.follows_station(v):
                self.order[n_ordered] = <int32_t>v
                n_ordered += 1
        for c in range(self.C):
            self.first_child[c + 2] += self.first_child[c + 1]
        for v in range(self.M):
            if parent[v] >= 0:
                self.children[self.first_child[parent[v] + 1]] = <int32_t>v
                self.first_child[parent[v] + 1] += 1
        for i in range(self.M):
            if i == n_ordered:
                return False
            for c in range(self.first_child[self.order[i]], self.first_child[self.order[i] + 1]):
                self.order[n_ordered] = self.children[c]
                n_ordered += 1
        return True

    cdef inline bint follows_station(self, Py_ssize_t v) noexcept nogil:
        """Whether v's parent is a station on the same day."""
        return 0 <= self.parent[v] < self.M

    cdef inline bint has_children(self, Py_ssize_t c) noexcept nogil:
        return self.first_child[c + 1] > self.first_child[c]


# A station's table and the columns that index it. A column that it lacks is NULL.
cdef struct Family:
    const double* table
    const uint8_t* own
    const uint8_t* parent
    const uint8_t* value


cdef inline Family family_of(
    Tree tree, Record record, const double* tables, Py_ssize_t v
) noexcept nogil:
    cdef Family family
    family.table = tables + v * tree.table_size
    family.own = record.column(tree.M + v) if tree.S > 1 else NULL
    family.parent = record.column(tree.parent[v]) if tree.parent[v] >= 0 else NULL
    family.value = record.column(v)
    return family


cdef inline Py_ssize_t slice_on(Family* family, Py_ssize_t t, Py_ssize_t B) noexcept nogil:
    """Where the slice for day t starts in a station's table."""
    return family.own[t] * (B + 1) * B if family.own else 0


cdef inline Py_ssize_t parent_on(Family* family, Py_ssize_t t, Py_ssize_t B) noexcept nogil:
    return family.parent[t] if family.parent else B
