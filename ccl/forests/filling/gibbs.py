"""Blocked Gibbs sampling of gaps that are also tomorrow's parents."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.types import Codes, Floats, Ints
from ...data.days import Days
from ...markov.forward_backward import quiet_log
from ...markov.parameters import Parameters
from .beliefs import GapInference

# An independence proposal for more gaps than this is too seldom accepted to be worth its cost.
_FEW_GAPS = 50


class Gibbs:
    """One chain over the states and gaps of some sequences.

    Given the days before and after, a day's state and all its gaps are one block that message
    passing samples exactly; so even days move together, then odd days. Each sweep also redraws
    the whole path of states, which single days could not move if states persist.

    Where states and gaps are strongly dependent, both moves mix slowly. So each sweep also takes an
    independence Metropolis-Hastings step for each sequence, proposing from the model that uses
    marginals for missing yesterdays. Such a draw is also the start, and is exact for a model with
    no links to yesterday.
    """

    def __init__(self, model: Parameters, days: Days, rng: np.random.Generator) -> None:
        stack = model.emissions.stack
        self._model, self._stack, self._days, self._rng = model, stack.without_zeros(), days, rng
        self._odd = np.arange(len(days.codes)) % 2 == 1
        forests = self._stack if stack.lagged else stack
        self._proposal = GapInference(model, days, forests, keep_beliefs=True)
        self._proposal_emissions = self._proposal.log_emissions()
        self.gaps = self._proposal.panel.gaps()
        self._places = np.ravel_multi_index(self.gaps, days.codes.shape)
        self._sequence = np.cumsum(days.firsts) - 1
        self._worth_proposing = np.bincount(self._sequence[self.gaps[0]]).min() <= _FEW_GAPS
        self.completed: Codes = days.codes.copy()
        self._states, self._values = self._propose()
        self._adopt_values()

    def sweep(self) -> None:
        """Redraw everything once."""
        if self._worth_proposing:
            self._independence_step()
        self._states = self._target.chain.draw_path(self._target.log_emissions(), self._rng)
        for moving in (self._odd, ~self._odd):
            blocks, log_states = self._blocks()
            drawn = (log_states + self._rng.gumbel(size=log_states.shape)).argmax(axis=0)
            self._states[moving] = drawn[moving]
            blocks.draw_gaps(np.where(moving, drawn, -1), self._rng, self._values)
            self._adopt_values()

    def gap_probabilities(self) -> Floats:
        """Return each gap's distribution given the other days as they now stand."""
        blocks, log_states = self._blocks()
        return blocks.gap_posteriors(np.exp(log_states))

    def reading_odds(self) -> Floats:
        """Return the odds of each value against the observed one, given the other days.

        Their mean over the chain is the odds given the other observed readings alone.
        """
        blocks, log_states = self._blocks()
        blocks.gap_posteriors(np.exp(log_states))
        n_states = len(log_states)
        tomorrow = np.where(np.arange(n_states)[:, None] == np.roll(self._states, -1), 0, -np.inf)
        kernel = blocks.leave_one_out(self._target.panel)
        odds = kernel.probabilities(np.ones((n_states, n_states)), log_states, tomorrow, log_states)
        observed = np.maximum(self._days.codes, 0)[:, :, None].astype(np.intp)
        odds /= np.maximum(np.take_along_axis(odds, observed, axis=2), 1e-290)
        return odds

    def _propose(self) -> tuple[Ints, Codes]:
        states = self._proposal.chain.draw_path(self._proposal_emissions, self._rng)
        values = np.zeros(len(self._places), dtype=np.int8)
        self._proposal.draw_gaps(states, self._rng, values)
        return states, values

    def _independence_step(self) -> None:
        kept_states, kept_values, kept_weights = self._states, self._values, self._log_weights()
        self._states, self._values = self._propose()
        self._adopt_values()
        neg_log_uniform = self._rng.exponential(size=len(kept_weights))
        rejected = (self._log_weights() + neg_log_uniform < kept_weights)[self._sequence]
        np.copyto(self._states, kept_states, where=rejected)
        np.copyto(self._values, kept_values, where=rejected[self.gaps[0]])
        self._adopt_values()

    def _log_weights(self) -> Any:
        """Return, by sequence, the log importance weight: log target - log proposal."""
        target = self._target
        proposal = GapInference(self._model, target.days, self._stack, completed=self._days.codes)
        ratios = target.log_emissions() - proposal.log_emissions()
        return np.bincount(self._sequence, ratios[self._states, np.arange(len(self._states))])

    def _adopt_values(self) -> None:
        self.completed.ravel()[self._places] = self._values
        days = replace(self._days, codes=self.completed)
        self._target = GapInference(self._model, days, self._stack)

    def _blocks(self) -> tuple[GapInference, Floats]:
        """Return the messages of every day's block, and log P(state | other days) as (K, N)."""
        model, days, stack, target = self._model, self._days, self._stack, self._target.panel
        blocks = GapInference(model, days, stack, keep_beliefs=True, completed=self.completed)
        before = np.where(days.firsts, -1, np.roll(self._states, 1))
        after = np.where(days.lasts, -1, np.roll(self._states, -1))
        evidence = blocks.emitter.evidence_from_tomorrow(stack.parent, stack.table, target, after)
        logs = blocks.chain.absorb_offsets(blocks.log_emissions(evidence))
        # Index -1 picks the row appended here: the start, or nothing to come.
        logs += quiet_log(np.vstack([model.transitions, model.start]))[before].T
        logs += quiet_log(np.vstack([model.transitions.T, np.ones_like(model.start)]))[after].T
        logs -= logs.max(axis=0)
        logs -= np.log(np.exp(logs).sum(axis=0))
        return blocks, logs
