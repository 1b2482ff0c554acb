"""Weather files of SWAT+, and the single columns that ArcSWAT and QSWAT take."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import LineError, NotRainfallError
from ..generic.elements import refuse_if_named_as_weather
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..source import Source
from ..stations import stations_in_preamble
from ..tables.dates import SECONDS_PER_DAY, read_times
from ..tables.table import Table
from ..tables.values import Scale

_PLUS = re.compile(rb"(?mi)^ *nbyr\s+tstep\s+lat\s+lon\w*\s+elev\w* *\n")
_COLUMN = re.compile(rb"\s*(?:1[89]|20)\d{6} *\n( *-?\d{1,4}(\.\d*)? *\n){3}")
# The other elements come in files of the same layout.
_OTHERS = re.compile(
    r"\.(tmp|tem|slr|hmd|wnd|pet)\b|\b(temperature|solar|humidity|wind)\b", re.IGNORECASE
)


def recognises_text(text: bytes) -> bool:
    """Return whether `text` has the heading of SWAT+, or a first date above one column."""
    return bool(_PLUS.search(text[:2000]) or _COLUMN.match(text))


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Read millimetres, with -99 for missing."""
    (suffix,), unit = at_provider("SWAT", source.name, options)
    heading = _PLUS.search(text[:2000])
    title = text[: heading.start()].decode() if heading else ""
    if _OTHERS.search(source.name[-4:]) or (_OTHERS.search(title) and suffix not in title.lower()):
        raise NotRainfallError(f"{source.name}: is a SWAT file of other weather than rain")
    lines = enumerate(text.decode().split("\n"), 1)
    rows = [row for row in ((n, line.split()) for n, line in lines) if row[1]]
    rows = rows[sum(map(bool, map(str.strip, title.split("\n")))) :]
    header = ["year", "doy", "value"] if heading else ["value"]
    above, days = rows[: 1 + bool(heading)], rows[1 + bool(heading) :]
    if heading and (not days or len(above[1][1]) != 5 or above[1][1][1].strip("0.")):
        raise NotRainfallError(f"{source.name}: is not a SWAT+ file of days, whose tstep is 0")
    for line, cells in days:
        if len(cells) != len(header):
            problem = f"has {len(cells)} cells where SWAT's rain has {len(header)}; correct it"
            raise LineError(source.name, line, problem)

    table = replace(Table.from_rows(source.name, header, days), stem=source.stem)
    refuse_if_named_as_weather(table, [len(header) - 1], options.target)
    if heading:
        times = row_times(table, options)
        table = replace(table, site=Table.from_rows(source.name, above[0][1], above[1:]))
    else:
        start = read_times(Table.from_rows(source.name, ["date"], above), [0], None)
        times = start + SECONDS_PER_DAY * np.arange(len(table))
    scale = Scale.choose(source.name, options, usual=unit)
    readings = Readings.from_long(table, "SWAT weather", scale, times, source.stem, len(header) - 1)
    readings.stations = stations_in_preamble(table, readings.ids)
    return readings
