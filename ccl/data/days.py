"""Checked data as the engine passes it around."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _core
from .._support.types import Codes, Flags, Floats, Ints
from .sizes import SizeArray, Sizes, size_array


@dataclass(frozen=True)
class Days:
    """Concatenated sequences, and what else is known on each day.

    Attributes
    ----------
    codes : ndarray of int8, shape (N, M)
    n_categories : int
    firsts : ndarray of bool, shape (N,)
        The days that begin a sequence. Independent rows are sequences of one day.
    place : callable
        Names a row in the caller's terms.
    given : ndarray of int8, shape (N, G), optional
        Columns that may be parents but are not modelled.
    covariates : ndarray, shape (N, F), optional
        Measured from the model's origin.
    sizes : tuple of int, optional
        The number of categories of each station and each given column, if they differ.
    """

    codes: Codes
    n_categories: int
    firsts: Flags
    place: Callable[[int], str] = "row {}".format
    given: Codes | None = None
    covariates: Floats | None = None
    sizes: Sizes | None = None

    @property
    def size_array(self) -> SizeArray | None:
        """The sizes of all the columns that may be parents, if they differ."""
        return size_array(self.sizes, self.codes.shape[1])

    @property
    def lasts(self) -> Flags:
        """The days that end a sequence."""
        return np.roll(self.firsts, -1)

    def panel(self, lagged: bool, completed: Codes | None = None) -> _core.Panel:
        """Lay the data out for the kernels; yesterdays come from `completed` if it is given."""
        if not lagged:
            return _core.Panel(self.codes, self.n_categories, self.given, None)
        source = self.codes if completed is None else completed
        return _core.Panel(self.codes, self.n_categories, source, self.firsts.view(np.uint8))

    def spans(self) -> tuple[Ints, Ints]:
        """Return the first row and the length of each sequence."""
        begins = np.flatnonzero(self.firsts)
        return begins, np.diff(begins, append=len(self.firsts))

    def sequence(self, number: int) -> Days:
        """Return one of the sequences."""
        begins, lengths = self.spans()
        return self.take(begins[number] + np.arange(lengths[number]))

    def take(self, rows: Ints) -> Days:
        """Return some rows, which must make up whole sequences."""
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, place=lambda row: self.place(int(rows[row])), **arrays)
