"""From rows of cells to a table: its title, its header and rows of equal width."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ..._support.limits import MAX_STATIONS
from .. import vocabulary
from ..errors import LineError, NotRainfallError, layout_advice
from ..options import Options
from .dates import has_date, looks_like_date
from .header import HEAD_CELLS, HEADINGS, TIME_HEADINGS, find_header, is_time, is_value, unit_in
from .numbers import holds_readings
from .sites import find_site, is_site_row, position_ids
from .table import Row, Table, clean

HEAD_ROWS = 200
TRANSPOSE = "a table needs a row for each day, so transpose it if its rows are stations"

_MAX_COLUMNS = MAX_STATIONS + 10
_MAX_COMMENTS = 2000
_EXPLAINS = re.compile(r"[:=\s].*[^\W\d_]{2}|^\W.*[^\W\d_]{2}")


def arrange(name: str, rows: Iterator[Row], options: Options, pad: bool = False) -> Table:
    """Separate title, header and body. `pad` completes short rows instead of refusing them."""
    head, columns = _head(name, rows), options.columns
    starts = [[clean(cell) for cell in row[: len(columns) or HEAD_CELLS]] for _, row in head]
    if columns:
        at = first = _first_row_like(name, columns, head, starts)
        header = list(columns)
    else:
        at, first = find_header(name, starts)
        header = _header(name, head[at:first], head[first : first + 1])
    title = "\n".join(" ".join(row) for _, row in head[:at])
    remarks: list[tuple[int, str]] = []
    body = _equal_rows(name, header, chain(head[first:], rows), pad, remarks)
    table = _without_blanks(Table.from_rows(name, header, body).renamed(columns), remarks)
    if not len(table):
        raise NotRainfallError(f"{name}: has a header but no rows")
    table = replace(table, title=title, remarks=tuple(sorted(remarks)))
    site = find_site(table, header, head[:first], options.target)
    return replace(table, site=site)


def _head(name: str, rows: Iterator[Row]) -> list[Row]:
    """Take the rows among which the header must be. Comments have a separate, higher limit."""
    head: list[Row] = []
    n_comments = 0
    for line, row in (row for row in rows if row[1] != [""]):
        if len(row) > _MAX_COLUMNS:
            problem = f"has {len(row):,} columns and the limit is {MAX_STATIONS:,} stations"
            raise LineError(name, line, f"{problem}; {TRANSPOSE}")
        head.append((line, row))
        n_comments += row[0].startswith("#")
        if len(head) - min(n_comments, _MAX_COMMENTS) >= HEAD_ROWS:
            break
    return head


def _first_row_like(
    name: str, columns: tuple[str, ...], head: list[Row], starts: list[list[str]]
) -> int:
    """Return the first row that has these columns, with a date where they put one."""
    timed = [at for at, heading in enumerate(columns) if vocabulary.key(heading) in TIME_HEADINGS]
    for at, start in enumerate(starts):
        is_dated = all(column < len(start) and is_time(start[column]) for column in timed)
        if not (is_dated and any(map(is_value, start))):
            continue
        # A line of a preamble may begin with numbers too, but the next is seldom as wide.
        widths = [len(row) for _, row in head[at : at + 2]]
        if len(start) == len(columns) and not "".join(head[at][1][len(columns) :]).strip():
            return at
        if len(widths) == 2 and widths[0] == widths[1] > len(timed):
            problem = f"has {widths[0]} cells and `columns` names {len(columns)}"
            remedy = "give a name or a dash for each, or `skip_rows` if the table starts later"
            raise LineError(name, head[at][0], f"{problem}; {remedy}")
    raise NotRainfallError(
        f"{name}: no row fits `columns='{','.join(columns)}'`; {layout_advice(r for _, r in head)}"
    )


def _header(name: str, rows: list[Row], data: list[Row]) -> list[str]:
    """Join a header with the units below it, and name the first column if R or CDT did not."""
    first = [clean(cell) for _, row in data for cell in row]
    if not rows:
        return [""] * len(first)
    header, *below = ([clean(cell) for cell in row] for _, row in rows)
    if sum(looks_like_date(cell) and not cell.isdigit() for cell in header[:12]) > 1:
        raise LineError(name, rows[0][0], f"the columns are dates; {TRANSPOSE}")
    header = position_ids([header, *below]) or header
    if len(header) > 3 and not header[-2] and header[-1].endswith(":"):
        header[-1] = "notes"  # SMHI writes them in the margin.
    if len(first) == len(header) + 1 and first[-1]:
        heading = vocabulary.key(header[0])
        dated = looks_like_date(first[0]) and heading not in HEADINGS
        numbered = first[0] == "1" and heading in vocabulary.DATE and looks_like_date(first[1])
        header = ["", *header] if dated or numbered else header
    for row in below:
        if is_site_row(row):
            if (
                vocabulary.key(header[0]) not in TIME_HEADINGS
                and first
                and looks_like_date(first[0])
            ):
                header[0] = "date"
        elif not "".join(row).startswith(("#", "!")):
            for column, unit in enumerate(map(unit_in, row[: len(header)])):
                header[column] += f" ({unit})" if unit else ""
    return header


def _equal_rows(
    name: str, header: list[str], rows: Iterable[Row], pad: bool, remarks: list[tuple[int, str]]
) -> Iterator[Row]:
    width = len(header)
    named = (at for at, cell in enumerate(header) if cell and cell != "notes")
    needed = max(named, default=width - 1) + 1
    for count, (line, row) in enumerate(rows):
        if len(row) != width:
            filled = [cell for cell in map(str.strip, row) if cell]
            if not filled or filled[0][0] in "#!" or _is_note(filled) or _is_legend(filled):
                remarks.append((line, " ".join(filled)))
                continue
            if "".join(row[width:]).strip() or (len(row) < needed and not pad):
                problem = f"has {len(row)} cells where the table has {width}"
                remedy = (
                    "quote any decimal commas, or name the extra columns"
                    if len(row) > width
                    else "the file may be cut short; write missing readings as empty cells or NA"
                )
                if count < 2:
                    first_rows = [header, row] if any(header) else [row]
                    remedy += f". Otherwise, {layout_advice(first_rows)}"
                raise LineError(name, line, f"{problem}; {remedy}")
            row = row[:width] + [""] * (width - len(row))
        yield line, row


def _is_note(filled: list[str]) -> bool:
    """Return whether a row's non-blank cells are a remark, such as the source of the data."""
    is_prose = filled[0][0].isalpha() and not any(map(is_value, filled))
    is_rule = len(filled[0]) > 3 and not "".join(filled).strip("-=_+")
    if is_rule or (len(filled) == 2 and vocabulary.key(filled[0]) in vocabulary.YEAR):
        return True
    is_phrase = len(filled) == 1 or " " in filled[0]
    return is_prose and is_phrase and filled[0].lower() not in vocabulary.MISSING


def _is_legend(filled: list[str]) -> bool:
    """Return whether a row's non-blank cells explain a code, as in "8888: not measured"."""
    first, *others = filled
    is_dated = looks_like_date(first) or any(map(looks_like_date, first.split()[:1]))
    has_numbers = any(cell[0].isdigit() or is_value(cell) for cell in others)
    has_numbers |= any(cell.lower() in vocabulary.MISSING_OR_TRACE for cell in others)
    return any(map(_EXPLAINS.search, filled)) and not (is_dated or has_numbers)


def _without_blanks(table: Table, remarks: list[tuple[int, str]]) -> Table:
    """Drop blank rows, remarks, repeated headers, columns of comments and nameless blank ones."""
    is_filled = np.array([word != "" for word in table.words], dtype=bool)
    named = np.array([name != "" for name in table.header])
    has_notes = bool(named.any()) and len(named) > 1

    def may_be_remark(first: str) -> bool:
        return first[:1] in ("", "#") or (has_notes and first[0].isalpha())

    suspect = table.convert(0, may_be_remark, bool)
    keep = ~suspect
    keep[suspect] = is_filled[table.cells[suspect, 1:]].any(axis=1)
    if has_date(_filled_cells(table, 0)) or table.find(*TIME_HEADINGS) is not None:
        for last in range(len(table) - 1, 0, -1):
            if keep[last] and not _is_legend(_filled_cells(table, last)):
                break
            keep[last] = False
    remarks += [(int(table.lines[row]), table.cell(int(row), 0)) for row in np.flatnonzero(~keep)]
    if not named.any():
        return table.select(keep)
    for row in np.flatnonzero(table.convert(0, table.header[0].__eq__, bool) & keep):
        if all(table.cell(int(row), column) == name for column, name in enumerate(table.header)):
            keep[row] = False
    used = ~np.isin(table.keys, vocabulary.REMARKS)
    used[~used] = [holds_readings(table, int(column)) for column in np.flatnonzero(~used)]
    used[~named] = is_filled[table.cells[:, ~named]].any(axis=0)
    if used.any() and not used.all():
        table = table.keep(np.flatnonzero(used).tolist())
    return table.select(keep)


def _filled_cells(table: Table, row: int) -> list[str]:
    """Return the non-blank cells of a row; none if the table has no such row."""
    return [word for cells in table.cells[row : row + 1] for n in cells if (word := table.words[n])]
