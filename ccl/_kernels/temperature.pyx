"""Temperature and radiation: sparse regressions among daily series, and look-ups of quantiles.

A series is a row of `series`. Its days lie between `BEFORE` columns of history and `AFTER` spare
columns, so that lags need no test and a month is summed as one block of fixed length. Term j of
regression i is the row `sources[i, j]`, or nothing if that is -1, `lags[j]` days earlier.
"""

from libc.stdint cimport int32_t, int64_t, uint16_t

import numpy as np

from .common cimport expect, expect_shape

cdef enum:
    BLOCK = 32
    HISTORY = 2

BEFORE, AFTER = HISTORY, BLOCK + 1
FADES = 0.8, 0.985  # the shares that the two fading means keep from one day to the next


cdef Py_ssize_t count_days(const float[:, ::1] series) except -1:
    expect(series.shape[1] > BEFORE + AFTER, "the series have no day")
    return series.shape[1] - BEFORE - AFTER


cdef int check_range(values, Py_ssize_t low, Py_ssize_t stop, str message) except -1:
    values = np.asarray(values)
    return expect(not values.size or (low <= values.min() and values.max() < stop), message)


cdef int check_terms(const float[:, ::1] series, sources, lags) except -1:
    expect(len(lags) == sources.shape[sources.ndim - 1], "a term lacks its lag")
    check_range(sources, -1, series.shape[0], "a source is not among the series")
    return check_range(lags, -1, HISTORY + 1, "a lag is out of reach")


cdef object block_edges(const int64_t[::1] months, Py_ssize_t n_days, Py_ssize_t n_months):
    """Cut the days where the month changes, and into blocks."""
    expect(months.shape[0] == n_days, "a day lacks its month")
    check_range(months, 0, n_months, "a month has no weights")
    cdef Py_ssize_t t, last = 0
    edges = [0]
    for t in range(n_days):
        if months[t] != months[last] or t - last == BLOCK:
            edges.append(t)
            last = t
    return np.array([*edges, n_days], np.int64)


cdef inline void sum_block(
    const float* first_day,
    Py_ssize_t width,
    const int32_t* sources,
    const int32_t* lags,
    const float* weights,
    Py_ssize_t n_terms,
    float* out,
) noexcept nogil:
    cdef float total[BLOCK]  # Being local and of a fixed size, it stays in registers.
    cdef const float* term
    cdef Py_ssize_t j, t
    for t in range(BLOCK):
        total[t] = 0
    for j in range(n_terms):
        if sources[j] >= 0:
            term = first_day + sources[j] * width - lags[j]
            for t in range(BLOCK):
                total[t] += weights[j] * term[t]
    for t in range(BLOCK):
        out[t] = total[t]


def weigh_series(
    const float[:, ::1] series not None,
    const int32_t[:, ::1] sources not None,
    const int32_t[::1] lags not None,
    const float[:, :, ::1] weights not None,
    const int64_t[::1] months not None,
    float[:, :] out not None,
):
    """Set out[i, day] to the sum of regression i's terms times weights[i, months[day]]."""
    cdef Py_ssize_t T = count_days(series), n = sources.shape[0], P = sources.shape[1], i, k, t
    check_terms(series, sources, lags)
    expect_shape("weights", weights.shape, (n, weights.shape[1], P))
    expect_shape("out", out.shape, (n, T))
    expect(P > 0 and (T == 1 or out.strides[1] == sizeof(float)), "no term, or scattered days")
    cdef const int64_t[::1] edges = block_edges(months, T, weights.shape[1])
    cdef float block[BLOCK]
    cdef float* days
    with nogil:
        for i in range(n):
            for k in range(edges.shape[0] - 1):
                t, days = edges[k], &out[i, edges[k]]
                # A whole block may overrun its month, as the next one is written afterwards.
                sum_block(
                    &series[0, HISTORY + t], series.shape[1], &sources[i, 0], &lags[0],
                    &weights[i, months[t], 0], P, days if t + BLOCK <= T else &block[0],
                )
                if t + BLOCK > T:
                    for t in range(edges[k + 1] - edges[k]):
                        days[t] = block[t]


def gather_terms(
    const float[:, ::1] series not None,
    const int32_t[::1] sources not None,
    const int32_t[::1] lags not None,
    const int64_t[::1] days not None,
    float[:, ::1] terms not None,
):
    """Set terms[j] to one regression's term j on some days."""
    check_terms(series, sources, lags)
    check_range(days, 0, count_days(series), "a day is outside the series")
    expect_shape("terms", terms.shape, (sources.shape[0], days.shape[0]))
    cdef const float* term
    cdef Py_ssize_t j, t
    with nogil:
        for j in range(sources.shape[0]):
            term = &series[max(sources[j], 0), HISTORY - lags[j]]
            for t in range(days.shape[0]):
                terms[j, t] = term[days[t]] if sources[j] >= 0 else 0


def fade_series(const float[:, ::1] series not None, float[:, :, ::1] fading not None):
    """Continue the two fading means of each series, fading[2, row], from their history."""
    cdef Py_ssize_t T = count_days(series), i, t
    expect_shape("fading", fading.shape, (2, series.shape[0], series.shape[1]))
    cdef float keep_fast = FADES[0], keep_slow = FADES[1], fast, slow
    cdef float take_fast = 1 - FADES[0], take_slow = 1 - FADES[1]
    with nogil:
        for i in range(series.shape[0]):
            fast, slow = fading[0, i, HISTORY - 1], fading[1, i, HISTORY - 1]
            for t in range(HISTORY, HISTORY + T):
                fast = keep_fast * fast + take_fast * series[i, t]
                slow = keep_slow * slow + take_slow * series[i, t]
                fading[0, i, t], fading[1, i, t] = fast, slow


def run_network(
    float[:, ::1] series not None,
    const int32_t[:, ::1] sources not None,
    const int32_t[::1] lags not None,
    const float[:, :, ::1] weights not None,
    const int64_t[::1] months not None,
    const uint16_t[:, ::1] picks not None,
    const float[::1] noise not None,
):
    """Continue n series in turn, and their fading means in rows n + i and 2 n + i.

    After the weights of the terms come four more: of the series yesterday, of its fading means
    the day before that, and of noise[picks[i, day]].
    """
    cdef Py_ssize_t T = count_days(series), n = sources.shape[0], P = sources.shape[1], i, k, t
    check_terms(series, sources, lags)
    expect(P > 0 and series.shape[0] == 3 * n, "no term, or a series lacks its fading means")
    expect_shape("weights", weights.shape, (n, weights.shape[1], P + 4))
    expect_shape("picks", picks.shape, (n, T))
    expect(noise.shape[0] == 65536, "a pick has no noise")
    cdef const int64_t[::1] edges = block_edges(months, T, weights.shape[1])
    cdef float keep_fast = FADES[0], keep_slow = FADES[1], take_fast = 1 - FADES[0]
    cdef float take_slow = 1 - FADES[1], value, fast, slow, memory
    cdef float of_value, of_fast, of_slow, spread
    cdef float block[BLOCK]
    cdef const float* own
    cdef const uint16_t* pick
    cdef float* values
    cdef float* fasts
    cdef float* slows
    cdef Py_ssize_t first, length, apart = n * series.shape[1]
    with nogil:
        for i in range(n):
            for k in range(edges.shape[0] - 1):
                first, length = edges[k], edges[k + 1] - edges[k]
                own, pick = &weights[i, months[first], 0], &picks[i, first]
                sum_block(
                    &series[0, HISTORY + first], series.shape[1], &sources[i, 0], &lags[0], own, P,
                    block,
                )
                of_value, of_fast, of_slow, spread = own[P], own[P + 1], own[P + 2], own[P + 3]
                for t in range(length):
                    block[t] += spread * noise[pick[t]]
                values = &series[i, first]
                fasts, slows = values + apart, values + 2 * apart
                value, fast, slow = values[1], fasts[1], slows[1]
                memory = of_fast * fasts[0] + of_slow * slows[0]
                for t in range(HISTORY, HISTORY + length):
                    value = (block[t - HISTORY] + memory) + of_value * value
                    memory = of_fast * fast + of_slow * slow
                    fast = keep_fast * fast + take_fast * value
                    slow = keep_slow * slow + take_slow * value
                    values[t], fasts[t], slows[t] = value, fast, slow


def look_up_quantiles(
    float[:, ::1] scores not None,
    const float[:, :, ::1] tables not None,
    const int64_t[::1] months not None,
    float reach,
):
    """In place, interpolate tables[i, month], whose entries are for scores from -reach to reach."""
    cdef Py_ssize_t n = scores.shape[0], K = tables.shape[2], i, k, t, length
    expect(tables.shape[0] == n and K > 1 and reach > 0, "a series lacks its table")
    expect(scores.shape[1] > 0, "there is no day")
    cdef const int64_t[::1] edges = block_edges(months, scores.shape[1], tables.shape[1])
    cdef float per_score = (K - 1) / (2 * reach), last = K - 1.001, zero = 0, place
    cdef int32_t below[BLOCK]
    cdef const float* table
    cdef float* days
    with nogil:
        for i in range(n):
            for k in range(edges.shape[0] - 1):
                days, length = &scores[i, edges[k]], edges[k + 1] - edges[k]
                table = &tables[i, months[edges[k]], 0]
                for t in range(length):
                    place = (days[t] + reach) * per_score
                    place = place if place > zero else zero
                    place = place if place < last else last
                    below[t] = <int32_t>place
                    days[t] = place - below[t]
                for t in range(length):
                    days[t] = table[below[t]] + days[t] * (table[below[t] + 1] - table[below[t]])


def keep_apart(
    float[:, ::1] highs not None,
    float[:, ::1] lows not None,
    const float[::1] knees not None,
    float least,
):
    """In place, bend ranges below a station's knee, about their middle, to stay above `least`.

    The bend is the hyperbola that leaves the knee with slope 1 and tends to `least`.
    """
    expect_shape("lows", lows.shape, (highs.shape[0], highs.shape[1]))
    expect(knees.shape[0] == highs.shape[0], "a station lacks its knee")
    cdef Py_ssize_t v, t
    cdef float room, shortfall, widening
    with nogil:
        for v in range(highs.shape[0]):
            room = max(knees[v] - least, 0)
            for t in range(highs.shape[1]):
                shortfall = least + room - (highs[v, t] - lows[v, t])
                if shortfall > 0:
                    widening = shortfall * shortfall / (room + shortfall) / 2
                    highs[v, t] += widening
                    lows[v, t] -= widening


def round_hundredths(
    const float[:, ::1] values not None, float low, float high, double[:, :] out not None
):
    """Set `out` to the values, kept from `low` to `high` and rounded to 0.01."""
    cdef Py_ssize_t T = values.shape[1], v, t
    expect_shape("out", out.shape, (values.shape[0], T))
    expect(T == 1 or (T > 1 and out.strides[1] == sizeof(double)), "no day, or scattered days")
    expect(-1000 < low <= high < 1000, "the bounds are not those of weather")
    cdef float value, hundred = 100, offset = 100000.5  # so that truncation rounds
    cdef const float* given
    cdef double* rounded
    with nogil:
        for v in range(values.shape[0]):
            given, rounded = &values[v, 0], &out[v, 0]
            for t in range(T):
                value = given[t] if given[t] > low else low
                value = value if value < high else high
                rounded[t] = (<int32_t>(hundred * value + offset) - 100000) / 100.0
