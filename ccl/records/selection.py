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
            codes = [pd.DataFrame(categorize(mm, threshold), mm.index, mm.columns) for mm in values]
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
        ends = np.cumsum(run_lengths(self.joined(self.codes).index, "the record"))
        values, codes = (
            [whole.iloc[begin:end] for begin, end in pairwise([0, *ends])]
            for whole in map(self.joined, (self.values, self.codes))
        )
        return replace(self, values=values, codes=codes)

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
