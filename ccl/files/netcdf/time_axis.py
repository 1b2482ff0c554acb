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
_LABELS = {"season": "season number", "day": "day of the season"}


class TimeAxis:
    """The times of rows that have dates, seasons or both.

    The calendar, and whether the years are nominal, depend on all the rows. So every block is
    first shown to `survey`, and what that returns is then given to `variables`, in the same order.
    """

    def __init__(self, season: str | Season | None = None, leap_days: bool = True) -> None:
        month, day = map(int, str(Season.parse(season) if season else "01-01")[:5].split("-"))
        self._start = np.datetime64(int(_day_number(_FIRST_YEAR, month, day, True)), "D")
        self._calendar = Calendar(leap_days)
        self._has_dates = self._has_seasons = self._repeats = False
        self._has_leap_day = self._skips_leap_day = False
        self._latest = pd.DatetimeIndex([], dtype="M8[s]")
        self._taken: tuple[int, int] | None = None  # the last day, and its year

    def survey(self, index: pd.Index) -> Ints:
        """Return the year, month and day of each row, and then its season and day if it has any."""
        labels = [np.asarray(index.get_level_values(n)) for n in _LABELS if n in index.names]
        self._has_dates, self._has_seasons = "date" in index.names, bool(labels)
        if self._has_dates:
            dates = pd.DatetimeIndex(index.get_level_values("date")).tz_localize(None).as_unit("s")
            self._repeats |= not dates.is_unique or bool((self._latest >= dates.min()).any())
            joined = pd.DatetimeIndex(self._latest.append(dates))
            self._skips_leap_day |= lacks_leap_days(joined)
            self._latest = joined[[int(joined.argmax())]]
        else:
            day = labels[1] - min(1, labels[1].min())
            dates = self._calendar.days_from(self._start, day.max() + 1)[day]
        self._has_leap_day |= bool(is_leap_day(dates).any())
        return np.array([dates.year, dates.month, dates.day, *labels], dtype=np.int64)

    def variables(self, surveyed: Ints) -> dict[str, tuple[Ints, dict[str, str]]]:
        """Return the values and attributes of the time, its bounds and the labels of a block."""
        parts, labels = surveyed[:3], surveyed[3:]
        variables = {
            name: (values, {"long_name": text})
            for (name, text), values in zip(_LABELS.items(), labels, strict=False)
        }
        is_nominal = self._has_seasons and (self._repeats or not self._has_dates)
        is_real = self._has_leap_day or not (is_nominal or self._skips_leap_day)
        days = _day_number(parts[0], parts[1], parts[2], is_real)
        if is_nominal:
            days = self._one_after_another(days, parts, labels[0], is_real)
        if is_nominal and self._has_dates:
            stamps = np.array([10_000, 100, 1]) @ parts
            variables["date"] = (stamps, {"long_name": "date that was simulated, as YYYYMMDD"})
        attributes = {
            "standard_name": "time",
            "long_name": NOMINAL if is_nominal else DATED,
            "axis": "T",
            "units": "days since 1970-01-01",
            "calendar": "proleptic_gregorian" if is_real else "noleap",
            "bounds": "time_bnds",
        }
        bounds = np.column_stack([days, days + 1])
        return variables | {"time": (days, attributes), "time_bnds": (bounds, {})}

    def _one_after_another(self, days: Ints, parts: Ints, seasons: Ints, leap_days: bool) -> Ints:
        """Move each season to the first free year that has its dates."""
        moved, (taken, last_year) = days.copy(), self._taken or (days[0] - 1, parts[0, 0])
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
        self._taken = taken, last_year
        return moved


def _day_number(year: Any, month: Any, day: Any, leap_days: bool) -> Any:
    """Return the days since 1970 began, in a calendar with or without 29 February."""
    years = np.asarray(year) - 1970
    months = np.asarray(12 * years * leap_days + month - 1).astype("M8[M]")
    return months.astype("M8[D]").astype(np.int64) + day - 1 + YEAR * years * (not leap_days)
