"""Expectation-maximisation with restarts, for every model."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._support.jobs import spread
from .._support.progress import Advance, progress, silent
from .._support.threads import Pool
from .._support.types import Floats
from .emissions import Emissions, Estimate, Learner
from .forward_backward import Chain, Smoothed
from .parameters import Parameters
from .task import Task
from .transitions import TransitionParameters

_BATCH_BYTES = 500_000_000  # Restarts run in batches whose workspaces take at most this memory.
_ROUND = 2  # the fewest iterations between prunings
# A restart is pruned unless objective + _GAIN_MULTIPLE * last gain + _SLACK_NATS exceeds the best
# objective by _MIN_LEAD_IN_TOLS * tol per reading. The slack allows for leaving a plateau.
_GAIN_MULTIPLE, _SLACK_NATS, _MIN_LEAD_IN_TOLS = 3, 100, 15

Result = TypeVar("Result")


class WarmStart(NamedTuple):
    """An earlier model's posteriors and, if EM can carry on from them, its parameters."""

    smoothed: Smoothed
    model: Parameters | None


class Run(NamedTuple):
    """The result of EM from one start."""

    emissions: Emissions
    transitions: TransitionParameters
    history: list[float]
    converged: bool


Start = np.random.SeedSequence | WarmStart
# Makes a learner, given the threads that it may use. A cluster is sent a pickle of it.
LearnerMaker = Callable[[Pool], Learner]


def fit(
    task: Task, make_learner: LearnerMaker, starts: list[Start], survivors: Sequence[float] = ()
) -> tuple[Run, Floats]:
    """Run EM from each start. Return the best run, and every run's final objective.

    Restarts run in rounds, after each of which the unpromising ones are pruned. They interact only
    between rounds, so threads and clusters cannot change the result. `survivors[i]` is the share of
    the starts that go on after i iterations, for learners whose starts seldom change places. One
    that is dropped before its first iteration has the log-likelihood of its start, or the lowest
    of the others' objectives if that is less.
    """
    steps, scores = _EMSteps(task, make_learner), np.empty(len(starts))
    n_days, size = task.days.codes.shape
    batch_size = int(np.clip(_BATCH_BYTES // (task.n_states * (16 * n_days + 400 * size)), 1, 256))
    best: list[_Restart] = []
    bar = progress(task.verbose, "fitting", None, " iterations")
    with bar as steps.report, spread(steps, len(starts) > 1) as on_cluster:
        for first in range(0, len(starts), batch_size):
            restarts = [_Restart(start) for start in starts[first : first + batch_size]]
            _run_with_pruning(steps, restarts, best, on_cluster, survivors)
            lowest = min((r.objective for r in restarts if r.history), default=-np.inf)
            scores[first : first + batch_size] = [
                r.objective if r.history else min(r.smoothed.scores.sum(), lowest) for r in restarts
            ]
            best = [max(best + restarts, key=lambda restart: restart.objective)]
        (winner,), place = best, scores.argmax()
        (run,) = steps.locally(_EMSteps.conclude, [winner])
    scores[place] = run.history[-1]
    return run, scores


@dataclass
class _Restart:
    """The current state of EM from one start."""

    start: Start
    smoothed: Any = None
    estimate: Any = None
    transitions: Any = None
    objective: float = -np.inf
    gain: float = np.inf
    history: list[float] = field(default_factory=list)
    converged: bool = False
    finished: bool = False
    pause_at: int = 0  # iterations


def _run_with_pruning(
    steps: _EMSteps,
    restarts: list[_Restart],
    others: list[_Restart],
    on_cluster: Any,
    survivors: Sequence[float],
) -> None:
    """Iterate in rounds until every restart has finished or been pruned."""
    task, running = steps.task, list(range(len(restarts)))
    prune = task.tol > 0 and len(restarts) + len(others) > 1

    def advance(pause_at: Callable[[int], int]) -> None:
        jobs = [restarts[i] for i in running]
        for restart in jobs:
            restart.pause_at = pause_at(len(restart.history))
        run_all = on_cluster or steps.locally
        for i, restart in zip(running, run_all(_EMSteps.advance, jobs), strict=True):
            if on_cluster:
                steps.report(len(restart.history) - len(restarts[i].history))
            restarts[i] = restart

    for n_iterations, share in enumerate(survivors if prune else ()):
        advance(partial(max, n_iterations))
        running.sort(key=lambda i: (-restarts[i].objective, -restarts[i].smoothed.scores.sum()))
        del running[math.ceil(share * len(restarts)) :]
    while running:
        advance(lambda n_done: _next_pause(n_done, task) if prune else task.max_iter)
        best = max(restart.objective for restart in restarts + others)
        running = [i for i in running if _is_promising(restarts[i], best, task)]


def _next_pause(n_done: int, task: Task) -> int:
    # With few stations the states separate slowly, so early iterations say little about the end.
    first = 120 // task.days.codes.shape[1]
    return max(n_done + max(_ROUND, n_done // 4), first)


def _is_promising(restart: _Restart, best: float, task: Task) -> bool:
    """Whether a restart is the best so far, or might still beat the best by a useful margin."""
    optimistic_bound = restart.objective + _GAIN_MULTIPLE * restart.gain + _SLACK_NATS
    target = best + _MIN_LEAD_IN_TOLS * task.tol * task.n_readings
    return not restart.finished and (restart.objective == best or optimistic_bound > target)


class _EMSteps:
    """The steps of EM, for any start."""

    def __init__(self, task: Task, make_learner: LearnerMaker) -> None:
        self.task, self._make_learner = task, make_learner
        self.report: Advance = silent

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"report": silent}

    def locally(
        self, step: Callable[[_EMSteps, _Restart, Pool], Result], jobs: list[_Restart]
    ) -> list[Result]:
        """Take a step with each start, sharing the threads among them."""
        task = self.task
        across = min(task.n_threads, len(jobs))
        within = task.n_threads // across if task.is_large else 1

        def attempt(restart: _Restart) -> Result:
            with Pool(within, stop=pool.stop) as helpers:
                return step(self, restart, helpers)

        with Pool(across, task.is_slow) as pool:
            return pool.map(attempt, jobs)

    def advance(self, restart: _Restart, pool: Pool | None = None) -> _Restart:
        """Return a copy of a restart, run to its next pause. A cluster may retry the original."""
        pool = pool or Pool(1)
        learner = self._make_learner(pool)
        restart = replace(restart, history=list(restart.history))
        if restart.smoothed is None:
            self._begin(restart, learner)
        self._iterate(restart, learner, restart.pause_at, pool)
        return restart

    def conclude(self, restart: _Restart, pool: Pool) -> Run:
        """Finish the best restart, with full steps if its learner takes shortcuts."""
        learner, most = self._make_learner(pool), self.task.max_iter
        while learner.takes_shortcuts and len(restart.history) < most:
            self._step(restart, learner.improve_fully, pool, learner.full_step_tols)
            if restart.converged:
                break
            self._iterate(restart, learner, most, pool)
        emissions = learner.finish(restart.estimate)
        return Run(emissions, restart.transitions, restart.history, restart.converged)

    def _begin(self, restart: _Restart, learner: Learner) -> None:
        start = restart.start
        if not isinstance(start, WarmStart):
            restart.smoothed = self._weight_rows(learner.begin(np.random.default_rng(start)))
            return
        restart.smoothed = self._weight_rows(start.smoothed)
        if start.model is not None:
            restart.estimate = learner.resume(start.model.emissions, restart.smoothed.posteriors)
            if restart.estimate is not None:
                restart.transitions = self.task.rule.parameters_of(start.model)
                self._e_step(restart, self.task.rule.chain(restart.transitions))

    def _iterate(self, restart: _Restart, learner: Learner, pause_at: int, pool: Pool) -> None:
        """Iterate until the objective stops rising. The last iteration is kept for a full step."""
        last = self.task.max_iter - learner.takes_shortcuts
        while len(restart.history) < min(last, pause_at) and not restart.converged:
            self._step(restart, learner.improve, pool)
        restart.finished = restart.converged or len(restart.history) >= last

    def _step(
        self, restart: _Restart, improve: Callable[..., Estimate], pool: Pool, n_tols: int = 1
    ) -> None:
        task, before, tol = self.task, restart.objective, n_tols * self.task.tol

        def improve_chain() -> Chain:
            restart.transitions = task.rule.improve(restart.smoothed, restart.transitions)
            return task.rule.chain(restart.transitions)

        # Without covariates, the chain's step is too quick to be worth a thread.
        sharing = Pool(1) if task.rule.covariates is None else pool
        improve_emissions = partial(improve, restart.smoothed.posteriors, restart.estimate)
        restart.estimate, chain = sharing.beside(improve_emissions, improve_chain)
        pool.check()
        self._e_step(restart, chain)
        restart.history.append(restart.objective)
        restart.gain = restart.objective - before
        one_step = task.n_states == 1 and not task.has_gaps and not task.rule.markov
        restart.converged = one_step or (tol > 0 and restart.gain < tol * task.n_readings)
        self.report(1)

    def _e_step(self, restart: _Restart, chain: Chain) -> None:
        rule, estimate = self.task.rule, restart.estimate
        smoothed = self.task.smooth(chain, estimate.log_emissions)
        restart.smoothed = self._weight_rows(smoothed)
        prior = estimate.log_prior + rule.log_prior(restart.transitions)
        restart.objective = float(restart.smoothed.scores.sum() + prior)

    def _weight_rows(self, smoothed: Smoothed) -> Smoothed:
        if (weights := self.task.row_weights) is None:
            return smoothed
        scores, posteriors, counts = smoothed
        return Smoothed(scores * weights, posteriors * weights, counts)
