"""From numbers in a file to millimetres or category codes."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...._support.limits import MAX_CATEGORIES
from ...millimetres import DECIMALS
from ..options import Options
from ..units import CHOICES, MILLIMETRES_IN, parse_unit
from ..vocabulary import TRACE
from .numbers import number_parser
from .table import Table

MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -9999.9, -99999.0)
_REMEDY = "correct it, or name it with --missing"
# The most ever measured in one day is 1,825 mm.
MAX_MILLIMETRES = 2000.0


@dataclass(frozen=True)
class Scale:
    """What the numbers of a file stand for: a `unit`, or category codes if that is None."""

    unit: str | None
    reason: str
    missing: tuple[str, ...]

    @classmethod
    def choose(
        cls, name: str, options: Options, stated: str | None = None, usual: str | None = None
    ) -> Scale:
        """Take the unit that the file states, else the one asked for, else the usual one."""
        asked = parse_unit(options.units) if options.units else None
        if options.codes:
            return cls(None, "as asked", options.missing)
        if stated:
            if asked not in (None, stated):
                message = f"{name} states its unit, {stated}, so --units {asked} does not apply"
                warnings.warn(message, stacklevel=2)
            return cls(stated, "stated by the file or its format", options.missing)
        if asked:
            return cls(asked, "as asked", options.missing)
        if usual:
            return cls(usual, "not stated; taken as the convention for tables", options.missing)
        raise ValueError(f"{name}: the file does not state its unit; give --units {CHOICES}")

    def __str__(self) -> str:
        return f"{self.unit or 'category codes'} ({self.reason})"

    @cached_property
    def _missing_numbers(self) -> list[float]:
        numbers = [*MISSING_CODES] if self.unit else [*MISSING_CODES, -1.0]
        for word in self.missing:
            with suppress(ValueError):
                numbers.append(float(word.replace(",", ".")))
        return numbers

    def apply(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return millimetres or codes, with NaN for the numbers that mean missing."""
        with np.errstate(over="ignore"):
            # Compared in single precision, in which NetCDF files keep codes such as -99.9.
            absent = np.isin(
                numbers.astype(np.float32), np.array(self._missing_numbers, np.float32)
            )
            if self.unit not in (None, "mm"):
                numbers = (numbers * MILLIMETRES_IN[self.unit]).round(2 * DECIMALS)
        return np.where(absent, np.nan, numbers) + 0.0  # The sum turns -0.0 into 0.0.

    def first_fault(self, values: NDArray[np.float64]) -> tuple[int, str] | None:
        """Return the flat position of a value that cannot be right, and what is wrong with it."""
        if self.unit is None:
            bad = (values < 0) | (values >= MAX_CATEGORIES) | (values > np.floor(values))
            faults = {f"is not a category code from 0 to {MAX_CATEGORIES - 1}; {_REMEDY}": bad}
        else:
            excessive = (
                f"{self.unit} is more than has ever fallen in a day; check --units, {_REMEDY}"
            )
            faults = {
                f"is a negative amount; {_REMEDY}": values < 0,
                f"taken as {excessive}": values > MAX_MILLIMETRES,
            }
        return next(((int(bad.argmax()), why) for why, bad in faults.items() if bad.any()), None)

    def read(self, table: Table, columns: list[int], check: bool = True) -> NDArray[np.float64]:
        """Return the values of some columns. A trace is zero."""
        parse = number_parser(table, columns, _REMEDY)
        declared = {word.lower() for word in self.missing}

        def number(word: str) -> float:
            if word.lower() in declared:
                return math.nan
            return 0.0 if self.unit and word.lower() in TRACE else parse(word)

        by_word = self.apply(table.meanings(columns, number))
        if check and (fault := self.first_fault(by_word)):
            raise table.word_fault(columns, *fault)
        return by_word[table.block(columns)]
