"""Expectation-maximisation with restarts, for every model."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.progress import Advance, progress
from .._support.threads import Pool
from .._support.types import Floats
from ..data.days import Days
from .emissions import Emissions, Estimate, Learner, Parameters
from .forward_backward import Smoothed
from .transitions import Switching, SwitchingRule

# From this many readings, one start's work is worth sharing among threads.
_LARGE = 200_000


@dataclass(frozen=True)
class Task:
    """What a fit is given. Its threads share it, and none changes it.

    Attributes
    ----------
    days : Days
    rule : SwitchingRule
    n_states, max_iter, tol, n_threads, verbose
        As the models take them.
    row_weights : ndarray or None
        For independent rows.
    """

    days: Days
    rule: SwitchingRule
    n_states: int
    max_iter: int
    tol: float
    n_threads: int = 1
    verbose: bool = False
    row_weights: Floats | None = None

    @property
    def is_slow(self) -> bool:
        """Whether a kernel that visits all pairs could keep Ctrl-C waiting."""
        n_days, size = self.days.codes.shape
        return bool(n_days * (size * self.days.n_categories) ** 2 * self.n_states > 1e10)

    @cached_property
    def has_gaps(self) -> bool:
        """Whether any reading is missing."""
        return bool(self.days.codes.min() < 0)

    @cached_property
    def n_readings(self) -> float:
        """The weight of the observed readings."""
        codes = self.days.codes
        if self.row_weights is not None:
            return float(((codes >= 0).sum(axis=1) * self.row_weights).sum())
        return float(np.count_nonzero(codes >= 0) if self.has_gaps else codes.size)


class WarmStart(NamedTuple):
    """An earlier model's posteriors and, if EM can carry on from them, its parameters."""

    smoothed: Smoothed
    model: Parameters[Any] | None


class Run(NamedTuple):
    """The end of one start."""

    emissions: Emissions
    switching: Switching
    history: list[float]
    converged: bool


Start = np.random.SeedSequence | WarmStart
# Makes the learner of one start, given the threads that it may use.
LearnerMaker = Callable[[Pool], Learner]


def fit(task: Task, make_learner: LearnerMaker, starts: list[Start]) -> tuple[Run, Floats]:
    """Run EM from each start. Return the best run, and every run's final objective."""
    across = min(task.n_threads, len(starts))
    within = task.n_threads // across if task.days.codes.size >= _LARGE else 1
    scores = np.full(len(starts), -np.inf)
    leader: dict[int, _Climber] = {}
    lock = threading.Lock()

    def attempt(number: int) -> None:
        with Pool(within, stop=pool.stop) as helpers:
            climber = _Climber(task, make_learner(helpers), starts[number])
            climber.climb(pool, report)
        with lock:  # Only the best so far is kept; ties go to the lowest number.
            scores[number] = climber.history[-1]
            leader[number] = climber
            for beaten in sorted(leader, key=lambda i: (-scores[i], i))[1:]:
                del leader[beaten]

    bar = progress(task.verbose, "fitting", len(starts) * task.max_iter, "iteration")
    with bar as report, Pool(across, task.is_slow) as pool:
        pool.map(attempt, range(len(starts)))
    return leader.popitem()[1].result(), scores


class _Climber:
    """One start."""

    def __init__(self, task: Task, learner: Learner, start: Start) -> None:
        self._task, self._learner = task, learner
        self._trellis = _core.Trellis(task.n_states, task.days.firsts.view(np.uint8))
        self._estimate: Estimate | None = None
        self._switching: Switching | None = None
        self._objective = -np.inf
        self.history: list[float] = []
        self.converged = False
        if not isinstance(start, WarmStart):
            self._smoothed = self._weigh(learner.begin(np.random.default_rng(start)))
            return
        self._smoothed = self._weigh(start.smoothed)
        if start.model is not None:
            self._estimate = learner.resume(start.model.emissions, self._smoothed.posteriors)
            if self._estimate is not None:
                self._switching = task.rule.switching_of(start.model)
                self._expect(self._estimate, self._switching)

    def climb(self, pool: Pool, report: Advance) -> None:
        """Iterate until the objective stops rising."""
        task = self._task
        one_step = task.n_states == 1 and not task.has_gaps and not task.rule.markov
        while len(self.history) < task.max_iter and not self.converged:
            self._estimate = self._learner.improve(self._smoothed.posteriors, self._estimate)
            pool.check()
            self._switching = task.rule.improve(self._smoothed, self._switching)
            before = self._objective
            self._expect(self._estimate, self._switching)
            self.history.append(self._objective)
            small_gain = self._objective - before < task.tol * task.n_readings
            self.converged = one_step or (task.tol > 0 and small_gain)
            report(task.max_iter - len(self.history) + 1 if self.converged else 1)

    def result(self) -> Run:
        """Return where the start ended."""
        assert self._estimate is not None
        assert self._switching is not None
        emissions = self._learner.finish(self._estimate)
        return Run(emissions, self._switching, self.history, self.converged)

    def _expect(self, estimate: Estimate, switching: Switching) -> None:
        rule = self._task.rule
        smoothed = rule.chain(switching).smooth(estimate.log_emissions, self._trellis)
        self._smoothed = self._weigh(smoothed)
        prior = estimate.log_prior + rule.log_prior(switching)
        self._objective = float(self._smoothed.scores.sum() + prior)

    def _weigh(self, smoothed: Smoothed) -> Smoothed:
        if (weights := self._task.row_weights) is None:
            return smoothed
        return Smoothed(smoothed.scores * weights, smoothed.posteriors * weights, smoothed.moves)
