"""The M-step of the logistic network: one Newton step for each station."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.threads import Loan, Pool, Shared
from .._support.types import Floats
from ..data.days import Days
from ..markov.emissions import Estimate, Learner
from ..markov.forward_backward import Smoothed
from ..markov.start import random_start
from ..markov.task import Task
from .emissions import LogisticEmissions
from .network import Network, logit
from .predictors import Predictors, fit_initial_means

_START_STEPS = 15
_LONGEST_STEP = 1.5  # in any one weight
_BACKTRACKING_STEPS = (1, 0.5, 0.1)  # step lengths, tried in turn
# A step's gain over the predicted one is 2 - true curvature / sampled curvature. The sample is poor
# if that is under _LEAST_GAIN or, where EM might stop, further than _LAST_ERROR from 1.
_LEAST_GAIN, _LAST_ERROR = 0.25, 0.5


@dataclass
class LogisticProblem(Shared):
    """What the starts share.

    The prior is normal and hierarchical. A weight's prior mean is the mean over stations for that
    rank of neighbour; an intercept's is the station's own log odds plus the state's mean effect.

    Attributes
    ----------
    task : Task
    blank : Network
        The structure, with no weights on covariates.
    penalty, pseudocount : float
        The precision of the weights, and of the differences between a station's intercepts.
    period : int
        The fewest days in one cycle of the covariates.
    """

    task: Task
    blank: Network
    penalty: float
    pseudocount: float
    period: int

    @property
    def days(self) -> Days:
        """The training days, with the covariates scaled."""
        return replace(self.task.days, covariates=self.task.rule.covariates)

    def predictors(self) -> Loan[Predictors]:
        """Lend the training days' predictors."""
        n_threads = self.task.n_threads if self.task.is_large else 1
        return self.lend("predictors", lambda: Predictors(self.days, self.blank.memory, n_threads))

    @cached_property
    def n_read(self) -> Floats:
        """Each station's number of readings."""
        return np.asarray(np.count_nonzero(self.task.days.codes >= 0, axis=0), float)

    @cached_property
    def initial(self) -> Network:
        """The network from which EM starts."""
        features, blank = self.task.rule.covariates, self.blank
        blank = replace(blank, intercepts=np.tile(blank.intercepts, (self.task.n_states, 1)))
        n_features = 0 if features is None else features.shape[1]
        blank = blank.with_covariate_weights(np.zeros((len(blank.mean), n_features)))
        return replace(blank, opening=fit_initial_means(blank, self.days, self.period))

    @cached_property
    def precision(self) -> Floats:
        """Of one station's weights and then its intercepts, whose mean is left nearly free."""
        n_weights, n_states = self.initial.weights.shape[1], self.task.n_states
        precision = self.penalty * np.eye(n_weights + n_states)
        intercept_precision = np.eye(n_states) - 1 / n_states + 0.25 / n_states**2
        precision[n_weights:, n_weights:] = self.pseudocount * intercept_precision
        return precision

    def prior(self, network: Network) -> tuple[float, Floats]:
        """Return the log prior, and its gradient by station."""
        values = np.hstack([network.weights, network.intercepts.T - logit(network.mean)[:, None]])
        in_use = np.hstack([network.in_use, np.ones(network.intercepts.T.shape)])
        weight = in_use * self.n_read[:, None]
        mean = (values * weight).sum(axis=0) / np.maximum(weight.sum(axis=0), 1)
        deviation = values - in_use * mean
        prior_gradient = -np.einsum("vi,ij->vj", deviation, self.precision, order="C")
        return float((deviation * prior_gradient).sum() / 2), prior_gradient


class _Fit(NamedTuple):
    network: Network
    prior_gradient: Floats
    weights: Floats  # of the days, for which it was made


class LogisticLearner(Learner):
    """Improves the network, a chunk of stations to a thread."""

    def __init__(self, problem: LogisticProblem, pool: Pool) -> None:
        super().__init__(problem.task)
        self._problem, self._pool = problem, pool

    def begin(self, rng: np.random.Generator) -> Smoothed:
        """Return the posteriors of a model without links."""
        return random_start(self.task, self.task.days.panel(lagged=False), _START_STEPS, rng)

    def resume(self, emissions: LogisticEmissions, weights: Floats) -> Estimate | None:
        """Return a fitted network as an estimate, if it has this fit's structure."""
        network, initial, basis = emissions.network, self._problem.initial, self.task.rule.basis
        if network.today is not initial.today:
            return None
        given = network.weights[:, network.n_fixed :]
        scaled: Any = initial.weights[:, initial.n_fixed :]
        if basis is not None and given.size:
            scaled = np.linalg.lstsq(basis, given.T, rcond=None)[0].T
        network = replace(network.with_covariate_weights(scaled), opening=initial.opening)
        with self._problem.predictors() as predictors:
            return self._estimate(predictors, network, weights)

    def improve(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Take a Newton step at each station: by sampled Hessians, unless they prove poor."""
        with self._problem.predictors() as predictors:
            network, steps, predicted = self._steps(predictors, weights, old, exact=False)
            new = self._estimate(predictors, _moved(network, steps), weights)
        if old is None:
            return new
        gain = _gain(weights, new, old)
        may_stop = gain < self.task.tol * self.task.n_readings  # EM gains at least what we do.
        is_off = abs(gain - predicted) > _LAST_ERROR * predicted
        if gain >= _LEAST_GAIN * predicted and not (may_stop and is_off):
            return new
        exact = self.improve_fully(weights, old)
        return new if _gain(weights, new, exact) > 0 else exact

    def improve_fully(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Take a step by exact Hessians, backtracking until the objective does not fall."""
        with self._problem.predictors() as predictors:
            network, steps, _ = self._steps(predictors, weights, old, exact=True)
            for length in _BACKTRACKING_STEPS:
                new = self._estimate(predictors, _moved(network, length * steps), weights)
                if old is None or _gain(weights, new, old) >= 0:
                    return new
        assert old is not None
        return old

    def finish(self, estimate: Estimate) -> LogisticEmissions:
        """Return an estimate with its weights per unit of the covariates as given."""
        network, _, weights = estimate.parameters
        codes, unscaled = self.task.days.codes, self.task.rule.unscaled
        if (given := unscaled(network.weights[:, network.n_fixed :])) is not None:
            network = network.with_covariate_weights(given)
        if (opening := network.opening) is not None:
            slopes: Any = unscaled(opening[:, 1:])
            network = replace(network, opening=np.hstack([opening[:, :1], slopes]))
        n_read, n_wet = np.zeros((2, len(weights), codes.shape[1]))
        for state, row in enumerate(weights):
            days = np.flatnonzero(row > 1e-4)
            for rows in np.array_split(days, 1 + len(days) * codes.shape[1] // 2**22):
                n_read[state] += np.einsum("t,tv->v", row[rows], codes[rows] >= 0)
                n_wet[state] += np.einsum("t,tv->v", row[rows], codes[rows] > 0)
        return LogisticEmissions(network, (n_wet + network.mean) / (n_read + 1))

    def _steps(
        self, predictors: Predictors, weights: Floats, old: Estimate | None, *, exact: bool
    ) -> tuple[Network, Floats, float]:
        """Return the network to move, its stations' steps, and the gain predicted for them."""
        problem = self._problem
        network = problem.initial if old is None else old.parameters.network
        gradient = problem.prior(network)[1] if old is None else old.parameters.prior_gradient
        steps, slopes = predictors.newton_steps(
            network, weights, problem.precision, gradient, self._pool, exact=exact
        )
        excess = np.maximum(np.abs(steps).max(axis=1) / _LONGEST_STEP, 1)
        predicted = (slopes / excess * (1 - 0.5 / excess)).sum()
        return network, steps / excess[:, None], float(predicted)

    def _estimate(self, predictors: Predictors, network: Network, weights: Floats) -> Estimate:
        log_prior, prior_gradient = self._problem.prior(network)
        log_emissions = predictors.log_emissions(network, self._pool)
        return Estimate(_Fit(network, prior_gradient, weights), log_emissions, log_prior)


def _moved(network: Network, steps: Floats) -> Network:
    by_weight, by_intercept = np.hsplit(steps, [network.weights.shape[1]])
    intercepts = (network.intercepts + by_intercept.T).clip(-20, 20)
    return replace(network, weights=network.weights + by_weight, intercepts=intercepts)


def _gain(weights: Floats, new: Estimate, old: Estimate) -> float:
    gains = _core.weighted_gains(weights, new.log_emissions, old.log_emissions)
    return float(gains.sum() + new.log_prior - old.log_prior)
