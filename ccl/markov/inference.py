"""Scores and hidden states of given days under a given model."""

from __future__ import annotations

import numpy as np

from .._support.errors import Advice, ArgumentError
from .._support.limits import check_memory
from .._support.types import Floats, Ints
from ..data.days import Days
from .forward_backward import Smoothed
from .parameters import Parameters

GIVE_A_PRIOR = Advice("fit it with a pseudocount above 0", "pseudocount")


class Inference:
    """One model applied to one set of days."""

    def __init__(self, model: Parameters, days: Days, bytes_per_state: int = 0) -> None:
        self.model, self.days = model, days
        n_states, n_days = len(model.start), len(days.codes)
        check_memory(
            n_states * (40 * n_days + bytes_per_state),
            f"inference with {n_states:,} states over {n_days:,} days",
            "give fewer or shorter sequences at a time",
        )
        self.chain = model.chain(days)

    def log_emissions(self) -> Floats:
        """Return log P(the day's readings | earlier days, state), with shape (K, N)."""
        return np.asarray(self.model.emissions.log_emissions(self.days))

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

    def require_possible(self, scores: Floats) -> None:
        """Refuse days of probability zero, on which nothing can be conditioned."""
        if scores.min() == -np.inf:
            raise ArgumentError(
                f"the readings at {self.days.place(int(scores.argmin()))} are impossible under "
                "this model, so there are no posteriors; ",
                GIVE_A_PRIOR,
            )
