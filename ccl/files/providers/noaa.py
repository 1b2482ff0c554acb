"""Daily summaries from NOAA's Climate Data Online, which do not say what unit they are in."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...records.variables import PRECIP
from ..options import Options
from ..readings import Readings, at_provider, provider_column, row_times
from ..stations import stations_in_columns
from ..tables.numbers import number_parser
from ..tables.table import Table
from ..tables.values import Scale
from ..vocabulary import is_name_of, split_unit
from . import ghcn


def recognises(table: Table) -> bool:
    """Return whether a table has PRCP, TMAX or TMIN beside NOAA's other columns or station ids."""
    station = table.find("station")
    has_ids = station is not None and bool(ghcn.STATION_ID.fullmatch(table.cell(0, station)))
    if table.has("date", "datatype", "station", "value"):
        return has_ids
    if not table.has("prcp") and not any(is_name_of(PRECIP, name) for name in table.header):
        return has_ids and "DATE" in table.header and bool({"TMAX", "TMIN"} & set(table.header))
    return table.has("date", "prcp") and (
        table.find("prcpattributes", "snwd", "awnd", "mdpr") is not None
        or {"DATE", "PRCP"} <= set(table.header)
        or has_ids
    )


def read(table: Table, options: Options) -> Readings:
    """Read an element with its flags, from an export or from the API's row for each element."""
    names, _ = at_provider("GHCN", table.name, options)
    readings = (_read_api if table.has("datatype") else _read_export)(table, options, names[0])
    # The API and older exports prefix the ids that GHCN-Daily and newer exports write bare.
    bare = [id_.removeprefix("GHCND:") for id_ in readings.ids]
    if len(set(bare)) == len(bare):
        if readings.stations is not None:
            readings.stations = readings.stations.rename(dict(zip(readings.ids, bare, strict=True)))
        readings.ids = bare
    return readings


def _read_api(table: Table, options: Options, element: str) -> Readings:
    value = table.column("value")
    rows = table.keep([*map(table.column, ("station", "date", "datatype")), value])
    for position, name in enumerate(("mflag", "qflag")):
        rows = rows.with_column(name, _flag(table, value, element, position))
    return ghcn.read(rows, options, "NOAA Climate Data Online API", is_raw=False)


def _read_export(table: Table, options: Options, element: str) -> Readings:
    value, unit = provider_column("GHCN", table, options)
    station = table.find("station", "name", "stationname")
    stated = unit if unit == "min" else split_unit(table.header[value], options.target)[1]
    scale = Scale.choose(table.name, options, stated)
    scale = scale.with_markers(missing=() if element == "prcp" else ("9999",))
    times, format = row_times(table, options), "NOAA Climate Data Online export"
    measurement, quality = (_flag(table, value, element, position) for position in (0, 1))
    rejected = ghcn.rejections(measurement, quality, options)
    readings = Readings.from_long(table, format, scale, times, station, value, rejected)
    if element == "prcp":
        readings.discard_totals(np.fmax(_numbers(table, "dapr"), _numbers(table, "mdpr") >= 0))
    if station is not None:
        readings.stations = stations_in_columns(table, station)
    return readings


def _flag(table: Table, value: int, element: str, position: int) -> NDArray[np.object_]:
    """Return the measurement (0) or quality (1) flags, from one column or from one each."""
    if (packed := table.find(f"{element}attributes", "attributes")) is not None:
        return table.convert(packed, lambda w: f"{w},".upper().split(",")[position].strip(), object)
    column = value + 1 + position
    names = ("measurementflag", "flm") if position == 0 else ("qualityflag", "flq")
    if set(table.keys[column : column + 1]) & set(names):
        return table.convert(column, str.upper, object)
    return np.full(len(table), "", dtype=object)


def _numbers(table: Table, name: str) -> NDArray[np.float64]:
    """Return a column's numbers, without the 9999 that older exports write for missing."""
    if (column := table.find(name)) is None:
        return np.full(len(table), np.nan)
    numbers = table.convert(column, number_parser(table, column))
    return np.where(numbers == 9999, np.nan, numbers)
