"""Point data from SILO, of the Queensland Government."""

from __future__ import annotations

import re

from ..options import Options
from ..readings import Readings, row_times
from ..stations import station_frame
from ..tables.numbers import whole_number
from ..tables.table import Table
from ..tables.values import Scale

_OBSERVED = 0
_COORDINATES = {"latitude": "lat", "longitude": "lon", "elevation": "elev"}


def recognises(table: Table) -> bool:
    """Return whether a table has SILO's rainfall and its source code."""
    return table.has("dailyrain", "dailyrainsource")


def read(table: Table, options: Options) -> Readings:
    """Read the days that were observed; SILO fills in all the others."""
    source = table.convert(table.column("dailyrainsource"), whole_number)
    station = table.find("station")
    if not options.keep_flagged and station is None and _OBSERVED not in source:
        raise ValueError(
            f"{table.name}: every value is interpolated; give --keep-flagged to use them"
        )
    readings = Readings.from_long(
        table,
        "SILO point data",
        Scale.choose(table.name, options, "mm"),
        row_times(table, options),
        table.stem if station is None else station,
        table.column("dailyrain"),
        {} if options.keep_flagged else {"filled in by SILO": source != _OBSERVED},
    )
    if len(readings.ids) == 1 and table.has("metadata"):
        readings.stations = station_frame(readings.ids, _metadata(table))
    return readings


def _metadata(table: Table) -> dict[str, str | float]:
    """Collect the entries such as "latitude= -30.89" that run down the last column."""
    found: dict[str, str | float] = {}
    for entry in table.distinct(table.column("metadata")):
        name, _, text = entry.partition("=")
        if name.lower() == "name":
            found["name"] = text.strip()
        elif name.lower() in _COORDINATES and (number := re.search(r"-?\d+\.?\d*", text)):
            found[_COORDINATES[name.lower()]] = float(number[0])
    return found
