"""Dates whose day and month a spreadsheet has exchanged, wherever both are 12 or less."""

from __future__ import annotations

import numpy as np

from ..._support.types import Ints

_MIN_REPAIRS = 3


def in_sequence(days: Ints) -> Ints | None:
    """Return days since 1970 with such dates put back, if the order of the rows proves it."""
    jumps = np.flatnonzero(np.abs(np.diff(days)) > 20)
    if np.count_nonzero(_exchange(days[jumps]) != days[jumps]) < _MIN_REPAIRS:
        return None
    other = _exchange(days)
    certain = np.flatnonzero(other == days)
    if not len(certain):
        return None
    # In a daily record, the true date is the one nearer to a certain date above or below it.
    below = np.searchsorted(certain, np.arange(len(days)))
    near = days[certain[np.clip([below - 1, below], 0, len(certain) - 1)]]
    mended = np.where(
        np.abs(other - near).min(axis=0) < np.abs(days - near).min(axis=0), other, days
    )
    before, after = np.diff(days), np.diff(mended)
    gain = np.sum(np.abs(after) == 1) - np.sum(np.abs(before) == 1)
    is_proved = gain >= _MIN_REPAIRS and _turns(after) < _turns(before)
    return mended if is_proved and is_daily(mended) else None


def is_daily(days: Ints) -> bool:
    """Return whether nearly every row that changes the date changes it by a day."""
    steps = np.abs(np.diff(days))
    return bool(np.sum(steps == 1) > 0.8 * np.count_nonzero(steps))


def _turns(steps: Ints) -> int:
    """Return the number of steps against the general direction."""
    return min(int(np.sum(steps < 0)), int(np.sum(steps > 0)))


def _exchange(days: Ints) -> Ints:
    """Exchange day and month where that gives a date."""
    months = days.astype("M8[D]").astype("M8[M]")
    day, month = days - months.astype("M8[D]").astype(np.int64), months.astype(np.int64) % 12
    other = (months.astype(np.int64) - month + day).astype("M8[M]").astype("M8[D]")
    return np.where(day < 12, other.astype(np.int64) + month, days)
