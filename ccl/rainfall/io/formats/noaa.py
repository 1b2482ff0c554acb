"""Daily summaries from NOAA's Climate Data Online, which do not say what unit they are in."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..readings import Readings, row_times
from ..stations import stations_beside
from ..tables.numbers import number_parser
from ..tables.table import Table
from ..tables.values import Scale
from ..units import split_unit
from .ghcn import STATION_ID, rejections


def recognises(table: Table) -> bool:
    """Return whether a table has PRCP beside NOAA's other columns or station ids."""
    station = table.find("station")
    return table.has("date", "prcp") and (
        table.find("prcpattributes", "snwd", "awnd", "mdpr") is not None
        or {"DATE", "PRCP"} <= set(table.header)
        or (station is not None and bool(STATION_ID.fullmatch(table.cell(0, station))))
    )


def read(table: Table, options: Options) -> Readings:
    """Read PRCP with its flags."""
    value, station = table.column("prcp"), table.find("station", "name", "stationname")
    scale = Scale.choose(table.name, options, split_unit(table.header[value])[1])
    readings = Readings.from_long(
        table,
        "NOAA Climate Data Online export",
        scale,
        row_times(table, options),
        table.stem if station is None else station,
        value,
        rejections(_flag(table, value, 0), _flag(table, value, 1), options),
    )
    readings.discard_totals(np.fmax(_numbers(table, "dapr"), _numbers(table, "mdpr") >= 0))
    if station is not None:
        readings.stations = stations_beside(table, station)
    # Older exports prefix the ids that GHCN-Daily and newer exports write bare.
    bare = [id_.removeprefix("GHCND:") for id_ in readings.ids]
    if readings.stations is not None and len(set(bare)) == len(bare):
        readings.stations = readings.stations.rename(dict(zip(readings.ids, bare, strict=True)))
        readings.ids = bare
    return readings


def _flag(table: Table, value: int, position: int) -> NDArray[np.object_]:
    """Return the measurement (0) or quality (1) flags, from one column or from one each."""
    if (packed := table.find("prcpattributes")) is not None:
        return table.convert(
            packed, lambda word: f"{word},".upper().split(",")[position].strip(), object
        )
    column = value + 1 + position
    if table.keys[column : column + 1] == [("measurementflag", "qualityflag")[position]]:
        return table.convert(column, str.upper, object)
    return np.full(len(table), "", dtype=object)


def _numbers(table: Table, name: str) -> NDArray[np.float64]:
    """Return a column's numbers, without the 9999 that older exports write for missing."""
    if (column := table.find(name)) is None:
        return np.full(len(table), np.nan)
    numbers = table.convert(column, number_parser(table, column))
    return np.where(numbers == 9999, np.nan, numbers)
