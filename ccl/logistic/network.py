"""The network's structure and weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._support.checks import finite_array, first_place
from .._support.threads import Pool
from .._support.types import Floats, Parents
from ..data.days import Days
from ..data.planes import Planes
from ..data.screening import screen

N_MEANS = 4
_LARGEST_MEAN = 3  # an anomaly of 1, as the kernels scale it


@dataclass(frozen=True, eq=False)
class Network:
    """The log odds of a wet day at each station, in each state.

    They are the state's intercept plus the weights times the predictors. A neighbour's predictor is
    its anomaly: its reading, or for a gap its probability, less its `mean`.

    Attributes
    ----------
    order : ndarray, shape (M,)
        The stations, in the order in which a day is drawn.
    today, yesterday : ndarray, shape (M, neighbours)
        Strongest first, and -1 for none. Those today are earlier in `order`; the first yesterday
        is the station itself.
    memory : bool
        Whether the moving averages are predictors.
    mean : ndarray, shape (M,)
        Wet frequencies.
    weights : ndarray, shape (M, predictors)
        On `today` and `yesterday`; with `memory`, on the station's slow mean, the network's, the
        station's fast mean and the network's; and then on the covariates.
    intercepts : ndarray, shape (K, M)
    opening : ndarray, shape (2 * (M + 1), 1 + covariates), optional
        The moving averages with which a sequence begins, as a regression on its first day's
        covariates: each station's fast one and the network's, then the slow ones. Otherwise 0.
    """

    order: Parents
    today: Parents
    yesterday: Parents
    memory: bool
    mean: Floats
    weights: Floats
    intercepts: Floats
    opening: Floats | None = None

    @classmethod
    def screened(
        cls, days: Days, counts: tuple[int, int], memory: bool, pool: Pool, verbose: bool
    ) -> Network:
        """Return a network of one state and no weight, with neighbours today and yesterday."""
        codes, size = days.codes, days.codes.shape[1]
        n_read, n_wet = np.count_nonzero(codes >= 0, axis=0), np.count_nonzero(codes > 0, axis=0)
        mean = (n_wet + 10 * (n_wet.sum() + 0.5) / (n_read.sum() + 1)) / (n_read + 10)
        # Long records come first, so that they can serve as neighbours. Among those of like length
        # the order is random, so that a station has earlier ones on all sides.
        band = np.round(5 * n_read / n_read.max())
        order = np.lexsort((np.random.default_rng(0).random(size), -band)).astype(np.int32)
        n_today, n_yesterday = min(counts[0], size - 1), min(counts[1], size)
        today, yesterday = (np.full((size, n), -1, np.int32) for n in (n_today, n_yesterday))
        if n_today or n_yesterday:
            ordered = replace(days, codes=codes.take(order, axis=1))
            planes = Planes(ordered, bool(codes.min() < 0), True)
            found = screen(planes, (n_today, n_yesterday), pool, earlier_only=True, verbose=verbose)
            stations, own = np.append(order, -1), np.arange(size)[:, None]
            others = np.argsort(found.yesterday == own, axis=1, kind="stable")
            before = np.hstack([own, np.take_along_axis(found.yesterday, others, axis=1)])
            today[order] = stations[found.today]
            yesterday[order] = stations[before[:, :n_yesterday]]
        weights = np.zeros((size, n_today + n_yesterday + N_MEANS * memory))
        return cls(order, today, yesterday, memory, mean, weights, logit(mean)[None])

    @classmethod
    def checked(cls, fields: dict[str, Any]) -> Network:
        """Return the network that a model file describes."""
        mean = finite_array("mean", fields["mean"], (None,))
        size = len(mean)
        if (outside := ~((mean > 1e-12) & (mean < 1 - 1e-7))).any():
            raise ValueError(f"mean{list(first_place(outside))} must be between 0 and 1")
        shapes = {"order": (size,), "today": (size, None), "yesterday": (size, None)}
        order, today, yesterday = (
            np.clip(finite_array(name, fields[name], shape), -2, size).astype(np.int32)
            for name, shape in shapes.items()
        )
        weights = finite_array("weights", fields["weights"], (size, None))
        intercepts = finite_array("intercepts", fields["intercepts"], (None, size))
        if (huge := np.abs(weights) > 1e30).any():
            raise ValueError(f"weights{list(first_place(huge))} is beyond single precision")
        network = cls(order, today, yesterday, bool(fields["memory"]), mean, weights, intercepts)
        if (opening := fields.get("opening")) is not None:
            shape = 2 * size + 2, 1 + weights.shape[1] - network.n_fixed
            network = replace(network, opening=finite_array("opening", opening, shape))
        _ = network.compiled  # The core checks the order and the neighbours.
        return network

    def fields(self) -> dict[str, Any]:
        """Return what `checked` reads, under the model file's keys."""
        return {
            "order": self.order,
            "today": self.today,
            "yesterday": self.yesterday,
            "memory": self.memory,
            "mean": self.mean,
            "weights": self.weights,
            "intercepts": self.intercepts,
            "opening": self.opening,
        }

    @cached_property
    def compiled(self) -> _core.LogisticNet:
        """The network as the kernels take it."""
        return _core.LogisticNet(
            self.order,
            self.today,
            self.yesterday,
            self.memory,
            self.weights,
            self.intercepts,
            self.mean,
            self.opening is not None,
        )

    def first_values(self, covariates: Floats | None) -> Any:
        """Return [sequence, row] before first days with these covariates, or one row for all."""
        if self.opening is None or covariates is None:
            return np.zeros((1, self.compiled.n_rows), np.float32)
        means = self.opening[:, :1] + np.einsum("rf,sf->rs", self.opening[:, 1:], covariates)
        return self.compiled.begin(means.clip(-_LARGEST_MEAN, _LARGEST_MEAN)).T

    @property
    def n_fixed(self) -> int:
        """The number of a station's weights that come before the covariates'."""
        return int(self.today.shape[1] + self.yesterday.shape[1] + N_MEANS * self.memory)

    @property
    def in_use(self) -> Any:
        """Which weights have a predictor."""
        links = np.hstack([self.today, self.yesterday]) >= 0
        return np.hstack([links, np.ones_like(self.weights[:, links.shape[1] :], bool)])

    def with_covariate_weights(self, weights: Floats) -> Network:
        """Return the network with other weights, (M, F), in the covariates' place."""
        return replace(self, weights=np.hstack([self.weights[:, : self.n_fixed], weights]))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "compiled"}


def logit(p: Floats) -> Floats:
    """Return log odds."""
    return np.log(p / (1 - p))
