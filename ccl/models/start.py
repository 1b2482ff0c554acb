"""Where EM starts."""

from __future__ import annotations

import numpy as np

from .. import _core
from .chain import Chain, Smoothed
from .refit import Problem
from .types import Ints

# How far a state's first probabilities lean from the mean towards its day.
_PULL = 0.3
# The more stations, the sooner forests fix each day in its state, so the better the start must
# be. A step without links costs M where one with links costs M**2, so these steps stay cheap.
_STATIONS_PER_STEP = 50
_MOST_STEPS = 15


def random_start(
    problem: Problem, n_states: int, rng: np.random.Generator, trellis: _core.Trellis | None
) -> Smoothed:
    """Return state posteriors from which to take the first M-step.

    Each state begins as independent stations that lean towards one random day. Cheap steps
    of EM without links then turn those days into weather types, so that the first forests are
    not learned from noise.
    """
    days, record = problem.days, problem.record
    n_days, size = days.codes.shape
    even = np.full(n_states, 1 / n_states)
    chain = Chain(even, np.tile(even, (n_states, 1)), days.firsts)
    if n_states == 1:
        return chain.smooth(np.zeros((1, n_days)))

    fitter = _core.TableFitter(record, False, 1.0, 0.0)
    roots = np.full((n_states, size), -1, dtype=np.int32)
    weights = np.ones((1, n_days)) if problem.row_weights is None else problem.row_weights[None]

    # Noise parts states whose days happen to be alike, as all-dry days are.
    lean = rng.uniform(0.0, 0.2, (n_states, size, days.n_categories))
    lean += days.codes[_seed_days(problem, n_states, rng), :, None] == np.arange(days.n_categories)
    table = fitter.fit(roots[:1], weights)[0] + _PULL * lean[:, :, None, None]
    table /= table.sum(axis=-1, keepdims=True)
    log_emissions = np.empty((n_states, n_days))
    fitter.emitter.log_emissions(roots, table, np.log(table), log_emissions)
    n_steps = min(1 + size // _STATIONS_PER_STEP, _MOST_STEPS) if problem.links.learned else 1
    for _ in range(n_steps):
        posteriors = chain.smooth(log_emissions, trellis).posteriors
        log_emissions = fitter.fit(roots, posteriors * weights)[2]
    return chain.smooth(log_emissions, trellis)


def _seed_days(problem: Problem, n_states: int, rng: np.random.Generator) -> Ints:
    """Draw a day for each state, favouring those with many readings."""
    codes = problem.days.codes
    chances = np.ones(len(codes)) if problem.row_weights is None else problem.row_weights
    if problem.record.n_gaps:
        chances = chances * np.count_nonzero(codes >= 0, axis=1)
    too_few = np.count_nonzero(chances) < n_states
    return rng.choice(len(codes), n_states, replace=bool(too_few), p=chances / chances.sum())
