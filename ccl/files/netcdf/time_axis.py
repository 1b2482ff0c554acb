"""The time axis of a written file. It always rises, as tools that group by year expect."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._support.types import Ints
from ...data.dates import is_leap_day, lacks_leap_days
from ...records.calendar import YEAR, Calendar
from ...records.season import Season

# The long names of a time axis that has the true dates, and of one whose years are made up.
DATED, NOMINAL = "start of the day", "start of the day, in nominal years"

_FIRST_YEAR = 2001


def time_variables(
    index: pd.Index, season: str | Season | None = None, leap_days: bool = True
) -> dict[str, Any]:
    """Return the time, its bounds and the labels of rows that have dates, seasons or both."""
    variables: dict[str, Any] = {
        name: ("time", np.asarray(index.get_level_values(name), np.int32), {"long_name": text})
        for name, text in (("season", "season number"), ("day", "day of the season"))
        if name in index.names
    }
    has_dates = "date" in index.names
    if has_dates:
        dates = pd.DatetimeIndex(index.get_level_values("date")).tz_localize(None)
    else:
        day = variables["day"][1] - min(1, variables["day"][1].min())
        month, first = map(int, str(Season.parse(season) if season else "01-01")[:5].split("-"))
        start = np.datetime64(int(_day_number(_FIRST_YEAR, month, first, True)), "D")
        dates = Calendar(leap_days).days_from(start, day.max() + 1)[day]
    is_nominal = "season" in variables and not (has_dates and dates.is_unique)
    is_real = bool(is_leap_day(dates).any()) if is_nominal else not lacks_leap_days(dates)
    parts = np.array([dates.year, dates.month, dates.day], dtype=np.int64)
    days = _day_number(parts[0], parts[1], parts[2], is_real)
    if is_nominal:
        days = _one_after_another(days, parts, variables["season"][1], is_real)
    if is_nominal and has_dates:
        stamps = (np.array([10_000, 100, 1]) @ parts).astype(np.int32)
        variables["date"] = ("time", stamps, {"long_name": "date that was simulated, as YYYYMMDD"})
    attributes = {
        "standard_name": "time",
        "long_name": NOMINAL if is_nominal else DATED,
        "axis": "T",
        "units": "days since 1970-01-01",
        "calendar": "proleptic_gregorian" if is_real else "noleap",
        "bounds": "time_bnds",
    }
    variables["time"] = ("time", days.astype(np.int32), attributes)
    variables["time_bnds"] = (("time", "bnds"), np.column_stack([days, days + 1]).astype(np.int32))
    return variables


def _day_number(year: Any, month: Any, day: Any, leap_days: bool) -> Any:
    """Return the days since 1970 began, in a calendar with or without 29 February."""
    years = np.asarray(year) - 1970
    months = np.asarray(12 * years * leap_days + month - 1).astype("M8[M]")
    return months.astype("M8[D]").astype(np.int64) + day - 1 + YEAR * years * (not leap_days)


def _one_after_another(days: Ints, parts: Ints, seasons: Ints, leap_days: bool) -> Ints:
    """Move each season to the first free year that has its dates; `parts` is year, month, day."""
    moved, taken, last_year = days.copy(), days[0] - 1, parts[0, 0]
    for rows in np.split(np.arange(len(days)), 1 + np.flatnonzero(np.diff(seasons))):
        ends = rows[[0, -1]]
        years, months, days_of_month = parts[:, ends]
        years = years + last_year - years[0]
        while True:
            first, last = _day_number(years, months, days_of_month, leap_days)
            if first > taken and last - first == days[ends[1]] - days[ends[0]]:
                break
            years += 1
        moved[rows] += first - days[rows[0]]
        taken, last_year = last, years[1]
    return moved
