"""How wet each of a record's years was, region by region."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.checks import finite_array
from ..._support.ridge import solve_ridge
from ..._support.types import Floats, Ints
from ...records.statistics import ratio

_MOST_REGIONS = 6
_YEARS_PER_REGION = 4
_FEWEST_STATIONS = 2  # in a region
_SPLIT_BELOW = 0.5  # the correlation of two halves' years
_BLOCK_DAYS = 30
_PRIOR_SHARE = 0.05  # of a year, at its usual rain: it shrinks the index of a year seldom read


@dataclass(frozen=True)
class RegionalRain:
    """Each region's daily rain, and how much of it the season and the covariates explain.

    A region's rain is the mean, over the stations read that day, of amount / usual amount.

    Attributes
    ----------
    regions : ndarray of int, shape (M,)
    usual : ndarray, shape (M,)
        Millimetres a day.
    slopes : ndarray, shape (predictors, regions)
    """

    regions: Ints
    usual: Floats
    slopes: Floats

    @classmethod
    def fit(cls, mm: Any, design: Floats, year: Ints) -> RegionalRain:
        """Find the regions of a record (M, N), where -1 is a gap. `design` begins with ones."""
        usual = usual_amounts(mm)
        whole = cls._regressed(mm, design, np.zeros(len(mm), np.int64), usual)
        expected = np.maximum(design @ whole.slopes[:, 0], 0.02)
        return cls._regressed(mm, design, _regions(mm, usual, expected, year), usual)

    @classmethod
    def _regressed(cls, mm: Any, design: Floats, regions: Ints, usual: Floats) -> RegionalRain:
        slopes = []
        for rain in regional_series(mm, regions, usual):
            rows = design[~np.isnan(rain)]
            penalty = 1e-3 * len(rows) * design.var(axis=0) + 1e-9
            slopes.append(solve_ridge(rows.T @ rows, penalty, rows.T @ rain[~np.isnan(rain)]))
        return cls(regions, usual, np.array(slopes).T)

    @classmethod
    def checked(cls, fields: dict[str, Any], size: int, n_predictors: int) -> RegionalRain:
        """Return what a model file describes."""
        regions, usual = (finite_array(key, fields[key], (size,)) for key in ("regions", "usual"))
        slopes = finite_array("slopes", fields["slopes"], (n_predictors, None))
        if set(regions) != set(range(slopes.shape[1])) or usual.min() <= 0:
            raise ValueError("its regions do not match its stations")
        return cls(regions.astype(np.int64), usual, slopes)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        return {"regions": self.regions, "usual": self.usual, "slopes": self.slopes}

    def totals(self, mm: Any, design: Floats, year: Ints) -> tuple[Floats, Floats]:
        """Return observed and expected rain by year and region, over the days that were read."""
        rain = regional_series(mm, self.regions, self.usual).T
        expected = np.maximum(design @ self.slopes, 0.02) * ~np.isnan(rain)
        begins = _begins(year)
        return np.add.reduceat(np.nan_to_num(rain), begins), np.add.reduceat(expected, begins)

    def index(self, mm: Any, design: Floats, year: Ints) -> Floats:
        """Return log(observed / expected rain) by year and region, centred."""
        observed, expected = self.totals(mm, design, year)
        prior = _PRIOR_SHARE * expected.max() + 1e-9
        index = np.log((observed + prior) / (expected + prior))
        return np.asarray(index - index.mean(axis=0))


def usual_amounts(mm: Any) -> Floats:
    """Return each station's mean, adjusted for how wet the network was on the days it was read."""
    totals, is_read = np.maximum(mm, 0).sum(axis=1, dtype=float), mm >= 0
    usual, network = np.ones(len(mm)), np.ones(mm.shape[1], np.float32)
    for _ in range(3):
        n_days = is_read.astype(np.float32) @ network
        usual = (totals + 10 * totals.sum() / is_read.sum()) / (n_days + 10)
        usual = np.maximum(usual, 0.1 * np.median(usual) + 1e-9)
        if is_read.all():
            break
        series = regional_series(mm, np.zeros(len(mm), np.int64), usual)[0]
        network = np.nan_to_num(series / np.nanmean(series)).astype(np.float32)
    return usual


def regional_series(mm: Any, regions: Ints, usual: Floats) -> Floats:
    """Return (regions, N): the mean of amount / usual amount; NaN where no station was read."""
    members = (regions == np.arange(regions.max() + 1)[:, None]).astype(np.float32)
    sums = (members / usual).astype(np.float32) @ np.maximum(mm, 0, dtype=np.float32)
    return ratio(sums.astype(float), members @ (mm >= 0).astype(np.float32))


def _begins(year: Ints) -> Ints:
    return np.flatnonzero(np.diff(year, prepend=-1))


def _regions(mm: Any, usual: Floats, expected: Floats, year: Ints) -> Ints:
    """Halve regions for as long as the halves' years are but weakly correlated.

    The halves are the signs of the leading principal component of monthly anomalies, which are
    many more than the years that judge the split.
    """
    years = _begins(year)
    blocks = np.union1d(years, np.arange(0, len(year), _BLOCK_DAYS))
    observed = np.add.reduceat(np.maximum(mm, 0), blocks, axis=1) / usual[:, None]
    due = np.add.reduceat((mm >= 0) * expected.astype(np.float32), blocks, axis=1)
    anomalies = (observed - due) / np.sqrt(due + 5)
    observed, due = (np.add.reduceat(x, np.searchsorted(blocks, years), 1) for x in (observed, due))

    def yearly(stations: Ints) -> Floats:
        total = due[stations].sum(axis=0)
        return ratio(observed[stations].sum(axis=0), total * (total > 0.2 * total.max()))

    regions, waiting = np.zeros(len(mm), np.int64), [0]
    while waiting and regions.max() + 1 < min(_MOST_REGIONS, len(years) // _YEARS_PER_REGION):
        stations = np.flatnonzero(regions == waiting.pop(0))
        is_read = anomalies[stations] != 0
        common = anomalies[stations].sum(axis=0) / np.maximum(is_read.sum(axis=0), 1)
        side = np.linalg.svd(anomalies[stations] - common * is_read, False)[0][:, 0]
        halves = stations[side * side[0] > 0], stations[side * side[0] <= 0]
        if min(map(len, halves)) < _FEWEST_STATIONS:
            continue
        pair = np.array([yearly(half) for half in halves])
        pair = pair[:, np.isfinite(pair).all(axis=0)]
        varies = pair.shape[1] >= 2 * _YEARS_PER_REGION and pair.std(axis=1).all()
        if varies and np.corrcoef(pair)[0, 1] < _SPLIT_BELOW:
            waiting += [regions[stations[0]], regions.max() + 1]
            regions[halves[1]] = waiting[-1]
    return regions
