"""Fitting seasonal amounts: margins, then ranks, and then a copula that is tuned on simulations."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..._support.ridge import solve_ridge
from ..._support.threads import Pool
from ..._support.types import Floats, Ints, Parents
from ...data.days import Days
from ...data.planes import Planes
from ...data.screening import screen
from ...records.calendar import YEAR
from ...records.cycle import Cycle, fit_waves
from ...records.statistics import lag_one
from ..totals import FEWEST_YEARS, YearTotals
from .dependence import CopulaTuner, storm_seasons
from .excess import MixedExponentials
from .field import N_PARTNERS, SLOW_PERSISTENCE, Block, partition
from .gauges import resolutions
from .margins import Margins
from .pattern import N_FEATURES, N_NEIGHBORS, wet_pattern
from .seasonal import KNOTS, Drivers, SeasonalAmounts
from .series import StationMajor, YearEffects, chunks, transposed
from .storms import StormTuner

_SLOW_LAGS = 5, 60
_PRIOR_WET_DAYS = 30.0  # the weight of the prior on a pair's first correlation
_PRIOR_DAYS = 300.0  # imaginary days with a correlation of 0
_PRIOR_YEARS, _MOST_CORRECTION = 100, 0.04  # of the last correction of the means
_PERSISTENCES = -0.2, 0.8  # Below 0 where the wet pattern alone makes rain too persistent.


class AmountsLearner:
    """Holds `amounts`, and improves them: `begin`, and then `draw` and `step` in turn."""

    amounts: SeasonalAmounts

    def __init__(
        self,
        record: StationMajor,
        threshold: float,
        cycle: Cycle,
        parametric: MixedExponentials,
        shrinkage: float,
        pool: Pool,
    ) -> None:
        self._record, self._threshold, self.cycle, self._pool = record, threshold, cycle, pool
        excess = np.where(record.wet > 0, np.maximum(record.mm - np.float32(threshold), 1e-4), 0)
        self._margins, self._scores = Margins.fit(excess, record.days, cycle, parametric, shrinkage)

    def begin(
        self, effects: YearEffects | None, simulated: StationMajor, totals: YearTotals
    ) -> None:
        """Fit the ranks, and guess the copula. The `effects` of years replace its slow part."""
        record, scores = self._record._replace(effects=effects), vars(self).pop("_scores")
        partners = _partners(record, pool := self._pool)
        self._neighbors = np.ascontiguousarray(partners[:, :N_NEIGHBORS])
        self._slopes, self._spread = _regress(scores, record, self._neighbors, self.cycle, pool)
        self._origin, slopes = _regress_on_drivers(scores, record)
        # If r correlates amounts with their scores, a shift of the scores that is fitted to a
        # change of scale gives back only r^2 of it.
        self._driver_slopes = slopes / self._margins.score_correlation()[:, None] ** 2

        blocks, seasons = partition(partners), storm_seasons(self.cycle, totals.n_years)
        first = _first_correlations(scores, record, simulated, blocks, pool)
        self._copula, self._resolution = pool.beside(
            partial(CopulaTuner, record, totals.year, blocks, first, seasons, pool),
            partial(resolutions, record),
        )
        self.has_seasons = bool(seasons.any())
        slow = 0.0 if effects else _autocorrelation(scores, record, *_SLOW_LAGS) / SLOW_PERSISTENCE
        self._slow = min(max(slow, 0.0), 0.5)
        fast = (_autocorrelation(scores, record, 1, 2) - self._slow) / (1 - self._slow)
        self._persistence = np.clip(np.full(len(scores), fast), *_PERSISTENCES)
        self._field = self._copula.field(self._persistence, self._slow)
        self._lag_one: Any = None
        self._storms = StormTuner(record, self._neighbors, totals.year)
        self.standardise(simulated, 0.0)

    def standardise(self, simulated: StationMajor, local_slope: float) -> None:
        """Scale the ranks, so that wet days like the simulated ones keep the margins."""
        drivers = Drivers(
            self._origin,
            self._driver_slopes * self._spread[:, None],
            np.full(len(self._spread), local_slope),
        )
        *ranks, drivers = _standardise(
            self._slopes, self._spread, drivers, simulated, self._neighbors, self.cycle, self._pool
        )
        fixed = self._threshold, self.cycle, self._margins, self._neighbors
        self.amounts = SeasonalAmounts(
            *fixed, ranks[0], ranks[1], ranks[2], self._field, drivers, self._resolution
        )

    def draw(self, simulated: StationMajor, rng: np.random.Generator) -> StationMajor:
        """Return simulated wet days with amounts."""
        mm = np.empty(simulated.wet.shape, np.float32) if simulated.mm is None else simulated.mm
        self.amounts.draw(simulated, None, rng, mm, self._pool)
        return simulated._replace(mm=mm)

    def step(self, simulated: StationMajor, copies: int, n_left: int) -> None:
        """Move the copula towards the record's correlations, from those of a draw.

        `n_left` steps will follow. The last one leaves the scale alone, so that the rest settles.
        """
        _, scale = self._pool.beside(
            partial(self._copula.step, simulated, copies, of_pairs=n_left == 1),
            partial(self._step_in_time, simulated, n_left),
        )
        field = self._copula.field(self._persistence, self._slow)
        self._field = replace(field, scale_variance=scale[0], scale_persistence=scale[1])
        self.amounts = replace(self.amounts, field=self._field)

    def _step_in_time(self, simulated: StationMajor, n_left: int) -> tuple[float, float]:
        """Move the stations' persistence, and return the storms' new scale."""
        achieved = _lag_one(simulated)[0]
        if self._lag_one is None:
            observed, n_pairs = _lag_one(self._record)
            self._lag_one = achieved + _shrink_to_mean(observed - achieved, n_pairs)
        # The copula acts only between wet days, so the fewer they are, the longer the step.
        wet_share = np.array([np.count_nonzero(row) for row in simulated.wet]) / len(simulated.days)
        self._persistence += (self._lag_one - achieved) / np.maximum(0.9 * wet_share, 0.4)
        np.clip(self._persistence, *_PERSISTENCES, out=self._persistence)
        scale = self._field.scale_variance, self._field.scale_persistence
        return self._storms.step(simulated, scale, 1.0 if n_left > 1 else 0.6) if n_left else scale

    def correct_means(self, observed: Floats, simulated: Floats) -> None:
        """Rescale amounts by what is left of the error in mean totals, less the simulation's noise.

        Both tables are (copies, years, stations). A station that lacks many years may have had
        unusual ones, so it takes only the network's correction.
        """
        n_years = np.isfinite(observed[0]).sum(axis=0)
        long = np.flatnonzero(n_years >= max(0.8 * n_years.max(), FEWEST_YEARS))
        if not len(long):
            return
        observed, simulated = observed[..., long], simulated[..., long].reshape(-1, len(long))
        means = np.nanmean(simulated, axis=0) + 1e-6
        errors, ratios = np.log(np.nanmean(observed[0], axis=0) / means + 1e-6), simulated / means
        # The simulation's indices have a mean of exactly 0, so only its days add noise.
        network = np.nan_to_num(ratios - 1).mean(axis=1)
        noise = np.nanvar(ratios - network[:, None], axis=0).mean() / len(ratios)
        own = (errors - errors.mean()) * max(1 - noise / (errors.var() + 1e-12), 0)
        common = errors.mean() * len(ratios) / (len(ratios) + _PRIOR_YEARS)
        margins, shifts = self.amounts.margins, np.full(len(n_years), common)
        shifts[long] += own
        log_scale = margins.log_scale.copy()
        log_scale[:, 0] += shifts.clip(-_MOST_CORRECTION, _MOST_CORRECTION).round(4)
        self.amounts = replace(self.amounts, margins=replace(margins, log_scale=log_scale))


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


def _partners(record: StationMajor, pool: Pool) -> Parents:
    days = Days(transposed(record.wet), 2, record.firsts)
    planes = Planes(days, bool(record.wet.min() < 0), lagged=False)
    return screen(planes, (N_PARTNERS, 0), pool).today


def _regress(
    scores: Any, record: StationMajor, neighbors: Parents, cycle: Cycle, pool: Pool
) -> tuple[Any, Any]:
    """Return the slopes and spreads of the wet days' scores, which become standard residuals."""
    pattern, waves = wet_pattern(record.wet, record.firsts, neighbors), cycle.basis[record.days]
    slopes, spread = np.zeros((len(scores), N_FEATURES + waves.shape[1])), np.ones(len(scores))

    def regress(v: int) -> None:
        wet = np.flatnonzero(record.wet[v] > 0)
        design = np.hstack([pattern.features(v).take(wet, axis=1).T, waves[wet]])
        slopes[v] = solve_ridge(design.T @ design, 1.0, design.T @ scores[v, wet])
        residuals = scores[v, wet] - design @ slopes[v]
        spread[v] = np.sqrt((residuals @ residuals + 3) / (len(residuals) + 3))
        scores[v, wet] = residuals / spread[v]

    pool.share(regress, range(len(scores)))
    return slopes, spread


def _regress_on_drivers(residuals: Any, record: StationMajor) -> tuple[Floats, Floats]:
    """Return the drivers' origin and slopes, and take their part out of the residuals.

    The drivers are whitened, and each slope is shrunk by empirical Bayes: a station's to the
    network's, and that to 0.
    """
    values, wet = record.drivers(), record.wet > 0
    by_day, n_wet = np.count_nonzero(wet, axis=0), np.count_nonzero(wet, axis=1) + 1.0
    origin = by_day @ values / by_day.sum()
    scaled = (values - origin) / (values.std(axis=0) + 1e-9)
    variances, axes = np.linalg.eigh((scaled.T * by_day) @ scaled / by_day.sum())
    axes = axes[:, variances > 0.02] / np.sqrt(variances[variances > 0.02])
    white = (scaled @ axes).astype(np.float32)
    own = (residuals @ white) / n_wet[:, None]
    # Stations share their weather, so the days are the network's independent samples.
    by_driver = residuals.sum(axis=0)[:, None] * white / by_day.sum()
    network, noise = by_driver.sum(axis=0), np.square(by_driver).sum(axis=0)
    deviations = own - network
    network *= np.maximum(1 - 2 * noise / (network**2 + 1e-12), 0)
    signal = np.maximum((n_wet @ deviations**2 - len(own)) / n_wet.sum(), 0)
    slopes = network + deviations * signal / (signal + 1 / n_wet[:, None])
    for stations in chunks(*wet.shape):
        residuals[stations] -= (slopes[stations].astype(np.float32) @ white.T) * wet[stations]
    return origin, slopes @ axes.T / (values.std(axis=0) + 1e-9)


def _standardise(
    slopes: Floats,
    spread: Floats,
    drivers: Drivers,
    simulated: StationMajor,
    neighbors: Parents,
    cycle: Cycle,
    pool: Pool,
) -> tuple[Floats, Floats, Floats, Drivers]:
    """Return slopes, spreads, normal scores and drivers that keep the margins."""
    pattern = wet_pattern(simulated.wet, simulated.firsts, neighbors)
    slopes, spread, normal = slopes.copy(), spread.copy(), np.tile(KNOTS, (len(spread), 1))
    middles, totals = (np.arange(64) + 0.5) / 64, np.ones(len(spread))
    driven = drivers.scorer(simulated, slice(None))

    def standardise(stations: slice) -> None:
        means = driven(stations)
        pattern.add_scores(means, slopes[stations, :N_FEATURES].astype(np.float32), stations.start)
        wet = [np.flatnonzero(row > 0) for row in simulated.wet[stations]]
        own = [(simulated.days.take(t), row.take(t)) for row, t in zip(means, wet, strict=True)]
        counts = np.array([np.bincount(days, minlength=YEAR) for days, _ in own], float)
        sums = np.array([np.bincount(days, values, YEAR) for days, values in own], float)
        # The margins have the annual cycle, so the ranks must not.
        slopes[stations, N_FEATURES:] = -fit_waves(cycle.basis, counts, sums)
        by_day = (slopes[stations, N_FEATURES:] @ cycle.basis.T).astype(np.float32)
        # A raw score is a mixture of normals, one for each pattern.
        centres = np.zeros((len(own), len(middles)))
        for row, waves, (days, values) in zip(centres, by_day, own, strict=True):
            if len(days):
                row[:] = np.sort(values + waves.take(days))[(middles * len(days)).astype(int)]
        total = totals[stations] = np.sqrt(spread[stations] ** 2 + centres.var(axis=1))
        apart = centres[:, None] - total[:, None, None] * KNOTS[:, None]
        above = ndtr(apart / spread[stations, None, None]).mean(axis=2)
        normal[stations] = np.clip(-ndtri(above), -8, 8)

    pool.map(standardise, chunks(*simulated.wet.shape))
    slopes, spread = slopes / totals[:, None], spread / totals
    drivers = Drivers(drivers.origin, drivers.slopes / totals[:, None], drivers.local / totals)
    return slopes.round(4), spread.round(4), normal.round(3), drivers


def _first_correlations(
    residuals: Any, record: StationMajor, simulated: StationMajor, blocks: list[Block], pool: Pool
) -> list[Floats]:
    """Correlate residuals over the days when both stations were wet.

    A pair that seldom was is shrunk to a regression on the correlation of its wet days.
    """

    def correlate(stations: Ints) -> tuple[Any, Any, Floats]:
        values, wet = residuals[stations], (record.wet[stations] > 0).astype(np.float32)
        squares = np.square(values) @ wet.T
        own = values @ values.T / np.sqrt(squares * squares.T + 1)
        n_days = wet @ wet.T * (1 - np.eye(len(stations)))
        return own, n_days, np.maximum(_correlations(simulated.wet[stations, : wet.shape[1]]), 0)

    found = pool.map(correlate, [block.stations for block in blocks])
    slope = sum((n * own * wet_correlation).sum() for own, n, wet_correlation in found)
    slope /= sum((n * wet_correlation**2).sum() for _, n, wet_correlation in found) + 1
    matrices = [
        (n * own + _PRIOR_WET_DAYS * np.minimum(slope * wet_correlation, 1)) / (n + _PRIOR_WET_DAYS)
        for own, n, wet_correlation in found
    ]
    for matrix in matrices:
        np.fill_diagonal(matrix, 1)
    return matrices


def _correlations(rows: Any) -> Floats:
    """Correlate complete rows; one that never varies has 0."""
    centred = rows.astype(np.float32) - rows.mean(axis=1, keepdims=True, dtype=np.float32)
    products = (centred @ centred.T).astype(float)
    spread = np.sqrt(np.maximum(np.diag(products), 1e-12))
    return np.asarray(products / np.outer(spread, spread))


def _autocorrelation(residuals: Any, record: StationMajor, first: int, stop: int) -> float:
    """Return the mean product of wet days' residuals, from `first` to `stop` - 1 days apart."""
    sequence, totals = np.cumsum(record.firsts), np.zeros(2)
    for stations in chunks(*residuals.shape):
        parts = residuals[stations], (record.wet[stations] > 0).astype(np.float32)
        for lag in range(first, stop):
            is_paired = sequence[:-lag] == sequence[lag:]
            products = (np.einsum("vt,vt->t", x[:, :-lag], x[:, lag:]) for x in parts)
            totals += [by_day[is_paired].sum(dtype=float) for by_day in products]
    return float(totals[0] / (totals[1] + _PRIOR_DAYS))


def _lag_one(series: StationMajor) -> tuple[Floats, Floats]:
    """Return each station's lag-one correlation, or 0, and the pairs of days behind it."""
    correlation, n_pairs = lag_one(series.mm, series.firsts)
    return np.nan_to_num(correlation), n_pairs * np.isfinite(correlation)
