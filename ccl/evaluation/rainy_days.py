"""A record as the list of its days with rain, which is far shorter than its table."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Codes, Flags, Floats, Ints
from ..data.layout import first_days
from ..records.millimetres import DECIMALS


class Gaps:
    """What depends only on which (days, stations) were read, and so is shared by replicates.

    Attributes
    ----------
    dry : ndarray, shape (stations, days)
        0 for a reading and -1 for a gap.
    follows : ndarray of bool
        By place in `dry`, and one more: whether a reading follows one of its sequence.
    """

    def __init__(self, is_read: Flags, lengths: Ints) -> None:
        self.is_read, self.lengths = np.ascontiguousarray(is_read), lengths
        self.n_days, self.n_stations = is_read.shape
        self.begins, self.firsts = np.cumsum(lengths) - lengths, first_days(lengths)
        self.by_day, self.by_station = (np.count_nonzero(is_read, axis=axis) for axis in (1, 0))
        read = np.ascontiguousarray(is_read.T)
        follows = read & np.roll(read, 1, axis=1) & ~self.firsts
        self.dry: Codes = read.astype(np.int8) - 1
        self.follows, self.n_following = np.append(follows, False), follows.sum(axis=1) * 1.0


class Runs(NamedTuple):
    """Runs of equal readings: their first places in (stations, days), lengths and codes."""

    places: Ints
    lengths: Ints
    codes: Codes


class RainyDays:
    """The `station`, `day` and `mm` of each reading above zero, by station and then by day."""

    def __init__(self, gaps: Gaps, station: Ints, day: Ints, mm: Floats) -> None:
        self.gaps, self.station, self.day, self.mm = gaps, station, day, mm
        self.places = station * gaps.n_days + day
        self._runs: dict[bytes, Runs] = {}

    @classmethod
    def of(cls, cells: Ints, mm: Floats, gaps: Gaps) -> RainyDays:
        """List what `nonzero_cells` found outside the gaps. Any further gaps are added to them."""
        if gaps.by_station.min() < gaps.n_days:
            read = gaps.is_read.ravel()[cells]
            cells, mm = cells[read], mm[read]
        if not (read := mm >= 0).all():
            is_read = gaps.is_read.copy()
            is_read.flat[cells[~read]] = False
            cells, mm, gaps = cells[read], mm[read], Gaps(is_read, gaps.lengths)
        day = cells // gaps.n_stations
        # Short integers are sorted in linear time.
        station = (cells - day * gaps.n_stations).astype(np.min_scalar_type(gaps.n_stations))
        order = np.argsort(station, kind="stable")
        return cls(gaps, station[order].astype(np.int64), day[order], mm[order])

    def above(self, threshold: float) -> RainyDays:
        """Return the wet days."""
        wet = self.mm > np.round(threshold, DECIMALS)
        if wet.all():
            return self
        return RainyDays(self.gaps, self.station[wet], self.day[wet], self.mm[wet])

    @cached_property
    def bounds(self) -> Ints:
        """Where each station's days begin in the list, and the last one's end."""
        return np.searchsorted(self.station, np.arange(self.gaps.n_stations + 1))

    def totals(self, values: Any) -> Floats:
        """Sum a value of each listed day, by station."""
        return _reduce(np.add, values, self.bounds)

    def runs(self, begins: Ints) -> Runs:
        """Return the spells and gaps. Each also ends before a day in `begins`."""
        if (key := begins.tobytes()) not in self._runs:
            codes = self.gaps.dry.copy()
            codes.ravel()[self.places] = 1
            starts = np.empty(codes.shape, bool)
            np.not_equal(codes[:, 1:], codes[:, :-1], out=starts[:, 1:])
            starts[:, begins] = True
            places = np.flatnonzero(starts)
            lengths = np.append(places[1:], codes.size)
            lengths -= places
            self._runs[key] = Runs(places, lengths, codes.ravel()[places])
        return self._runs[key]


def nonzero_cells(days: Any) -> tuple[Ints, Floats]:
    """Return the flat indices and rounded values of all but the zeros of (days, stations)."""
    cells = np.flatnonzero(days != 0)
    return cells, days.ravel()[cells].astype(float, copy=False).round(DECIMALS)


def by_period(ufunc: np.ufunc, values: Any, places: Ints, begins: Ints, gaps: Gaps) -> Floats:
    """Reduce the values at sorted places to (periods, stations). A period with none has 0."""
    firsts = np.arange(gaps.n_stations)[:, None] * gaps.n_days + begins
    bounds = np.append(np.searchsorted(places, firsts.ravel()), len(places))
    return _reduce(ufunc, values, bounds).reshape(firsts.shape).T


def _reduce(ufunc: np.ufunc, values: Any, bounds: Ints) -> Floats:
    result, filled = np.zeros(len(bounds) - 1), np.diff(bounds) > 0
    result[filled] = ufunc.reduceat(values, bounds[:-1][filled])
    return result
