"""Fitting forests by EM: the learner of one start, and what surrounds it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._support.limits import check_memory
from .._support.threads import Pool
from .._support.types import Floats, Ints, Parents
from ..data.sizes import existing, unless_equal
from ..markov import em
from ..markov.emissions import Estimate, Learner
from ..markov.forward_backward import Smoothed
from ..markov.start import random_start
from ..markov.transitions import TransitionParameters
from . import refit
from .candidates import Candidates
from .emissions import ForestEmissions
from .forest import Forest
from .links import Links
from .penalty import edge_penalties, restrict
from .problem import Problem
from .refit import States
from .stack import unstack

# With more stations the posteriors reach 0 or 1 sooner, so the start matters more and gets more
# steps of EM without links. Those are cheap beside the first search.
_STATIONS_PER_STEP = 50
_MOST_STEPS = 15
# After a search that changes under 10% of the links, one iteration fits only tables; under 2%, two.
_SKIP_THRESHOLDS = 0.1, 0.02
_WIDE_SKIP_THRESHOLDS = 0.1, 0.02, 0.02, 0.01, 0.01, 0.005, 0.005  # up to 7, on a wide network
# On a wide network, a start's likelihood without links ranks it well, and its first forests almost
# perfectly. These shares of the starts take a first iteration, and a second.
_WIDE_SURVIVORS = 0.3, 0.1
_QUICK_SEARCH = 16  # stations, up to which a search costs too little to be worth skipping

# With gaps, pairs' gains rest on different days, and every full search of a wide network turns up
# other near ties. They end when one gains less than this many times `tol`.
_WIDE_GAPPY_TOLS = 10

# Gives the parents of some states, which may have old forests; or None to keep those.
Proposer = Callable[[slice, Any], Parents | None]


def fit(problem: Problem, starts: list[em.Start]) -> tuple[em.Run, Floats]:
    """Return the best run, and every start's final objective."""
    task, warm = problem.task, [s.model for s in starts if isinstance(s, em.WarmStart) and s.model]
    if task.has_gaps and not warm and not (read := problem.days.codes.max(axis=0) >= 0).all():
        return _fit_without_empty(problem, starts, np.flatnonzero(read))
    check_size(problem, len(starts))
    plain = problem.links is Links.TODAY and not task.has_gaps and task.row_weights is None
    with Pool(task.n_threads if task.is_large else 1, background=task.is_slow) as pool:
        if plain and task.n_states == 1 and not task.rule.markov and not problem.n_neighbors:
            (run,) = pool.map(partial(_plain_tree, problem), [pool.stop])
            return run, np.repeat(run.history, len(starts))
        choose, seed = partial(problem.choose_candidates, pool), starts[0]
        if len(starts) == 1 < pool.n_threads and isinstance(seed, np.random.SeedSequence):
            begin = partial(_begin, problem, np.random.default_rng(seed))
            starts = [em.WarmStart(pool.beside(choose, begin)[1], None)]
        else:
            choose()
    if problem.is_shortcut and problem.candidates and warm:
        problem.candidates = problem.candidates.joined_by(warm[0].emissions.stack.parent)
    survivors = _WIDE_SURVIVORS if problem.is_wide else ()
    return em.fit(task, partial(ForestLearner, problem), starts, survivors)


class ForestLearner(Learner):
    """The M-step for forests. Threads share the gains by station, and the rest by state."""

    def __init__(self, problem: Problem, pool: Pool) -> None:
        super().__init__(problem.task)
        self._problem, self._pool, self._candidates = problem, pool, problem.candidates
        self._found: Parents | None = None  # by the last full search
        task, has_candidates = problem.task, bool(problem.candidates)
        self._favour_current_edges = has_candidates and task.has_gaps and task.max_iter > 1
        self._may_skip_search = has_candidates and problem.panel.n_stations > _QUICK_SEARCH
        self._searches_to_skip = 0  # A learner lasts one round, so each begins with a search.
        self._skip_thresholds: tuple[float, ...] = (
            _WIDE_SKIP_THRESHOLDS if problem.is_wide else _SKIP_THRESHOLDS
        )
        shortcuts = problem.is_shortcut, self._favour_current_edges, self._may_skip_search
        self.takes_shortcuts = any(shortcuts)
        if problem.is_shortcut and problem.is_wide and task.has_gaps:
            self.full_step_tols = _WIDE_GAPPY_TOLS

    def begin(self, rng: np.random.Generator) -> Smoothed:
        """Return the posteriors from which a random start takes its first step."""
        return _begin(self._problem, rng)

    def resume(self, emissions: ForestEmissions, weights: Floats) -> Estimate:
        """Return fitted forests as an estimate."""
        stack = emissions.stack
        return _estimate(refit.estimate(self._problem, stack.parent, weights, stack, keep=True))

    def improve(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Return forests among the candidates that are no worse than the old ones."""
        if self._found is not None and self._candidates:
            self._candidates, self._found = self._candidates.joined_by(self._found), None
        if self._searches_to_skip:
            self._searches_to_skip -= 1
            return self._by_state(weights, old, _same_structure, self._problem.is_wide)
        propose = self._search(weights, self._candidates, self._favour_current_edges)
        new = self._by_state(weights, old, propose, self._problem.is_wide)
        if old and self._may_skip_search:
            share = _share_of_new_links(new.parameters.parent, old.parameters.parent)
            self._searches_to_skip = sum(share < limit for limit in self._skip_thresholds)
        return new

    def improve_fully(self, weights: Floats, old: Estimate | None) -> Estimate:
        """Search every edge allowed, favouring none. Those that this finds join the candidates."""
        if not self._problem.is_shortcut:
            return self._by_state(weights, old, self._search(weights, self._candidates))
        estimate = self._by_state(weights, old, self._search(weights, None))
        self._found = estimate.parameters.parent
        if self._problem.is_wide:  # Let the candidates settle before another such costly search.
            self._skip_thresholds, self._searches_to_skip = (), 0
        return estimate

    def finish(self, estimate: Estimate) -> ForestEmissions:
        """Return an estimate as forests."""
        return _emissions(self._problem, *estimate.parameters[:3])

    def _search(
        self, weights: Floats, candidates: Candidates | None, favour_current: bool = False
    ) -> Proposer:
        problem, pool = self._problem, self._pool
        if candidates:
            panel, days, penalty = problem.panel, problem.days, problem.penalty
            gains = candidates.gains(
                panel, days.firsts, weights, problem.pseudocount, penalty, pool, days.size_array
            )

        def propose(states: slice, old: States | None) -> Parents:
            if candidates:
                best = partial(candidates.graph.best_parents, gains[states], penalty is not None)
                if favour_current and old:
                    return best(old.parent, refit.current_edge_gains(problem, old, weights[states]))
                return best()
            if not problem.links.learned:
                fixed = problem.links.fixed_parent(problem.panel.n_stations)
                return np.tile(fixed, (len(weights), 1))
            with problem.search() as search:
                return search.best_parents(weights[states], problem.pseudocount, pool.stop)

        return propose

    def _by_state(
        self, weights: Floats, last: Estimate | None, propose: Proposer, rough: bool = False
    ) -> Estimate:
        problem, pool = self._problem, self._pool

        def improve(states: slice) -> States:
            pool.check()
            old = None if last is None else last.parameters
            old = old.select(states) if old and states != slice(None) else old
            parent = propose(states, old)
            pool.check()
            return refit.improve(problem, parent, weights[states], old, rough, states.start)

        is_brief = len(weights) * problem.days.codes.size < 1e8  # or Ctrl-C would have to wait
        if not problem.links.learned or (pool.n_threads == 1 and is_brief):
            return _estimate(improve(slice(None)))
        # The longest tasks go first, so that the threads finish together.
        order = np.argsort(-np.count_nonzero(weights > 1e-7, axis=1))
        parts = pool.map(improve, [slice(k, k + 1) for k in order])
        by_state = [parts[i] for i in np.argsort(order)]
        return _estimate(States(*map(np.concatenate, zip(*by_state, strict=True))))


def _begin(problem: Problem, rng: np.random.Generator) -> Smoothed:
    n_steps = min(1 + problem.panel.n_stations // _STATIONS_PER_STEP, _MOST_STEPS)
    return random_start(problem.task, problem.panel, n_steps if problem.links.learned else 1, rng)


def _same_structure(states: slice, old: States) -> None:
    return None


def _share_of_new_links(parent: Parents, old: Parents) -> float:
    """Return the share of links that are new, and not just reversed."""
    size = parent.shape[1]
    states, stations = (parent != old).nonzero()
    sources = parent[states, stations]
    is_reversed = (sources >= 0) & (sources < size) & (old[states, sources % size] == stations)
    return int(np.count_nonzero(~is_reversed)) / parent.size


def _estimate(states: States) -> Estimate:
    return Estimate(states, states.log_emissions, states.log_prior.sum())


def _emissions(problem: Problem, parent: Any, table: Floats, counts: Floats) -> ForestEmissions:
    forests = unstack(parent, table, counts, problem.pseudocount, problem.days)
    return ForestEmissions(forests, problem.links)


def _plain_tree(problem: Problem, stop: Any) -> em.Run:
    """Fit one tree to complete, unweighted rows, for which the pair counts are sufficient."""
    pseudocount = problem.pseudocount
    with problem.search() as search:
        parent, table, counts, score, prior = _core.fit_plain_tree(search, pseudocount, stop)
    if problem.penalty is not None:
        prior -= edge_penalties(problem.penalty, parent).sum()
    transitions = TransitionParameters(np.ones((2, 1)), np.empty((1, 0)))
    return em.Run(_emissions(problem, parent, table, counts), transitions, [score + prior], True)


def _fit_without_empty(
    problem: Problem, starts: list[em.Start], read: Ints
) -> tuple[em.Run, Floats]:
    """Fit the stations that have readings, and give the others their prior and no links."""
    days, links = problem.days, problem.links
    size, categories = days.codes.shape[1], days.n_categories
    sizes = np.array(days.sizes[:size]) if days.sizes else np.full(size, categories)
    rest = replace(days, codes=days.codes.take(read, axis=1))
    if days.sizes:
        kept = *sizes[read].tolist(), *days.sizes[size:]
        rest = replace(rest, n_categories=max(kept), sizes=unless_equal(kept))
    task = replace(problem.task, days=rest)
    run, scores = fit(replace(problem, task=task, penalty=restrict(problem.penalty, read)), starts)
    context = read if days.given is None else np.arange(days.given.shape[1])
    columns = np.concatenate([read, size + context, [-1]])

    def widen(forest: Forest) -> Forest:
        parent, information = links.fixed_parent(size), np.zeros(size)
        marginal = existing(sizes, categories) / sizes[:, None]
        by_station = marginal.repeat((categories + 1 if forest.persistent else 1) * categories, 0)
        table = by_station.reshape(size, -1, categories, categories)
        table = table if forest.persistent else table[:, 0]
        parent[read], information[read] = columns[forest.parent], forest.information
        table[read], marginal[read] = _padded(forest, categories)
        return Forest(parent, table, marginal, information, days.sizes)

    fitted: Any = run.emissions
    empty = Counter(np.delete(sizes, read).tolist())
    prior = sum(-problem.pseudocount * math.log(b) * task.n_states * n for b, n in empty.items())
    emissions = ForestEmissions([widen(forest) for forest in fitted.forests], links)
    history = [objective + prior for objective in run.history]
    return run._replace(emissions=emissions, history=history), scores + prior


def _padded(forest: Forest, categories: int) -> tuple[Floats, Floats]:
    """Return the table and marginal with more categories, whose rows repeat those of 0."""
    codes = np.arange(categories)
    exists = codes < forest.n_categories
    codes *= exists
    table = forest.table[..., codes[:, None], codes] * exists
    if forest.persistent:
        table = table[:, np.append(codes, -1)]
    return table, forest.marginal[:, codes] * exists


def check_size(problem: Problem, n_starts: int) -> None:
    """Refuse a fit that cannot have the memory it needs."""
    task, codes, categories = problem.task, problem.days.codes, problem.days.n_categories
    (n_days, size), n_states = codes.shape, task.n_states
    slices = categories + 1 if problem.persistent else 1
    tables = 8 * size * slices * (categories + 1) * categories
    per_run = n_states * (8 * tables + 64 * n_days + 64 * n_states)
    per_thread = codes.size * (2 + categories * slices / 2)
    shared, remedy = 5.0 * codes.size, "use fewer of one of these"
    if codes.size > 2e7 and not problem.is_batched:  # Gaps are worth counting only then.
        per_thread += np.count_nonzero(codes < 0) * (8 * categories + 12)
    if problem.links.learned:
        per_thread += 4096 * slices * (categories + 1) ** 2
        shared += codes.size * (2 + (problem.n_neighbors or 16) / 4 * math.log2(categories) / 2)
        if not problem.n_neighbors:
            per_thread += 4 * size**2 * min(slices, 2)
            shared += 0 if isinstance(problem.penalty, np.ndarray | None) else 40 * size**2
            if size > 5_000:
                remedy += ", or set n_neighbors"
    n_threads = min(task.n_threads, n_starts * n_states)
    check_memory(
        shared + per_run * min(n_threads + 1, n_starts) + per_thread * n_threads,
        f"fitting {n_states:,} states to {size:,} stations, {n_days:,} days and "
        f"{categories} categories on {n_threads} thread(s)",
        remedy,
    )
