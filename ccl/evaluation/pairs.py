"""The statistics of pairs of stations, each over the days on which both were read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.types import Floats, Ints
from ..data.pairs import PairSums
from .rainy_days import Gaps, RainyDays
from .statistics import Items, Statistic, mean

QUARTERS = "Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"

_FEWEST_DAYS = 60  # in common, for a pair to count in a quarter


def pair_indices(count: int, items: Items) -> tuple[Any, ...]:
    """Return the two stations of each pair; a lagged pair comes in both orders."""
    different = ~np.eye(count, dtype=bool)
    return np.nonzero(np.triu(different) if items == "pair" else different)


class PairStatistics:
    """Describes the pairs among the stations `paired`, in records with these gaps.

    Gaps change seldom, so a station's days are first summed over each stretch of equal gaps, and
    only then over the stretches in which the other station was read.
    """

    def __init__(self, gaps: Gaps, paired: Ints, dates: Any) -> None:
        self._gaps, self._size, self._dated = gaps, len(paired), dates is not None
        self._column = np.full(gaps.n_stations, -1)
        self._column[paired] = np.arange(len(paired))
        self._pairs = pair_indices(len(paired), "pair")
        self._lagged = pair_indices(len(paired), "lagged pair")

        read = gaps.is_read[:, paired]
        quarter = dates.month.to_numpy() % 12 // 3 if self._dated else np.zeros(len(read), int)
        starts = np.r_[True, (read[1:] != read[:-1]).any(axis=1) | (np.diff(quarter) != 0)]
        self._stretch = np.cumsum(starts) - 1
        # In a last stretch nothing is read. It stands for the days beyond a sequence's ends.
        self._read = np.vstack([read[starts], np.zeros(len(paired))])
        self._before = np.where(gaps.firsts, starts.sum(), np.roll(self._stretch, 1))
        self._after = np.roll(np.where(gaps.firsts, starts.sum(), self._stretch), -1)
        self._place = np.argsort(np.argsort(quarter, kind="stable"))  # of a day, by quarter
        self._cuts = np.searchsorted(np.sort(quarter), [1, 2, 3])
        self._stretches = [np.flatnonzero(quarter[starts] == q) for q in range(4)]

        day, column = np.nonzero(read)
        self._n_days = self._by_quarter(column, day, None)
        self._n_lagged = self._by_stretch(column, self._after[day], None) @ self._read

    def occurrence_statistics(self, wet: RainyDays) -> Iterator[Statistic]:
        """Describe the stations' wet days."""
        column, day, _ = self._select(wet)
        # Single precision counts exactly up to 2**24, at twice the speed.
        one = np.float32(1) if self._gaps.n_days <= 2**24 else 1.0
        quarters = self._sums(self._by_quarter(column, day, None), self._products(column, day, one))
        same_day = _added(quarters)
        yield Statistic("correlation", "pair", same_day.correlation()[self._pairs])
        yield Statistic("log_odds", "pair", same_day.log_odds()[self._pairs])

        a = self._by_stretch(column, self._after[day], None) @ self._read
        b = self._by_stretch(column, self._before[day], None) @ self._read
        table, breaks = self._table(column, day, one), self._gaps.begins[1:]
        ab = table[:, :-1] @ table[:, 1:].T - table[:, breaks - 1] @ table[:, breaks].T
        next_day = PairSums(self._n_lagged, a, b.T, ab.astype(float)).correlation()
        yield Statistic("lagged_correlation", "lagged pair", next_day[self._lagged])
        yield from self._quarterly("quarterly_correlation", quarters.correlation())

    def amount_statistics(self, rain: RainyDays) -> Iterator[Statistic]:
        """Describe the stations' millimetres, dry days included."""
        column, day, mm = self._select(rain)
        products = self._products(column, day, mm)
        sums, squares = (
            self._sums(self._by_quarter(column, day, x), products) for x in (mm, mm**2)
        )
        correlation = _added(sums).correlation(_added(squares))
        yield Statistic("amount_correlation", "pair", correlation[self._pairs])
        yield from self._quarterly("quarterly_amount_correlation", sums.correlation(squares))

    def _select(self, rain: RainyDays) -> tuple[Ints, Ints, Floats]:
        if self._size == self._gaps.n_stations:
            return rain.station, rain.day, rain.mm
        kept = np.repeat(self._column >= 0, np.diff(rain.bounds))
        return self._column[rain.station[kept]], rain.day[kept], rain.mm[kept]

    def _table(self, column: Ints, day: Ints, values: Any) -> Any:
        table = np.zeros((self._size, self._gaps.n_days), np.result_type(values))
        table.ravel()[column * self._gaps.n_days + day] = values
        return table

    def _products(self, column: Ints, day: Ints, values: Any) -> Floats:
        parts = np.split(self._table(column, self._place[day], values), self._cuts, axis=1)
        return np.array([part @ part.T for part in parts], float)

    def _by_stretch(self, column: Ints, stretch: Ints, values: Floats | None) -> Floats:
        count = len(self._read)
        sums = np.bincount(column * count + stretch, values, self._size * count)
        return sums.reshape(self._size, count).astype(float, copy=False)

    def _by_quarter(self, column: Ints, day: Ints, values: Floats | None) -> Floats:
        """Return [quarter, u, v]: the sum of u's values on the days when v was read."""
        sums = self._by_stretch(column, self._stretch[day], values)
        return np.array([sums[:, own] @ self._read[own] for own in self._stretches])

    def _sums(self, a: Floats, ab: Floats) -> PairSums:
        return PairSums(self._n_days, a, a.transpose(0, 2, 1), ab)

    def _quarterly(self, name: str, correlations: Floats) -> Iterator[Statistic]:
        if self._dated:
            known = np.where(self._n_days >= _FEWEST_DAYS, correlations, np.nan)
            yield Statistic(name, "quarter", mean(known.transpose(1, 2, 0)[self._pairs]))


def _added(quarters: PairSums) -> PairSums:
    return PairSums(*(part.sum(axis=0) for part in quarters))
