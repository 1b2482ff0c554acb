"""Lay readings out by time and station."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.limits import check_memory
from ..._support.types import Floats
from ...records.millimetres import DECIMALS
from ..errors import ReadError, shown
from ..readings import Readings
from ..tables.dates import Times


def all_times(parts: Sequence[Readings]) -> Times:
    """Return the distinct times of some files, in order."""
    return np.unique(np.concatenate([part.times for part in parts]))


def locate(parts: Sequence[Readings], time: int) -> tuple[Readings, int]:
    """Return a file and a row that have some time."""
    part = next(part for part in parts if time in part.times)
    return part, int(np.argmax(part.times == time))


def fill(parts: Sequence[Readings], times: Times, ids: pd.Index, rule: str) -> Floats:
    """Return a row for each of `times`; `rule` settles two values for one cell."""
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
        columns = ids.get_indexer(pd.Index(part.ids))[part.station]
        part_cells.append((rows * len(ids) + columns)[mask])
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
        raise ReadError(
            f"{other_part.place(other_row)}: station {shown(ids[cells[one] % len(ids)])} has "
            f"{values[other]:g} on {part.when(row)}, but {values[one]:g} in {part.place(row)}; "
            "choose with `duplicates` first, last or missing"
        )
    if len(claims):
        claims = claims[::-1] if rule == "last" else claims
        settled, winners = np.unique(cells[claims], return_index=True)
        grid[settled] = np.nan if rule == "missing" else values[claims[winners]]
        lost = len(claims) if rule == "missing" else len(claims) - len(settled)
        _origin(parts, held, claims[0])[0].discarded["in conflict with another reading"] = lost
    return grid.reshape(len(times), len(ids))


def _origin(
    parts: Sequence[Readings], held: list[NDArray[np.bool_]], reading: int
) -> tuple[Readings, int]:
    """Return the file and row of a reading, counted through all files."""
    ends = np.cumsum([mask.sum() for mask in held])
    at = int(np.searchsorted(ends, reading, side="right"))
    return parts[at], int(np.nonzero(held[at])[0][reading - ends[at]])
