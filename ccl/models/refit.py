"""The M-step for forests: a new structure and new tables for each state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .days import Days
from .parameters import Links, quiet_log
from .penalty import total_penalty
from .planes import Planes
from .types import Floats, Parents

# A new forest may fall short of the old by this share of its score: that much is rounding.
_ROUNDING = 1e-13


@dataclass
class Problem:
    """What a fit is given. Its threads share it, and none changes it.

    Attributes
    ----------
    days : Days
    links : Links
    pseudocount : float
    penalty : ndarray or None
        As `read_penalty` gives it.
    row_weights : ndarray or None
        For independent rows.
    """

    days: Days
    links: Links
    pseudocount: float
    penalty: Floats | None = None
    row_weights: Floats | None = None

    def __post_init__(self) -> None:
        self.record = self.days.record(self.links.lagged)
        self.planes = Planes(self.days, self.links) if self.links.learned else None

    @cached_property
    def n_readings(self) -> float:
        """The weight of the observed readings."""
        if self.row_weights is None:
            return float(self.days.codes.size - self.record.n_gaps)
        return float(((self.days.codes >= 0).sum(axis=1) * self.row_weights).sum())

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
        return States(*(field[states] for field in self))  # type: ignore[arg-type]

    def assign(self, states: Any, source: States) -> None:
        """Overwrite some of the states."""
        for field, values in zip(self, source, strict=True):
            field[states] = values

    def score(self, weights: Floats) -> Floats:
        """Return each state's part of the function that the M-step maximises."""
        return _core.expected_log_emissions(weights, self.log_emissions) + self.log_prior


class Refitter:
    """One thread's workspace for the M-step.

    Attributes
    ----------
    n_refused : int
        How often a proposed forest was worse than the old one.
    """

    def __init__(self, problem: Problem, stop: Any) -> None:
        self.problem, self._stop = problem, stop
        self._emitter = _core.Emitter(problem.record, problem.links is Links.PERSISTENT)
        self._search = problem.planes.search(problem.penalty) if problem.planes else None
        self.n_refused = 0

    def improve(self, weights: Floats, old: States | None) -> States:
        """Return forests for weights (K, N) that are no worse than the old ones."""
        new = self.estimate(self.propose(weights), weights, old)
        if old is None:
            return new
        # Absent yesterdays and gaps make the step inexact. Fall back on the old structure with
        # new tables, and failing that on the old forest.
        bar = old.score(weights)
        bar -= _ROUNDING * np.abs(bar)
        for k in np.flatnonzero(new.score(weights) < bar):
            self.n_refused += 1
            state = slice(k, k + 1)
            kept = old.select(state)
            if not np.array_equal(new.parent[k], old.parent[k]):
                second = self.estimate(kept.parent, weights[state], kept)
                kept = second if second.score(weights[state])[0] >= bar[k] else kept
            new.assign(state, kept)
        return new

    def propose(self, weights: Floats) -> Parents:
        """Return the best structure for each state."""
        if self._search is None:
            size = self.problem.record.n_stations
            return np.tile(self.problem.links.fixed_parent(size), (len(weights), 1))
        return self._search.best_parents(weights, self.problem.pseudocount, self._stop)

    def estimate(self, parent: Parents, weights: Floats, old: States | None = None) -> States:
        """Fit the tables of a structure; with gaps, by one step of EM."""
        problem, n_columns = self.problem, self.problem.record.n_columns
        counts = self._emitter.count(parent, weights, problem.negligible)
        if problem.record.n_gaps and problem.links.learned:
            # A new link starts from the days when both ends are observed, and has no zeros.
            guess = _core.estimate_tables(parent, counts, n_columns, problem.pseudocount or 0.1)
            if old is not None:
                unchanged = parent == old.parent
                guess[unchanged] = old.table[unchanged]
            self._emitter.add_expected_counts(parent, guess, weights, problem.negligible, counts)
        table = _core.estimate_tables(parent, counts, n_columns, problem.pseudocount)
        return self.evaluate(parent, table, counts)

    def evaluate(self, parent: Parents, table: Floats, counts: Floats) -> States:
        """Add the emissions and the prior to a stack of forests."""
        problem, log_table = self.problem, quiet_log(table)
        log_emissions = np.empty((len(parent), problem.record.n_days))
        self._emitter.log_emissions(parent, table, log_table, log_emissions, None, None)
        log_prior = np.zeros(len(parent))
        if problem.pseudocount:
            categories = table.shape[-1]
            cells = log_table[:, :, :categories, :categories]
            log_prior += problem.pseudocount / cells[0, 0].size * cells.reshape(len(parent), -1).sum(axis=1)
        if problem.penalty is not None:
            log_prior -= total_penalty(problem.penalty, parent)
        return States(parent, table, counts, log_emissions, log_prior)
