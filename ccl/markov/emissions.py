"""The one interface through which the hidden Markov machinery sees what states emit.

`Learner` improves emissions given the states' weights. `Emissions` is the result: it scores days,
draws them and saves itself. In the shapes, K is states, N days, M stations and B categories.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from . import simulation
from .filling import Effort, Filler
from .forward_backward import Smoothed
from .parameters import Parameters
from .simulation import Origin
from .start import random_start
from .task import Task

_N_PATHS = 10_000  # simulated for a forecast


class Walk(Protocol):
    """Some simulated sequences, which advance a day at a time. Arrays have a row for each."""

    def draw(self, states: Ints, covariates: Floats | None, rng: np.random.Generator) -> Codes:
        """Draw the next day in these states, without advancing."""

    def advance(self, codes: Codes, covariates: Floats | None) -> Floats:
        """Move past a day, and return its log probability in each state, as (K, sequences)."""


class Emissions(ABC):
    """The distribution of a day in each state, given the days before it.

    The methods that are not abstract work through `walk`; override them to be faster or exact.
    """

    @property
    @abstractmethod
    def marginals(self) -> Floats:
        """P(value | state), as (K, M, B). States are ordered and drawn by these."""

    @property
    @abstractmethod
    def n_parameters(self) -> int:
        """The number of free parameters."""

    @abstractmethod
    def log_emissions(self, days: Days) -> Floats:
        """Return log P(the day's readings | earlier days, state), as (K, N)."""

    @abstractmethod
    def walk(self, past: Days | None, n_sequences: int) -> Walk:
        """Begin sequences after `past`, which holds one sequence for all of them or one each."""

    @abstractmethod
    def select(self, states: Ints) -> Emissions:
        """Return these states, in this order."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Return the arrays and plain values that a model file needs."""

    def draw(self, states: Ints, origin: Origin, rng: np.random.Generator) -> Codes:
        """Return (sequences, days, stations), drawn in the states (sequences, days)."""
        walk, days = self.walk(origin.past, len(states)), []
        for day, todays in enumerate(np.ascontiguousarray(states.T)):
            covariates = origin.covariates_on(day, len(states))
            days.append(walk.draw(todays, covariates, rng))
            walk.advance(days[-1], covariates)
        return np.stack(days, axis=1).astype(np.int8, copy=False)

    def forecast(
        self, model: Parameters, origin: Origin, n_days: int, rng: np.random.Generator
    ) -> Floats:
        """Return P(value) as (days, M, B), from an origin for one sequence."""
        shape = n_days, *self.marginals.shape[1:]
        return simulation.simulated_frequencies(
            lambda count: simulation.simulate(model, origin, n_days, count, rng)[0], shape, _N_PATHS
        )

    def draw_average(
        self,
        models: Sequence[Parameters],
        origins: Sequence[Origin],
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Codes:
        """Draw (sequences, days) of `shape` from the average of models, whose first has these."""
        return simulation.walk_average(models, origins, shape, rng)

    def filler(self, model: Parameters, days: Days, effort: Effort) -> Filler:
        """Prepare to fill the gaps of `days`. Only a model that declares ``fills`` is asked."""
        raise NotImplementedError


class Estimate(NamedTuple):
    """Emissions while EM works on them.

    Attributes
    ----------
    parameters
        Whatever the learner needs to go on.
    log_emissions : ndarray, shape (K, N)
        Of the training days.
    log_prior : float
    """

    parameters: Any
    log_emissions: Floats
    log_prior: float


class Learner(ABC):
    """The M-step for emissions. What a start needs to go on must be in its `Estimate`.

    Attributes
    ----------
    takes_shortcuts : bool
        Whether `improve` may miss something that `improve_fully` would find. The best start then
        takes full steps too, and has converged only when one of those gains too little.
    full_step_tols : int
        What is too little for a full step, in multiples of `tol`.
    """

    takes_shortcuts = False
    full_step_tols = 1

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def improve(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Return emissions that are no worse than `old` for the weights (K, N) of the days."""

    @abstractmethod
    def finish(self, estimate: Estimate) -> Emissions:
        """Return an estimate as the fitted model keeps it."""

    def improve_fully(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Return what `improve` does, but without its shortcuts."""
        return self.improve(weights, old)

    def begin(self, rng: np.random.Generator) -> Smoothed:
        """Return the posteriors from which a random start takes its first step."""
        return random_start(self.task, self.task.days.panel(lagged=False), 1, rng)

    def resume(self, emissions: Any, weights: Floats) -> Estimate | None:
        """Return a fitted model's emissions as an estimate, or None to learn from its weights."""
        return None
