"""Join the readings of several files into one grid of days and stations."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.limits import MAX_STATIONS, check_memory
from ..millimetres import DECIMALS
from ..season import date_index
from .errors import shown
from .options import Options
from .readings import SEASON_STRIDE, Readings
from .tables.dates import Times
from .units import SECONDS_PER_DAY
from .vocabulary import loose_id

Grid = NDArray[np.float64]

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
    ids = pd.Index(list(dict.fromkeys(id_ for part in parts for id_ in part.ids)), name="station")
    if len(ids) > MAX_STATIONS:
        raise ValueError(
            f"{first.name}: {len(ids):,} stations exceed the limit of {MAX_STATIONS:,}; "
            "check the column of station ids, or keep fewer"
        )
    _warn_of_twins(ids)
    times = np.unique(np.concatenate([part.times for part in parts]))
    if first.dated:
        _check_span(parts, times)
    grid = _fill(parts, times, ids, options.duplicates)
    index: pd.Index
    if first.dated:
        days, grid = _by_day(parts, times, grid, options.sum_hours)
        index = date_index(days.astype("datetime64[D]"))
    else:
        index = pd.MultiIndex.from_arrays(np.divmod(times, SEASON_STRIDE), names=["season", "day"])
    return pd.DataFrame(grid, index, ids, copy=False)


def _warn_of_twins(ids: pd.Index) -> None:
    seen: dict[str, str] = {}
    for id_ in ids:
        if (twin := seen.setdefault(loose_id(id_), id_)) != id_:
            message = f"{shown(twin)} and {shown(id_)} are two stations; spell them alike if not"
            warnings.warn(message, stacklevel=2)
            return


def _locate(parts: Sequence[Readings], time: int) -> tuple[Readings, int]:
    part = next(part for part in parts if time in part.times)
    return part, int(np.argmax(part.times == time))


def _check_span(parts: Sequence[Readings], times: Times) -> None:
    """Catch a mistyped year by its distance from all the other dates."""
    gaps = np.diff(times)
    if not len(gaps) or (widest := gaps.max()) <= _YEAR:
        return
    at = int(gaps.argmax())
    n_before, n_after = at + 1, len(gaps) - at
    part, row = _locate(parts, times[at + (n_after <= n_before)])
    message = (
        f"{part.place(row)}: {part.when(row)} is {round(widest / _YEAR * 366 / 365.25):,} years "
        "from the other dates; correct the year if it is mistyped"
    )
    if widest > _LONGEST_GAP_YEARS * _YEAR:
        raise ValueError(message + ", or read the periods apart")
    if min(n_before, n_after) == 1:
        warnings.warn(message, stacklevel=2)


def _fill(parts: Sequence[Readings], times: Times, ids: pd.Index, rule: str) -> Grid:
    first = parts[0]
    if len(parts) == 1 and first.values.shape[1] == len(ids) and np.array_equal(first.times, times):
        return first.values  # A tidy wide table is the grid already.
    check_memory(
        8 * len(times) * len(ids) + 48 * sum(part.values.size for part in parts),
        f"{first.name}: a table of {len(times):,} days and {len(ids):,} stations",
        "keep only the stations and years you need",
    )
    held = [~np.isnan(part.values) for part in parts]
    part_cells, part_values = [], []
    for part, mask in zip(parts, held, strict=True):
        rows = np.searchsorted(times, part.times)[:, None]
        part_cells.append(
            (rows * len(ids) + ids.get_indexer(pd.Index(part.ids))[part.station])[mask]
        )
        part_values.append(part.values[mask])
    cells, values = np.concatenate(part_cells), np.concatenate(part_values)
    grid = np.full(len(times) * len(ids), np.nan)
    grid[cells] = values

    disputed = cells[np.abs(grid[cells] - values) > 0.5 * 10**-DECIMALS]
    claims = np.flatnonzero(np.isin(cells, disputed))
    if len(claims) and rule == "error":
        rivals = claims[cells[claims] == cells[claims[0]]]
        one, other = rivals[0], rivals[np.argmax(np.abs(values[rivals] - values[rivals[0]]))]
        (part, row), (other_part, other_row) = (_origin(parts, held, at) for at in (one, other))
        raise ValueError(
            f"{other_part.place(other_row)}: station {shown(ids[cells[one] % len(ids)])} has "
            f"{values[other]:g} on {part.when(row)}, but {values[one]:g} in {part.place(row)}; "
            "choose with --duplicates first, last or missing"
        )
    if len(claims):
        claims = claims[::-1] if rule == "last" else claims
        settled, winners = np.unique(cells[claims], return_index=True)
        grid[settled] = np.nan if rule == "missing" else values[claims[winners]]
        lost = len(claims) - (rule != "missing") * len(settled)
        _origin(parts, held, claims[0])[0].discarded["in conflict with another reading"] = lost
    return grid.reshape(len(times), len(ids))


def _origin(
    parts: Sequence[Readings], held: list[NDArray[np.bool_]], reading: int
) -> tuple[Readings, int]:
    """Return the file and row of a reading, counted through all files."""
    ends = np.cumsum([mask.sum() for mask in held])
    at = int(np.searchsorted(ends, reading, side="right"))
    return parts[at], int(np.nonzero(held[at])[0][reading - ends[at]])


def _by_day(
    parts: Sequence[Readings], times: Times, grid: Grid, sum_hours: bool
) -> tuple[Times, Grid]:
    """Reduce the rows of each date to one, which is a sum if a station has several readings."""
    days, starts = np.unique(times // SECONDS_PER_DAY, return_index=True)
    if len(days) == len(times):
        return days, grid
    check_memory(18 * grid.size, f"{parts[0].name}: adding up hours", "keep fewer stations")
    held = ~np.isnan(grid)
    counts = np.add.reduceat(held, starts, dtype=np.int64)
    if counts.max() > 1 and not sum_hours:
        day, station = np.argwhere(counts > 1)[0]
        second = starts[day] + np.flatnonzero(held[starts[day] :, station])[1]
        part, row = _locate(parts, times[second])
        raise ValueError(
            f"{part.place(row)}: {part.when(row)} has readings at several times of day, as hourly "
            "data does; give --sum-hours to add them up"
        )
    usual = np.array([np.median(column[column > 0]) if column.any() else 1 for column in counts.T])
    if lost := int(counts[counts < usual].sum()):
        parts[0].discarded["on a day with hours missing"] = lost
    totals = np.add.reduceat(np.where(held, grid, 0.0), starts).round(2 * DECIMALS)
    return days, np.where(counts >= usual, totals, np.nan)
