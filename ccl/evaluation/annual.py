"""The statistics of a record's months and years: cycles, totals and extremes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.types import Floats, Ints
from ..records.calendar import YEAR, year_begins
from ..records.millimetres import DECIMALS
from ..records.statistics import FEWEST_MAXIMA, Years, gev_level, ratio
from .rainy_days import Gaps, RainyDays, by_period
from .regional import RegionalStatistics
from .statistics import Statistic, deviation, mean

RETURN_PERIODS = 2, 3, 5, 10, 20, 30, 50, 100

_DURATIONS = 1, 3, 5
_MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def period_name(lengths: Ints) -> str:
    """Say what sequences of these lengths are made of: "year" or "season"."""
    return "year" if lengths.max() >= YEAR else "season"


class AnnualStatistics:
    """Describes records with these gaps. A sequence of several years is cut into years."""

    def __init__(self, gaps: Gaps, dates: Any) -> None:
        self._gaps, self._begins = gaps, year_begins(gaps.lengths, dates)
        self._years = Years(gaps.is_read, self._begins)
        self._region = RegionalStatistics(gaps.is_read, self._begins, dates)
        self._year = np.searchsorted(self._begins, np.arange(gaps.n_days), "right")
        self._month = None if dates is None else dates.month.to_numpy().astype(np.int64) - 1
        if self._month is not None:
            n_read = np.array([gaps.is_read[self._month == m].sum(axis=0) for m in range(12)]).T
            self._n_read_by_month = np.where(n_read >= 28, n_read, 0)

    def occurrence_statistics(self, wet: RainyDays) -> Iterator[Statistic]:
        """Describe the wet days."""
        counts = self._totals(wet, np.ones(len(wet.day)))
        yield Statistic("wet_days_sd", "station", deviation(counts))
        runs = wet.runs(self._begins)
        longest = self._maxima(runs.lengths * (runs.codes == 0), runs.places)
        yield Statistic("longest_dry_spell", "station", mean(longest))
        yield from self._monthly("monthly_wet_frequency", wet, None, 1)
        yield from self._region.spread("areal_wet_days", counts)

    def amount_statistics(self, rain: RainyDays) -> Iterator[Statistic]:
        """Describe the millimetres."""
        totals = self._totals(rain, rain.mm)
        yield Statistic("seasonal_total", "station", mean(totals))
        yield Statistic("seasonal_total_sd", "station", deviation(totals))
        yield from self._monthly("monthly_total", rain, rain.mm, _MONTH_LENGTHS)
        maxima = dict(zip(_DURATIONS, self._wettest(rain), strict=True))
        for n, table in maxima.items():
            yield Statistic(f"annual_maximum_{n}", "station", mean(table))
        yield Statistic("level_50", "station", gev_level(maxima[1], 50))
        yield Statistic("return_level", "years", _return_levels(maxima[1]))
        yield from self._region.amount_statistics(rain, totals)

    def runs(self, rain: RainyDays) -> list[Statistic]:
        """Return those of `amount_statistics` that resampled years would falsify."""
        return list(self._region.runs(self._totals(rain, rain.mm)))

    def _totals(self, rain: RainyDays, values: Floats) -> Floats:
        totals = by_period(np.add, values, rain.places, self._begins, self._gaps)
        return ratio(self._years.usual_length * totals, self._years.n_read)

    def _maxima(self, values: Any, places: Ints) -> Floats:
        maxima = by_period(np.maximum, values, places, self._begins, self._gaps)
        return np.where(self._years.n_read > 0, maxima, np.nan)

    def _wettest(self, rain: RainyDays) -> Iterator[Floats]:
        """Yield each year's greatest total over each duration. It ends on a day with rain."""
        # On this clock, years and stations are too far apart for a total to span two.
        years = rain.station * len(self._begins) + self._year[rain.day]
        clock = rain.places + max(_DURATIONS) * years
        clock = clock.astype(np.min_scalar_type(clock.max(initial=0)))
        apart = [clock[back:] - clock[:-back] for back in range(1, max(_DURATIONS))]
        for n in _DURATIONS:
            total = rain.mm.copy()
            for back, days in enumerate(apart[: n - 1], 1):
                total[back:] += rain.mm[:-back] * (days < n)
            yield self._maxima(total, rain.places).round(DECIMALS)

    def _monthly(self, name: str, rain: RainyDays, mm: Any, n_days: Any) -> Iterator[Statistic]:
        if self._month is not None:
            n_read = self._n_read_by_month
            sums = np.bincount(12 * rain.station + self._month[rain.day], mm, n_read.size)
            monthly = ratio(sums.reshape(n_read.shape), n_read) * n_days
            yield Statistic(name, "station month", monthly.ravel())
            yield Statistic(f"areal_{name}", "month", mean(monthly))


def _return_levels(maxima: Floats) -> Floats:
    """Average the longer records' ranked maxima, each at Weibull's plotting position."""
    counts, periods = np.count_nonzero(~np.isnan(maxima), axis=0), np.array(RETURN_PERIODS)
    long = counts >= max(FEWEST_MAXIMA, counts.max() / 2)
    if not long.any():
        return np.full(len(periods), np.nan)
    ordered, n = np.sort(maxima[:, long], axis=0), counts[long]
    ranks = np.minimum((1 - 1 / periods[:, None]) * (n + 1), n) - 1
    low, high = (np.take_along_axis(ordered, f(ranks).astype(int), 0) for f in (np.floor, np.ceil))
    levels = low + (high - low) * (ranks % 1)
    return np.where(periods <= n.min() + 1, levels.mean(axis=1), np.nan)
