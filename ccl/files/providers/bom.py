"""Daily weather from Australia's Bureau of Meteorology: Climate Data Online, and dc files."""

from __future__ import annotations

import numpy as np

from ...records.variables import PRECIP
from ..errors import NotRainfallError
from ..options import Options
from ..readings import SUSPECT, Readings, at_provider, flagged, row_times
from ..stations import stations_in_columns
from ..tables.numbers import number_parser
from ..tables.table import Table
from ..tables.values import Scale

_STATION = "bureauofmeteorologystationnumber"
_AMOUNT, _ = PRECIP.providers["BoM"]
_PERIOD = "periodoverwhichrainfallwasmeasured", "accumulatednumberofdaysoverwhichtheprecipitation"


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of a Bureau product."""
    return (
        table.has(_STATION)
        or table.has(_AMOUNT[0], _PERIOD[0])
        or _column_starting(table, _AMOUNT[1]) is not None
        or (table.keys[1:2] == ["stationnumber"] and table.header[-1] == "#")
    )


def read(table: Table, options: Options) -> Readings:
    """Read the values that were measured over one day."""
    names, unit = at_provider("BoM", table.name, options)
    is_rain, wanted = options.target is PRECIP, options.target.long_name
    value = _column_starting(table, *names)
    period = _column_starting(table, *_PERIOD if is_rain else [f"daysofaccumulationof{names[0]}"])
    if value is None or (table.has(names[0]) and not table.has("day")):
        raise NotRainfallError(f"{table.name}: is a Bureau product other than daily {wanted}")
    quality = table.find("quality", "qualityofprecipitationvalue" if is_rain else "quality")
    if quality is None and not is_rain and "".join(table.keys[value + 1 :]).startswith("qualityof"):
        quality = value + 1
    station = table.column(_STATION, "stationnumber", "station")
    # Wrong, suspect, or inconsistent with other information.
    rejected = {} if options.keep_flagged else {SUSPECT: flagged(table, quality, "W", "S", "I")}
    scale, times = Scale.choose(table.name, options, unit), row_times(table, options, dayfirst=True)
    format = f"Bureau of Meteorology daily {wanted}"
    readings = Readings.from_long(table, format, scale, times, station, value, rejected)
    readings.stations = stations_in_columns(table, station)
    if period is not None:
        n_days = table.convert(period, number_parser(table, period))
        readings.discard_totals(np.where(n_days > 1, n_days, 0))
    # N does not mean wrong, only that the Bureau's checks are not finished.
    if unchecked := flagged(table, quality, "N").sum():
        readings.notes.append(f"{unchecked:,} readings not yet quality controlled were kept")
    return readings


def _column_starting(table: Table, *starts: str) -> int | None:
    return next((at for at, word in enumerate(table.keys) if word.startswith(starts)), None)
