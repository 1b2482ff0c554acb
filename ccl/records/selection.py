"""Some seasons of a record, as a model takes them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..data.dates import run_lengths
from .millimetres import categorize
from .rainfall import Rainfall
from .season import Season


@dataclass
class Selection:
    """Some seasons of a record, as `prepare_training` and `prepare_for` give them.

    Parameters
    ----------
    rain : Rainfall
        The whole record.
    values, codes : list of DataFrame
        The seasons as read, and the same as categories.
    stations : DataFrame
        A row for each of their columns.
    blank : dict of int to DataFrame, optional
        The seasons that the record has rows for but no reading in, by their place among all.
    is_joined : bool
        Whether `unbroken` has joined the seasons.

    Examples
    --------
    >>> import ccl
    >>> data, _ = ccl.prepare_training(ccl.synthetic_network(4, 2), "06-01:06-30")
    >>> data.n_readings
    240
    """

    rain: Rainfall
    values: list[pd.DataFrame]
    codes: list[pd.DataFrame]
    stations: pd.DataFrame
    blank: dict[int, pd.DataFrame] | None = None
    is_joined: bool = False

    @classmethod
    def cut(cls, rain: Rainfall, values: list[pd.DataFrame], threshold: Any) -> Selection:
        """Categorise seasons of a record.

        Parameters
        ----------
        rain : Rainfall
        values : list of DataFrame
            Its seasons, in millimetres.
        threshold : float or sequence of float

        Returns
        -------
        Selection
        """
        codes = values
        if not rain.codes:
            codes = [
                pd.DataFrame(categorize(mm, threshold), mm.index, mm.columns, copy=False)
                for mm in values
            ]
        return cls(rain, values, codes, rain.stations.reindex(values[0].columns))

    @property
    def n_readings(self) -> int:
        """The number of readings that are not missing."""
        return sum(int(season.notna().to_numpy().sum()) for season in self.codes)

    def unbroken(self) -> Selection:
        """Join the seasons that follow one another without a break, as whole years do.

        Returns
        -------
        Selection
        """
        if not self.rain.dated:
            return self
        values, codes = unbroken_runs(self.values), unbroken_runs(self.codes)
        return replace(self, values=values, codes=codes, is_joined=True)

    def joined(self, frames: list[Any]) -> Any:
        """Concatenate results by season, labelled by date or by season and day.

        Parameters
        ----------
        frames : list of DataFrame or of Series
            One for each season.

        Returns
        -------
        DataFrame or Series
        """
        if self.rain.dated:
            return pd.concat(frames)
        return pd.concat(frames, keys=range(1, len(frames) + 1), names=["season", "day"])


def unbroken_runs(seasons: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Join the dated seasons that follow one another."""
    whole = pd.concat(seasons)
    ends = np.cumsum(run_lengths(whole.index, "the record"))
    return [whole.iloc[begin:end] for begin, end in pairwise([0, *ends])]


def blank_seasons(
    rain: Rainfall, season: str | Season | None, years: tuple[int, int] | None, names: list[str]
) -> dict[int, pd.DataFrame]:
    """Return `Selection.blank`: what `Rainfall.seasons` leaves out, with these columns."""
    is_read = rain.amounts.notna().any(axis=1)
    if is_read.all():
        return {}
    marks = replace(rain, amounts=is_read.astype(float).to_frame())
    parsed = None if season is None else Season.parse(season)
    pieces = marks._dated_pieces(parsed, years) if rain.dated else marks._numbered_pieces()
    present = (piece for piece in pieces if piece.notna().to_numpy().any())
    return {
        place: pd.DataFrame(np.nan, piece.index, pd.Index(names, name=rain.amounts.columns.name))
        for place, piece in enumerate(present)
        if not (piece.to_numpy() > 0).any()
    }


def with_blank_seasons(data: Selection) -> Selection:
    """Return a selection with its blank seasons in their places."""
    values, codes = list(data.values), list(data.codes)
    for seasons in values, codes:
        for place, blank in (data.blank or {}).items():
            seasons.insert(place, blank)
        if data.is_joined:
            seasons.sort(key=lambda season: season.index[0])
    whole = replace(data, values=values, codes=codes, blank=None)
    return whole.unbroken() if data.is_joined else whole
