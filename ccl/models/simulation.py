"""New days: simulated, or forecast."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._limits import check_memory
from .checks import whole_number
from .parameters import Parameters, quiet_log
from .types import Codes, Floats, Ints

_CHUNK_READINGS = 65_536  # whose random numbers stay in the cache
_N_PATHS = 10_000  # behind a simulated forecast


class Origin(NamedTuple):
    """Where new days start from. The first axis has one entry, or one per sequence.

    Attributes
    ----------
    states : ndarray, shape (n, K)
        The distribution of the first new day's state.
    yesterday : ndarray of int8, shape (M,)
        The day before it; -1 where unknown.
    tilt : ndarray, shape (n, days, K), or None
    """

    states: Floats
    yesterday: Codes
    tilt: Floats | None


def origin_after(
    model: Parameters, filtered: Floats | None, yesterday: Codes | None, tilt: Floats | None
) -> Origin:
    """Return the origin after a day whose state has the distribution `filtered`, or after none."""
    rows = model.start[None] if filtered is None else model.transitions
    rows = rows[None]
    if tilt is not None:
        logs = quiet_log(rows) + tilt[:, :1]
        rows = np.exp(logs - np.logaddexp.reduce(logs, axis=2, keepdims=True))
    states = rows[:, 0] if filtered is None else (filtered[:, :, None] * rows).sum(axis=1)
    if yesterday is None:
        yesterday = np.full(model.parent.shape[1], -1, dtype=np.int8)
    return Origin(np.ascontiguousarray(states), np.ascontiguousarray(yesterday), tilt)


def check_request(n_days: Any, n_sequences: Any, bytes_per_day: float) -> tuple[int, int]:
    """Check how much is asked for."""
    n_days, n_sequences = whole_number("n_days", n_days), whole_number("n_sequences", n_sequences)
    purpose = f"making {n_sequences:,} sequence(s) of {n_days:,} days"
    check_memory(n_days * n_sequences * bytes_per_day, purpose, "ask for fewer at a time")
    return n_days, n_sequences


def random_words(rng: np.random.Generator, n_days: int, size: int) -> Any:
    """Return 32 random bits for each reading."""
    raw = rng.bit_generator.random_raw((n_days * size + 1) // 2)
    return raw.view(np.uint32)[: n_days * size].reshape(n_days, size)


def simulate(
    model: Parameters,
    origin: Origin,
    n_days: int,
    n_sequences: int,
    rng: np.random.Generator,
    given: Codes | None = None,
) -> tuple[Codes, Ints]:
    """Return readings (sequences, days, stations) and states (sequences, days)."""
    size, total = model.parent.shape[1], n_days * n_sequences
    uniforms = rng.random((n_sequences, n_days))
    states = _core.draw_states(origin.states, model.transitions, origin.tilt, uniforms)
    n_context = size if model.lagged else 0 if given is None else given.shape[1]
    sampler = _core.Sampler(model.parent, model.table, size + n_context)
    firsts = np.zeros(total, dtype=np.uint8)
    firsts[::n_days] = 1
    out = np.empty((total, size), dtype=np.int8)
    step = max(_CHUNK_READINGS // size, 1)
    for begin in range(0, total, step):
        rows = slice(begin, begin + step)
        noise = random_words(rng, len(out[rows]), size)
        context, lag = (
            (origin.yesterday[None], firsts[rows]) if given is None else (given[rows], None)
        )
        sampler.draw(states.ravel()[rows], noise, context, lag, out[rows])
    return out.reshape(n_sequences, n_days, size), states


def forecast(model: Parameters, origin: Origin, n_days: int, rng: np.random.Generator) -> Floats:
    """Return P(value) with shape (days, stations, B), from an origin for one sequence."""
    tilt = None if origin.tilt is None else origin.tilt[0]
    table = model.table
    if model.persistent:  # On the first day each station's own yesterday picks an ordinary table.
        table = np.ascontiguousarray(table[:, np.arange(table.shape[1]), origin.yesterday, None])
    exact = _core.forecast(
        model.parent, table, origin.states[0], model.transitions, tilt, origin.yesterday, n_days
    )
    if model.persistent and n_days > 1:
        exact[1:] = simulated_frequencies(
            lambda count: simulate(model, origin, n_days, count, rng)[0], exact.shape, _N_PATHS
        )[1:]
    return exact


def simulated_frequencies(
    paths: Callable[[int], Codes], shape: tuple[int, ...], n_paths: int
) -> Floats:
    """Return how often each value occurs in `paths(count)`, drawn a batch at a time."""
    counts = np.zeros(shape)
    batch = max(20_000_000 // (shape[0] * shape[1]), 1)
    for done in range(0, n_paths, batch):
        drawn = paths(min(batch, n_paths - done))
        for value in range(shape[2]):
            counts[:, :, value] += np.count_nonzero(drawn == value, axis=0)
    return counts / n_paths
