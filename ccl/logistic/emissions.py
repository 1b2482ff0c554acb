"""The logistic network behind the interface of `markov.emissions`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.checks import finite_array, first_place
from .._support.threads import Pool
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from ..markov.emissions import Emissions
from ..markov.filling import Effort
from ..markov.parameters import Parameters
from ..markov.simulation import CHUNK_READINGS, Origin, random_words
from .filling import LogisticFiller
from .network import Network
from .pieces import final_states, in_lanes
from .predictors import Predictors

_LANES = _core.N_LANES


class Modulation(NamedTuple):
    """Changes to the log odds of simulated days.

    Attributes
    ----------
    table : ndarray of float32, shape (rows, M)
    rows : ndarray of int32, shape (sequences, days, 2)
        Each day's offsets to the log odds, and its gains on the same day's neighbours.
    """

    table: Any
    rows: Any


@dataclass(frozen=True, eq=False)
class LogisticEmissions(Emissions):
    """A network, and `wet` (K, M): the share of each state's training days that were wet."""

    network: Network
    wet: Floats

    @classmethod
    def checked(cls, fields: dict[str, Any]) -> LogisticEmissions:
        """Return the emissions that a model file describes."""
        network = Network.checked(fields["network"])
        wet = finite_array("wet", fields["wet"], network.intercepts.shape)
        if (outside := np.abs(wet - 0.5) > 0.5).any():
            raise ValueError(f"wet{list(first_place(outside))} is not a probability")
        return cls(network, wet)

    @property
    def marginals(self) -> Floats:
        """P(value | state)."""
        return np.stack([1 - self.wet, self.wet], axis=2)

    @property
    def n_parameters(self) -> int:
        """The number of weights and intercepts."""
        return int(self.network.in_use.sum() + self.network.intercepts.size)

    def log_emissions(self, days: Days) -> Floats:
        """Return log P(the day's readings | earlier days, state)."""
        return Predictors(days, self.network.memory).log_emissions(self.network, Pool(1))

    def walk(self, past: Days | None, n_sequences: int) -> LogisticWalk:
        """Begin sequences after `past`."""
        return LogisticWalk(self.network, past, n_sequences)

    def select(self, states: Ints) -> LogisticEmissions:
        """Return these states, in this order."""
        network = replace(self.network, intercepts=self.network.intercepts[states])
        return LogisticEmissions(network, self.wet[states])

    def fields(self) -> dict[str, Any]:
        """Return the arrays."""
        return {"network": self.network.fields(), "wet": self.wet}

    def draw(
        self,
        states: Ints,
        origin: Origin,
        rng: np.random.Generator,
        modulation: Modulation | None = None,
    ) -> Codes:
        """Draw whole sequences in the core."""
        initial = initial_state(self.network, origin.past, origin.covariates_on(0, len(states)))
        return _draw(self.network, initial, states, origin.covariates, rng, modulation)

    def filler(self, model: Parameters, days: Days, effort: Effort) -> LogisticFiller:
        """Prepare to fill the gaps of `days`."""
        return LogisticFiller(model, days, effort)


class LogisticWalk:
    """Sequences that advance a day at a time, as `markov.emissions.Walk` describes."""

    def __init__(self, network: Network, past: Days | None, n_sequences: int) -> None:
        self._network, self._past, self._count = network, past, n_sequences
        self._values: list[Any] = []

    def _begun(self, covariates: Floats | None) -> list[Any]:
        if not self._values:
            initial = initial_state(self._network, self._past, covariates)
            self._values = [in_lanes(initial, first) for first in range(0, self._count, _LANES)]
        return self._values

    def draw(self, states: Ints, covariates: Floats | None, rng: np.random.Generator) -> Codes:
        """Draw the next day in these states."""
        initial = np.hstack(self._begun(covariates)).T
        ahead = None if covariates is None else covariates[:, None]
        return _draw(self._network, initial, states[:, None], ahead, rng)[:, 0]

    def advance(self, codes: Codes, covariates: Floats | None) -> Floats:
        """Move past a day, and return its log probability in each state."""
        network, count = self._network, len(codes)
        features: Any = np.empty((count, 0)) if covariates is None else covariates
        linear, features = np.empty(codes.shape, np.float32), features.astype(np.float32)
        spans = np.column_stack([np.arange(count), np.ones((count, 2))]).astype(np.int64)
        for number, values in enumerate(self._begun(covariates)):
            lanes = spans[number * _LANES : (number + 1) * _LANES]
            network.compiled.observe(values, codes, features, lanes, linear)
        sign = (1 - 2 * codes).astype(np.float32)
        linear, intercepts = linear.clip(-30, 30), network.intercepts.astype(np.float32)
        against = (sign * (linear + row) for row in intercepts)  # log odds against each reading
        return np.array([-np.log1p(np.exp(logs)).sum(axis=1, dtype=float) for logs in against])


def initial_state(network: Network, past: Days | None, covariates: Floats | None) -> Any:
    """Return each sequence's initial lags and averages, given its first new day's covariates."""
    return network.first_values(covariates) if past is None else final_states(network, past)


def _draw(
    network: Network,
    start: Any,
    states: Ints,
    covariates: Floats | None,
    rng: np.random.Generator,
    modulation: Modulation | None = None,
) -> Codes:
    (count, n_days), size = states.shape, len(network.mean)
    features: Any = np.empty((1, n_days, 0)) if covariates is None else covariates
    features = np.broadcast_to(features.astype(np.float32), (count, *features.shape[1:]))
    out, step = np.empty((count, n_days, size), np.int8), max(CHUNK_READINGS // (size * _LANES), 4)
    for first in range(0, count, _LANES):
        values = in_lanes(start, first)
        for day in range(0, n_days, step):
            part = np.s_[first : first + _LANES, day : day + step]
            noise = random_words(rng, 1, out[part].size + _LANES)[0]
            changes = (modulation.table, modulation.rows[part]) if modulation else ()
            network.compiled.draw(values, states[part], features[part], noise, out[part], *changes)
    return out
