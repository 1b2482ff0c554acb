"""Setting the variances of the years' effects, so that simulated totals vary as the record's do."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._support.ridge import solve_ridge
from ..._support.types import Floats, Ints
from ...records.statistics import ratio
from .process import YearProcess, power

_LOG_MEAN_PER_SCORE = 0.8  # roughly d(log mean amount) / d(normal score), for daily rain
_LEAST_EXPLAINED = 0.03  # of a total, below which covariates are taken to explain nothing
_LAG_ONE_PRIOR_SD = 0.3
_LAG_ONES = -0.3, 0.8
_DAMPED_SHARE = 0.45  # roughly, of the variance of a network's years, at full damping
_SKEWNESS_PRIOR_SD, _SKEWNESS_PRIOR_YEARS = 0.5, 150
_MOST_ODDS, _MOST_RANK, _MOST_SKEW = 1.2, 0.5, 0.5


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
    station: float  # at the median station
    skewness: float  # of the mean of all stations

    @classmethod
    def of(cls, tables: Floats, regions: Ints) -> _Spread:
        """Average over records (copies, years, stations), with NaN where a year does not count."""
        anomalies = _anomalies(tables)
        regional = _regional(anomalies, regions)
        known = np.isfinite(regional[0]) * 1.0
        products = np.einsum("cyr,cys->rs", *[np.nan_to_num(regional)] * 2) / len(tables)
        local = _mean(np.square(anomalies - regional[:, :, regions]), 1)
        kept = np.isfinite(local[0])
        both = local[:, kept], _mean(np.square(anomalies), 1)[:, kept]
        at_median = [float(np.median(part, axis=1).mean()) if kept.any() else 0.0 for part in both]
        network = _mean(anomalies, 2).ravel()
        variance, third = (float(np.nan_to_num(_mean(network**n, 0))) for n in (2, 3))
        return cls(
            products / np.maximum(known.T @ known, 1),
            variance,
            at_median[0],
            at_median[1],
            third / (variance + 1e-12) ** 1.5,
        )


def match_spread(
    process: YearProcess,
    regions: Ints,
    observed: list[Floats],
    simulated: list[Floats],
    record_index: Floats,
    responses: Responses,
    step: float,
) -> YearProcess:
    """Return the process that closes the gap between a simulation's variances and the record's.

    Each has tables of totals and of wet days. A total's variance is response^2 * the effect's
    variance + the rest, so a step is linear; one under 1 averages over several simulations.
    """
    target, wet_target = (_Spread.of(table, regions) for table in observed)
    achieved, wet_achieved = (_Spread.of(table, regions) for table in simulated)
    shares = np.bincount(regions) / len(regions)
    process = _match_regions(
        replace(process, response=responses.regional), shares, target, achieved, step
    )

    signal = process.response**2 * float(shares @ process.covariance @ shares)
    share = min(signal / (target.network + 1e-12), 1)
    # The record's skewness, whose variance is 6 / n, is shrunk to that of a gamma distribution.
    weight = _SKEWNESS_PRIOR_SD**2 / (_SKEWNESS_PRIOR_SD**2 + 6 / len(record_index))
    skewness = weight * target.skewness + (1 - weight) * 2 * np.sqrt(target.network)
    n_simulated = simulated[0].shape[0] * simulated[0].shape[1]
    gap = (skewness - achieved.skewness) * n_simulated / (n_simulated + _SKEWNESS_PRIOR_YEARS)
    skew = process.skew + step * gap / (3 * max(share, 0.5) ** 1.5)
    lag_one = _lag_one(record_index @ shares, signal)
    process = replace(process, lag_one=lag_one, skew=float(np.clip(skew, 0, _MOST_SKEW)))
    if len(shares) == len(regions):  # A lone station's effect is its region's.
        return replace(process, local_odds=0.0)

    # The gap in the local variance of totals is the mean of two estimates: that about the region's
    # mean, and that of a station's whole variance less the network's.
    gap = target.station - achieved.station - (target.network - achieved.network)
    gaps = np.array(
        [wet_target.local - wet_achieved.local, (gap + target.local - achieved.local) / 2]
    )
    # A station's deviation from its region's mean has (n - 1) / n of its own variance.
    gaps *= step / max(1 - len(shares) / len(regions), 0.5)
    return _match_stations(process, responses, gaps[0], gaps[1])


def unexplained(tables: Floats, expected: Floats) -> Floats:
    """Return tables less each station's regression on its expected rain (years, stations)."""
    expected = np.where(np.isfinite(tables[0]), expected, np.nan)
    expected -= _mean(expected, 0)
    variance = _mean(expected**2, 0)
    slopes = ratio(_mean(tables * expected, 1), variance * (variance > _LEAST_EXPLAINED**2))
    return np.asarray(tables - np.nan_to_num(slopes)[:, None] * expected)


def _match_regions(
    process: YearProcess, shares: Floats, target: _Spread, achieved: _Spread, step: float
) -> YearProcess:
    """Set the indices' covariance or, if days alone vary too much, the damping."""
    square = process.response**2
    chance = power(achieved.regional - square * process.covariance, 1)
    per_damping = _DAMPED_SHARE * (shares @ chance @ shares) / (1 - _DAMPED_SHARE * process.damping)
    excess = square * (shares @ process.covariance @ shares) - per_damping * process.damping
    excess += step * (target.network - achieved.network)
    covariance = power(
        process.covariance + step * (target.regional - achieved.regional) / square, 1
    )
    # Dropping negative variances has added to the network's, so scale that back.
    covariance *= np.clip(excess / (square * (shares @ covariance @ shares) + 1e-12), 0, 1)
    damping = float(np.clip(-excess / (per_damping + 1e-12), 0, 1))
    return replace(process, covariance=covariance, chance=chance, damping=damping)


def _match_stations(
    process: YearProcess, responses: Responses, wet_gap: float, gap: float
) -> YearProcess:
    """Set the local odds by the variance of wet days, and then the local rank by that of totals."""
    wet_variance = (responses.local_wet_days * process.local_odds) ** 2 + wet_gap
    odds = min(np.sqrt(max(wet_variance, 0)) / responses.local_wet_days, _MOST_ODDS)
    effect = responses.local_total * process.local_odds + _LOG_MEAN_PER_SCORE * process.local_rank
    effect = np.sqrt(max(effect**2 + gap, 0)) - responses.local_total * odds
    rank = np.clip(effect / _LOG_MEAN_PER_SCORE, -_MOST_RANK, _MOST_RANK)
    return replace(process, local_odds=float(odds), local_rank=float(rank))


def measure_responses(
    amounts: Floats, wet_days: Floats, regions: Ints, effects: Any, process: YearProcess
) -> Responses:
    """Regress the totals of a simulation, whose effects must be large, on those effects."""

    def slope(tables: Floats, effect: Floats) -> float:
        effect = np.where(np.isfinite(tables), effect.reshape(tables.shape), np.nan)
        effect -= _mean(effect, 1)[:, None]
        return float(np.nansum(tables * effect) / (np.nansum(effect**2) + 1e-12))

    def local(tables: Floats) -> float:
        anomalies, effect = _anomalies(tables), effects.local.reshape(tables.shape)
        rest = anomalies - _regional(anomalies, regions)[:, :, regions]
        own = effect - _regional(np.where(np.isnan(rest), np.nan, effect), regions)[:, :, regions]
        return max(slope(rest, own * process.local_odds), 0.05)

    # The network's response is the root of the variance that the indices explain, over theirs.
    network, shares = _mean(_anomalies(amounts), 2), np.bincount(regions) / len(regions)
    indices = effects.regional.reshape(*network.shape, -1)
    indices = (indices - indices.mean(axis=1, keepdims=True))[np.isfinite(network)]
    slopes = solve_ridge(indices.T @ indices, 1e-9, indices.T @ network[np.isfinite(network)])
    index = np.sqrt((indices @ slopes).var() / ((indices @ shares).var() + 1e-12))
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
