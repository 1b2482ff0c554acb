"""The form in which sequences were given, so that results go back in it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._support.types import Data, Flags, Ints
from .dates import dates_of, times_of
from .tables import Axes, Wrapper


@dataclass(frozen=True)
class Piece:
    """One (days, stations) table as the caller gave it."""

    n_days: int
    index: Any = None
    wrap: Wrapper | None = None
    order: Ints | None = None
    """The given position of each of the model's stations, where the two differ."""


@dataclass(frozen=True)
class Layout:
    """How the rows of one concatenated array map to the caller's sequences.

    Attributes
    ----------
    form : {"stack", "list", "table"}
        A 3-D array, a list of tables, or one table.
    pieces : tuple of Piece
        The tables. Breaks in its dates may cut one into several sequences.
    lengths : ndarray
        Days in each sequence.
    names : tuple of str or None
        Station names in the order of the concatenated array's columns.
    """

    form: Literal["stack", "list", "table"]
    pieces: tuple[Piece, ...]
    lengths: Ints
    names: tuple[str, ...] | None

    @cached_property
    def ends(self) -> Ints:
        """The row after each sequence's last."""
        return np.cumsum(self.lengths)

    @cached_property
    def firsts(self) -> Flags:
        """Whether each row begins a sequence."""
        return first_days(self.lengths)

    @cached_property
    def times(self) -> Any:
        """The time of each row, in whatever calendar; None unless all have one."""
        parts = [times_of(piece.index) for piece in self.pieces]
        return None if any(part is None for part in parts) else parts[0].append(parts[1:])

    @property
    def dates(self) -> Any:
        """`times`, if they are real dates."""
        return dates_of(self.times)

    def split(self, values: Any) -> list[Any]:
        """Cut an array with a row per day into one per sequence."""
        return np.split(values, self.ends[:-1])

    def place(self, row: int, station: int | None = None) -> str:
        """Name a row, and a column, in the caller's terms."""
        number = 0
        while row >= self.pieces[number].n_days:
            row -= self.pieces[number].n_days
            number += 1
        index = self.pieces[number].index
        day = "row" if self.form == "table" else f"sequence {number}, day"
        text = f"{day} {row if index is None else str(index[row]).removesuffix(' 00:00:00')}"
        if station is None:
            return text
        return f"{text}, column {station if self.names is None else repr(self.names[station])}"

    def as_given(self, values: Any) -> Any:
        """Put the last axis, of stations, in the order of the caller's first table."""
        return _reorder(values, self.pieces[0], -1)

    def as_fitted(self, values: Any) -> Any:
        """Undo `as_given`."""
        order = self.pieces[0].order
        return values if order is None else values.take(order, -1)

    def rows_as_fitted(self, values: Any) -> Any:
        """Put (days, stations) in the fitted order, from the order of each day's own table."""
        parts = np.split(values, np.cumsum([piece.n_days for piece in self.pieces[:-1]], dtype=int))
        pairs = zip(parts, self.pieces, strict=True)
        return np.concatenate([v if p.order is None else v.take(p.order, 1) for v, p in pairs])

    def restore(self, values: Any, axes: Axes) -> Data:
        """Give `values`, which has a row per day, the caller's form and labels."""
        if self.form == "stack":
            stacked = values.reshape(len(self.pieces), -1, *values.shape[1:])
            return _label(stacked, self.pieces[0], axes)
        parts = np.split(values, np.cumsum([piece.n_days for piece in self.pieces[:-1]], dtype=int))
        results = [_label(*pair, axes) for pair in zip(parts, self.pieces, strict=True)]
        return results if self.form == "list" else results[0]

    def per_sequence(self, results: list[Any]) -> Data:
        """Give the caller's form to one (days, stations, categories) result for each sequence."""
        if self.form != "list":
            single = self.form == "table" and len(results) == 1
            return _label(results[0] if single else np.stack(results), self.pieces[0], "forecast")
        piece_ends = np.cumsum([piece.n_days for piece in self.pieces])
        owners = [self.pieces[i] for i in np.searchsorted(piece_ends, self.ends)]
        return [_label(*pair, "forecast") for pair in zip(results, owners, strict=True)]


def first_days(lengths: Ints) -> Flags:
    """Flag the rows that begin a sequence."""
    ends = np.cumsum(lengths)
    flags = np.zeros(ends[-1], dtype=bool)
    flags[ends - lengths] = True
    return flags


def _reorder(values: Any, piece: Piece, axis: int) -> Any:
    return values if piece.order is None else values.take(np.argsort(piece.order), axis)


def _label(values: Any, piece: Piece, axes: Axes) -> Data:
    if axes not in ("days", "states"):
        values = _reorder(values, piece, -1 if axes == "stations" else -2)
    return values if piece.wrap is None else piece.wrap(values, axes)
