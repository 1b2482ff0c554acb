"""Join the readings of several files into one grid of days and stations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._support.errors import warn
from ..._support.limits import MAX_STATIONS
from ...records.calendar import date_index
from ..errors import quoted
from ..options import Options
from ..readings import SEASON_STRIDE, Readings
from ..tables.dates import SECONDS_PER_DAY, Times
from ..vocabulary import normalise_id
from .grid import all_times, locate, to_grid
from .hours import by_day, normalise_steps, with_hours_added

_YEAR = 366 * SECONDS_PER_DAY
_LONGEST_GAP_YEARS = 150


def merge(parts: Sequence[Readings], options: Options) -> pd.DataFrame:
    """Return one row for each day in `parts`, in order, and one column for each station."""
    first = parts[0]
    for part in parts:
        if part.dated != first.dated or (part.scale.unit is None) != (first.scale.unit is None):
            what = "has dates" if part.dated != first.dated else "holds codes"
            raise ValueError(f"only one of {first.name} and {part.name} {what}; read them apart")
    _rename_ambiguous_ids(parts)
    ids = pd.Index(list(dict.fromkeys(id_ for part in parts for id_ in part.ids)), name="station")
    if len(ids) > MAX_STATIONS:
        raise ValueError(
            f"{first.name}: {len(ids):,} stations exceed the limit of {MAX_STATIONS:,}; "
            "check the column of station ids, or keep fewer"
        )
    _warn_of_similar_ids(ids)
    if first.dated:
        _check_span(parts, all_times(parts))
        parts = with_hours_added(normalise_steps(parts, options), ids, options)
    times = all_times(parts)
    grid = to_grid(parts, times, ids, options.duplicates)
    index: pd.Index
    if first.dated:
        days, grid = by_day(parts, times, ids, grid, options)
        index = date_index(days.astype("datetime64[D]"))
    else:
        index = pd.MultiIndex.from_arrays(np.divmod(times, SEASON_STRIDE), names=["season", "day"])
    return pd.DataFrame(grid, index, ids, copy=False)


def _warn_of_similar_ids(ids: pd.Index) -> None:
    seen: dict[str, str] = {}
    for id_ in ids:
        if (twin := seen.setdefault(normalise_id(id_), id_)) != id_:
            warn(f"{quoted(twin)} and {quoted(id_)} are two stations; spell them alike if not")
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


def _rename_ambiguous_ids(parts: Sequence[Readings]) -> None:
    """Rename as latitude_longitude the ids that stand for two places, or share one place."""
    files = [part for part in parts if part.has_local_ids]
    if len(files) < 2:
        return
    positions = [_positions(part) for part in files]
    places_of: dict[str, set[str]] = defaultdict(set)
    ids_at: dict[str, list[tuple[str, Readings]]] = defaultdict(list)
    for part, found in zip(files, positions, strict=True):
        for id_, place in found.items():
            places_of[id_].add(place)
            ids_at[place].append((id_, part))
    clashing = {place for places in places_of.values() if len(places) > 1 for place in places}
    clashing |= {place for place, owners in ids_at.items() if _is_one_series(owners)}
    for part, found in zip(files, positions, strict=True):
        names = {id_: place for id_, place in found.items() if place in clashing}
        renamed = [names.get(id_, id_) for id_ in part.ids]
        if names and part.stations is not None and len(set(renamed)) == len(renamed):
            part.ids, part.stations = renamed, part.stations.rename(names)


def _positions(part: Readings) -> dict[str, str]:
    if part.stations is None:
        return {}
    known = part.stations[["lat", "lon"]].dropna().round(3) + 0.0
    return {str(id_): f"{lat:g}_{lon:g}" for id_, lat, lon in known.itertuples()}


def _is_one_series(owners: list[tuple[str, Readings]]) -> bool:
    """Return whether files give one place different ids, and have no time in common."""
    if len({id_ for id_, _ in owners}) < 2:
        return False
    files = [part for _, part in owners]
    return len(all_times(files)) == sum(len(all_times([part])) for part in files)
