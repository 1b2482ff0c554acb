"""The estimator behind every model of the paper: K forests under a rule for the state."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._limits import MAX_STATES
from . import em
from .base import ConvergenceWarning, Estimator
from .checks import distributions, float_array, non_negative, seed_sequence, whole_number
from .days import Days
from .filling import Filler
from .forest import Forest
from .inference import Inference
from .inputs import Sequences, read_codes
from .parameters import Links, Parameters, unstack
from .penalty import read_penalty
from .refit import Problem
from .threads import thread_count
from .transitions import Switching, SwitchingRule
from .types import Data, Floats, Seed

ModelT = TypeVar("ModelT", bound="ForestModel")


class ForestModel(Estimator):
    """Fitting, saving and counting parameters, for all models that emit forests.

    Attributes
    ----------
    forests_ : list of Forest
        One per state, in order of mean value: driest first.
    startprob_ : ndarray, shape (K,)
    transmat_ : ndarray, shape (K, K)
    history_ : ndarray
        Log-likelihood plus log prior after each iteration of the best start. It never falls.
    n_iter_ : int
    converged_ : bool
    restart_scores_ : ndarray
        The last objective of each start.
    """

    _links: ClassVar[Links]
    _markov: ClassVar[bool] = False

    # A model whose constructor lacks one of these settings has this value for it.
    n_components: int = 1
    n_init: int = 1
    max_iter: int = 200
    tol: float = 1e-5
    pseudocount: float = 2.0
    n_categories: int | None = None
    edge_penalty: Any = None
    init: ForestModel | None = None
    random_state: Seed = 0
    n_jobs: int | None = None
    verbose: bool = False

    forests_: list[Forest]
    startprob_: Floats
    transmat_: Floats

    @property
    def forest_(self) -> Forest:
        """The forest of a model with one state."""
        self._check_fitted()
        if len(self.forests_) > 1:
            raise AttributeError(f"this model has {len(self.forests_)} states; use forests_")
        return self.forests_[0]

    @property
    def n_parameters_(self) -> int:
        """The number of free probabilities."""
        self._check_fitted()
        n_states = len(self.forests_)
        switching = (n_states - 1) * (n_states + 1 if self._markov else 1)
        return switching + sum(forest.n_parameters for forest in self.forests_)

    @property
    def _fell_short(self) -> bool:
        return self.tol > 0 and not self.converged_

    def _criterion(self, scores: Floats, bayesian: bool) -> float:
        charge = math.log(len(scores)) if bayesian else 2
        return float(charge * self.n_parameters_ - 2 * scores.sum())

    def _read_training(self, X: Data, lengths: Any = None, dated: bool = True) -> Sequences:
        categories, names = self.n_categories, None
        if self.init is not None:
            if not isinstance(self.init, ForestModel) or not self.init.__sklearn_is_fitted__():
                raise ValueError(f"init must be a fitted ccl model, not {self.init!r}")
            categories, names = categories or self.init.n_categories_, self.init._names
        return read_codes(X, lengths, names=names, n_categories=categories, dated=dated)

    def _fit(
        self,
        days: Days,
        names: tuple[str, ...] | None,
        row_weights: Floats | None = None,
        rule_changes: dict[str, Any] | None = None,
        warm_coefficients: Floats | None = None,
    ) -> Floats:
        """Run EM and adopt the result; return the coefficients of the rule's covariates."""
        n_states = whole_number("n_components", self.n_components, 1, MAX_STATES)
        n_starts = whole_number("n_init", self.n_init, 1, 100_000)
        pseudocount = non_negative("pseudocount", self.pseudocount)
        schedule = em.Schedule(
            n_states,
            whole_number("max_iter", self.max_iter),
            non_negative("tol", self.tol),
            thread_count(self.n_jobs),
            bool(self.verbose),
        )
        em.check_size(days, self._links, schedule, n_starts)
        penalty = read_penalty(self.edge_penalty, days, names, row_weights)
        problem = Problem(replace(days, tilt=None), self._links, pseudocount, penalty, row_weights)
        if not problem.n_readings:
            raise ValueError("X has no readings to learn from: every value is missing")
        rule = SwitchingRule(
            days.firsts, self._markov, 1 / n_states if pseudocount else 0, **rule_changes or {}
        )
        starts: Any = seed_sequence(self.random_state).spawn(n_starts)
        if self.init is not None:
            starts = [self._warm_start(self.init, days, n_states, warm_coefficients)]

        run, scores = em.fit(problem, rule, schedule, starts)

        switching = self._adopt(run, pseudocount)
        self.history_, self.restart_scores_ = np.array(run.history), scores
        self.n_iter_, self.converged_ = len(run.history), run.converged
        self._n_refused = run.n_refused
        self._set_features(days.codes.shape[1], names, days.n_categories)
        if self._warns and self._fell_short:
            warnings.warn(
                f"EM had not converged after max_iter={schedule.max_iter} iterations; "
                "raise max_iter or tol",
                ConvergenceWarning,
                stacklevel=4 if self._markov or self._links.lagged else 3,
            )
        return switching.coefficients

    def _warm_start(
        self, init: ForestModel, days: Days, n_states: int, coefficients: Floats | None
    ) -> em.WarmStart:
        ours = n_states, days.codes.shape[1], days.n_categories
        theirs = len(init.forests_), init.n_features_in_, init.n_categories_
        if ours != theirs:
            raise ValueError(f"init has (states, stations, categories) {theirs}, not {ours}")
        if Links.TODAY_OR_GIVEN in (init._links, self._links) and init._links is not self._links:
            raise ValueError(f"a {type(init).__name__} cannot start a {type(self).__name__}")
        model = init._parameters()
        smoothed = Inference(model, days).smoothed()
        if type(init) is not type(self):
            return em.WarmStart(smoothed, None, np.empty((n_states, 0)))
        coefficients = np.empty((n_states, 0)) if coefficients is None else coefficients
        return em.WarmStart(smoothed, model, coefficients)

    def _adopt(self, run: em.Run, pseudocount: float) -> Switching:
        """Take a run's parameters, with the states in order of mean value."""
        states, (rows, coefficients) = run.states, run.switching
        means = (states.table[:, :, -1, -1] * np.arange(states.table.shape[-1])).sum(axis=(1, 2))
        order = np.argsort(means, kind="stable")
        self.forests_ = unstack(
            states.parent[order], states.table[order], states.counts[order], pseudocount
        )
        self.startprob_, self.transmat_ = rows[-1, order], rows[np.ix_(order, order)]
        return Switching(rows, coefficients[order])

    @classmethod
    def _from_parameters(
        cls: type[ModelT], startprob: Any, transmat: Any, forests: Sequence[Forest]
    ) -> ModelT:
        model = cls()
        model._set_parameters(startprob, transmat, forests)
        size, categories = model.forests_[0].marginal.shape
        if "n_components" in model.get_params():
            model.n_components = len(model.forests_)
        model._set_features(size, None, categories)
        model.history_, model.restart_scores_ = np.empty(0), np.empty(0)
        model.n_iter_, model.converged_ = 0, False
        return model

    def _set_parameters(self, startprob: Any, transmat: Any, forests: Sequence[Forest]) -> None:
        if not isinstance(forests, list | tuple) or not 1 <= len(forests) <= MAX_STATES:
            raise ValueError(f"forests must be a list of 1 to {MAX_STATES:,} ccl.Forest records")
        if len(forests) > 1 and "n_components" not in self.get_params():
            raise ValueError(f"{type(self).__name__} has one forest, not {len(forests)}")
        self.forests_, self.startprob_, self.transmat_ = list(forests), startprob, transmat
        model = self._checked_parameters()
        self.startprob_, self.transmat_ = model.start, model.transitions

    def _parameters(self) -> Parameters:
        """Return the model as its public attributes now describe it."""
        self._check_fitted()
        return self._checked_parameters()

    def _checked_parameters(self) -> Parameters:
        forests, n_states = self.forests_, len(self.forests_)
        for k, forest in enumerate(forests):
            if not isinstance(forest, Forest):
                raise ValueError(f"forests[{k}] is a {type(forest).__name__}, not a ccl.Forest")
            if forest.marginal.shape != forests[0].marginal.shape:
                raise ValueError(
                    f"forests[{k}] has (variables, categories) {forest.marginal.shape}, "
                    f"but forests[0] has {forests[0].marginal.shape}"
                )
            self._links.check(forest, f"forests[{k}]")
        start = distributions(
            "startprob" if self._markov else "weights", self.startprob_, (n_states,)
        )
        transitions = np.tile(start, (n_states, 1))
        if self._markov:
            transitions = distributions("transmat", self.transmat_, (n_states, n_states))
        return Parameters.of(start, transitions, forests, self._links)

    def _filler(self, days: Days, n_sweeps: int = 1, random_state: Seed = 0) -> Filler:
        return Filler(self._parameters(), days, thread_count(self.n_jobs), n_sweeps, random_state)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {
            "startprob": self.startprob_,
            "transmat": self.transmat_,
            "forests": [vars(forest) for forest in self.forests_],
            "history": self.history_,
            "restart_scores": self.restart_scores_,
            "converged": self.converged_,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        forests = [Forest(**fields) for fields in state["forests"]]
        self._set_parameters(state["startprob"], state["transmat"], forests)
        if forests[0].marginal.shape != (self.n_features_in_, self.n_categories_):
            raise ValueError("its forests do not have the stated stations and categories")
        self.history_ = float_array("history", state["history"], (None,))
        self.restart_scores_ = float_array("restart_scores", state["restart_scores"], (None,))
        self.n_iter_, self.converged_ = len(self.history_), bool(state["converged"])


class OneForestModel(ForestModel):
    """A model with no hidden state."""

    @classmethod
    def from_parameters(cls: type[ModelT], forest: Forest) -> ModelT:
        """Return a fitted model with this forest."""
        return cls._from_parameters([1.0], [[1.0]], [forest])
