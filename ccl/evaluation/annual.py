"""The statistics of a record's months and years: cycles, totals and extremes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Codes, Floats, Ints
from ..records.calendar import year_begins
from ..records.statistics import FEWEST_MAXIMA, Years, gev_level, ratio, spell_ages
from .statistics import Statistic

RETURN_PERIODS = 2, 3, 5, 10, 20, 30, 50, 100

_MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class AnnualStatistics:
    """Describes records with the gaps `~is_read`. A sequence of several years is cut into years."""

    def __init__(self, is_read: Any, lengths: Ints, dates: Any) -> None:
        self._years = Years(is_read, year_begins(lengths, dates))
        months = None if dates is None else dates.month.to_numpy()
        self._months = None if months is None else (months == np.arange(1, 13)[:, None]) * 1.0
        if self._months is not None:
            n_read = self._months @ is_read
            self._n_read_by_month = np.where(n_read >= 28, n_read, 0)

    def occurrence_statistics(self, wet: Codes) -> Iterator[Statistic]:
        """Describe (days, stations) of 0, 1 and -1."""
        yield Statistic("wet_days_sd", "station", self._years.totals(wet).std().to_numpy())
        spells = self._years.maxima(spell_ages(wet == 0, self._years.begins))
        yield Statistic("longest_dry_spell", "station", spells.mean().to_numpy())
        if self._months is not None:
            yield Statistic("monthly_wet_frequency", "station month", self._by_month(wet).ravel())

    def amount_statistics(self, mm: Floats) -> Iterator[Statistic]:
        """Describe (days, stations) of millimetres, with -1 for missing."""
        totals = self._years.totals(mm)
        yield Statistic("seasonal_total", "station", totals.mean().to_numpy())
        yield Statistic("seasonal_total_sd", "station", totals.std().to_numpy())
        if self._months is not None:
            monthly = self._by_month(mm) * _MONTH_LENGTHS
            yield Statistic("monthly_total", "station month", monthly.ravel())
        totals_over = zip((1, 3, 5), self._years.running_totals(mm, (1, 3, 5)), strict=True)
        maxima = {n: self._years.maxima(running) for n, running in totals_over}
        for n, table in maxima.items():
            yield Statistic(f"annual_maximum_{n}", "station", table.mean().to_numpy())
        yield Statistic("level_50", "station", gev_level(maxima[1].to_numpy(), 50))
        yield Statistic("return_level", "years", _return_levels(maxima[1]))

    def _by_month(self, values: Any) -> Floats:
        """Return daily means by station and month."""
        return ratio(self._months @ np.maximum(values, 0), self._n_read_by_month).T


def _return_levels(maxima: pd.DataFrame) -> Floats:
    """Average the longer records' ranked maxima, each at Weibull's plotting position."""
    counts, periods = maxima.count(), np.array(RETURN_PERIODS)
    long = counts >= max(FEWEST_MAXIMA, counts.max() / 2)
    if not long.any():
        return np.full(len(periods), np.nan)
    ordered = np.sort(maxima.loc[:, long].to_numpy(), axis=0).T
    levels = [
        np.interp((1 - 1 / periods) * (n + 1), np.arange(1, n + 1), column[:n])
        for column, n in zip(ordered, counts[long], strict=True)
    ]
    return np.where(periods <= counts[long].min() + 1, np.mean(levels, axis=0), np.nan)
