"""A table of text cells, whatever file it came from."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from ... import _core
from ..._support.limits import check_memory
from ..errors import LineError, ReadError, layout_advice, quoted
from ..vocabulary import key

Row = tuple[int, list[str]]
"""A line number and the cells on that line."""

Columns = int | Sequence[int]

_WORDS_BETWEEN_CHECKS = 2**19
# Text that already looks escaped is escaped again, so that `clean` can always undo `escape`.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")


@dataclass(frozen=True)
class Table:
    """Cells stored as indices into a list of distinct `words`.

    Millions of readings have only a few thousand spellings. Interpreting each spelling once lets
    the rules for dates and numbers be plain Python, and still keeps up with a compiled parser.
    """

    name: str
    header: list[str]
    """Blank names if the file has no header."""
    cells: NDArray[np.int32]
    words: list[str]
    lines: NDArray[np.int64]
    title: str = ""
    """The text above the header."""
    delimiter: str = ""
    stem: str = ""
    """The name of the file or sheet, which is the id of a single unnamed station."""
    sheet: str = ""
    file_stem: str = ""
    site: Table | None = None
    """The coordinates found above the readings, with a row for each station."""
    remarks: tuple[tuple[int, str], ...] = ()
    """The remarks between the rows, each with its line."""
    times: dict[Any, Any] = field(default_factory=dict, init=False)
    """What `read_times` has returned, which each variable of the table needs."""
    _used_by_columns: dict[tuple[int, ...], list[int]] = field(default_factory=dict, init=False)

    @classmethod
    def from_rows(cls, name: str, header: list[str], rows: Iterable[Row]) -> Table:
        """Collect rows that are as wide as `header`."""
        numbers: dict[str, int] = {}
        packed, lines, n_checked = bytearray(), array("q"), 0
        for line, row in rows:
            packed += _core.number_words(row, numbers)
            lines.append(line)
            if len(numbers) >= n_checked + _WORDS_BETWEEN_CHECKS:
                n_checked = len(numbers)
                check_memory(200 * n_checked, f"{name}: reading it", "round its values")
        cells = np.frombuffer(packed, dtype=np.int32).reshape(len(lines), len(header))
        return cls(name, header, cells, [clean(word) for word in numbers], np.asarray(lines))

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def keys(self) -> list[str]:
        """The column names without case, punctuation or units."""
        return [key(name) for name in self.header]

    def find(self, *names: str) -> int | None:
        """Return the column of the first of `names` that the table has."""
        return next((self.keys.index(name) for name in names if name in self.keys), None)

    def has(self, *names: str) -> bool:
        """Return whether the table has all these columns."""
        return set(names) <= set(self.keys)

    def column(self, *names: str) -> int:
        """Return what `find` does, for a column that must exist."""
        if (found := self.find(*names)) is None:
            raise ValueError(f"{self.name}: the column {names[0]!r} is absent; restore it")
        return found

    def select(self, rows: NDArray[np.bool_]) -> Table:
        """Return the table of some rows."""
        return self if rows.all() else replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def keep(self, columns: Sequence[int]) -> Table:
        """Return the table of some columns."""
        header = [self.header[column] for column in columns]
        return replace(self, header=header, cells=self.cells.take(columns, axis=1))

    def renamed(self, names: Sequence[str]) -> Table:
        """Return the table under other headings, without the columns named by a dash."""
        if not names:
            return self
        if len(names) != len(self.header):
            problem = f"has {len(self.header)} columns and `columns` names {len(names)}"
            raise ReadError(f"{self.name}: {problem}; give a name or a dash for each")
        table = replace(self, header=list(names))
        return table.keep([column for column, name in enumerate(names) if name != "-"])

    def with_column(self, name: str, texts: NDArray[Any]) -> Table:
        """Return the table with one more column."""
        numbers, added = pd.factorize(texts)
        cells = np.column_stack([self.cells, (numbers + len(self.words)).astype(np.int32)])
        words = [*self.words, *map(str, added)]
        return replace(self, header=[*self.header, name], cells=cells, words=words)

    def advice(self) -> str:
        """Show the first rows, and how to say what the columns are."""
        rows = [[self.words[number] for number in row] for row in self.cells[:3, :40]]
        return layout_advice([self.header, *rows] if any(self.header) else rows)

    def blank(self, rows: NDArray[np.bool_], column: int) -> Table:
        """Return the table with some cells of a column emptied."""
        cells = self.cells.copy()
        cells[rows, column] = len(self.words)
        return replace(self, cells=cells, words=[*self.words, ""])

    def cell(self, row: int, column: int) -> str:
        """Return the text of one cell."""
        return self.words[int(self.cells[row, column])]

    def distinct(self, columns: Columns) -> list[str]:
        """Return the words that occur in some columns."""
        return [self.words[number] for number in self._used(columns)]

    def convert(
        self, columns: Columns, parse: Callable[[str], Any], dtype: DTypeLike = float
    ) -> NDArray[Any]:
        """Apply `parse` to each cell. Its ValueError, such as "is not a date", gains the place."""
        return self.parse_words(columns, parse, dtype)[self.block(columns)]

    def parse_words(
        self,
        columns: Columns,
        parse: Callable[[str], Any],
        dtype: DTypeLike = float,
        other: Any = 0,
    ) -> NDArray[Any]:
        """Apply `parse` to each of `words` that occurs in some columns; the others get `other`."""
        parsed = np.full(len(self.words), other, dtype=dtype)
        for number in self._used(columns):
            try:
                parsed[number] = parse(self.words[number])
            except ValueError as error:
                raise self.error_at_word(columns, number, str(error)) from None
        return parsed

    def error_at_word(self, columns: Columns, number: int, problem: str) -> LineError:
        """Return the error at the first cell in some columns that holds ``words[number]``."""
        row, position = divmod(int(np.argmax(self.block(columns) == number)), np.size(columns))
        return self.error_at(row, np.ravel(columns)[position], problem)

    def error_at(self, row: int, column: int, problem: str) -> LineError:
        """Return the error that names a cell's line, text and column."""
        where = quoted(self.header[column]) if self.header[column] else column + 1
        what = f"{quoted(self.cell(row, column))} in column {where} {problem}"
        return LineError(self.name, int(self.lines[row]), what)

    def block(self, columns: Columns) -> NDArray[np.int32]:
        """Return the cells of some columns, as indices into `words`."""
        if isinstance(columns, int):
            return self.cells[:, columns]
        if list(columns) == list(range(columns[0], columns[-1] + 1)):
            return self.cells[:, columns[0] : columns[-1] + 1]  # A view avoids a large copy.
        return self.cells.take(columns, axis=1)

    def _used(self, columns: Columns) -> list[int]:
        """Return the indices of the words in some columns, which takes a pass over their cells."""
        if (which := tuple(np.ravel(columns).tolist())) not in self._used_by_columns:
            used = np.zeros(len(self.words), dtype=bool)
            used[self.block(columns)] = True
            self._used_by_columns[which] = np.flatnonzero(used).tolist()
        return self._used_by_columns[which]


def clean(cell: str) -> str:
    """Remove padding, and the quoting that stops a spreadsheet from evaluating text."""
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.replace("\N{NO-BREAK SPACE}", " "))
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) else text
