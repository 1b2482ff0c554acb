"""The best forest among candidate edges, in time nearly linear in their number."""

cimport cython
from libc.stdint cimport INT32_MAX, int32_t, int64_t

import numpy as np

from .common cimport expect, expect_shape
from .pairs cimport NO_PARENT_GAIN, quantise_gain


cdef tuple expect_edges(
    const int64_t[::1] first_edge, const int32_t[::1] source, Py_ssize_t M, Py_ssize_t n_columns
):
    """Check that each station's sources rise, and are columns other than itself."""
    cdef Py_ssize_t v, e, last
    expect(M > 0 and first_edge.shape[0] == M + 1, "a station lacks its edges")
    expect(first_edge[0] == 0 and first_edge[M] == source.shape[0] < INT32_MAX - M, "bad edges")
    for v in range(M):
        expect(first_edge[v] <= first_edge[v + 1] <= first_edge[M], "first_edge must rise")
        last = -1
        for e in range(first_edge[v], first_edge[v + 1]):
            expect(last < source[e] < n_columns and source[e] != v, "a source is out of order")
            last = source[e]
    return first_edge, source


@cython.final
cdef class CandidateGraph:
    """Edges into each station, as `PairLists` takes them. Threads may share it.

    Unless they are `directed`, an edge between two stations today is listed once and serves both.
    """

    cdef Py_ssize_t M, E
    cdef bint directed
    cdef const int64_t[::1] first_edge
    cdef const int32_t[::1] source
    cdef const int64_t[::1] first_adjacent  # [station + 1], into adjacent
    cdef const int32_t[:, ::1] adjacent  # each station's edges today: the other end, and the edge

    def __cinit__(
        self, const int64_t[::1] first_edge not None, const int32_t[::1] source not None,
        bint directed,
    ):
        cdef Py_ssize_t M = first_edge.shape[0] - 1
        self.first_edge, self.source = expect_edges(first_edge, source, M, M * (2 - directed))
        self.M, self.E, self.directed = M, source.shape[0], directed
        edges = np.flatnonzero(np.less(source, M))
        ends = np.repeat(np.arange(M), np.diff(first_edge))[edges], np.asarray(source)[edges]
        near, far = np.concatenate(ends), np.concatenate(ends[::-1])
        order = np.argsort(near, kind="stable")
        self.first_adjacent = np.searchsorted(near[order], np.arange(M + 1)).astype(np.int64)
        self.adjacent = np.column_stack([far, np.tile(edges, 2)])[order].astype(np.int32)

    def best_parents(
        self,
        int32_t[:, ::1] gains not None,
        bint penalised,
        const int32_t[:, ::1] old_parent=None,
        const float[:, ::1] min_gains=None,
    ):
        """Return parent[K, M] for gains[K, edge].

        The gain of each link to `old_parent` is raised to `min_gains`, in nats per day.
        """
        cdef Py_ssize_t K = gains.shape[0], M = self.M, E = self.E, k
        cdef bint has_floor = min_gains is not None and old_parent is not None
        cdef int32_t root_gain = 0 if penalised else NO_PARENT_GAIN
        expect(gains.shape[1] == E, "an edge lacks its gain")
        if has_floor:
            expect_shape("old_parent", old_parent.shape, (K, M))
            expect_shape("min_gains", min_gains.shape, (K, M))
        result = np.full((K, M), -1, np.int32)
        cdef int32_t[:, ::1] parent = result
        cdef Branching branching = Branching(M, E) if self.directed else None
        cdef int64_t[::1] heap = np.empty(M + 1, np.int64)
        cdef int32_t[:, ::1] work = np.empty((2, M), np.int32)
        if not E:
            return result
        with nogil:
            for k in range(K):
                if has_floor:
                    self.raise_gains(&old_parent[k, 0], &min_gains[k, 0], root_gain, &gains[k, 0])
                if self.directed:
                    branching.solve(self, &gains[k, 0], root_gain, &parent[k, 0])
                else:
                    self.prim(
                        &gains[k, 0], root_gain, &heap[0], &work[0, 0], &work[1, 0], &parent[k, 0])
        return result

    cdef void raise_gains(
        self, const int32_t* parent, const float* min_gains, int32_t root_gain, int32_t* gains
    ) noexcept nogil:
        cdef Py_ssize_t v, e, u
        for v in range(self.M):
            for e in range(self.first_edge[v], self.first_edge[v + 1]):
                u = self.source[e]
                if parent[v] == u:
                    gains[e] = max(gains[e], quantise_gain(min_gains[v], root_gain))
                elif u < self.M and not self.directed and parent[u] == v:
                    gains[e] = max(gains[e], quantise_gain(min_gains[u], root_gain))

    cdef void prim(
        self, const int32_t* gains, int32_t root_gain, int64_t* heap, int32_t* keys,
        int32_t* place, int32_t* parent,
    ) noexcept nogil:
        """Grow the forest as the dense search does, with the same ties, from a binary heap."""
        cdef Py_ssize_t M = self.M, n = M, v, u, e, at, child
        cdef int64_t item
        for v in range(M):
            keys[v] = root_gain
            for e in range(self.first_edge[v], self.first_edge[v + 1]):
                if self.source[e] >= M and gains[e] > keys[v]:
                    keys[v], parent[v] = gains[e], self.source[e]
            sift_up(heap, place, v + 1, keys[v], v)
        while n:
            u, item, n, at = station_of(heap[1]), heap[n], n - 1, 1
            keys[u] = INT32_MAX  # It is in the forest, so no edge is better.
            while 2 * at <= n:
                child = 2 * at + (2 * at < n and heap[2 * at + 1] > heap[2 * at])
                if heap[child] < item:
                    break
                heap[at], place[station_of(heap[child])] = heap[child], <int32_t>at
                at = child
            heap[at], place[station_of(item)] = item, <int32_t>at
            for at in range(self.first_adjacent[u], self.first_adjacent[u + 1]):
                v, e = self.adjacent[at, 0], self.adjacent[at, 1]
                if gains[e] > keys[v]:
                    keys[v], parent[v] = gains[e], <int32_t>u
                    sift_up(heap, place, place[v], keys[v], v)


# An item of Prim's heap holds a key above the complement of its station, so that one comparison
# finds the greatest key and, among equals, the lowest station.
cdef inline Py_ssize_t station_of(int64_t item) noexcept nogil:
    return INT32_MAX - (item & INT32_MAX)


cdef inline void sift_up(
    int64_t* heap, int32_t* place, Py_ssize_t at, int32_t key, Py_ssize_t v
) noexcept nogil:
    cdef int64_t item = key * 0x80000000LL + (INT32_MAX - v)
    while at > 1 and heap[at // 2] < item:
        heap[at], place[station_of(heap[at // 2])] = heap[at // 2], <int32_t>at
        at //= 2
    heap[at], place[v] = item, <int32_t>at


cdef enum:
    NONE = -1
    UNSEEN = 0
    ON_PATH = 1
    ROOTED = 2


@cython.final
cdef class Branching:
    """Maximum arborescence with mergeable heaps (Tarjan, 1977).

    Each node follows its best incoming edge until the path closes on itself; the cycle then becomes
    a new node, whose heap is the union of its members'. Nodes 0 to M - 1 are the stations, and edge
    E + v stands for v having no parent.
    """

    cdef Py_ssize_t M, E
    # [edge]: skew heaps. A key is relative to the key of the heap node above.
    cdef int64_t[::1] key
    cdef int32_t[::1] left, right, target
    # [node]: its heap, chosen edge, the cycle that it joined, a short cut to the outermost, ...
    cdef int32_t[::1] heap, chosen, cycle, outer, status, path

    def __cinit__(self, Py_ssize_t M, Py_ssize_t E):
        self.M, self.E, self.key = M, E, np.empty(E + M, np.int64)
        self.left, self.right, self.target = np.empty((3, E + M), np.int32)
        self.heap, self.chosen, self.cycle, self.outer, self.status, self.path = np.empty(
            (6, 2 * M), np.int32)

    cdef void solve(
        self, CandidateGraph graph, const int32_t* gains, int32_t root_gain, int32_t* parent
    ) noexcept nogil:
        cdef Py_ssize_t M = self.M, E = self.E, n_nodes = M, v, e, node, depth, member, last
        for v in range(M):
            self.begin(v)
            self.heap[v] = self.single(E + v, v, root_gain)
            for e in range(graph.first_edge[v], graph.first_edge[v + 1]):
                if gains[e] > root_gain:
                    self.heap[v] = self.merge(self.heap[v], self.single(e, v, gains[e]))
        for v in range(M):
            node, depth = self.outermost(v), 0
            while self.status[node] != ROOTED:
                if self.status[node] == ON_PATH:
                    last, node, member = node, n_nodes, NONE
                    n_nodes += 1
                    self.begin(node)
                    while member != last:
                        depth -= 1
                        member = self.path[depth]
                        self.cycle[member] = self.outer[member] = <int32_t>node
                        self.heap[node] = self.merge(self.heap[node], self.heap[member])
                e = self.pop(node)
                while e < E and self.outermost(graph.source[e]) == node:
                    e = self.pop(node)
                self.chosen[node], self.path[depth] = <int32_t>e, <int32_t>node
                self.status[node], depth = ON_PATH, depth + 1
                if e >= E:
                    break
                node = self.outermost(graph.source[e])
            for member in range(depth):
                self.status[self.path[member]] = ROOTED
        # From the outside in, a node's edge replaces those of the nodes that it enters.
        for node in range(n_nodes - 1, -1, -1):
            if (e := self.chosen[node]) != NONE:
                member = self.target[e]
                parent[member] = graph.source[e] if e < E else -1
                while member != node:
                    self.chosen[member] = NONE
                    member = self.cycle[member]

    cdef inline void begin(self, Py_ssize_t node) noexcept nogil:
        self.heap[node], self.outer[node], self.status[node] = NONE, <int32_t>node, UNSEEN

    cdef inline int32_t single(self, Py_ssize_t e, Py_ssize_t v, int32_t gain) noexcept nogil:
        self.key[e], self.left[e], self.right[e], self.target[e] = gain, NONE, NONE, <int32_t>v
        return <int32_t>e

    cdef inline Py_ssize_t outermost(self, Py_ssize_t node) noexcept nogil:
        while self.outer[node] != node:
            self.outer[node] = self.outer[self.outer[node]]
            node = self.outer[node]
        return node

    cdef inline int32_t pop(self, Py_ssize_t node) noexcept nogil:
        """Take a node's best edge. The rest stay relative to it, as Edmonds has them."""
        cdef int32_t top = self.heap[node]
        self.heap[node] = self.merge(self.left[top], self.right[top])
        return top

    cdef int32_t merge(self, int32_t a, int32_t b) noexcept nogil:
        """Merge two heaps whose tops are relative to the same key."""
        cdef int32_t top = NONE, rest
        cdef int32_t* link = &top
        while a != NONE and b != NONE:
            if self.key[b] > self.key[a]:
                a, b = b, a
            self.key[b] -= self.key[a]
            link[0], rest = a, self.right[a]
            self.right[a] = self.left[a]
            link, a = &self.left[a], rest
        link[0] = b if a == NONE else a
        return top
