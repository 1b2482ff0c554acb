"""Simulated amounts: autocorrelated normal scores, their conversion to millimetres, and drizzle."""

from cython cimport floating
from libc.math cimport floor, rint, sqrt
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t
from libc.string cimport memcpy

import numpy as np

from .common cimport expect, expect_shape

cdef enum:
    TILE = 32  # days whose sums stay in registers
    # A probability's float32 exponent and first 5 bits choose a row of the table of quantiles.
    LOW_BITS = 18
    FIRST_ROW = (127 - 1) << 5  # that of 0.5, in units of 2^-32

# The upper tail's probability at each row of that table, and at the end of the last.
TAIL_PROBABILITIES = np.ldexp(1 + np.arange(1026) % 32 / 32, np.arange(1026) // 32 - 33)


cdef inline double nearest(double positive) noexcept nogil:
    return <double><int64_t>(positive + 0.5)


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
    cdef Py_ssize_t N = noise.shape[1], first = 0, n, block, size, i, j, t
    counts, n_new = np.asarray(sizes).T
    expect(np.all((n_new > 0) & (n_new <= counts)), "a block has no new station, or too many")
    expect(counts.sum() == stations.shape[0] > 0, "the blocks do not match their stations")
    expect(counts @ n_new == weights.shape[1], "the blocks do not match their weights")
    expect(0 <= np.min(stations) and np.max(stations) < noise.shape[0], "a station is unknown")
    expect(seasons.shape[0] == N, "a day lacks its season")
    expect(not N or 0 <= np.min(seasons) <= np.max(seasons) < weights.shape[0], "no such season")
    cdef float[:, ::1] tile = np.zeros((counts.max(), TILE), np.float32)
    cdef float total[TILE]
    cdef float result[TILE]
    cdef const float* weight
    cdef const float* row
    cdef const int64_t* members
    with nogil:
        while first < N:
            n, weight, members = 1, &weights[seasons[first], 0], &stations[0]
            while n < TILE and first + n < N and seasons[first + n] == seasons[first]:
                n += 1
            for block in range(sizes.shape[0]):
                size = sizes[block, 0]
                for j in range(size):
                    memcpy(&tile[j, 0], &noise[members[j], first], n * sizeof(float))
                for i in range(size - sizes[block, 1], size):
                    for t in range(TILE):
                        total[t] = 0
                    for j in range(i + 1):
                        row = &tile[j, 0]
                        for t in range(TILE):
                            total[t] += weight[j] * row[t]
                    for t in range(TILE):
                        result[t] = total[t]
                    memcpy(&noise[members[i], first], result, n * sizeof(float))
                    weight += size
                members += size
            first += n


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
    cdef double fast, slow, fast_part = sqrt(1 - slow_share), slow_part = sqrt(slow_share)
    cdef double phi, fast_sd, slow_sd = sqrt(1 - slow_persistence**2)
    with nogil:
        for v in range(M):
            fast, slow, used = state[v, 0], state[v, 1], 0
            phi, fast_sd = persistence[v], sqrt(1 - persistence[v] ** 2)
            for t in range(N):
                fast = noise[v, t] if firsts[t] else phi * fast + fast_sd * noise[v, t]
                if renews[t]:
                    slow = slow_persistence * slow + slow_sd * renewals[v, used]
                    slow, used = renewals[v, used] if firsts[t] else slow, used + 1
                noise[v, t] = <float>(fast_part * fast + slow_part * slow)
            state[v, 0], state[v, 1] = fast, slow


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
                    if digits < whole and amount >= 0.75:
                        amount = nearest(amount)
                    amount = max(nearest(amount * per_unit) * unit, least)
                mm[v, t] = rint(amount * 1e4) / 1e4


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
