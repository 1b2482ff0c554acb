"""Point data from SILO, of the Queensland Government."""

from __future__ import annotations

import re

from ..errors import ReadError
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..stations import station_frame
from ..tables.numbers import read_whole
from ..tables.table import Table
from ..tables.values import Scale

_OBSERVED = 0
_IN_TITLE = re.compile(r"(?:for station:|station number =) *(\d+)", re.IGNORECASE)
_COORDINATES = {"latitude": "lat", "longitude": "lon", "elevation": "elev"}


def recognises(table: Table) -> bool:
    """Return whether a table has SILO's rainfall and its source code, in one of three layouts."""
    return (
        table.has("dailyrain", "dailyrainsource")
        or table.has("date2", "rain", "srn")
        or (table.has("radn", "rain", "code") and "silo" in table.title.lower())
    )


def read(table: Table, options: Options) -> Readings:
    """Read the days that were observed; SILO fills in all the others."""
    names, unit = at_provider("SILO", table.name, options)
    if (column := table.find(f"{names[0]}source", "srn")) is not None:
        source = table.convert(column, read_whole)
    else:  # APSIM's layout has a digit for each of radn, maxt, mint, rain, evap and vp.
        source = table.convert(table.column("code"), read_whole) // 100 % 10
        source[source == 1] = _OBSERVED  # at a composite station
    station, named = table.find("station"), _IN_TITLE.search(table.title)
    is_gauge = station is not None or named
    rejected = {} if options.keep_flagged else {"filled in by SILO": source != _OBSERVED}
    if rejected and not is_gauge and _OBSERVED not in source:
        remedy = "give `keep_flagged=True` to use them"
        raise ReadError(f"{table.name}: every value is interpolated; {remedy}")
    scale, times = Scale.choose(table.name, options, unit), row_times(table, options)
    id_, value = named[1] if named and station is None else station, table.column(*names)
    readings = Readings.from_long(table, "SILO point data", scale, times, id_, value, rejected)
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
