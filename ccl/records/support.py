"""Whether a record has enough readings, in the right places, to fit a generator to."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.errors import ArgumentWarning, Name, listing, warn
from .._support.types import Flags, Ints
from ..data.layout import Layout
from .calendar import DAY, YEAR
from .statistics import spell_ages

_FEWEST_READINGS = 30
_UNREAD_DAYS = 20


class ThinRecordWarning(ArgumentWarning):
    """A record cannot support a generator. A caller that has checked already may filter it."""


def warn_of_thin_record(is_read: Flags, layout: Layout, *, season_days: Ints | None = None) -> None:
    """Warn of what a generator would have to make up, given (days, stations) that were read.

    `season_days` are the days that will be simulated, from 0 to 364 in a common year. By
    default they are those of the record's dates.
    """
    names = np.array(layout.names or range(is_read.shape[1]))
    n_stations = np.count_nonzero(is_read, axis=1)
    days = None if layout.dates is None else _common_days(layout.dates)
    _warn_if_short(np.flatnonzero(n_stations), layout, days)

    few = np.count_nonzero(is_read, axis=0) < _FEWEST_READINGS
    _warn_of(
        names[few & is_read.any(axis=0)],  # The model names those with none.
        f"fewer than {_FEWEST_READINGS} readings, too few to show a climate; "
        "add readings, or leave them out of the data",
    )
    if len(names) > 1:
        alone = np.count_nonzero(is_read[n_stations > 1], axis=0) < _FEWEST_READINGS
        _warn_of(
            names[alone & ~few],
            f"fewer than {_FEWEST_READINGS} days in common with other stations, so their "
            "correlations are made up; add a station that overlaps them, or fit them alone",
        )
    if days is not None:
        by_day, order = np.zeros((YEAR, len(names)), bool), np.argsort(days)
        seen, begins = np.unique(days[order], return_index=True)
        by_day[seen] = np.logical_or.reduceat(is_read[order], begins)
        season = np.unique(days if season_days is None else season_days)
        any_read = np.count_nonzero(by_day, axis=1) > 0
        _warn_of_unread_days(any_read, season)
        _warn_of_closed_gauges(by_day[:, ~few], any_read, season, names[~few])


def _common_days(dates: Any) -> Ints:
    """Return each date's day in a common year. 29 February counts as the 28th."""
    day = dates.day_of_year.to_numpy() - 1
    return np.asarray(day - (dates.is_leap_year & (day >= 59)), np.int64)


def _warn_if_short(read_rows: Ints, layout: Layout, days: Ints | None) -> None:
    if days is None:
        short = len(layout.lengths) == 1 and len(read_rows) < 2 * YEAR
    else:
        spanned = days[read_rows[0] : read_rows[-1] + 1] if len(read_rows) else days
        short = len(spanned) < 2 * len(np.unique(spanned))
    if short:
        message = (
            f"the record has readings on {len(read_rows):,} days, under two years or seasons, so "
            "it cannot tell the annual cycle from the weather, or show how years differ; "
            "fit to a longer record"
        )
        warn(ThinRecordWarning(message))


def _warn_of_unread_days(is_read: Flags, season: Ints) -> None:
    if len(unread := season[~is_read[season]]) >= _UNREAD_DAYS:
        problem = (
            f"{len(unread)} days of the season, such as {_date(unread[0])}, have no reading in any "
            "year, so what a model says of them is made up; leave them out of "
        )
        warn(ThinRecordWarning(problem, Name("season")))


def _warn_of_closed_gauges(by_day: Flags, any_read: Flags, season: Ints, names: Any) -> None:
    """Name the stations that lack a stretch of the year which others have."""
    wanted = any_read & np.isin(np.arange(YEAR), season)
    unread = ~by_day & wanted[:, None]
    ages = spell_ages(np.tile(unread, (2, 1)))  # Twice, for a stretch across New Year.
    if (closed := ages.max(axis=0) >= _UNREAD_DAYS).any():
        first = ages[:, closed.argmax()]
        last_day = first.argmax()
        stretch = f"{_date(last_day + 1 - first.max())} to {_date(last_day)}"
        _warn_of(
            names[closed],
            f"part of the year with no reading in any year ({stretch} at {names[closed][0]}), so "
            "their rain then is made up; leave them out of the data, or those days out of ",
            Name("season"),
        )


def _warn_of(names: Any, problem: str, *more: str) -> None:
    if len(names):
        subject = f"{len(names):,} station(s), {listing(names)}, have "
        warn(ThinRecordWarning(subject + problem, *more))


def _date(day: Any) -> str:
    return str(np.datetime64("2001-01-01") + day % YEAR * DAY)[5:]
