"""What a season may bring, station by station."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import float_array
from .._support.types import Data, Floats
from ..data.inputs import read_codes
from ..data.tables import is_frame
from ..records.statistics import mean_terciles, spell_ages

_PERCENTILES = (5, 25, 50, 75, 95)


def wet_terciles(X: Data) -> pd.DataFrame:
    """Return each station's terciles of the share of a season's days that are wet.

    A season counts at a station if it has readings on 80% of the usual number of days, and these
    usually have 80% of its wet days. It is scaled up by that share.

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
    terciles = mean_terciles(np.minimum(data.codes, 1), data.layout)
    return terciles if data.layout.names is None else terciles.set_axis(list(data.layout.names))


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
        equals a tercile goes half to each side, and one that equals both is near normal.
    """
    index = terciles.index if is_frame(terciles) else None
    names = None if index is None or isinstance(index, pd.RangeIndex) else [*map(str, index)]
    data = read_codes(simulated, argument="simulated", names=names, n_columns=len(terciles))
    if data.codes.min() < 0 or len(set(data.layout.lengths)) > 1:
        raise ValueError("simulated must be complete seasons of one length")
    wet = (data.codes > 0).reshape(len(data.layout.lengths), -1, len(terciles))
    wet_days, longest = wet.sum(axis=1), np.array([spell_ages(~days).max(axis=0) for days in wet])
    bounds = float_array("terciles", terciles, (None, 2)) * wet.shape[1]
    columns = _ranges("wet_days", wet_days) | _ranges("longest_dry_spell", longest)
    columns |= _tercile_probabilities("", wet_days, bounds)
    return pd.DataFrame(columns, index).rename_axis("station")


def total_outlook(totals: Floats, terciles: Floats) -> dict[str, Any]:
    """Return the same columns for seasons' millimetres (simulations, stations)."""
    return _ranges("total_mm", totals.round(1)) | _tercile_probabilities("total_", totals, terciles)


def _ranges(name: str, values: Any) -> dict[str, Any]:
    percentiles = np.percentile(values, _PERCENTILES, axis=0, method="nearest")
    names = [f"{name}_p{percent}" for percent in _PERCENTILES]
    return {f"{name}_mean": values.mean(axis=0), **dict(zip(names, percentiles, strict=True))}


def _tercile_probabilities(prefix: str, values: Any, terciles: Floats) -> dict[str, Any]:
    lower, upper = (np.sign(bound - values) for bound in terciles.round(9).T)
    usual = (lower == 0) & (upper == 0)  # Both are 0 where most seasons have no rain.
    below, not_above = (1 + lower - usual).mean(axis=0) / 2, (1 + upper + usual).mean(axis=0) / 2
    chances = {"below": below, "near": not_above - below, "above": 1 - not_above}
    return {f"{prefix}{side}_normal": chance for side, chance in chances.items()}
