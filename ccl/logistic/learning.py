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
from .predictors import Predictors, usual_opening

_START_STEPS = 15
_LONGEST_STEP = 1.5  # in any one weight
_SHARES = (1, 0.5, 0.1)  # of a step, tried in turn


@dataclass
class Problem(Shared):
    """What the starts share.

    The prior is normal. It centres each weight on the network's typical one for that rank of
    neighbour, and a state's intercept on the station's own log odds plus the state's mean effect.

    Attributes
    ----------
    task : Task
    blank : Network
        The structure, with no weights on covariates.
    penalty, pseudocount : float
        The precision of the weights, and of the differences between a station's intercepts.
    """

    task: Task
    blank: Network
    penalty: float
    pseudocount: float

    @property
    def days(self) -> Days:
        """The training days, with the covariates scaled."""
        return replace(self.task.days, covariates=self.task.rule.covariates)

    def predictors(self) -> Loan[Predictors]:
        """Lend the training days' predictors."""
        return self.lend("predictors", lambda: Predictors(self.days, self.blank.memory))

    @cached_property
    def n_read(self) -> Floats:
        """Each station's number of readings."""
        return np.asarray(np.count_nonzero(self.task.days.codes >= 0, axis=0), float)

    @cached_property
    def first(self) -> Network:
        """The network before any step."""
        features, blank = self.task.rule.covariates, self.blank
        blank = replace(blank, intercepts=np.tile(blank.intercepts, (self.task.n_states, 1)))
        n_features = 0 if features is None else features.shape[1]
        blank = blank.with_covariate_weights(np.zeros((len(blank.mean), n_features)))
        return replace(blank, opening=usual_opening(blank, self.days))

    @cached_property
    def precision(self) -> Floats:
        """Of one station's weights and then its intercepts, whose mean is left nearly free."""
        n_weights, n_states = self.first.weights.shape[1], self.task.n_states
        precision = self.penalty * np.eye(n_weights + n_states)
        tie = np.eye(n_states) - 1 / n_states + 0.25 / n_states**2
        precision[n_weights:, n_weights:] = self.pseudocount * tie
        return precision

    def prior(self, network: Network) -> tuple[float, Floats]:
        """Return the log prior, and its gradient by station."""
        values = np.hstack([network.weights, network.intercepts.T - logit(network.mean)[:, None]])
        in_use = np.hstack([network.in_use, np.ones(network.intercepts.T.shape)])
        say = in_use * self.n_read[:, None]
        away = values - in_use * (values * say).sum(axis=0) / np.maximum(say.sum(axis=0), 1)
        pull = -np.einsum("vi,ij->vj", away, self.precision, order="C")
        return float((away * pull).sum() / 2), pull


class _Fit(NamedTuple):
    network: Network
    pull: Floats  # the gradient of its log prior
    weights: Floats  # of the days, for which it was made


class LogisticLearner(Learner):
    """Improves the network, a chunk of stations to a thread."""

    def __init__(self, problem: Problem, pool: Pool) -> None:
        super().__init__(problem.task)
        self._problem, self._pool = problem, pool

    def begin(self, rng: np.random.Generator) -> Smoothed:
        """Return the posteriors of weather types that know no links."""
        return random_start(self.task, self.task.days.panel(lagged=False), _START_STEPS, rng)

    def resume(self, emissions: LogisticEmissions, weights: Floats) -> Estimate | None:
        """Return a fitted network as an estimate, if it has this fit's structure."""
        network, first, basis = emissions.network, self._problem.first, self.task.rule.basis
        if network.today is not first.today:
            return None
        given = network.weights[:, network.n_fixed :]
        scaled: Any = first.weights[:, first.n_fixed :]
        if basis is not None and given.size:
            scaled = np.linalg.lstsq(basis, given.T, rcond=None)[0].T
        network = replace(network.with_covariate_weights(scaled), opening=first.opening)
        with self._problem.predictors() as predictors:
            return self._estimate(predictors, network, weights)

    def improve(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Take a Newton step at each station, or as much of it as is an improvement."""
        problem = self._problem
        network = problem.first if old is None else old.parameters.network
        pull = problem.prior(network)[1] if old is None else old.parameters.pull
        with problem.predictors() as predictors:
            steps = predictors.newton_steps(network, weights, problem.precision, pull, self._pool)
            steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
            by_weight, by_intercept = np.hsplit(steps, [network.weights.shape[1]])
            for share in _SHARES:
                moved = replace(
                    network,
                    weights=network.weights + share * by_weight,
                    intercepts=(network.intercepts + share * by_intercept.T).clip(-20, 20),
                )
                new = self._estimate(predictors, moved, weights)
                if old is None:
                    return new
                gains = _core.weighted_gains(weights, new.log_emissions, old.log_emissions)
                if gains.sum() + new.log_prior - old.log_prior >= 0:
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
        sums: Any = np.zeros((2, len(weights), codes.shape[1]))
        for state, row in enumerate(weights):
            days = np.flatnonzero(row > 1e-4)
            for rows in np.array_split(days, 1 + len(days) * codes.shape[1] // 2**22):
                sums[:, state] += [
                    np.einsum("t,tv->v", row[rows], codes[rows] > c) for c in (-1, 0)
                ]
        return LogisticEmissions(network, (sums[1] + network.mean) / (sums[0] + 1))

    def _estimate(self, predictors: Predictors, network: Network, weights: Floats) -> Estimate:
        log_prior, pull = self._problem.prior(network)
        log_emissions = predictors.log_emissions(network, self._pool)
        return Estimate(_Fit(network, pull, weights), log_emissions, log_prior)
