"""Dates: the calendar that a record keeps, and the time of year."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._support.types import Floats, Ints
from ..data.dates import is_leap_day, lacks_leap_days

YEAR = 365
DAY = np.timedelta64(1, "D")
MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"


@dataclass(frozen=True)
class Calendar:
    """The real calendar, or one without 29 February.

    `leap_days` is None where a record never reaches that date, and so does not tell. The date is
    then no gap in the record, but it is simulated.
    """

    leap_days: bool | None = True

    @classmethod
    def of(cls, dates: Any) -> Calendar:
        """Return the calendar of a record's index."""
        if dates.dtype.kind == "M" and is_leap_day(dates).any():
            return cls(True)
        return cls(False if lacks_leap_days(dates) else None)

    def recorded(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return those of the dates on which the record should have a reading."""
        return dates if self.leap_days else dates[~is_leap_day(dates)]

    def simulated(self, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return those of the dates that a simulation has."""
        return dates if self.leap_days is None else self.recorded(dates)

    def days_from(self, first: Any, n_days: int) -> pd.DatetimeIndex:
        """Return so many simulated days, from `first` on."""
        steps = np.arange(n_days + n_days // (4 * YEAR) + 1) * DAY
        return self.simulated(date_index(np.datetime64(first, "D") + steps))[:n_days]


def date_index(dates: ArrayLike) -> pd.DatetimeIndex:
    """Return dates as an index whose resolution spans thousands of years."""
    return pd.DatetimeIndex(np.asarray(dates, dtype="datetime64[us]"), name="date")


def year_fractions(dates: Any) -> Floats:
    """Return how much of its year has passed at noon on each date."""
    return np.asarray((dates.day_of_year.to_numpy() - 0.5) / (YEAR + dates.is_leap_year))


def days_of_year(dates: Any) -> Ints:
    """Return the day, 0 to 364, of a year of 365 days on which each date falls."""
    return (YEAR * year_fractions(dates)).astype(np.int64)


def quarters(days: Ints) -> Ints:
    """Return 0 for days of the year from December to February, 1 from March to May, and so on."""
    return np.searchsorted([59, 151, 243, 334], days, side="right") % 4


def year_numbers(days: Ints, start: int) -> Ints:
    """Count the years along the last axis of days of the year. A new one begins on `start`."""
    since = (days - start) % YEAR
    return np.cumsum(np.diff(since, prepend=since[..., :1]) < 0, axis=-1)


def year_begins(lengths: Ints, dates: Any = None) -> Ints:
    """Return the rows that begin a sequence, or a further year of one.

    A year ends before the date on which its sequence began. Without dates it has 365 days, or
    365.25 on average where the sequence's length shows leap days.
    """
    begins = []
    for first, n in zip(np.cumsum(lengths) - lengths, lengths, strict=True):
        if dates is None or n <= YEAR + 1:
            begins.append(first + np.arange(0, max(n - 1, 1), 365.25 if n % YEAR else YEAR))
        else:
            own = dates[first : first + n]
            month_day = 100 * own.month + own.day
            years = np.asarray(own.year - (month_day < month_day[0]))
            begins.append(first + np.unique(years, return_index=True)[1])
    return np.asarray(np.rint(np.concatenate(begins)), np.int64)
