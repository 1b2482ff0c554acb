"""Lay readings out by time and station."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.limits import check_memory
from ..._support.types import Floats
from ...records.millimetres import DECIMALS
from ..errors import ReadError, quoted
from ..readings import Readings
from ..tables.dates import SECONDS_PER_DAY, Times


def all_times(parts: Sequence[Readings]) -> Times:
    """Return the distinct times of some files, in order."""
    return np.unique(np.concatenate([part.times for part in parts]))


def locate(parts: Sequence[Readings], time: int) -> tuple[Readings, int]:
    """Return a file and a row that have some time."""
    part = next(part for part in parts if time in part.times)
    return part, int(np.argmax(part.times == time))


def to_grid(parts: Sequence[Readings], times: Times, ids: pd.Index, rule: str) -> Floats:
    """Return a row for each of `times`; `rule` chooses between two values for one cell."""
    first = parts[0]
    is_wide = first.values.shape[1] == len(ids) and first.ids == list(ids)
    if len(parts) == 1 and is_wide and np.array_equal(first.times, times):
        return first.values  # One wide table in order of time is the grid already.
    check_memory(
        8 * len(times) * len(ids) + 48 * sum(part.values.size for part in parts),
        f"{first.name}: a table of {len(times):,} days and {len(ids):,} stations",
        "keep only the stations and years you need",
    )
    present = [~np.isnan(part.values) for part in parts]
    part_cells, part_values = [], []
    for part, mask in zip(parts, present, strict=True):
        rows = np.searchsorted(times, part.times)[:, None]
        columns = ids.get_indexer(pd.Index(part.ids))[part.station]
        part_cells.append((rows * len(ids) + columns)[mask])
        part_values.append(part.values[mask])
    cells, values = np.concatenate(part_cells), np.concatenate(part_values)
    grid = np.full(len(times) * len(ids), np.nan)
    grid[cells] = values

    conflicting = cells[np.abs(grid[cells] - values) > 0.5 * 10**-DECIMALS]
    clashes = np.flatnonzero(np.isin(cells, conflicting))
    if len(clashes) and rule == "error":
        same_cell = clashes[cells[clashes] == cells[clashes[0]]]
        one, other = (
            same_cell[0],
            same_cell[np.argmax(np.abs(values[same_cell] - values[same_cell[0]]))],
        )
        (part, row), (other_part, other_row) = (_origin(parts, present, at) for at in (one, other))
        remedy = "choose with `duplicates` first, last or missing"
        if part.dated and 0 < part.times[row] % SECONDS_PER_DAY <= 3 * 3600:
            remedy = f"if the clock was put back, write each time's zone, as +01:00; else {remedy}"
        elif part.name != other_part.name:
            remedy = f"leave out a file if it is of other weather; else {remedy}"
        raise ReadError(
            f"{other_part.place(other_row)}: station {quoted(ids[cells[one] % len(ids)])} has "
            f"{values[other]:g} on {part.when(row)}, but {values[one]:g} in {part.place(row)}; "
            + remedy
        )
    if len(clashes):
        clashes = clashes[::-1] if rule == "last" else clashes
        resolved, chosen = np.unique(cells[clashes], return_index=True)
        grid[resolved] = np.nan if rule == "missing" else values[clashes[chosen]]
        lost = len(clashes) if rule == "missing" else len(clashes) - len(resolved)
        _origin(parts, present, clashes[0])[0].discarded["in conflict with another reading"] = lost
    return grid.reshape(len(times), len(ids))


def _origin(
    parts: Sequence[Readings], present: list[NDArray[np.bool_]], reading: int
) -> tuple[Readings, int]:
    """Return the file and row of a reading, counted through all files."""
    ends = np.cumsum([mask.sum() for mask in present])
    at = int(np.searchsorted(ends, reading, side="right"))
    return parts[at], int(np.nonzero(present[at])[0][reading - ends[at]])
