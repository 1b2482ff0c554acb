"""Faults of temperature and radiation: impossible values, single days, and steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..sun import top_of_atmosphere
from ..weather import Weather
from .anomalies import Anomalies
from .network import TINY, Fault, most_unlike, running_sum

_CERTAIN = 10.0  # the strength of an impossible value
_ROUNDING = 1e-4
_TWILIGHT = 0.3  # MJ/m2 that reach the ground while the sun stays below the horizon
_BRIGHTEST = 48.6  # MJ/m2 above the South Pole at midsummer

_FEWEST_DAYS = 60  # of a calendar month, to know its spread
_FAR = 6.0  # standard deviations
# In degrees. A shower, or a clear night over snow, can make one place alone much colder.
_LEAST_WARM, _LEAST_COLD, _LEAST_ALONE = 8.0, 10.5, 12.0
_CLEAR_OF_PARTNERS = 4.0

_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 30, 24, 240  # A block has at least 30 days.
_LEAST_STEP, _LEAST_SHARE = 1.0, 0.12  # degrees, and of the usual radiation
_LEAST_Z, _MOST_TRIES = 6.0, 3


def impossible(weather: Weather, variable: str) -> Iterator[Fault]:
    """Find tmin above tmax, which may be the fault of either, and radiation beyond its bounds."""
    values = weather[variable].to_numpy()
    if variable == "srad":
        days = pd.DatetimeIndex(weather[variable].index).day_of_year.to_numpy()
        lat = weather.stations["lat"].to_numpy(float)
        top = top_of_atmosphere(np.arange(367)[:, None], lat)
        top = np.nan_to_num(top, nan=_BRIGHTEST)[days]
        for v, rows in _runs(values > top + _TWILIGHT):
            at = rows.start, v
            detail = f"{values[at]:g} MJ/m2, with only {top[at]:.1f} above the atmosphere"
            yield Fault(v, rows, "impossible", _CERTAIN, detail)
        for v, rows in _runs(values < -_ROUNDING):
            detail = f"{values[rows.start, v]:g} MJ/m2 is below zero"
            yield Fault(v, rows, "impossible", _CERTAIN, detail)
    elif "tmax" in weather and "tmin" in weather:
        high, low = weather["tmax"].to_numpy(), weather["tmin"].to_numpy()
        for v, rows in _runs(low > high + _ROUNDING):
            detail = f"tmin {low[rows.start, v]:g} is above tmax {high[rows.start, v]:g}"
            yield Fault(v, rows, "impossible", _CERTAIN, detail)


def _runs(flags: Any) -> Iterator[tuple[int, slice]]:
    """Yield the station and rows of each run of flags in (days, stations)."""
    for v in np.flatnonzero(flags.any(axis=0)):
        edges = np.flatnonzero(np.diff(flags[:, v], prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            yield int(v), slice(start, stop)


def outlier(net: Anomalies, v: int) -> Iterator[Fault]:
    """Find days far from what the partners predict, and from all that they had within a day.

    With fewer than two partners read, a day must stand out from the station's own days instead.
    """
    others, _ = net.partners(v)
    own, (residual, both) = net.anomaly[v], net.residual(v)
    is_watched = net.read[others].sum(axis=0) >= 2
    least = np.where(residual > 0, _LEAST_WARM, _LEAST_COLD)
    limit = np.where(
        is_watched,
        np.maximum(_FAR * _spread(net, residual, both), least),
        np.maximum(_FAR * _spread(net, own, net.read[v]), _LEAST_ALONE),
    )
    excess = np.abs(np.where(is_watched, residual, own)) / limit
    for day in np.flatnonzero(excess > 1).tolist():
        near = slice(max(day - 1, 0), day + 2)
        detail = f"{net.values[v, day]:g} degrees, {own[day]:+.1f} from the usual"
        if is_watched[day]:
            rivals = net.anomaly[others, near][net.read[others, near]]
            today = others[net.read[others, day]]
            detail += f", against {np.median(net.anomaly[today, day]):+.1f} at {net.names(today)}"
            # A front may reach the partners a day apart, but does not explain so large a gap.
            rivals = rivals if excess[day] < 1.5 else net.anomaly[today, day]
            gap = _CLEAR_OF_PARTNERS
        else:
            beside = [t for t in (day - 1, day + 1) if 0 <= t < len(own) and net.read[v, t]]
            rivals, gap = own[beside], _LEAST_WARM
            detail += ", and unlike the days beside it"
        if len(rivals) and not rivals.min() - gap < own[day] < rivals.max() + gap:
            yield Fault(v, slice(day, day + 1), "outlier", float(excess[day]) ** 2, detail)


def _spread(net: Anomalies, values: Any, read: Any) -> Any:
    """Return for each day a standard deviation in its calendar month, from the mean |value|."""
    sizes = np.abs(values) * read
    overall = sizes.sum() / read.sum() if read.sum() >= _FEWEST_DAYS else np.inf
    counts = np.bincount(net.month, read, 12)
    monthly = np.bincount(net.month, sizes, 12) / (counts + TINY)
    return np.sqrt(np.pi / 2) * np.where(counts >= _FEWEST_DAYS, monthly, overall)[net.month]


def step(net: Anomalies, v: int) -> Iterator[Fault]:
    """Find the stretch in which a station's level differs most from its other days'."""
    others, _ = net.partners(v)
    shared = net.read[others] & net.read[v]
    rows = np.flatnonzero(shared.any(axis=0))
    n = min(len(rows) // _BLOCK, _MOST_BLOCKS)
    if len(others) < 2 or n < _FEWEST_BLOCKS:  # Of two stations, either may be the wrong one.
        return
    edges = np.linspace(0, len(rows), n + 1).astype(int)
    shared = shared[:, rows]
    apart = (net.anomaly[v, rows] - net.anomaly[others][:, rows]) * shared
    # A block's level is the median over the partners, which one faulty partner hardly moves.
    sums, counts = (np.add.reduceat(a, edges[:-1], axis=1, dtype=float) for a in (apart, shared))
    pairs = np.where(2 * counts >= counts.max(axis=0), sums / (counts + TINY), np.nan)
    levels = _median(pairs - _median(pairs.T)[:, None])
    least = _LEAST_SHARE if net.is_radiation else _LEAST_STEP
    for _ in range(_MOST_TRIES):
        inside, jump, z = _scan(levels)
        if z < _LEAST_Z:
            return
        jumps = _median(pairs[:, inside].T) - _median(pairs[:, ~inside].T)
        agree = jumps * np.sign(jump) > max(least, abs(jump)) / 2
        if abs(jump) >= least and agree.sum() >= max(2, 0.7 * np.isfinite(jumps).sum()):
            daily = apart[agree].sum(axis=0) / (shared[agree].sum(axis=0) + TINY)
            start, stop = _ends(daily, edges, inside)
            days = slice(rows[start] if start else 0, rows[stop] if stop < len(rows) else None)
            yield from _step_faults(net, v, days, jump, (z / _LEAST_Z) ** 2, others[agree])
            return
        levels[inside] -= jump  # Remove this jump, which may hide a true step.


def _median(values: Any) -> Any:
    """Return each column's median without its NaN, and NaN if it has nothing else."""
    ordered, counts = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2


def _scan(levels: Any) -> tuple[Any, float, float]:
    """Return the blocks of the stretch with the greatest |z|, its jump, and that z.

    z = jump / (s sqrt(1/n_in + 1/n_out)). The spread s is that about the two means, times
    sqrt((1 + r) / (1 - r)) for the correlation r of one block with the next.
    """
    i, j, score = most_unlike(levels)
    inside = np.zeros(len(levels), bool)
    if i == j:
        return inside, 0.0, 0.0
    inside[i:j] = True
    jump = levels[inside].mean() - levels[~inside].mean()
    rest = levels - jump * inside - levels[~inside].mean()
    r = np.clip(rest[1:] @ rest[:-1] / (rest @ rest + TINY), 0, 0.7)
    spread = rest.std() * np.sqrt((1 + r) / (1 - r))
    return inside, float(jump), float(score / (spread + 1e-3))


def _ends(daily: Any, edges: Any, inside: Any) -> tuple[int, int]:
    """Move each end to the day where the running sum about the middle level turns."""
    within = np.repeat(inside, np.diff(edges))
    high, low = daily[within].mean(), daily[~within].mean()
    turn = running_sum((daily - (high + low) / 2) * np.sign(high - low))
    i, last = np.flatnonzero(inside)[[0, -1]]
    start = i and edges[i - 1] + turn[edges[i - 1] : edges[i + 1]].argmin()
    if last + 1 == len(inside):
        return int(start), len(daily)
    return int(start), int(edges[last] + 1 + turn[edges[last] + 1 : edges[last + 2]].argmax())


def _step_faults(
    net: Anomalies, v: int, days: slice, jump: float, strength: float, partners: Any
) -> Iterator[Fault]:
    """Blame the shorter part, with a preference for a stretch inside the record."""
    begin, end, _ = days.indices(size := len(net.dates))
    share = net.read[v, days].sum() / net.read[v].sum()
    is_inside = (1 - 2 * share) + 0.3 * (begin > 0 and end < size) > 0
    jump = jump if is_inside else -jump
    change = f"{jump:+.0%} of the usual radiation" if net.is_radiation else f"{jump:+.1f} degrees"
    detail = f"{change} beside its other days, measured against {net.names(partners)}"
    for part in [slice(begin, end)] if is_inside else [slice(0, begin), slice(end, size)]:
        if net.read[v, part].any():
            yield Fault(v, net.span(v, part), "step", strength, detail)
