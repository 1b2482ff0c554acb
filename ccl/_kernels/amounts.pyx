"""Simulated amounts: autocorrelated normal scores, their conversion to millimetres, and drizzle."""

from cython cimport floating
from libc.math cimport floor, sqrt
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from .common cimport expect, expect_shape
from .dispatch cimport STRIP, simd

cdef enum:
    ABREAST = 4  # recursions that advance together, since each waits for its day before
    # A probability's float32 exponent and first 5 bits choose a row of the table of quantiles.
    LOW_BITS = 18
    FIRST_ROW = (127 - 1) << 5  # that of 0.5, in units of 2^-32

# The upper tail's probability at each row of that table, and at the end of the last.
TAIL_PROBABILITIES = np.ldexp(1 + np.arange(1026) % 32 / 32, np.arange(1026) // 32 - 33)


cdef inline double nearest(double positive) noexcept nogil:
    return <double><int64_t>(positive + 0.5)


cdef inline double nearest_even(double positive) noexcept nogil:
    """As rint, which is a call on the baseline tier. Doubles from 2^52 on have no fraction."""
    return (positive + 4503599627370496.0) - 4503599627370496.0


def draw_normals(
    const uint32_t[::1] words not None, const float[::1] quantiles not None, float[::1] out not None
):
    """Turn random words into normal numbers, between the `quantiles` at `TAIL_PROBABILITIES`."""
    expect(quantiles.shape[0] == len(TAIL_PROBABILITIES), "a probability lacks its quantile")
    expect(words.shape[0] == out.shape[0], "a number lacks its word")
    cdef uint32_t bits, row
    cdef float value
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            value = <float><int32_t>(words[i] >> 1) + <float>0.5
            memcpy(&bits, &value, 4)
            row = (bits >> LOW_BITS) - FIRST_ROW
            value = <float><int32_t>(bits & ((1 << LOW_BITS) - 1)) * <float>(1.0 / (1 << LOW_BITS))
            value = quantiles[row] + value * (quantiles[row + 1] - quantiles[row])
            memcpy(&bits, &value, 4)
            bits ^= words[i] << 31  # the sign
            memcpy(&out[i], &bits, 4)


def correlate_blocks(
    float[:, ::1] noise not None,
    const int64_t[::1] stations not None,
    const int64_t[:, ::1] sizes not None,
    const float[:, ::1] weights not None,
    const int64_t[::1] seasons not None,
):
    """In place, give each block's new stations a weighted sum of its rows of noise[station, day].

    `stations` lists the blocks one after another, and sizes[block] has the number of its stations
    and of its new ones, which come last. weights[seasons[day]] has the blocks' matrices (new,
    stations) in the same way. They are triangular: a station has no weight on a later one.
    """
    cdef Py_ssize_t N = noise.shape[1], first = 0, n, block, size, i, j, n_rows
    counts, n_new = np.asarray(sizes).T
    expect(np.all((n_new > 0) & (n_new <= counts)), "a block has no new station, or too many")
    expect(counts.sum() == stations.shape[0] > 0, "the blocks do not match their stations")
    expect(counts @ n_new == weights.shape[1], "the blocks do not match their weights")
    expect(0 <= np.min(stations) and np.max(stations) < noise.shape[0], "a station is unknown")
    expect(seasons.shape[0] == N, "a day lacks its season")
    expect(not N or 0 <= np.min(seasons) <= np.max(seasons) < weights.shape[0], "no such season")
    cdef float[:, ::1] tile = np.zeros((counts.max(), STRIP), np.float32)
    cdef float totals[2 * STRIP]
    cdef const float* weight
    cdef const int64_t* members
    with nogil:
        while first < N:
            n, weight, members = 1, &weights[seasons[first], 0], &stations[0]
            while n < STRIP and first + n < N and seasons[first + n] == seasons[first]:
                n += 1
            for block in range(sizes.shape[0]):
                size = sizes[block, 0]
                for j in range(size):
                    memcpy(&tile[j, 0], &noise[members[j], first], n * sizeof(float))
                i = size - sizes[block, 1]
                while i < size:
                    n_rows = min(2, size - i)
                    simd.mix_strips(&tile[0, 0], i + n_rows, weight, (n_rows - 1) * size, totals)
                    for j in range(n_rows):
                        memcpy(&noise[members[i + j], first], &totals[j * STRIP], n * sizeof(float))
                    i, weight = i + n_rows, weight + n_rows * size
                members += size
            first += n


def add_ar1(
    float[:, ::1] noise not None,
    const float[:, ::1] renewals not None,
    const uint8_t[::1] firsts not None,
    const uint8_t[::1] renews not None,
    double[:, ::1] state not None,
    const double[::1] persistence not None,
    double slow_share,
    double slow_persistence,
):
    """In place, turn noise[station, day] into the sum of a fast and a slow AR(1) process.

    The slow one moves on the days that `renews` flags, each of which uses up a column of
    `renewals`. Both restart on `firsts`. `state[station, 2]` carries them to the next call.
    """
    cdef Py_ssize_t M = noise.shape[0], N = noise.shape[1], v, t, used
    expect(firsts.shape[0] == N and renews.shape[0] == N, "a day lacks its flags")
    expect_shape("renewals", renewals.shape, (M, np.count_nonzero(renews)))
    expect_shape("state", state.shape, (M, 2))
    expect(persistence.shape[0] == M, "a station lacks its persistence")
    cdef double fast_part = sqrt(1 - slow_share), slow_part = sqrt(slow_share), slow
    cdef double slow_sd = sqrt(1 - slow_persistence**2)
    cdef const double[::1] fast_sd = np.sqrt(1 - np.square(persistence))
    cdef double fast[ABREAST]
    cdef double phi[ABREAST]
    cdef double sd[ABREAST]
    cdef float* rows[ABREAST]
    cdef float[::1] spare = np.zeros(N + 1, np.float32)  # stands for stations past the last
    cdef Py_ssize_t first = 0, n, i
    with nogil:
        while first < M:
            n, used = min(<Py_ssize_t>ABREAST, M - first), 0
            for i in range(ABREAST):
                v = first + min(i, n - 1)
                fast[i], phi[i], sd[i] = state[v, 0], persistence[v], fast_sd[v]
                rows[i] = &noise[v, 0] if i < n and N else &spare[0]
            for t in range(N):
                if renews[t]:
                    for v in range(first, first + n):
                        slow = slow_persistence * state[v, 1] + slow_sd * renewals[v, used]
                        state[v, 1] = renewals[v, used] if firsts[t] else slow
                    used += 1
                for i in range(ABREAST):
                    fast[i] = rows[i][t] if firsts[t] else phi[i] * fast[i] + sd[i] * rows[i][t]
                    slow = state[first + min(i, n - 1), 1]
                    rows[i][t] = <float>(fast_part * fast[i] + slow_part * slow)
            for i in range(n):
                state[first + i, 0] = fast[i]
            first += n


def rescale_scores(
    float[:, ::1] noise not None, const float[::1] scales not None, const float[::1] table not None
):
    """In place, replace noise[station, day] by table[its middle + noise * scales[day]], rounded."""
    cdef Py_ssize_t N = noise.shape[1], v, t
    expect(scales.shape[0] == N and table.shape[0] > 0, "a day lacks its scale")
    cdef float place, middle = table.shape[0] / 2.0, last = table.shape[0] - 1
    with nogil:
        for v in range(noise.shape[0]):
            for t in range(N):
                place = noise[v, t] * scales[t] + middle
                noise[v, t] = table[<int32_t>(min(place, last) if place > 0 else 0)]


def look_up_amounts(
    floating[:, :] mm not None,
    const float[:, ::1] scores not None,
    const int8_t[:, ::1] wet not None,
    const int64_t[::1] days not None,
    const float[:, ::1] table not None,
    const float[:, ::1] scale not None,
    double lowest,
    double step,
    double threshold,
    double ceiling,
    const double[:, ::1] resolution=None,
):
    """Write the wet days of mm[station, day]: above the threshold, and to 0.0001.

    The excess is scale[station, days[day]] times table[station], whose entries are for the
    scores `lowest`, `lowest + step` and so on. `resolution[station]` has the step to which the
    gauge is read, and the share of readings that are rounded further, to a whole millimetre.
    """
    cdef Py_ssize_t M = scores.shape[0], N = scores.shape[1], v, t, i
    expect_shape("wet", wet.shape, (M, N))
    expect_shape("mm", mm.shape, (M, N))
    expect(table.shape[0] == M and scale.shape[0] == M, "a station lacks its margin")
    expect(table.shape[1] > 1 and days.shape[0] == N > 0, "there is no table, or no day")
    expect(0 <= np.min(days) and np.max(days) < scale.shape[1], "a day is outside the year")
    cdef bint is_rounded = resolution is not None
    if is_rounded:
        expect_shape("resolution", resolution.shape, (M, 2))
        expect(np.min(resolution[:, 0]) > 0, "a gauge has no step")
    cdef int64_t[::1] wet_days = np.empty(N, np.int64)
    cdef Py_ssize_t n, n_wet
    cdef double place, excess, last = table.shape[1] - 1.000001, per_score = 1 / step
    cdef double most = max(ceiling - threshold, 1e-4)
    cdef double amount, unit = 1, per_unit = 1, least = 0, whole = 0, digits
    cdef double choices[2]
    with nogil:
        for v in range(M):
            if is_rounded:
                unit, whole = resolution[v, 0], resolution[v, 1]
                per_unit, least = 1 / unit, (floor(threshold / unit + 1e-6) + 1) * unit
            n_wet = 0
            for t in range(N):  # Without a branch, which would be mispredicted.
                wet_days[n_wet] = t
                n_wet += wet[v, t] > 0
            for n in range(n_wet):
                t = wet_days[n]
                place = (scores[v, t] - lowest) * per_score
                place = min(place, last) if place > 0 else 0
                i = <Py_ssize_t>place
                excess = table[v, i] + (place - i) * (table[v, i + 1] - table[v, i])
                excess = min(max(excess * scale[v, days[t]], 1e-4), most)
                amount = threshold + excess
                if is_rounded:
                    # The amount's far digits serve as a uniform random number.
                    digits = 997 * amount - <int64_t>(997 * amount)
                    choices[0], choices[1] = amount, nearest(amount)
                    amount = choices[(digits < whole) & (amount >= 0.75)]
                    amount = max(nearest(amount * per_unit) * unit, least)
                mm[v, t] = nearest_even(amount * 1e4) / 1e4


def add_drizzle(
    double[:, ::1] mm not None,
    const int8_t[:, ::1] wet not None,
    const int64_t[::1] classes not None,
    const uint16_t[:, ::1] uniforms not None,
    const float[:, ::1] probability not None,
    const double[:, ::1] amounts not None,
):
    """In place, give some dry days of mm[day, station] one of amounts[station].

    `wet` has one more day at each end. The chance is probability[class, station], where the class
    is classes[day] plus the station's wet days on either side.
    """
    cdef Py_ssize_t N = mm.shape[0], M = mm.shape[1], n_amounts = amounts.shape[1], t, v
    expect_shape("wet", wet.shape, (N + 2, M))
    expect_shape("uniforms", uniforms.shape, (N, M))
    expect(classes.shape[0] == N > 0 and n_amounts > 0, "there is no day, or no amount")
    expect(probability.shape[1] == amounts.shape[0] == M, "a station lacks its drizzle")
    expect(0 <= np.min(classes) and np.max(classes) + 2 < probability.shape[0], "no such class")
    cdef float chance, u
    with nogil:
        for t in range(N):
            for v in range(M):
                chance = probability[classes[t] + (wet[t, v] > 0) + (wet[t + 2, v] > 0), v]
                u = (uniforms[t, v] + <float>0.5) * <float>(1.0 / 65536)
                if (u < chance) & (wet[t + 1, v] == 0):  # Then u / chance is uniform too.
                    mm[t, v] = amounts[v, min(<Py_ssize_t>(n_amounts * u / chance), n_amounts - 1)]
