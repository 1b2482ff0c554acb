"""Inference under forests that also keeps track of the gaps."""

from __future__ import annotations

import numpy as np

from ... import _core
from ..._support.types import Codes, Floats, Ints
from ...data.days import Days
from ...markov.inference import Inference
from ...markov.parameters import Parameters
from ..stack import Stack


class GapInference(Inference):
    """A model of forests applied to one set of days.

    Parameters
    ----------
    model : Parameters
    days : Days
    stack : Stack
        The model's forests, or a variant of them.
    keep_beliefs : bool
        Whether to keep the gaps' upward messages in `beliefs`, shape (K, gaps, B).
    completed : ndarray, optional
        Other codes from which to take yesterdays, such as these with their gaps filled in.
    """

    def __init__(
        self,
        model: Parameters,
        days: Days,
        stack: Stack,
        keep_beliefs: bool = False,
        completed: Codes | None = None,
    ) -> None:
        self.stack, self.panel = stack, days.panel(stack.lagged, completed)
        n_kept = self.panel.n_gaps if keep_beliefs else 0
        super().__init__(model, days, 8 * n_kept * days.n_categories)
        self.emitter = _core.Emitter(self.panel, stack.persistent)
        self.beliefs = np.empty((len(model.start), n_kept, days.n_categories))

    def log_emissions(self, evidence: Floats | None = None) -> Floats:
        """Return log P(the day's readings | yesterday, state), with shape (K, N)."""
        return self.stack.emit(self.emitter, evidence, self.beliefs if self.beliefs.size else None)

    def gap_posteriors(self, weights: Floats) -> Floats:
        """Turn `beliefs` into posteriors by state; return their mean under weights (K, N)."""
        stack = self.stack
        return self.emitter.gap_posteriors(stack.parent, stack.table, self.beliefs, weights)

    def leave_one_out(self, completed: _core.Panel | None) -> _core.LeaveOneOut:
        """Return the kernel that changes one reading at a time. Call `gap_posteriors` first."""
        stack = self.stack
        return _core.LeaveOneOut(
            self.panel, completed, stack.parent, stack.table, self.beliefs, stack.sizes
        )

    def draw_gaps(self, states: Ints, rng: np.random.Generator, values: Codes) -> None:
        """Draw each day's gaps into `values`, given its state; state -1 skips the day."""
        stack, uniforms = self.stack, rng.random(len(values))
        self.emitter.draw_gaps(stack.parent, stack.table, self.beliefs, states, uniforms, values)
