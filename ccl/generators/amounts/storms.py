"""How often heavy rain falls at many stations at once: the copula's tail dependence."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.types import Floats, Ints, Parents
from .series import StationMajor

_MOST_STATIONS = 48
_HEAVY = 0.99  # the quantile of days
_FEWEST_DAYS = 1500
# Per unit of `Field.scale_variance`, roughly: the change in the log of the areal maxima, and in the
# probability that a heavy day is heavy at a neighbour too.
_SLOPES = np.array([0.5, 0.25])
_PRIOR_SD, _MOST = 0.2, 0.3


class StormTuner:
    """Finds `Field.scale_variance`, by weighted least squares on two statistics.

    They are the mean annual maximum of the network's rain, and joint heavy days at neighbours.
    """

    def __init__(self, record: StationMajor, neighbors: Parents, year: Ints) -> None:
        n_read = np.count_nonzero(record.wet >= 0, axis=1)
        self._stations = np.argsort(-n_read, kind="stable")[:_MOST_STATIONS]
        near = neighbors[self._stations, :2]
        pairs = np.array([np.repeat(self._stations, near.shape[1]), near.ravel()])
        self._used, inverse = np.unique(pairs[:, pairs[1] >= 0], return_inverse=True)
        self._pairs, self._begins = (
            inverse.reshape(2, -1),
            np.flatnonzero(np.diff(year, prepend=-1)),
        )
        self._is_read = record.wet[self._used] >= 0
        self._is_tuned = len(self._used) > 1 and year[-1] > 0 and n_read.max() >= _FEWEST_DAYS
        if self._is_tuned:
            self._observed, self._errors = self._statistics(record.rain()[self._used][:, None])

    def step(self, simulated: StationMajor, variance: float) -> float:
        """Return a better variance than the one that was simulated."""
        if not self._is_tuned:
            return 0.0
        mm = simulated.mm[self._used].reshape(len(self._used), -1, self._is_read.shape[1])
        gaps, slopes = (
            (self._observed - self._statistics(mm)[0]) / self._errors,
            _SLOPES / self._errors,
        )
        step = (slopes @ gaps - variance / _PRIOR_SD**2) / (slopes @ slopes + 1 / _PRIOR_SD**2)
        return round(float(np.clip(variance + step, 0, _MOST)), 3)

    def _statistics(self, mm: Any) -> tuple[Floats, Floats]:
        """Return the statistics of (stations, copies, days), and one copy's standard errors."""
        read = self._is_read[:, None]
        mm = mm * read
        areal = mm.sum(axis=0) / np.maximum(read.sum(axis=0), 1)
        wettest = np.maximum.reduceat(areal, self._begins, axis=1) + 1e-6
        limits = [np.quantile(row[:, days[0]], _HEAVY) for row, days in zip(mm, read, strict=True)]
        heavy, (own, other) = mm > np.array(limits)[:, None, None], self._pairs
        joint = (heavy[own] & heavy[other]).sum() / ((heavy[own] & read[other]).sum() + 1e-9)
        # Pairs share their storms, so they count for about three independent ones.
        n_events = 3 * (1 - _HEAVY) * self._is_read.sum(axis=1).mean()
        errors = 0.27 / np.sqrt(len(self._begins)), np.sqrt((joint * (1 - joint) + 0.05) / n_events)
        return np.array([np.log(wettest.mean()), joint]), np.array(errors)
