"""Join the readings of several files into one grid of days and stations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._support.errors import warn
from ..._support.limits import MAX_STATIONS
from ...records.season import date_index
from ..errors import shown
from ..options import Options
from ..readings import SEASON_STRIDE, Readings
from ..tables.dates import SECONDS_PER_DAY, Times
from ..vocabulary import loose_id
from .grid import all_times, fill, locate
from .hours import by_day, settle_steps
from .positions import tell_places_apart

_YEAR = 366 * SECONDS_PER_DAY
_LONGEST_GAP_YEARS = 150


def merge(parts: Sequence[Readings], options: Options) -> pd.DataFrame:
    """Return one row for each day in `parts`, in order, and one column for each station."""
    first = parts[0]
    for part in parts:
        if part.dated != first.dated:
            raise ValueError(f"only one of {first.name} and {part.name} has dates; read them apart")
        if (part.scale.unit is None) != (first.scale.unit is None):
            raise ValueError(
                f"only one of {first.name} and {part.name} holds codes; read them apart"
            )
    tell_places_apart(parts)
    ids = pd.Index(list(dict.fromkeys(id_ for part in parts for id_ in part.ids)), name="station")
    if len(ids) > MAX_STATIONS:
        raise ValueError(
            f"{first.name}: {len(ids):,} stations exceed the limit of {MAX_STATIONS:,}; "
            "check the column of station ids, or keep fewer"
        )
    _warn_of_twins(ids)
    if first.dated:
        _check_span(parts, all_times(parts))
        parts = settle_steps(parts, options)
    times = all_times(parts)
    grid = fill(parts, times, ids, options.duplicates)
    index: pd.Index
    if first.dated:
        days, grid = by_day(parts, times, ids, grid, options)
        index = date_index(days.astype("datetime64[D]"))
    else:
        index = pd.MultiIndex.from_arrays(np.divmod(times, SEASON_STRIDE), names=["season", "day"])
    return pd.DataFrame(grid, index, ids, copy=False)


def _warn_of_twins(ids: pd.Index) -> None:
    seen: dict[str, str] = {}
    for id_ in ids:
        if (twin := seen.setdefault(loose_id(id_), id_)) != id_:
            warn(f"{shown(twin)} and {shown(id_)} are two stations; spell them alike if not")
            return


def _check_span(parts: Sequence[Readings], times: Times) -> None:
    """Catch a mistyped year by its distance from all the other dates."""
    gaps = np.diff(times)
    if not len(gaps) or (widest := gaps.max()) <= _YEAR:
        return
    at = int(gaps.argmax())
    n_before, n_after = at + 1, len(gaps) - at
    part, row = locate(parts, times[at + (n_after <= n_before)])
    message = (
        f"{part.place(row)}: {part.when(row)} is {round(widest / _YEAR * 366 / 365.25):,} years "
        "from the other dates; correct the year if it is mistyped"
    )
    if widest > _LONGEST_GAP_YEARS * _YEAR:
        raise ValueError(message + ", or read the periods apart")
    if min(n_before, n_after) == 1:
        warn(message)
