"""From the numbers in a file to a variable's own unit, or to category codes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..._support.errors import warn
from ..._support.limits import MAX_CATEGORIES
from ...records.millimetres import DECIMALS, DEFAULT_THRESHOLD
from ...records.variables import Variable
from ..errors import ReadError, ReadWarning
from ..options import Options
from ..vocabulary import TRACE
from .numbers import number_parser
from .table import Table

MISSING_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -9999.9, -99999.0)
ASSUMED = "not stated; taken as the convention for tables"
_REMEDY = "correct it, or name it with `missing` if it means a gap or `trace` if it means a trace"
_BELOW = re.compile(r"< ?(0?[.,]\d+)")


@dataclass(frozen=True)
class Scale:
    """What the numbers of a file stand for: a `unit`, or category codes if that is None."""

    variable: Variable
    unit: str | None
    reason: str
    missing: tuple[str, ...]
    trace: tuple[str, ...] = ()

    @classmethod
    def choose(
        cls, name: str, options: Options, stated: str | None = None, usual: str | None = None
    ) -> Scale:
        """Take the unit that the file states, else the one asked for, else the usual one."""
        target = options.target
        asked = target.parse_unit(options.units) if options.units else None
        if options.codes:
            unit, reason = None, "as asked"
        elif stated:
            if asked not in (None, stated):
                message = f"{name} states its unit, {stated}, so `units={asked!r}` does not apply"
                warn(ReadWarning(message))
            unit, reason = stated, "stated by the file or its format"
        elif asked:
            unit, reason = asked, "as asked"
        elif unit := usual or options.usual_unit:
            reason = ASSUMED
        else:
            remedy = f"give `units` {target.unit_choices}"
            raise ReadError(f"{name}: the file does not state its unit; {remedy}")
        return cls(target, unit, reason, options.missing, options.trace)

    def with_markers(self, missing: tuple[str, ...] = (), trace: tuple[str, ...] = ()) -> Scale:
        """Return the scale with a provider's own markers of gaps and traces as well."""
        return replace(self, missing=(*self.missing, *missing), trace=(*self.trace, *trace))

    def __str__(self) -> str:
        return f"{self.unit or 'category codes'} ({self.reason})"

    def apply(self, numbers: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return codes or values in the variable's unit, with NaN for those that mean missing."""
        ordinary = self.variable.units[self.unit].ordinary if self.unit else ()
        usual = set(MISSING_CODES if self.unit else (*MISSING_CODES, -1.0)) - set(ordinary)
        with np.errstate(over="ignore"):
            # Compared in single precision, in which NetCDF files keep codes such as -99.9.
            narrow = numbers.astype(np.float32)
            absent = np.isin(narrow, _as_float32([*self.missing, *map(str, usual)]))
            if self.unit is not None and self.unit != self.variable.unit:
                _, factor, offset, _ = self.variable.units[self.unit]
                numbers = (numbers * factor + offset).round(2 * DECIMALS)
        values = np.where(absent, np.nan, numbers) + 0.0  # The sum turns -0.0 into 0.0.
        if self.unit:
            low = self.variable.low
            values[(values < low) & (values > low - self.variable.noise)] = low
            values[np.isin(narrow, _as_float32(self.trace))] = 0.0
        return values

    def first_invalid(self, values: NDArray[np.float64]) -> tuple[int, str] | None:
        """Return the flat position of a value that cannot be right, and what is wrong with it."""
        variable = self.variable
        if self.unit is None:
            bad = (values < 0) | (values >= MAX_CATEGORIES) | (values > np.floor(values))
            problems = {f"is not a category code from 0 to {MAX_CATEGORIES - 1}; {_REMEDY}": bad}
        else:
            too_high = f"taken as {self.unit} {variable.too_high}; check `units`, {_REMEDY}"
            problems = {f"{variable.too_low}; {_REMEDY}": values < variable.low}
            problems[too_high] = values > variable.high
        return next(((int(bad.argmax()), why) for why, bad in problems.items() if bad.any()), None)

    def read(self, table: Table, columns: list[int], check: bool = True) -> NDArray[np.float64]:
        """Return the values of some columns. A trace is zero."""
        parse = number_parser(table, columns, _REMEDY)
        declared = {word.lower(): math.nan for word in self.missing}
        declared |= {word.lower(): 0.0 for word in self.trace}

        def number(word: str) -> float:
            if word.lower() in declared:
                return declared[word.lower()]
            return 0.0 if self._is_trace(word) else parse(word)

        by_word = self.apply(table.parse_words(columns, number, other=math.nan))
        if check and (invalid := self.first_invalid(by_word)):
            raise table.error_at_word(columns, *invalid)
        return by_word[table.block(columns)]

    def _is_trace(self, word: str) -> bool:
        if self.unit is None or not self.variable.has_dry_days:
            return False
        if below := _BELOW.fullmatch(word):
            limit = float(below[1].replace(",", ".")) * self.variable.units[self.unit].factor
            return limit <= DEFAULT_THRESHOLD
        return word.lower() in TRACE


def _as_float32(words: Iterable[str]) -> NDArray[np.float32]:
    """Return the words that are numbers, in single precision."""
    numbers = []
    for word in words:
        with suppress(ValueError):
            numbers.append(float(word.replace(",", ".")))
    return np.array(numbers, np.float32)
