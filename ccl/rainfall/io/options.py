"""The choices that settle what a file leaves open."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from numbers import Integral

from .units import CHOICES, parse_unit

DUPLICATE_RULES = ("error", "first", "last", "missing")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_rainfall`, checked."""

    units: str | None
    dayfirst: bool | None
    duplicates: str
    missing: tuple[str, ...]
    variable: str | None
    season_length: int | None
    codes: bool
    sum_hours: bool
    keep_flagged: bool
    encoding: str | None

    def __post_init__(self) -> None:
        if self.units is not None and not parse_unit(str(self.units)):
            raise ValueError(f"unknown units {self.units!r}; use {CHOICES}")
        if self.codes and (self.units or self.sum_hours):
            raise ValueError("category codes have no units or sums; leave out one of the options")
        if self.duplicates not in DUPLICATE_RULES:
            raise ValueError(
                f"duplicates must be one of {DUPLICATE_RULES}, not {self.duplicates!r}"
            )
        length = self.season_length
        if length is not None and not (isinstance(length, Integral) and length > 0):
            raise ValueError(f"the season length must be a positive whole number, not {length!r}")
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError(f"unknown encoding {self.encoding!r}; try cp1252 or utf-8") from None
