"""Daily covariates from climate tables and from the calendar."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from .._support.checks import first_place, whole_number
from .._support.errors import Advice, ArgumentError
from ..data.dates import dates_of, stamped_like
from .calendar import year_fractions
from .cycle import MOST_HARMONICS, waves


def daily_covariates(
    seasons: Sequence[pd.DataFrame | pd.DatetimeIndex],
    table: pd.DataFrame | None = None,
    harmonics: int = 0,
) -> list[pd.DataFrame]:
    """Return covariates for every day of some seasons.

    Parameters
    ----------
    seasons : list of DataFrame or of DatetimeIndex
        As `Rainfall.seasons` gives them, or just their dates.
    table : DataFrame, optional
        A row per date, or per month with a monthly PeriodIndex, as `read_dated_table` gives it.
        A month's values serve each of its days.
    harmonics : int
        Adds ``sin1``, ``cos1``, ``sin2``, ... of the time of year as the last columns.

    Returns
    -------
    list of DataFrame

    Raises
    ------
    ValueError
        If a day has no value; the message names the date.
    """
    count = whole_number("harmonics", harmonics, 0, MOST_HARMONICS)
    if table is None and not count:
        raise ValueError("there are no covariates to make; give a table, harmonics or both")
    names = [f"{wave}{n}" for n in range(1, count + 1) for wave in ("sin", "cos")]
    frames = []
    for season in seasons:
        dates = season.index if isinstance(season, pd.DataFrame) else season
        if not isinstance(dates, pd.DatetimeIndex):
            raise ArgumentError(
                "covariates are matched by date, and these seasons have no dates; ",
                Advice("give dated ones", "dates"),
            )
        parts = [] if table is None else [_look_up(table, dates)]
        parts.append(pd.DataFrame(waves(year_fractions(dates), count), dates, names))
        frames.append(pd.concat(parts, axis=1))
    return frames


def _look_up(table: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    index = table.index
    if not isinstance(index, pd.PeriodIndex):
        index = stamped_like(dates_of(index), dates.tz_localize(None))
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or not index.is_unique:
        raise ValueError(
            "the table of covariates needs one row for each date or month, as its index"
        )
    keys = dates.tz_localize(None)
    periods = keys.to_period(index.freqstr) if isinstance(index, pd.PeriodIndex) else keys
    rows = table.set_axis(index).reindex(periods).set_axis(dates)
    if (absent := rows.isna().to_numpy()).any():
        day, column = first_place(absent)
        remedy = "add it, or choose years that the covariates cover"
        is_dated = isinstance(index, pd.DatetimeIndex)
        if is_dated and len(index) > 1 and (12 * index.year + index.month).is_unique:
            remedy = "if each row stands for a month, write its date as YYYY-MM"
        raise ValueError(
            f"the covariate {rows.columns[column]!r} has no value for {dates[day].date()}; {remedy}"
        )
    return rows
