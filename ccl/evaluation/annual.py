"""The statistics of a record's months and years: cycles, totals and extremes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gamma

from .._support.types import Codes, Floats, Ints
from ..generators.outlook import LEAST_COVERAGE
from .statistics import Statistic, ratio

MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"
RETURN_PERIODS = 2, 3, 5, 10, 20, 30, 50, 100

_MONTH_LENGTHS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FEWEST_YEARS = 10  # for return levels


class Years:
    """A record's seasons; a sequence of several years is cut into years.

    A season counts at a station that has readings on 80% of the usual number of days.
    """

    def __init__(self, is_read: Any, lengths: Ints, months: Ints | None) -> None:
        firsts = np.cumsum(lengths) - lengths
        cuts = [
            first + np.arange(0, max(n - 1, 1), 365.25)
            for first, n in zip(firsts, lengths, strict=True)
        ]
        self._begins = np.rint(np.concatenate(cuts)).astype(np.int64)
        self._usual = np.median(np.diff(self._begins, append=len(is_read)))
        n_read = np.add.reduceat(is_read, self._begins, dtype=np.int64)
        self._n_read = np.where(n_read >= LEAST_COVERAGE * self._usual, n_read, 0)
        self._months = None if months is None else (months == np.arange(1, 13)[:, None]) * 1.0
        if self._months is not None:
            n_read = self._months @ is_read
            self._n_read_by_month = np.where(n_read >= 28, n_read, 0)

    def occurrence_statistics(self, wet: Codes) -> Iterator[Statistic]:
        """Describe (days, stations) of 0, 1 and -1."""
        yield Statistic("wet_days_sd", "station", self._totals(wet).std().to_numpy())
        day = np.arange(1, len(wet) + 1, dtype=np.int32)[:, None]
        ended = (wet != 0) * day
        ended[self._begins] = np.maximum(ended[self._begins], day[self._begins] - 1)
        spells = self._maxima(day - np.maximum.accumulate(ended, axis=0))
        yield Statistic("longest_dry_spell", "station", spells.mean().to_numpy())
        if self._months is not None:
            yield Statistic("monthly_wet_frequency", "station month", self._by_month(wet).ravel())

    def amount_statistics(self, mm: Floats) -> Iterator[Statistic]:
        """Describe (days, stations) of millimetres, with -1 for missing."""
        totals = self._totals(mm)
        yield Statistic("seasonal_total", "station", totals.mean().to_numpy())
        yield Statistic("seasonal_total_sd", "station", totals.std().to_numpy())
        if self._months is not None:
            monthly = self._by_month(mm) * _MONTH_LENGTHS
            yield Statistic("monthly_total", "station month", monthly.ravel())
        running = np.pad(np.maximum(mm, 0).cumsum(axis=0), ((1, 0), (0, 0)))
        days = np.arange(len(mm))
        begin = self._begins[np.searchsorted(self._begins, days, side="right") - 1]
        maxima = {
            n: self._maxima((running[1:] - running[np.maximum(days + 1 - n, begin)]).round(4))
            for n in (1, 3, 5)
        }
        for n, table in maxima.items():
            yield Statistic(f"annual_maximum_{n}", "station", table.mean().to_numpy())
        yield Statistic("level_50", "station", _gev_level(maxima[1].to_numpy(), 50))
        yield Statistic("return_level", "years", _return_levels(maxima[1]))

    def _totals(self, values: Any) -> pd.DataFrame:
        """Return totals by season and station, scaled to the usual season."""
        totals = np.add.reduceat(np.maximum(values, 0), self._begins, dtype=float)
        return pd.DataFrame(ratio(self._usual * totals, self._n_read))

    def _maxima(self, values: Any) -> pd.DataFrame:
        maxima = np.maximum.reduceat(values, self._begins)
        return pd.DataFrame(np.where(self._n_read > 0, maxima, np.nan))

    def _by_month(self, values: Any) -> Floats:
        """Return daily means by station and month."""
        return ratio(self._months @ np.maximum(values, 0), self._n_read_by_month).T


def _gev_level(maxima: Floats, period: float) -> Floats:
    """Fit a GEV to each column by L-moments (Hosking, Wallis and Wood 1985)."""
    ordered, n = np.nan_to_num(np.sort(maxima, axis=0)), np.isfinite(maxima).sum(axis=0)
    n = np.where(n >= _FEWEST_YEARS, n, np.nan)
    rank = np.arange(len(maxima))[:, None]
    weights = 1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2))
    b0, b1, b2 = ((ordered * weight).sum(axis=0) / n for weight in weights)
    c = ratio(2 * b1 - b0, np.round(3 * b2 - b0, 9)) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    growth = 1 - (-np.log1p(-1 / period)) ** k / gamma(1 + k)
    return np.asarray(b0 + (2 * b1 - b0) * growth / (1 - 2**-k))


def _return_levels(maxima: pd.DataFrame) -> Floats:
    """Average the longer records' ranked maxima, each at Weibull's plotting position."""
    counts, periods = maxima.count(), np.array(RETURN_PERIODS)
    long = counts >= max(_FEWEST_YEARS, counts.max() / 2)
    if not long.any():
        return np.full(len(periods), np.nan)
    ordered = np.sort(maxima.loc[:, long].to_numpy(), axis=0).T
    levels = [
        np.interp((1 - 1 / periods) * (n + 1), np.arange(1, n + 1), column[:n])
        for column, n in zip(ordered, counts[long], strict=True)
    ]
    return np.where(periods <= counts[long].min() + 1, np.mean(levels, axis=0), np.nan)
