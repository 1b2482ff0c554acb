"""Weather files of the DSSAT crop models."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from ..._support.errors import warn
from ..errors import LineError, NotRainfallError
from ..options import Options
from ..readings import Readings, at_provider, row_times
from ..source import Source
from ..stations import station_list
from ..tables.table import Row, Table
from ..tables.values import Scale

_HEADER = re.compile(rb"(?mi)^ *@ *DATE[ \t]")
_DATE = re.compile(r"(\d\d|\d{4})(\d{3})[A-Za-z]?")
_LAST_SHORT_YEAR = 2035  # as in DSSAT 4.8
_SITE = ["insi", "lat", "long", "elev"]


def recognises_text(text: bytes) -> bool:
    """Return whether `text` has a line of headings that starts with @DATE."""
    return bool(_HEADER.search(text[:10_000]))


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Read one column, on dates written as YYDDD or YYYYDDD."""
    (column,), unit = at_provider("DSSAT", source.name, options)
    if is_first := "DSSAT" not in source.parsed:
        source.parsed["DSSAT"] = list(_records(text))
    records = source.parsed["DSSAT"]
    days = [_day(source.name, line, cells, column) for line, cells in records if "date" in cells]
    if not days:
        raise NotRainfallError(f"{source.name}: has a header but no rows")
    sites = [(line, [row.get(n, "") for n in _SITE]) for line, row in records if "insi" in row]
    days = _in_full(source.name, days, warns=is_first)
    table = Table.from_rows(source.name, ["year", "doy", column], days)
    scale, id_ = Scale.choose(source.name, options, unit), sites[0][1][0] if sites else ""
    times = row_times(table, options)
    readings = Readings.from_long(table, "DSSAT weather", scale, times, id_ or source.stem, 2)
    if id_:
        site = Table.from_rows(source.name, ["id", *_SITE[1:]], sites[:1])
        readings.stations = station_list(site)
    readings.has_local_ids = True  # Converters give every site the same code.
    return readings


def _records(text: bytes) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield each line's cells by heading. Where some are blank, a cell ends with its heading."""
    ends: dict[str, int] = {}
    for number, line in enumerate(text.decode().split("\n"), 1):
        if line.lstrip().startswith("@"):
            ends = {word[0].lower(): word.end() for word in re.finditer(r"[^@\s]+", line)}
        elif line.strip() and line.lstrip()[0] not in "!*$#":
            cells = line.partition("!")[0].split()
            stops = list(ends.values())
            # The character between two cells may be a letter that flags the first.
            fixed = [line[start + 1 : stop].strip() for start, stop in pairwise([-1, *stops])]
            is_cut = any(line[stop : stop + 1] in tuple("0123456789.-") for stop in stops)
            fits = not (is_cut or any(" " in cell for cell in fixed))
            if (fits or len(cells) < len(ends)) and "\t" not in line:
                cells = fixed
            yield number, dict.fromkeys(ends, "") | dict(zip(ends, cells, strict=False))


def _in_full(name: str, days: list[Row], warns: bool) -> list[Row]:
    """Give years of two digits their century, so that they run on and end by DSSAT's last."""
    short = sorted({int(cells[0]) for _, cells in days if len(cells[0]) == 2})
    if not short:
        return days
    end, _ = max(pairwise([*short, short[0] + 100]), key=lambda pair: pair[1] - pair[0])
    last = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - end) % 100
    full = {f"{year:02}": str(last - (last - year) % 100) for year in short}
    if warns:
        remedy = "if that is wrong, write YYYYDDD"
        warn(f"{name}: has two-digit years, read as ending in {last}; {remedy}")
    return [(line, [full.get(year, year), *rest]) for line, (year, *rest) in days]


def _day(name: str, line: int, cells: dict[str, str], column: str) -> Row:
    if column not in cells:
        raise NotRainfallError(f"{name}: is a DSSAT file without {column.upper()}")
    if not (date := _DATE.fullmatch(cells["date"].zfill(5))):
        raise LineError(name, line, f"{cells['date']!r} is not a date as YYDDD; correct it")
    return line, [date[1], date[2], re.sub(r"(?<=\d)[A-Za-z]$", "", cells[column])]
