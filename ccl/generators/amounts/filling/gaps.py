"""The distribution of every gap's millimetres, and estimates and draws from it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...._support.progress import progress
from ...._support.threads import Pool
from ...._support.types import Flags, Floats
from ....records.millimetres import DECIMALS
from ..excess import SMALLEST_EXCESS
from ..series import StationMajor
from .evidence import N_NEIGHBORS, Evidence, Group
from .regression import RATIO_SCORES

_STRIP = 32  # stations
_FEWEST_SLICES = 10


def predict_gaps(
    evidence: Evidence, record: StationMajor, n_threads: int, verbose: bool
) -> list[Group]:
    """Return predictions for all of a record's gaps."""
    stations = np.flatnonzero(record.wet.min(axis=1) < 0)
    strips = [stations[first : first + _STRIP] for first in range(0, len(stations), _STRIP)]

    def visit(strip: Any) -> list[Group]:
        groups = []
        for group in evidence.groups(strip):
            pool.check()
            groups.append(group)
        advance(len(strip))
        return groups

    bar = progress(verbose, "filling", len(stations), "station")
    with bar as advance, Pool(n_threads) as pool:
        return [group for groups in pool.map(visit, strips) for group in groups]


class Gaps:
    """Each gap's distribution given its neighbours. Every result has a value for each.

    Attributes
    ----------
    places : (days, stations)
    p_wet : ndarray
        The probability of a wet day.
    has_no_neighbor : ndarray of bool
        Where no neighbour was read.
    """

    def __init__(self, groups: list[Group], threshold: float) -> None:
        self._groups, self._threshold = groups, threshold
        self._group = np.repeat(np.arange(len(groups)), [len(group.days) for group in groups])
        stations = np.array([group.station for group in groups])[self._group]
        self.places = np.concatenate([group.days for group in groups]), stations
        self.has_no_neighbor: Flags = np.array([not len(group.neighbors) for group in groups])[
            self._group
        ]
        p_wet, excess, classes, ratios = zip(*(group.prediction for group in groups), strict=True)
        self.p_wet, self._excess, self._ratios = map(np.concatenate, (p_wet, excess, ratios))
        first_class = np.cumsum([0, *map(len, ratios)])
        self._class = np.concatenate(classes) + first_class[self._group]

    def mean(self) -> Floats:
        """Return the expected millimetres."""
        return np.asarray((self.p_wet * (self._threshold + self._excess)).round(DECIMALS))

    def quantile(self, probability: Any) -> Floats:
        """Return the millimetres that are not exceeded with this probability."""
        exceedance = (1 - probability) / np.maximum(self.p_wet, 1e-300)
        return np.where(exceedance < 1, self.when_wet(-ndtri(np.minimum(exceedance, 1))), 0)

    def when_wet(self, scores: Any) -> Floats:
        """Return the amounts of wet days that have these normal scores."""
        place = np.interp(scores, RATIO_SCORES, np.arange(len(RATIO_SCORES)))
        below = np.minimum(place.astype(int), len(RATIO_SCORES) - 2)
        low, high = self._ratios[self._class, below], self._ratios[self._class, below + 1]
        excess = np.maximum(self._excess * (low + (place - below) * (high - low)), SMALLEST_EXCESS)
        return np.asarray((self._threshold + excess).round(DECIMALS))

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
        return sum(
            loadings[self._group] * noise[members[self._group], self.places[0]]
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
