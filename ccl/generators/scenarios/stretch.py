"""New depths for simulated wet days, which give the totals and the extremes asked for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._support.types import Floats
from ...records.millimetres import category_codes
from .climate import Climate, monthly_sums, months_of, ratio

_POWERS = np.unique([1.0, *np.geomspace(0.15, 3, 14)])
_KNEE = 0.98  # The share of wet days below it. The storms above keep their proportions.
_IMAGINARY_DAYS = 20  # at the year's scale, to steady that of a month with few wet days
_LEAST_SCALE = 0.01


@dataclass(frozen=True)
class Stretch:
    """A wet day's excess e over the threshold becomes scale * e * min(e / knee, 1) ** (power - 1).

    It rises with e, so every day keeps its rank, and a wet day stays wet.

    Attributes
    ----------
    scales, drizzle : ndarray, shape (12, stations)
        The second multiplies the rain of dry days.
    knees, powers : ndarray, shape (stations,)
    """

    threshold: float
    scales: Floats
    drizzle: Floats
    knees: Floats
    powers: Floats

    def __call__(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return changed rain, to 0.01 mm."""
        mm, months = table.to_numpy(), months_of(table)
        changed = mm * self.drizzle[months]
        days, stations = wet = np.nonzero(category_codes(mm, self.threshold))
        excess = mm[wet] - self.threshold
        if (self.powers != 1).any():
            excess = _bent(excess, self.knees[stations], self.powers[stations])
        excess *= self.scales[months[days], stations]
        changed[wet] = self.threshold + np.maximum(excess, 0.01)
        return pd.DataFrame(changed.round(2), table.index, table.columns, copy=False)


def _bent(excess: Any, knees: Any, powers: Any) -> Any:
    return excess * np.minimum(excess / knees, 1) ** (powers - 1)


class WetDays:
    """A long run of rain, arranged for trying stretches on it."""

    def __init__(self, table: pd.DataFrame, threshold: float) -> None:
        mm, months, self._threshold = table.to_numpy(), months_of(table), threshold
        is_wet = category_codes(mm, threshold) > 0
        self._n_wet, self._drizzle = (monthly_sums(x, months) for x in (is_wet, mm * ~is_wet))
        stations, days = np.nonzero(is_wet.T)
        self._excess, self._stations = mm[days, stations] - threshold, stations
        self._cells = months[days] * mm.shape[1] + stations
        own = np.split(self._excess, np.cumsum(is_wet.sum(axis=0))[:-1])
        self._knees = np.array([np.quantile(e, _KNEE) if len(e) else 1.0 for e in own])
        years = np.unique(pd.DatetimeIndex(table.index).year, return_inverse=True)[1]
        begins = np.flatnonzero(np.diff(12 * years + months, prepend=-1))
        self._wettest = np.zeros((years[-1] + 1, 12, mm.shape[1]))
        self._wettest[years[begins], months[begins]] = np.maximum.reduceat(mm, begins) - threshold
        self._wettest = np.maximum(self._wettest, 1e-9)
        n_days = np.bincount(years)
        self._wettest = self._wettest[n_days >= 0.8 * n_days.max()]
        self._sums: dict[float, Floats] = {}

    def least_factor(self, base: Climate) -> Floats:
        """Return the factor on totals at which every wet day is barely wet."""
        return ratio(self._n_wet * self._threshold, base.sums["precip_factor"] - self._drizzle, 0)

    def extreme_range(self, base: Climate, factors: Floats) -> Floats:
        """Return the factor on extremes at each of the powers, (powers, stations). It rises."""
        means = []
        for power in _POWERS:
            scales = self._scales(base, factors, self._bent_sums(power))
            wettest = (scales * _bent(self._wettest, self._knees, power)).max(axis=1)
            means.append(self._threshold + wettest.mean(axis=0))
        return np.maximum.accumulate(ratio(np.array(means), base.annual("extreme_factor"), 1))

    def stretch(self, base: Climate, factors: Floats, extremes: Floats | None) -> Stretch:
        """Return the stretch that multiplies the totals and extremes of `base`, or is nearest."""
        powers = np.ones(len(self._knees))
        if extremes is not None:
            curves = np.log(self.extreme_range(base, factors).T)
            asked = zip(np.log(extremes), curves, strict=True)
            powers = np.exp([np.interp(x, curve, np.log(_POWERS)) for x, curve in asked])
        scales = self._scales(base, factors, self._sum(powers[self._stations]))
        return Stretch(self._threshold, scales, np.minimum(factors, 1), self._knees, powers)

    def _scales(self, base: Climate, factors: Floats, sums: Floats) -> Floats:
        fixed = self._n_wet * self._threshold + self._drizzle * np.minimum(factors, 1)
        needed = factors * base.sums["precip_factor"] - fixed
        usual = factors * ratio(base.sums["wet_days_factor"] + 1, self._n_wet + 1)
        usual *= ratio(needed.sum(axis=0), (usual * sums).sum(axis=0), 1)
        weight = _IMAGINARY_DAYS * ratio(sums.sum(axis=0), self._n_wet.sum(axis=0), 1)
        return ratio(needed + weight * usual, sums + weight).clip(_LEAST_SCALE)

    def _bent_sums(self, power: float) -> Floats:
        if power not in self._sums:
            self._sums[power] = self._sum(power)
        return self._sums[power]

    def _sum(self, powers: Any) -> Floats:
        bent = _bent(self._excess, self._knees[self._stations], powers)
        return np.bincount(self._cells, bent, self._n_wet.size).reshape(12, -1).astype(float)
