"""Steps other than a day: hours to add up, running totals, and months to refuse."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.errors import warn
from ..._support.limits import check_memory
from ..._support.types import Floats, Ints
from ...records.millimetres import DECIMALS
from ..errors import NotRainfallError, ReadError
from ..options import Options
from ..readings import Readings
from ..tables.dates import SECONDS_PER_DAY, Times
from .grid import all_times, locate, to_grid

# P(the next value is lower | wet) >= 1/2, so ten wet steps with no decrease have P < 0.001.
_MIN_STEPS_WITHOUT_DECREASE = 10
_PACKING_NOISE_MM = 0.02
_HOUR = 3600
_COMBINE = {"sum": (np.add, 0.0), "max": (np.maximum, -np.inf), "min": (np.minimum, np.inf)}


def require_daily(place: str, times: Times) -> None:
    """Refuse totals by the week or month, which would be mistaken for isolated wet days."""
    steps = np.diff(np.unique(times // SECONDS_PER_DAY))
    is_even = len(steps) > 5 and steps.min() == steps.max() > 1
    if is_even or (len(steps) > 2 and steps.min() >= 5):
        kind = "monthly values" if 28 <= steps.min() <= 31 else "totals over several days"
        raise NotRainfallError(
            f"{place}: dates are at least {steps.min()} days apart, as for {kind}; daily "
            "readings are needed (if these are, check `dayfirst`)"
        )


def normalise_steps(parts: Sequence[Readings], options: Options) -> list[Readings]:
    """Return readings whose values are amounts that fell on the date of their time.

    Files of one format and the same stations make one series, since each may hold a single time.
    """
    series: dict[tuple[str, ...], list[Readings]] = defaultdict(list)
    for part in parts:
        part.times = _on_own_dates(part.times)
        series[(part.format, *part.ids)].append(part)
    replaced: dict[int, list[Readings]] = {}
    for files in series.values():
        if len(files) > 1:
            require_daily(f"{files[0].name} and {len(files) - 1} more", all_times(files))
        shared = _step(all_times(files))
        is_coarse = files[0].ends_step and _HOUR < shared < SECONDS_PER_DAY
        may_accumulate = (options.sum_hours or is_coarse) and options.target.hours == "sum"
        may_accumulate &= shared < SECONDS_PER_DAY
        for part in files:
            may_accumulate &= not (part.is_rate or part.step)
            step = _step(part.times) if part.times.min() < part.times.max() else shared
            if part.is_rate:
                part.values *= _local_steps(part.times, step)[:, None] / SECONDS_PER_DAY
            if part.ends_step and step < SECONDS_PER_DAY:
                part.times, part.step = part.times - step, step
        if may_accumulate and (increments := _from_running_totals(files, options)):
            replaced |= {id(part): [] for part in files} | {id(files[0]): [increments]}
        elif is_coarse and not (shared == 3 * _HOUR and options.member is not None):
            raise ValueError(
                f"{files[0].name}: its times are {shared / _HOUR:g} hours apart, but a value of "
                "ERA5 covers one hour (three in its ensemble); download every hour, or give the "
                "file time bounds if its values cover more"
            )
    return [new for part in parts for new in replaced.get(id(part), [part])]


def with_hours_added(parts: list[Readings], ids: pd.Index, options: Options) -> list[Readings]:
    """Where some files have hours and others days, reduce the hours to days before they meet."""
    if len(parts) == 1:
        return parts
    steps = [part.step or _step(part.times) for part in parts]
    hourly = [part for part, step in zip(parts, steps, strict=True) if step <= 12 * _HOUR]
    daily = [part for part, step in zip(parts, steps, strict=True) if step > 12 * _HOUR]
    if not hourly or all(part.times.min() == part.times.max() for part in daily):
        return parts
    times = all_times(hourly)
    grid = to_grid(hourly, times, ids, options.duplicates)
    days, grid = by_day(hourly, times, ids, grid, options)
    station, first = np.arange(len(ids)), replace(hourly[0], ids=list(ids), lines=None, step=0)
    totals = replace(first, times=days * SECONDS_PER_DAY, values=grid, station=station)
    return [*(replace(p, times=p.times - p.times % SECONDS_PER_DAY) for p in daily), totals]


def by_day(
    parts: Sequence[Readings], times: Times, ids: pd.Index, grid: Floats, options: Options
) -> tuple[Times, Floats]:
    """Reduce the rows of each date to one, by the rule of the variable, such as a sum."""
    days, starts = np.unique(times // SECONDS_PER_DAY, return_index=True)
    hourly = [part for part in parts if 0 < part.step < SECONDS_PER_DAY]
    if len(days) == len(times) and not hourly:
        return days, grid
    check_memory(18 * grid.size, f"{parts[0].name}: adding up hours", "keep fewer stations")
    present = ~np.isnan(grid)
    counts = np.add.reduceat(present, starts, dtype=np.int64)
    usual = np.ones(counts.shape)
    for column in np.flatnonzero(counts.max(axis=0) > 1):
        own = times[present[:, column]]
        if not hourly and len(own) > 3 and np.diff(own).min() > 12 * _HOUR:
            part, row = locate(parts, own[1 + np.argmin(np.diff(own // SECONDS_PER_DAY))])
            raise ValueError(
                f"{part.place(row)}: {part.when(row)} has two readings, though they are about a "
                "day apart; write the date that each belongs to, without a time"
            )
        usual[:, column] = _usual_counts(own, days, counts[:, column])
    if (hourly or counts.max() > 1) and not options.sum_hours:
        if hourly:
            part, row = hourly[0], 0
        else:
            day, station = np.argwhere(counts > 1)[0]
            second = starts[day] + np.flatnonzero(present[starts[day] :, station])[1]
            part, row = locate(parts, times[second])
        raise ReadError(
            f"{part.place(row)}: {part.when(row)} has readings at several times of day, as hourly "
            "data does; give `sum_hours=True` to add them up"
        )
    for part in hourly:
        rows = np.searchsorted(days, np.unique(part.times // SECONDS_PER_DAY))
        usual[np.ix_(rows, ids.get_indexer(pd.Index(part.ids)))] = SECONDS_PER_DAY // part.step
    for day, gain in {d: g for part in parts for d, g in part.clock_changes.items()}.items():
        usual[days == day] = np.round(usual[days == day] * (1 + gain / SECONDS_PER_DAY))
    if lost := int(counts[counts < usual].sum()):
        parts[0].discarded["on a day with hours missing"] = lost
    combine, identity = _COMBINE[options.target.hours]
    daily = combine.reduceat(np.where(present, grid, identity), starts).round(2 * DECIMALS)
    return days, np.where(counts >= usual, np.maximum(daily, options.target.low), np.nan)


def _usual_counts(times: Times, days: Times, counts: Ints) -> Floats:
    """Return the readings that each day of a station needs, though its step may change.

    A step is in force where readings at even steps fill several days in a row: two, or a week
    for a single reading. Each day needs as many as the nearest such days, or else the median.
    """
    rows = np.searchsorted(days, times // SECONDS_PER_DAY)
    steps = (np.diff(times) + 1) // 2 * 2  # 24:00 is kept as 23:59:59.
    is_uneven = (np.diff(rows) == 0) & (steps * counts[rows[1:]] != SECONDS_PER_DAY)
    even = np.where(np.bincount(rows[1:], is_uneven, len(days)) == 0, counts, 0)
    runs = np.cumsum((np.diff(even, prepend=-1) != 0) | (np.diff(days, prepend=0) != 1))
    is_settled = (even > 0) & (np.bincount(runs)[runs] >= np.where(even > 1, 2, 7))
    median = np.median(counts[counts > 0])
    if not (is_settled & (even >= median)).any():
        return np.full(len(days), median)
    settled = pd.Series(np.where(is_settled, even, np.nan))
    before, after = settled.ffill().to_numpy(), settled.bfill().to_numpy()
    # Only the day of the change may lie between two steps.
    is_change = np.roll(is_settled, 1) & np.roll(is_settled, -1)
    return np.where(is_change, np.fmin(before, after), np.fmax(before, after))


def _on_own_dates(times: Times) -> Times:
    """Move to midnight the stamps of days that summer time takes back across it, as UTC does."""
    distinct = np.unique(times)
    steps = np.diff(distinct)
    slips = (steps <= 26 * _HOUR) & (np.diff(distinct // SECONDS_PER_DAY) != 1)
    if len(steps) < 3 or not slips.any() or steps.min() < 22 * _HOUR:
        return times
    early = -times % SECONDS_PER_DAY
    return np.where(early <= 2 * _HOUR, times + early, times)


def _local_steps(times: Times, usual: int) -> Floats:
    """Return the seconds that each reading lasts, in a series whose step may change."""
    distinct, rows = np.unique(times, return_inverse=True)
    steps = pd.Series(np.diff(distinct, append=distinct[-1] + usual))
    local = steps.rolling(9, center=True, min_periods=1).median().to_numpy()
    # Only a step that holds for a while counts; others are gaps, or uneven hours.
    is_steady = (steps.rolling(5).std() == 0).to_numpy() & (steps < SECONDS_PER_DAY).to_numpy()
    return np.where(np.isin(local, steps[is_steady]), local, usual)[rows]


def _step(times: Times) -> int:
    """Return the usual seconds between readings, up to a day."""
    steps = np.diff(np.unique(times)).astype(float)
    return min(int(np.median(steps)), SECONDS_PER_DAY) if len(steps) else SECONDS_PER_DAY


def _from_running_totals(files: list[Readings], options: Options) -> Readings | None:
    """Return each step's rain, if values decrease at only one time of day, as in ERA5-Land."""
    first, times = files[0], all_times(files)
    grid, step = to_grid(files, times, pd.Index(first.ids), options.duplicates), _step(times)
    increments = np.diff(grid, axis=0, prepend=np.nan)
    increments[1:][np.diff(times) != step] = np.nan
    time_of_day = times % SECONDS_PER_DAY
    restarts = np.unique(time_of_day[(increments < -_PACKING_NOISE_MM).any(axis=1)])
    if len(restarts) > 1 or not (len(restarts) or first.ends_step):
        return None
    is_first = time_of_day == (restarts[0] if len(restarts) else 0)
    carried = (grid - increments > _PACKING_NOISE_MM)[~is_first]
    if carried.sum(axis=0).max(initial=0) < _MIN_STEPS_WITHOUT_DECREASE:
        return None
    increments[is_first] = grid[is_first]
    first.notes.append("running totals that restart each day")
    warn(f"{first.name}: read as running totals, as its values fall at only one time of day")
    # A total is stamped with the end of its step, unless its day begins at the stamp 00:00.
    times = times - step if time_of_day[is_first].any() else times
    station = np.arange(len(first.ids))
    return replace(first, times=times, values=increments, station=station, lines=None, step=step)
