"""The parameters of a hidden Markov model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Floats
from ..data.days import Days
from .forward_backward import Chain

LARGEST_OFFSET = 1e9


@dataclass(frozen=True)
class Parameters:
    """Everything that inference needs.

    Attributes
    ----------
    start : ndarray, shape (K,)
    transitions : ndarray, shape (K, K)
    emissions : Emissions
    coefficients : ndarray, shape (K, F), optional
        What a unit of each covariate adds to the log odds of entering each state.
    """

    start: Floats
    transitions: Floats
    emissions: Any
    coefficients: Floats | None = None

    def logit_offsets(self, covariates: Floats | None) -> Floats | None:
        """Return what covariates (..., F) add to the log odds of each state, as (..., K)."""
        if covariates is None or self.coefficients is None:
            return None
        rows = covariates.reshape(-1, covariates.shape[-1])
        offsets: Floats = np.einsum("tf,kf->tk", rows, self.coefficients, order="C")
        if not np.abs(offsets).max() < LARGEST_OFFSET:
            raise ValueError("covariates are far outside the range of training; check their units")
        return offsets.reshape(*covariates.shape[:-1], -1)

    tilt = logit_offsets  # an earlier name, which emissions outside ccl may call

    def chain(self, days: Days) -> Chain:
        """Return the chain of states over some days."""
        return Chain(self.start, self.transitions, days.firsts, self.logit_offsets(days.covariates))
