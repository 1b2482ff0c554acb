"""NOAA's Global Surface Summary of the Day, as CSV or in the older fixed columns."""

from __future__ import annotations

import re
from dataclasses import replace

from ..options import Options
from ..readings import Readings, flagged, provider_column, row_times
from ..source import Source
from ..stations import stations_in_columns
from ..tables.table import Table
from ..tables.values import Scale

_FORMAT = "NOAA Global Surface Summary of the Day"
_FLAGS = "prcpattributes", "flagprcp", "prcpflag"
_FIXED_HEADER = "STN--- WBAN"
_FIELDS = {
    "date": slice(14, 22),
    "max": slice(102, 108),
    "min": slice(110, 116),
    "prcp": slice(118, 123),
    _FLAGS[0]: slice(123, 124),
}


def recognises_text(text: bytes) -> bool:
    """Return whether `text` is a .op file."""
    return text.startswith(_FIXED_HEADER.encode()) and b"," not in text[:200]


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Read the fixed columns; the id is the WMO and WBAN numbers together, as in the CSV."""
    rows = (
        (number, [line[:6] + line[7:12], *(line[at] for at in _FIELDS.values())])
        for number, line in enumerate(text.decode().split("\n"), 1)
        if line.strip() and not line.startswith(_FIXED_HEADER)
    )
    table = Table.from_rows(source.name, ["station", *_FIELDS], rows)
    return read(replace(table, stem=source.stem), options)


def recognises(table: Table) -> bool:
    """Return whether a table has PRCP beside columns or flags that only GSOD has."""
    if not table.has("prcp"):
        return False
    if table.find("sndp", "frshtt", "mxspd") is not None:
        return True
    # Climate Data Online packs several flags into this column, with commas.
    words = set() if (column := table.find(*_FLAGS)) is None else set(table.distinct(column))
    return bool(words - {""}) and all(re.fullmatch("[A-Ia-i]?", word) for word in words)


def read(table: Table, options: Options) -> Readings:
    """Read an element. A day without a report of rain is written as dry, and flagged."""
    value, unit = provider_column("GSOD", table, options)
    name = table.keys[value]
    flag = table.find(f"{name}attributes", f"flag{name}", f"{name}flag")
    # A station is its two numbers together; many have 999999 for the first.
    first = table.find("stn", "usaf")
    if first is not None and table.has("wban") and table.find("stnid", "station") is None:
        usaf = table.convert(first, lambda word: word.zfill(6), object)
        wban = table.convert(table.column("wban"), lambda word: word.zfill(5), object)
        table = table.with_column("station", usaf + wban)
    station = table.find("stnid", "station", "stn", "name")
    # Copies made by R's GSODR, which adds STNID, are in millimetres; other copies may be too.
    usual = options.target.unit if table.has("stnid", "yearmoda") else None
    scale = Scale.choose(table.name, options, None if table.has("stnid") else unit, usual)
    if table.has("year", "mo", "da"):  # BigQuery's copy
        table = replace(table, header=["day" if h.lower() == "da" else h for h in table.header])
    if scale.unit == "in":
        scale = scale.with_markers(missing=("99.99",))
    elif name != "prcp":  # A star marks the extreme of the hourly reports.
        scale = scale.with_markers(missing=("9999.9",))
        table = replace(table, words=[word.rstrip("*") for word in table.words])
    rejected = {}
    if not options.keep_flagged:
        rejected["not reported, presumed zero"] = flagged(table, flag, "I")
        rejected["reported dry, though it rained"] = flagged(table, flag, "H")
    times = row_times(table, options)
    readings = Readings.from_long(table, _FORMAT, scale, times, station, value, rejected)
    if station is not None:
        readings.stations = stations_in_columns(table, station)
    if partial := flagged(table, flag, "A", "B", "C", "E").sum():
        readings.notes.append(f"{partial:,} days with reports for under 24 hours were kept")
    return readings
