"""Daily rainfall from the Climate Data Online of Australia's Bureau of Meteorology."""

from __future__ import annotations

import numpy as np

from ..errors import NotRainfallError
from ..options import Options
from ..readings import Readings, row_times
from ..tables.numbers import number_parser
from ..tables.table import Table
from ..tables.values import Scale

_STATION = "bureauofmeteorologystationnumber"


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of a Bureau product."""
    return table.has(_STATION) or table.has("rainfallamount", "periodoverwhichrainfallwasmeasured")


def read(table: Table, options: Options) -> Readings:
    """Read the amounts that were measured over one day."""
    if not table.has("rainfallamount", "day"):
        raise NotRainfallError(f"{table.name}: is a Bureau product other than daily rainfall")
    readings = Readings.from_long(
        table,
        "Bureau of Meteorology daily rainfall",
        Scale.choose(table.name, options, "mm"),
        row_times(table, options),
        table.column(_STATION, "stationnumber", "station"),
        table.column("rainfallamount"),
    )
    period = table.column("periodoverwhichrainfallwasmeasured")
    n_days = table.convert(period, number_parser(table, period))
    readings.discard_totals(np.where(n_days > 1, n_days, 0))
    # N does not mean wrong, only that the Bureau's checks are not finished.
    if (quality := table.find("quality")) is not None:
        unchecked = table.convert(quality, lambda word: word.upper() == "N", bool).sum()
        if unchecked:
            readings.notes.append(f"{unchecked:,} readings not yet quality controlled were kept")
    return readings
