"""A record as the checks see it: a row for each station, its partners, and what they expect."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _core
from ..._support.limits import check_memory
from ..._support.threads import Pool
from ...data.days import Days
from ...data.planes import Planes
from ...data.screening import screen
from ..millimetres import DEFAULT_THRESHOLD

_CANDIDATES, _PARTNERS = 14, 8
_FEWEST_DAYS, _LEAST_CORRELATION = 150, 0.2
_BLOCK = 3  # days
TINY = 1e-9
WEEKDAYS = "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"


class Fault(NamedTuple):
    """A stretch of one station's days. `strength` is the evidence over the least that counts."""

    station: int
    days: slice
    problem: str
    strength: float
    detail: str
    source: tuple[int, slice] | None = None  # the station and days that a copy repeats


class Stations:
    """A variable's readings by (station, day), and each station's partners."""

    anomaly: Any  # 0 where `read` is false

    def __init__(self, table: pd.DataFrame) -> None:
        self.ids, self.dates = table.columns, pd.DatetimeIndex(table.index)
        self.month = self.dates.month.to_numpy() - 1
        self.read = np.ascontiguousarray(~np.isnan(table.to_numpy(float).T))
        self._partners: dict[int, tuple[Any, Any]] = {}

    def hide(self, fault: Fault) -> None:
        """Make a fault's days missing, so that it is found once and blames no partner."""
        raise NotImplementedError

    @cached_property
    def _candidates(self) -> Any:
        raise NotImplementedError

    def partners(self, v: int) -> tuple[Any, Any]:
        """Return a station's partners, best first, and their weights r^2 / (1 - r^2).

        r is the correlation of anomalies on the same day or a day apart, whichever is highest.
        """
        if len(self.ids) == 1 or len(self.dates) < _FEWEST_DAYS:
            return np.zeros(0, np.int64), np.zeros(0, np.float32)
        if v not in self._partners:
            others = self._candidates[v][self._candidates[v] >= 0].astype(np.int64)
            r = self.correlations(v, others).max(axis=0)
            common = np.array([np.count_nonzero(self.read[u] & self.read[v]) for u in others])
            r[common < _FEWEST_DAYS] = 0
            best = np.argsort(-r, kind="stable")[:_PARTNERS]
            best = best[r[best] >= _LEAST_CORRELATION]
            self._partners[v] = others[best], r[best] ** 2 / np.maximum(1 - r[best] ** 2, 0.1)
        return self._partners[v]

    def correlations(self, v: int, others: Any, days: slice = slice(None)) -> Any:
        """Return (3, others): with their day before, their same day and their day after."""
        own, theirs = self.anomaly[v, days], self.anomaly[others, days]
        squares = (theirs**2 @ self.read[v, days]) * (self.read[others, days] @ own**2)
        products = [theirs[:, :-1] @ own[1:], theirs @ own, theirs[:, 1:] @ own[:-1]]
        return np.array(products) / np.sqrt(squares + TINY)

    def reference(self, v: int, values: Any) -> tuple[Any, Any]:
        """Return the partners' weighted mean of `values`, and the days that it shares with `v`."""
        others, weights = self.partners(v)
        total, present = _core.sum_partners(values, self.read.view(np.uint8), others, weights)
        return total / (present + TINY), (present > 0) & self.read[v]

    def span(self, v: int, days: slice) -> slice:
        """Return a stretch cut to the station's first and last reading in it."""
        rows = np.flatnonzero(self.read[v, days]) + days.start
        return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) else days

    def names(self, stations: Any) -> str:
        """Name the first three stations."""
        return ", ".join(map(str, self.ids[stations[:3]]))


class Network(Stations):
    """Arrays of (stations, days), from which faults are hidden as they are found.

    Attributes
    ----------
    mm : ndarray
        0 where `read` is false.
    root : ndarray
        The square root of `mm`, capped at the fifth wettest day's, over its mean.
    anomaly : ndarray
        `root` less its mean in that calendar month.
    intensity : ndarray
        Each station's mean amount on days with rain.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        check_memory(20 * table.size, "checking the gauges", "use fewer stations or years")
        super().__init__(table)
        self.weekday = self.dates.day_of_week.to_numpy()
        self._month_begins = np.flatnonzero(np.diff(self.month, prepend=-1))
        self.mm = np.array(table.to_numpy().T, np.float32, order="C")
        np.fmax(self.mm, 0, out=self.mm)
        self.wet = self.mm > DEFAULT_THRESHOLD + 1e-4
        self.root, self.anomaly = np.zeros_like(self.mm), np.zeros_like(self.mm)
        self.intensity = np.ones(len(self.mm))
        for v in range(len(self.mm)):
            self._standardise(v)

    def _standardise(self, v: int) -> None:
        root, read = np.sqrt(self.mm[v]), self.read[v]
        if len(rainy := root[self.wet[v]]) > 5:
            root = np.minimum(root, np.partition(rainy, -5)[-5])
        self.root[v] = root = root * float(np.count_nonzero(read) / (root.sum() + TINY))
        self.anomaly[v] = (root - self.monthly_ratio(root, read)) * read
        self.intensity[v] = (self.mm[v].sum() + TINY) / (np.count_nonzero(self.mm[v] > 0) + TINY)

    def monthly_ratio(self, top: Any, bottom: Any, prior: float = TINY) -> Any:
        """Return for each day (sum of `top` + prior) / (sum of `bottom` + prior) in its month."""
        begins = self._month_begins
        above, below = (
            np.bincount(self.month[begins], np.add.reduceat(a, begins, dtype=np.float32)) + prior
            for a in (top, bottom)
        )
        return (above / below).astype(np.float32).take(self.month)

    def hide(self, fault: Fault) -> None:
        """Make a fault's days missing."""
        for values in (self.mm, self.read, self.wet):
            values[fault.station, fault.days] = 0
        self._standardise(fault.station)

    @cached_property
    def skippable(self) -> dict[str, Any]:
        """The rows of each weekday, and those of the weekends."""
        rows = {f"{name}s": np.flatnonzero(self.weekday == k) for k, name in enumerate(WEEKDAYS)}
        return rows | {"Saturdays and Sundays": np.flatnonzero(self.weekday >= 5)}

    @cached_property
    def _candidates(self) -> Any:
        """Screen totals of three days, on which a gauge that is a day off still agrees."""
        root, read = (
            sum(a[:, k::_BLOCK][:, : a.shape[1] // _BLOCK] for k in range(_BLOCK))
            for a in (self.root, self.read.view(np.int8))
        )
        return screened(np.where(read == _BLOCK, np.greater(root, _BLOCK), np.int8(-1)))


def screened(codes: Any) -> Any:
    """Return each station's candidates for partners, from (stations, days) of 0, 1 and -1."""
    days = Days(_core.transpose_codes(codes), 2, np.ones(codes.shape[1], bool))
    with Pool(1) as pool:
        return screen(Planes(days, True, lagged=False), (_CANDIDATES, 0), pool).today


def count_around(flags: Any, reach: int) -> Any:
    """Count the flags on the `reach` days either side."""
    padded = np.zeros(len(flags) + 2 * reach, np.int8)
    padded[reach:-reach] = flags
    return sum(padded[k : k + len(flags)] for k in range(2 * reach + 1) if k != reach)


def running_sum(values: Any) -> Any:
    """Return the sums of the first 0, 1, 2, ... values."""
    total = np.zeros(len(values) + 1)
    total[1:] = values
    return total.cumsum(out=total)


def most_unlike(levels: Any) -> tuple[int, int, float]:
    """Return the start, stop and score of the stretch whose mean differs most from the rest's.

    The score is |mean inside - mean outside| / sqrt(1/n_in + 1/n_out), with both counts above 1.
    """
    n = len(levels)
    total, length = running_sum(levels - levels.mean()), np.arange(n + 1)
    scale = np.sqrt(n / np.maximum(length * (n - length), 1)) * ((length >= 2) & (length <= n - 2))
    scores = np.abs(total - total[:, None]) * scale[np.abs(length - length[:, None])]
    start, stop = sorted(divmod(int(scores.argmax()), n + 1))
    return start, stop, scores.max()


def stretches(gain: Any, least: float) -> Iterator[tuple[slice, float]]:
    """Yield the separate stretches of greatest sum, while that is at least `least` (> 0)."""
    pending = [(0, len(gain))]
    while pending:
        begin, end = pending.pop()
        start, stop, total = _core.greatest_stretch(gain[begin:end])
        if total >= least:
            yield slice(begin + start, begin + stop), total
            pending += [(begin, begin + start), (begin + stop, end)]


def runs_between(breaks: Any, gain: Any, least: float) -> Iterator[tuple[slice, float]]:
    """Yield the runs of days between those flagged in `breaks` that gain at least `least`."""
    edges = np.concatenate([[-1], np.flatnonzero(breaks), [len(breaks)]])
    total = running_sum(gain)
    sums = total[edges[1:]] - total[edges[:-1] + 1]
    for k in np.flatnonzero(sums >= least):
        yield slice(int(edges[k]) + 1, int(edges[k + 1])), float(sums[k])
