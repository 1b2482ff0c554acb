"""The M-step for the chain: start probabilities, transitions and covariates' coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.types import Flags, Floats
from .forward_backward import Chain, Smoothed
from .parameters import Parameters

_OPTIMISER_STEPS = 4


class Switching(NamedTuple):
    """How the state changes.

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
class SwitchingRule:
    """The rule for choosing the state, and its prior.

    Attributes
    ----------
    firsts : ndarray of bool
    markov : bool
        False if each row draws its state afresh.
    prior : float
        The imaginary count of each transition and start.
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

    def switching_of(self, model: Parameters) -> Switching:
        """Return a fitted model's switching, in terms of the scaled covariates."""
        rows = np.vstack([model.transitions, model.start])
        coefficients: Any = np.zeros(
            (len(model.start), 0 if self.basis is None else self.basis.shape[1])
        )
        if self.basis is not None and model.coefficients is not None:
            coefficients = np.linalg.lstsq(self.basis, model.coefficients.T, rcond=None)[0].T.copy()
        return Switching(rows, coefficients)

    def unscaled(self, coefficients: Floats) -> Floats | None:
        """Return coefficients of the scaled covariates per unit of the covariates as given."""
        return None if self.basis is None else np.einsum("kr,fr->kf", coefficients, self.basis)

    def chain(self, switching: Switching) -> Chain:
        """Return the chain for the next E-step."""
        tilt = None
        if self.covariates is not None:
            tilt = np.einsum("tf,kf->tk", self.covariates, switching.coefficients, order="C")
        return Chain(switching.rows[-1], switching.rows[:-1], self.firsts, tilt)

    def log_prior(self, switching: Switching) -> float:
        """Return this part of the log prior."""
        rows = switching.rows if self.markov else switching.rows[-1]
        total = self.prior * np.log(rows).sum() if self.prior else 0.0
        if self.covariates is not None:
            total -= self.covariate_penalty / 2 * np.square(switching.coefficients).sum()
        return float(total)

    def improve(self, smoothed: Smoothed, old: Switching | None) -> Switching:
        """Return the best switching for these posteriors or, with covariates, a better one."""
        if self.covariates is not None and old is not None:
            return self._climb(self.covariates, smoothed, old)
        n_states = smoothed.moves.shape[1]
        counts = smoothed.moves + self.prior
        if not self.markov:
            counts[:] = smoothed.posteriors.sum(axis=1) + self.prior
        if not self.prior:
            counts[counts.sum(axis=1) == 0] = 1
        n_features = 0 if self.covariates is None else self.covariates.shape[1]
        new = Switching(
            counts / counts.sum(axis=1, keepdims=True), np.zeros((n_states, n_features))
        )
        return new if self.covariates is None else self._climb(self.covariates, smoothed, new)

    def _climb(self, covariates: Floats, smoothed: Smoothed, old: Switching) -> Switching:
        from scipy.optimize import minimize

        objective = TiltObjective(self, covariates, smoothed, old)
        origin = np.zeros(old.rows.size + old.coefficients.size)
        options = {"maxiter": _OPTIMISER_STEPS, "maxfun": 2 * _OPTIMISER_STEPS, "ftol": 0}
        minimize(objective, origin, jac=True, method="L-BFGS-B", options=options)
        return objective.best


class TiltObjective:
    """Minus the expected log probability of the states, and its gradient, near one switching.

    A step is measured in rough standard errors, so that rare and common transitions move alike.
    `best` is the best point seen so far, which the first call makes the starting point.
    """

    def __init__(
        self, rule: SwitchingRule, covariates: Floats, smoothed: Smoothed, old: Switching
    ) -> None:
        posteriors = smoothed.posteriors
        self._penalty, n_days = rule.covariate_penalty, len(covariates)
        width = -(-n_days // _core.PAGE_DAYS) * _core.PAGE_DAYS
        self._covariates = np.zeros((covariates.shape[1], width))
        self._covariates[:, :n_days] = covariates.T
        self._moves = smoothed.moves + rule.prior
        self._arrivals = np.einsum("kt,ft->kf", posteriors, self._covariates[:, :n_days])
        self._origins = np.zeros((len(posteriors) + 1, width))
        self._origins[:-1, 1:n_days] = posteriors[:, :-1]
        self._origins[:, np.flatnonzero(rule.firsts)] = np.eye(len(posteriors) + 1)[:, -1:]
        self._logits, self._coefficients = np.log(np.maximum(old.rows, 1e-100)), old.coefficients
        self._logit_unit = (self._moves + 1) ** -0.5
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
        value = log_z - (self._moves * log_rows).sum()
        value += (coefficients * (self._penalty / 2 * coefficients - self._arrivals)).sum()
        by_row -= self._moves
        by_logit = by_row - rows * by_row.sum(axis=1, keepdims=True)
        by_coefficient += self._penalty * coefficients - self._arrivals
        if value < self._lowest:
            self.best, self._lowest = Switching(rows, coefficients), value
        gradient = (by_logit * self._logit_unit).ravel(), (by_coefficient * self._unit).ravel()
        return float(value), np.concatenate(gradient)
