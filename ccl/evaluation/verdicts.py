"""A diagnosis in brief: a row for each statistic."""

from __future__ import annotations

import numpy as np
import pandas as pd

PAIR_LINKS = dict.fromkeys(["correlation", "log_odds", "amount_correlation"], " ~ ") | {
    "lagged_correlation": " -> "
}
_N_WORST = 3
# The least share inside the band for each grade. A true model has about 0.95.
_GRADES = {0.85: "good", 0.6: "fair", 0.0: "poor"}
# Poor also needs an error of this many widths of the band: about 3.2 standard deviations. Without
# it, chance would fail a statistic of one item, or of a few that move together, one time in twenty.
_WELL_OUTSIDE = 0.75


def with_stations(table: pd.DataFrame) -> pd.DataFrame:
    """Add the parts of each row's item: ``station``, and a pair's ``other`` or the ``month``."""
    parts: list[tuple[str, ...]] = []
    for statistic, item in zip(table["statistic"], table["item"], strict=True):
        if statistic.startswith("monthly"):
            station, _, month = item.rpartition(" in ")
            parts.append((station, "", month))
        elif statistic in PAIR_LINKS:
            parts.append((*item.partition(PAIR_LINKS[statistic])[::2], ""))
        else:
            parts.append((item, "", ""))
    return table.assign(**pd.DataFrame(parts, table.index, ["station", "other", "month"]))


def _grade(inside: float, farthest: float) -> str:
    """Grade by the share of items inside the band, and the largest error in widths of it."""
    word = next(word for least, word in _GRADES.items() if round(inside, 2) >= least)
    return "fair" if word == "poor" and farthest <= _WELL_OUTSIDE else word


def grades(table: pd.DataFrame) -> pd.DataFrame:
    """Return each statistic's ``grade``, and its median ``distance`` in widths of the band."""
    groups = _compared(table).groupby("statistic", sort=False)
    words = list(map(_grade, groups["inside"].mean(), groups["distance"].max()))
    return groups[["distance"]].median().assign(grade=words)


def _compared(table: pd.DataFrame) -> pd.DataFrame:
    error = (table["simulated"] - table["observed"]).abs()
    width = np.maximum(table["high"] - table["low"], 1e-12)
    return table.assign(error=error, inside=inside_band(table), distance=error / width)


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
    rows = _compared(table)
    groups = rows.groupby("statistic", sort=False)
    summary = groups[["observed", "simulated", "error", "inside"]].mean()
    outside = rows[~rows["inside"]].sort_values("distance", ascending=False, kind="stable")
    worst = {name: list(part["item"][:_N_WORST]) for name, part in outside.groupby("statistic")}
    summary["worst"] = pd.Series([worst.get(name, []) for name in summary.index], summary.index)
    return summary
