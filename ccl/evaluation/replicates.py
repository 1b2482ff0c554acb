"""Simulated seasons, assembled into records with the real one's size, lengths and gaps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.errors import warn
from .._support.types import Data, Ints
from ..data.inputs import read_codes, read_numbers
from ..data.layout import Layout
from ..data.tables import as_frames, is_frame
from ..records.millimetres import DECIMALS, read_millimetres


def read_days(X: Data, millimetres: bool, **options: Any) -> tuple[Any, Layout]:
    """Return (days, stations) of rounded millimetres, or of 0 and 1; -1 marks a gap in both."""
    if not millimetres:
        data = read_codes(X, **options)
        return np.minimum(data.codes, 1), data.layout
    mm, layout = read_millimetres(X, **options)
    return np.nan_to_num(mm.round(DECIMALS), nan=-1), layout


class Replicates:
    """The assignment of simulated seasons to replicates of a record.

    Attributes
    ----------
    lengths : ndarray
        Days compared in each season: the record's, less a leap day that the simulations lack.
    kept : ndarray of bool
        Which of the record's days those are.
    resampled : bool
        Whether there were too few simulated seasons to use each only once.
    codes : bool
        Whether the simulations are int8 or bool, and so cannot be millimetres.
    """

    def __init__(self, simulated: Data, layout: Layout, count: int) -> None:
        self._names = layout.names
        self._seasons = _seasons(as_frames(simulated, "simulated"))
        self.codes = np.asarray(self._seasons[0]).dtype in (np.int8, np.bool_)
        available = np.array([len(season) for season in self._seasons])
        self.resampled = len(available) < count * len(layout.lengths)
        self._assignments = _assign(available, count, len(layout.lengths))
        self.lengths = np.minimum(layout.lengths, available[self._assignments].min(axis=0))
        if (self.lengths < np.maximum(layout.lengths - 1, 1)).any():
            season = np.argmax(layout.lengths - self.lengths)
            raise ValueError(
                f"sequence {season} of X has {layout.lengths[season]} days, but a simulated one "
                f"has only {self.lengths[season]}; simulate {layout.lengths.max()} days"
            )
        days = zip(layout.lengths, self.lengths, strict=True)
        self.kept = np.concatenate([np.arange(given) < used for given, used in days])
        if len(available) < len(self.lengths):
            warn(
                f"{len(available)} simulated seasons are fewer than the record's "
                f"{len(self.lengths)}, so the band is unreliable; simulate "
                f"{self._assignments.size}"
            )

    def like(self, record: Any, millimetres: bool) -> Iterator[Any]:
        """Yield each replicate, as `read_days` would give it, with the gaps of `record`."""
        expected = {"names": self._names, "n_columns": record.shape[1]}
        for assigned in self._assignments:
            seasons = [
                read_days(self._seasons[i], millimetres, argument=f"simulated[{i}]", **expected)[0]
                for i in assigned
            ]
            cut = [season[:n] for season, n in zip(seasons, self.lengths, strict=True)]
            yield np.where(record < 0, -1, np.concatenate(cut))


def _seasons(simulated: Data) -> Any:
    """Return a table per season. Many seasons are large, so they are read only as needed."""
    if isinstance(simulated, list | tuple):
        if simulated and all(getattr(table, "ndim", 0) == 2 for table in simulated):
            return simulated
    elif getattr(simulated, "ndim", 0) == 3 and len(simulated):
        return simulated
    _, layout = read_numbers(simulated, argument="simulated")
    if layout.form != "table":
        return [np.asarray(table) for table in simulated]
    rows = simulated.iloc if is_frame(simulated) else simulated
    return [rows[end - n : end] for n, end in zip(layout.lengths, layout.ends, strict=True)]


def _assign(available: Ints, count: int, n_seasons: int) -> Ints:
    """Return (count, n_seasons) of simulated seasons' numbers, given their lengths."""
    order = np.arange(count * n_seasons) % len(available)
    if len(available) < len(order):
        # A balanced bootstrap: each season is used equally often. They are permuted
        # only among those of one length, in case they were simulated to match the record's.
        rng = np.random.default_rng(0)
        for length in np.unique(available):
            places = available[order] == length
            order[places] = rng.permutation(order[places])
    return order.reshape(count, n_seasons)
