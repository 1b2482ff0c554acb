"""The options that resolve what is ambiguous in a file."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from ..records.variables import PRECIP, Variable

DUPLICATE_RULES = ("error", "first", "last", "missing")

Markers = str | float | Iterable[str | float]
"""Words or numbers that stand for a missing reading or a trace."""


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_rainfall`, checked."""

    units: str | None = None
    dayfirst: bool | None = None
    duplicates: str = "error"
    missing: tuple[str, ...] = ()
    trace: tuple[str, ...] = ()
    variable: str | None = None
    season_length: int | None = None
    codes: bool = False
    sum_hours: bool = False
    keep_flagged: bool = False
    encoding: str | None = None
    skip_rows: int = 0
    columns: tuple[str, ...] = ()
    member: str | int | None = None
    gaps: str | None = None
    usual_unit: str | None = None
    """The unit to assume where neither the file nor `units` gives one."""
    target: Variable = PRECIP
    """The variable to read; `variable` is only its name in one file."""
    together: bool = False
    """Whether the other variables are read too, so that a file need not have this one."""
    needs_name: bool = False
    """Whether a table holds the variable only where a heading or an element names it."""

    @classmethod
    def of(cls, missing: Markers = (), trace: Markers = (), **others: Any) -> Options:
        """Take the options in any of the forms that users may give them."""
        columns = _names(others.pop("columns", None))
        return cls(missing=_words(missing), trace=_words(trace), columns=columns, **others)

    def __post_init__(self) -> None:
        if self.units is not None and not self.target.parse_unit(str(self.units)):
            raise ValueError(f"unknown units {self.units!r}; use {self.target.unit_choices}")
        if self.codes and (self.units or self.sum_hours or self.trace or self.gaps == "dry"):
            problem = "category codes have no units, sums, traces or dry gaps"
            raise ValueError(f"{problem}; leave out one of the options")
        if both := set(self.missing) & set(self.trace):
            raise ValueError(f"{min(both)!r} cannot be both missing and a trace; choose one")
        if (rule := self.duplicates) not in DUPLICATE_RULES:
            raise ValueError(f"duplicates must be one of {DUPLICATE_RULES}, not {rule!r}")
        if self.gaps not in (None, "dry", "missing"):
            raise ValueError(f"gaps must be 'dry' or 'missing', not {self.gaps!r}")
        length = self.season_length
        if length is not None and not (isinstance(length, Integral) and length > 0):
            raise ValueError(f"the season length must be a positive whole number, not {length!r}")
        if not (isinstance(self.skip_rows, int | Integral) and self.skip_rows >= 0):
            raise ValueError(f"the rows to skip must be a whole number, not {self.skip_rows!r}")
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"unknown encoding {self.encoding!r}; try cp1252 or utf-8") from None


DEFAULT_OPTIONS = Options()
_INTERNAL = {"usual_unit", "target", "together", "needs_name"}
KEYWORDS = frozenset(option.name for option in fields(Options)) - _INTERNAL
"""The options that users give."""


def _words(markers: Markers) -> tuple[str, ...]:
    several = isinstance(markers, Iterable) and not isinstance(markers, str)
    return tuple(str(word).strip() for word in (markers if several else [markers]))  # type: ignore[union-attr]


def _names(columns: str | Iterable[str] | None) -> tuple[str, ...]:
    """Split the names of columns, and spell out a range such as ``1..31``."""
    names: list[str] = []
    for name in _words(columns.split(",") if isinstance(columns, str) else columns or ()):
        if span := re.fullmatch(r"(\d{1,4})\.\.(\d{1,4})", name):
            names += map(str, range(int(span[1]), int(span[2]) + 1))
        else:
            names.append(name or "-")
    if names and len(set(names) - {"-"}) < max(1, len(names) - names.count("-")):
        raise ValueError(
            f"the columns {','.join(names)} need names that differ, as in date,rain,- "
            "(a dash leaves a column out)"
        )
    return tuple(names)
