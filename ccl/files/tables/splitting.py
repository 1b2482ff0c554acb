"""Split a text file or a workbook into rows of cells."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from ... import _core
from ..._support.atomic import PathLike
from ..._support.errors import warn
from ..._support.extras import require
from ..._support.limits import check_memory
from ..errors import LineError, NotRainfallError, ReadError, ReadWarning
from ..options import DEFAULT_OPTIONS, Options
from ..source import Source, as_utf8, unpack
from ..vocabulary import key
from .arranging import HEAD_ROWS, TRANSPOSE, arrange
from .header import is_value
from .table import Row, Table, clean

_DELIMITERS = "\t;|, "
_LONGEST_LINE = 2**23
_LINES_IN_A_CELL = 10
# CAMELS separates year, month and day by spaces, and the readings by tabs.
_DATE_BY_SPACES = re.compile(r" *year +m[a-z]+ +day\s[^,;]*$", re.IGNORECASE)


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


def settings_table(path: PathLike, keys: Collection[str], encoding: str | None = None) -> Table:
    """Return a table that a user wrote, which has no dates: its header has one of the `keys`."""

    def is_header(cells: list[str]) -> bool:
        return not cells[0].startswith("#") and any(key(cell.strip()) in keys for cell in cells)

    if len(sources := list(unpack(path))) != 1:
        raise ValueError(f"{path}: holds {len(sources)} files; save the one you need by itself")
    if is_workbook(source := sources[0]):
        if len(sheets := list(_sheets(source).values())) > 1:
            raise ValueError(f"{path}: holds {len(sheets)} tables; save the one you need by itself")
        delimiter, found = "", chain(*sheets)
    else:
        text = as_utf8(source, encoding)
        lines = [line for line in text.decode().split("\n") if line.strip() and line[0] != "#"]
        headers = [line for line in lines if is_header(re.split(r"[;\t,]", line))]
        delimiter = max(";\t,", key=[*headers, *lines, ""][0].count)
        found = chain(_split(source.name, text, delimiter))
    stripped = ((line, [cell.strip() for cell in cells]) for line, cells in found)
    rows = [(line, cells) for line, cells in stripped if any(cells) and cells[0][:1] != "#"]
    if not rows:
        raise ValueError(f"{source.name}: is empty; give it a header and a row")
    (_, header), *rows = rows[next((n for n, row in enumerate(rows) if is_header(row[1])), 0) :]
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise ValueError(
                f"{source.name}, line {line}: has more cells than the header; correct it"
            )
        cells[:] = [*cells, *[""] * len(header)][: len(header)]
    return replace(Table.from_rows(source.name, header, rows), delimiter=delimiter)


def text_table(source: Source, text: bytes, options: Options = DEFAULT_OPTIONS) -> Table:
    """Return the table in delimited UTF-8 text."""
    if options.skip_rows:
        *skipped, rest = text.split(b"\n", min(options.skip_rows, len(text)))
        if not rest.strip() or len(skipped) < options.skip_rows:
            raise ReadError(f"{source.name}: has nothing after `skip_rows={options.skip_rows}`")
        text = b"\n" * len(skipped) + rest  # Lines keep their numbers.
    delimiter = _delimiter(text)
    n_lines = text.count(b"\n")
    n_cells = n_lines + min(text.count(delimiter.encode()), len(text) // (1 + (delimiter == " ")))
    purpose = f"{source.name}: reading its {n_lines:,} lines"
    check_memory(16 * n_cells + 80 * n_lines, purpose, "keep only the stations and years you need")
    table = arrange(source.name, _split(source.name, text, delimiter), options)
    return replace(table, delimiter=delimiter, stem=source.stem, file_stem=source.stem)


def workbook_tables(source: Source, options: Options = DEFAULT_OPTIONS) -> list[Table]:
    """Return a table for each visible sheet that has one."""
    sheets, tables = _sheets(source), []
    for title, rows in sheets.items():
        name = f"{source.name}[{title}]" if len(sheets) > 1 else source.name
        stem = title if len(sheets) > 1 else source.stem
        try:
            rest = (row for row in rows if row[0] > options.skip_rows)
            table = arrange(name, rest, options, pad=True)
            tables.append(replace(table, stem=stem, sheet=title, file_stem=source.stem))
        except NotRainfallError as error:
            if len(sheets) == 1:
                raise
            warn(ReadWarning(f"skipped {error}"))
    return tables


def _sheets(source: Source) -> dict[str, list[Row]]:
    openpyxl = require("openpyxl", "excel", f"reading {source.name}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # These are about styles, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return {sheet.title: rows for sheet in visible if (rows := _sheet_rows(sheet))}
    except MemoryError:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise ValueError(f"{source.name}: damaged workbook ({error}); save it again") from error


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


def _delimiter(text: bytes) -> str:
    """Choose the delimiter that most often separates numbers or dates."""
    filled = filter(bytes.strip, io.BytesIO(text[: 4 * _LONGEST_LINE]))
    head = islice((line for line in filled if not line.startswith(b"#")), HEAD_ROWS)
    lines = [line[:500].decode(errors="replace").strip("\n") for line in head]

    def separates(line: str, delimiter: str) -> bool:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))[:12]
        if delimiter == " " and line.endswith(","):
            return False  # The end of "Jan 1," would pass for a number.
        needed = len(cells) / 2 if delimiter == " " else 1  # Any prose has spaces.
        return len(cells) > 1 and sum(is_value(clean(cell)) for cell in cells) >= needed

    if any(_DATE_BY_SPACES.match(line) for line in lines):
        return " "
    scores = {mark: sum(separates(line, mark) for line in lines) for mark in _DELIMITERS}
    if not any(scores.values()):
        scores = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    # Commas and spaces also occur inside cells, so the rarer marks win a near tie.
    return next(mark for mark in _DELIMITERS if 2 * scores[mark] >= max(scores.values()))


def _split(name: str, text: bytes, delimiter: str) -> Iterator[Row]:
    lines, split = enumerate(io.BytesIO(text), 1), _core.Splitter(ord(delimiter)).split
    for number, raw in lines:
        if len(raw) > _LONGEST_LINE:
            raise LineError(name, number, f"is millions of characters long; {TRANSPOSE}")
        line = raw.rstrip(b"\n")
        if delimiter == " ":
            line = " ".join(line.decode().split()).partition(" !")[0].encode()  # APSIM's remarks
        if b'"' not in line or line.startswith(b"#"):
            yield number, split(line)
            continue
        # A quoted cell may hold line breaks, but one that runs on and on was never closed.
        more = (raw.decode() for _, raw in islice(lines, _LINES_IN_A_CELL))
        first = line.decode() + "\n"
        reader = csv.reader(chain([first], more), delimiter=delimiter, skipinitialspace=True)
        try:
            row = next(reader)
        except csv.Error as error:
            raise LineError(name, number, f"{error}; look for a stray quotation mark") from error
        if reader.line_num > _LINES_IN_A_CELL:
            raise LineError(name, number, "opens a quotation that never ends; remove the mark")
        yield number, row
