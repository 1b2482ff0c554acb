"""A pass of the network over some days, eight pieces of them at a time."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np

from .. import _core
from .._support.threads import Pool
from .._support.types import Ints
from ..data.days import Days
from .network import Network

_JOINT_DAYS = 96  # in which the gaps' probabilities nearly always forget how they began
_SHORTEST_DAYS = 4 * _JOINT_DAYS


class Pieces:
    """The sequences, cut if they are too few to fill the lanes.

    A piece starts from the state in which the one before it was last seen to end, and is run again
    whenever that changes. So the result has the bits of one pass through each sequence. The first
    pass takes the pieces in turn, and later ones side by side. Long pieces alternate with short
    joints, which absorb a change, so a long piece is seldom run twice.
    """

    def __init__(self, days: Days) -> None:
        self._days, self._covariates = days, single_covariates(days)
        step = max(-(-len(days.codes) // _core.N_LANES), _SHORTEST_DAYS)
        spans, is_long = [], []
        for number, (begin, length) in enumerate(zip(*days.spans(), strict=True)):
            joints = np.arange(0, length, step) if length > 2 * step else np.zeros(1, int)
            cuts = np.union1d(joints, joints[1:] - _JOINT_DAYS)
            lengths = np.diff(cuts, append=length)
            spans.append(np.column_stack([begin + cuts, lengths, begin + cuts + number + 1]))
            is_long.append(np.arange(len(cuts)) % 2 == 0)
        self._spans = np.concatenate(spans).astype(np.int64)  # first row, length and first column
        self._is_long = np.concatenate(is_long)
        self._continues = np.append(~days.firsts[self._spans[:, 0]], False)
        self._starts: dict[int, Any] = {}  # of the pieces that continue another

    def observe(self, network: Network, pool: Pool, **outputs: Any) -> None:
        """Fill the outputs of `LogisticNet.observe`."""
        spans, lanes = self._spans, _core.N_LANES
        waiting = ~self._continues[:-1]
        waiting[list(self._starts)] = True

        def run(chosen: Ints) -> list[tuple[int, Any]]:
            pool.check()
            values = in_lanes(network.first_values(self._covariates[spans[chosen, 0]]), 0)
            for lane, piece in enumerate(chosen):
                values[:, lane] = self._starts.get(piece, values[:, lane])
            network.compiled.observe(
                values, self._days.codes, self._covariates, spans[chosen], **outputs
            )
            return [
                (i, values[:, n].copy()) for n, i in enumerate(chosen + 1) if self._continues[i]
            ]

        for is_long in cycle([False, True]):
            if not waiting.any():
                return
            due = np.flatnonzero(waiting & (self._is_long == is_long))
            due = due[np.argsort(-spans[due, 1], kind="stable")]
            waiting[due] = False
            for ends in pool.map(run, [due[i : i + lanes] for i in range(0, len(due), lanes)]):
                for piece, start in ends:
                    waiting[piece] |= not np.array_equal(start, self._starts.get(piece, ()))
                    self._starts[piece] = start


def final_states(network: Network, days: Days) -> Any:
    """Return [sequence, row]: the lags and averages after each sequence."""
    covariates, (begins, lengths) = single_covariates(days), days.spans()
    spans, states = np.column_stack([begins, lengths, begins]).astype(np.int64), []
    for first in range(0, len(spans), _core.N_LANES):
        chosen = spans[first : first + _core.N_LANES]
        values = in_lanes(network.first_values(covariates[chosen[:, 0]]), 0)
        network.compiled.observe(values, days.codes, covariates, chosen)
        states.append(values.T[: len(chosen)])
    return np.concatenate(states)


def single_covariates(days: Days) -> Any:
    """Return the covariates as the kernels take them."""
    absent = np.empty((len(days.codes), 0))
    return np.ascontiguousarray(absent if days.covariates is None else days.covariates, np.float32)


def in_lanes(state: Any, first: int) -> Any:
    """Return the values of eight sequences, from a state for each or one for all."""
    return np.ascontiguousarray(state[np.arange(first, first + _core.N_LANES) % len(state)].T)
