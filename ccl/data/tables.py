"""Labelled tables of pandas, xarray, polars and Arrow: unwrapping them, and wrapping results."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .._support.types import Data
from .coordinates import sequence_times, station_labels, time_coordinate
from .dates import times_of

# What follows the days in a result: nothing, states, stations, or stations and categories.
# A forecast has the last of these, for new days.
Axes = Literal["days", "states", "stations", "categories", "forecast"]
Wrapper = Callable[[Any, Axes], Data]

_DAYS = {"time", "date", "day", "days", "valid_time", "lead"}
_STATIONS = {"station", "stations", "station_id", "site", "sites", "location", "gauge", "feature"}
_GRID = {"lat", "lon", "latitude", "longitude", "x", "y", "rlat", "rlon"}


class LabelledArray(NamedTuple):
    """Values whose last two axes are days and stations, with the labels of those.

    `wrap` gives a result the form in which the table came; None leaves it an array.
    `indexes` are those of a stack's sequences, if each has dates of its own.
    """

    values: Any
    index: Any = None
    columns: Any = None
    wrap: Wrapper | None = None
    indexes: list[Any] | None = None


def _is(value: Any, library: str, *kinds: str) -> bool:
    """Recognise a library's object without importing the library."""
    module = sys.modules.get(library)
    return isinstance(value, tuple(getattr(module, kind, ()) for kind in kinds))


def is_frame(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return _is(value, "pandas", "DataFrame")


def is_columnar(value: Any) -> bool:
    """Whether `value` is a table of polars or Arrow."""
    return _is(value, "polars", "DataFrame") or _is(value, "pyarrow", "Table", "RecordBatch")


def is_data_array(value: Any) -> bool:
    """Whether `value` is an xarray DataArray."""
    return _is(value, "xarray", "DataArray")


def open_table(table: Any, argument: str, names: tuple[str, ...] | None = None) -> LabelledArray:
    """Take a table apart. Anything without labels is passed on as it is.

    Of several labels for its columns, those that are the expected `names` are taken.
    """
    if is_frame(table):
        for place, dtype in enumerate(table.dtypes.to_numpy()):
            if dtype.kind in "mM":
                name = str(table.columns[place])
                raise ValueError(f"{argument} has dates in column {name!r}; make them the index")
        wrap = partial(_as_pandas, table.index, table.columns)
        return LabelledArray(table.to_numpy(), table.index, table.columns, wrap)
    if _is(table, "xarray", "Dataset"):
        raise ValueError(
            f"{argument} is a Dataset; give one of its variables: {', '.join(map(str, table))}"
        )
    if is_data_array(table) and table.ndim in (2, 3):
        return _open_data_array(table, argument, names)
    return _open_columnar(table, argument) if is_columnar(table) else LabelledArray(table)


def as_frames(X: Data, argument: str) -> Data:
    """Return labelled tables, alone or in a list, as pandas has them. A series is one column."""
    if isinstance(X, list | tuple):
        return [part if isinstance(part, list) else as_frames(part, argument) for part in X]
    if _is(X, "pandas", "Series") or _is(X, "polars", "Series"):
        X = X.to_frame()
    elif is_data_array(X) and X.ndim == 1:
        X = X.expand_dims(feature=[X.name or 0], axis=1)
    if is_frame(X) or (table := open_table(X, argument)).wrap is None:
        return X
    import pandas as pd

    if table.index is None and table.columns is None:
        return table.values
    frame = partial(pd.DataFrame, columns=table.columns)
    if table.values.ndim == 2:
        return frame(table.values, table.index)
    return list(map(frame, table.values, table.indexes or [table.index] * len(table.values)))


def _as_pandas(index: Any, columns: Any, values: Any, axes: Axes) -> Data:
    pandas = sys.modules["pandas"]
    if axes == "days":
        return pandas.Series(values, index=index)
    if axes in ("states", "stations"):
        return pandas.DataFrame(values, index, columns if axes == "stations" else None, copy=False)
    return values


def _open_data_array(array: Any, argument: str, names: tuple[str, ...] | None) -> LabelledArray:
    clock = time_coordinate(array)

    def likeness(dim: Any, names: set[str], dated: bool) -> tuple[bool, bool, bool]:
        index = station_labels(array, dim, None)
        is_dated = times_of(index) is not None or (clock is not None and clock.dims == (dim,))
        is_text = index is not None and index.inferred_type == "string" and not is_dated
        return is_dated == dated, str(dim).lower() in names, is_text != dated

    if array.ndim == 3 and len(_GRID & {str(dim).lower() for dim in array.dims}) > 1:
        raise ValueError(
            f"{argument} is a grid, with dimensions {array.dims}; join its cells into one "
            "dimension, as with .stack(station=('lat', 'lon'))"
        )
    # Labels and names tell the dimensions apart; where they do not, the order does.
    rest = [dim for dim in reversed(array.dims) if str(dim).lower() not in _DAYS]
    station = max(rest or array.dims[::-1], key=lambda dim: likeness(dim, _STATIONS, False))
    rest = [dim for dim in reversed(array.dims) if dim != station]
    day = max(rest, key=lambda dim: likeness(dim, _DAYS, True))
    ordered = array.transpose(..., day, station)
    wrap = partial(_as_data_array, ordered, array.dims)
    index, indexes = array.indexes.get(day), None
    if clock is not None and day in clock.dims and times_of(index) is None:
        indexes = sequence_times(clock, ordered, argument)
        index = indexes[0]
    columns = station_labels(array, station, names)
    return LabelledArray(ordered.to_numpy(), index, columns, wrap, indexes)


def _as_data_array(ordered: Any, given: tuple[Any, ...], values: Any, axes: Axes) -> Data:
    *rows, station = ordered.dims
    dims = {
        "days": rows,
        "states": [*rows, "state"],
        "stations": [*rows, station],
        "categories": [*rows, station, "category"],
        "forecast": ["sequence", "lead", station, "category"][-values.ndim :],
    }[axes]
    kept = {station} if axes == "forecast" else set(dims)
    coords = ordered.isel({dim: 0 for dim in ordered.dims if dim not in kept}, drop=True).coords
    result = sys.modules["xarray"].DataArray(values, coords, dims)
    for new in set(dims) & {"state", "category", "lead"} - set(result.coords):
        result[new] = np.arange(result.sizes[new]) + (new == "lead")
    return result if axes == "forecast" else result.transpose(*(d for d in given if d in dims), ...)


def _open_columnar(table: Any, argument: str) -> LabelledArray:
    import pandas as pd

    names = list(table.columns if _is(table, "polars", "DataFrame") else table.column_names)
    columns = {name: _column_values(table[name]) for name in names}
    dated = [name for name, values in columns.items() if values.dtype.kind == "M"]
    if len(dated) > 1:
        raise ValueError(f"{argument} has dates in both {dated[0]!r} and {dated[1]!r}; drop one")
    index = None
    if dated:  # As objects, times keep their zone.
        column = table[dated[0]]
        index = pd.Index(column.to_list() if hasattr(column, "to_list") else column.to_pylist())
        del columns[dated[0]]
    values = np.column_stack(list(columns.values())) if columns else np.empty((len(table), 0))
    return LabelledArray(values, index, list(columns), partial(_as_columnar, table, names, dated))


def _column_values(column: Any) -> Any:
    """Return a column as an array. NumPy would give a null in Arrow's dictionaries a value."""
    kind: Any = getattr(column, "type", None)
    return np.asarray(column.cast(kind.value_type) if hasattr(kind, "index_type") else column)


def _as_columnar(table: Any, names: list[str], dated: list[str], values: Any, axes: Axes) -> Data:
    if axes not in ("states", "stations"):
        return values
    labels = [name for name in names if name not in dated]
    if axes == "states":
        labels = list(map(str, range(values.shape[1])))
        names = dated + labels
    columns = dict(zip(labels, np.ascontiguousarray(values.T), strict=True))
    ordered = {name: table[name] if name in dated else columns[name] for name in names}
    return getattr(type(table), "from_pydict", type(table))(ordered)
