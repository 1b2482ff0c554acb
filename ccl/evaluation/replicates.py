"""Simulated seasons, assembled into records with the real one's size, lengths and gaps."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import first_place
from .._support.errors import warn
from .._support.types import Data, Floats, Ints
from ..data.dates import dates_of
from ..data.inputs import read_codes, read_numbers
from ..data.layout import Layout
from ..data.tables import as_frames, is_frame
from ..records.calendar import YEAR
from ..records.millimetres import read_millimetres
from .rainy_days import Gaps, RainyDays, nonzero_cells


def read_days(X: Data, millimetres: bool, **options: Any) -> tuple[Any, Layout]:
    """Return (days, stations) of millimetres with NaN for a gap, or of 0 and 1 with -1."""
    if not millimetres:
        data = read_codes(X, **options)
        return np.minimum(data.codes, 1), data.layout
    return read_millimetres(X, **options)


class Replicates:
    """The assignment of simulated seasons to replicates of a record.

    Attributes
    ----------
    lengths : ndarray
        Days compared in each season: the record's, less a leap day that the simulations lack.
    kept : ndarray of bool
        Which of the record's days those are.
    assignments, copies : ndarray, shape (records, seasons)
        The simulated seasons of each replicate, and of each whole copy in its simulated order.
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
        self.assignments = _assign(available, count, len(layout.lengths))
        n_copies = min(len(available) // len(layout.lengths), count)
        self.copies = np.arange(n_copies * len(layout.lengths)).reshape(-1, len(layout.lengths))
        self._cells: dict[int, tuple[Ints, Floats]] = {}
        self._skipped, usable = _align(self._seasons, layout, self.assignments)
        self.lengths = np.minimum(
            layout.lengths, usable[self.assignments, np.arange(len(layout.lengths))].min(axis=0)
        )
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
                f"{self.assignments.size}"
            )

    def join(self, seasons: Ints, gaps: Gaps, millimetres: bool) -> RainyDays:
        """Return the record that these simulated seasons make, given the real one's gaps."""
        cells, values, size = [], [], gaps.n_stations
        for place, (season, begin, n_days) in enumerate(
            zip(seasons, gaps.begins, self.lengths, strict=True)
        ):
            found, mm = self._read(season, size, millimetres)
            if skipped := self._skipped[season, place] * size:  # Those days go to the end.
                turn, n_cells = -found.searchsorted(skipped), len(self._seasons[season]) * size
                found, mm = np.roll((found - skipped) % n_cells, turn), np.roll(mm, turn)
            end = found.searchsorted(n_days * size)
            cells.append(found[:end] + begin * size)
            values.append(mm[:end])
        return RainyDays.of(np.concatenate(cells), np.concatenate(values), gaps)

    def _read(self, season: int, size: int, millimetres: bool) -> tuple[Ints, Floats]:
        if season in self._cells:
            return self._cells[season]
        expected = {"names": self._names, "n_columns": size, "argument": f"simulated[{season}]"}
        cells = nonzero_cells(read_days(self._seasons[season], millimetres, **expected)[0])
        if self.resampled:  # It will be needed again.
            self._cells[season] = cells
        return cells


def _day_in_year(dates: Any) -> Ints:
    """Return each date's day in a common year, which a leap day before it does not move."""
    day = dates.day_of_year.to_numpy() - 1
    return np.asarray(day - (dates.is_leap_year & (day >= 59)), np.int64)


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


def _align(seasons: Any, layout: Layout, assignments: Ints) -> tuple[Ints, Ints]:
    """Return the days to skip, and those then usable, by simulated season and the record's.

    Whole years go round, so July to June serves for January to December.
    """
    available = np.array([len(season) for season in seasons])[:, None]
    skipped = np.zeros((len(available), len(layout.lengths)), np.int64)
    if layout.dates is None:
        return skipped, available - skipped
    wanted = _day_in_year(layout.dates[layout.firsts])
    usual = np.bincount(wanted).argmax()
    dates: list[Any] = [
        dates_of(season.index[:1]) if is_frame(season) else None for season in seasons
    ]
    is_dated = np.array([first is not None for first in dates])[:, None]
    starts = np.array([usual if first is None else _day_in_year(first)[0] for first in dates])
    skipped = (wanted - starts[:, None]) % YEAR
    goes_round = is_dated & (available >= YEAR) & (available % YEAR <= available // (4 * YEAR) + 1)
    usable = np.where(goes_round, available, available - skipped)
    fits = (skipped == 0) | (usable >= layout.lengths - is_dated)
    places = np.arange(len(wanted))
    if (wrong := (is_dated & ~fits)[assignments, places]).any():
        replicate, place = first_place(wrong)
        season = assignments[replicate, place]
        warn(
            f"simulated[{season}] begins on {dates[season][0].date()} and lacks days of the year "
            f"that sequence {place} of X has, from {layout.dates[layout.firsts][place].date()}, so "
            "different times of year are compared; simulate the record's season"
        )
    return np.where(fits, skipped, 0), np.where(fits, usable, available)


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
