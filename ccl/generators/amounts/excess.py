"""How far wet days exceed the threshold: a mixed exponential for each state and station."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from ..._support.checks import distributions, finite_array
from ..._support.types import Codes, Floats, Ints
from .series import StationMajor

SMALLEST_EXCESS = 1e-4
# Quantiles are tabulated at these normal scores.
SCORES = np.linspace(-5, 6, 221)
_EM_STEPS = 60


class WetDays(NamedTuple):
    """Excesses at `size` stations; shares[excess, state] are the days that each stands for."""

    excess: Floats
    station: Ints
    shares: Floats
    size: int

    @classmethod
    def each(cls, mm: Floats, wet: Codes, threshold: float, posteriors: Floats) -> WetDays:
        """List every wet reading of a record (N, M), under state posteriors (N, K)."""
        day, station = np.nonzero(wet > 0)
        return cls(mm[day, station] - threshold, station, posteriors[day], mm.shape[1])

    @classmethod
    def binned(cls, record: StationMajor, threshold: float, posteriors: Floats) -> WetDays:
        """Pool each station's excesses that are within a factor of about 1.4 at their mean."""
        parts: list[tuple[Any, Any, Any]] = []
        for v, (mm, wet) in enumerate(zip(record.mm, record.wet > 0, strict=True)):
            excess = np.maximum(mm[wet].astype(float) - threshold, SMALLEST_EXCESS)
            bins = np.unique(np.rint(3 * np.log(excess)), return_inverse=True)[1]
            shares = np.column_stack([np.bincount(bins, state) for state in posteriors[wet].T])
            means = np.bincount(bins, excess) / np.bincount(bins)
            parts.append((means, np.full(len(means), v), shares))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        return cls(columns[0], columns[1], columns[2], len(record.mm))


class MixedExponentials:
    """The density weights[0] Exp(means[0]) + weights[1] Exp(means[1]), both of shape (2, K, M)."""

    def __init__(self, weights: Floats, means: Floats) -> None:
        self.weights, self.means = weights, means

    @classmethod
    def fit(cls, days: WetDays, shrinkage: float) -> tuple[MixedExponentials, MixedExponentials]:
        """Return the distributions by state, and the stations' own as those of a single state.

        Each state gets `shrinkage` imaginary wet days from its station's own distribution, and
        each station one from the network's.
        """
        values, station, n_states, size = days.excess, days.station, days.shares.shape[1], days.size
        counts = days.shares.sum(axis=1)
        initial = (
            np.full((2, 1), 0.5),
            np.average(values, weights=counts) * np.array([[0.3], [1.7]]),
        )
        network = _em(values, counts, np.zeros_like(station), initial, 1e-6)
        own = _em(values, counts, station, tuple(np.tile(part, size) for part in network), 1.0)
        reading, state = np.nonzero(days.shares > 1e-3)
        prior = tuple(np.tile(part, n_states) for part in own)
        groups, shares = state * size + station[reading], days.shares[reading, state]
        by_state = _em(values[reading], shares, groups, prior, max(shrinkage, 1e-6))
        first, second = (cls(*(p.reshape(2, -1, size) for p in parts)) for parts in (by_state, own))
        return first, second

    @classmethod
    def checked(cls, fields: dict[str, Any], n_states: int, size: int) -> MixedExponentials:
        """Return the distributions that a model file describes."""
        shape = 2, n_states, size
        weights, means = (finite_array(key, fields[key], shape) for key in ("weights", "means"))
        distributions("weights", weights.T)
        if not (means > 0).all():
            raise ValueError(f"means holds {means.min()}; all must be above 0")
        return cls(weights, means)

    @cached_property
    def quantiles(self) -> Floats:
        """The excess at each of `SCORES`, with shape (K, M, scores)."""
        weights, means, target = self.weights[..., None], self.means[..., None], log_ndtr(-SCORES)
        # The log survival is convex, so Newton's method converges monotonically from below.
        with np.errstate(divide="ignore"):
            excess = np.maximum((means * (np.log(weights) - target)).max(axis=0), 0)
        for _ in range(12):
            terms = weights * np.exp(-excess / means)
            survival = terms.sum(axis=0)
            excess += (np.log(survival) - target) * survival / (terms / means).sum(axis=0)
        return np.asarray(np.maximum(excess, SMALLEST_EXCESS))

    def at_scores(self, scores: Floats, state: Ints, station: Ints) -> Floats:
        """Return the excess whose normal score is given."""
        inside = np.clip(scores, SCORES[0], SCORES[-1] - 1e-9)
        steps = (inside - SCORES[0]) / (SCORES[1] - SCORES[0])
        whole = steps.astype(np.int64)
        table = self.quantiles.ravel()
        at = (state * self.means.shape[2] + station) * len(SCORES) + whole
        below = table[at]
        return np.asarray(below + (steps - whole) * (table[at + 1] - below))

    def scores_of(self, excess: Floats, state: Ints, station: Ints) -> Floats:
        """Return the normal score of each excess."""
        terms = self.weights[:, state, station] * np.exp(-excess / self.means[:, state, station])
        return np.asarray(np.clip(-ndtri(np.minimum(terms.sum(axis=0), 1)), -4, SCORES[-1]))


def _em(
    values: Floats, shares: Floats, groups: Any, prior: tuple[Floats, ...], strength: float
) -> tuple[Floats, Floats]:
    """Fit a mixture to each group, starting from and shrunk towards `prior`."""
    weights, means = prior
    size = weights.shape[1]

    def sums(terms: Floats) -> Floats:
        return np.stack([np.bincount(groups, row, size) for row in terms])

    for _ in range(_EM_STEPS):
        bias, slope = np.log(weights / means), 1 / means
        log_odds = (bias[1] - bias[0])[groups] - (slope[1] - slope[0])[groups] * values
        first = shares / (1 + np.exp(np.minimum(log_odds, 700)))
        parts = np.stack([first, shares - first])
        counts = sums(parts) + strength * prior[0]
        means = (sums(parts * values) + strength * prior[0] * prior[1]) / counts
        weights = counts / counts.sum(axis=0)
    return weights, means
