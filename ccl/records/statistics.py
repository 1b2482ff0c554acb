"""Statistics of (days, stations), in which a negative value marks a gap. NaN means undefined."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gamma

from .. import _core
from .._support.types import Flags, Floats, Ints
from ..data.layout import Layout
from ..data.pairs import PairSums
from .calendar import YEAR
from .cycle import Cycle, sums_by_day

LEAST_COVERAGE = 0.8  # of a season's days, for it to count at a station
FEWEST_MAXIMA = 10  # for a return level
_FEWEST_SEASONS = 3  # for terciles
_NEAR_DAYS = 15  # on each side, for a day's usual value


class Years:
    """Seasons or years, which start on the rows `begins`.

    Attributes
    ----------
    usual_length : float
    n_read : ndarray, shape (years, stations)
        The readings of a year that counts, and else 0.
    """

    def __init__(self, is_read: Flags, begins: Ints) -> None:
        self.begins = begins
        self.usual_length = np.median(np.diff(begins, append=len(is_read)))
        n_read = np.array([np.count_nonzero(year, 0) for year in np.split(is_read, begins)[1:]])
        self.n_read = np.where(n_read >= LEAST_COVERAGE * self.usual_length, n_read, 0)

    def totals(self, values: Any, n_days: float | None = None) -> pd.DataFrame:
        """Return totals by year and station, scaled to `n_days` or to the usual length."""
        years = np.split(values, self.begins)[1:]
        totals = np.array([np.fmax(year, 0).sum(axis=0, dtype=float) for year in years])
        return pd.DataFrame(ratio((n_days or self.usual_length) * totals, self.n_read))

    def maxima(self, values: Any) -> Floats:
        """Return maxima by year and station."""
        maxima = np.maximum.reduceat(values, self.begins)
        return np.where(self.n_read > 0, maxima, np.nan)

    def running_totals(self, values: Floats, durations: tuple[int, ...]) -> Any:
        """Yield each day's total with the days before it in its year, for each duration."""
        running, days = np.pad(np.maximum(values, 0).cumsum(axis=0), ((1, 0), (0, 0))), len(values)
        begin = np.repeat(self.begins, np.diff(self.begins, append=days))
        for n in durations:
            yield (running[1:] - running[np.maximum(np.arange(days) + 1 - n, begin)]).round(4)


def mean_terciles(values: Any, layout: Layout) -> pd.DataFrame:
    """Return each station's ``lower`` and ``upper`` tercile of its seasons' daily means."""
    years = Years(values >= 0, layout.ends - layout.lengths)
    means = years.totals(values, 1)
    if not (values >= 0).all() or layout.lengths.min() < years.usual_length:
        means *= _gap_factors(values, layout, years.usual_length)
    means = means.where(np.broadcast_to(means.count() >= _FEWEST_SEASONS, means.shape))
    return means.quantile([1 / 3, 2 / 3]).T.set_axis(["lower", "upper"], axis=1)


def _gap_factors(values: Any, layout: Layout, usual_length: float) -> Floats:
    """Return the usual mean of each season over that of its days with readings.

    It is NaN where those days usually have too little of the season's rain to tell the rest.
    """
    days, is_read = Cycle.of(layout, 0).days(layout), values >= 0
    apart = np.abs(np.arange(YEAR)[:, None] - np.arange(YEAR))
    near = np.minimum(apart, YEAR - apart) <= _NEAR_DAYS
    seasons = zip(layout.split(values), layout.split(days), strict=True)
    sums = near @ np.transpose(sum(sums_by_day(np.fmax(part, 0).T, own) for part, own in seasons))
    counts = near @ sums_by_day(is_read.T, days).T
    usual = np.where(counts > 0, ratio(sums, counts), ratio(sums.sum(axis=0), counts.sum(axis=0)))
    factors, overall = [], np.bincount(days, minlength=YEAR) @ usual / len(days)
    for own, read in zip(layout.split(days), layout.split(is_read), strict=True):
        whole = usual[own].sum(axis=0) if len(own) >= usual_length else overall * usual_length
        share = ratio((usual[own] * read).sum(axis=0), whole)
        factor = ratio(read.sum(axis=0) / max(len(own), usual_length), share)
        counted = np.where(share >= LEAST_COVERAGE - 1e-9, factor, np.nan)
        factors.append(np.where(whole > 0, counted, 1))
    return np.array(factors, float).round(12)


def spell_ages(flags: Flags, begins: Any = 0) -> Any:
    """Return how many flagged days in a row end on each day. A spell starts anew on `begins`."""
    day = np.arange(1, len(flags) + 1, dtype=np.int32).reshape(-1, *[1] * (flags.ndim - 1))
    last_break = ~flags * day
    last_break[begins] = np.maximum(last_break[begins], day[begins] - 1)
    return day - np.maximum.accumulate(last_break, axis=0)


def lag_one(rows: Any, firsts: Flags) -> tuple[Floats, Floats]:
    """Return each row's correlation with itself a day later, and the pairs of days behind it.

    A negative value is a gap.
    """
    values = np.ascontiguousarray(rows, np.result_type(rows, np.float32))
    n_days, a, b, ab, aa, bb = _core.sum_lagged(values, np.ascontiguousarray(firsts).view(np.uint8))
    return PairSums(n_days, a, b, ab).correlation(PairSums(n_days, aa, bb, n_days)), n_days


def gev_level(maxima: Floats, period: float | Floats) -> Floats:
    """Return each column's level, from a GEV fitted by L-moments (Hosking et al. 1985)."""
    ordered, n = np.nan_to_num(np.sort(maxima, axis=0)), np.isfinite(maxima).sum(axis=0)
    n = np.where(n >= FEWEST_MAXIMA, n, np.nan)
    rank = np.arange(len(maxima))[:, None]
    weights = 1, rank / (n - 1), rank * (rank - 1) / ((n - 1) * (n - 2))
    b0, b1, b2 = ((ordered * weight).sum(axis=0) / n for weight in weights)
    c = ratio(2 * b1 - b0, np.round(3 * b2 - b0, 9)) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    growth = 1 - (-np.log1p(-1 / period)) ** k / gamma(1 + k)
    return np.asarray(b0 + (2 * b1 - b0) * growth / (1 - 2**-k))


def ratio(part: Any, whole: Any) -> Floats:
    """Divide, giving NaN where there is nothing to divide by."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
