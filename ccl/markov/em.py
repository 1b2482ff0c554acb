"""Expectation-maximisation with restarts, for every model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._support.jobs import spread
from .._support.progress import Advance, progress, silent
from .._support.threads import Pool
from .._support.types import Floats
from .emissions import Emissions, Estimate, Learner
from .forward_backward import Smoothed
from .parameters import Parameters
from .task import Task
from .transitions import Switching

_HEAT_BYTES = 500_000_000  # Starts race in heats whose states take no more memory than this.
_ROUND = 2  # iterations, at least
# A start may hope for so many times its last gain, and so many nats for leaving a plateau.
_PATIENCE, _LUCK = 3, 100
_WORTHWHILE = 15  # times `tol`

Result = TypeVar("Result")


class WarmStart(NamedTuple):
    """An earlier model's posteriors and, if EM can carry on from them, its parameters."""

    smoothed: Smoothed
    model: Parameters | None


class Run(NamedTuple):
    """The end of one start."""

    emissions: Emissions
    switching: Switching
    history: list[float]
    converged: bool


Start = np.random.SeedSequence | WarmStart
# Makes a learner, given the threads that it may use. A cluster is sent a pickle of it.
LearnerMaker = Callable[[Pool], Learner]


def fit(task: Task, make_learner: LearnerMaker, starts: list[Start]) -> tuple[Run, Floats]:
    """Run EM from each start. Return the best run, and every run's final objective.

    The starts climb in rounds, after each of which the hopeless are dropped. What a start does
    depends on the others only at those moments, so threads and clusters cannot change the result.
    """
    course, scores = _Course(task, make_learner), np.empty(len(starts))
    n_days, size = task.days.codes.shape
    heat = int(np.clip(_HEAT_BYTES // (task.n_states * (16 * n_days + 400 * size)), 1, 256))
    best: list[_Climber] = []
    bar = progress(task.verbose, "fitting", None, " iterations")
    with bar as course.report, spread(course, len(starts) > 1) as on_cluster:
        for first in range(0, len(starts), heat):
            climbers = [_Climber(start) for start in starts[first : first + heat]]
            _race(course, climbers, best, on_cluster)
            scores[first : first + heat] = [climber.objective for climber in climbers]
            best = [max(best + climbers, key=lambda climber: climber.objective)]
        (winner,), place = best, scores.argmax()
        (run,) = course.locally(_Course.conclude, [winner])
    scores[place] = run.history[-1]
    return run, scores


@dataclass
class _Climber:
    """Where one start has got to."""

    start: Start
    smoothed: Any = None
    estimate: Any = None
    switching: Any = None
    objective: float = -np.inf
    gain: float = np.inf
    history: list[float] = field(default_factory=list)
    converged: bool = False
    finished: bool = False
    pause_at: int = 0  # iterations


def _race(
    course: _Course, climbers: list[_Climber], others: list[_Climber], on_cluster: Any
) -> None:
    """Let starts climb until each has finished, or could no longer catch up with the best."""
    task, running = course.task, list(range(len(climbers)))
    contested = task.tol > 0 and len(climbers) + len(others) > 1
    while running:
        jobs = [climbers[i] for i in running]
        for climber in jobs:
            climber.pause_at = (
                _next_pause(len(climber.history), task) if contested else task.max_iter
            )
        moved = (
            on_cluster(_advance_remotely, jobs)
            if on_cluster
            else course.locally(_Course.advance, jobs)
        )
        for i, climber in zip(running, moved, strict=True):
            climbers[i] = climber
        lead = max(climber.objective for climber in climbers + others)
        running = [i for i in running if _goes_on(climbers[i], lead, task)]
        if on_cluster:
            course.report(len(jobs) * _ROUND)


def _next_pause(n_done: int, task: Task) -> int:
    # With few stations the states part slowly, so early iterations say little about the end.
    first = 120 // task.days.codes.shape[1]
    return max(n_done + max(_ROUND, n_done // 4), first)


def _goes_on(climber: _Climber, lead: float, task: Task) -> bool:
    """Whether a start leads, or may still beat the leader by enough to be worth the time."""
    hope = climber.objective + _PATIENCE * climber.gain + _LUCK
    worth = _WORTHWHILE * task.tol * task.n_readings
    return not climber.finished and (climber.objective == lead or hope > lead + worth)


def _advance_remotely(course: _Course, climber: _Climber) -> _Climber:
    return course.advance(climber, Pool(1))


class _Course:
    """The steps of EM, for any start."""

    def __init__(self, task: Task, make_learner: LearnerMaker) -> None:
        self.task, self._make_learner = task, make_learner
        self.report: Advance = silent

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"report": silent}

    def locally(
        self, step: Callable[[_Course, _Climber, Pool], Result], jobs: list[_Climber]
    ) -> list[Result]:
        """Take a step with each start, sharing the threads among them."""
        task = self.task
        across = min(task.n_threads, len(jobs))
        within = task.n_threads // across if task.is_large else 1

        def attempt(climber: _Climber) -> Result:
            with Pool(within, stop=pool.stop) as helpers:
                return step(self, climber, helpers)

        with Pool(across, task.is_slow) as pool:
            return pool.map(attempt, jobs)

    def advance(self, climber: _Climber, pool: Pool) -> _Climber:
        """Return a start as it is at its next pause. The one given may be sent again."""
        learner = self._make_learner(pool)
        climber = replace(climber, history=list(climber.history))
        if climber.smoothed is None:
            self._begin(climber, learner)
        self._climb(climber, learner, climber.pause_at, pool)
        return climber

    def conclude(self, climber: _Climber, pool: Pool) -> Run:
        """Return the best start, after the full steps that its learner's shortcuts call for."""
        learner, most = self._make_learner(pool), self.task.max_iter
        while learner.takes_shortcuts and len(climber.history) < most:
            self._step(climber, learner.improve_fully, pool)
            if climber.converged:
                break
            self._climb(climber, learner, most, pool)
        emissions = learner.finish(climber.estimate)
        return Run(emissions, climber.switching, climber.history, climber.converged)

    def _begin(self, climber: _Climber, learner: Learner) -> None:
        start = climber.start
        if not isinstance(start, WarmStart):
            climber.smoothed = self._weigh(learner.begin(np.random.default_rng(start)))
            return
        climber.smoothed = self._weigh(start.smoothed)
        if start.model is not None:
            climber.estimate = learner.resume(start.model.emissions, climber.smoothed.posteriors)
            if climber.estimate is not None:
                climber.switching = self.task.rule.switching_of(start.model)
                self._expect(climber)

    def _climb(self, climber: _Climber, learner: Learner, pause_at: int, pool: Pool) -> None:
        """Iterate until the objective stops rising. The last iteration is kept for a full step."""
        last = self.task.max_iter - learner.takes_shortcuts
        while len(climber.history) < min(last, pause_at) and not climber.converged:
            self._step(climber, learner.improve, pool)
        climber.finished = climber.converged or len(climber.history) >= last

    def _step(self, climber: _Climber, improve: Callable[..., Estimate], pool: Pool) -> None:
        task, before = self.task, climber.objective
        climber.estimate = improve(climber.smoothed.posteriors, climber.estimate)
        pool.check()
        climber.switching = task.rule.improve(climber.smoothed, climber.switching)
        self._expect(climber)
        climber.history.append(climber.objective)
        climber.gain = climber.objective - before
        one_step = task.n_states == 1 and not task.has_gaps and not task.rule.markov
        climber.converged = one_step or (task.tol > 0 and climber.gain < task.tol * task.n_readings)
        self.report(1)

    def _expect(self, climber: _Climber) -> None:
        rule, estimate = self.task.rule, climber.estimate
        smoothed = self.task.smooth(rule.chain(climber.switching), estimate.log_emissions)
        climber.smoothed = self._weigh(smoothed)
        prior = estimate.log_prior + rule.log_prior(climber.switching)
        climber.objective = float(climber.smoothed.scores.sum() + prior)

    def _weigh(self, smoothed: Smoothed) -> Smoothed:
        if (weights := self.task.row_weights) is None:
            return smoothed
        return Smoothed(smoothed.scores * weights, smoothed.posteriors * weights, smoothed.moves)
