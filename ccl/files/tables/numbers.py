"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np

from ..vocabulary import MISSING, MISSING_OR_TRACE
from .table import Columns, Table

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2019", "--  '")


def looks_like_number(word: str) -> bool:
    """Return whether `word` is a number, with either decimal mark."""
    return len(word) < 100 and bool(_NUMBER.fullmatch(word.translate(_TYPOGRAPHY)))


def number_parser(
    table: Table, columns: Columns, remedy: str = "correct it, or leave it empty"
) -> Callable[[str], float]:
    """Return the function that reads the numbers of some columns, with NaN for missing.

    Only a number like 1,234 can be read in two ways. It follows the other numbers in the
    columns or, failing those, the convention of files with this delimiter.
    """
    marks = set()
    for word in table.distinct(columns):
        if looks_like_number(word) and not _THOUSANDS_OR_DECIMALS.fullmatch(word):
            marks |= {".", ","} & set(word)
    marks = marks or ({".", ","} if table.delimiter == ";" else {"."})

    def parse(word: str) -> float:
        if word.lower() in MISSING:
            return math.nan
        word = word.translate(_TYPOGRAPHY)
        if _THOUSANDS_OR_DECIMALS.fullmatch(word) and word[-4] not in marks:
            raise ValueError("may have decimals or thousands; use one decimal mark and no grouping")
        if not looks_like_number(word):
            if not (grouped := _GROUPED.fullmatch(word)):
                raise ValueError(f"is not a number; {remedy}")
            word = word.replace(grouped[1], "")
        if not math.isfinite(number := float(word.replace(",", "."))):
            raise ValueError("is too large; correct it")
        return number

    return parse


def without_thousands(
    table: Table, column: int, angles: Columns, parse: Callable[[str], float]
) -> Callable[[str], float]:
    """Extend a column's parser to 1.250 for 1250, if the table's angles have the other mark."""
    plain = [word for word in table.distinct(column) if not _THOUSANDS_OR_DECIMALS.fullmatch(word)]
    marks = {".", ","} - set("".join([*plain, *table.distinct(angles)]))

    def number(word: str) -> float:
        is_grouped = _THOUSANDS_OR_DECIMALS.fullmatch(word) and marks == {word[-4]}
        return parse(word[:-4] + word[-3:] if is_grouped else word)

    return number


def holds_readings(table: Table, column: int) -> bool:
    """Return whether a column is like a gauge's, whatever its name: often zero, else varied."""
    numbers = table.convert(column, plain_number)
    is_word = table.convert(column, lambda word: word.lower() not in MISSING_OR_TRACE, bool)
    if np.sum(is_word & np.isnan(numbers)) >= np.sum(numbers >= 0):
        return False
    numbers = numbers[numbers >= 0]
    is_varied = (numbers % 1).any() or len(np.unique(numbers)) > 7  # More than the weekdays.
    return bool(is_varied and np.mean(numbers == 0) > 0.2)


def plain_number(word: str) -> float:
    """Read a number without grouping, and any other word as NaN."""
    return float(word.replace(",", ".")) if word.isascii() and looks_like_number(word) else math.nan


def read_whole(word: str) -> int:
    """Read a count, such as a year, which a spreadsheet may have given decimals."""
    number = plain_number(word)
    if not (0 <= number < 1e9 and number.is_integer()):
        raise ValueError("is not a whole number; correct it or remove the row")
    return int(number)
