"""Fitting `YearlyOccurrence`: by likelihood given each year's index, and then by simulation."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.threads import Pool
from ..._support.types import Codes, Floats, Ints
from ...data.covariates import Scaling
from ...data.days import Days
from ...data.layout import first_days
from ...logistic.calibration import MomentMatcher
from ...markov.parameters import Parameters
from ...models.base import quiet_clone
from ...models.logistic_hmm import LogisticHMM
from ...records.cycle import Cycle
from ..amounts.margins import normal_scores
from ..amounts.series import StationMajor, YearEffects, transposed
from ..copies import n_copies, simulate_copies, tuning_days
from ..totals import FEWEST_YEARS, YearTotals
from .index import RegionalRain
from .occurrence import YearlyOccurrence, design_of
from .process import YearProcess, rescaled
from .spread import match_spread, measure_responses, unexplained
from .within import WithinYearTuner

_PROBE_ODDS = 0.3  # The first simulation has this local effect, to measure the response to it.
_CALIBRATION_DAYS = 150_000
_AMPLE_YEARS = 400
_WITHIN_STEPS, _WITHIN_DAYS = 4, 40_000


class YearsLearner:
    """Holds `occurrence`, and improves it step by step.

    A year's index includes the sampling noise of its days, and simulated days add their own. So
    the index is simulated with less variance than it has in the record; `match` finds how much,
    from the spread that the covariates leave unexplained.
    """

    def __init__(
        self,
        model: LogisticHMM,
        record: StationMajor,
        totals: YearTotals,
        cycle: Cycle,
        year_start: int,
        spin_up: int,
        pool: Pool,
    ) -> None:
        self._record, self._totals, self._pool, self._settings = record, totals, pool, model
        self._codes, self._lengths = transposed(record.wet), np.bincount(totals.year)
        mm, design = record.rain(), design_of(record, cycle, model.covariate_origin_)
        rain = RegionalRain.fit(mm, design, totals.year)
        self._varies = totals.n_years >= FEWEST_YEARS
        index = rain.index(mm, design, totals.year) * self._varies
        expected = np.add.reduceat(design @ rain.slopes, np.cumsum(self._lengths) - self._lengths)
        self._expected = (expected / self._lengths[:, None])[:, rain.regions]
        self.effects = YearEffects(totals.year, index)
        covariance = index.T @ index / len(index)
        process = YearProcess(covariance, covariance, local_odds=_PROBE_ODDS * self._varies)
        refitted = _without_memory(
            model, self._codes, self._lengths, record.covariates, index[totals.year]
        )
        gains = np.zeros((len(mm), 2))
        self.occurrence = YearlyOccurrence(
            refitted, gains, rain, process, cycle, year_start, spin_up
        )
        self._responses: Any = None

    def simulate(self, copies: int, rng: np.random.Generator) -> StationMajor:
        """Return copies of the record, without its gaps and with new effects for their years."""
        record, occurrence, n_years = self._record, self.occurrence, len(self._lengths)
        # Stratified sampling: normal quantiles in a random order.
        normal = np.apply_along_axis(
            normal_scores, 0, rng.random((copies * n_years, len(occurrence.process.chance)))
        )
        normal = rescaled(normal, np.eye(normal.shape[1])).reshape(copies, n_years, -1)
        index = occurrence.process.indices(normal).reshape(copies * n_years, -1)
        index = rescaled(index, occurrence.process.covariance)
        local = _balanced_normals((len(index), len(record.wet)), rng)

        def draw(rows: Ints, numbers: Ints) -> Codes:
            year = self._totals.year[rows] + n_years * numbers[:, None]
            return self._draw(
                occurrence.parameters, rows, YearEffects(year, index, local), rng, self._pool
            )

        year = (self._totals.year + n_years * np.arange(copies)[:, None]).ravel()
        simulated = simulate_copies(draw, record, self._lengths, copies)
        return simulated._replace(effects=YearEffects(year, index, local))

    def match(self, simulated: StationMajor, step: float) -> None:
        """Move the years' variances towards those that give the record's spread of totals."""
        if not self._varies:
            return
        totals, process = self._totals, self.occurrence.process
        regions = self.occurrence.rain.regions
        real = [
            unexplained(t, self._expected)
            for t in (totals.observed_amounts, totals.observed_wet_days)
        ]
        made = [
            unexplained(t(simulated), self._expected) for t in (totals.amounts, totals.wet_days)
        ]
        if self._responses is not None:  # A short simulation is noisy, and counts for less.
            step *= 0.55 + 0.45 * min(len(made[0]) * totals.n_years / _AMPLE_YEARS, 1)
        else:
            self._responses = measure_responses(
                made[0], made[1], regions, simulated.effects, process
            )
        process = match_spread(
            process, regions, real, made, self.effects.regional, self._responses, step
        )
        self.occurrence = replace(self.occurrence, process=process)

    def tune_within_years(self, has_seasons: bool, rng: np.random.Generator) -> None:
        """Give simulations the record's dependence by season, and its wet and dry weeks."""
        if not (self._settings.calibrate and self._varies):
            return
        record, near = self._record, self.occurrence.model.network_.today[:, :2]
        tuner = WithinYearTuner(record, self._totals.year, near, has_seasons)
        copies = n_copies(record, _WITHIN_DAYS)
        for _ in range(_WITHIN_STEPS):
            self.occurrence = tuner.step(self.occurrence, self.simulate(copies, rng))

    def calibrate(self, rng: np.random.Generator) -> None:
        """Give simulations the record's wet frequencies."""
        if not self._settings.calibrate:
            return
        # The indices have the simulated distribution, but the record's ranks, so that its gaps
        # fall in years that are as wet or dry as they were.
        scores = np.apply_along_axis(normal_scores, 0, self.effects.regional)
        process, white = self.occurrence.process, rescaled(scores, np.eye(scores.shape[1]))
        index = rescaled(process.noise(white, np.eye(scores.shape[1])), process.covariance)

        def simulate(model: Parameters, rows: Ints, stream: np.random.Generator) -> Codes:
            local = _balanced_normals((len(rows), len(self._record.wet)), stream)
            year = np.broadcast_to(np.arange(len(rows))[:, None], rows.shape)
            effects = YearEffects(year, index[self._totals.year[rows[:, 0]]], local)
            return self._draw(model, rows, effects, stream, Pool(1))

        features, basis, model = None, None, copy.copy(self.occurrence.model)
        if (given := self._record.covariates) is not None:
            reduction = self._settings.covariate_components, self._settings.unreduced_covariates
            scaling = Scaling.learn(given, *reduction)
            features = scaling.apply(given)
            basis = np.pad(scaling.basis, ((0, index.shape[1]), (0, 0)))
        days = Days(self._codes, 2, first_days(self._lengths))
        matcher = MomentMatcher(days, features, basis, simulate, self._pool)
        seed = np.random.SeedSequence(rng.integers(2**63))
        stages = (10_000, 4), (min(tuning_days(len(self._record.wet)), _CALIBRATION_DAYS), 2)
        model.emissions_ = matcher.match(self.occurrence.parameters, seed, stages).emissions
        self.occurrence = replace(self.occurrence, model=model)

    def _draw(
        self,
        model: Parameters,
        rows: Ints,
        effects: YearEffects,
        rng: np.random.Generator,
        pool: Pool,
    ) -> Codes:
        days, given = self._record.days[rows], self._record.covariates
        covariates = None if given is None else given[rows]
        return self.occurrence.draw(model, days, covariates, effects, rng, pool)[0]


def _without_memory(
    model: LogisticHMM, codes: Codes, lengths: Ints, covariates: Floats | None, index: Floats
) -> LogisticHMM:
    """Fit the model again from where it stands, with the index in place of its moving averages."""
    start, network, added = copy.copy(model), model.network_, ((0, 0), (0, index.shape[1]))
    n_links = network.today.shape[1] + network.yesterday.shape[1]
    weights = np.delete(network.weights, np.s_[n_links : network.n_fixed], axis=1)
    network = replace(network, memory=False, weights=np.pad(weights, added), opening=None)
    start.emissions_, start.covariate_names_ = replace(model.emissions_, network=network), None
    coef: Any = np.zeros((len(model.startprob_), 0)) if covariates is None else model.coef_
    origin: Any = [] if covariates is None else model.covariate_origin_
    start.coef_, start.covariate_origin_ = np.pad(coef, added), np.pad(origin, added[1])
    unreduced = model.unreduced_covariates + index.shape[1]
    refitted = quiet_clone(model).set_params(
        memory=False, calibrate=False, init=start, unreduced_covariates=unreduced, verbose=False
    )
    features = index if covariates is None else np.hstack([covariates, index])
    return refitted.fit(codes, lengths=lengths, covariates=features).set_params(
        init=None, n_jobs=None
    )


def _balanced_normals(shape: tuple[int, int], rng: np.random.Generator) -> Any:
    """Return standard normal numbers whose columns sum to 0, which steadies simulated means."""
    values = rng.standard_normal(shape, np.float32)
    if len(values) > 1:
        values -= values.mean(axis=0)
        values *= np.sqrt(len(values) / (len(values) - 1))
    return values
