"""Steps other than a day: hours to add up, running totals, and months to refuse."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.errors import warn
from ..._support.limits import check_memory
from ..._support.types import Floats
from ...records.millimetres import DECIMALS
from ..errors import NotRainfallError, ReadError
from ..options import Options
from ..readings import Readings
from ..tables.dates import SECONDS_PER_DAY, Times
from .grid import all_times, locate, to_grid

# P(the next value is lower | wet) >= 1/2, so ten wet steps with no decrease have P < 0.001.
_MIN_STEPS_WITHOUT_DECREASE = 10
_PACKING_NOISE_MM = 0.02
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
        series[(part.format, *part.ids)].append(part)
    replaced: dict[int, list[Readings]] = {}
    for files in series.values():
        if len(files) > 1:
            require_daily(f"{files[0].name} and {len(files) - 1} more", all_times(files))
        shared = _step(all_times(files))
        may_accumulate = (
            options.sum_hours and options.target.hours == "sum" and shared < SECONDS_PER_DAY
        )
        for part in files:
            may_accumulate &= not (part.is_rate or part.step)
            step = _step(part.times) if part.times.min() < part.times.max() else shared
            if part.is_rate:
                part.values *= step / SECONDS_PER_DAY
            if part.ends_step and step < SECONDS_PER_DAY:
                part.times, part.step = part.times - step, step
        if may_accumulate and (increments := _from_running_totals(files, options)):
            replaced |= {id(part): [] for part in files} | {id(files[0]): [increments]}
    return [new for part in parts for new in replaced.get(id(part), [part])]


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
    usual = np.array([np.median(column[column > 0]) if column.any() else 1 for column in counts.T])
    for part in hourly:
        usual[ids.get_indexer(pd.Index(part.ids))] = SECONDS_PER_DAY // part.step
    if lost := int(counts[counts < usual].sum()):
        parts[0].discarded["on a day with hours missing"] = lost
    combine, identity = _COMBINE[options.target.hours]
    daily = combine.reduceat(np.where(present, grid, identity), starts).round(2 * DECIMALS)
    return days, np.where(counts >= usual, np.maximum(daily, options.target.low), np.nan)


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
