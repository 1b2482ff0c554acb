"""Setting the variances of the years' effects, so that simulated totals vary as the record's do."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._support.types import Floats, Ints
from ...records.statistics import ratio
from ..amounts.series import StationMajor
from ..totals import YearTotals
from .process import YearProcess, power

_LOG_MEAN_PER_SCORE = 0.8  # roughly d(log mean amount) / d(normal score), for daily rain
_LAG_ONE_PRIOR_SD = 0.3
_LAG_ONES = -0.3, 0.8
_MOST_ODDS, _MOST_RANK = 1.2, 0.5


class Responses(NamedTuple):
    """The relative change in a year's total, or in its wet days, for a unit of each effect."""

    regional: float
    local_total: float
    local_wet_days: float


class _Spread(NamedTuple):
    """Variances of totals over their station's mean."""

    regional: Floats  # the covariance of the regions' means
    network: float  # of the mean of all stations
    local: float  # at the median station, about its region's mean

    @classmethod
    def of(cls, tables: Floats, regions: Ints) -> _Spread:
        """Average over records (copies, years, stations), with NaN where a year does not count."""
        anomalies = _anomalies(tables)
        regional = _regional(anomalies, regions)
        known = np.isfinite(regional[0]) * 1.0
        products = np.einsum("cyr,cys->rs", *[np.nan_to_num(regional)] * 2) / len(tables)
        local = _mean(np.square(anomalies - regional[:, :, regions]), 1)
        local = local[:, np.isfinite(local[0])]
        return cls(
            products / np.maximum(known.T @ known, 1),
            float(np.nan_to_num(_mean(np.square(_mean(anomalies, 2)).ravel(), 0))),
            float(np.median(local, axis=1).mean()) if local.size else 0.0,
        )


def match_spread(
    process: YearProcess,
    regions: Ints,
    totals: YearTotals,
    simulated: StationMajor,
    record_index: Floats,
    responses: Responses | None,
) -> tuple[YearProcess, Responses]:
    """Return the process that closes the gap between a simulation's variances and the record's.

    A total's variance is response^2 * the effect's variance + the rest, so each step is linear.
    The first simulation, whose effects are large, measures the responses.
    """
    amounts, wet_days = totals.amounts(simulated), totals.wet_days(simulated)
    step = 1.0 if responses is None else 0.7  # Later steps average over the simulations' noise.
    responses = responses or _responses(amounts, wet_days, regions, simulated.effects, process)
    target, achieved = _Spread.of(totals.observed_amounts, regions), _Spread.of(amounts, regions)
    shares, square = np.bincount(regions) / len(regions), responses.regional**2

    covariance = power(
        process.covariance + step * (target.regional - achieved.regional) / square, 1
    )
    # Dropping negative variances has added to the network's, so scale that back.
    network = (
        shares @ process.covariance @ shares + step * (target.network - achieved.network) / square
    )
    covariance *= np.clip(network / (shares @ covariance @ shares + 1e-12), 0, 1)
    chance = power(achieved.regional - square * process.covariance, 1)

    # A station's deviation from its region's mean has (n - 1) / n of its own variance.
    step /= max(1 - len(shares) / len(regions), 0.5)
    wet_gap = (
        _Spread.of(totals.observed_wet_days, regions).local - _Spread.of(wet_days, regions).local
    )
    wet_variance = (responses.local_wet_days * process.local_odds) ** 2 + step * wet_gap
    odds = min(np.sqrt(max(wet_variance, 0)) / responses.local_wet_days, _MOST_ODDS)
    effect = responses.local_total * process.local_odds + _LOG_MEAN_PER_SCORE * process.local_rank
    effect = np.sqrt(max(effect**2 + step * (target.local - achieved.local), 0))
    rank = np.clip(
        (effect - responses.local_total * odds) / _LOG_MEAN_PER_SCORE, -_MOST_RANK, _MOST_RANK
    )
    if len(shares) == len(regions):  # A lone station's effect is its region's.
        odds = rank = 0.0

    lag_one = _lag_one(record_index @ shares, square * float(shares @ covariance @ shares))
    numbers = (round(float(x), 4) for x in (lag_one, responses.regional, odds, rank))
    return YearProcess(covariance, chance, *numbers), responses


def _responses(
    amounts: Floats, wet_days: Floats, regions: Ints, effects: Any, process: YearProcess
) -> Responses:
    def slope(tables: Floats, effect: Floats) -> float:
        effect = np.where(np.isfinite(tables), effect.reshape(tables.shape), np.nan)
        effect -= _mean(effect, 1)[:, None]
        return float(np.nansum(tables * effect) / (np.nansum(effect**2) + 1e-12))

    def local(tables: Floats) -> float:
        anomalies, effect = _anomalies(tables), effects.local.reshape(tables.shape)
        rest = anomalies - _regional(anomalies, regions)[:, :, regions]
        own = effect - _regional(np.where(np.isnan(rest), np.nan, effect), regions)[:, :, regions]
        return max(slope(rest, own * process.local_odds), 0.05)

    index = slope(_regional(_anomalies(amounts), regions), effects.regional)
    return Responses(float(np.clip(index, 0.3, 2)), local(amounts), local(wet_days))


def _lag_one(index: Floats, signal_variance: float) -> float:
    """Return the signal's lag-one correlation: the index's, shrunk, over the signal's share."""
    n, variance = len(index), index.var() + 1e-12
    observed = index[1:] @ index[:-1] / (n * variance) + 1 / n  # The estimate is 1 / n too low.
    shrunk = observed * _LAG_ONE_PRIOR_SD**2 / (_LAG_ONE_PRIOR_SD**2 + 1 / n)
    return float(np.clip(shrunk / np.clip(signal_variance / variance, 0.5, 1), *_LAG_ONES))


def _mean(values: Floats, axis: int) -> Floats:
    return ratio(np.nansum(values, axis), np.isfinite(values).sum(axis))


def _anomalies(tables: Floats) -> Floats:
    enough = np.isfinite(tables).sum(axis=1, keepdims=True) >= 3
    return np.where(enough, tables / (_mean(tables, 1)[:, None] + 1e-9) - 1, np.nan)


def _regional(values: Floats, regions: Ints) -> Floats:
    return np.stack([_mean(values[..., regions == r], -1) for r in range(regions.max() + 1)], -1)
