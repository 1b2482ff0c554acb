"""The times of a NetCDF variable, and the periods that its bounds give them."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.errors import warn
from ..._support.extras import require
from ..errors import NotRainfallError
from ..readings import SEASON_STRIDE
from ..tables.dates import SECONDS_PER_DAY, Times, midnight, zone_offset
from .time_axis import DATED, NOMINAL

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
    is_dated = "time" in data.dims and dataset["time"].attrs.get("long_name") != NOMINAL
    if "season" in axes and "day" in axes and not is_dated:
        season, day = (axes[part].to_numpy().astype(np.int64) for part in ("season", "day"))
        times = season * SEASON_STRIDE + day
        return Steps(axes["day"].dims, times, np.ones(len(times), bool), dated=False)
    time_axes = [n for n, axis in axes.items() if n != data.name and _is_time_axis(axis)]
    if not time_axes:
        problem = "has no time in units such as 'days since 1950'"
        raise NotRainfallError(f"{name}: {data.name} {problem}")
    chosen = min(
        time_axes, key=lambda n: (_is_reference(axes[n]), n not in data.dims, "time" not in str(n))
    )
    axis = axes[chosen]
    numbers = axis.to_numpy().ravel()
    has_time = ~pd.isna(numbers)
    if numbers.dtype.kind == "f":
        has_time &= np.abs(numbers) < 1e30  # the library's default fill value
    times = _seconds(name, axis, numbers[has_time])
    if _is_reference(axis):
        return Steps(axis.dims, times + _lead_time(name, dataset), has_time)
    named = axis.attrs.get("bounds", axis.encoding.get("bounds"))
    bounds = dataset.variables.get(named)
    is_ours = axis.attrs.get("long_name") == DATED
    if named and bounds is None and not (is_ours or (times % SECONDS_PER_DAY).any()):
        warn(f"{name}: lacks its time bounds, {named}, so each time is taken to begin its day")
    if bounds is None or bounds.shape != (*axis.shape, 2):
        return Steps(axis.dims, times, has_time)
    ends = bounds.to_numpy().reshape(-1, 2)[has_time]
    if ends.dtype.kind in "SU" or pd.isna(ends).any() or (ends[:, 1] == ends[:, 0]).any():
        return Steps(axis.dims, times, has_time)
    if ends.dtype.kind in "iuf":
        unit = int(np.diff(_seconds(name, axis, np.array([0, 1])))[0])
        lengths = np.round(np.ptp(ends, axis=1) * unit).astype(np.int64)
        middles = _seconds(name, axis, ends.mean(axis=1, dtype=float))
    else:  # xarray has decoded them.
        spans = ends[:, 1] - ends[:, 0]
        lengths = np.abs(np.round(spans.astype("m8[ms]").astype(float) / 1000)).astype(np.int64)
        middles = _seconds(name, axis, ends[:, 0] + spans / 2)
    # A day from noon to noon, stamped at its start, keeps that date: its middle is 23:59:59.
    middles[(times < middles) & (middles % SECONDS_PER_DAY == 0)] -= 1
    return Steps(axis.dims, middles, has_time, lengths)


def _is_reference(axis: Any) -> bool:
    """Return whether a time is when a forecast began, and not when its rain fell."""
    return bool(axis.attrs.get("standard_name") == "forecast_reference_time")


def _lead_time(name: str, dataset: Any) -> int:
    """Return the seconds from a forecast's reference time to the time that it is for."""
    for label, period in dataset.variables.items():
        if period.attrs.get("standard_name") == "forecast_period":
            if len(leads := np.unique(period)) > 1:
                raise ValueError(f"{name}: has several values of {label}; make them one time axis")
            unit = None if leads.dtype.kind == "m" else period.attrs.get("units", "hours")
            return int(pd.to_timedelta(leads[0], unit).total_seconds())
    return 0


def _is_time_axis(axis: Any) -> bool:
    is_decoded = axis.dtype.kind == "M" or (
        axis.dtype == object and axis.size and hasattr(axis.to_numpy().flat[0], "timetuple")
    )
    return bool(is_decoded) or " since " in str(axis.attrs.get("units"))


def _seconds(name: str, axis: Any, numbers: NDArray[Any]) -> Times:
    """Return times as they are written: a zone does not move the date."""
    # In decoding, xarray moves times to UTC.
    zone = zone_offset(str(axis.encoding.get("units", ""))) if numbers.dtype.kind in "MO" else 0
    if numbers.dtype.kind == "M":
        return np.asarray((numbers + np.timedelta64(500, "ms")).astype("M8[s]"), np.int64) + zone
    calendar = str(axis.attrs.get("calendar", "standard")).lower()
    calendar = getattr(numbers[0], "calendar", calendar) if len(numbers) else calendar
    units = _ZONE.sub(r"\1", str(axis.attrs.get("units", "")).strip())
    try:
        if calendar == "360_day":
            raise ValueError("every month has 30 days")
        if numbers.dtype != object:
            distinct, inverse = np.unique(numbers, return_inverse=True)
            stamps = require("cftime", "netcdf", "NetCDF").num2date(distinct, units, calendar)
        else:
            stamps, inverse = numbers, np.arange(len(numbers))
        times = [
            midnight(t.year, t.month, t.day) + 3600 * t.hour + 60 * t.minute + t.second
            for t in stamps + (_HALF_SECOND + datetime.timedelta(seconds=zone))
        ]
    except (ValueError, OverflowError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{name}: not every time is a real date (calendar {calendar}, {units}); "
            "convert it, as with xarray's convert_calendar('noleap', align_on='year')"
        ) from error
    return np.array(times, dtype=np.int64)[inverse]
