"""Weather files of SWAT+, and the single columns that ArcSWAT and QSWAT take."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._support.errors import warn
from ...records.variables import PRECIP
from ..errors import LineError, NotRainfallError
from ..generic.elements import refuse_if_named_as_weather
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..source import Source
from ..stations import StationList, stations_in_preamble
from ..tables.dates import SECONDS_PER_DAY, read_times
from ..tables.numbers import plain_number
from ..tables.table import Table
from ..tables.values import Scale

_PLUS = re.compile(rb"(?mi)^ *nbyr\s+tstep\s+lat\s+lon\w*\s+elev\w* *\n")
_COLUMN = re.compile(rb"\s*(?:1[89]|20)\d{6} *\n( *-?\d{1,4}(\.\d*(, ?-?\d+(\.\d*)?)?)? *\n){3}")
# The other elements come in files of the same layout.
_OTHERS = re.compile(
    r"(?<![a-z])(tmp|tem|slr|hmd|wnd|pet|rh|temperature|solar|humidity|wind)(?![a-z])",
    re.IGNORECASE,
)
_FORMAT = "SWAT weather"
_HIGHEST_CODE = -97.0  # SWAT+ generates the weather of any day up to this.


def recognises_text(text: bytes) -> bool:
    """Return whether `text` has the heading of SWAT+, or a first date above one column."""
    return bool(_PLUS.search(text[:2000]) or _COLUMN.match(text))


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Read a variable, with -97 or less for missing. Temperature is a pair, the maximum first."""
    suffixes, unit = at_provider("SWAT", source.name, options)
    heading, target = _PLUS.search(text[:2000]), options.target
    title = text[: heading.start()].decode() if heading else ""
    # The extension outranks the title and the name, which may be those of Wind River.
    extension = Path(source.name.lower().removesuffix(".gz")).suffix[1:]
    has_pairs = not heading and b"," in text[:200]
    values = ["tmax", "tmin"] if target.hours != "sum" else [target.name]
    if target is PRECIP:
        in_title = suffixes[0] in title.lower() and not _OTHERS.match(extension)
        is_named = extension in suffixes or in_title
        is_other = not is_named and bool(_OTHERS.search(f"{extension} {title}"))
    else:
        has_extension = extension == "pcp" or _OTHERS.match(extension)
        words = (
            [extension] if has_extension else re.findall("[a-z]+", (title or source.stem).lower())
        )
        is_named = has_pairs or not set(suffixes).isdisjoint(words)
        is_other = not is_named
    if is_other or (not heading and has_pairs != (len(values) == 2)):
        problem = f"is a SWAT file of other weather than {target.heading}"
        raise NotRainfallError(f"{source.name}: {problem}")
    text = text.replace(b",", b" ") if has_pairs else text
    lines = enumerate(text.decode().split("\n"), 1)
    rows = [row for row in ((n, line.split()) for n, line in lines) if row[1]]
    rows = rows[sum(map(bool, map(str.strip, title.split("\n")))) :]
    names = values if len(values) == 2 else ["value"]
    header = ["year", "doy", *names] if heading else names
    above, days = rows[: 1 + bool(heading)], rows[1 + bool(heading) :]
    if heading and (not days or len(above[1][1]) != 5 or above[1][1][1].strip("0.")):
        raise NotRainfallError(f"{source.name}: is not a SWAT+ file of days, whose tstep is 0")
    # SWAT+ takes every fourth year for a leap year, so 2100 needs an empty day 366.
    days = [row for row in days if not (heading and _is_spare_day(row[1]))]
    for line, cells in days:
        if heading and is_named:
            del cells[len(header) :]  # SWAT+ reads no further.
        if len(cells) != len(header):
            problem = f"has {len(cells)} cells where SWAT's {target.heading} has {len(header)}"
            raise LineError(source.name, line, f"{problem}; correct it")

    table = replace(Table.from_rows(source.name, header, days), stem=source.stem)
    if not is_named:
        refuse_if_named_as_weather(table, [len(header) - 1], options.target)
    if heading:
        times = row_times(table, options)
        table = replace(table, site=Table.from_rows(source.name, above[0][1], above[1:]))
    else:
        start = read_times(Table.from_rows(source.name, ["date"], above), [0], None)
        times = start + SECONDS_PER_DAY * np.arange(len(table))
    codes = tuple(word for word in table.words if plain_number(word) <= _HIGHEST_CODE)
    scale = Scale.choose(source.name, options, usual=unit).with_markers(missing=codes)
    column = table.column(target.name, "value")
    readings = Readings.from_long(table, _FORMAT, scale, times, source.stem, column)
    readings.stations = stations_in_preamble(table, readings.ids)
    return readings


def without_other_weather(contents: list[Readings | StationList]) -> list[Readings | StationList]:
    """Leave out the single columns that an index such as wnd.txt lists, and those indexes."""
    skipped: list[Readings | StationList] = []
    for index, series in _indexes(contents):
        skipped += [index, *series]
        warn(f"skipped {index.name} and the files that it lists: other weather than rain")
    return [part for part in contents if not any(part is other for other in skipped)]


def listed_as_radiation(contents: list[Readings | StationList]) -> list[Readings]:
    """Return the single columns that were read as rain, and that solar.txt or slr.txt lists."""
    return [
        part
        for index, series in _indexes(contents)
        if re.search("solar|slr", Path(index.name).stem, re.IGNORECASE)
        for part in series
    ]


def _indexes(
    contents: list[Readings | StationList],
) -> Iterator[tuple[StationList, list[Readings]]]:
    """Yield each index of other weather than rain, with the series that it lists."""
    series = [p for p in contents if isinstance(p, Readings) and p.format == _FORMAT]
    for index in (listed for listed in contents if series and isinstance(listed, StationList)):
        stem = Path(index.name).stem
        if _OTHERS.search(stem) and not re.search("pcp|prec|rain", stem, re.IGNORECASE):
            paths = {Path(index.name).parent / str(name) for name in index.stations["name"]}
            yield index, [p for p in series if Path(p.name).with_suffix("") in paths]


def _is_spare_day(cells: list[str]) -> bool:
    is_century = cells[0].isdigit() and int(cells[0]) % 400 in (100, 200, 300)
    return is_century and cells[1:2] == ["366"] and all(c.startswith("-99") for c in cells[2:])
