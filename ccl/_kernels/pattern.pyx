"""The wet pattern around a reading: seven features, on which the rank of its amount depends."""

cimport cython
from libc.stdint cimport int8_t, int32_t, uint8_t

import numpy as np

from .common cimport expect, expect_shape

cdef enum:
    N_FEATURES = 7


@cython.final
cdef class WetPattern:
    """Features of wet[station, day], in which -1 is a gap. Threads may share it.

    They are the weighted share of wet neighbours, its square, and the network's share; the
    station's own yesterday and tomorrow; and the neighbours' share yesterday and tomorrow. Their
    share today stands in for a gap, and for a day beyond a sequence's ends.
    """

    cdef const int8_t[:, ::1] wet
    cdef const int32_t[:, ::1] neighbors
    cdef const float[:, ::1] weights
    cdef const float[::1] network
    cdef const int32_t[::1] begins
    cdef bint has_gaps
    cdef Py_ssize_t M, N

    def __cinit__(self, wet, const uint8_t[::1] firsts not None, neighbors, weights):
        self.wet, self.neighbors, self.weights = wet, neighbors, weights
        self.M, self.N = self.wet.shape[0], self.wet.shape[1]
        expect(self.M > 0 and firsts.shape[0] == self.N > 0, "a day lacks its flag")
        expect(len(neighbors) == self.M and neighbors.shape == weights.shape, "bad neighbours")
        expect(np.all((neighbors >= -1) & (neighbors < self.M)), "a neighbour is unknown")
        self.begins = np.append(np.flatnonzero(firsts[1:]) + 1, [0, self.N]).astype(np.int32)
        cdef int32_t[:, ::1] counts = np.zeros((2, self.N), np.int32)
        cdef int32_t* n_wet = &counts[0, 0]
        cdef int32_t* n_read = &counts[1, 0]
        cdef const int8_t* row
        cdef Py_ssize_t N = self.N, v, t
        with nogil:
            for v in range(self.M):
                row = &self.wet[v, 0]
                for t in range(N):
                    n_wet[t] += row[t] > 0
                    n_read[t] += row[t] >= 0
        self.has_gaps = np.min(counts[1]) < self.M
        self.network = np.divide(counts[0], np.maximum(counts[1], 1), dtype=np.float32)

    def features(self, Py_ssize_t station):
        """Return a station's features[feature, day]."""
        expect(0 <= station < self.M, "the station is unknown")
        result = np.empty((N_FEATURES + 1, self.N), np.float32)
        cdef float[:, ::1] rows = result
        with nogil:
            self.fill(station, &rows[0, 0])
        return result[:N_FEATURES]

    def add_scores(
        self, float[:, ::1] scores not None, const float[:, ::1] slopes not None, Py_ssize_t first=0
    ):
        """In place, add slopes @ features to scores[station - first, day]."""
        cdef Py_ssize_t count = scores.shape[0], N = self.N, v, t, n
        expect(0 <= first <= self.M - count and scores.shape[1] == N, "scores has the wrong shape")
        expect_shape("slopes", slopes.shape, (count, N_FEATURES))
        cdef float[:, ::1] work = np.empty((N_FEATURES + 1, N), np.float32)
        cdef float* rows = &work[0, 0]
        cdef float* out
        cdef float total
        cdef float own[N_FEATURES]
        with nogil:
            for v in range(count):
                self.fill(first + v, rows)
                out = &scores[v, 0]
                for n in range(N_FEATURES):
                    own[n] = slopes[v, n]
                for t in range(N):
                    total = out[t]
                    for n in range(N_FEATURES):
                        total += own[n] * rows[n * N + t]
                    out[t] = total

    cdef void fill(self, Py_ssize_t v, float* rows) noexcept nogil:
        """Write the features as rows of N days, with one more row as workspace."""
        cdef Py_ssize_t N = self.N, rank, t, n, part
        cdef float* around = rows
        cdef float* own = rows + N_FEATURES * N
        cdef float* read = rows + N
        cdef const float* network = &self.network[0]
        cdef const int8_t* wet
        cdef float weight, little = 1e-3
        for t in range(2 * N):
            rows[t] = 0
        for rank in range(self.neighbors.shape[1]):
            if self.neighbors[v, rank] >= 0:
                wet, weight = &self.wet[self.neighbors[v, rank], 0], self.weights[v, rank]
                for t in range(N):
                    around[t] += weight if wet[t] > 0 else 0
                for t in range(N if self.has_gaps else 0):
                    read[t] += weight if wet[t] >= 0 else 0
        for t in range(N if self.has_gaps else 0):
            around[t] = (around[t] + little * network[t]) / (read[t] + little)
        wet = &self.wet[v, 0]
        for t in range(N):
            weight = around[t]
            own[t] = weight if wet[t] < 0 else <float>(wet[t] > 0)
        for t in range(N):
            rows[N + t], rows[2 * N + t] = around[t] * around[t], network[t]
        cdef float* series
        cdef float* yesterday
        for part in range(2):
            series, yesterday = around if part else own, rows + (3 + 2 * part) * N
            for t in range(N - 1):
                yesterday[t + 1] = series[t]
            for t in range(N - 1):  # tomorrow
                yesterday[N + t] = series[t + 1]
            for n in range(self.begins.shape[0]):
                t = self.begins[n]
                if t < N:
                    yesterday[t] = around[t]
                if t > 0:
                    yesterday[N + t - 1] = around[t - 1]
