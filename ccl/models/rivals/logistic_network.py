"""A dynamic Bayesian network of logistic regressions."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize
from scipy.special import expit

from ..._support.checks import finite_array, first_place, non_negative
from ..._support.errors import ArgumentError, ConvergenceWarning, Name, warn
from ..._support.threads import check_stop
from ..._support.types import Codes, Data, Flags, Floats, Seed
from ...data.inputs import Sequences, refuse_positional_lengths
from ...data.layout import Layout
from ..capabilities import Capabilities
from .base import BinaryRival

_MAX_ITERATIONS = 2000
_TYPICAL_VARIANCE = 0.125  # Of a reading given its predictors. It affects only the speed.
_GRADIENT_TOLERANCE = 1e-4
_FILL_SWEEPS = 8
_MAX_ROUNDS = 10
_FILL_TOLERANCE = 0.015  # on the root mean square change of the predictors in a round


class LogisticNetwork(BinaryRival):
    """Each station regressed on the earlier stations today and on all stations yesterday.

    The product of the regressions is a joint distribution, which depends a little on the order
    of the stations. A missing reading is left out as a response; as a predictor it is replaced by
    its probability given what came before. A sequence's first day has an average yesterday.

    Parameters
    ----------
    penalty : float
        Half this times the sum of the squared coefficients is taken from the log-likelihood: it
        is scikit-learn's ``1 / C``. Intercepts are held finite by one imaginary day, half wet.
    n_categories : {None, 2}
        Only wet and dry are supported.

    Attributes
    ----------
    mean_ : ndarray, shape (stations,)
        Wet frequencies. Predictors are departures from them.
    intercept_ : ndarray, shape (stations,)
    coef_ : ndarray, shape (stations, 2 * stations)
        Row v weighs the stations yesterday, then the stations today, of which those from v on
        have weight zero.

    Notes
    -----
    The default `penalty` suits held-out likelihood at tens of stations, and a larger network needs
    more. Simulations keep the observed correlations at about 1. All the regressions are solved in
    one run of L-BFGS, preconditioned by a Cholesky factor that they share.

    A gap's probability is carried through up to eight gaps in a row, which is a proper distribution
    for any fixed pattern but does not sum them out. Fitting alternates between the weights and
    these for up to ten rounds. If most of a record is gaps, simulations can be far from it.

    `loo_proba` and `impute_proba` are exact for a reading with no other gap within a day. Otherwise
    `impute_proba` replaces those gaps as above, and `loo_proba` by wet frequencies, so that a
    reading cannot leak into its own prediction.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> ccl.LogisticNetwork().fit(X).loo_proba(X[0]).shape
    (184, 24, 2)
    """

    _capabilities = Capabilities(scores=True, fills=True, binary=True)

    mean_: Floats
    intercept_: Floats
    coef_: Floats

    def __init__(self, penalty: float = 10.0, n_categories: int | None = None) -> None:
        self.penalty = penalty
        self.n_categories = n_categories

    def fit(self, X: Data, y: None = None, *, lengths: Any = None) -> LogisticNetwork:
        """Fit all the regressions together."""
        refuse_positional_lengths(X, y)
        if (penalty := non_negative("penalty", self.penalty)) < 1e-6:
            raise ArgumentError(Name("penalty"), f" must be at least 1e-06, not {self.penalty!r}")
        data = self._read_training(X, lengths)
        mean = ((data.codes == 1).sum(axis=0) + 0.5) / ((data.codes >= 0).sum(axis=0) + 1)
        predictors = _predictors(data, mean)
        for _ in range(_MAX_ROUNDS):
            weights = _nested_regressions(predictors, data.codes, penalty)
            self.mean_, self.intercept_, self.coef_ = mean, weights[0].copy(), weights[1:].T.copy()
            # Weights and fills depend on each other. Undamped steps would oscillate.
            change = self._filled_predictors(data) - predictors
            if np.mean(change**2) < _FILL_TOLERANCE**2:
                break
            predictors += change / 2
        self._set_features(len(mean), data.layout.names, 2)
        return self

    def score(self, X: Data, y: None = None, *, lengths: Any = None) -> float:
        """Return the total log-likelihood of the readings, in nats."""
        refuse_positional_lengths(X, y)
        return float(self._score_days(self._read(X, lengths)).sum())

    def score_samples(self, X: Data, *, lengths: Any = None) -> Data:
        """Return log P(day | earlier days) for each day, in the form of `X`."""
        data = self._read(X, lengths)
        return data.layout.restore(self._score_days(data), "days")

    def loo_proba(self, X: Data, *, lengths: Any = None) -> Data:
        """Return each reading's distribution given all the others, as (..., stations, 2).

        This is the model's exact conditional on complete data. Other gaps are replaced by their
        stations' wet frequencies, as a better fill would leak the reading.
        """
        data = self._read(X, lengths)
        everywhere = np.ones(data.codes.shape, dtype=bool)
        wet = self._conditionals(data, _predictors(data, self.mean_), everywhere)
        return _both_categories(wet, data.layout)

    def impute_proba(self, X: Data, *, lengths: Any = None, random_state: Seed = 0) -> Data:
        """Return (..., stations, 2): each gap's distribution, with readings certain.

        This is exact for a gap with no other on its own day or the two beside it. Other gaps
        are replaced as in `score`, not summed out.

        Parameters
        ----------
        random_state : optional
            Taken as by the other models; nothing here is random.
        """
        data = self._read(X, lengths)
        return _both_categories(self._wet_in_gaps(data), data.layout)

    def impute(self, X: Data, *, lengths: Any = None) -> Data:
        """Return `X` with each gap set to its likeliest value under `impute_proba`."""
        data = self._read(X, lengths)
        return data.layout.restore((self._wet_in_gaps(data) > 0.5).astype(np.int8), "stations")

    def _wet_in_gaps(self, data: Sequences) -> Floats:
        return self._conditionals(data, self._filled_predictors(data), data.codes < 0)

    def _logits(self, predictors: Floats) -> Floats:
        return predictors @ self.coef_.T + self.intercept_

    def _filled_predictors(self, data: Sequences) -> Floats:
        """Replace each gap by its probability, which draws only on earlier readings."""
        predictors = _predictors(data, self.mean_)
        # Each sweep carries the readings one gap further, on all days at once.
        if data.n_readings < data.codes.size:
            for _ in range(_FILL_SWEEPS):
                predictors = _predictors(data, self.mean_, expit(self._logits(predictors)))
        return predictors

    def _score_days(self, data: Sequences) -> Floats:
        return _log_likelihood(self._logits(self._filled_predictors(data)), data.codes)

    def _conditionals(self, data: Sequences, predictors: Floats, wanted: Flags) -> Floats:
        codes, size = data.codes, self.n_features_in_
        logits = self._logits(predictors)
        has_tomorrow = ~np.roll(data.layout.firsts, -1)
        wet = codes.astype(np.float64)
        for v in range(size):
            check_stop()
            days = np.flatnonzero(wanted[:, v])
            odds = logits[days, v]
            # A reading is also a predictor: of later stations today, and of all tomorrow.
            for kept, lag, first, column in (
                (slice(None), 0, v + 1, size + v),
                (has_tomorrow[days], 1, 0, v),
            ):
                rows, weight = days[kept] + lag, self.coef_[first:, column]
                value = predictors[rows, column] + self.mean_[v]
                if_dry = logits[rows, first:] - np.outer(value, weight)
                children = codes[rows, first:]
                odds[kept] += _log_likelihood(if_dry + weight, children)
                odds[kept] -= _log_likelihood(if_dry, children)
            wet[days, v] = expit(odds)
        return wet

    def _draw_day(self, yesterday: Codes | None, count: int, rng: np.random.Generator) -> Any:
        lagged, today = np.hsplit(self.coef_, 2)
        # A station is wet when its logit exceeds logistic noise. Rows are stations here, and
        # each turns from that margin into 0 or 1 before the next one needs it.
        day = rng.logistic(size=(self.n_features_in_, count))
        day += (self.intercept_ - today @ self.mean_)[:, None]
        if yesterday is not None:
            day += lagged @ (yesterday - self.mean_).T
        for v, weights in enumerate(today):
            day[v] = day[v] + weights[:v] @ day[:v] > 0
        return day.T

    def _state(self) -> dict[str, Any]:
        learned = {"mean": self.mean_, "intercept": self.intercept_, "coef": self.coef_}
        return super()._state() | learned

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        size = self.n_features_in_
        self.mean_ = finite_array("mean", state["mean"], (size,))
        if (outside := np.abs(self.mean_ - 0.5) > 0.5).any():
            raise ValueError(f"mean{list(first_place(outside))} is not a probability")
        self.intercept_ = finite_array("intercept", state["intercept"], (size,))
        self.coef_ = finite_array("coef", state["coef"], (size, 2 * size))
        if (ahead := np.triu(self.coef_, size) != 0).any():
            raise ValueError(f"coef{list(first_place(ahead))} must be 0: it is no earlier station")


def _predictors(data: Sequences, mean: Floats, fill: Floats | None = None) -> Floats:
    """Return yesterday's departures from `mean`, then today's. Gaps take `fill`, or `mean`."""
    today = np.where(data.codes < 0, mean if fill is None else fill, data.codes) - mean
    yesterday = np.roll(today, 1, axis=0)
    yesterday[data.layout.firsts] = 0
    return np.hstack([yesterday, today])


def _softplus(x: Floats) -> Floats:
    """Return log(1 + exp(x)), several times faster than `np.logaddexp`."""
    return np.asarray(np.maximum(x, 0) + np.log(1 + np.exp(-np.abs(x))))


def _log_likelihood(logits: Floats, codes: Codes) -> Floats:
    """Return each row's log-likelihood, leaving out the gaps."""
    return np.asarray(((codes * logits - _softplus(logits)) * (codes >= 0)).sum(axis=1))


def _nested_regressions(predictors: Floats, codes: Codes, penalty: float) -> Floats:
    """Regress station v on a constant and the first M + v predictors; a column per station."""
    n_days, size = codes.shape
    # The last row is the imaginary day: average predictors, and half wet.
    design = np.zeros((n_days + 1, 1 + 2 * size))
    design[:, 0], design[:-1, 1:] = 1, predictors
    wet = np.vstack([codes == 1, np.full(size, 0.5)])
    read = np.vstack([codes >= 0, np.ones(size)])
    ridge = np.append(0, np.full(2 * size, penalty))[:, None]
    free = np.arange(1 + 2 * size)[:, None] <= size + np.arange(size)

    # Each regression's Hessian is roughly a leading block of one matrix, so one Cholesky factor
    # whitens them all. Its inverse is upper triangular, which keeps the absent weights at zero.
    hessian = _TYPICAL_VARIANCE * design.T @ design + np.diagflat(ridge)
    basis = solve_triangular(np.linalg.cholesky(hessian).T, np.eye(len(hessian)))

    def unpack(point: Floats) -> Floats:
        whitened = np.zeros(free.shape)
        whitened[free] = point
        return np.asarray(basis @ whitened)

    def loss(point: Floats) -> tuple[float, Floats]:
        check_stop()
        weights = unpack(point)
        logits = design @ weights
        normaliser = _softplus(logits)
        value = np.vdot(read, normaliser) - np.vdot(wet, logits) + (ridge * weights**2).sum() / 2
        gradient = design.T @ (read * np.exp(logits - normaliser) - wet) + ridge * weights
        return float(value), (basis.T @ gradient)[free]

    options = {"maxiter": _MAX_ITERATIONS, "gtol": _GRADIENT_TOLERANCE, "ftol": 0}
    result = minimize(loss, np.zeros(free.sum()), jac=True, method="L-BFGS-B", options=options)
    if result.nit >= _MAX_ITERATIONS:
        message = f"the regressions did not converge in {result.nit} iterations; raise "
        warn(ConvergenceWarning(message, Name("penalty")))
    return unpack(result.x)


def _both_categories(wet: Floats, layout: Layout) -> Data:
    return layout.restore(np.stack([1 - wet, wet], axis=-1), "categories")
