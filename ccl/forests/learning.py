"""Fitting forests by EM: the learner of one start, and what surrounds it."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from .. import _core
from .._support.limits import check_memory
from .._support.threads import Pool
from .._support.types import Floats
from ..markov import em
from ..markov.emissions import Estimate, Learner
from ..markov.forward_backward import Smoothed
from ..markov.start import random_start
from ..markov.transitions import Switching
from .emissions import ForestEmissions
from .links import Links
from .penalty import total_penalty
from .refit import Problem, Refitter, States
from .stack import unstack

# The more stations, the sooner forests fix each day in its state, so the better the start must
# be. A step without links costs M where one with links costs M**2, so these steps stay cheap.
_STATIONS_PER_STEP = 50
_MOST_STEPS = 15


def fit(problem: Problem, starts: list[em.Start]) -> tuple[em.Run, Floats]:
    """Return the best run, and every start's final objective."""
    task = problem.task
    plain = problem.links is Links.TODAY and not task.has_gaps and task.row_weights is None
    if plain and task.n_states == 1 and not task.rule.markov:
        with Pool(1, background=task.is_slow) as pool:
            (run,) = pool.map(lambda stop: _plain_tree(problem, stop), [pool.stop])
        return run, np.repeat(run.history, len(starts))
    return em.fit(task, lambda pool: ForestLearner(problem, pool), starts)


class ForestLearner(Learner):
    """Improves the forests of one start, a state to a thread if there are several."""

    def __init__(self, problem: Problem, pool: Pool) -> None:
        super().__init__(problem.task)
        self._problem, self._pool = problem, pool
        self._refitters: dict[int, Refitter] = {}

    def begin(self, rng: np.random.Generator) -> Smoothed:
        """Return the posteriors from which a random start takes its first step."""
        problem = self._problem
        n_steps = min(1 + problem.panel.n_stations // _STATIONS_PER_STEP, _MOST_STEPS)
        return random_start(self.task, problem.panel, n_steps if problem.links.learned else 1, rng)

    def resume(self, emissions: ForestEmissions, weights: Floats) -> Estimate:
        """Return fitted forests as an estimate."""
        stack = emissions.stack
        return _estimate(self._refitter().estimate(stack.parent, weights, stack, keep=True))

    def improve(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Return forests that are no worse than the old ones."""
        states: States | None = None if old is None else old.parameters
        if self._pool.n_threads == 1 or not self._problem.links.learned:
            return _estimate(self._refitter().improve(weights, states))

        def improve(k: int) -> States:
            self._pool.check()
            one = slice(k, k + 1)
            return self._refitter().improve(weights[one], states.select(one) if states else None)

        # The longest tasks go first, so that the threads finish together.
        order = np.argsort(-np.count_nonzero(weights > 1e-7, axis=1))
        parts = self._pool.map(improve, order)
        by_state = [parts[i] for i in np.argsort(order)]
        return _estimate(States(*map(np.concatenate, zip(*by_state, strict=True))))

    def finish(self, estimate: Estimate) -> ForestEmissions:
        """Return an estimate as forests."""
        return _emissions(self._problem, *estimate.parameters[:3])

    def _refitter(self) -> Refitter:
        thread = threading.get_ident()
        if thread not in self._refitters:
            self._refitters[thread] = Refitter(self._problem, self._pool.stop)
        return self._refitters[thread]


def _estimate(states: States) -> Estimate:
    return Estimate(states, states.log_emissions, states.log_prior.sum())


def _emissions(problem: Problem, parent: Any, table: Floats, counts: Floats) -> ForestEmissions:
    return ForestEmissions(unstack(parent, table, counts, problem.pseudocount), problem.links)


def _plain_tree(problem: Problem, stop: Any) -> em.Run:
    """Fit one tree to complete, unweighted rows, for which the pair counts say everything."""
    assert problem.planes is not None
    search = problem.planes.search(problem.penalty)
    parent, table, counts, score, prior = _core.fit_plain_tree(search, problem.pseudocount, stop)
    if problem.penalty is not None:
        prior -= total_penalty(problem.penalty, parent)[0]
    switching = Switching(np.ones((2, 1)), np.empty((1, 0)))
    return em.Run(_emissions(problem, parent, table, counts), switching, [score + prior], True)


def check_size(task: em.Task, links: Links, n_starts: int) -> None:
    """Refuse a fit that cannot have the memory it needs."""
    days, n_states = task.days, task.n_states
    (n_days, size), categories = days.codes.shape, days.n_categories
    slices = categories + 1 if links is Links.PERSISTENT else 1
    tables = 8 * size * slices * (categories + 1) * categories
    per_run = n_states * (8 * tables + 64 * n_days + 64 * n_states)
    per_thread = days.codes.size * (2 + categories * slices / 2)
    if days.codes.size > 2e7:  # Gaps are worth counting only in a large record.
        per_thread += np.count_nonzero(days.codes < 0) * (8 * categories + 12)
    if links.learned:
        per_thread += 4 * size**2 * min(slices, 2) + 4096 * slices * (categories + 1) ** 2
    n_threads = min(task.n_threads, n_starts * n_states)
    check_memory(
        5 * days.codes.size + per_run * min(n_threads + 1, n_starts) + per_thread * n_threads,
        f"fitting {n_states:,} states to {size:,} stations, {n_days:,} days and "
        f"{categories} categories on {n_threads} thread(s)",
        "use fewer of one of these",
    )
