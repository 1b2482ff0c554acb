"""Point data from SILO, of the Queensland Government."""

from __future__ import annotations

import re

from ..errors import ReadError
from ..options import Options
from ..readings import Readings, provider_column, row_times
from ..stations import station_frame
from ..tables.numbers import read_whole
from ..tables.table import Table
from ..tables.values import Scale

_OBSERVED = 0
# The standard layout's column of sources, and the place of their digit in APSIM's code.
_SOURCES = {"precip": ("srn", 2), "tmin": ("smn", 3), "tmax": ("smx", 4), "srad": ("ssl", 5)}
_IN_CSV = "dailyrain", "maxtemp", "mintemp"
_IN_TITLE = re.compile(r"(?:for station:|station number =) *(\d+)", re.IGNORECASE)
_COORDINATES = {"latitude": "lat", "longitude": "lon", "elevation": "elev"}


def recognises(table: Table) -> bool:
    """Return whether a table has a variable and SILO's source code, in one of three layouts."""
    return (
        any(table.has(name, f"{name}source") for name in _IN_CSV)
        or table.has("date2", "rain", "srn")
        or (table.has("radn", "rain", "code") and "silo" in table.title.lower())
    )


def read(table: Table, options: Options) -> Readings:
    """Read the days that were observed; SILO fills in the others. Radiation is never observed."""
    value, unit = provider_column("SILO", table, options)
    heading, digit = _SOURCES[options.target.name]
    if (column := table.find(f"{table.keys[value]}source", heading)) is not None:
        source = table.convert(column, read_whole)
    else:  # APSIM's layout has a digit for each of radn, maxt, mint, rain, evap and vp.
        source = table.convert(table.column("code"), read_whole) // 10**digit % 10
        source[source == 1] = _OBSERVED  # at a composite station
    station, named = table.find("station"), _IN_TITLE.search(table.title)
    is_gauge = station is not None or named
    is_estimate = options.target.name == "srad"
    rejected = (
        {} if options.keep_flagged or is_estimate else {"filled in by SILO": source != _OBSERVED}
    )
    if rejected and not is_gauge and _OBSERVED not in source:
        remedy = "give `keep_flagged=True` to use them"
        raise ReadError(f"{table.name}: every value is interpolated; {remedy}")
    scale, times = Scale.choose(table.name, options, unit), row_times(table, options)
    id_ = named[1] if named and station is None else station
    readings = Readings.from_long(table, "SILO point data", scale, times, id_, value, rejected)
    if is_estimate:
        readings.notes.append("radiation is SILO's estimate")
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
