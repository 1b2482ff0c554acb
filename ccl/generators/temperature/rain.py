"""What the rain at a station and around it says about its temperature and radiation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import _core
from ..._support.threads import Pool
from ..._support.types import Floats, Ints, Parents
from ...records.millimetres import category_codes
from .margins import cycle_by_day, fit_cycle
from .series import DAYS, DECIMALS, as_rows, best_partners, new_series, no_history

N_NEAR, N_WIDE = 5, 6
_WIDE_REACH = 30  # The wide mean is of the near means of gauges spread among so many partners.
_HEAVIEST = 100.0  # Millimetres beyond these make a day no darker or cooler.

# A station's series: wet and the root of the amount, each at the gauge, near it and widely; then
# the fading means of the near root.
_N_SERIES = 8
_TERMS = [(kind, lag) for kind in range(6) for lag in (-1, 0, 1)] + [(3, 2), (6, 2), (7, 2)]
WET_TODAY = _TERMS.index((0, 0))
LAGS = np.array([lag for _, lag in _TERMS], np.int32)


@dataclass(frozen=True)
class RainPredictors:
    """Turns millimetres into the series on which scores are regressed.

    Attributes
    ----------
    threshold : float
    usual : ndarray, shape (2, stations, waves)
        The annual cycles of wet and of the root, which are taken off.
    near, wide : ndarray of int
        By station, the gauges of its two means; -1 where there are too few.
    """

    threshold: float
    usual: Floats
    near: Parents
    wide: Parents

    @classmethod
    def fit(cls, mm: Any, days: Ints, threshold: float, pool: Pool) -> RainPredictors:
        """Learn the cycles and the neighbours from mm[station, day]."""
        wet, root = _wet_and_root(mm, threshold, np.empty((2, *mm.shape), np.float32))
        read, own = ~np.isnan(mm), np.arange(len(mm), dtype=np.int32)
        wet[~read] = np.nan
        ranked = np.column_stack([own, best_partners(wet > 0, read, _WIDE_REACH, pool, False)])
        spread = np.linspace(0, min(len(mm) - 1, _WIDE_REACH), N_WIDE).round().astype(int)
        usual = np.array([fit_cycle(x, days) for x in (wet, root)]).round(DECIMALS)
        near, wide = (np.ascontiguousarray(x) for x in (ranked[:, :N_NEAR], ranked[:, spread]))
        return cls(threshold, usual, near, wide)

    @cached_property
    def sources(self) -> Parents:
        """The rows of each station's terms, which have the lags `LAGS`."""
        size, kinds = len(self.near), np.array([kind for kind, _ in _TERMS])
        return np.asarray(np.arange(size)[:, None] + size * kinds, np.int32)

    def series(self, mm: Any, days: Ints, history: Any = None) -> Any:
        """Return [kind, station, day]. The day after the last one counts as usual."""
        history = no_history(_N_SERIES, len(mm)) if history is None else history
        series = new_series(history, len(days))
        own = _wet_and_root(mm, self.threshold, series[:2][DAYS])
        own -= self._usual_by_day.take(days, axis=2)
        if np.isnan(own[1].sum()):
            self._fill(own)
        one_month = np.zeros(len(days), np.int64)
        for first, (gauges, shares) in zip((0, 2), self._means, strict=True):
            lags = np.zeros(gauges.shape[1], np.int32)
            for kind in (first, first + 1):
                out = series[kind + 2][DAYS]
                _core.weigh_series(as_rows(series[kind]), gauges, lags, shares, one_month, out)
        _core.fade_series(series[3], series[6:])
        return series

    def wet_today(self, mm: Any, days: Ints) -> Any:
        """Return the term `WET_TODAY` as [station, day], for rain without gaps."""
        return category_codes(mm, self.threshold) - self._usual_by_day[0].take(days, axis=1)

    def _fill(self, own: Any) -> None:
        """Give a gap the mean of the near gauges that were read, or else the usual rain."""
        read = ~np.isnan(own[1])
        own[:, ~read] = 0
        for station, gauges in enumerate(self.near):
            gaps = np.flatnonzero(~read[station])
            cells = np.ix_(gauges[gauges >= 0], gaps)
            shares = read[cells] / np.maximum(read[cells].sum(axis=0), 1)
            for kind in own:
                kind[station, gaps] = (kind[cells] * shares).sum(axis=0)

    @cached_property
    def _usual_by_day(self) -> Any:
        return cycle_by_day(self.usual)

    @cached_property
    def _means(self) -> list[tuple[Parents, Any]]:
        means = []
        for gauges in (self.near, self.wide):
            shares = (gauges >= 0) / np.maximum((gauges >= 0).sum(axis=1, keepdims=True), 1)
            means.append((gauges, shares[:, None].astype(np.float32)))
        return means


def _wet_and_root(mm: Any, threshold: float, out: Any) -> Any:
    np.minimum(mm, _HEAVIEST + threshold, out=out[1])
    out[0] = category_codes(mm, threshold) > 0
    np.sqrt(np.abs(out[1], out=out[1]), out=out[1])
    return out
