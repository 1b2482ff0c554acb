"""Simulated seasons, assembled into records with the real one's size, lengths and gaps."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._support.types import Codes, Data, Floats, Ints, Seed
from ..data.dates import dates_of, times_after
from ..data.inputs import read_codes, read_numbers
from ..data.layout import Layout
from ..data.tables import as_frames, is_frame
from ..records.millimetres import DECIMALS, categorize, read_millimetres

N_REPLICATES = 39
_MOST_READINGS = 60_000_000


def read_days(X: Data, millimetres: bool, **options: Any) -> tuple[Any, Layout]:
    """Return (days, stations) of rounded millimetres, or of 0 and 1; -1 marks a gap in both."""
    if not millimetres:
        data = read_codes(X, **options)
        return np.minimum(data.codes, 1), data.layout
    mm, layout = read_millimetres(X, **options)
    return np.nan_to_num(mm.round(DECIMALS), nan=-1), layout


def wet_codes(mm: Floats, threshold: float) -> Codes:
    """Turn the millimetres that `read_days` gives into its 0, 1 and -1."""
    return np.where(mm < 0, -1, categorize(np.maximum(mm, 0), threshold)).astype(np.int8)


class Replicates:
    """A plan for dealing simulated seasons out to replicates of a record.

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
        self._hands = _deal(available, count, len(layout.lengths))
        self.lengths = np.minimum(layout.lengths, available[self._hands].min(axis=0))
        if (self.lengths < np.maximum(layout.lengths - 1, 1)).any():
            season = np.argmax(layout.lengths - self.lengths)
            raise ValueError(
                f"sequence {season} of X has {layout.lengths[season]} days, but a simulated one "
                f"has only {self.lengths[season]}; simulate {layout.lengths.max()} days"
            )
        days = zip(layout.lengths, self.lengths, strict=True)
        self.kept = np.concatenate([np.arange(given) < used for given, used in days])
        if len(available) < len(self.lengths):
            warnings.warn(
                f"{len(available)} simulated seasons are fewer than the record's "
                f"{len(self.lengths)}, so the band is unreliable; simulate {self._hands.size}",
                stacklevel=3,
            )

    def like(self, record: Any, millimetres: bool) -> Iterator[Any]:
        """Yield each replicate, as `read_days` would give it, with the gaps of `record`."""
        expected = {"names": self._names, "n_columns": record.shape[1]}
        for hand in self._hands:
            seasons = [
                read_days(self._seasons[i], millimetres, argument=f"simulated[{i}]", **expected)[0]
                for i in hand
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


def _deal(available: Ints, count: int, n_seasons: int) -> Ints:
    """Return (count, n_seasons) of simulated seasons' numbers, given their lengths."""
    deck = np.arange(count * n_seasons) % len(available)
    if len(available) < len(deck):
        # A balanced bootstrap: copies of the deck are shuffled together. Seasons trade places
        # only with others of their length, in case they were simulated to match the record's.
        rng = np.random.default_rng(0)
        for length in np.unique(available):
            places = available[deck] == length
            deck[places] = rng.permutation(deck[places])
    return deck.reshape(count, n_seasons)


def simulate_like(
    model: Any, seasons: list[Any], random_state: Seed, covariates: Any = None
) -> Any:
    """Simulate copies of a record for `diagnose`, each season under its own covariates."""
    count, n_days = len(seasons), max(len(season) for season in seasons)
    copies = int(
        np.clip(_MOST_READINGS // (count * n_days * model.n_features_in_), 2, N_REPLICATES)
    )
    keywords: dict[str, Any] = {}
    if covariates is not None:  # A short season carries on with its last day's covariates.
        padded = [np.pad(z, ((0, n_days - len(z)), (0, 0)), "edge") for z in covariates]
        keywords["covariates"] = padded * copies
    if model.capabilities.amounts and all(dates_of(season.index) is not None for season in seasons):
        later = [
            times_after(season.index, n_days - len(season) + 1, 1, True)[:-1] for season in seasons
        ]
        dates = [season.index.append(more) for season, more in zip(seasons, later, strict=True)]
        keywords["dates"] = dates * copies
    return model.sample(n_days, count * copies, random_state=random_state, **keywords)
