"""Posteriors of readings: those that are missing, and each one given all the others."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.threads import Pool
from ..._support.types import Codes, Floats, Ints
from ...data.days import Days
from ...markov.filling import BURN_IN, Effort, Filler, chains_for
from ...markov.inference import Inference
from ...markov.parameters import Parameters
from .beliefs import GapInference
from .gibbs import Gibbs


class ForestFiller(Filler):
    """Answers are exact unless the sequence has gaps and the model has links to yesterday."""

    def __init__(self, model: Parameters, days: Days, effort: Effort) -> None:
        super().__init__(model, days, effort)
        self._stack = model.emissions.stack
        if self._stack.table.min() == 0:
            inference = Inference(model, days)
            inference.require_possible(inference.scores())

    def gap_probabilities(self) -> Floats:
        """Return (N, M, B): each reading's posterior, certain where it was observed."""
        out = self._certainties()

        def fill(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            days = self._days.take(rows)
            if self._stack.lagged:
                (day, station), posterior, _ = self._average(days, rng, pool, with_odds=False)
            else:
                exact = GapInference(self._model, days, self._stack, keep_beliefs=True)
                posterior = exact.gap_posteriors(exact.smoothed().posteriors)
                day, station = exact.panel.gaps()
            out[rows[day], station] = posterior / posterior.sum(axis=1, keepdims=True)

        self._for_batches(fill, self._in_gappy_sequence)
        return out

    def leave_one_out(self) -> Floats:
        """Return (N, M, B): each reading's distribution given all the others."""
        sampled = self._in_gappy_sequence & self._stack.lagged
        if not self._in_gappy_sequence.any():
            self._check_memory()
            return _exact_leave_one_out(self._model, self._days)
        out = self._allocate()

        def solve(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            out[rows] = _exact_leave_one_out(self._model, self._days.take(rows))

        def sample(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            gaps, posterior, odds = self._average(self._days.take(rows), rng, pool, with_odds=True)
            odds[gaps] = posterior
            out[rows] = odds / odds.sum(axis=2, keepdims=True)

        self._for_batches(solve, ~sampled)
        self._for_batches(sample, sampled)
        return out

    def _complete(self, days: Days, rng: np.random.Generator, pool: Pool) -> Codes:
        gibbs = Gibbs(self._model, days, rng)
        if self._stack.lagged:  # Otherwise the first draw is exact.
            for _ in range(self._n_sweeps):
                pool.check()
                gibbs.sweep()
        return gibbs.completed

    def _average(
        self, days: Days, rng: np.random.Generator, pool: Pool, with_odds: bool
    ) -> tuple[tuple[Any, Any], Floats, Floats]:
        """Return the gaps, and sums over Gibbs sweeps of their posteriors and of readings' odds."""
        n_days = len(days.codes)
        n_chains = chains_for(days.codes.size)
        gibbs = Gibbs(self._model, days.take(np.tile(np.arange(n_days), n_chains)), rng)
        day, station = gibbs.gaps
        posterior = np.zeros((len(day), days.n_categories))
        odds = np.zeros((*days.codes.shape, days.n_categories if with_odds else 0))
        for sweep in range(-BURN_IN, self._n_sweeps):
            pool.check()
            gibbs.sweep()
            if sweep >= 0:
                posterior += gibbs.gap_probabilities()
            if sweep >= 0 and with_odds:
                odds += gibbs.reading_odds().reshape(n_chains, *odds.shape).sum(axis=0)
        # Every chain lists its copies of the gaps in the same order.
        by_chain = posterior[np.argsort(day // n_days, kind="stable")]
        gaps = day[day < n_days], station[day < n_days]
        return gaps, by_chain.reshape(n_chains, -1, days.n_categories).sum(axis=0), odds


def _exact_leave_one_out(model: Parameters, days: Days) -> Floats:
    stack = model.emissions.stack.without_zeros()
    exact = GapInference(model, days, stack, keep_beliefs=True)
    log_emissions = exact.log_emissions()
    scores, log_filtered, beta = exact.chain.log_messages(log_emissions)
    log_posterior = np.ascontiguousarray((log_filtered + beta).T)
    log_future = np.roll(beta.T + exact.chain.absorb_offsets(log_emissions) - scores, -1, axis=1)
    log_future[:, days.lasts] = 0
    posterior = exact.gap_posteriors(np.exp(log_posterior))
    completed = exact.panel if stack.lagged else None
    kernel = exact.leave_one_out(completed)
    messages = np.ascontiguousarray(log_filtered.T), np.ascontiguousarray(log_future)
    out = kernel.probabilities(model.transitions, *messages, log_posterior)
    out[exact.panel.gaps()] = posterior
    return out
