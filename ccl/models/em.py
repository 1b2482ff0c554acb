"""Expectation-maximisation with restarts, for every model."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._limits import check_memory
from .chain import Smoothed
from .days import Days
from .parameters import Links, Parameters
from .penalty import total_penalty
from .refit import Problem, Refitter, States
from .start import random_start
from .threads import Pool
from .transitions import Switching, SwitchingRule
from .types import Floats

# From this many readings, a state's M-step is worth a task of its own.
_LARGE = 200_000
# From this many pair counts, a kernel may run long enough to keep Ctrl-C waiting.
_SLOW = 1e10


class WarmStart(NamedTuple):
    """An earlier model's posteriors and, if EM can carry on from them, its parameters."""

    smoothed: Smoothed
    model: Parameters | None
    coefficients: Floats


@dataclass(frozen=True)
class Schedule:
    """How long to run, and on how many threads."""

    n_states: int
    max_iter: int
    tol: float
    n_threads: int = 1
    verbose: bool = False


@dataclass
class Run:
    """The end of one start."""

    states: States
    switching: Switching
    history: list[float] = field(default_factory=list)
    converged: bool = False
    n_refused: int = 0


def check_size(days: Days, links: Links, schedule: Schedule, n_starts: int) -> None:
    """Refuse a fit that cannot have the memory it needs."""
    (n_days, size), categories, n_states = days.codes.shape, days.n_categories, schedule.n_states
    slices = categories + 1 if links is Links.PERSISTENT else 1
    tables = 8 * size * slices * (categories + 1) * categories
    per_run = n_states * (8 * tables + 64 * n_days + 64 * n_states)
    per_thread = days.codes.size * (2 + categories * slices / 2)
    if days.codes.size > 100 * _LARGE:  # Gaps are worth counting only in a large record.
        per_thread += np.count_nonzero(days.codes < 0) * (8 * categories + 12)
    if links.learned:
        per_thread += 4 * size**2 * min(slices, 2) + 4096 * slices * (categories + 1) ** 2
    n_threads = min(schedule.n_threads, n_starts * n_states)
    check_memory(
        5 * days.codes.size + per_run * min(n_threads + 1, n_starts) + per_thread * n_threads,
        f"fitting {n_states:,} states to {size:,} stations, {n_days:,} days and "
        f"{categories} categories on {n_threads} thread(s)",
        "use fewer of one of these",
    )


def fit(
    problem: Problem,
    rule: SwitchingRule,
    schedule: Schedule,
    starts: list[np.random.SeedSequence] | list[WarmStart],
) -> tuple[Run, Floats]:
    """Run EM from each start. Return the best run, and every run's final objective."""
    n_days, size = problem.days.codes.shape
    background = n_days * (size * problem.days.n_categories) ** 2 * schedule.n_states > _SLOW
    plain = problem.links is Links.TODAY and not problem.has_gaps and problem.row_weights is None
    if plain and schedule.n_states == 1 and not rule.markov:
        with Pool(1, background) as pool:
            (run,) = pool.map(lambda stop: _plain_tree(problem, stop), [pool.stop])
        return run, np.repeat(run.history, len(starts))

    large = problem.days.codes.size >= _LARGE
    across = min(schedule.n_threads, len(starts))
    within = schedule.n_threads // across if large and problem.links.learned else 1
    scores = np.full(len(starts), -np.inf)
    leader: dict[int, Run] = {}
    lock = threading.Lock()

    def attempt(number: int) -> None:
        with Pool(within) as helpers:
            climber = _Climber(problem, rule, schedule, pool, helpers)
            run = climber.climb(starts[number], report)
        with lock:  # Only the best run so far is kept; ties go to the lowest number.
            scores[number] = run.history[-1]
            leader[number] = run
            for beaten in sorted(leader, key=lambda i: (-scores[i], i))[1:]:
                del leader[beaten]

    total = len(starts) * schedule.max_iter
    with _progress(schedule.verbose, total) as report, Pool(across, background) as pool:
        pool.map(attempt, range(len(starts)))
    return leader.popitem()[1], scores


def _plain_tree(problem: Problem, stop: Any) -> Run:
    """Fit one tree to complete, unweighted rows, for which the pair counts say everything."""
    assert problem.planes is not None
    search = problem.planes.search(problem.penalty)
    parent, table, counts, score, prior = _core.fit_plain_tree(search, problem.pseudocount, stop)
    if problem.penalty is not None:
        prior -= total_penalty(problem.penalty, parent)[0]
    states = States(parent, table, counts, np.empty((1, 0)), np.array([prior]))
    return Run(states, Switching(np.ones((2, 1)), np.empty((1, 0))), [score + prior], True)


class _Climber:
    """The workspace of one start."""

    def __init__(
        self,
        problem: Problem,
        rule: SwitchingRule,
        schedule: Schedule,
        pool: Pool,
        helpers: Pool,
    ) -> None:
        self._problem, self._rule, self._schedule = problem, rule, schedule
        self._pool, self._helpers = pool, helpers
        self._by_state = helpers.n_threads > 1
        self._refitters: dict[int, Refitter] = {}
        self._trellis = None
        if schedule.n_states > 1:
            self._trellis = _core.Trellis(schedule.n_states, problem.days.firsts.view(np.uint8))

    def climb(
        self, start: np.random.SeedSequence | WarmStart, report: Callable[[int], None]
    ) -> Run:
        """Iterate until the objective stops rising."""
        problem, schedule = self._problem, self._schedule
        smoothed, states, switching, objective = self._begin(start)
        one_step = schedule.n_states == 1 and not problem.has_gaps and not self._rule.markov
        history: list[float] = []
        converged = False
        while len(history) < schedule.max_iter and not converged:
            states = self._refit(smoothed.posteriors, states)
            self._pool.check()
            switching = self._rule.improve(smoothed, switching)
            before = objective
            smoothed, objective = self._expect(states, switching)
            history.append(objective)
            small_gain = objective - before < schedule.tol * problem.n_readings
            converged = one_step or (schedule.tol > 0 and small_gain)
            report(schedule.max_iter - len(history) + 1 if converged else 1)
        assert states is not None
        assert switching is not None
        n_refused = sum(refitter.n_refused for refitter in self._refitters.values())
        return Run(states, switching, history, converged, n_refused)

    def _begin(
        self, start: np.random.SeedSequence | WarmStart
    ) -> tuple[Smoothed, States | None, Switching | None, float]:
        if not isinstance(start, WarmStart):
            rng = np.random.default_rng(start)
            smoothed = random_start(self._problem, self._schedule.n_states, rng, self._trellis)
        elif (model := start.model) is None:
            smoothed = start.smoothed
        else:
            weights = self._weigh(start.smoothed).posteriors
            states = self._refitter().estimate(model.parent, weights, model, keep=True)
            switching = Switching(np.vstack([model.transitions, model.start]), start.coefficients)
            smoothed, objective = self._expect(states, switching)
            return smoothed, states, switching, objective
        return self._weigh(smoothed), None, None, -np.inf

    def _expect(self, states: States, switching: Switching) -> tuple[Smoothed, float]:
        smoothed = self._rule.chain(switching).smooth(states.log_emissions, self._trellis)
        smoothed = self._weigh(smoothed)
        prior = states.log_prior.sum() + self._rule.log_prior(switching)
        return smoothed, float(smoothed.scores.sum() + prior)

    def _weigh(self, smoothed: Smoothed) -> Smoothed:
        if (weights := self._problem.row_weights) is None:
            return smoothed
        return Smoothed(smoothed.scores * weights, smoothed.posteriors * weights, smoothed.moves)

    def _refit(self, weights: Floats, old: States | None) -> States:
        if not self._by_state:
            return self._refitter().improve(weights, old)

        def improve(k: int) -> States:
            self._pool.check()
            state = slice(k, k + 1)
            return self._refitter().improve(weights[state], old.select(state) if old else None)

        # The longest tasks go first, so that the threads finish together.
        order = np.argsort(-np.count_nonzero(weights > 1e-7, axis=1))
        parts = self._helpers.map(improve, order)
        by_state = [parts[i] for i in np.argsort(order)]
        return States(*map(np.concatenate, zip(*by_state, strict=True)))

    def _refitter(self) -> Refitter:
        thread = threading.get_ident()
        if thread not in self._refitters:
            self._refitters[thread] = Refitter(self._problem, self._pool.stop)
        return self._refitters[thread]


@contextmanager
def _progress(verbose: bool, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a progress bar by so many iterations."""
    if not verbose:
        yield lambda steps: None
        return
    from tqdm import tqdm

    lock = threading.Lock()
    with tqdm(total=total, desc="fitting", unit="iteration", leave=False, mininterval=0.5) as bar:

        def advance(steps: int) -> None:
            with lock:
                bar.update(steps)

        yield advance
