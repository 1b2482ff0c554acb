"""The M-step for the chain: start probabilities, transitions and covariates' coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.types import Flags, Floats
from .descent import descend
from .forward_backward import Chain, Smoothed
from .parameters import Parameters


class TransitionParameters(NamedTuple):
    """The parameters of the hidden chain.

    Attributes
    ----------
    rows : ndarray, shape (K + 1, K)
        The transitions, then the start probabilities.
    coefficients : ndarray, shape (K, F)
        Of the scaled covariates; F may be 0.
    """

    rows: Floats
    coefficients: Floats


@dataclass(frozen=True)
class TransitionModel:
    """How the state is drawn, the prior on that, and its M-step.

    Attributes
    ----------
    firsts : ndarray of bool
    markov : bool
        False if each row draws its state afresh.
    prior : float
        The pseudocount of each transition and start.
    covariates : ndarray, shape (N, F), optional
        Scaled to unit variance.
    covariate_penalty : float
        The log prior of the coefficients is minus half this times their sum of squares.
    basis : ndarray, optional
        Maps the covariates as the model takes them to the scaled ones.
    """

    firsts: Flags
    markov: bool
    prior: float
    covariates: Floats | None = None
    covariate_penalty: float = 0.0
    basis: Floats | None = None

    def parameters_of(self, model: Parameters) -> TransitionParameters:
        """Return a fitted model's parameters, in terms of the scaled covariates."""
        rows = np.vstack([model.transitions, model.start])
        n_features = 0 if self.basis is None else self.basis.shape[1]
        coefficients: Any = np.zeros((len(model.start), n_features))
        if self.basis is not None and model.coefficients is not None:
            coefficients = np.linalg.lstsq(self.basis, model.coefficients.T, rcond=None)[0].T.copy()
        return TransitionParameters(rows, coefficients)

    def unscaled(self, coefficients: Floats) -> Floats | None:
        """Return coefficients of the scaled covariates per unit of the covariates as given."""
        return None if self.basis is None else np.einsum("kr,fr->kf", coefficients, self.basis)

    def chain(self, parameters: TransitionParameters) -> Chain:
        """Return the chain for the next E-step."""
        offsets = None
        if self.covariates is not None:
            offsets = np.einsum("tf,kf->tk", self.covariates, parameters.coefficients, order="C")
        return Chain(parameters.rows[-1], parameters.rows[:-1], self.firsts, offsets)

    def log_prior(self, parameters: TransitionParameters) -> float:
        """Return this part of the log prior."""
        rows = parameters.rows if self.markov else parameters.rows[-1]
        total = self.prior * np.log(rows).sum() if self.prior else 0.0
        if self.covariates is not None:
            total -= self.covariate_penalty / 2 * np.square(parameters.coefficients).sum()
        return float(total)

    def improve(self, smoothed: Smoothed, old: TransitionParameters | None) -> TransitionParameters:
        """Return the exact maximiser for these posteriors or, with covariates, an improvement."""
        if self.covariates is not None and old is not None:
            return self._maximise(smoothed, old)
        counts = smoothed.transition_counts + self.prior
        if not self.markov:
            counts[:] = smoothed.posteriors.sum(axis=1) + self.prior
        if not self.prior:
            counts[counts.sum(axis=1) == 0] = 1
        n_features = 0 if self.covariates is None else self.covariates.shape[1]
        rows = counts / counts.sum(axis=1, keepdims=True)
        new = TransitionParameters(rows, np.zeros((rows.shape[1], n_features)))
        return new if self.covariates is None else self._maximise(smoothed, new)

    def _maximise(self, smoothed: Smoothed, old: TransitionParameters) -> TransitionParameters:
        objective = TransitionObjective(self, smoothed, old)
        descend(objective, old.rows.size + old.coefficients.size)
        return objective.best


class TransitionObjective:
    """Minus the expected log probability of the states, and its gradient, around `old`.

    A step is measured in rough standard errors, so that rare and common transitions move alike.
    `best` is the best point seen so far, which the first call makes the starting point.
    """

    def __init__(
        self, rule: TransitionModel, smoothed: Smoothed, old: TransitionParameters
    ) -> None:
        posteriors, covariates = smoothed.posteriors, np.asarray(rule.covariates)
        self._penalty, n_days = rule.covariate_penalty, len(covariates)
        width = -(-n_days // _core.PAGE_DAYS) * _core.PAGE_DAYS
        self._covariates = np.zeros((covariates.shape[1], width))
        self._covariates[:, :n_days] = covariates.T
        self._counts = smoothed.transition_counts + rule.prior
        self._arrivals = np.einsum("kt,ft->kf", posteriors, self._covariates[:, :n_days])
        self._origins = np.zeros((len(posteriors) + 1, width))
        self._origins[:-1, 1:n_days] = posteriors[:, :-1]
        self._origins[:, np.flatnonzero(rule.firsts)] = np.eye(len(posteriors) + 1)[:, -1:]
        self._logits, self._coefficients = np.log(np.maximum(old.rows, 1e-100)), old.coefficients
        self._logit_unit = (self._counts + 1) ** -0.5
        self._unit = (posteriors.sum(axis=1, keepdims=True) / 2 + self._penalty + 1) ** -0.5
        self.best, self._lowest = old, np.inf

    def __call__(self, step: Floats) -> tuple[float, Any]:
        """Return the value and the gradient at `step` from the starting point."""
        logit_step, coefficient_step = np.split(step, [self._logits.size])
        logits = self._logits + self._logit_unit * logit_step.reshape(self._logits.shape)
        log_rows = np.maximum(logits - np.logaddexp.reduce(logits, axis=1, keepdims=True), -600)
        rows = np.exp(log_rows)
        coefficient_step = coefficient_step.reshape(self._coefficients.shape)
        coefficients = self._coefficients + self._unit * coefficient_step
        log_z, by_row, by_coefficient = _core.expected_log_normaliser(
            rows, coefficients, self._covariates, self._origins
        )
        value = log_z - (self._counts * log_rows).sum()
        value += (coefficients * (self._penalty / 2 * coefficients - self._arrivals)).sum()
        by_row -= self._counts
        by_logit = by_row - rows * by_row.sum(axis=1, keepdims=True)
        by_coefficient += self._penalty * coefficients - self._arrivals
        if value < self._lowest:
            self.best, self._lowest = TransitionParameters(rows, coefficients), value
        gradient = (by_logit * self._logit_unit).ravel(), (by_coefficient * self._unit).ravel()
        return float(value), np.concatenate(gradient)
