"""The neighbours that predict each gap, and what they predict."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .... import _core
from ...._support.progress import progress
from ...._support.threads import Loan, Pool
from ...._support.types import Floats, Ints
from ..series import StationMajor
from .ratios import ratio_classes

_N_CANDIDATES = 256
_IMAGINARY_DAYS = 200  # the weight of all the simulated days in choosing neighbours
_STRIP = 64  # stations
_SUREST = 1 - 2.0**-24  # Single precision would round a probability up to 1.


class Group(NamedTuple):
    """Gaps of one station that have the same neighbours, and their `ratio_classes`."""

    station: int
    neighbors: Ints
    ratios: Floats


class Predictions(NamedTuple):
    """A wet day's excess over the threshold is `excess` times a ratio.

    The arrays are (stations, days), and mean nothing outside the gaps.

    Attributes
    ----------
    p_wet, excess : ndarray of float32
    classes : ndarray of int32
        The row that each gap takes, among those of the `ratios` of its station's groups.
    groups : list of Group
        By station.
    """

    p_wet: Any
    excess: Any
    classes: Any
    groups: list[Group]


class Evidence:
    """A record, followed by simulated days for stations and pairs with short records."""

    def __init__(
        self, record: StationMajor, simulated: StationMajor, basis: Floats, threshold: float
    ) -> None:
        self._n_real, self._threshold = len(record.days), threshold
        self._mm = np.hstack([record.mm, simulated.mm])
        self._wet = np.hstack([record.wet, simulated.wet])
        self._firsts = np.append(record.firsts, simulated.firsts)
        waves = basis[np.append(record.days, simulated.days), 1:].T
        self._waves = np.ascontiguousarray(waves, np.float32)
        # Gaps change seldom, so neighbours are chosen once for each stretch of equal gaps.
        is_read = record.wet >= 0
        starts = np.append(True, (is_read[:, 1:] != is_read[:, :-1]).any(axis=0))
        self._stretch = np.cumsum(starts) - 1
        self._is_read = np.ascontiguousarray(is_read[:, starts].T).view(np.uint8)

    def predict(self, n_threads: int, verbose: bool) -> Predictions:
        """Predict all the record's gaps."""
        stations, idle = np.flatnonzero(~self._is_read.all(axis=0)), list[Any]()

        def make() -> _core.NeighborRegression:
            days = self._mm, self._wet, self._firsts.view(np.uint8), self._waves
            return _core.NeighborRegression(*days, means, self._n_real, self._threshold)

        def visit(v: int) -> None:
            with Loan(idle, make) as regression:
                ranked, importance = candidates[v]
                groups[v] = list(self._groups(v, ranked, importance, regression, found))
            advance(1)

        bar = progress(verbose, "filling", len(stations), "station")
        with bar as advance, Pool(n_threads) as pool:
            means, candidates = self._candidates(stations, pool)
            p_wet, excess = np.empty((2, len(self._mm), self._n_real), np.float32)
            found = Predictions(p_wet, excess, np.empty(p_wet.shape, np.int32), [])
            groups: dict[int, list[Group]] = {}
            pool.share(visit, stations.tolist())
        return found._replace(groups=[group for v in stations.tolist() for group in groups[v]])

    def _candidates(self, stations: Ints, pool: Pool) -> tuple[Any, dict[int, tuple[Ints, Floats]]]:
        """Return all stations' mean rain, and for some the best others and their importance."""
        weight = np.ones(len(self._firsts), np.float32)
        weight[self._n_real :] = _IMAGINARY_DAYS / (len(weight) - self._n_real)
        anomaly, means = np.maximum(self._mm, 0), np.empty(len(self._mm), np.float32)
        for v, row in enumerate(anomaly):
            read = self._mm[v] >= 0
            total = weight @ read
            means[v] = row @ weight / total + 1e-6
            np.sqrt(row, out=row)
            row -= read * (row @ weight / total)
            row /= np.sqrt(row**2 @ weight / total + 1e-12)
        is_read = self._is_read.astype(np.float32)
        lengths = np.bincount(self._stretch).astype(np.float32)
        candidates = {}

        def rank(first: int) -> None:
            strip = stations[first : first + _STRIP]
            n_days = (is_read.T[strip] * lengths) @ is_read + _IMAGINARY_DAYS
            correlations = (anomaly[strip] * weight) @ anomaly.T / n_days
            # Lower bound: r - 1/sqrt(n)
            correlations = np.clip(correlations - 1 / np.sqrt(n_days), 0.01, 0.97).astype(float)
            for v, r in zip(strip, correlations, strict=True):
                r[v] = -1
                ranked = np.argsort(-r, kind="stable")[:-1][:_N_CANDIDATES].astype(np.int64)
                candidates[v] = ranked, (r[ranked] ** 2 / (1 - r[ranked] ** 2)) ** 2

        pool.share(rank, range(0, len(stations), _STRIP))
        return means, candidates

    def _groups(
        self, v: int, ranked: Ints, importance: Floats, regression: Any, out: Predictions
    ) -> Iterator[Group]:
        """Predict a station's gaps. A single day also has the station's own days around it."""
        is_gap, inner = self._mm[v, : self._n_real] < 0, ~self._firsts[1 : self._n_real]
        is_single = np.zeros_like(is_gap)
        is_single[1:-1] = is_gap[1:-1] & ~is_gap[:-2] & ~is_gap[2:] & inner[:-1] & inner[1:]
        n_classes = 0
        for own_lags, flags in ((True, is_single), (False, is_gap & ~is_single)):
            gaps = np.flatnonzero(flags).astype(np.int64, copy=False)
            stretch = self._stretch[gaps]
            starts = np.flatnonzero(np.diff(stretch, prepend=-1))
            group, neighbors = _core.group_by_neighbors(
                self._is_read, stretch[starts], ranked, importance
            )
            group = np.repeat(group, np.diff(starts, append=len(gaps)))
            for number, chosen in enumerate(neighbors):
                days, near = gaps[group == number], ranked[chosen]
                (p_wet, excess), trained = regression.predict(
                    v, days, near, importance[chosen], own_lags
                )
                bounds, ratios = ratio_classes(*trained)
                out.p_wet[v][days], out.excess[v][days] = np.minimum(p_wet, _SUREST), excess
                out.classes[v][days] = n_classes + bounds.searchsorted(excess, "right")
                n_classes += len(ratios)
                yield Group(v, near, ratios)
