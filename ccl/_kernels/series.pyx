"""Passes along stations' series of days."""

from cython cimport floating
from libc.stdint cimport int64_t, uint8_t

import numpy as np

from .common cimport expect, expect_shape


def sum_lagged(const floating[:, ::1] values not None, const uint8_t[::1] firsts not None):
    """Return [(1, a, b, ab, aa, bb), station], summed over days a and next days b that are >= 0."""
    expect(firsts.shape[0] == values.shape[1], "a day lacks its flag")
    result = np.empty((6, values.shape[0]))
    cdef double[:, ::1] sums = result
    cdef double a, b, n, sum_a, sum_b, ab, aa, bb
    cdef Py_ssize_t v, t
    with nogil:
        for v in range(values.shape[0]):
            n = sum_a = sum_b = ab = aa = bb = 0
            for t in range(1, values.shape[1]):
                a, b = values[v, t - 1], values[v, t]
                if (a >= 0) & (b >= 0) & (firsts[t] == 0):
                    n, sum_a, sum_b = n + 1, sum_a + a, sum_b + b
                    ab, aa, bb = ab + a * b, aa + a * a, bb + b * b
            sums[0, v], sums[1, v], sums[2, v] = n, sum_a, sum_b
            sums[3, v], sums[4, v], sums[5, v] = ab, aa, bb
    return result


def greatest_stretch(const floating[::1] gains not None):
    """Return the start, stop and sum of the first stretch of greatest sum. It may be empty."""
    cdef Py_ssize_t t, since = 0, start = 0, stop = 0
    cdef double total = 0, lowest = 0, best = 0
    with nogil:
        for t in range(gains.shape[0]):
            total += gains[t]
            since = t + 1 if total <= lowest else since
            lowest = min(total, lowest)
            if total - lowest > best:
                start, stop, best = since, t + 1, total - lowest
    return start, stop, best


def sum_partners(
    const float[:, ::1] values not None,
    const uint8_t[:, ::1] is_read not None,
    const int64_t[::1] partners not None,
    const float[::1] weights not None,
):
    """Return [2, day]: the weighted sums of some stations' values, and of their flags."""
    cdef Py_ssize_t M = values.shape[0], N = values.shape[1], n, t
    expect_shape("is_read", is_read.shape, (M, N))
    expect(weights.shape[0] == partners.shape[0] and N > 0, "a partner lacks its weight or days")
    for n in range(partners.shape[0]):
        expect(0 <= partners[n] < M, "a partner is unknown")
    result = np.zeros((2, N), np.float32)
    cdef float[:, ::1] sums = result
    cdef float* total = &sums[0, 0]
    cdef const float* row
    cdef const uint8_t* flags
    cdef float weight
    with nogil:
        for n in range(partners.shape[0]):
            row, flags, weight = &values[partners[n], 0], &is_read[partners[n], 0], weights[n]
            for t in range(N):
                total[t] += weight * row[t]
            for t in range(N):
                total[N + t] += weight * flags[t]
    return result
