"""Depths of catchment rain against their return periods."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from .._support.atomic import PathLike, replacing
from .style import BLUE, INK, MUTED, ORANGE, describe, key, legend, panels, prepare


def return_levels(table: pd.DataFrame, days: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Plot the generator's depths and the GEV's, with their intervals and the observed extremes.

    Parameters
    ----------
    table : DataFrame
        As `ccl.design_values` gives it.
    days : int, optional
        One of its durations; by default the first.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    if "curves" not in getattr(table, "attrs", ()):
        raise ValueError("table must be as ccl.design_values gave it, with its attrs")
    durations, driest = list(table.attrs["observed"]), table.attrs["driest"]
    if (days := durations[0] if days is None else days) not in durations:
        raise ValueError(f"days must be one of the table's, {durations}, not {days!r}")
    ax, curves = prepare(ax), pd.DataFrame(table.attrs["curves"])
    curves = curves[curves["days"] == days]
    observed = np.sort([mm for mm in table.attrs["observed"][days] if mm is not None])
    entries: dict[str, Artist] = {}
    for label, middle, prefix, colour, dashes in (
        ("Generator", "estimate", "", BLUE, "-"),
        ("GEV", "record", "record_", ORANGE, "--"),
    ):
        ends = curves[f"{prefix}low"], curves[f"{prefix}high"]
        ax.fill_between(curves["period"], *ends, color=colour, alpha=0.16, linewidth=0)
        (entries[label],) = ax.plot(curves["period"], curves[middle], dashes, color=colour)
    # Gringorten's plotting positions
    periods = (len(observed) + 0.12) / (np.arange(len(observed)) + 0.56)
    shown = periods >= curves["period"].min()
    depths = (observed if driest else observed[::-1])[shown]
    (entries["Observed"],) = ax.plot(periods[shown], depths, "o", color=INK, ms=3)
    ax.axvline(len(observed), color=MUTED, linewidth=0.8, linestyle=":")
    entries["Record's length"] = key(color=MUTED, linewidth=0.8, linestyle=":")
    ax.set(xscale="log", xlim=(curves["period"].min(), curves["period"].max()))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    title = f"{'Driest' if driest else 'Wettest'} {f'{days} days' if days > 1 else 'day'}"
    describe(ax, title, "Return period (years)", "Catchment rain (mm), with 90% intervals")
    legend(ax, entries, below=True)
    return ax


def write_return_levels(table: pd.DataFrame, path: PathLike) -> None:
    """Draw every duration, in the format that the name ends in."""
    durations = table["days"].unique().tolist()
    figure, axes = panels(len(durations), 3, (3.9, 3.2), (0.7, 0.3, 0.9, 0.4))
    for days, ax in zip(durations, axes, strict=True):
        return_levels(table, days, ax=ax)
    with replacing(path) as draft:
        ending = str(path).rpartition(".")[2].lower()
        figure.savefig(draft, format=ending if ending in ("svg", "pdf") else "png", dpi=150)
