"""Some seasons of a record, as a model takes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .millimetres import categorize
from .record import Rainfall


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
