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
    whenever that changes. So the result has the bits of one pass through each sequence. Long pieces
    alternate with short joints, which absorb a change, so a long piece is seldom run twice.
    """

    def __init__(self, days: Days, n_threads: int = 1) -> None:
        self._days, self._covariates = days, single_covariates(days)
        step = max(-(-len(days.codes) // (_core.N_LANES * n_threads)), _SHORTEST_DAYS)
        begins, lengths = days.spans()
        resumes = np.zeros(0, np.int64)  # the first rows of long pieces that follow a joint
        for number in np.flatnonzero(lengths > 2 * step):
            resumes = np.append(resumes, begins[number] + np.arange(step, lengths[number], step))
        rows = np.sort(np.concatenate([begins, resumes, resumes - _JOINT_DAYS]))
        columns = rows + begins.searchsorted(rows, "right")
        spans = np.column_stack([rows, np.diff(rows, append=len(days.codes)), columns])
        self._spans = spans.astype(np.int64)
        self._is_long = ~np.isin(rows, resumes - _JOINT_DAYS)
        self._continues = np.append(~days.firsts[self._spans[:, 0]], False)
        self._starts: dict[int, Any] = {}  # of the pieces that continue another

    def observe(self, network: Network, pool: Pool, **outputs: Any) -> None:
        """Fill the outputs of `LogisticNet.observe`."""
        spans, lanes = self._spans, _core.N_LANES
        waiting = np.ones(len(spans), bool)
        self._starts = self._starts or self._first_starts(network)

        def run(chosen: Ints) -> list[tuple[int, Any]]:
            pool.check()
            values = in_lanes(network.first_values(self._covariates[spans[chosen, 0]]), 0)
            for lane in np.flatnonzero(self._continues[chosen]):
                values[:, lane] = self._starts[chosen[lane]]
            network.compiled.observe(
                values, self._days.codes, self._covariates, spans[chosen], **outputs
            )
            continued = np.flatnonzero(self._continues[chosen + 1])
            return [(chosen[lane] + 1, values[:, lane].copy()) for lane in continued]

        for is_long in cycle([False, True]):
            if not waiting.any():
                return
            due = np.flatnonzero(waiting & (self._is_long == is_long))
            due = due[np.argsort(-spans[due, 1], kind="stable")]
            waiting[due] = False
            for ends in pool.map(run, [due[i : i + lanes] for i in range(0, len(due), lanes)]):
                for piece, start in ends:
                    waiting[piece] |= not np.array_equal(start, self._starts[piece])
                    self._starts[piece] = start

    def _first_starts(self, network: Network) -> dict[int, Any]:
        """Return starts whose moving averages are right. The joints will correct their lags."""
        starts, codes, covariates = {}, self._days.codes, self._covariates
        for piece in np.flatnonzero(self._continues[1:]).tolist():
            span = self._spans[piece : piece + 1]
            if not self._continues[piece]:
                values = in_lanes(network.first_values(covariates[span[:, 0]]), 0)
            if network.memory:
                network.compiled.observe(values, codes, covariates, span, means_only=True)
            starts[piece + 1] = values[:, 0].copy()
        return starts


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
