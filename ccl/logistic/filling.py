"""Posteriors of readings under the logistic network."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from .. import _core
from .._support.threads import Pool
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from ..markov.filling import BURN_IN, Filler, chains_for
from .predictors import shared_odds


class LogisticFiller(Filler):
    """Full conditionals come from flipping a reading, and gaps are drawn by Gibbs sampling."""

    def gap_probabilities(self) -> Floats:
        """Return (N, M, B): each reading's posterior, certain where it was observed."""
        return self._with_gaps(self._certainties())

    def leave_one_out(self) -> Floats:
        """Return (N, M, B): each reading's distribution given all the others."""
        out, model = self._allocate(), self._model

        def flip(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            days = self._days.take(rows)
            chain, log_emissions = model.chain(days), model.emissions.log_emissions(days)
            _, log_filtered, beta = chain.log_messages(log_emissions)
            future = np.roll(beta + chain.absorb_offsets(log_emissions).T, -1, axis=0)
            future = np.ascontiguousarray(np.exp(future - future.max(axis=1, keepdims=True)))
            flips = self._flips(days, np.exp(log_filtered + beta))
            wet = flips.leave_one_out(model.transitions, np.exp(log_filtered), future)
            out[rows] = np.stack([1 - wet, wet], axis=2)

        self._for_batches(flip, np.ones_like(self._in_gappy_sequence))
        return self._with_gaps(out)

    def _complete(self, days: Days, rng: np.random.Generator, pool: Pool) -> Codes:
        return next(islice(self._sweeps(days, rng, pool), self._n_sweeps - 1, None))[0]

    def _with_gaps(self, out: Floats) -> Floats:
        def fill(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            n_chains = chains_for(len(rows) * out.shape[1])
            sweeps = self._sweeps(self._days.take(np.tile(rows, n_chains)), rng, pool)
            total: Any = sum(wet for _, wet in islice(sweeps, BURN_IN, BURN_IN + self._n_sweeps))
            wet = total.reshape(n_chains, -1).mean(axis=0) / self._n_sweeps
            day, station = np.nonzero(self._days.codes[rows] < 0)
            out[rows[day], station] = np.column_stack([1 - wet, wet])

        self._for_batches(fill, self._in_gappy_sequence)
        return out

    def _sweeps(
        self, days: Days, rng: np.random.Generator, pool: Pool
    ) -> Iterator[tuple[Codes, Floats]]:
        """Yield the completed codes after each sweep, and each gap's conditional P(wet)."""
        emissions, chain = self._model.emissions, self._model.chain(days)
        network, places = emissions.network, np.flatnonzero(days.codes < 0).astype(np.int64)
        # The first draw is given the days before, and a path of states for the readings alone.
        states = chain.draw_path(emissions.log_emissions(days), rng)
        odds = (shared_odds(network, days) * np.exp(network.intercepts)[states]).ravel()[places]
        days = replace(days, codes=days.codes.copy())
        days.codes.ravel()[places] = rng.random(len(places)) < odds / (1 + odds)
        while True:
            pool.check()
            states = chain.draw_path(emissions.log_emissions(days), rng)
            flips = self._flips(days, np.eye(len(network.intercepts))[states])
            yield days.codes, flips.redraw(states, places, rng.random(len(places)))

    def _flips(self, days: Days, posteriors: Floats) -> _core.Flips:
        network, firsts = self._model.emissions.network, days.firsts.view(np.uint8)
        return _core.Flips(
            network.compiled, days.codes, firsts, shared_odds(network, days), posteriors
        )
