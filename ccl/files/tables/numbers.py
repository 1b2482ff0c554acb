"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from ..vocabulary import MISSING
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


def plain_number(word: str) -> float:
    """Read a number without grouping, and any other word as NaN."""
    return float(word.replace(",", ".")) if word.isascii() and looks_like_number(word) else math.nan


def read_whole(word: str) -> int:
    """Read a count, such as a year, which a spreadsheet may have given decimals."""
    number = plain_number(word)
    if not (0 <= number < 1e9 and number.is_integer()):
        raise ValueError("is not a whole number; correct it or remove the row")
    return int(number)
