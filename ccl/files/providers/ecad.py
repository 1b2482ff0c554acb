"""Series of the European Climate Assessment & Dataset."""

from __future__ import annotations

import re

from ..errors import NotRainfallError
from ..options import Options
from ..readings import SUSPECT, Readings, at_provider, row_times
from ..stations import station_frame
from ..tables.numbers import read_whole
from ..tables.table import Table
from ..tables.values import Scale

_VALID, _SUSPECT = 0, 1


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of an ECA&D series."""
    if table.has("date", "souid") or table.has("staid", "date", "rr", "qrr"):
        return True
    # Meteo-France has RR and QRR too, in millimetres.
    return (
        table.keys == ["date", "rr", "qrr"]
        and "_" in table.header[2]
        and all(re.fullmatch(r"-?\d*", word) for word in table.distinct(1))
    )


def read(table: Table, options: Options) -> Readings:
    """Read an element with its quality code."""
    names, unit = at_provider("ECA&D", table.name, options)
    if (value := table.find(*names)) is None:
        wanted = f"{names[0].upper()}, the {options.target.long_name}"
        raise NotRainfallError(f"{table.name}: is an ECA&D series without {wanted}")
    quality = table.convert(table.column(f"q{names[0]}"), read_whole)
    rejected = {"marked missing": (quality != _VALID) & (quality != _SUSPECT)}
    if not options.keep_flagged:
        rejected[SUSPECT] = quality == _SUSPECT
    # Some series give the station's number only in the preamble.
    named = re.search(r"of station (.+?)\s*\(STAID: *(\d+)\)", table.title)
    station = named[2] if named and not table.has("staid") else table.find("staid")
    scale, times = Scale.choose(table.name, options, unit), row_times(table, options)
    readings = Readings.from_long(table, "ECA&D series", scale, times, station, value, rejected)
    if named:
        readings.stations = station_frame([named[2]], {"name": named[1]})
    return readings
