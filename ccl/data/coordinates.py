"""A DataArray's dates and station ids where they are not its indexes, as in CF's time series."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .dates import times_of

_TIME_NAMES = ("time", "valid_time", "date")
_ID_NAMES = ("station_id", "station", "site_id", "gauge_id")


def time_coordinate(array: Any) -> Any:
    """Return a coordinate such as ``time(obs)`` that dates every day, or None."""
    found = [
        coordinate
        for name, coordinate in array.coords.items()
        if coordinate.ndim
        and (str(name).lower() in _TIME_NAMES or coordinate.attrs.get("standard_name") == "time")
        and (times := times_of(_index(coordinate.to_numpy().ravel()))) is not None
        and not times.hasnans
    ]
    return max(found, key=lambda coordinate: coordinate.ndim, default=None)


def sequence_times(clock: Any, ordered: Any, argument: str) -> list[Any]:
    """Return an index for each sequence of an array whose last axes are days and stations."""
    *rows, station = ordered.dims
    times = clock.variable
    if station in times.dims:
        if not (times == (first := times.isel({station: 0}))).all():
            raise ValueError(
                f"{argument} has other times at each station; put them on one axis, "
                "as Rainfall.from_frame does"
            )
        times = first
    spread = times.set_dims({dim: ordered.sizes[dim] for dim in rows}).transpose(*rows)
    return [_index(row) for row in np.atleast_2d(spread.to_numpy())]


def station_labels(array: Any, dim: Any, names: tuple[str, ...] | None) -> Any:
    """Return the labels that are `names`; else the index, or the ids if it only counts."""
    index = array.indexes.get(dim)
    ids: list[Any] = []
    others: list[Any] = []
    for name, coordinate in array.coords.items():
        if name != dim and coordinate.dims == (dim,) and coordinate.dtype.kind in "iuOSU":
            values = (
                v.decode(errors="replace") if isinstance(v, bytes) else v
                for v in coordinate.to_numpy()
            )
            if (labels := _index([str(value).strip() for value in values])).is_unique:
                if coordinate.attrs.get("cf_role") == "timeseries_id":
                    ids.insert(0, labels)
                else:
                    (ids if str(name).lower() in _ID_NAMES else others).append(labels)
    own = [] if index is None else [index]
    counts = (
        own
        and index.dtype.kind in "iu"
        and any(np.array_equal(index, first + np.arange(len(index))) for first in (0, 1))
    )
    ranked = ids + own if counts else own + ids
    matching = (labels for labels in ranked + others if {*map(str, labels)} == {*(names or ())})
    return next(matching, next(iter(ranked), None))


def _index(values: Any) -> Any:
    return sys.modules["pandas"].Index(values)
