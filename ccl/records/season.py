"""A part of the year, such as May to October."""

from __future__ import annotations

import calendar
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .calendar import DAY, date_index

WHOLE_YEAR = "01-01:12-31"
LAST_YEAR = 200_000

_SPELLING = re.compile(r"\s*(\d\d?)-(\d\d?)\s*:\s*(\d\d?)-(\d\d?)\s*")
_LEAP_YEAR = 2000
_BEFORE_A_COMMON_YEAR = 2001


@dataclass(frozen=True)
class Season:
    """The days from `start` to `end`, both included, each given as (month, day).

    A season may cross New Year, and belongs to the year it starts in. One that ends on 02-29
    ends on the last day of February; one that ends on 02-28 never includes a leap day there.

    Parameters
    ----------
    start, end : (int, int)

    Examples
    --------
    >>> import ccl
    >>> ccl.rainfall.Season.parse("12-01:02-28").n_days
    90
    """

    start: tuple[int, int]
    end: tuple[int, int]

    def __post_init__(self) -> None:
        for month, day in (self.start, self.end):
            if not (1 <= month <= 12 and 1 <= day <= calendar.monthrange(_LEAP_YEAR, month)[1]):
                raise ValueError(
                    f"season {self}: there is no date {month:02}-{day:02}; write the month first"
                )

    @classmethod
    def parse(cls, text: str | Season) -> Season:
        """Return the season written as ``MM-DD:MM-DD``.

        Parameters
        ----------
        text : str or Season

        Returns
        -------
        Season
        """
        if isinstance(text, Season):
            return text
        if not (match := _SPELLING.fullmatch(str(text))):
            raise ValueError(f"season {text!r} is not MM-DD:MM-DD, as in 05-01:10-31")
        first_month, first_day, last_month, last_day = map(int, match.groups())
        return cls((first_month, first_day), (last_month, last_day))

    def __str__(self) -> str:
        return "{:02}-{:02}:{:02}-{:02}".format(*self.start, *self.end)

    @property
    def n_days(self) -> int:
        """The length of the season when it has no 29 February."""
        return len(self.dates(_BEFORE_A_COMMON_YEAR))

    def dates(self, year: int) -> pd.DatetimeIndex:
        """Return the dates of one season.

        Parameters
        ----------
        year : int
            In which it starts.

        Returns
        -------
        DatetimeIndex
        """
        last_year = year + (self.end < self.start)
        if not 1 <= year <= last_year <= LAST_YEAR:
            raise ValueError(f"the season of year {year} lies outside the years 1 to {LAST_YEAR}")
        first = np.datetime64(f"{year:04}-{self.start[0]:02}") + (self.start[1] - 1) * DAY
        last_month = np.datetime64(f"{last_year:04}-{self.end[0]:02}")
        end = min(last_month + self.end[1] * DAY, last_month + np.timedelta64(1, "M"))
        return date_index(np.arange(first, end, DAY))
