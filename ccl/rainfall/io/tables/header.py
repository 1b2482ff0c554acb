"""Tell the title, header and body of a table apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ...._support.limits import MAX_STATIONS
from .. import vocabulary
from ..errors import LineError, NotRainfallError, shown
from ..units import parse_unit
from .dates import looks_like_date
from .numbers import looks_like_number
from .table import Row, Table, clean

HEAD_ROWS = 200
HEAD_CELLS = 12
TRANSPOSE = "a table needs a row for each day, so transpose it if its rows are stations"

_MAX_COLUMNS = MAX_STATIONS + 10
_HEADINGS = frozenset(
    (*vocabulary.DATE, *vocabulary.CALENDAR, *vocabulary.ID, *vocabulary.METADATA)
)


def is_value(cell: str) -> bool:
    """Return whether a cell is a number or a date, as those of a title or header seldom are."""
    return looks_like_number(cell) or looks_like_date(cell)


def arrange(name: str, rows: Iterator[Row], pad: bool = False) -> Table:
    """Separate title, header and body; `pad` completes short rows instead of refusing them."""
    head: list[Row] = []
    for line, row in islice((row for row in rows if row[1] != [""]), HEAD_ROWS):
        if len(row) > _MAX_COLUMNS:
            problem = f"has {len(row):,} columns and the limit is {MAX_STATIONS:,} stations"
            raise LineError(name, line, f"{problem}; {TRANSPOSE}")
        head.append((line, row))
    starts = [[clean(cell) for cell in row[:HEAD_CELLS]] for _, row in head]
    at, has_header = _named_header(starts) or _unnamed_header(name, starts)
    title = "\n".join(" ".join(row) for _, row in head[:at])
    body = head[at + has_header :]
    header = [clean(cell) for cell in head[at][1]] if has_header else [""] * len(head[at][1])
    if sum(looks_like_date(cell) and not cell.isdigit() for cell in header[:HEAD_CELLS]) > 1:
        raise LineError(name, head[at][0], f"the columns are dates; {TRANSPOSE}")
    if has_header:
        header, body = _complete_header(header, body)
    table = Table.from_rows(name, header, _even_rows(name, header, chain(body, rows), pad))
    table = _without_blanks(replace(table, title=title))
    if not len(table):
        raise NotRainfallError(f"{name}: has a header but no rows")
    return table


def _named_header(starts: list[list[str]]) -> tuple[int, bool] | None:
    """Find the row above the data that has "date", or else the fullest with a known heading."""
    best, most = None, 2
    for at, row in enumerate(starts):
        filled = [cell for cell in row if cell]
        if any(vocabulary.key(cell) in _HEADINGS for cell in row):
            # A title such as "Date: 2020-01-01" has the word too, but goes on to give a value.
            is_title = (len(filled) == 2 and looks_like_date(filled[1])) or filled[0].endswith(":")
            has_dates = any(vocabulary.key(cell) == "date" for cell in row) and len(filled) > 1
            is_repeat = best is not None and row == starts[best]
            if (len(filled) >= most or has_dates) and not is_title and not is_repeat:
                best, most = at, len(filled)
        elif len(filled) > 1 and (
            is_value(filled[0]) or (len(filled) > 2 and any(map(looks_like_date, filled)))
        ):
            # A header as wide as the data, with no known heading, outranks a narrower title.
            above = next((row for row in reversed(starts[:at]) if any(row)), [])
            if best is not None and most < min(len(filled), sum(map(bool, above))):
                return None
            break
    return None if best is None else (best, True)


def _unnamed_header(name: str, starts: list[list[str]]) -> tuple[int, bool]:
    """Find the first row of data, and take the row above as the header if it is wide enough."""
    rows = [(at, row) for at, row in enumerate(starts) if any(row)]

    def is_dated(row: list[str]) -> bool:
        has_value = any(map(looks_like_number, row[1:]))
        return looks_like_date(row[0]) or (len(row) > 2 and looks_like_date(row[1]) and has_value)

    def is_numeric(row: list[str]) -> bool:
        blank = vocabulary.MISSING | vocabulary.TRACE
        return any(looks_like_number(cell) or cell.lower() in blank for cell in row[:1]) and all(
            looks_like_number(cell) or cell.lower() in blank for cell in row[1:2]
        )

    for is_data in (is_dated, is_numeric):
        for position, (at, row) in enumerate(rows):
            if is_data(row):
                above_at, above = rows[position - 1]
                named = sum(map(bool, above)) if position else 0
                slack = is_data is is_dated  # The column of dates often has no name.
                is_header = named >= max(sum(map(bool, row)) - slack, 1) and len(above) <= len(row)
                return (above_at, True) if is_header and above[0][:1] != "#" else (at, False)
    found = f"starts with {shown(' '.join(rows[0][1]))}" if rows else "is empty"
    raise NotRainfallError(f"{name}: {found}; expected a table of dates and amounts")


def _complete_header(header: list[str], body: list[Row]) -> tuple[list[str], list[Row]]:
    """Take in a row of units below the header, and the unnamed first column that R writes."""
    first = [clean(cell) for cell in body[0][1]] if body else [""]
    if len(first) == len(header) + 1 and first[-1]:
        heading = vocabulary.key(header[0])
        dated = looks_like_date(first[0]) and heading not in _HEADINGS
        numbered = first[0] == "1" and heading in vocabulary.DATE and looks_like_date(first[1])
        header = ["", *header] if dated or numbered else header
    units = [cell.strip("()[]") for cell in first]
    if not any(map(is_value, first)) and any(parse_unit(unit) for unit in units if unit != "M"):
        units += [""] * len(header)
        named = zip(header, units, strict=False)
        return [f"{name} ({unit})" if parse_unit(unit) else name for name, unit in named], body[1:]
    return header, body


def _even_rows(name: str, header: list[str], rows: Iterable[Row], pad: bool) -> Iterator[Row]:
    width = len(header)
    needed = max((at + 1 for at, cell in enumerate(header) if cell), default=width)
    for line, row in rows:
        if len(row) != width:
            filled = [cell for cell in map(str.strip, row) if cell]
            if not filled or filled[0].startswith("#") or _is_note(filled):
                continue
            if "".join(row[width:]).strip() or (len(row) < needed and not pad):
                problem = f"has {len(row)} cells where the table has {width}"
                remedy = (
                    "quote any decimal commas, or name the extra columns"
                    if len(row) > width
                    else "the file may be cut short; write missing readings as empty cells or NA"
                )
                raise LineError(name, line, f"{problem}; {remedy}")
            row = row[:width] + [""] * (width - len(row))
        yield line, row


def _is_note(filled: list[str]) -> bool:
    """Return whether a row's non-blank cells are a remark, such as the source of the data."""
    is_prose = filled[0][0].isalpha() and not any(map(is_value, filled))
    return (
        is_prose
        and filled[0].lower() not in vocabulary.MISSING
        and (len(filled) == 1 or " " in filled[0])
    )


def _without_blanks(table: Table) -> Table:
    """Drop blank rows, remarks, repeated headers, columns of comments and nameless blank ones."""
    is_filled = np.array([word != "" for word in table.words], dtype=bool)
    named = np.array([name != "" for name in table.header])
    has_notes = bool(named.any()) and len(named) > 1

    def is_doubtful(first: str) -> bool:
        return first[:1] in ("", "#") or (has_notes and first[0].isalpha())

    doubtful = table.convert(0, is_doubtful, bool)
    keep = ~doubtful
    keep[doubtful] = is_filled[table.cells[doubtful, 1:]].any(axis=1)
    if not named.any():
        return table.select(keep)
    for row in np.flatnonzero(table.convert(0, table.header[0].__eq__, bool) & keep):
        if all(table.cell(int(row), column) == name for column, name in enumerate(table.header)):
            keep[row] = False
    used = ~np.isin(table.keys, vocabulary.REMARKS)
    used[~named] = is_filled[table.cells[:, ~named]].any(axis=0)
    if used.any() and not used.all():
        header = [name for name, is_used in zip(table.header, used, strict=True) if is_used]
        table = replace(table, header=header, cells=table.cells[:, used])
    return table.select(keep)
