"""The statistics that a scenario changes, summed over any run of weather."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._support.types import Floats, Ints
from ...records.millimetres import category_codes

# Each change of a scenario, and the variable that it is measured on.
CHANGES = {
    "precip_factor": "precip",
    "wet_days_factor": "precip",
    "extreme_factor": "precip",
    "tmax_shift": "tmax",
    "tmin_shift": "tmin",
    "srad_factor": "srad",
}
_FULL_YEAR = 0.8  # of the days of a station's fullest, for the year's wettest day to count

Tables = Mapping[str, pd.DataFrame]


def is_shift(name: str) -> bool:
    """Whether a change is added, and not multiplied."""
    return name.endswith("_shift")


def months_of(table: pd.DataFrame) -> Ints:
    """Return the month of each row, from 0."""
    return np.asarray(pd.DatetimeIndex(table.index).month, np.int64) - 1


def monthly_sums(values: Any, months: Ints) -> Floats:
    """Sum (days, stations) into (12, stations)."""
    return np.asarray((np.arange(12)[:, None] == months).astype(float) @ values)


def ratio(top: Any, bottom: Any, otherwise: Any = np.nan) -> Floats:
    """Divide wherever the divisor is positive."""
    return np.asarray(np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise))


class Climate:
    """Sums and counts by month and station, and each year's wettest day.

    Both are keyed by the change that acts on them.
    """

    def __init__(self, threshold: float, blocks: Iterable[Tables] = ()) -> None:
        self.threshold = threshold
        self.sums: dict[str, Any] = {}
        self.counts: dict[str, Any] = {}
        self._years: dict[int, tuple[Floats, Ints]] = {}
        for block in blocks:
            self.add(block)

    def add(self, block: Tables) -> None:
        """Count some more days."""
        months = months_of(block["precip"])
        for name, variable in CHANGES.items():
            if variable in block and name != "extreme_factor":
                is_read = np.isfinite(values := block[variable].to_numpy())
                if name == "wet_days_factor":
                    values = category_codes(values, self.threshold) > 0
                self._count(name, *(monthly_sums(x, months) for x in (_read(values), is_read)))
        mm, years = block["precip"].to_numpy(), pd.DatetimeIndex(block["precip"].index).year
        begins = np.flatnonzero(np.diff(years, prepend=0))
        wettest = np.fmax.reduceat(mm, begins)
        n_read = np.add.reduceat(np.isfinite(mm), begins, dtype=np.int64)
        for year, own, count in zip(years[begins], wettest, n_read, strict=True):
            before, n_before = self._years.get(year, (own, 0))
            self._years[year] = np.fmax(own, before), count + n_before

    def watching(self, blocks: Iterable[Any]) -> Iterator[Any]:
        """Count blocks as they pass."""
        for block in blocks:
            self.add(block)
            yield block

    def join(self, other: Climate) -> Climate:
        """Count another run, and return this one."""
        for name, sums in other.sums.items():
            self._count(name, sums, other.counts[name])
        # Negative keys keep the other run's years apart from this one's, which have the same dates.
        first = min([0, *self._years]) - len(other._years)
        self._years |= dict(enumerate(other._years.values(), first))
        return self

    def monthly(self, name: str) -> Floats:
        """Return the daily mean as (12, stations)."""
        return ratio(self.sums[name], self.counts[name])

    def annual(self, name: str) -> Floats:
        """Return each station's daily mean, or the mean of its years' wettest days."""
        if name != "extreme_factor":
            return ratio(self.sums[name].sum(axis=0), self.counts[name].sum(axis=0))
        wettest, n_read = map(np.array, zip(*self._years.values(), strict=True))
        counts = (n_read >= _FULL_YEAR * n_read.max(axis=0)) & (n_read > 0)
        return ratio(np.where(counts, wettest, 0).sum(axis=0), counts.sum(axis=0))

    def change_from(self, base: Climate, name: str) -> Floats:
        """Return each station's factor or shift over the whole year."""
        own, before = self.annual(name), base.annual(name)
        return own - before if is_shift(name) else ratio(own, before)

    def over_the_year(self, name: str, asked: Floats) -> Floats:
        """Return what monthly factors or shifts of this climate come to, by station."""
        if name == "extreme_factor":
            return asked
        weights = (self.counts if is_shift(name) else self.sums)[name]
        return ratio((asked * weights).sum(axis=0), weights.sum(axis=0))

    def _count(self, name: str, sums: Floats, counts: Floats) -> None:
        self.sums[name] = self.sums.get(name, 0) + sums
        self.counts[name] = self.counts.get(name, 0) + counts


def _read(values: Any) -> Any:
    return values if values.dtype == bool else np.nan_to_num(values)
