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
    """The times along `dims`, flattened; padding, where `has_time` is false, is left out."""

    dims: tuple[str, ...]
    times: Times
    has_time: NDArray[np.bool_]
    lengths: Times | None = None
    dated: bool = True


def read_steps(name: str, dataset: Any, data: Any) -> Steps:
    """Return the times of a variable. With bounds, each is the middle of its period."""
    axes = {n: v for n, v in dataset.variables.items() if v.ndim and set(v.dims) <= set(data.dims)}
    if "season" in axes and "day" in axes and "time" not in data.dims:
        season, day = (axes[part].to_numpy().astype(np.int64) for part in ("season", "day"))
        times = season * SEASON_STRIDE + day
        return Steps(axes["day"].dims, times, np.ones(len(times), bool), dated=False)
    time_axes = [n for n, axis in axes.items() if n != data.name and _is_time_axis(axis)]
    if not time_axes:
        problem = "has no time in units such as 'days since 1950'"
        raise NotRainfallError(f"{name}: {data.name} {problem}")
    axis = axes[min(time_axes, key=lambda n: (n not in data.dims, "time" not in str(n)))]
    numbers = axis.to_numpy().ravel()
    has_time = ~pd.isna(numbers)
    if numbers.dtype.kind == "f":
        has_time &= np.abs(numbers) < 1e30  # the library's default fill value
    times = _seconds(name, axis, numbers[has_time])
    bounds = dataset.variables.get(axis.attrs.get("bounds"))
    if bounds is None or bounds.shape != (*axis.shape, 2):
        return Steps(axis.dims, times, has_time)
    ends = bounds.to_numpy().reshape(-1, 2)[has_time]
    if ends.dtype.kind not in "iuf" or not (ends[:, 1] != ends[:, 0]).all() or np.isnan(ends).any():
        return Steps(axis.dims, times, has_time)
    unit = int(np.diff(_seconds(name, axis, np.array([0, 1])))[0])
    lengths = np.round(np.ptp(ends, axis=1) * unit).astype(np.int64)
    middles = _seconds(name, axis, ends.mean(axis=1, dtype=float))
    # A day from noon to noon, stamped at its start, keeps that date: its middle is 23:59:59.
    middles[(times < middles) & (middles % SECONDS_PER_DAY == 0)] -= 1
    return Steps(axis.dims, middles, has_time, lengths)


def _is_time_axis(axis: Any) -> bool:
    is_decoded = axis.dtype.kind == "M" or (
        axis.dtype == object and axis.size and hasattr(axis.to_numpy().flat[0], "timetuple")
    )
    return bool(is_decoded) or " since " in str(axis.attrs.get("units"))


def _seconds(name: str, axis: Any, numbers: NDArray[Any]) -> Times:
    """Return times as they are written: a zone does not move the date."""
    if numbers.dtype.kind == "M":
        return np.asarray((numbers + np.timedelta64(500, "ms")).astype("M8[s]"), np.int64)
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    units = _ZONE.sub(r"\1", str(axis.attrs.get("units", "")).strip())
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
