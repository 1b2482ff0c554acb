"""Meteo-France's climatological data, from its bulk files or its API."""

from __future__ import annotations

from ..errors import NotRainfallError
from ..options import Options
from ..readings import SUSPECT, Readings, flagged
from ..stations import stations_beside
from ..tables.dates import read_times
from ..tables.table import Table
from ..tables.values import Scale

_DATES = "aaaammjj", "date", "aaaammjjhh", "aaaammjjhhmn"


def recognises(table: Table) -> bool:
    """Return whether a table has Meteo-France's station number and one of its dates."""
    is_theirs = table.has("numposte") or table.has("poste", "qrr") or table.has("poste", "qrr1")
    return is_theirs and table.find(*_DATES, "aaaamm") is not None and not table.has("value")


def read(table: Table, options: Options) -> Readings:
    """Read RR or the hourly RR1, both in millimetres; quality 2 means doubtful."""
    value, date = table.find("rr", "rr1"), table.find(*_DATES)
    if value is None or date is None or table.has("numdecade"):
        raise NotRainfallError(f"{table.name}: is a Meteo-France product without daily RR")
    station = table.column("numposte", "poste")
    doubtful = flagged(table, table.find(f"q{table.keys[value]}"), "2")
    readings = Readings.from_long(
        table,
        "Meteo-France climatological data",
        Scale.choose(table.name, options, "mm"),
        read_times(table, [date], options.dayfirst),
        station,
        value,
        {} if options.keep_flagged else {SUSPECT: doubtful},
    )
    readings.stations = stations_beside(table, station)
    return readings
