"""Moment matching: giving free simulations the record's wet frequency.

EM fits each day given the real days before it. In a simulation, small errors feed back through
the neighbours and the moving averages, and the wet frequency and its annual cycle drift.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._support.progress import progress
from .._support.ridge import solve_ridge
from .._support.threads import Pool
from .._support.types import Floats, Ints
from ..markov import simulation
from ..markov.em import Run
from ..markov.parameters import Parameters
from ..markov.task import Task
from .emissions import LogisticEmissions

# (Days simulated in a trial, trials): cheap ones first, then long ones with less sampling error.
_STAGES = (10_000, 5), (75_000, 2)
_PRIOR_READINGS = 500  # A station's step is shrunk by n / (n + this), for n readings.
_BATCH_READINGS = 8_000_000
# Neighbours amplify a shift that is common to all the stations, so it takes a shorter step.
_COMMON_SHARE, _OWN_SHARE = 0.4, 0.6

_Batch = tuple[Ints, np.random.SeedSequence]


def calibrate(run: Run, task: Task, seed: np.random.SeedSequence) -> Run:
    """Shift intercepts and covariates' weights, by damped Newton steps with a line search."""
    fitted: Any = run.emissions
    rows, coefficients = run.transitions
    model = Parameters(rows[-1], rows[:-1], fitted, task.rule.unscaled(coefficients))
    bar = progress(task.verbose, "calibrating", sum(n for _, n in _STAGES), " trials")
    with bar as advance, Pool(task.n_threads, task.is_slow) as pool:
        matcher = _MomentMatcher(task, fitted, pool)
        for n_days, n_trials in _STAGES:
            moment_error = partial(matcher.moment_error, matcher.plan(n_days, seed))
            error, size = moment_error(model), 1.0
            for _ in range(n_trials):
                common = error.mean(axis=1, keepdims=True)
                step = size * (_COMMON_SHARE * common + _OWN_SHARE * (error - common))
                step = step.clip(-1, 1)
                trial = replace(model, emissions=_shifted(model.emissions, step, task))
                # The error is nearly linear in the share of the step: minimise its square.
                error_change = error - moment_error(trial)
                share = (error * error_change).sum() / (np.square(error_change).sum() + 1e-30)
                share = np.clip(share, 0, 1)
                model = replace(model, emissions=_shifted(model.emissions, share * step, task))
                error, size = error - share * error_change, size * max(share, 0.5)
                advance(1)
    return run._replace(emissions=model.emissions)


def _shifted(emissions: LogisticEmissions, step: Floats, task: Task) -> LogisticEmissions:
    network = replace(emissions.network, intercepts=emissions.network.intercepts + step[0])
    if (given := task.rule.unscaled(step[1:].T)) is not None:
        network = network.with_covariate_weights(network.weights[:, network.n_fixed :] + given)
    return replace(emissions, network=network)


class _MomentMatcher:
    """Each station's readings regressed on a constant and the covariates, real and simulated.

    Simulations are given the record's gaps.
    """

    def __init__(self, task: Task, emissions: LogisticEmissions, pool: Pool) -> None:
        days, features = task.days, task.rule.covariates
        n_days = len(days.codes)
        self._days, self._pool, network = days, pool, emissions.network
        self._has_gaps = task.has_gaps
        self._design = np.column_stack([np.ones(n_days), *([] if features is None else [features])])
        gram = np.einsum("ti,tj->ij", self._design, self._design) / n_days
        # A little ridge, since covariates may be nearly dependent.
        self._inverse_gram = solve_ridge(gram, 1e-3 * (np.arange(len(gram)) > 0))

        def observed(rows: Ints) -> Floats:
            codes = days.codes[rows.ravel()]
            return np.array([self._moments(rows, (codes > c).view(np.int8)) for c in (-1, 0)])

        (n_read, *_), self._wet = np.sum(pool.map(observed, self._batches(1)), axis=0)
        variance = np.maximum(network.mean * (1 - network.mean), 0.02)
        self._information = variance * (n_read + _PRIOR_READINGS)

    def plan(self, n_days: int, seed: np.random.SeedSequence) -> list[_Batch]:
        """Return the rows to simulate, and their seeds: trials use common random numbers."""
        batches = self._batches(max(round(n_days / len(self._design)), 1))
        return list(zip(batches, seed.spawn(len(batches)), strict=True))

    def moment_error(self, plan: list[_Batch], model: Parameters) -> Floats:
        """Return (1 + covariates, M): observed - simulated moments, as a shift in log odds."""

        def simulated(job: _Batch) -> Floats:
            self._pool.check()
            rows, covariates = job[0], self._days.covariates
            covariates = None if covariates is None else covariates[rows]
            origin = simulation.origin_after(model, None, covariates)
            rng = np.random.default_rng(job[1])
            codes = simulation.simulate(model, origin, rows.shape[1], len(rows), rng)[0]
            codes = codes.reshape(rows.size, -1)
            if self._has_gaps:
                codes &= self._days.codes[rows.ravel()] >= 0
            return self._moments(rows, codes)

        found = np.sum(self._pool.map(simulated, plan), axis=0)
        gap = self._wet - found * len(self._design) / sum(rows.size for rows, _ in plan)
        return np.asarray(np.einsum("ij,jv->iv", self._inverse_gram, gap) / self._information)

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
        sums = [values.sum(axis=0, dtype=np.int32)[None]]
        if self._design.shape[1] > 1:
            sums.append(np.einsum("ti,tv->iv", self._design[rows.ravel(), 1:], values))
        return np.asarray(np.concatenate(sums))
