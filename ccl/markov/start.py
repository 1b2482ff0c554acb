"""Where EM starts."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._support.types import Ints
from ..data.sizes import existing
from .forward_backward import Chain, Smoothed, quiet_log
from .task import Task

# A state's initial probabilities are proportional to the overall frequencies + this * its seed day.
_SEED_DAY_WEIGHT = 0.3
_SAMPLE = 120  # the fewest readings a day in the sample of stations
_LAST_STEPS = 2


def random_start(
    task: Task, panel: _core.Panel, n_steps: int, rng: np.random.Generator
) -> Smoothed:
    """Return state posteriors from which to take the first M-step.

    Each state begins as independent stations whose probabilities are moved part of the way to the
    readings of one random day. `n_steps` cheap steps of EM without links then turn those days
    into clusters, so that the first emissions are not learned from noise. On a large
    network, all but the last steps look at an even sample of the stations.
    """
    days, n_states = task.days, task.n_states
    n_days = len(days.codes)
    uniform = np.full(n_states, 1 / n_states)
    chain = Chain(uniform, np.tile(uniform, (n_states, 1)), days.firsts)
    if n_states == 1:
        return chain.smooth(np.zeros((1, n_days)))
    codes, whole = days.codes, _core.Emitter(panel, False)
    sizes = days.size_array
    emitter, stride = whole, int(task.n_readings / n_days / _SAMPLE)
    if stride > 1 and n_steps > _LAST_STEPS and task.row_weights is None:
        codes = task.built("sample", lambda: np.ascontiguousarray(days.codes[:, ::stride]))
        sample = task.built("panel", lambda: _core.Panel(codes, days.n_categories))
        emitter = _core.Emitter(sample, False)
        sizes = None if sizes is None else sizes[: panel.n_stations : stride].copy()
    fitter = _core.TableFitter(emitter, 1.0, 0.0, sizes)
    roots = np.full((n_states, codes.shape[1]), -1, dtype=np.int32)
    weights = np.ones((1, n_days)) if task.row_weights is None else task.row_weights[None]

    # Jitter breaks the symmetry between states with equal seed days, such as all-dry ones.
    perturbation = rng.uniform(0.0, 0.2, (*roots.shape, days.n_categories))
    perturbation += codes[_seed_days(task, rng), :, None] == np.arange(days.n_categories)
    if sizes is not None:
        perturbation *= existing(sizes[: codes.shape[1]], days.n_categories)
    table = fitter.fit(roots[:1], weights)[0] + _SEED_DAY_WEIGHT * perturbation[:, :, None, None]
    table /= table.sum(axis=-1, keepdims=True)
    log_emissions = np.empty((n_states, n_days))
    emitter.log_emissions(roots, table, quiet_log(table), log_emissions)
    for n_left in range(n_steps, 0, -1):
        if n_left == _LAST_STEPS and emitter is not whole:
            fitter = _core.TableFitter(whole, 1.0, 0.0, days.size_array)
            roots = np.full((n_states, panel.n_stations), -1, dtype=np.int32)
        posteriors = task.smooth(chain, log_emissions).posteriors
        if task.row_weights is not None:
            posteriors *= weights
        log_emissions = fitter.fit(roots, posteriors)[2]
    return task.smooth(chain, log_emissions)


def _seed_days(task: Task, rng: np.random.Generator) -> Ints:
    """Draw a day for each state, favouring those with many readings."""
    codes, n_states = task.days.codes, task.n_states
    chances = np.ones(len(codes)) if task.row_weights is None else task.row_weights
    if task.has_gaps:
        counts = task.built("readings", lambda: (codes >= 0).view(np.uint8).sum(1, np.uint16))
        chances = chances * counts
    too_few = np.count_nonzero(chances) < n_states
    return rng.choice(len(codes), n_states, replace=bool(too_few), p=chances / chances.sum())
