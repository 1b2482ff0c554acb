"""KNMI's weather stations (RH, daily or hourly) and rain stations (RD)."""

from __future__ import annotations

import re

import numpy as np

from ...records.variables import PRECIP
from ..options import Options
from ..readings import Readings, provider_column, row_times
from ..stations import station_frame
from ..tables.numbers import read_whole
from ..tables.table import Table
from ..tables.values import Scale
from ..vocabulary import is_name_of

_ELEMENTS = "rh", "rd", "tx", "tn", "t", "q", "sq"
_STATION = re.compile(r"(?m)^#? *(\d+):? +(-?\d+\.\d+) +(-?\d+\.\d+) +(-?\d+\.\d+) +(.+?) *$")


def recognises(table: Table) -> bool:
    """Return whether a table starts as KNMI's do. Beside a column of rain, RH is humidity."""
    if not table.has("stn", "yyyymmdd") or table.find(*_ELEMENTS) is None:
        return False
    return not any(is_name_of(PRECIP, h) for h in table.header if h.upper() != "P")  # pressure


def read(table: Table, options: Options) -> Readings:
    """Read tenths of a unit. For rain and sunshine, -1 is less than half a tenth."""
    value, unit = provider_column("KNMI", table, options)
    times = row_times(table, options)
    if (hour := table.find("hh", "h")) is not None:  # 1 to 24, each the end of its hour
        times = times + 3600 * (table.convert(hour, read_whole, np.int64) - 1)
    is_converted = any(re.search(r"[.,]0*[1-9]", word) for word in table.distinct(value))
    scale = Scale.choose(table.name, options, None if is_converted else unit)
    scale = scale.with_markers(trace=("-1",) if options.target.low == 0 else ())
    station = table.column("stn")
    readings = Readings.from_long(table, "KNMI station data", scale, times, station, value)
    if listed := _STATION.findall(table.title):
        ids, lon, lat, elev, name = zip(*listed, strict=True)
        readings.stations = station_frame(ids, {"name": name, "lat": lat, "lon": lon, "elev": elev})
    return readings
