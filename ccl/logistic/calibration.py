"""Moment matching: giving free simulations the record's wet frequency.

EM fits each day given the real days before it. In a simulation, small errors feed back through
the neighbours and the moving averages, and the wet frequency and its annual cycle drift.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._support.progress import Advance, progress, silent
from .._support.ridge import solve_ridge
from .._support.threads import Pool
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from ..markov import simulation
from ..markov.em import Run
from ..markov.parameters import Parameters
from ..markov.task import Task

# (Days simulated, trials): few days first, then many, which have less sampling error.
_STAGES = (10_000, 5), (75_000, 2)
_PRIOR_READINGS = 500  # A station's step is shrunk by n / (n + this), for n readings.
_BATCH_READINGS, _SUMMED_DAYS = 8_000_000, 256
# Longer sequences are cut. Their errors would build up for years, and respond to a step wildly.
_LONGEST_DAYS = 731
# Neighbours amplify a shift that is common to all the stations, so it takes a shorter step.
_COMMON_SHARE, _OWN_SHARE = 0.4, 0.6

_Batch = tuple[Ints, np.random.SeedSequence]
# Simulates some rows (sequences, days) of the record.
Simulator = Callable[[Parameters, Ints, np.random.Generator], Codes]


def calibrate(run: Run, task: Task, seed: np.random.SeedSequence) -> Run:
    """Return the end of EM with its network calibrated."""
    (rows, coefficients), days, rule = run.transitions, task.days, task.rule
    model = Parameters(rows[-1], rows[:-1], run.emissions, rule.unscaled(coefficients))

    def simulate(model: Parameters, rows: Ints, rng: np.random.Generator) -> Codes:
        covariates = None if days.covariates is None else days.covariates[rows]
        origin = simulation.origin_after(model, None, covariates)
        return simulation.simulate(model, origin, rows.shape[1], len(rows), rng)[0]

    bar = progress(task.verbose, "calibrating", sum(n for _, n in _STAGES), " trials")
    with bar as advance, Pool(task.n_threads, task.is_slow) as pool:
        matcher = MomentMatcher(_cut(days), rule.covariates, rule.basis, simulate, pool)
        return run._replace(emissions=matcher.match(model, seed, _STAGES, advance).emissions)


def _cut(days: Days) -> Days:
    firsts = days.firsts.copy()
    for begin, length in zip(*days.spans(), strict=True):
        firsts[begin : begin + length : _LONGEST_DAYS] = True
    return replace(days, firsts=firsts)


class MomentMatcher:
    """Each station's readings regressed on a constant and some features, real and simulated.

    The features are the covariates times `basis`. Simulations are given the record's gaps.
    """

    def __init__(
        self, days: Days, features: Floats | None, basis: Any, simulate: Simulator, pool: Pool
    ) -> None:
        n_days = len(days.codes)
        self._days, self._basis, self._simulate, self._pool = days, basis, simulate, pool
        self._has_gaps = days.codes.min() < 0
        self._design = np.column_stack([np.ones(n_days), *([] if features is None else [features])])
        gram = np.einsum("ti,tj->ij", self._design, self._design) / n_days
        # A little ridge, since covariates may be nearly dependent.
        self._inverse_gram = solve_ridge(gram, 1e-3 * (np.arange(len(gram)) > 0))

        def observed(rows: Ints) -> Floats:
            codes = days.codes[rows.ravel()]
            return np.array([self._moments(rows, (codes > c).view(np.int8)) for c in (-1, 0)])

        (self._n_read, *_), self._wet = np.sum(pool.map(observed, self._batches(1)), axis=0)

    def match(
        self,
        model: Parameters,
        seed: np.random.SeedSequence,
        stages: tuple[tuple[int, int], ...],
        advance: Advance = silent,
    ) -> Parameters:
        """Shift intercepts and covariates' weights, by damped Newton steps with a line search.

        Every trial simulates the first stage's days, with common random numbers, so it measures
        a change well. A later stage simulates its own days once, to correct that sample's level.
        """
        trial_error = partial(self._moment_error, self._plan(stages[0][0], seed))
        error = trial_error(model)
        correction = np.zeros_like(error)
        for stage, (n_days, n_trials) in enumerate(stages):
            if stage:
                better = self._moment_error(self._plan(n_days, seed), model)
                error, correction = better, correction + better - error
            size = 1.0
            for _ in range(n_trials):
                common = error.mean(axis=1, keepdims=True)
                step = size * (_COMMON_SHARE * common + _OWN_SHARE * (error - common))
                step = step.clip(-1, 1)
                # The error is nearly linear in the share of the step: minimise its square.
                error_change = error - correction - trial_error(self._shifted(model, step))
                share = (error * error_change).sum() / (np.square(error_change).sum() + 1e-30)
                share = np.clip(share, 0, 1)
                model = self._shifted(model, share * step)
                error, size = error - share * error_change, size * max(share, 0.5)
                advance(1)
        return model

    def _shifted(self, model: Parameters, step: Floats) -> Parameters:
        network = model.emissions.network
        network = replace(network, intercepts=network.intercepts + step[0])
        if len(step) > 1:
            given = np.einsum("kr,fr->kf", step[1:].T, self._basis)
            network = network.with_covariate_weights(network.weights[:, network.n_fixed :] + given)
        return replace(model, emissions=replace(model.emissions, network=network))

    def _plan(self, n_days: int, seed: np.random.SeedSequence) -> list[_Batch]:
        """Return the rows to simulate, and their seeds."""
        batches = self._batches(max(round(n_days / len(self._design)), 1))
        return list(zip(batches, seed.spawn(len(batches)), strict=True))

    def _moment_error(self, plan: list[_Batch], model: Parameters) -> Floats:
        """Return (1 + covariates, M): observed - simulated moments, as a shift in log odds."""

        def simulated(job: _Batch) -> Floats:
            self._pool.check()
            rows, rng = job[0], np.random.default_rng(job[1])
            codes = self._simulate(model, rows, rng).reshape(rows.size, -1)
            if self._has_gaps:
                codes &= self._days.codes[rows.ravel()] >= 0
            return self._moments(rows, codes)

        found = np.sum(self._pool.map(simulated, plan), axis=0)
        gap = self._wet - found * len(self._design) / sum(rows.size for rows, _ in plan)
        mean = model.emissions.network.mean
        information = np.maximum(mean * (1 - mean), 0.02) * (self._n_read + _PRIOR_READINGS)
        return np.asarray(np.einsum("ij,jv->iv", self._inverse_gram, gap) / information)

    def _batches(self, copies: int) -> list[Ints]:
        """Return rows as (sequences, days), for sequences of one length at a time."""
        (begins, lengths), size, found = self._days.spans(), self._days.codes.shape[1], []
        for length in np.unique(lengths):
            firsts = np.tile(begins[lengths == length], copies)
            octets = _BATCH_READINGS // (_core.N_LANES * length * size)
            count = _core.N_LANES * int(np.clip(octets, 1, 32))
            parts = np.split(firsts, range(count, len(firsts), count))
            found += [part[:, None] + np.arange(length) for part in parts]
        return found

    def _moments(self, rows: Ints, values: Any) -> Floats:
        if self._design.shape[1] == 1:
            return np.asarray(values.sum(axis=0, dtype=np.int32)[None])
        design, step = self._design[rows.ravel()].astype(np.float32), _SUMMED_DAYS
        parts = (np.s_[first : first + step] for first in range(0, len(values), step))
        sums = [design[days].T @ values[days].astype(np.float32) for days in parts]
        return np.asarray(np.sum(sums, axis=0, dtype=float))
