"""A diagnosis in brief: a row for each statistic."""

from __future__ import annotations

import numpy as np
import pandas as pd

_N_WORST = 3


def inside_band(rows: pd.DataFrame) -> pd.Series[bool]:
    """Flag the rows whose observed value is within the simulated band."""
    return rows["observed"].between(rows["low"], rows["high"])


def verdict(table: pd.DataFrame) -> pd.DataFrame:
    """Sum up how far simulations are from the record, and where.

    Parameters
    ----------
    table : DataFrame
        From `ccl.diagnose`.

    Returns
    -------
    DataFrame
        By statistic: ``observed`` and ``simulated``, the means over its items; ``error``, the mean
        absolute difference of an item; ``inside``, the share of items whose observed value is in
        the band; and ``worst``, a list of up to three items outside it, the farthest first in
        widths of the band.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network(6).seasons()
    >>> simulated = ccl.IndependentChains().fit(X).sample(184, 600, random_state=0)
    >>> float(ccl.verdict(ccl.diagnose(X, simulated)).loc["correlation", "inside"])
    0.0
    """
    error, inside = (table["simulated"] - table["observed"]).abs(), inside_band(table)
    width = np.maximum(table["high"] - table["low"], 1e-12)
    rows = table.assign(error=error, inside=inside, distance=error / width)
    summary = rows.groupby("statistic", sort=False)[
        ["observed", "simulated", "error", "inside"]
    ].mean()
    outside = rows[~inside].sort_values("distance", ascending=False, kind="stable")
    worst = {name: list(part["item"][:_N_WORST]) for name, part in outside.groupby("statistic")}
    return summary.assign(
        worst=pd.Series([worst.get(name, []) for name in summary.index], summary.index)
    )
