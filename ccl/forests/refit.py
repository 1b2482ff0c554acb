"""The M-step for forests: a new structure and new tables for each state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _core
from .._support.types import Floats, Parents
from ..markov.em import Task
from .links import Links
from .penalty import total_penalty
from .planes import Planes
from .stack import Stack

# A new forest may fall short of the old by this many nats per reading: that much is rounding.
_ROUNDING = 1e-14


@dataclass
class Problem:
    """What a fit of forests is given. Its threads share it, and none changes it.

    Attributes
    ----------
    task : Task
    links : Links
    pseudocount : float
    penalty : ndarray or None
        As `read_penalty` gives it.
    """

    task: Task
    links: Links
    pseudocount: float
    penalty: Floats | None = None

    def __post_init__(self) -> None:
        self.days = self.task.days
        learned = self.links.learned
        self.planes = Planes(self.days, self.links, self.task.has_gaps) if learned else None

    @cached_property
    def panel(self) -> _core.Panel:
        """The data, laid out for the kernels."""
        return self.days.panel(self.links.lagged)

    @property
    def negligible(self) -> float:
        """A weight so small that all such days together cannot move a table by 1e-11."""
        return 1e-11 * self.pseudocount / (self.days.n_categories**3 * len(self.days.codes))


class States(NamedTuple):
    """The forests of some states and what follows from them; every field has a row per state."""

    parent: Parents
    table: Floats
    counts: Floats
    log_emissions: Floats
    log_prior: Floats

    def select(self, states: Any) -> States:
        """Return some of the states."""
        return States(*(field[states] for field in self))

    def assign(self, states: Any, source: States) -> None:
        """Overwrite some of the states."""
        for field, values in zip(self, source, strict=True):
            cast(Any, field)[states] = values

    def gain_over(self, old: States, weights: Floats) -> Floats:
        """Return each state's gain in the function that the M-step maximises."""
        gains = _core.weighted_gains(weights, self.log_emissions, old.log_emissions)
        return gains + (self.log_prior - old.log_prior)


class Refitter:
    """One thread's workspace for the M-step.

    Attributes
    ----------
    n_refused : int
        How often a proposed forest was worse than the old one.
    """

    def __init__(self, problem: Problem, stop: Any) -> None:
        self.problem, self._stop = problem, stop
        self._tables = _core.TableFitter(
            problem.panel,
            problem.links is Links.PERSISTENT,
            problem.pseudocount,
            problem.negligible,
        )
        self._search = problem.planes.search(problem.penalty) if problem.planes else None
        self.n_refused = 0

    def improve(self, weights: Floats, old: States | None) -> States:
        """Return forests for weights (K, N) that are no worse than the old ones."""
        new = self.estimate(self.propose(weights), weights, old)
        if old is None or self.problem.links is Links.NONE:
            return new
        # Absent yesterdays and gaps make the step inexact. Fall back on the old structure with
        # new tables, and failing that on the old forest.
        bar = -_ROUNDING * self.problem.task.n_readings
        for k in (new.gain_over(old, weights) < bar).nonzero()[0]:
            self.n_refused += 1
            state = slice(k, k + 1)
            kept = old.select(state)
            if not np.array_equal(new.parent[k], old.parent[k]):
                second = self.estimate(kept.parent, weights[state], kept)
                kept = second if second.gain_over(kept, weights[state])[0] >= bar else kept
            new.assign(state, kept)
        return new

    def propose(self, weights: Floats) -> Parents:
        """Return the best structure for each state."""
        if self._search is None:
            size = self.problem.panel.n_stations
            return np.tile(self.problem.links.fixed_parent(size), (len(weights), 1))
        return self._search.best_parents(weights, self.problem.pseudocount, self._stop)

    def estimate(
        self, parent: Parents, weights: Floats, old: States | Stack | None, keep: bool = False
    ) -> States:
        """Fit the tables of a structure (with gaps, by one step of EM), or `keep` the old ones."""
        links, tables = (None, None) if old is None else (old.parent, old.table)
        table, counts, log_emissions, log_prior = self._tables.fit(
            parent, weights, links, tables, keep
        )
        if self.problem.penalty is not None:
            log_prior -= total_penalty(self.problem.penalty, parent)
        return States(parent, table, counts, log_emissions, log_prior)
