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
from ..series import Series
from .evidence import N_NEIGHBORS, Evidence, Group
from .regression import RATIO_SCORES

_STRIP = 32  # stations
_FEWEST_SLICES = 10


def predict_gaps(evidence: Evidence, record: Series, n_threads: int, verbose: bool) -> list[Group]:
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
    """What the neighbours say of each gap. Every result has a value for each.

    Attributes
    ----------
    places : (days, stations)
    chance : ndarray
        Of a wet day.
    is_blind : ndarray of bool
        Where no neighbour was read.
    """

    def __init__(self, groups: list[Group], threshold: float) -> None:
        self._groups, self._threshold = groups, threshold
        self._group = np.repeat(np.arange(len(groups)), [len(group.days) for group in groups])
        stations = np.array([group.station for group in groups])[self._group]
        self.places = np.concatenate([group.days for group in groups]), stations
        self.is_blind: Flags = np.array([not len(group.neighbors) for group in groups])[self._group]
        chance, excess, kind, ratios = zip(*(group.prediction for group in groups), strict=True)
        self.chance, self._excess, self._ratios = map(np.concatenate, (chance, excess, ratios))
        first_kind = np.cumsum([0, *map(len, ratios)])
        self._kind = np.concatenate(kind) + first_kind[self._group]

    def mean(self) -> Floats:
        """Return the expected millimetres."""
        return np.asarray((self.chance * (self._threshold + self._excess)).round(DECIMALS))

    def quantile(self, probability: Any) -> Floats:
        """Return the millimetres that are not exceeded with this probability."""
        beyond = (1 - probability) / np.maximum(self.chance, 1e-300)
        return np.where(beyond < 1, self.when_wet(-ndtri(np.minimum(beyond, 1))), 0)

    def when_wet(self, scores: Any) -> Floats:
        """Return the amounts of wet days that have these normal scores."""
        place = np.interp(scores, RATIO_SCORES, np.arange(len(RATIO_SCORES)))
        below = np.minimum(place.astype(int), len(RATIO_SCORES) - 2)
        low, high = self._ratios[self._kind, below], self._ratios[self._kind, below + 1]
        excess = np.maximum(self._excess * (low + (place - below) * (high - low)), SMALLEST_EXCESS)
        return np.asarray((self._threshold + excess).round(DECIMALS))

    def learn_surprises(self, noise: Any) -> None:
        """Find, from a sample of the copula's noise (M, any), what neighbours leave unexplained."""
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

    def surprises(self, noise: Any) -> Any:
        """Return standard normal scores: what is new at each gap in the copula's noise (M, N)."""
        return sum(
            loadings[self._group] * noise[members[self._group], self.places[0]]
            for members, loadings in zip(self._members, self._loadings, strict=True)
        )

    def draw(self, probabilities: Floats, blind_wet: Flags | None) -> Floats:
        """Return the millimetres at these probabilities, perhaps told which blind gaps are wet."""
        drawn = self.quantile(probabilities)
        if blind_wet is None:
            return drawn
        return np.where(self.is_blind, self.when_wet(ndtri(probabilities)) * blind_wet, drawn)


def spread_evenly(surprises: Iterator[Any], count: int) -> Iterator[Floats]:
    """Turn scores into probabilities for so many draws.

    From ten draws on, each gap gets one from each of `count` equal slices, in the order of its
    scores. Every draw keeps its distribution and its pattern, and their quantiles settle sooner.
    """
    if count < _FEWEST_SLICES:
        return (ndtr(next(surprises).astype(float)) for _ in range(count))
    ranks = np.array([next(surprises) for _ in range(count)]).argsort(axis=0).argsort(axis=0)
    within = ndtr(next(surprises).astype(float))
    return ((rank + within) / count for rank in ranks)
