"""The best forest for given gains, undirected or directed."""

cimport cython
from libc.stdint cimport INT32_MIN, int32_t

import numpy as np

from .dispatch cimport simd


# Dense Prim over M + 1 nodes. The extra node stands for no parent, or for the whole context.

cdef void maximum_spanning_forest(
    const int32_t* gains,  # in: [M, stride], symmetric
    Py_ssize_t stride,
    Py_ssize_t M,
    int32_t* keys,  # in: each station's gain from the extra node; used up
    int32_t* parent,  # in: the parent that gives that gain; out: the parent in the forest
) noexcept nogil:
    cdef Py_ssize_t v, node = 0, _step
    for v in range(M):
        if keys[v] > keys[node]:
            node = v
    for _step in range(M - 1):
        keys[node] = INT32_MIN
        node = simd.relax(gains + node * stride, <int32_t>node, M, keys, parent)


# Maximum arborescence (Chu and Liu, Edmonds) in O(M^2), by growing a path of best incoming edges
# and contracting each cycle into a new node. Nodes 0 to M - 1 are the stations. Edges come from
# stations, or from column M, which stands for no parent.

cdef enum:
    UNSEEN = 0
    ON_PATH = 1
    ROOTED = 2
    INSIDE = -(1 << 30)  # the gain of an edge from a node's own member


@cython.final
cdef class Arborescence:
    def __cinit__(self, Py_ssize_t M):
        self.M = M
        self.source, self.best, self.first_member, self.next_member = np.empty((4, 2 * M), np.int32)
        self.outermost, self.status, self.path = np.empty((3, 2 * M), np.int32)

    cdef void solve(
        self,
        int32_t[:, ::1] gains,  # in: [child, parent] in the first M of 2 M rows; used up
        int32_t root_gain,  # what a station gains with no parent; it wins ties
        int32_t* parent,  # out
    ) noexcept nogil:
        cdef Py_ssize_t M = self.M, n_nodes = M, depth, v, node, above
        for v in range(M):
            gains[v, v], gains[v, M] = INSIDE, root_gain
            self.outermost[v], self.status[v] = <int32_t>v, UNSEEN
        for v in range(M):
            node, depth = self.outermost[v], 0
            while self.status[node] != ROOTED:
                if self.status[node] == ON_PATH:
                    above, node = node, n_nodes
                    depth = self.contract(gains, above, depth, node)
                    n_nodes += 1
                self.choose_edge(&gains[node, 0], node)
                self.path[depth], self.status[node] = <int32_t>node, ON_PATH
                depth += 1
                if self.source[node] == M:
                    break
                node = self.outermost[self.source[node]]
            for above in range(depth):
                self.status[self.path[above]] = ROOTED
        for node in range(n_nodes - 1, M - 1, -1):
            self.expand(gains, node)
        for v in range(M):
            parent[v] = self.source[v] if self.source[v] < M else -1

    cdef void choose_edge(self, const int32_t* gains, Py_ssize_t node) noexcept nogil:
        cdef Py_ssize_t u, M = self.M
        cdef int32_t best = gains[M]
        for u in range(M):
            best = max(best, gains[u])
        u = M if best == gains[M] else 0
        while gains[u] != best:
            u += 1
        self.source[node], self.best[node] = <int32_t>u, best

    cdef Py_ssize_t contract(
        self, int32_t[:, ::1] gains, Py_ssize_t last, Py_ssize_t depth, Py_ssize_t node
    ) noexcept nogil:
        """Merge the path's end, back to `last`, into `node`; return the path's new depth."""
        cdef Py_ssize_t M = self.M, u, member = -1
        cdef int32_t* merged = &gains[node, 0]
        cdef int32_t* outermost = &self.outermost[0]
        cdef const int32_t* row
        cdef int32_t best
        for u in range(M + 1):
            merged[u] = INT32_MIN
        while member != last:
            depth -= 1
            self.next_member[self.path[depth]] = <int32_t>member
            member = self.path[depth]
            # To enter the cycle at a member is to give up that member's edge.
            row, best = &gains[member, 0], self.best[member]
            for u in range(M + 1):
                merged[u] = max(merged[u], row[u] - best)
            for u in range(M):
                outermost[u] = <int32_t>node if outermost[u] == <int32_t>member else outermost[u]
        self.first_member[node] = <int32_t>member
        for u in range(M):
            merged[u] = INSIDE if outermost[u] == <int32_t>node else merged[u]
        return depth

    cdef void expand(self, int32_t[:, ::1] gains, Py_ssize_t node) noexcept nogil:
        """Hand a cycle's incoming edge to the member that it enters."""
        cdef int32_t u = self.source[node], member = self.first_member[node]
        while gains[member, u] - self.best[member] != gains[node, u]:
            member = self.next_member[member]
        self.source[member] = u
