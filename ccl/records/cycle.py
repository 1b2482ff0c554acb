"""The annual cycle: its waves, the time of year of each day, and how many waves a record needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import whole_number
from .._support.ridge import solve_ridge
from .._support.types import Data, Floats, Ints
from ..data.inputs import read_codes
from ..data.layout import Layout
from .calendar import YEAR, days_of_year
from .season import Season

MOST_HARMONICS = YEAR // 2

_SHORTEST_WITH_CYCLE = 63  # days
_WHOLE_YEAR = 360
_MOST_CHOSEN = 4
_ENOUGH_OF_THE_GAIN = 0.97


def waves(fractions: Any, count: int) -> Floats:
    """Return sin1, cos1, sin2, ... of fractions of the year, as columns."""
    angles = 2 * np.pi * np.asarray(fractions)[:, None] * np.arange(1, count + 1)
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(angles), 2 * count)


def ages(firsts: Any) -> Ints:
    """Return how many days of its sequence lie before each day."""
    rows = np.arange(len(firsts))
    return rows - np.maximum.accumulate(rows * firsts)


def days_of(times: Any) -> Ints:
    """Return `days_of_year`. A year of another calendar, such as one of 360 days, is stretched."""
    if times.dtype.kind == "M":
        return days_of_year(times)
    length = 360 if times[0].calendar == "360_day" else 366
    return np.array([(time.dayofyr - 0.5) * YEAR // length for time in times], np.int64)


def sums_by_day(values: Any, days: Ints) -> Floats:
    """Sum (stations, rows) by day of the year."""
    sums = np.zeros_like(values, float, shape=(len(values), YEAR))
    breaks = np.flatnonzero(np.diff(days, prepend=-2, append=-2) != 1)
    for begin, end in pairwise(breaks):
        sums[:, days[begin] : days[end - 1] + 1] += values[:, begin:end]
    return sums


@dataclass(frozen=True)
class Cycle:
    """Waves fitted to part of the year, or all of it.

    Attributes
    ----------
    count : int
        The number of harmonics.
    first_day : int
        The day of the year on which an undated sequence starts.
    seen : ndarray of int
        The days of the year that the record had.
    dated : bool
        Whether those are the calendar's days, and not just counted from each sequence's first.
    """

    count: int
    first_day: int
    seen: Ints
    dated: bool

    @classmethod
    def of(cls, layout: Layout, harmonics: int | None) -> Cycle:
        """Return a record's cycle. By default it has a wave for every four months with dates."""
        dates = layout.times
        days = ages(layout.firsts) % YEAR if dates is None else days_of(dates)
        seen, first_day = np.unique(days), int(np.bincount(days[layout.firsts]).argmax())
        if harmonics is None:
            has_cycle = dates is not None and len(seen) >= _SHORTEST_WITH_CYCLE
            harmonics = round(3 * len(seen) / YEAR) if has_cycle else 0
        count = whole_number("harmonics", harmonics, 0, MOST_HARMONICS)
        return cls(count, first_day, seen, dates is not None)

    @classmethod
    def checked(cls, fields: dict[str, Any]) -> Cycle:
        """Return the cycle that a model file describes."""
        seen = np.array([whole_number("seen", day, 0, YEAR - 1) for day in fields["seen"]])
        whole_number("the number of days seen", len(seen))
        count = whole_number("count", fields["count"], 0, MOST_HARMONICS)
        first_day = whole_number("first_day", fields["first_day"], 0, YEAR - 1)
        return cls(count, first_day, seen, bool(fields["dated"]))

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        return {key: getattr(self, key) for key in ("count", "first_day", "seen", "dated")}

    @cached_property
    def basis(self) -> Floats:
        """A constant and the centred waves, by day of the year.

        Waves fitted to a season say nothing outside it, so other days get its nearest day's row.
        """
        columns = waves((self.seen + 0.5) / YEAR, self.count)
        nearest, unseen = np.empty(YEAR, np.intp), np.setdiff1d(np.arange(YEAR), self.seen)
        apart = (unseen[:, None] - self.seen) % YEAR
        nearest[unseen] = np.minimum(apart, YEAR - apart).argmin(axis=1)
        nearest[self.seen] = np.arange(len(self.seen))
        return np.column_stack([np.ones(YEAR), (columns - columns.mean(axis=0))[nearest]])

    def year_start(self, layout: Layout, stated: str | None) -> int:
        """Return the day of the year on which years are cut: outside a season, or `stated`."""
        if len(self.seen) < _WHOLE_YEAR:
            return int(self.first_day - (YEAR - len(self.seen)) // 2) % YEAR
        if stated and self.dated:
            return int(days_of_year(Season.parse(f"{stated}:12-31").dates(2001))[0])
        return 0 if self.dated and layout.lengths.max() > YEAR + 1 else self.first_day

    def days(self, layout: Layout) -> Ints:
        """Return the day of the year of each row."""
        if self.dated and (dates := layout.times) is not None:
            return days_of(dates)
        return (self.first_day + ages(layout.firsts)) % YEAR


class CycleChoice(NamedTuple):
    """The harmonics that a record supports, and the cycle's RMS over the mean wet frequency."""

    harmonics: int
    strength: float


def choose_harmonics(X: Data) -> CycleChoice:
    """Find how many waves of the annual cycle describe the stations' wet frequencies.

    Waves fitted to alternate years predict the other years. The choice is the fewest that gain
    97% of what the best number, up to four, gains over no cycle.

    Parameters
    ----------
    X : DataFrame or list of them
        Codes by date; those above 0 are wet.

    Returns
    -------
    harmonics : int
        0 without dates, for seasons of two months or less, and for a single season.
    strength : float
        The root mean square of that cycle, over the mean wet frequency.

    Examples
    --------
    >>> import ccl
    >>> ccl.choose_harmonics(ccl.synthetic_network().seasons("06-01:06-30")).harmonics
    0
    """
    data = read_codes(X)
    cycle = Cycle.of(data.layout, None)
    if not cycle.count:
        return CycleChoice(0, 0.0)
    days = cycle.days(data.layout)
    is_odd = np.cumsum(ages(data.layout.firsts) % YEAR == 0) % 2 == 1
    halves = [
        [sums_by_day((data.codes[rows] >= code).T, days[rows]) for code in (0, 1)]
        for rows in (is_odd, ~is_odd)
    ]
    errors = []
    for count in range(int(np.ceil(_MOST_CHOSEN * len(cycle.seen) / YEAR)) + 1):
        basis, error = Cycle(count, 0, cycle.seen, True).basis, 0.0
        for (read, wet), (other_read, other_wet) in (halves, halves[::-1]):
            fitted = fit_waves(basis, read, wet) @ basis.T
            error += (other_read * fitted**2 - 2 * other_wet * fitted).sum()
        errors.append(error)
    gains = errors[0] - np.array(errors)
    enough = _ENOUGH_OF_THE_GAIN * gains.max()
    count = int(np.argmax(gains >= enough))
    n_wet = max(np.count_nonzero(data.codes > 0), 1)
    return CycleChoice(count, float(np.sqrt(gains[count] * data.n_readings) / n_wet))


def fit_waves(basis: Floats, counts: Floats, sums: Floats, ridge: float = 1.0) -> Floats:
    """Return each station's least-squares coefficients, from its counts and sums by day."""
    gram = np.tensordot(counts, basis[:, :, None] * basis[:, None], 1)
    penalty = np.array([1e-9, *[ridge] * (basis.shape[1] - 1)])
    return solve_ridge(gram, penalty, (sums @ basis)[..., None])[..., 0]
