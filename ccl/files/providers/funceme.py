"""The gauges of FUNCEME, in Ceara: a row for each month."""

from __future__ import annotations

from ..errors import NotRainfallError
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..stations import stations_in_columns
from ..tables.crosstabs import melt_crosstab
from ..tables.table import Table
from ..tables.values import Scale


def recognises(table: Table) -> bool:
    """Return whether a table has FUNCEME's columns."""
    return table.has("postos", "anos", "meses", "dia1")


def read(table: Table, options: Options) -> Readings:
    """Read the days; 999 is a day not read, and 888 one that the month does not have."""
    names, unit = at_provider("FUNCEME", table.name, options)
    if (days := melt_crosstab(table, options.target)) is table:
        raise NotRainfallError(f"{table.name}: lacks some of Dia1 to Dia31; get a whole copy")
    station = days.column("postos")
    scale = Scale.choose(table.name, options, unit).with_markers(missing=("999", "888"))
    times = row_times(days, options)
    readings = Readings.from_long(days, "FUNCEME", scale, times, station, days.column(*names))
    readings.stations = stations_in_columns(days, station)
    readings.has_local_ids = True  # Gauges in different municipalities share names.
    return readings
