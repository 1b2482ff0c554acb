"""A catchment's gauges, its daily rain, and the extremes of its years."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import non_negative
from ..._support.errors import ArgumentError, ArgumentWarning, Name, listing, warn
from ..._support.types import Floats, Ints
from ...data.dates import is_leap_day
from ...records.calendar import DAY, YEAR, Calendar, date_index
from ...records.rainfall import Rainfall
from ...records.season import WHOLE_YEAR, Season
from ...records.statistics import ratio, spell_ages

_LEAST_WEIGHT = 0.5  # of that which is usually read, for a day to count
_LEAST_DAYS = 0.9  # of a year's, for it to count
_LEAST_TOTALS = 0.75  # of those that can end in a year, for it to have an extreme
_OUT_OF_SEASON = 20  # days in a row that are hardly ever read


@dataclass(frozen=True)
class Catchment:
    """The gauges that have weight, over every day of the years that the record spans.

    Attributes
    ----------
    mm : ndarray, shape (days, stations)
        NaN where missing.
    dates : ndarray of datetime64
    begins, years : ndarray of int
        The first row of each year or season, and the year in which it starts.
    stations : dict
        Lists of ``station``, the ids, and of what else is known of them.
    weights : ndarray
        They sum to 1.
    least_weight : float
        A day on which the gauges that were read have less is a gap.
    """

    mm: Floats
    dates: Any
    begins: Ints
    years: Ints
    season: Season
    stations: dict[str, list[Any]]
    weights: Floats
    least_weight: float

    @classmethod
    def of(cls, rain: Rainfall, weights: Any, season: str | Season | None) -> Catchment:
        """Cut a record. By default the season is the part of the year that has readings."""
        if rain.codes or not rain.dated:
            raise ValueError("design values need a record of millimetres with dates")
        weights = _checked_weights(weights, rain.amounts.columns)
        amounts = rain.amounts[weights.index]
        read = pd.DatetimeIndex(amounts.index[amounts.notna().any(axis=1)])
        if not len(read):
            raise ValueError(f"no station with a weight has a reading: {listing(weights.index)}")
        season = Season.parse(season) if season else _season_of(read)
        calendar, years = Calendar.of(amounts.index), range(read[0].year - 1, read[-1].year + 1)
        days = {year: calendar.recorded(season.dates(year)) for year in years if year > 0}
        if not (seen := [year for year, own in days.items() if own.isin(read).any()]):
            raise ArgumentError(f"there are no readings in {season}; change ", Name("season"))
        seasons = [days[year] for year in range(seen[0], seen[-1] + 1)]
        amounts = amounts.reindex(date_index(np.concatenate(seasons)))
        if len(empty := amounts.columns[amounts.count() == 0]):
            warn(f"{len(empty):,} station(s) with no reading get no weight: {listing(empty)}")
            amounts, weights = amounts.drop(columns=empty), weights.drop(empty)
        mm, shares = amounts.to_numpy(float), weights.to_numpy() / weights.sum()
        lengths, weight_read = np.array([len(own) for own in seasons]), np.isfinite(mm) @ shares
        stations = rain.stations.reindex(weights.index).rename_axis("station").reset_index()
        return cls(
            np.ascontiguousarray(mm),
            amounts.index.to_numpy(),
            np.cumsum(lengths) - lengths,
            np.arange(seen[0], seen[-1] + 1),
            season,
            {str(name): column.tolist() for name, column in stations.items()},
            shares,
            _LEAST_WEIGHT * float(np.median(weight_read[weight_read > 0])) - 1e-9,
        )

    @property
    def is_whole_year(self) -> bool:
        """Whether one season runs on into the next."""
        return self.season.n_days == YEAR

    def rain(self, mm: Floats) -> Floats:
        """Return the weighted mean of the gauges that were read, for each row."""
        weight_read = np.einsum("ds,s->d", np.isfinite(mm), self.weights)
        total = np.einsum("ds,s->d", np.nan_to_num(mm), self.weights)
        return ratio(total, weight_read * (weight_read >= self.least_weight))

    def by_year(self) -> Floats:
        """Return the readings as (years, days, stations), without 29 February."""
        kept = self.mm[~is_leap_day(date_index(self.dates))]
        return kept.reshape(len(self.years), self.season.n_days, -1)

    def record(self, mm: Floats | None = None) -> Rainfall:
        """Return the readings as a record, or else years in the form of `by_year`."""
        dates = date_index(self.dates)
        if mm is not None:
            dates = dates[~is_leap_day(dates)][: mm.shape[0] * mm.shape[1]]
        values = self.mm if mm is None else mm.reshape(len(dates), -1)
        stations = pd.DataFrame(self.stations).set_index("station")
        return Rainfall(pd.DataFrame(values, dates, self.stations["station"]), stations)


@dataclass(frozen=True)
class Extremes:
    """Each year's highest totals over so many days, or its lowest.

    A total belongs to the year in which it ends. If years `run_on`, it may begin in an earlier one.
    """

    days: tuple[int, ...]
    driest: bool
    run_on: bool

    def of(self, rain: Floats, begins: Ints) -> Floats:
        """Return (years, durations) for daily rain, with NaN for a year that has too many gaps."""
        lengths = np.diff(begins, append=len(rain))
        age, is_gap = np.arange(len(rain)) - np.repeat(begins, lengths), np.isnan(rain)
        counts = np.add.reduceat(~is_gap, begins, dtype=int) >= _LEAST_DAYS * lengths
        # A gap must make neither a storm nor a drought.
        filled = np.where(is_gap, 0, rain)
        if self.driest:
            usual = np.bincount(age, filled) / np.maximum(np.bincount(age, ~is_gap), 1)
            filled = np.where(is_gap, usual[age], rain)
        unbroken = spell_ages(np.repeat(counts, lengths), 0 if self.run_on else begins)
        running, found = np.append(0, filled.cumsum()), []
        for n in self.days:
            totals = running[1:] - running[np.maximum(np.arange(len(rain)) + 1 - n, 0)]
            totals[unbroken < n] = np.nan
            n_totals = np.add.reduceat(unbroken >= n, begins, dtype=int)
            possible = lengths if self.run_on else lengths + 1 - n
            extremes = (np.fmin if self.driest else np.fmax).reduceat(totals, begins)
            found.append(np.where(n_totals >= _LEAST_TOTALS * possible, extremes, np.nan))
        return np.column_stack(found).round(4)


def _checked_weights(weights: Any, ids: pd.Index) -> pd.Series:
    """Return the weights above 0, in the record's order."""
    name = Name("weights")
    if weights is None:
        return pd.Series(1.0, ids)
    if not isinstance(weights, pd.Series | Mapping):
        raise ArgumentError(name, f" must be a Series by station id, not {type(weights).__name__}")
    given = pd.Series(weights).rename(index=str)
    if len(twice := given.index[given.index.duplicated()]):
        raise ArgumentError(name, f" has station {twice[0]!r} twice; keep one")
    for station, weight in given.items():
        non_negative(f"the weight of station {station!r}", weight)
    if not len(given := given[given > 0].astype(float)):
        raise ArgumentError(name, " has none above 0; give each station's share of the area")
    if len(unknown := given.index.difference(ids)):
        problem = f" names stations that the record lacks: {listing(unknown)}; its ids are "
        raise ArgumentError(name, problem + listing(ids))
    return given.reindex(ids).dropna()


def _season_of(read: pd.DatetimeIndex) -> Season:
    """Return the year, less the longest stretch of it that is hardly ever read."""
    common = Season.parse(WHOLE_YEAR).dates(2001)
    n_years = pd.Series(100 * read.month + read.day).value_counts()
    n_years = n_years.reindex(100 * common.month + common.day, fill_value=0)
    unread = spell_ages(np.tile(n_years.to_numpy() < n_years.max() / 4, 2))
    if unread.max() < _OUT_OF_SEASON:
        return Season.parse(WHOLE_YEAR)
    first, last = (common[(unread.argmax() + step) % YEAR] for step in (1, -unread.max()))
    with_leap_day = (last + DAY).day_of_year == 60 and is_leap_day(read).any()
    season = Season((first.month, first.day), (last.month, last.day + int(with_leap_day)))
    problem = f"the record covers only {season}, so the depths are that season's; to choose, give "
    warn(ArgumentWarning(problem, Name("season")))
    return season
