"""The M-step for forests: a new structure and new tables for each state."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np

from .. import _core
from .._support.types import Floats, Parents
from .links import Links
from .penalty import edge_penalties
from .problem import Problem
from .stack import Stack, information

# A new forest may fall short of the old by this many nats per reading: that much is rounding.
_ROUNDING = 1e-14


class States(NamedTuple):
    """The forests of some states and what follows from them; every field has a row per state."""

    parent: Parents
    table: Floats
    counts: Floats
    log_emissions: Floats
    log_prior: Floats
    gap_counts: Floats  # the part of `counts` that is expected of gaps; empty unless it is reused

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


def improve(
    problem: Problem,
    parent: Parents | None,
    weights: Floats,
    old: States | None,
    rough: bool = False,
    only: int | None = None,
) -> States:
    """Return forests for weights (K, N), of the proposed structure if that is no worse.

    No `parent` keeps the old structure. `only` is the state's number, where states are improved one
    at a time.
    """
    gap_counts = None
    if parent is None:
        assert old is not None
        parent = old.parent.copy()
        gap_counts = old.gap_counts.copy() if rough and problem.reuses_gap_counts else None
    new = estimate(problem, parent, weights, old, rough=rough, only=only, gap_counts=gap_counts)
    if old is None or problem.links is Links.NONE:
        return new
    # Absent yesterdays and gaps make the step inexact. Fall back on the old structure with
    # new tables, and failing that on the old forest.
    least_gain = -_ROUNDING * problem.task.n_readings
    for k in (new.gain_over(old, weights) < least_gain).nonzero()[0]:
        state = slice(k, k + 1)
        kept = old.select(state)
        if not np.array_equal(new.parent[k], old.parent[k]):
            second = estimate(problem, kept.parent, weights[state], kept, only=only)
            kept = second if second.gain_over(kept, weights[state])[0] >= least_gain else kept
        new.assign(state, kept)
    return new


def estimate(
    problem: Problem,
    parent: Parents,
    weights: Floats,
    old: States | Stack | None,
    keep: bool = False,
    rough: bool = False,
    only: int | None = None,
    gap_counts: Floats | None = None,
) -> States:
    """Fit the tables of a structure (with gaps, by one step of EM), or `keep` the old ones.

    `rough` tables leave out more days of little weight, and take `gap_counts`, if given, in place
    of an E-step over the gaps (Neal and Hinton's incremental EM). Log emissions are still exact.
    """
    reuse = gap_counts is not None
    if problem.reuses_gap_counts and not reuse:
        B = problem.days.n_categories
        gap_counts = np.empty((*parent.shape, B + 1 if problem.persistent else 1, B + 1, B))
    links, tables = (None, None) if old is None else (old.parent, old.table)
    with problem.fitter(only) as fitter:
        fitter.negligible = problem.negligible(rough)
        table, counts, log_emissions, log_prior = fitter.fit(
            parent, weights, links, tables, keep, gap_counts, reuse
        )
    if problem.penalty is not None:
        log_prior -= edge_penalties(problem.penalty, parent).sum(axis=1)
    gap_counts = np.empty((len(parent), 0)) if gap_counts is None else gap_counts
    return States(parent, table, counts, log_emissions, log_prior, gap_counts)


def current_edge_gains(problem: Problem, old: States, weights: Floats) -> Any:
    """Return the gain of each current link from its expected counts, in nats per day of its state.

    A candidate's gain counts only the days on which both stations were read. A current link also
    carries information across gaps, so a candidate that beats it on those days alone nearly always
    lowers the objective. Candidates must therefore beat this gain.
    """
    weight = old.counts[:, :, :, :-1].sum(axis=(2, 3, 4)) + problem.pseudocount
    sizes = problem.days.size_array
    gains = information(old.parent, old.counts, problem.pseudocount, sizes) * weight
    if problem.penalty is not None:
        gains -= edge_penalties(problem.penalty, old.parent)
    gains /= weights.sum(axis=1, keepdims=True) + problem.pseudocount + 1e-200
    return gains.astype(np.float32)
