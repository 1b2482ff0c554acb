"""What a season may bring, station by station."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import float_array
from .._support.types import Data, Floats
from ..data.inputs import read_codes
from ..data.tables import is_frame

_PERCENTILES = (5, 25, 50, 75, 95)
_LEAST_COVERAGE = 0.8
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
    begins = data.layout.ends - data.layout.lengths
    read, wet = (np.add.reduceat(data.codes >= code, begins, dtype=np.int64) for code in (0, 1))
    counted = read >= _LEAST_COVERAGE * np.median(data.layout.lengths)
    counted &= counted.sum(axis=0) >= _FEWEST_SEASONS
    shares = pd.DataFrame(
        np.where(counted, wet / np.maximum(read, 1), np.nan), columns=data.layout.names
    )
    return shares.quantile([1 / 3, 2 / 3]).T.set_axis(["lower", "upper"], axis=1)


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
    statistics = {"wet_days": wet.sum(axis=1), "longest_dry_spell": since_wet.max(axis=1)}
    columns: dict[str, Any] = {}
    for name, values in statistics.items():
        columns[f"{name}_mean"] = values.mean(axis=0)
        for percent in _PERCENTILES:
            columns[f"{name}_p{percent}"] = np.percentile(values, percent, axis=0, method="nearest")
    lower, upper = (float_array("terciles", terciles, (None, 2)) * n_days).round(9).T
    below, not_above = (_share_below(statistics["wet_days"], bound) for bound in (lower, upper))
    columns |= {
        "below_normal": below,
        "near_normal": not_above - below,
        "above_normal": 1 - not_above,
    }
    return pd.DataFrame(columns, index=index).rename_axis("station")


def _share_below(counts: Any, bound: Floats) -> Floats:
    return np.asarray((1 + np.sign(bound - counts)).mean(axis=0) / 2)
