"""Scores and hidden states of given days under a given model."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._limits import check_memory
from .chain import Chain, Smoothed
from .days import Days
from .parameters import Parameters
from .types import Codes, Floats, Ints


class Inference:
    """One model applied to one set of days.

    Parameters
    ----------
    model : Parameters
    days : Days
    keep_beliefs : bool
        Whether to keep the gaps' upward messages in `beliefs`, shape (K, gaps, B).
    completed : ndarray, optional
        Other codes from which to take yesterdays, such as these with their gaps filled in.
    """

    def __init__(
        self,
        model: Parameters,
        days: Days,
        keep_beliefs: bool = False,
        completed: Codes | None = None,
    ) -> None:
        self.model, self.days = model, days
        self.record = days.record(model.lagged, completed)
        n_states, n_days = len(model.start), len(days.codes)
        n_kept = self.record.n_gaps if keep_beliefs else 0
        check_memory(
            8 * n_states * (5 * n_days + n_kept * days.n_categories),
            f"inference with {n_states:,} states over {n_days:,} days",
            "give fewer or shorter sequences at a time",
        )
        self.emitter = _core.Emitter(self.record, model.persistent)
        self.chain = Chain(model.start, model.transitions, days.firsts, days.tilt)
        self.beliefs = np.empty((n_states, n_kept, days.n_categories))

    def log_emissions(self, evidence: Floats | None = None) -> Floats:
        """Return log P(the day's readings | yesterday, state), with shape (K, N)."""
        model, out = self.model, np.empty((len(self.model.start), len(self.days.codes)))
        beliefs = self.beliefs if self.beliefs.size else None
        self.emitter.log_emissions(
            model.parent, model.table, model.log_table, out, evidence, beliefs
        )
        return out

    def scores(self) -> Floats:
        """Return log P(day | earlier days)."""
        return self.chain.filter(self.log_emissions())[0]

    def filtered(self) -> Floats:
        """Return P(state | days so far), with shape (N, K)."""
        scores, filtered = self.chain.filter(self.log_emissions())
        self.require_possible(scores)
        return filtered

    def smoothed(self) -> Smoothed:
        """Run forward-backward."""
        smoothed = self.chain.smooth(self.log_emissions())
        self.require_possible(smoothed.scores)
        return smoothed

    def likeliest_path(self) -> Ints:
        """Return the Viterbi path."""
        log_emissions = self.log_emissions()
        self.require_possible(self.chain.filter(log_emissions)[0])
        return self.chain.likeliest_path(log_emissions)

    def gap_posteriors(self, weights: Floats) -> Floats:
        """Turn `beliefs` into posteriors by state; return their mean under weights (K, N)."""
        return self.emitter.gap_posteriors(
            self.model.parent, self.model.table, self.beliefs, weights
        )

    def draw_gaps(self, states: Ints, rng: np.random.Generator, values: Codes) -> None:
        """Draw each day's gaps into `values`, given its state; state -1 skips the day."""
        uniforms = rng.random(len(values))
        self.emitter.draw_gaps(
            self.model.parent, self.model.table, self.beliefs, states, uniforms, values
        )

    def require_possible(self, scores: Floats) -> None:
        """Refuse days of probability zero, on which nothing can be conditioned."""
        if scores.min() == -np.inf:
            raise ValueError(
                f"the readings at {self.days.place(int(scores.argmin()))} are impossible under "
                "this model, so there are no posteriors; fit it with a pseudocount above 0"
            )
