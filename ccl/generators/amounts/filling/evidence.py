"""The neighbours that predict each gap, and their readings on its day and on training days."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...._support.types import Floats, Ints
from ..series import StationMajor
from .regression import NeighborReadings, Prediction, predict

N_NEIGHBORS = 12

_N_CANDIDATES = 256
_N_LAGGED = 4
_LEAST_IMPORTANCE = 0.8  # of the importance of a day's best neighbours
_ENOUGH_DAYS = 1000  # to learn from the record alone
_IMAGINARY_DAYS = 200  # the weight of all the simulated days in choosing neighbours


class Group(NamedTuple):
    """Gaps of one station that have the same neighbours."""

    station: int
    days: Ints
    neighbors: Ints
    prediction: Prediction


class Evidence:
    """A record, followed by simulated days for stations and pairs with short records."""

    def __init__(
        self, record: StationMajor, simulated: StationMajor, basis: Floats, threshold: float
    ) -> None:
        self._n_real, self._threshold = len(record.days), threshold
        self._mm = np.hstack([record.mm, simulated.mm])
        self._wet = np.hstack([record.wet, simulated.wet])
        firsts = np.append(record.firsts, simulated.firsts)
        rows = np.arange(len(firsts))
        self._beside = rows - ~firsts, rows + ~np.roll(firsts, -1)
        self._waves = basis[np.append(record.days, simulated.days), 1:].T.astype(np.float32)
        self._weight = np.where(rows < self._n_real, 1, _IMAGINARY_DAYS / len(simulated.days))
        self._read = (self._mm >= 0).astype(np.float32)
        total = self._read @ self._weight.astype(np.float32)
        self._anomaly = np.maximum(self._mm, 0)
        self._means = self._anomaly @ self._weight.astype(np.float32) / total + 1e-6
        np.sqrt(self._anomaly, out=self._anomaly)
        for row, read, n_days in zip(self._anomaly, self._read, total, strict=True):
            row -= read * (row @ self._weight / n_days)
            row /= np.sqrt(row**2 @ self._weight / n_days + 1e-12)

    def groups(self, stations: Ints) -> Iterator[Group]:
        """Yield predictions for all the gaps of some stations."""
        weight = self._weight.astype(np.float32)
        n_days = (self._read[stations] * weight) @ self._read.T
        correlations = (self._anomaly[stations] * weight) @ self._anomaly.T / n_days
        # Lower bound: r - 1/sqrt(n)
        correlations = np.clip(correlations - 1 / np.sqrt(n_days), 0.01, 0.97)
        for v, correlation in zip(stations, correlations, strict=True):
            correlation[v] = -1
            ranked = np.argsort(-correlation, kind="stable")[:-1][:_N_CANDIDATES]
            importance = (correlation[ranked] ** 2 / (1 - correlation[ranked] ** 2)) ** 2
            gaps = np.flatnonzero(self._mm[v] < 0)
            is_single_day = np.all(
                [self._mm[v, beside[gaps]] >= 0 for beside in self._beside], axis=0
            )
            for days, own_lags in ((gaps[is_single_day], True), (gaps[~is_single_day], False)):
                for part, chosen in _group_by_neighbors(
                    self._mm[np.ix_(ranked, days)] >= 0, importance
                ):
                    near, near_importance = ranked[chosen], importance[chosen]
                    prediction = self._predict(v, days[part], near, near_importance, own_lags)
                    yield Group(v, days[part], near, prediction)

    def _predict(
        self, v: int, gaps: Ints, near: Ints, near_importance: Floats, own_lags: bool
    ) -> Prediction:
        # Weight = (share of the neighbours' importance that was read)^2
        present = near_importance @ self._read[near] / near_importance.sum() if len(near) else 1.0
        weights = self._weight * self._read[v] * present**2
        if own_lags:
            for beside in self._beside:
                weights *= self._read[v, beside] * (beside != np.arange(len(beside)))
        lacking = max(1 - weights[: self._n_real].sum() / _ENOUGH_DAYS, 0)
        weights[self._n_real :] *= lacking**2 * _ENOUGH_DAYS / _IMAGINARY_DAYS
        training_days = np.flatnonzero(weights > 0.02 * self._weight)
        days = np.append(training_days, gaps)
        mm = self._completed(near, near_importance)
        lagged = np.vstack([mm[:_N_LAGGED], np.maximum(self._mm[[v] if own_lags else []], 0)])
        around = np.vstack([lagged.take(beside[days], axis=1) for beside in self._beside])
        known = NeighborReadings(mm.take(days, axis=1), around, self._waves.take(days, axis=1))
        truth = self._mm[v, training_days].astype(float), self._wet[v, training_days] > 0
        return predict(known, *truth, weights[training_days], self._threshold)

    def _completed(self, near: Ints, near_importance: Floats) -> Any:
        """Return the neighbours' amounts. Missing ones are filled by the normal ratio method."""
        mm, means, near_importance = (
            self._mm[near],
            self._means[near],
            near_importance.astype(np.float32),
        )
        tiny = np.float32(1e-20)
        normal_ratio = (near_importance @ np.maximum(mm, 0) + tiny) / (
            (near_importance * means) @ self._read[near] + tiny
        )
        return np.where(mm < 0, means[:, None] * normal_ratio, mm)


def _group_by_neighbors(is_read: Any, importance: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield groups of days, with the candidates that serve them. is_read is [candidate, day]."""
    is_best = is_read & (np.cumsum(is_read, axis=0, dtype=np.int16) <= N_NEIGHBORS)
    best = importance @ is_best
    if (best == 0).any():
        yield np.flatnonzero(best == 0), np.empty(0, int)
    left = np.flatnonzero(best > 0)
    while len(left):
        leader = left[np.argmax(best[left])]
        chosen = np.flatnonzero(is_best[:, leader])
        offered = importance[chosen] @ is_read[np.ix_(chosen, left)]
        wanted = _LEAST_IMPORTANCE * np.maximum(best[left], 0.8 * best[leader])
        served = (offered >= wanted) | (left == leader)
        yield left[served], chosen
        left = left[~served]
