"""Forests behind the interface of `markov.emissions`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from ..markov.emissions import Emissions
from ..markov.filling import Effort
from ..markov.parameters import Parameters
from ..markov.simulation import Origin
from . import batches, simulation
from .filling.filler import ForestFiller
from .forest import Forest
from .links import Links
from .stack import Stack


class ForestEmissions(Emissions):
    """A forest for each state. They are checked against each other and against `links`."""

    def __init__(self, forests: Sequence[Forest], links: Links) -> None:
        for k, forest in enumerate(forests):
            if not isinstance(forest, Forest):
                raise ValueError(f"forests[{k}] is a {type(forest).__name__}, not a ccl.Forest")
            if forest.marginal.shape != forests[0].marginal.shape:
                raise ValueError(
                    f"forests[{k}] has (variables, categories) {forest.marginal.shape}, "
                    f"but forests[0] has {forests[0].marginal.shape}"
                )
            if forest.sizes != forests[0].sizes:
                raise ValueError(
                    f"forests[{k}] has sizes {forest.sizes}, but forests[0] has {forests[0].sizes}"
                )
            links.check(forest, f"forests[{k}]")
        self.forests, self.links = list(forests), links

    @cached_property
    def stack(self) -> Stack:
        """The forests as the kernels read them."""
        return Stack.of(self.forests, self.links)

    @property
    def marginals(self) -> Floats:
        """P(value | state)."""
        return np.stack([forest.marginal for forest in self.forests])

    @property
    def n_parameters(self) -> int:
        """The number of free probabilities."""
        return sum(forest.n_parameters for forest in self.forests)

    def log_emissions(self, days: Days) -> Floats:
        """Return log P(the day's readings | yesterday, state), with the gaps summed out."""
        stack = self.stack
        if self.links.learned and batches.is_faster(days, stack.persistent):
            out = np.empty((len(self.forests), len(days.codes)))
            emitter = _core.BatchEmitter(batches.lay_out(days, stack.lagged), stack.persistent)
            emitter.log_emissions(stack.parent, stack.table, out)
            return out
        return stack.emit(_core.Emitter(days.panel(stack.lagged), stack.persistent))

    def walk(self, past: Days | None, n_sequences: int) -> simulation.ForestWalk:
        """Begin sequences after `past`."""
        return simulation.ForestWalk(self.stack, past, n_sequences)

    def select(self, states: Ints) -> ForestEmissions:
        """Return these states, in this order."""
        return ForestEmissions([self.forests[k] for k in states], self.links)

    def fields(self) -> dict[str, Any]:
        """Return the forests' arrays, under the model file's keys."""
        keys = ["parent", "table", "marginal", "information"]  # also Forest's public arguments
        keys += ["sizes"] if self.forests[0].sizes else []
        return {"forests": [{key: getattr(forest, key) for key in keys} for forest in self.forests]}

    def draw(self, states: Ints, origin: Origin, rng: np.random.Generator) -> Codes:
        """Draw whole sequences in the core."""
        return simulation.draw(self.stack, states, origin.past, rng)

    def forecast(
        self, model: Parameters, origin: Origin, n_days: int, rng: np.random.Generator
    ) -> Floats:
        """Forecast exactly; persistent forests simulate the days after the first."""
        probabilities = simulation.forecast(self.stack, model, origin, n_days)
        if self.stack.persistent and n_days > 1:
            probabilities[1:] = super().forecast(model, origin, n_days, rng)[1:]
        return probabilities

    def draw_average(
        self,
        models: Sequence[Parameters],
        origins: Sequence[Origin],
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> Codes:
        """Draw in the core, if all the models emit forests."""
        if any(type(model.emissions) is not type(self) for model in models):
            return super().draw_average(models, origins, shape, rng)
        return simulation.draw_average(models, origins, shape, rng)

    def filler(self, model: Parameters, days: Days, effort: Effort) -> ForestFiller:
        """Prepare to fill the gaps of `days`."""
        return ForestFiller(model, days, effort)
