"""How often heavy rain falls at many stations at once: the copula's tail dependence."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.types import Floats, Ints, Parents
from .series import StationMajor

_MOST_STATIONS = 48
_HEAVY = 0.99  # the quantile of days
_FEWEST_DAYS = 1500
# Rough derivatives of the three statistics, by the scale's variance and its persistence.
_SLOPES = np.array([[0.5, 0], [0.25, 0], [-0.1, 0.05]])
# The prior means and standard deviations of the variance and the persistence, and their limits.
_PRIOR, _PRIOR_SD, _MOST = np.array([0, 0.6]), np.array([0.2, 0.6]), np.array([0.3, 0.9])
# Standard errors over one year. They are set low, since areal maxima are what floods need.
_MAXIMUM_SD, _RATIO_SD = 0.17, 0.07


class StormTuner:
    """Fits the copula's daily scale to three statistics, by weighted least squares.

    They are the log of the network's mean annual maximum; the probability that a heavy day is heavy
    at a neighbour too; and the log of the 3-day maximum over the 1-day one.
    """

    def __init__(self, record: StationMajor, neighbors: Parents, year: Ints) -> None:
        n_read = np.count_nonzero(record.wet >= 0, axis=1)
        stations = np.argsort(-n_read, kind="stable")[:_MOST_STATIONS]
        near = neighbors[stations, :2]
        pairs = np.array([np.repeat(stations, near.shape[1]), near.ravel()])
        self._used, inverse = np.unique(pairs[:, pairs[1] >= 0], return_inverse=True)
        self._pairs = inverse.reshape(2, -1)
        self._begins = np.flatnonzero(np.diff(year, prepend=-1))
        self._is_read = record.wet[self._used] >= 0
        is_long = year[-1] > 0 and n_read.max() >= _FEWEST_DAYS
        self._is_tuned = is_long and len(self._used) > 1 and self._is_read.any(axis=1).all()
        if self._is_tuned:
            self._observed = self._statistics(record.rain()[self._used][:, None])

    def step(
        self, simulated: StationMajor, scale: tuple[float, float], share: float
    ) -> tuple[float, float]:
        """Return a better variance and persistence of the scale than those simulated."""
        if not self._is_tuned:
            return scale
        mm = simulated.mm[self._used] if len(self._used) < len(simulated.mm) else simulated.mm
        mm = mm.reshape(len(mm), -1, self._is_read.shape[1])
        # Pairs share their storms, so they count for about three independent ones.
        joint, n_events = self._observed[1], 3 * (1 - _HEAVY) * self._is_read.sum(axis=1).mean()
        n_years = len(self._begins)
        variances = (
            _MAXIMUM_SD**2 / n_years,
            (joint * (1 - joint) + 0.05) / n_events,
            _RATIO_SD**2 / n_years,
        )
        weighted, values = _SLOPES.T / variances, np.array(scale)
        gradient = (
            weighted @ (self._observed - self._statistics(mm)) - (values - _PRIOR) / _PRIOR_SD**2
        )
        # Each takes its own Newton step, since one is often at a limit.
        values += share * gradient / (np.diag(weighted @ _SLOPES) + 1 / _PRIOR_SD**2)
        variance, persistence = values.clip(0, _MOST).round(3).tolist()
        return variance, persistence

    def _statistics(self, mm: Any) -> Floats:
        """Return the statistics of (stations, copies, days), under the record's gaps."""
        read = self._is_read[:, None]
        if not read.all():
            mm = mm * read
        areal = mm.sum(axis=0) / np.maximum(read.sum(axis=0), 1)
        three_days = areal + np.roll(areal, 1, axis=1) + np.roll(areal, 2, axis=1)
        one, three = (
            np.log(np.maximum.reduceat(rain, self._begins, axis=1).mean() + 1e-6)
            for rain in (areal, three_days)
        )
        rows, n_days = mm.reshape(len(mm), -1), mm.shape[2]
        counts = mm.shape[1] * np.count_nonzero(self._is_read, axis=1)
        limits, days = zip(*map(_heavy_days, rows, counts), strict=True)
        n_both = sum(np.count_nonzero(rows[v, days[u]] > limits[v]) for u, v in self._pairs.T)
        n_read = sum(np.count_nonzero(self._is_read[v, days[u] % n_days]) for u, v in self._pairs.T)
        return np.array([one, n_both / (n_read + 1e-9), three - one])


def _heavy_days(mm: Any, n_read: int) -> tuple[float, Ints]:
    """Return the quantile `_HEAVY` of so many readings, and the days above it. Gaps hold 0."""
    count = n_read - int(_HEAVY * (n_read - 1))
    # Each block's largest reading is among the readings, so this is no more than the quantile.
    floor = mm[: len(mm) // count * count].reshape(-1, count).max(axis=0).min()
    days = np.flatnonzero(mm > floor)
    limit = np.partition(mm[days], -count)[-count] if len(days) >= count else floor
    return limit, days[mm[days] > limit]
