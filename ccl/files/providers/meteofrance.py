"""Meteo-France's climatological data, from its bulk files or its API."""

from __future__ import annotations

from ..errors import NotRainfallError
from ..options import Options
from ..readings import SUSPECT, Readings, at_provider, flagged
from ..stations import stations_in_columns
from ..tables.dates import read_times
from ..tables.table import Table
from ..tables.values import Scale

_FORMAT = "Meteo-France climatological data"
_DATES = "aaaammjj", "date", "aaaammjjhh", "aaaammjjhhmn"


def recognises(table: Table) -> bool:
    """Return whether a table has Meteo-France's station number and one of its dates."""
    has_quality = table.find("qrr", "qrr1", "qtx", "qtn", "qglot", "qinst") is not None
    has_station = table.has("numposte") or (table.has("poste") and has_quality)
    return has_station and table.find(*_DATES, "aaaamm") is not None and not table.has("value")


def read(table: Table, options: Options) -> Readings:
    """Read a daily or hourly element; quality 2 means doubtful."""
    names, unit = at_provider("Meteo-France", table.name, options)
    value, date = table.find(*names), table.find(*_DATES)
    if value is None or date is None or table.has("numdecade"):
        wanted = names[0].upper()
        raise NotRainfallError(f"{table.name}: is a Meteo-France product without daily {wanted}")
    station = table.column("numposte", "poste")
    doubtful = flagged(table, table.find(f"q{table.keys[value]}"), "2")
    rejected = {} if options.keep_flagged else {SUSPECT: doubtful}
    scale = Scale.choose(table.name, options, unit)
    times = read_times(table, [date], options.dayfirst)
    readings = Readings.from_long(table, _FORMAT, scale, times, station, value, rejected)
    is_hourly = table.keys[date] == _DATES[2] or table.find("rr1", "t", "glo", "ins") is not None
    is_hourly &= table.keys[value] != "rr"
    step = 3600 if is_hourly else 360 * (table.keys[date] == _DATES[-1])
    readings.times, readings.step = times - step, step  # A time is the end of its step.
    readings.stations = stations_in_columns(table, station)
    return readings
