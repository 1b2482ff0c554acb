"""Days as the models of amounts take them: a row for each station."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._support.types import Codes, Flags, Floats, Ints

_CHUNK_READINGS = 1_000_000


class YearEffects(NamedTuple):
    """What a year adds to its days.

    Attributes
    ----------
    year : ndarray of int
        Each day's row in the other two.
    regional : ndarray, shape (years, regions)
        The indices.
    local : ndarray of float32, shape (years, M), or None
        Standard normal numbers.
    """

    year: Ints
    regional: Floats
    local: Any = None


class StationMajor(NamedTuple):
    """Sequences, one after another, with a row for each station.

    Attributes
    ----------
    wet : ndarray of int8, shape (M, N)
        1, 0, or -1 for a gap.
    firsts : ndarray of bool
        Whether each day begins a sequence.
    days : ndarray of int
        Each one's day of the year.
    mm : ndarray of float32, shape (M, N), or None
        -1 for a gap.
    covariates : ndarray, shape (N, F), or None
    effects : YearEffects or None
    """

    wet: Codes
    firsts: Flags
    days: Ints
    mm: Any = None
    covariates: Floats | None = None
    effects: YearEffects | None = None

    @classmethod
    def of(
        cls, mm: Floats, wet: Codes, firsts: Flags, days: Ints, covariates: Floats | None = None
    ) -> StationMajor:
        """Transpose a record (N, M)."""
        rows = np.ascontiguousarray(mm.T, dtype=np.float32)
        np.maximum(rows, 0, out=rows)
        rows[wet.T < 0] = -1
        return cls(transposed(wet), firsts, days, rows, covariates)

    @property
    def lengths(self) -> Ints:
        """Those of the sequences."""
        return np.diff(np.flatnonzero(self.firsts), append=len(self.firsts))

    def rain(self) -> Any:
        """Return `mm` without the rain of days that count as dry."""
        return self.mm * (self.wet != 0)

    def drivers(self, days: slice = slice(None)) -> Floats:
        """Return some days' covariates, and then the indices of their years."""
        parts = [np.empty((len(self.days[days]), 0))]
        if self.covariates is not None:
            parts.append(self.covariates[days])
        if self.effects is not None:
            parts.append(self.effects.regional.take(self.effects.year[days], axis=0))
        return np.hstack(parts)


def transposed(codes: Codes) -> Codes:
    """Turn days by stations into stations by days, or back."""
    if codes.flags.f_contiguous:
        return codes.T
    return _core.transpose_codes(np.ascontiguousarray(codes))


def chunks(n_rows: int, row_size: int) -> Iterator[slice]:
    """Yield runs of rows that are small enough to make copies of."""
    step = max(_CHUNK_READINGS // max(row_size, 1), 1)
    return (slice(first, min(first + step, n_rows)) for first in range(0, n_rows, step))


def stretches(flags: Flags) -> list[slice]:
    """Return the runs of days that are flagged."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return [slice(*pair) for pair in edges.tolist()]
