"""One long sequence, drawn in overlapping pieces that fill the kernel's lanes and the threads.

A piece begins some days before the one before it ends, and repeats those days' random numbers.
Without moving averages the network soon forgets how it began, so the two then agree (coupling).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._support.threads import Pool, split_stream
from .._support.types import Codes, Ints
from ..markov.simulation import CHUNK_READINGS, Origin, random_words
from .emissions import Modulation, initial_state
from .network import Network
from .predictors import in_lanes

SHORTEST_RUN = 2048  # days, for one set of lanes
_OVERLAP = 24
_LANES = _core.N_LANES


def draw_long_run(
    network: Network,
    states: Ints,
    origin: Origin,
    modulation: Modulation,
    rng: np.random.Generator,
    pool: Pool,
) -> Codes:
    """Return (1, days, stations) from a network without memory."""
    n_days, size, n_sets = states.shape[1], len(network.mean), states.shape[1] // SHORTEST_RUN
    length = -(-(n_days - _OVERLAP) // (_LANES * n_sets))
    days = length * np.arange(_LANES * n_sets)[:, None] + np.arange(length + _OVERLAP)
    days = np.minimum(days, n_days - 1).reshape(n_sets, _LANES, -1)
    features: Any = np.empty((1, n_days, 0)) if origin.covariates is None else origin.covariates
    start = initial_state(network, origin.past, origin.covariates_on(0, 1))
    joints, streams = rng.integers(2**63, size=n_sets + 1), split_stream(rng, n_sets)
    out = np.empty((_OVERLAP + n_sets * _LANES * length, size), np.int8)

    def draw_set(n: int) -> None:
        pool.check()
        values, drawn = in_lanes(start, 0), np.empty((*days[n].shape, size), np.int8)
        path, given = states[0, days[n]], features[0, days[n]].astype(np.float32)
        rows = modulation.rows[0, days[n]]

        def draw(part: slice, noise: Any) -> None:
            spare = np.append(noise, np.zeros(_LANES, np.uint32))
            changes = modulation.table, rows[:, part]
            network.compiled.draw(
                values, path[:, part], given[:, part], spare, drawn[:, part], *changes
            )

        shared = random_words(streams[n], _OVERLAP * size, _LANES + 1)
        for lane, joint in (0, joints[n]), (_LANES, joints[n + 1]):
            shared[:, lane] = random_words(np.random.default_rng(joint), 1, _OVERLAP * size)
        draw(slice(_OVERLAP), shared[:, :-1])
        for day in range(_OVERLAP, length, step := max(CHUNK_READINGS // (size * _LANES), 4)):
            stop = min(day + step, length)
            draw(slice(day, stop), random_words(streams[n], (stop - day) * size, _LANES))
        draw(slice(length, None), shared[:, 1:])
        out[_OVERLAP:].reshape(n_sets, _LANES, length, size)[n] = drawn[:, _OVERLAP:]
        if n == 0:
            out[:_OVERLAP] = drawn[0, :_OVERLAP]

    pool.map(draw_set, range(n_sets))
    return out[None, :n_days]
