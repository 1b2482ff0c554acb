"""The distribution of every gap's millimetres, and estimates and draws from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...._core import N_NEIGHBORS
from ...._support.threads import Pool
from ...._support.types import Flags, Floats
from ....records.millimetres import DECIMALS
from ..excess import SMALLEST_EXCESS
from .evidence import Predictions
from .ratios import RATIO_SCORES

_FEWEST_SLICES = 10
_GAPS_AT_ONCE = 2**16


class Gaps:
    """Each gap's distribution given its neighbours. Every result has a value for each.

    They are in the order of `is_gap`, which is (days, stations).

    Attributes
    ----------
    p_wet : ndarray
        The probability of a wet day.
    has_no_neighbor : ndarray of bool
        Where no neighbour was read.
    """

    def __init__(self, is_gap: Flags, found: Predictions, threshold: float, n_threads: int) -> None:
        self.is_gap, self._threshold, self._n_threads = is_gap, threshold, n_threads
        groups = self._groups = found.groups
        sizes = [len(group.ratios) for group in groups]
        self._ratios = np.concatenate([group.ratios for group in groups])
        self._group_of_class = np.repeat(np.arange(len(groups), dtype=np.int32), sizes)
        owners = np.repeat([group.station for group in groups], sizes)
        found.classes[:] += owners.searchsorted(np.arange(is_gap.shape[1]))[:, None]
        self._class, self._excess = found.classes.T[is_gap], found.excess.T[is_gap]
        self.p_wet = found.p_wet.T[is_gap].astype(float)
        is_alone = np.repeat([not len(group.neighbors) for group in groups], sizes)
        self.has_no_neighbor: Flags = is_alone[self._class]

    def mean(self) -> Floats:
        """Return the expected millimetres."""
        return self._in_parts(
            lambda part: self.p_wet[part] * (self._threshold + self._excess[part].astype(float))
        )

    def quantile(self, probability: Any) -> Floats:
        """Return the millimetres that are not exceeded with this probability."""
        above = np.broadcast_to(1 - probability, self.p_wet.shape)

        def amounts(part: slice) -> Floats:
            mm, wet = np.zeros(len(above[part])), np.flatnonzero(above[part] < self.p_wet[part])
            gaps = part.start + wet
            mm[wet] = self._amounts(gaps, -ndtri(above[gaps] / self.p_wet[gaps]))
            return mm

        return self._in_parts(amounts)

    def when_wet(self, scores: Any) -> Floats:
        """Return the amounts of wet days that have these normal scores."""
        scores = np.broadcast_to(scores, self.p_wet.shape)
        return self._in_parts(lambda part: self._amounts(part, scores[part]))

    def _amounts(self, gaps: Any, scores: Floats) -> Floats:
        last = len(RATIO_SCORES) - 1
        place = np.clip((scores - RATIO_SCORES[0]) / (RATIO_SCORES[1] - RATIO_SCORES[0]), 0, last)
        below = np.minimum(place.astype(np.intp), last - 1)
        cell = below + len(RATIO_SCORES) * self._class[gaps].astype(np.intp)
        low, high = self._ratios.take(cell), self._ratios.take(cell + 1)
        excess = self._excess[gaps] * (low + (place - below) * (high - low))
        return np.asarray(self._threshold + np.maximum(excess, SMALLEST_EXCESS))

    def _in_parts(self, amounts: Callable[[slice], Floats]) -> Floats:
        """Round the amounts of all gaps, taking as many at once as the cache holds."""
        mm = np.empty(len(self.p_wet))
        parts = (slice(first, first + _GAPS_AT_ONCE) for first in range(0, len(mm), _GAPS_AT_ONCE))
        with Pool(self._n_threads) as pool:
            pool.share(lambda part: amounts(part).round(DECIMALS, out=mm[part]), parts)
        return mm

    @cached_property
    def _days_and_groups(self) -> tuple[Any, Any]:
        return np.nonzero(self.is_gap)[0].copy(), self._group_of_class[self._class].astype(np.intp)

    def fit_kriging_weights(self, noise: Any) -> None:
        """Estimate each group's kriging weights from a sample (M, any) of the copula's noise."""
        self._members = np.zeros((N_NEIGHBORS + 1, len(self._groups)), np.int32)
        self._loadings = np.zeros(self._members.shape, np.float32)
        for g, group in enumerate(self._groups):
            members = np.append(group.station, group.neighbors)
            covariance = (noise[members] @ noise[members].T).astype(float) / noise.shape[1]
            spread = np.sqrt(np.diag(covariance))
            correlation = covariance / np.outer(spread, spread)
            loadings = np.linalg.inv(correlation + 0.05 * np.eye(len(members)))[0]
            self._members[: len(members), g] = members
            self._loadings[: len(members), g] = loadings / np.sqrt(
                loadings @ correlation @ loadings
            )

    def kriging_residuals(self, noise: Any) -> Any:
        """Return each gap's noise (M, N) less its neighbours' prediction, at unit variance."""
        days, groups = self._days_and_groups
        return sum(
            loadings[groups] * noise[members[groups], days]
            for members, loadings in zip(self._members, self._loadings, strict=True)
        )

    def draw(self, probabilities: Floats, wet_without_neighbors: Flags | None) -> Floats:
        """Return the millimetres at these probabilities, where some gaps may be set wet or dry."""
        drawn = self.quantile(probabilities)
        if wet_without_neighbors is None:
            return drawn
        return np.where(
            self.has_no_neighbor, self.when_wet(ndtri(probabilities)) * wet_without_neighbors, drawn
        )


def latin_hypercube(scores: Iterator[Any], count: int) -> Iterator[Floats]:
    """Turn scores into probabilities for so many draws.

    From ten draws on, each gap gets one from each of `count` equal slices, in the order of its
    scores. Every draw keeps its distribution and its pattern, and their quantiles converge sooner.
    """
    if count < _FEWEST_SLICES:
        return (ndtr(next(scores).astype(float)) for _ in range(count))
    ranks = np.array([next(scores) for _ in range(count)]).argsort(axis=0).argsort(axis=0)
    within = ndtr(next(scores).astype(float))
    return ((rank + within) / count for rank in ranks)
