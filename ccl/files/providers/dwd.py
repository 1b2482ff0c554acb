"""Station files of the Deutscher Wetterdienst."""

from __future__ import annotations

from ..errors import NotRainfallError
from ..options import Options
from ..readings import Readings, row_times
from ..tables.table import Table
from ..tables.values import Scale


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of a DWD product."""
    return table.has("stationsid", "messdatum")


def read(table: Table, options: Options) -> Readings:
    """Read RS (precipitation stations), RSK (climate stations) or the hourly R1, all in mm."""
    if (value := table.find("rs", "rsk", "r1", "niederschlagshoehe")) is None:
        raise NotRainfallError(f"{table.name}: is a DWD product without RS or RSK, the rainfall")
    scale = Scale.choose(table.name, options, "mm")
    times = row_times(table, options)
    return Readings.from_long(table, "DWD product", scale, times, table.column("stationsid"), value)
