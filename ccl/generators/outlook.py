"""What a season may bring, station by station."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import float_array
from .._support.types import Data, Floats
from ..data.inputs import read_codes
from ..data.layout import Layout
from ..data.tables import is_frame

_PERCENTILES = (5, 25, 50, 75, 95)
LEAST_COVERAGE = 0.8  # of a season's days, for it to count at a station
_FEWEST_SEASONS = 3


def wet_terciles(X: Data) -> pd.DataFrame:
    """Return each station's terciles of the share of a season's days that are wet.

    A season counts at a station if it has readings on 80% of the usual number of days.

    Parameters
    ----------
    X : sequences of codes
        Those above 0 are wet.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper`` by station; NaN where fewer than three seasons count.
    """
    data = read_codes(X)
    return mean_terciles(np.minimum(data.codes, 1), data.layout)


def mean_terciles(values: Any, layout: Layout) -> pd.DataFrame:
    """Return the terciles of seasons' means of (days, stations), where a gap is NaN or negative."""
    begins = layout.ends - layout.lengths
    read = np.add.reduceat(values >= 0, begins, dtype=np.int64)
    totals = np.add.reduceat(np.fmax(values, 0), begins, dtype=float)
    counted = read >= LEAST_COVERAGE * np.median(layout.lengths)
    counted &= counted.sum(axis=0) >= _FEWEST_SEASONS
    means = pd.DataFrame(
        np.where(counted, totals / np.maximum(read, 1), np.nan), columns=layout.names
    )
    return means.quantile([1 / 3, 2 / 3]).T.set_axis(["lower", "upper"], axis=1)


def season_outlook(simulated: Data, terciles: Any) -> pd.DataFrame:
    """Summarise many simulations of one season.

    Parameters
    ----------
    simulated : array of codes, shape (simulations, days, stations)
        Or a list of DataFrames, whose columns are matched by name.
    terciles : DataFrame
        From `wet_terciles` of the training record.

    Returns
    -------
    DataFrame
        By station: the mean and the 5th, 25th, 50th, 75th and 95th percentiles of ``wet_days``
        and of ``longest_dry_spell``, and the probabilities that the wet days are
        ``below_normal``, ``near_normal`` or ``above_normal`` (NaN without terciles). A count that
        equals a tercile goes half to each side.
    """
    index = terciles.index if is_frame(terciles) else None
    names = None if index is None or isinstance(index, pd.RangeIndex) else [*map(str, index)]
    data = read_codes(simulated, argument="simulated", names=names, n_columns=len(terciles))
    if data.codes.min() < 0 or len(set(data.layout.lengths)) > 1:
        raise ValueError("simulated must be complete seasons of one length")
    wet = (data.codes > 0).reshape(len(data.layout.lengths), -1, len(terciles))
    n_days = wet.shape[1]
    day = np.arange(1, n_days + 1, dtype=np.min_scalar_type(n_days))[:, None]
    since_wet = day - np.maximum.accumulate(wet * day, axis=1)
    wet_days = wet.sum(axis=1)
    bounds = float_array("terciles", terciles, (None, 2)) * n_days
    columns = _ranges("wet_days", wet_days) | _ranges("longest_dry_spell", since_wet.max(axis=1))
    return pd.DataFrame(columns | _chances("", wet_days, bounds), index).rename_axis("station")


def total_outlook(totals: Floats, terciles: Floats) -> dict[str, Any]:
    """Return the same columns for seasons' millimetres (simulations, stations)."""
    return _ranges("total_mm", totals.round(1)) | _chances("total_", totals, terciles)


def _ranges(name: str, values: Any) -> dict[str, Any]:
    percentiles = np.percentile(values, _PERCENTILES, axis=0, method="nearest")
    names = [f"{name}_p{percent}" for percent in _PERCENTILES]
    return {f"{name}_mean": values.mean(axis=0), **dict(zip(names, percentiles, strict=True))}


def _chances(prefix: str, values: Any, terciles: Floats) -> dict[str, Any]:
    below, not_above = (
        (1 + np.sign(bound - values)).mean(axis=0) / 2 for bound in terciles.round(9).T
    )
    chances = {"below": below, "near": not_above - below, "above": 1 - not_above}
    return {f"{prefix}{side}_normal": chance for side, chance in chances.items()}
