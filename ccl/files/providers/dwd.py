"""Station files of the Deutscher Wetterdienst."""

from __future__ import annotations

from ..errors import NotRainfallError
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..tables.table import Table
from ..tables.values import Scale


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of a DWD product."""
    return table.has("stationsid", "messdatum")


def read(table: Table, options: Options) -> Readings:
    """Read a product of the precipitation stations or of the climate stations."""
    names, unit = at_provider("DWD", table.name, options)
    if (value := table.find(*names)) is None:
        wanted = f"{' or '.join(map(str.upper, names[:2]))}, the {options.target.long_name}"
        raise NotRainfallError(f"{table.name}: is a DWD product without {wanted}")
    scale = Scale.choose(table.name, options, unit)
    times = row_times(table, options)
    return Readings.from_long(table, "DWD product", scale, times, table.column("stationsid"), value)
