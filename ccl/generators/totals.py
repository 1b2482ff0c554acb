"""Totals by year and station, of a record and of its simulated copies, and where they disagree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._support.errors import Advice, ArgumentWarning, listing, warn
from .._support.types import Floats
from ..records.calendar import YEAR, year_numbers
from ..records.statistics import ratio
from .amounts.series import StationMajor, chunks

_LEAST_COVERAGE = 0.9  # of a year's usual rain, for it to count at a station
FEWEST_YEARS = 5  # to tell how years differ
_FALSE_ALARMS = 0.002  # for a whole network
# Smaller errors are not worth a warning, however sure.
_LEAST_MEAN_ERROR, _LEAST_SPREAD_RATIO = 0.1, 1.4


class YearTotals:
    """Makes tables (copies, years, stations), with NaN where the record lacks too much of a year.

    A total is scaled up by the share of the network's usual rain that falls on the days it lacks.
    """

    def __init__(self, record: StationMajor, year_start: int) -> None:
        is_new = record.firsts | (np.diff(year_numbers(record.days, year_start), prepend=0) > 0)
        self.year, self._begins = np.cumsum(is_new) - 1, np.flatnonzero(is_new)
        wet, read = (np.count_nonzero(record.wet > code, axis=0) for code in (0, -1))
        by_day = (np.bincount(record.days, wet, YEAR) + 0.1) / (
            np.bincount(record.days, read, YEAR) + 1
        )
        usual = by_day[record.days].astype(np.float32)
        each_year = np.add.reduceat(usual, self._begins, dtype=float)
        whole = np.quantile(each_year, 0.75)
        self._simulated_share = (each_year / whole)[:, None]
        share = self._sums(record.wet, lambda wet: (wet >= 0) * usual) / whole
        self._counts = share >= _LEAST_COVERAGE
        self.n_years = int(self._counts.any(axis=2).sum())
        self.observed_wet_days = self._table(record.wet, share)
        if record.mm is not None:
            self.observed_amounts = self._table(record.rain(), share)

    def wet_days(self, simulated: StationMajor) -> Floats:
        """Return the wet days of copies of the record."""
        return self._table(simulated.wet, self._simulated_share)

    def amounts(self, simulated: StationMajor) -> Floats:
        """Return the rain of copies of the record."""
        return self._table(simulated.mm, self._simulated_share)

    def warn_of_misfit(self, simulated: StationMajor, names: Any, has_years: bool) -> None:
        """Compare the rain of simulated copies with the record's or, lacking it, their wet days."""
        names = names or [f"station {v}" for v in range(len(simulated.wet))]
        remedy = Advice("use a RainfallGenerator on a LogisticHMM, with harmonics", "years")
        if has_years:
            remedy = Advice("look for faults in their records, and at the report", "gauges")
        if simulated.mm is None:
            _compare(self.observed_wet_days, self.wet_days(simulated), names, "wet days", remedy)
        else:
            _compare(self.observed_amounts, self.amounts(simulated), names, "totals (mm)", remedy)

    def _table(self, values: Any, share: Floats) -> Floats:
        return ratio(self._sums(values, lambda rows: np.maximum(rows, 0)), share * self._counts)

    def _sums(self, values: Any, transform: Any) -> Floats:
        copies = values.reshape(len(values), -1, len(self.year))
        parts = [
            np.add.reduceat(transform(copies[stations]), self._begins, axis=2, dtype=float)
            for stations in chunks(*values.shape)
        ]
        return np.concatenate(parts).transpose(1, 2, 0)


def _compare(
    observed: Floats, simulated: Floats, names: Sequence[str], what: str, remedy: str
) -> None:
    """Warn where the mean or the spread of simulated totals is off by more than chance.

    With n years and c copies, a mean has the variance sd^2 (1 + 1 / c) / n, and the log of a
    standard deviation about (1 + 1 / c) / (n - 1), which allows for skewed totals.
    """
    kept = np.flatnonzero(np.isfinite(observed[0]).sum(axis=0) >= FEWEST_YEARS)
    if not len(kept):
        return
    tables = [_with_network(table[:, :, kept]) for table in (observed, simulated)]
    labels = np.array([*(names[v] for v in kept.tolist()), "the network as a whole"])
    mean, their_mean = (np.nanmean(table, axis=(0, 1)) for table in tables)
    sd, their_sd = (np.sqrt(np.nanvar(t, axis=1, ddof=1).mean(axis=0)) + 1e-9 for t in tables)
    n, inflation = np.isfinite(tables[0][0]).sum(axis=0), 1 + 1 / len(simulated)
    limit = np.append(np.full(len(kept), -ndtri(_FALSE_ALARMS / len(kept))), -ndtri(_FALSE_ALARMS))

    chance = limit * np.maximum(sd, their_sd) * np.sqrt(inflation / n)
    is_off = np.abs(their_mean - mean) > np.maximum(chance, np.maximum(_LEAST_MEAN_ERROR * mean, 1))
    _warn(f"the mean of simulated {what}", labels, mean, their_mean, is_off, remedy)
    chance = limit * np.sqrt(inflation / (n - 1))
    chance[-1] /= np.sqrt(2)  # The network's totals are nearly normal.
    is_off = np.abs(np.log(their_sd / sd)) > np.maximum(chance, np.log(_LEAST_SPREAD_RATIO))
    is_off &= np.maximum(sd, their_sd) > 1
    _warn(f"the spread between years of simulated {what}", labels, sd, their_sd, is_off, remedy)


def _with_network(table: Floats) -> Floats:
    """Add a column for the network: the mean station's total, times the year's mean ratio."""
    means = np.nanmean(table, axis=(0, 1)) + 1e-9
    ratios = ratio(np.nansum(table / means, axis=2), np.isfinite(table).sum(axis=2))
    return np.dstack([table, ratios * means.mean()])


def _warn(
    subject: str, labels: Any, observed: Floats, simulated: Floats, is_off: Any, remedy: str
) -> None:
    if not is_off.any():
        return
    errors = np.abs(np.log((simulated + 1) / (observed + 1)))
    errors[-1] = np.inf  # The network comes first.
    order = [v for v in np.argsort(-errors) if is_off[v]]
    places = [f"{labels[v]} ({simulated[v]:,.0f} against {observed[v]:,.0f})" for v in order]
    count = f"{n:,} station(s)" if (n := is_off[:-1].sum()) else "no single station"
    problem = f"{subject} is off by more than chance, at {count}: {listing(places)}; "
    warn(ArgumentWarning(problem, remedy))
