"""The best forest, from the gains of all pairs."""

cimport cython
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy

import numpy as np

from .common cimport expect, expect_shape, round_up
from .counts cimport TILE, expect_weights
from .dispatch cimport STRIP, simd
from .pairs cimport NO_PARENT_GAIN, PairScan, Tile, quantise_gain
from .spanning cimport Arborescence, maximum_spanning_forest


@cython.final
cdef class StructureSearch(PairScan):
    """Finds the best forest for given weights of the days.

    After the arguments of `PairScan` comes `penalty`: None, or the nats taken off each edge's gain
    as [M, M] or [1, 1]. With more rows than M, the context has the later ones to itself.
    """

    cdef Arborescence arborescence
    cdef int32_t root_gain
    cdef int32_t[:, ::1] gains
    cdef int32_t[::1] keys
    cdef int32_t* parent

    def __cinit__(
        self, _lines, _flags, _B, _today, _context, _kind, _sizes, const double[:, ::1] penalty
    ):
        cdef Py_ssize_t M = self.today.size
        self.penalised = penalty is not None
        self.penalty = penalty if self.penalised else np.zeros((1, 1))
        if self.penalty.shape[0] > M:
            expect_shape("penalty", self.penalty.shape, (M + self.context.size, M))
            self.context_row = M
        elif self.penalty.shape[0] != 1 or self.penalty.shape[1] != 1:
            expect_shape("penalty", self.penalty.shape, (M, self.context.size or M))
            expect_shape("penalty", self.penalty.shape, (M, M))
        self.root_gain = 0 if self.penalised else NO_PARENT_GAIN
        self.keys = np.empty(round_up(M, STRIP), np.int32)
        self.gains = np.empty((2 * M if self.persistent else M, round_up(M, STRIP) + 16), np.int32)
        if self.persistent:
            self.arborescence = Arborescence(M)

    def best_parents(
        self,
        const double[:, ::1] weights not None,
        double pseudocount,
        const uint8_t[::1] stop not None,
    ):
        """Return parent[K, M] for weights[K, N]. Gives up soon after stop[0] is set."""
        cdef Py_ssize_t K = weights.shape[0], M = self.today.size, k, v, column
        expect(stop.shape[0] == 1 and 0 <= pseudocount <= 1e200, "bad stop flag or pseudocount")
        expect_weights(weights, self.counter.n_days)
        result = np.full((K, M), -1, np.int32)
        cdef int32_t[:, ::1] parent = result
        with nogil:
            for k in range(K):
                self.set_weights(&weights[k, 0], pseudocount)
                self.parent = &parent[k, 0]
                for v in range(self.keys.shape[0]):
                    self.keys[v] = self.root_gain
                for column in range(self.today.n_strips):
                    self.scan(column, &stop[0])
                if stop[0]:
                    break
                if self.persistent:
                    self.arborescence.solve(self.gains, self.root_gain, self.parent)
                else:
                    maximum_spanning_forest(
                        &self.gains[0, 0], self.gains.shape[1], M, &self.keys[0], self.parent)
        return result

    cdef void store_gains(self, Tile tile, Py_ssize_t column, const float* gains) noexcept nogil:
        """Put gains in the matrix or, for context parents, keep each station's best."""
        cdef Py_ssize_t M = self.today.size, top = tile.strip * STRIP, left = column * STRIP, i, j
        cdef Py_ssize_t n_columns = min(<Py_ssize_t>STRIP, M - left)
        cdef int32_t root_gain = self.root_gain
        cdef int32_t quantised[TILE]
        for i in range(tile.n_rows * STRIP):
            quantised[i] = quantise_gain(gains[i], root_gain)
        if tile.side == &self.context and not self.persistent:
            for i in range(tile.n_rows):
                simd.relax(
                    quantised + i * STRIP, <int32_t>(M + top + i), n_columns, &self.keys[left],
                    self.parent + left)
            return
        for i in range(tile.n_rows):
            memcpy(&self.gains[top + i, left], quantised + i * STRIP, STRIP * sizeof(int32_t))
        if not self.persistent:
            for j in range(n_columns):
                for i in range(j + 1 if top == left else 0, tile.n_rows):
                    self.gains[left + j, top + i] = quantised[i * STRIP + j]
