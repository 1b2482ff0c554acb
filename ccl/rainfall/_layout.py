"""Find the table in a text file or a workbook: its delimiter, title, header and rows."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ccl._extras import require
from ccl._limits import MAX_STATIONS, check_memory
from ccl.rainfall import _vocabulary as vocabulary
from ccl.rainfall._dates import looks_like_date
from ccl.rainfall._errors import LineError, NotRainfallError, shown
from ccl.rainfall._numbers import looks_like_number
from ccl.rainfall._source import Source, as_utf8
from ccl.rainfall._table import Row, Table, clean
from ccl.rainfall._units import parse_unit

_DELIMITERS = "\t;|, "
_HEAD_ROWS = 200
_HEAD_CELLS = 12
_LONGEST_LINE = 2**23
_MAX_COLUMNS = MAX_STATIONS + 10
_HEADINGS = frozenset(
    (*vocabulary.DATE, *vocabulary.CALENDAR, *vocabulary.ID, *vocabulary.METADATA)
)


def is_workbook(source: Source) -> bool:
    """Return whether `source` is an Excel file, the only zip that is not unpacked."""
    return source.data.startswith(b"PK\x03\x04")


def only_table(sources: Iterable[Source], path: object, encoding: str | None = None) -> Table:
    """Return the one table in a file."""
    tables: list[Table] = []
    for source in sources:
        if is_workbook(source):
            tables += workbook_tables(source)
        else:
            tables.append(text_table(source, as_utf8(source, encoding)))
    if len(tables) != 1:
        raise ValueError(f"{path}: holds {len(tables)} tables; save the one you need by itself")
    return tables[0]


def text_table(source: Source, text: bytes) -> Table:
    """Return the table in delimited UTF-8 text."""
    delimiter = _delimiter(text)
    n_lines = text.count(b"\n")
    n_cells = n_lines + min(text.count(delimiter.encode()), len(text) // (1 + (delimiter == " ")))
    purpose = f"{source.name}: reading its {n_lines:,} lines"
    check_memory(16 * n_cells + 80 * n_lines, purpose, "keep only the stations and years you need")
    table = _arrange(source.name, _split(source.name, text, delimiter))
    return replace(table, delimiter=delimiter, stem=source.stem)


def workbook_tables(source: Source) -> list[Table]:
    """Return a table for each visible sheet that has one."""
    openpyxl = require("openpyxl", "excel", f"reading {source.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Remarks on styles, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: rows for sheet in visible if (rows := _sheet_rows(sheet))}
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise ValueError(f"{source.name}: damaged workbook ({error}); save it again") from error
    tables = []
    for title, rows in sheets.items():
        name, stem = (
            (f"{source.name}[{title}]", title)
            if sheets.keys() - {title}
            else (source.name, source.stem)
        )
        try:
            tables.append(replace(_arrange(name, iter(rows), pad=True), stem=stem))
        except NotRainfallError as error:
            if len(sheets) == 1:
                raise
            warnings.warn(f"skipped {error}", stacklevel=2)
    return tables


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size.
    rows = ([_sheet_text(cell) for cell in row] for row in sheet.iter_rows())
    return [(line, row) for line, row in enumerate(rows, 1) if any(row)]


def _sheet_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # An id shown with leading zeros.
    return "" if value is None else str(value)


def _is_value(cell: str) -> bool:
    return looks_like_number(cell) or looks_like_date(cell)


def _delimiter(text: bytes) -> str:
    """Choose the delimiter that most often sets numbers or dates apart."""
    head = islice(filter(bytes.strip, io.BytesIO(text[: 4 * _LONGEST_LINE])), _HEAD_ROWS)
    lines = [line[:500].decode(errors="replace").strip("\n") for line in head]

    def separates(line: str, delimiter: str) -> bool:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))[:_HEAD_CELLS]
        needed = len(cells) / 2 if delimiter == " " else 1  # Any prose has spaces.
        return len(cells) > 1 and sum(_is_value(clean(cell)) for cell in cells) >= needed

    scores = {mark: sum(separates(line, mark) for line in lines) for mark in _DELIMITERS}
    if not any(scores.values()):
        scores = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    # Commas and spaces also occur inside cells, so the rarer marks win a near tie.
    return next(mark for mark in _DELIMITERS if 2 * scores[mark] >= max(scores.values()))


def _split(name: str, text: bytes, delimiter: str) -> Iterator[Row]:
    def lines() -> Iterator[str]:
        for number, line in enumerate(io.BytesIO(text), 1):
            if len(line) > _LONGEST_LINE:
                raise LineError(name, number, "is millions of characters long; " + _TRANSPOSE)
            if line.startswith(b"#") and line.count(b'"') % 2:
                line = line.replace(b'"', b"")  # A comment must not open a quotation.
            yield " ".join(line.decode().split()) if delimiter == " " else line.decode()

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num > start + 10:
                raise csv.Error("a quotation runs on for many lines")
            if row:
                yield start, row
            start = reader.line_num + 1
    except csv.Error as error:
        raise LineError(name, start, f"{error}; look for a stray quotation mark") from error


_TRANSPOSE = "a table needs a row for each day, so transpose it if its rows are stations"


def _arrange(name: str, rows: Iterator[Row], pad: bool = False) -> Table:
    """Separate title, header and body; `pad` completes short rows instead of refusing them."""
    head: list[Row] = []
    for line, row in islice(rows, _HEAD_ROWS):
        if len(row) > _MAX_COLUMNS:
            problem = f"has {len(row):,} columns and the limit is {MAX_STATIONS:,} stations"
            raise LineError(name, line, f"{problem}; {_TRANSPOSE}")
        head.append((line, row))
    starts = [[clean(cell) for cell in row[:_HEAD_CELLS]] for _, row in head]
    at, has_header = _named_header(starts) or _unnamed_header(name, starts)
    title = "\n".join(" ".join(row) for _, row in head[:at])
    body = head[at + has_header :]
    header = [clean(cell) for cell in head[at][1]] if has_header else [""] * len(head[at][1])
    if sum(looks_like_date(cell) and not cell.isdigit() for cell in header[:_HEAD_CELLS]) > 1:
        raise LineError(name, head[at][0], f"the columns are dates; {_TRANSPOSE}")
    if has_header:
        header, body = _complete_header(header, body)
    table = Table.from_rows(name, header, _even_rows(name, header, chain(body, rows), pad))
    table = _without_blanks(replace(table, title=title))
    if not len(table):
        raise NotRainfallError(f"{name}: has a header but no rows")
    return table


def _named_header(starts: list[list[str]]) -> tuple[int, bool] | None:
    """Find the fullest row above the data that has a heading we know, such as "date"."""
    best, most = None, 2
    for at, row in enumerate(starts):
        filled = [cell for cell in row if cell]
        if any(vocabulary.key(cell) in _HEADINGS for cell in row):
            # A title such as "Date: 2020-01-01" has the word too, but goes on to give a value.
            is_title = (len(filled) == 2 and looks_like_date(filled[1])) or filled[0].endswith(":")
            if len(filled) >= most and not is_title and (best is None or row != starts[best]):
                best, most = at, len(filled)
        elif len(filled) > 1 and (
            _is_value(filled[0]) or (len(filled) > 2 and any(map(looks_like_date, filled)))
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
    one_short = len(first) == len(header) + 1 and first[-1] and looks_like_date(first[0])
    if one_short and vocabulary.key(header[0]) not in _HEADINGS:
        header = ["", *header]
    units = [cell.strip("()[]") for cell in first]
    if not any(map(_is_value, first)) and any(parse_unit(unit) for unit in units if unit != "M"):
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
    is_prose = filled[0][0].isalpha() and not any(map(_is_value, filled))
    return (
        is_prose
        and filled[0].lower() not in vocabulary.MISSING
        and (len(filled) == 1 or " " in filled[0])
    )


def _without_blanks(table: Table) -> Table:
    """Drop blank rows, remarks, repeats of the header, and blank columns with no name."""
    filled = np.array([word != "" for word in table.words], dtype=bool)[table.cells]
    keep = np.asarray(filled.any(axis=1))
    if any(table.header):
        wordy = table.convert(0, lambda word: word[:1].isalpha() or word[:1] == "#", bool)
        keep &= ~wordy | filled[:, 1:].any(axis=1)
        for row in np.flatnonzero(table.convert(0, table.header[0].__eq__, bool) & keep):
            if all(
                table.cell(int(row), column) == name for column, name in enumerate(table.header)
            ):
                keep[row] = False
        used = filled[keep].any(axis=0) | np.array(table.header, dtype=object).astype(bool)
        if not used.all():
            header = [name for name, is_used in zip(table.header, used, strict=True) if is_used]
            table = replace(table, header=header, cells=table.cells[:, used])
    return table.select(keep)
