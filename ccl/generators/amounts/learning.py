"""Fitting seasonal amounts: margins, then ranks, and then a copula that is tuned on simulations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._support.progress import progress
from ..._support.ridge import solve_ridge
from ..._support.threads import Pool
from ..._support.types import Flags, Floats, Parents
from ...data.days import Days
from ...data.pairs import pair_correlations
from ...data.planes import Planes
from ...data.screening import screen
from ...records.cycle import Cycle, fit_waves, sums_by_day
from .excess import MixedExponentials
from .field import N_PARTNERS, SLOW_PERSISTENCE, Block, Field, partition
from .margins import Margins
from .pattern import N_FEATURES, N_NEIGHBORS, Pattern, averaging_matrix
from .seasonal import KNOTS, SeasonalAmounts
from .series import StationMajor, chunks

_ROUNDS = 4
_SLOW_LAGS = 5, 60
_PRIOR_WET_DAYS = 30.0  # the weight of the prior on a pair's first correlation
_PRIOR_DAYS = 300.0  # an overlap of this length takes half a step
_PERSISTENCE_PER_LAG_ONE = 2.5  # roughly d(persistence) / d(lag-one correlation)
_PERSISTENCES = -0.2, 0.8  # Below 0 where the wet pattern alone gives too much.


def fit_seasonal(
    record: StationMajor,
    simulated: StationMajor,
    threshold: float,
    cycle: Cycle,
    parametric: MixedExponentials,
    shrinkage: float,
    rng: np.random.Generator,
    verbose: bool = False,
) -> SeasonalAmounts:
    """Fit amounts to a record, for wet days like the `simulated` ones."""
    with progress(verbose, "fitting amounts", _ROUNDS + 2, "step") as advance:
        excess = np.where(record.wet > 0, np.maximum(record.mm - np.float32(threshold), 1e-4), 0)
        margins, scores = Margins.fit(excess, record.days, cycle, parametric, shrinkage)
        del excess
        partners = _partners(record)
        neighbors = np.ascontiguousarray(partners[:, :N_NEIGHBORS])
        slopes, spread = _regress(scores, record, neighbors, cycle)
        ranks = _standardise(slopes, spread, simulated, neighbors, cycle)
        advance(1)

        blocks = partition(partners)
        correlations = _first_correlations(scores, record, simulated, blocks)
        slow = _autocorrelation(scores, record, *_SLOW_LAGS) / SLOW_PERSISTENCE
        slow = min(max(slow, 0.0), 0.5)
        fast = (_autocorrelation(scores, record, 1, 2) - slow) / (1 - slow)
        persistence = np.clip(np.full(len(scores), fast), *_PERSISTENCES)
        del scores
        field = Field.of(blocks, correlations, persistence, slow)
        amounts = SeasonalAmounts(threshold, cycle, margins, neighbors, *ranks, field)
        advance(1)

        targets = [_pair_targets(record, block) for block in blocks]
        lag_one, n_pairs = _lag_one(record.mm, record.firsts)
        mm = np.empty(simulated.wet.shape, np.float32)
        for n in range(_ROUNDS):
            for days, drawn in amounts.draw(simulated, None, rng):
                mm[:, days] = drawn
            for block, (target, step_size), matrix in zip(
                blocks, targets, correlations, strict=True
            ):
                matrix += step_size * (target - _correlations(mm[block.stations]))
                np.clip(matrix, -1, 1, out=matrix)
            achieved = _lag_one(mm, simulated.firsts)[0]
            if n == 0:
                lag_one = achieved + _shrink_to_mean(lag_one - achieved, n_pairs)
            persistence += _PERSISTENCE_PER_LAG_ONE * (lag_one - achieved)
            np.clip(persistence, *_PERSISTENCES, out=persistence)
            amounts = replace(amounts, field=Field.of(blocks, correlations, persistence, slow))
            advance(1)
    return amounts


def _shrink_to_mean(differences: Floats, n_days: Floats) -> Floats:
    """Shrink differences of correlations to their mean (empirical Bayes)."""
    mean = differences @ n_days / (n_days.sum() + _PRIOR_DAYS)
    sampling_variance = 1.5 / np.maximum(n_days, 1e-9)
    signal_variance = max(
        (np.square(differences - mean) - sampling_variance) @ n_days / (n_days.sum() + _PRIOR_DAYS),
        0,
    )
    return np.asarray(
        mean + (differences - mean) * signal_variance / (signal_variance + sampling_variance)
    )


def _partners(record: StationMajor) -> Parents:
    days = Days(np.ascontiguousarray(record.wet.T), 2, record.firsts)
    with Pool(1) as pool:
        planes = Planes(days, bool(record.wet.min() < 0), lagged=False)
        return screen(planes, (N_PARTNERS, 0), pool).today


def _regress(
    scores: Any, record: StationMajor, neighbors: Parents, cycle: Cycle
) -> tuple[Any, Any]:
    """Return the slopes and spreads of the wet days' scores, which become standard residuals."""
    pattern = Pattern(record.wet, record.firsts, averaging_matrix(neighbors))
    waves = cycle.basis[record.days]
    slopes, spread = np.zeros((len(scores), N_FEATURES + waves.shape[1])), np.ones(len(scores))
    for stations in chunks(*scores.shape):
        features = np.stack(list(pattern.features(stations)), axis=2)
        for v, own in enumerate(features, stations.start):
            wet = record.wet[v] > 0
            design = np.hstack([own[wet], waves[wet]])
            slopes[v] = solve_ridge(design.T @ design, 1.0, design.T @ scores[v, wet])
            residuals = scores[v, wet] - design @ slopes[v]
            spread[v] = np.sqrt((residuals @ residuals + 3) / (len(residuals) + 3))
            scores[v, wet] = residuals / spread[v]
    return slopes, spread


def _standardise(
    slopes: Floats, spread: Floats, simulated: StationMajor, neighbors: Parents, cycle: Cycle
) -> tuple[Floats, Floats, Floats]:
    """Return slopes, spreads and normal scores under which simulated wet days keep the margins."""
    pattern = Pattern(simulated.wet, simulated.firsts, averaging_matrix(neighbors))
    slopes, spread, normal = slopes.copy(), spread.copy(), np.tile(KNOTS, (len(spread), 1))
    middles = (np.arange(64) + 0.5) / 64
    for stations in chunks(*simulated.wet.shape):
        features, wet = enumerate(pattern.features(stations)), simulated.wet[stations] > 0
        means: Any = sum(slopes[stations, n, None] * feature for n, feature in features)
        counts, sums = (sums_by_day(part, simulated.days) for part in (wet, means * wet))
        # The margins have the annual cycle, so the ranks must not.
        slopes[stations, N_FEATURES:] = -fit_waves(cycle.basis, counts, sums)
        means += (slopes[stations, N_FEATURES:] @ cycle.basis.T)[:, simulated.days]
        for v, (row, is_wet) in enumerate(zip(means, wet, strict=True), stations.start):
            # A raw score is a mixture of normals, one for each pattern.
            centres = np.quantile(row[is_wet], middles) if is_wet.any() else np.zeros(1)
            total = np.sqrt(spread[v] ** 2 + centres.var())
            slopes[v], spread[v] = slopes[v] / total, spread[v] / total
            above = ndtr((centres / total - KNOTS[:, None]) / spread[v]).mean(axis=1)
            normal[v] = np.clip(-ndtri(above), -8, 8)
    return slopes.round(4), spread.round(4), normal.round(3)


def _first_correlations(
    residuals: Any, record: StationMajor, simulated: StationMajor, blocks: list[Block]
) -> list[Floats]:
    """Correlate residuals over the days when both stations were wet.

    A pair that seldom was is shrunk to a regression on the correlation of its wet days.
    """
    found = []
    for stations, _ in blocks:
        values, wet = residuals[stations], (record.wet[stations] > 0).astype(np.float32)
        squares = np.square(values) @ wet.T
        own = values @ values.T / np.sqrt(squares * squares.T + 1)
        n_days = wet @ wet.T * (1 - np.eye(len(stations)))
        found.append((own, n_days, np.maximum(_correlations(simulated.wet[stations]), 0)))
    slope = sum((n * own * wet_correlation).sum() for own, n, wet_correlation in found)
    slope /= sum((n * wet_correlation**2).sum() for _, n, wet_correlation in found) + 1
    matrices = [
        (n * own + _PRIOR_WET_DAYS * np.minimum(slope * wet_correlation, 1)) / (n + _PRIOR_WET_DAYS)
        for own, n, wet_correlation in found
    ]
    for matrix in matrices:
        np.fill_diagonal(matrix, 1)
    return matrices


def _pair_targets(record: StationMajor, block: Block) -> tuple[Floats, Floats]:
    """Return the correlations of a block's amounts, and a step size for each."""
    wet = record.wet[block.stations]
    mm = np.where(wet == 0, 0, record.mm[block.stations]).astype(float)
    read, target = (wet >= 0).astype(np.float32), pair_correlations(mm.T)
    n_days = read @ read.T * ~np.isnan(target) * (1 - np.eye(len(mm)))
    return np.nan_to_num(target), n_days**2 / (n_days**2 + _PRIOR_DAYS**2)


def _correlations(rows: Any) -> Floats:
    """Correlate complete rows; one that never varies has 0."""
    centred = rows.astype(np.float32) - rows.mean(axis=1, keepdims=True, dtype=np.float32)
    products = (centred @ centred.T).astype(float)
    spread = np.sqrt(np.maximum(np.diag(products), 1e-12))
    return np.asarray(products / np.outer(spread, spread))


def _autocorrelation(residuals: Any, record: StationMajor, first: int, stop: int) -> float:
    """Return the mean product of wet days' residuals, from `first` to `stop` - 1 days apart."""
    rows = np.arange(len(record.firsts))
    ends = np.append(rows[record.firsts][1:], len(rows))[np.cumsum(record.firsts) - 1]
    begin, end = (np.minimum(rows + lag, ends) - 1 for lag in (first, stop))
    totals = np.zeros(2)
    for stations in chunks(*residuals.shape):
        for n, values in enumerate((residuals[stations], record.wet[stations] > 0)):
            running = np.cumsum(values, axis=1, dtype=float)
            totals[n] += (values * (running[:, end] - running[:, begin])).sum()
    return float(totals[0] / (totals[1] + _PRIOR_DAYS))


def _lag_one(mm: Any, firsts: Flags) -> tuple[Floats, Floats]:
    """Return each station's lag-one correlation, and the pairs of days behind it."""
    found, n_pairs = np.zeros((2, len(mm)))
    for stations in chunks(*mm.shape):
        read = mm[stations] >= 0
        n_read = np.maximum(read.sum(axis=1), 1)
        anomaly = (mm[stations] - ((mm[stations] * read).sum(axis=1) / n_read)[:, None]) * read
        variance = np.square(anomaly).sum(axis=1) / n_read
        n_pairs[stations] = (read[:, 1:] & read[:, :-1] & ~firsts[1:]).sum(axis=1) * (variance > 0)
        products = (anomaly[:, 1:] * anomaly[:, :-1]) @ ~firsts[1:]
        found[stations] = products / np.maximum(variance * n_pairs[stations], 1e-12)
    return found, n_pairs
