"""The statistics of the region as a whole: its wet and dry years, and its storms."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.types import Flags, Floats, Ints
from ..records.statistics import Years, lag_one, ratio
from .rainy_days import RainyDays
from .statistics import AREAL_PROBABILITIES, Statistic, deviation, mean

_YEARS_FOR_A_NORMAL = 10
_FEWEST_YEARS, _FEWEST_FOR_RUNS = 3, 6


class RegionalStatistics:
    """Describes records whose years start on the rows `begins`. Totals are (years, stations)."""

    def __init__(self, is_read: Flags, begins: Ints, dates: Any) -> None:
        self._years = Years(np.asarray(is_read.any(axis=1, keepdims=True)), begins)
        self._breaks = np.arange(len(begins)) == 0  # Years that do not follow the one before.
        if dates is not None:
            apart = np.diff(dates[begins].values) / np.timedelta64(365, "D")
            self._breaks[1:] = np.rint(apart) != 1

    def spread(self, name: str, totals: Floats) -> Iterator[Statistic]:
        """Describe how much the years differ."""
        index = _index(totals)
        yield _single(f"{name}_cv", deviation(index))
        yield Statistic(f"{name}_ranked", "rank", np.sort(index))

    def runs(self, totals: Floats) -> Iterator[Statistic]:
        """Describe dry years, and how years follow one another."""
        index = _index(totals)
        if np.count_nonzero(~np.isnan(index)) < _FEWEST_FOR_RUNS:
            index = np.full(len(index), np.nan)
        persistence = lag_one(np.nan_to_num(index, nan=-1)[None], self._breaks)[0]
        yield _single("areal_total_persistence", persistence)
        yield _single("areal_driest_1", np.fmin.reduce(index))
        unbroken = ~self._breaks[1:-1] & ~self._breaks[2:]
        three = (index[:-2] + index[1:-1] + index[2:])[unbroken] / 3
        yield _single("areal_driest_3", np.fmin.reduce(three, initial=np.nan))

    def amount_statistics(self, rain: RainyDays, totals: Floats) -> Iterator[Statistic]:
        """Describe the totals, and the daily mean over the stations read."""
        yield _single("areal_total", mean(mean(totals)))
        yield from self.spread("areal_total", totals)
        yield from self.runs(totals)
        daily = ratio(np.bincount(rain.day, rain.mm, rain.gaps.n_days), rain.gaps.by_day)
        read = daily[rain.gaps.by_day > 0]
        quantiles = np.quantile(read if len(read) else [np.nan], AREAL_PROBABILITIES)
        yield Statistic("areal_quantile", "probability", quantiles)
        running = self._years.running_totals(np.nan_to_num(daily)[:, None], (1, 3))
        for n, values in zip((1, 3), running, strict=True):
            yield _single(f"areal_maximum_{n}", mean(self._years.maxima(values)))


def _index(totals: Floats) -> Floats:
    """Return each year's mean ratio of stations' totals to their normals. Gaps do not bias it."""
    counts = np.count_nonzero(~np.isnan(totals), axis=0)
    long = totals[:, counts >= np.clip(counts.max() / 2, _FEWEST_YEARS, _YEARS_FOR_A_NORMAL)]
    return mean(ratio(long, mean(long)).T)


def _single(name: str, value: Any) -> Statistic:
    return Statistic(name, "region", np.reshape(value, 1))
