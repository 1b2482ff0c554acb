"""The estimator behind every model with states: emissions under a rule for choosing the state."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import numpy as np

from .._support.checks import distributions, float_array, non_negative, seed_sequence, whole_number
from .._support.errors import ConvergenceWarning, Name, warn
from .._support.limits import MAX_STATES
from .._support.threads import thread_count
from .._support.types import Data, Floats, Seed
from ..data.days import Days
from ..data.inputs import Sequences, read_codes
from ..data.layout import Layout
from ..data.sizes import PER_COLUMN, Categories
from ..markov import em
from ..markov.emissions import Emissions, Learner
from ..markov.filling import Effort, Filler
from ..markov.inference import Inference
from ..markov.parameters import Parameters
from ..markov.task import Task
from ..markov.transitions import TransitionModel
from .base import Estimator


class StateModel(Estimator):
    """Fitting, saving and counting parameters, whatever the states emit.

    A subclass says what they emit in `_learner` and `_load_emissions`.

    Attributes
    ----------
    emissions_ : ccl.markov.Emissions
        What each state emits. States are in order of mean value: driest first.
    startprob_ : ndarray, shape (K,)
    transmat_ : ndarray, shape (K, K)
    history_ : ndarray
        Log-likelihood plus log prior after each iteration of the best start.
    n_iter_ : int
    converged_ : bool
    restart_scores_ : ndarray
        The last objective of each start.
    """

    _markov: ClassVar[bool] = False

    # A model whose constructor lacks one of these settings has this value for it.
    n_components: int = 1
    n_init: int = 1
    max_iter: int = 200
    tol: float = 1e-5
    pseudocount: float = 2.0
    n_categories: Categories = None
    init: StateModel | None = None
    random_state: Seed = 0
    n_jobs: int | None = None
    verbose: bool = False

    emissions_: Emissions
    startprob_: Floats
    transmat_: Floats

    @property
    def n_parameters_(self) -> int:
        """The number of free parameters."""
        n_states = len(self._parameters().start)
        return (n_states - 1) * (n_states + 1 if self._markov else 1) + self.emissions_.n_parameters

    def _learner(self, task: Task) -> Learner:
        """Return the M-step of the emissions, for one start."""
        raise NotImplementedError(f"{type(self).__name__} does not say what its states emit")

    def _load_emissions(self, fields: dict[str, Any]) -> Emissions:
        """Check what `Emissions.fields` gave, with arrays as nested lists, and build them again."""
        raise NotImplementedError

    def _run(self, task: Task, starts: list[em.Start], layout: Layout) -> tuple[em.Run, Floats]:
        """Run EM. Override it to prepare what the starts share."""
        return em.fit(task, lambda pool: self._learner(task), starts)

    @property
    def _fell_short(self) -> bool:
        return self.tol > 0 and not self.converged_

    def _criterion(self, scores: Floats, bayesian: bool) -> float:
        penalty = math.log(len(scores)) if bayesian else 2
        return float(penalty * self.n_parameters_ - 2 * scores.sum())

    def _read_training(self, X: Data, lengths: Any = None, dated: bool = True) -> Sequences:
        categories, names, sizes = self.n_categories, None, None
        if self.init is not None:
            if not isinstance(self.init, StateModel) or not self.init.__sklearn_is_fitted__():
                raise ValueError(f"init must be a fitted ccl model, not {self.init!r}")
            names = self.init._names
            if categories is None or (isinstance(categories, str) and categories == PER_COLUMN):
                sizes = self.init._sizes  # These data may lack a code that it has seen.
            categories = self.init.n_categories_ if categories is None else categories
        data = read_codes(
            X, lengths, names=names, n_categories=categories, sizes=sizes, dated=dated
        )
        self._check_readings(data)
        return data

    def _fit(
        self, days: Days, layout: Layout, row_weights: Floats | None = None, **covariate_terms: Any
    ) -> Floats | None:
        """Run EM and adopt the result. Return the coefficients of the covariates, if any."""
        n_states = whole_number("n_components", self.n_components, 1, MAX_STATES)
        n_starts = whole_number("n_init", self.n_init, 1, 100_000)
        prior = 1 / n_states if non_negative("pseudocount", self.pseudocount) else 0
        task = Task(
            days,
            TransitionModel(days.firsts, self._markov, prior, **covariate_terms),
            n_states,
            whole_number("max_iter", self.max_iter),
            non_negative("tol", self.tol),
            thread_count(self.n_jobs),
            bool(self.verbose),
            row_weights,
        )
        if not task.n_readings:
            raise ValueError("X has no readings to learn from in the rows that have weight")
        starts: list[em.Start] = [*seed_sequence(self.random_state).spawn(n_starts)]
        if self.init is not None:
            starts = [self._warm_start(self.init, task)]

        run, scores = self._run(task, starts, layout)

        means = (run.emissions.marginals * np.arange(days.n_categories)).sum(axis=(1, 2))
        order, (rows, coefficients) = np.argsort(means, kind="stable"), run.transitions
        self.emissions_ = run.emissions.select(order)
        self.startprob_, self.transmat_ = rows[-1, order], rows[np.ix_(order, order)]
        self.history_, self.restart_scores_ = np.array(run.history), scores
        self.n_iter_, self.converged_ = len(run.history), run.converged
        self._set_features(days.codes.shape[1], layout.names, days.n_categories)
        if self._warns and self._fell_short:
            problem = f"EM had not converged after {task.max_iter} iterations; raise "
            warn(ConvergenceWarning(problem, Name("max_iter"), " or ", Name("tol")))
        return task.rule.unscaled(coefficients[order])

    def _warm_start(self, init: StateModel, task: Task) -> em.WarmStart:
        ours = task.n_states, task.days.codes.shape[1], task.days.n_categories
        theirs = len(init.startprob_), init.n_features_in_, init.n_categories_
        if ours != theirs:
            raise ValueError(f"init has (states, stations, categories) {theirs}, not {ours}")
        if init.capabilities.given != self.capabilities.given:
            raise ValueError(f"a {type(init).__name__} cannot start a {type(self).__name__}")
        if init._sizes != task.days.sizes:
            raise ValueError(
                f"init's columns have {init.category_sizes_.tolist()} categories, not "
                f"{list(task.days.sizes or ours[2:] * ours[1])}; leave n_categories as None"
            )
        model = init._parameters()
        smoothed = Inference(model, task.days).smoothed()
        return em.WarmStart(smoothed, model if type(init) is type(self) else None)

    def _parameters(self) -> Parameters:
        """Return the model as its public attributes now describe it."""
        self._check_fitted()
        emissions = self.emissions_
        return Parameters(*self._chain(self.startprob_, self.transmat_, emissions), emissions)

    def _chain(self, startprob: Any, transmat: Any, emissions: Emissions) -> tuple[Floats, Floats]:
        """Check the start probabilities and the transitions."""
        n_states = len(emissions.marginals)
        start = distributions("startprob" if self._markov else "weights", startprob, (n_states,))
        if not self._markov:
            return start, np.tile(start, (n_states, 1))
        return start, distributions("transmat", transmat, (n_states, n_states))

    def _filler(self, days: Days, n_sweeps: int = 1, random_state: Seed = 0) -> Filler:
        if not self.capabilities.fills:
            raise ValueError(f"{type(self).__name__} has no way to fill gaps")
        model = self._parameters()
        effort = Effort(thread_count(self.n_jobs), n_sweeps, random_state, bool(self.verbose))
        filler: Filler = model.emissions.filler(model, days, effort)
        return filler

    def _state(self) -> dict[str, Any]:
        return super()._state() | {
            "startprob": self.startprob_,
            "transmat": self.transmat_,
            **self.emissions_.fields(),
            "history": self.history_,
            "restart_scores": self.restart_scores_,
            "converged": self.converged_,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        self.emissions_ = emissions = self._load_emissions(state)
        if emissions.marginals.shape[1:] != (self.n_features_in_, self.n_categories_):
            raise ValueError("its states do not have the stated stations and categories")
        chain = self._chain(state["startprob"], state["transmat"], emissions)
        self.startprob_, self.transmat_ = chain
        self.history_ = float_array("history", state["history"], (None,))
        self.restart_scores_ = float_array("restart_scores", state["restart_scores"], (None,))
        self.n_iter_, self.converged_ = len(self.history_), bool(state["converged"])
