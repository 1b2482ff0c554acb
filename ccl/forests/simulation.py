"""New days from forests: drawn, or forecast."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from ..markov.forward_backward import quiet_log
from ..markov.parameters import Parameters
from ..markov.simulation import CHUNK_READINGS, Origin, random_words
from .stack import Stack


def draw(
    stack: Stack,
    states: Ints,
    past: Days | None,
    rng: np.random.Generator,
    given: Codes | None = None,
) -> Codes:
    """Return (sequences, days, stations). Each day's context is a row of `given`, or yesterday."""
    size, total = stack.parent.shape[1], states.size
    n_context = size if stack.lagged else 0 if given is None else given.shape[1]
    sampler = _core.Sampler(stack.parent, stack.table, size + n_context)
    firsts = np.zeros(total, dtype=np.uint8)
    firsts[:: states.shape[1]] = 1
    out, yesterday = np.empty((total, size), dtype=np.int8), _last_day(past, size)
    step = max(CHUNK_READINGS // size, 1)
    for begin in range(0, total, step):
        rows = slice(begin, begin + step)
        noise = random_words(rng, len(out[rows]), size)
        context, lag = (yesterday[None], firsts[rows]) if given is None else (given[rows], None)
        sampler.draw(states.ravel()[rows], noise, context, lag, out[rows])
    return out.reshape(*states.shape, size)


class ForestWalk:
    """Sequences that advance a day at a time, as `markov.emissions.Walk` describes."""

    def __init__(self, stack: Stack, past: Days | None, n_sequences: int) -> None:
        self._stack = stack
        self._yesterday = np.tile(_last_day(past, stack.parent.shape[1]), (n_sequences, 1))

    def draw(self, states: Ints, covariates: Floats | None, rng: np.random.Generator) -> Codes:
        """Draw the next day in these states."""
        return draw(self._stack, states[:, None], None, rng, self._yesterday)[:, 0]

    def advance(self, codes: Codes, covariates: Floats | None) -> Floats:
        """Move past a day, and return its log probability in each state."""
        panel = _core.Panel(codes, self._stack.table.shape[-1], self._yesterday, None)
        self._yesterday = codes
        return self._stack.emit(_core.Emitter(panel, self._stack.persistent))


def forecast(stack: Stack, model: Parameters, origin: Origin, n_days: int) -> Floats:
    """Return P(value) as (days, stations, B); for persistent forests only the first day holds."""
    offsets = model.logit_offsets(None if origin.covariates is None else origin.covariates[0])
    table, yesterday = stack.table, _last_day(origin.past, stack.parent.shape[1])
    if stack.persistent:  # On the first day each station's own yesterday picks an ordinary table.
        table = np.ascontiguousarray(table[:, np.arange(table.shape[1]), yesterday, None])
    return _core.forecast(
        stack.parent, table, origin.states[0], model.transitions, offsets, yesterday, n_days
    )


def draw_average(
    models: Sequence[Parameters],
    origins: Sequence[Origin],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Codes:
    """Draw (sequences, days, stations); each day comes from a random one of the models."""
    stacks = [model.emissions.stack for model in models]
    n_days, size, table = shape[1], stacks[0].parent.shape[1], _joined_tables(stacks)
    sampler = _core.Sampler(np.concatenate([stack.parent for stack in stacks]), table, 2 * size)
    log_table = quiet_log(table)
    sizes = np.array([len(model.start) for model in models], dtype=np.int64)
    transitions = np.concatenate([model.transitions.ravel() for model in models])
    log_starts = quiet_log(np.hstack([origin.states for origin in origins]))
    found = (m.logit_offsets(o.covariates) for m, o in zip(models, origins, strict=True))
    offsets = [each for each in found if each is not None]
    out = np.empty((*shape, size), dtype=np.int8)
    for number, sequence in enumerate(out):
        own = number % len(log_starts)
        _core.draw_ensemble(
            sampler,
            log_table,
            sizes,
            transitions,
            log_starts[own],
            np.hstack([each[own] for each in offsets]) if offsets else None,
            _last_day(origins[0].past, size),
            rng.random((n_days, 2)),
            random_words(rng, n_days, size),
            sequence,
        )
    return out


def _last_day(past: Days | None, size: int) -> Codes:
    """Return the day before the new ones. Simulations all continue the same readings."""
    return np.full(size, -1, dtype=np.int8) if past is None else past.codes[-1]


def _joined_tables(stacks: list[Stack]) -> Floats:
    """Stack all the models' states, repeating ordinary tables for each own yesterday."""
    shape = max(stack.table.shape[1:] for stack in stacks)
    tables = [np.broadcast_to(stack.table, (len(stack.table), *shape)) for stack in stacks]
    return np.ascontiguousarray(np.concatenate(tables))
