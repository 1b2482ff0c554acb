"""The data and settings of one fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .. import _core
from .._support.threads import Shared
from .._support.types import Floats
from ..data.days import Days
from .forward_backward import Chain, Smoothed
from .transitions import TransitionModel

_LARGE = 200_000  # readings


@dataclass(frozen=True)
class Task(Shared):
    """What a fit is given. Its threads share it, and none changes it.

    Attributes
    ----------
    days : Days
    rule : TransitionModel
    n_states, max_iter, tol, n_threads, verbose
        As the models take them.
    row_weights : ndarray or None
        For independent rows.
    """

    days: Days
    rule: TransitionModel
    n_states: int
    max_iter: int
    tol: float
    n_threads: int = 1
    verbose: bool = False
    row_weights: Floats | None = None

    @property
    def is_large(self) -> bool:
        """Whether one start's work is worth sharing among threads."""
        return self.days.codes.size >= _LARGE

    @property
    def is_slow(self) -> bool:
        """Whether a kernel that visits all pairs could keep Ctrl-C waiting."""
        n_days, size = self.days.codes.shape
        return bool(n_days * (size * self.days.n_categories) ** 2 * self.n_states > 1e10)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any reading is missing."""
        return bool(self.days.codes.min() < 0)

    @cached_property
    def n_readings(self) -> float:
        """The weight of the observed readings."""
        codes = self.days.codes
        if self.row_weights is not None:
            return float(((codes >= 0).sum(axis=1) * self.row_weights).sum())
        return float(np.count_nonzero(codes >= 0) if self.has_gaps else codes.size)

    def smooth(self, chain: Chain, log_emissions: Floats) -> Smoothed:
        """Run forward-backward over the training days, in a workspace that is used again."""
        make = partial(_core.Trellis, self.n_states, self.days.firsts.view(np.uint8))
        with self.lend("trellises", make) as trellis:
            return chain.smooth(log_emissions, trellis, by_day=self.row_weights is not None)
