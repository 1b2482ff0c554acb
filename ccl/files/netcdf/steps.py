"""The times of a NetCDF variable, and the periods that its bounds give them."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.extras import require
from ..errors import NotRainfallError
from ..readings import SEASON_STRIDE
from ..tables.dates import SECONDS_PER_DAY, Times, midnight

LONGEST_DAY = 3 * SECONDS_PER_DAY // 2

_ZONE = re.compile(r"(\d:\d\d(?::[\d.]+)?|-\d\d?(?= )) ?(?:[A-Za-z]{1,4})? ?(?:[+-][\d:]+)?$")
_HALF_SECOND = datetime.timedelta(microseconds=500_000)


@dataclass(frozen=True)
class Steps:
    """The times along `dims`, flattened; padding that has no time is not `held`, and left out."""

    dims: tuple[str, ...]
    times: Times
    held: NDArray[np.bool_]
    lengths: Times | None = None
    dated: bool = True


def read_steps(name: str, dataset: Any, rain: Any) -> Steps:
    """Return the times of a variable. With bounds, each is the middle of its period."""
    axes = {n: v for n, v in dataset.variables.items() if v.ndim and set(v.dims) <= set(rain.dims)}
    if "season" in axes and "day" in axes and "time" not in rain.dims:
        season, day = (axes[part].to_numpy().astype(np.int64) for part in ("season", "day"))
        times = season * SEASON_STRIDE + day
        return Steps(axes["day"].dims, times, np.ones(len(times), bool), dated=False)
    clocks = [n for n, axis in axes.items() if n != rain.name and _is_clock(axis)]
    if not clocks:
        problem = "has no time in units such as 'days since 1950'"
        raise NotRainfallError(f"{name}: {rain.name} {problem}")
    clock = axes[min(clocks, key=lambda n: (n not in rain.dims, "time" not in str(n)))]
    numbers = clock.to_numpy().ravel()
    held = ~pd.isna(numbers)
    if numbers.dtype.kind == "f":
        held &= np.abs(numbers) < 1e30  # never written
    times = _seconds(name, clock, numbers[held])
    bounds = dataset.variables.get(clock.attrs.get("bounds"))
    if bounds is None or bounds.shape != (*clock.shape, 2):
        return Steps(clock.dims, times, held)
    ends = bounds.to_numpy().reshape(-1, 2)[held]
    if ends.dtype.kind not in "iuf" or not (ends[:, 1] != ends[:, 0]).all() or np.isnan(ends).any():
        return Steps(clock.dims, times, held)
    unit = int(np.diff(_seconds(name, clock, np.array([0, 1])))[0])
    lengths = np.round(np.ptp(ends, axis=1) * unit).astype(np.int64)
    middles = _seconds(name, clock, ends.mean(axis=1, dtype=float))
    # A day from noon to noon keeps the date that it was given.
    middles[(times < middles) & (middles % SECONDS_PER_DAY == 0)] -= 1
    return Steps(clock.dims, middles, held, lengths)


def _is_clock(axis: Any) -> bool:
    is_decoded = axis.dtype.kind == "M" or (
        axis.dtype == object and axis.size and hasattr(axis.to_numpy().flat[0], "timetuple")
    )
    return bool(is_decoded) or " since " in str(axis.attrs.get("units"))


def _seconds(name: str, clock: Any, numbers: NDArray[Any]) -> Times:
    """Return times as they are written: a zone does not move the date."""
    if numbers.dtype.kind == "M":
        return np.asarray((numbers + np.timedelta64(500, "ms")).astype("M8[s]"), np.int64)
    calendar = str(clock.attrs.get("calendar", "standard")).lower()
    units = _ZONE.sub(r"\1", str(clock.attrs.get("units", "")).strip())
    try:
        if numbers.dtype != object:
            distinct, inverse = np.unique(numbers, return_inverse=True)
            stamps = require("cftime", "netcdf", "NetCDF").num2date(distinct, units, calendar)
        else:
            stamps, inverse = numbers, np.arange(len(numbers))
        times = [
            midnight(t.year, t.month, t.day) + 3600 * t.hour + 60 * t.minute + t.second
            for t in stamps + _HALF_SECOND
        ]
    except (ValueError, OverflowError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{name}: not every time is a real date (calendar {calendar}, {units}); "
            "convert it, as with xarray's convert_calendar('noleap', align_on='year')"
        ) from error
    return np.array(times, dtype=np.int64)[inverse]
