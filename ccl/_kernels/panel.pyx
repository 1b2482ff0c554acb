"""What every kernel of forests reads: the data, and one forest at a time."""

cimport cython
from libc.stdint cimport INT32_MAX, int8_t, int32_t, uint8_t
from libc.string cimport memcpy, memmove, memset

import numpy as np

from .common cimport expect, expect_shape, round_up
from .dispatch cimport FULL_BATCH, PAGE, simd


@cython.final
cdef class Panel:
    """A row of bytes for each of M stations, then for context columns that may serve as parents.

    The context is `context` as it stands or, with `firsts`, its previous row, unknown on the
    days that `firsts` flags. A missing value, -1 in the input, is held as B.
    """

    def __cinit__(
        self,
        const int8_t[:, ::1] codes not None,
        Py_ssize_t n_categories,
        const int8_t[:, ::1] context=None,
        const uint8_t[::1] firsts=None,
    ):
        cdef Py_ssize_t N = codes.shape[0], M = codes.shape[1], C = M, c, n_missing = 0
        expect(0 < N < INT32_MAX - FULL_BATCH and M > 0, "codes is empty or too long")
        expect(2 <= n_categories <= 127, "n_categories must be from 2 to 127")
        if context is not None:
            expect(context.shape[0] == N and context.shape[1] > 0, "context needs a row per day")
            C += context.shape[1]
        if firsts is not None:
            expect(firsts.shape[0] == N and firsts[0], "firsts needs a flag per day, the first set")
        self.n_days, self.n_stations, self.n_columns, self.n_categories = N, M, C, n_categories
        self.columns = np.empty((C, round_up(N, PAGE)), np.uint8)
        self.radix = np.empty(C, np.uint8)
        self.first_gap = np.zeros(M + 1, np.int64)

        cdef bint own_context = C == 2 * M and &context[0, 0] == &codes[0, 0]
        cdef bint lagged = firsts is not None
        with nogil:
            transpose_bytes(codes, self.columns[:M])
            if own_context:
                memcpy(&self.columns[M, 0], &self.columns[0, 0], M * self.columns.shape[1])
            elif C > M:
                transpose_bytes(context, self.columns[M:])
            for c in range(C):
                if c >= M and lagged:
                    delay(&self.columns[c, 0], &firsts[0], N)
                n_missing = mark_missing(&self.columns[c, 0], N, <uint8_t>n_categories)
                if n_missing < 0:
                    break
                self.radix[c] = <uint8_t>(n_categories + (n_missing > 0))
                if c < M:
                    self.first_gap[c + 1] = self.first_gap[c] + n_missing
        expect(n_missing >= 0, "a code is outside -1 to n_categories - 1")
        self.n_gaps = self.first_gap[M]
        expect(self.n_gaps < INT32_MAX, "there are more than 2**31 missing readings")
        self.gap_day = np.empty(self.n_gaps + 1, np.int32)
        if self.n_gaps:
            self.gaps_before_page = np.empty((M, self.columns.shape[1] // PAGE), np.int32)
            self.numbered = np.empty((M, self.columns.shape[1]), np.uint8)
            with nogil:
                self.list_gaps()

    cdef void list_gaps(self) noexcept nogil:
        cdef Py_ssize_t B = self.n_categories, v, page, t, first, gap = 0
        cdef int32_t* days = &self.gap_day[0]
        cdef const uint8_t* column
        cdef uint8_t* numbered
        for v in range(self.n_stations):
            column, numbered = self.column(v), &self.numbered[v, 0]
            for page in range(self.gaps_before_page.shape[1]):
                first = self.gaps_before_page[v, page] = <int32_t>gap
                for t in range(page * PAGE, (page + 1) * PAGE):
                    days[gap] = <int32_t>t
                    numbered[t] = <uint8_t>(column[t] + (gap - first) * (column[t] == B))
                    gap += column[t] == B

    def gaps(self):
        """Return the day and the station of each gap, in the order that the kernels use."""
        stations = np.repeat(np.arange(self.n_stations, dtype=np.int32), np.diff(self.first_gap))
        return np.array(self.gap_day)[:self.n_gaps], stations


def transpose_codes(const int8_t[:, ::1] codes not None):
    """Return a contiguous transpose, several times as fast as NumPy does."""
    result = np.empty((codes.shape[1], codes.shape[0]), np.int8)
    cdef uint8_t[:, ::1] out = result.view(np.uint8)
    if result.size:
        with nogil:
            transpose_bytes(codes, out)
    return result


cdef void transpose_bytes(const int8_t[:, ::1] rows, uint8_t[:, ::1] out) noexcept nogil:
    cdef Py_ssize_t N = rows.shape[0], M = rows.shape[1], t, v
    cdef Py_ssize_t paged = N - N % PAGE if M >= 16 else 0
    for t in range(paged // PAGE):
        simd.transpose_page(&rows[t * PAGE, 0], M, &out[0, t * PAGE], out.shape[1])
    for t in range(paged, N):
        for v in range(M):
            out[v, t] = <uint8_t>rows[t, v]
    for v in range(M):
        memset(&out[v, 0] + N, 0, out.shape[1] - N)


cdef void delay(uint8_t* column, const uint8_t* firsts, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    memmove(column + 1, column, n - 1)
    for t in range(n):
        column[t] = 255 if firsts[t] else column[t]


cdef Py_ssize_t mark_missing(uint8_t* column, Py_ssize_t n, uint8_t B) noexcept nogil:
    """Turn -1 into B. Return how many there were, or -1 if a code is out of range."""
    cdef Py_ssize_t t, n_missing = 0
    cdef uint8_t lowest = 255, highest = 0, raised
    for t in range(n):
        raised = <uint8_t>(column[t] + 1)
        lowest, highest = min(lowest, raised), max(highest, raised)
    if highest > B:
        return -1
    if lowest == 0:
        for t in range(n):
            column[t] = min(column[t], B)
            n_missing += column[t] == B
    return n_missing


@cython.final
cdef class Tree:
    """A view of one forest in a stack: its order and its children.

    A stack is parent[K, M] and table[K, M, S, B + 1, B], indexed by state, station, the
    station's own yesterday, the parent's value and the value. S is B + 1 for persistent
    forests, whose last slice serves an unknown yesterday, and otherwise 1. Row B serves a root,
    and is the fallback for a context parent that is unknown.
    """

    def __cinit__(self, Py_ssize_t M, Py_ssize_t C, Py_ssize_t B, Py_ssize_t S):
        expect(0 < M <= C < INT32_MAX // 2 and 2 <= B <= 127, "a forest has an impossible size")
        expect(S == 1 or (S == B + 1 and C == 2 * M), "a persistent forest needs yesterdays")
        self.M, self.C, self.B, self.S, self.table_size = M, C, B, S, S * (B + 1) * B
        self.parent = np.empty(M, np.int32)
        self.order, self.depth_first = np.empty((2, M), np.int32)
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
        """Load a forest; return whether it is one."""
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

    cdef void go_depth_first(self) noexcept nogil:
        """Set `depth_first`. Its far end holds the stack of stations still to visit."""
        cdef Py_ssize_t M = self.M, top = M, n, v, i
        for v in range(M - 1, -1, -1):
            if not self.follows_station(v):
                top -= 1
                self.depth_first[top] = <int32_t>v
        for n in range(M):
            v, top = self.depth_first[top], top + 1
            self.depth_first[n] = <int32_t>v
            for i in range(self.first_child[v], self.first_child[v + 1]):
                top -= 1
                self.depth_first[top] = self.children[i]
