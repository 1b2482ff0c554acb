"""Records from tables and arrays that the user has already read."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.atomic import PathLike
from ..records.units import warn_if_converted_twice
from .assembling import RecordFields, assemble, check_daily, read_table
from .netcdf.reading import read_dataset
from .options import KEYWORDS, Options
from .stations import StationList, read_stations, station_list
from .tables.frames import frame_table


def from_frame(
    table: Any, stations: pd.DataFrame | PathLike | None, units: str | None, **keywords: Any
) -> RecordFields:
    """Return the fields of the record that `Rainfall.from_frame` makes."""
    if unknown := set(keywords) - (KEYWORDS - {"encoding", "skip_rows"}):
        raise TypeError(f"from_frame() got an unexpected keyword argument {min(unknown)!r}")
    keywords["gaps"] = keywords.get("gaps") or "missing"  # That is what NaN means.
    # Millimetres are only the default: a unit in the headings or attributes overrides them.
    options = Options.of(units=None if units == "mm" else units, usual_unit="mm", **keywords)
    if hasattr(table, "to_dataset") and hasattr(table, "dims"):
        name = "rain" if table.name is None or table.name in table.coords else str(table.name)
        dataset, options = table.to_dataset(name=name), replace(options, variable=name)
        readings = check_daily(read_dataset("the array", name, dataset, options))
    elif hasattr(table, "data_vars"):
        stem = Path(table.encoding.get("source", "rain")).stem
        readings = check_daily(read_dataset("the dataset", stem, table, options))
    else:
        cells = frame_table(_as_pandas(table), "the table", "rain")
        readings = read_table(cells.renamed(options.columns), options)
    if hasattr(table, "dims") and readings.scale.unit not in (None, "mm") and not options.units:
        warn_if_converted_twice(readings.values, readings.name, str(readings.scale.unit))
    given = None if stations is None else StationList("stations", _station_frame(stations))
    return assemble([readings], options, given, [])


def _as_pandas(table: Any) -> pd.DataFrame:
    frame = table
    if hasattr(table, "get_columns"):  # The to_pandas of polars needs pyarrow.
        frame = pd.DataFrame({column.name: _polars_values(column) for column in table})
    elif hasattr(table, "to_pandas"):
        frame = table.to_pandas()
    if isinstance(frame, pd.Series):
        return frame.to_frame("rain" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(
            f"expected a DataFrame or a DataArray with dates, not {type(table).__name__}; "
            "read_rainfall takes a path"
        )
    return frame


def _polars_values(column: Any) -> Any:
    return column.to_numpy() if column.dtype.is_numeric() else column.to_list()  # It keeps zones.


def _station_frame(stations: pd.DataFrame | PathLike) -> pd.DataFrame:
    if isinstance(stations, str | os.PathLike):
        return read_stations(stations)
    frame = _as_pandas(stations)
    if frame.index.name is None and not isinstance(frame.index, pd.RangeIndex):
        frame = frame.rename_axis("code")  # The ids, unless a column is named as such.
    return station_list(frame_table(frame, "stations"))
