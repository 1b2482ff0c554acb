"""Simulated amounts: autocorrelated normal scores, their conversion to millimetres, and drizzle."""

from cython cimport floating
from libc.math cimport floor, rint, sqrt
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t, uint16_t

import numpy as np

from .common cimport expect, expect_shape


cdef inline double nearest(double positive) noexcept nogil:
    return <double><int64_t>(positive + 0.5)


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
