"""NOAA's GHCN-Daily: ``.dly`` files, and CSV with a line for each element and day."""

from __future__ import annotations

import calendar
import io
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import LineError, NotRainfallError
from ..options import Options
from ..readings import MULTIDAY, Readings, at_provider
from ..source import Source
from ..tables.dates import read_times
from ..tables.numbers import number_parser
from ..tables.table import Row, Table
from ..tables.values import Scale

STATION_ID = re.compile(r"(GHCND:)?[A-Z]{2}[A-Z0-9][\w-]{8}", re.IGNORECASE)

_HEADER = ["id", "date", "element", "value", "mflag", "qflag"]
_ID, _DATE, _ELEMENT, _VALUE, _MFLAG, _QFLAG = range(len(_HEADER))
_DLY_START = r"[A-Z]{2}[\w-]{9}(\d{4})(0[1-9]|1[0-2])([A-Z\d*]{4})[ \d-]{4}\d"
_DLY_FIELDS = range(21, 269, 8)


def recognises_text(text: bytes) -> bool:
    """Return whether one of the first lines of `text` is in the fixed columns of a .dly file."""
    return bool(re.search(f"(?m)^ *{_DLY_START}".encode(), text[:2000]))


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Read a line for each station, month and element."""
    names, _ = at_provider("GHCN", source.name, options)
    table = Table.from_rows(source.name, _HEADER, _dly_rows(source.name, text, names))
    return read(table, options, "GHCN-Daily .dly")


def _dly_rows(name: str, text: bytes, elements: tuple[str, ...]) -> Iterator[Row]:
    for number, raw in enumerate(io.BytesIO(text), 1):
        line = raw.decode().strip()
        if not line or line.startswith("#"):
            continue
        # Editors strip the blank flags of the last day.
        if not (match := re.match(_DLY_START, line)) or not 266 <= len(line) <= 269:
            raise LineError(name, number, "is not a .dly line of 269 characters; get a whole copy")
        year, month, element = match.groups()
        if element.lower() in elements:
            n_days = calendar.monthrange(int(year) or 1, int(month))[1]
            for day, at in enumerate(_DLY_FIELDS[:n_days], 1):
                fields = line[at : at + 5], line[at + 5 : at + 6], line[at + 6 : at + 7]
                yield number, [line[:11], f"{year}-{month}-{day:02}", element, *fields]


def recognises(table: Table) -> bool:
    """Return whether a table has GHCN's columns, which usually come without a header."""
    if any(table.header):
        return table.keys[_ELEMENT : _ELEMENT + 1] == ["element"] and table.keys[4:6] == _HEADER[4:]
    return (
        len(table.header) >= len(_HEADER)
        and bool(STATION_ID.fullmatch(table.cell(0, _ID)))
        and bool(re.fullmatch(r"[A-Za-z][\w*]{3}", table.cell(0, _ELEMENT)))
    )


def read(
    table: Table, options: Options, format: str = "GHCN-Daily CSV", is_raw: bool = True
) -> Readings:
    """Read one of the elements, which is in GHCN's own unit if it `is_raw`, or is in minutes."""
    names, unit = at_provider("GHCN", table.name, options)
    table = table.select(table.convert(_ELEMENT, lambda word: word.lower() in names, bool))
    element = table.convert(_ELEMENT, str.upper, "U4")
    if (code := names[0].upper()) not in element:
        wanted = options.target.long_name
        raise NotRainfallError(f"{table.name}: has no {code} element, so no daily {wanted}")
    numbers = table.convert(_VALUE, number_parser(table, _VALUE))
    times = read_times(table, [_DATE], options.dayfirst)
    scale = Scale.choose(table.name, options, unit if is_raw or unit == "min" else None)
    measurement, quality = (table.convert(column, str.upper, object) for column in (_MFLAG, _QFLAG))
    rejected = rejections(measurement, quality, options)
    is_total = (element == "MDPR") & (numbers >= 0)
    rejected[MULTIDAY] |= is_total
    table = table.blank(element == "DAPR", _VALUE)
    readings = Readings.from_long(table, format, scale, times, _ID, _VALUE, rejected)
    readings.discard_totals(np.where(element == "DAPR", numbers, is_total))
    return readings


def rejections(
    measurement: NDArray[np.object_], quality: NDArray[np.object_], options: Options
) -> dict[str, NDArray[np.bool_]]:
    """Return the rows that GHCN's two flags rule out, by cause. A trace is already zero."""
    rejected = {MULTIDAY: measurement == "A"}
    if not options.keep_flagged:
        rejected["failed a quality check"] = quality != ""
        rejected["missing, presumed zero"] = measurement == "P"
    return rejected
