"""Dates in an index, whichever library made it: where they break, and what follows them."""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import Any

import numpy as np

from .._support.checks import first_place
from .._support.types import Flags, Floats, Ints

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "noleap", "365_day")
_PARTS = ["year", "month", "day"]


def dates_of(index: Any) -> Any:
    """Return an index as a DatetimeIndex of wall-clock times, or None if it holds no such."""
    times = times_of(index)
    return times if times is not None and times.dtype.kind == "M" else None


def times_of(index: Any) -> Any:
    """Return what `dates_of` does, or the cftime objects of a calendar that pandas lacks."""
    moments = _moments(index)
    return moments.tz_localize(None) if getattr(moments, "tz", None) else moments


def _moments(index: Any) -> Any:
    """Return an index's times with their zone, or None."""
    if index is None or not len(index):
        return None
    pandas = sys.modules["pandas"]
    if isinstance(index, pandas.DatetimeIndex):
        return index
    if isinstance(index, pandas.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pandas.MultiIndex):
        if [str(name).lower() for name in index.names] == _PARTS:
            parts = index.to_frame(index=False).set_axis(_PARTS, axis=1)
            with suppress(ValueError):
                return pandas.DatetimeIndex(pandas.to_datetime(parts))
        levels = (_moments(index.get_level_values(n)) for n in reversed(range(index.nlevels)))
        return next((level for level in levels if level is not None), None)
    if index.dtype.kind in "biuf":
        return None
    plain = pandas.Index(index.to_numpy(dtype=object), dtype=object)
    if hasattr(plain[0], "calendar"):  # cftime
        with suppress(ValueError):
            if plain[0].calendar in _REAL_CALENDARS:
                return pandas.DatetimeIndex(np.array([t.isoformat() for t in plain], "M8[us]"))
        return plain
    kind = plain.inferred_type
    if kind == "period":
        return pandas.PeriodIndex(plain).to_timestamp()
    written = kind == "string" and plain.str.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?").all()
    return pandas.DatetimeIndex(plain) if written or kind in ("date", "datetime") else None


def stamped_like(times: Any, others: Any) -> Any:
    """Move times to the others' time of day, if each index has only one, so that dates match."""
    if times is None or times.dtype.kind != "M" or others.dtype.kind != "M":
        return times
    own, theirs = (np.unique(t.values - t.values.astype("M8[D]")) for t in (times, others))
    return times + (theirs[0] - own[0]) if len(own) == len(theirs) == 1 else times


def is_leap_day(dates: Any) -> Flags:
    """Flag each 29 February."""
    return np.asarray((dates.month == 2) & (dates.day == 29))


def lacks_leap_days(dates: Any) -> bool:
    """Whether dates go from 28 February to 1 March in a leap year, and never have the day between.

    A record that does not reach a 29 February says nothing about its calendar.
    """
    if dates.dtype.kind != "M" or is_leap_day(dates).any():
        return False
    leap = dates[dates.is_leap_year]
    before, after = (set(leap.year[leap.day_of_year == day]) for day in (59, 61))
    return bool(before & after)


def steps_in_days(times: Any) -> Floats:
    """Return the step to each time from the one before; a 29 February that is never there is 0."""
    if times.dtype.kind != "M":
        return np.array([step.total_seconds() / 86_400 for step in np.diff(times.to_numpy())])
    # An index with a time zone is stepped in UTC, so that a change of clocks is no break.
    steps: Floats = np.diff(times.values) / np.timedelta64(1, "D")
    if not is_leap_day(times).any():
        day = np.where(times.is_leap_year, times.day_of_year, 0)
        steps[(day[:-1] == 59) & (day[1:] == 61) & (steps > 1) & (steps < 3)] -= 1
    return steps


def run_lengths(index: Any, argument: str) -> Ints:
    """Return the lengths of the unbroken runs of an index.

    Dates break where they skip. In a MultiIndex, a new season in the first level is a break too.
    """
    times, breaks = _moments(index), np.zeros(len(index) - 1, dtype=bool)
    steps = None if times is None else steps_in_days(times)
    if index.nlevels > 1 and [str(name).lower() for name in index.names] != _PARTS:
        last = index.get_level_values(-1)
        # The first level names seasons unless it changes on every row, as a date would.
        if not (changes := np.diff(index.codes[0]) != 0).all():
            breaks = changes
            if last.dtype.kind in "iu" and (steps is None or (steps == 0).any()):
                breaks, steps = changes | (np.diff(last) != 1), None
    if steps is not None and not breaks.all():
        if (wrong := ~(steps > 0) & ~breaks).any():
            (i,) = first_place(wrong)
            raise ValueError(
                f"{argument} has the date {index[i + 1]} after {index[i]}; sort it and drop repeats"
            )
        # The usual step is a day, but hours and months serve as well.
        breaks |= steps > 1.5 * steps[~breaks].min()
    return np.diff(np.flatnonzero(breaks) + 1, prepend=0, append=len(index))


def times_after(times: Any, count: int, step_days: float, leap_days: bool) -> Any:
    """Return so many times after the last of `times`, at even steps."""
    import pandas as pd

    step = pd.Timedelta(days=step_days).round("s").to_pytimedelta()
    n_made = count + int((count * step_days // 1400 + 1) / step_days) + 1
    later = pd.Index([times[-1] + step * n for n in range(1, n_made + 1)])
    return (later if leap_days else later[~is_leap_day(later)])[:count]
