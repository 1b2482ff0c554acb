"""Figures of the table that `ccl.diagnose` returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, PercentFormatter

from ..evaluation.pairs import QUARTERS
from ..evaluation.verdicts import inside_band, with_stations
from ..records.calendar import MONTHS
from .style import BLUE, INK, ORANGE, describe, diagonal, key, legend, prepare


class Wording(NamedTuple):
    """A statistic's title, the unit of its values, and what its items are if it is a curve."""

    title: str
    unit: str
    along: str | None = None


CELSIUS, MEGAJOULES = "\u00b0C", "MJ/m\u00b2"
_RANKS = "Seasons, from driest to wettest"
STATISTICS = {
    "areal_total": Wording("Region: mean seasonal total", "mm"),
    "areal_total_cv": Wording("Region: spread of seasonal totals", "share of normal"),
    "areal_total_ranked": Wording("Region: seasonal totals", "share of normal", _RANKS),
    "areal_total_persistence": Wording("Region: lag one of seasonal totals", "lag-1 correlation"),
    "areal_driest_1": Wording("Region: driest season", "share of normal"),
    "areal_driest_3": Wording("Region: driest 3 seasons in a row", "share of normal"),
    "areal_monthly_total": Wording("Region: monthly totals", "mm", "Month"),
    "areal_maximum_1": Wording("Region: wettest day of a season", "mm"),
    "areal_maximum_3": Wording("Region: wettest 3 days of a season", "mm"),
    "areal_wet_days_cv": Wording("Region: spread of seasonal wet days", "share of normal"),
    "areal_wet_days_ranked": Wording("Region: seasonal wet days", "share of normal", _RANKS),
    "areal_monthly_wet_frequency": Wording("Region: wet days by month", "share of days", "Month"),
    "seasonal_total": Wording("Mean seasonal total", "mm"),
    "seasonal_total_sd": Wording("Spread of seasonal totals", "s.d., mm"),
    "monthly_total": Wording("Monthly totals", "mm"),
    "annual_maximum_1": Wording("Wettest day of a season", "mm"),
    "annual_maximum_3": Wording("Wettest 3 days of a season", "mm"),
    "annual_maximum_5": Wording("Wettest 5 days of a season", "mm"),
    "level_50": Wording("50-year day", "mm"),
    "return_level": Wording("Return levels, mean of stations", "mm", "Return period (years)"),
    "amount_mean": Wording("Mean wet-day amount", "mm"),
    "amount_q50": Wording("Median wet-day amount", "mm"),
    "amount_q90": Wording("90th percentile of wet days", "mm"),
    "amount_q99": Wording("99th percentile of wet days", "mm"),
    "amount_persistence": Wording("Persistence of amounts", "lag-1 correlation"),
    "amount_correlation": Wording("Correlation of amounts", "correlation"),
    "quarterly_amount_correlation": Wording(
        "Correlation of amounts by quarter", "correlation", "Quarter"
    ),
    "areal_quantile": Wording("Daily mean over the network", "mm", "Percentile of days"),
    "wet_frequency": Wording("Wet frequency", "share of days"),
    "monthly_wet_frequency": Wording("Wet frequency by month", "share of days"),
    "persistence": Wording("Persistence", "lag-1 correlation"),
    "wet_days_sd": Wording("Spread of seasonal wet days", "s.d., days"),
    "mean_wet_spell": Wording("Mean wet spell", "days"),
    "mean_dry_spell": Wording("Mean dry spell", "days"),
    "longest_dry_spell": Wording("Longest dry spell of a season", "days"),
    "wet_share": Wording("Extent of rain", "share of days", "Share of stations wet"),
    "wet_spell": Wording("Wet spells", "share at least this long", "Length (days)"),
    "dry_spell": Wording("Dry spells", "share at least this long", "Length (days)"),
    "correlation": Wording("Correlation between stations", "correlation"),
    "quarterly_correlation": Wording(
        "Correlation of wet days by quarter", "correlation", "Quarter"
    ),
    "log_odds": Wording("Log odds between stations", "log odds ratio"),
    "lagged_correlation": Wording("Correlation a day apart", "correlation"),
    **{
        f"{name}_{key}": Wording(f"{title}: {what}", unit, "Month" if key == "cycle" else None)
        for name, title, unit in (
            ("tmax", "Daily highs", CELSIUS),
            ("tmin", "Daily lows", CELSIUS),
            ("srad", "Radiation", MEGAJOULES),
        )
        for key, what in (
            ("cycle", "months"),
            ("mean", "mean"),
            ("daily_sd", "spread of days"),
            ("sd_of_months", "spread of months"),
            ("wet_less_dry", "wet less dry days"),
        )
    },
    "tmax_hottest": Wording("Hottest day of a season", CELSIUS),
    "tmax_hot_run": Wording("Longest hot spell of a season", "days"),
    "tmin_coldest": Wording("Coldest night of a season", CELSIUS),
    "tmin_frost_days": Wording("Frosts in a season", "days"),
    "tmax_rain_correlation": Wording("Hot and dry months together", "correlation"),
}
_MOST_BARS = 150
_DISTANCE_BINS = 12


def wording(statistic: str, period: str) -> Wording:
    """Return a statistic's wording, for a `period` of "year" or "season"."""
    title, unit, along = STATISTICS.get(statistic, Wording(statistic, "value"))
    if period == "year":
        title = title.replace("seasonal", "annual").replace("season", "year")
        along = along and along.replace("Season", "Year")
    return Wording(title, unit, along)


def diagnostic(table: pd.DataFrame, statistic: str, *, ax: Axes | None = None) -> Axes:
    """Plot one statistic of a record against its simulations.

    Distributions are curves with a band. Pairs are set against distance where that is known.
    Anything else is a scatter of simulated against observed, with a point per item.

    Parameters
    ----------
    table : DataFrame
        From `ccl.diagnose`.
    statistic : str
        One of the values in its ``statistic`` column.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    rows = table[table["statistic"] == statistic]
    if rows.empty:
        known = ", ".join(table["statistic"].unique())
        raise ValueError(f"the table has no statistic {statistic!r}; it has {known}")
    title, unit, along = wording(statistic, table.attrs.get("period", "season"))
    label = unit if unit in ("mm", CELSIUS, MEGAJOULES) else unit.capitalize()
    ax = prepare(ax, (4.2, 4.2))
    if along in ("Month", "Quarter"):
        entries = _cycle(ax, rows, rows["item"], MONTHS if along == "Month" else QUARTERS)
        describe(ax, title, "", label)
    elif along:
        entries = _curve(ax, rows, statistic)
        describe(ax, title, along, label)
    elif "distance_km" in rows and rows["distance_km"].notna().mean() >= 0.5:
        entries = _by_distance(ax, rows.dropna(subset="distance_km"))
        describe(ax, title, "Distance (km)", label)
    else:
        entries = _scatter(ax, rows)
        describe(ax, title, f"Observed ({unit})", f"Simulated ({unit})")
    ax.set_box_aspect(1)
    legend(ax, entries, below=True)
    return ax


def annual_cycle(table: pd.DataFrame, station: str, *, ax: Axes | None = None) -> Axes:
    """Plot one station's months: its totals if there are any, or else its wet frequency.

    Parameters
    ----------
    table : DataFrame
        From `ccl.diagnose`, of a dated record.
    station : str
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    rows = monthly_rows(table)
    rows = rows[rows["station"] == str(station)]
    if rows.empty:
        raise ValueError(
            f"the table has no months of {station!r}; give a station of a dated record"
        )
    ax = prepare(ax, (4.2, 3.2))
    entries = _cycle(ax, rows, rows["month"], MONTHS)
    in_mm = rows["statistic"].iloc[0] == "monthly_total"
    describe(ax, str(station), "", "mm a month" if in_mm else "Share of days wet")
    legend(ax, entries, below=True)
    return ax


def monthly_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that `annual_cycle` draws from, with their ``station`` and ``month``."""
    has_totals = (table["statistic"] == "monthly_total").any()
    rows = table[table["statistic"] == ("monthly_total" if has_totals else "monthly_wet_frequency")]
    return with_stations(rows)


def _cycle(ax: Axes, rows: pd.DataFrame, parts: Any, year: Sequence[str]) -> dict[str, Artist]:
    """Draw a value for each of some `parts` of the year."""
    places = np.array([year.index(part) for part in parts])
    # A season that crosses New Year starts after its longest break.
    order = np.roll(np.arange(len(rows)), -np.argmax((places - np.roll(places, 1)) % len(year)))
    rows = rows.iloc[order]
    entries = _band(ax, np.arange(len(rows)), rows, rows["observed"], rows["simulated"])
    ax.set_xticks(
        range(len(rows)), [year[n][: 1 if len(rows) > 7 else None] for n in places[order]]
    )
    ax.set_ylim(min(0, ax.dataLim.ymin), 1.08 * max(ax.dataLim.ymax, 0.01))
    return entries


def _dots(count: int) -> dict[str, Any]:
    """Return a style of marker that gets smaller and fainter in a crowd."""
    size, alpha = np.clip(22 / count**0.3, 1.4, 5), np.clip(9 / count**0.38, 0.15, 0.9)
    return {"ls": "none", "ms": size, "alpha": alpha, "mew": 0, "rasterized": count > 2000}


def _scatter(ax: Axes, rows: pd.DataFrame) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    inside = inside_band(rows)
    for label, part, colour, marker in (
        ("inside the band", rows[inside], BLUE, "o"),
        ("outside it", rows[~inside], ORANGE, "^"),
    ):
        if len(rows) <= _MOST_BARS:
            ax.vlines(part["observed"], part["low"], part["high"], color=colour, lw=1, alpha=0.35)
        ax.plot(part["observed"], part["simulated"], marker, color=colour, **_dots(len(rows)))
        entries[label] = key(marker=marker, color=colour, ms=5, mew=0)
    diagonal(ax)
    return entries


def _curve(ax: Axes, rows: pd.DataFrame, statistic: str) -> dict[str, Artist]:
    x = rows["item"].astype(float).to_numpy()
    observed, simulated = rows["observed"], rows["simulated"]
    if statistic.endswith("_spell"):
        observed, simulated = observed.where(observed > 0), simulated.where(simulated > 0)
        ax.set_yscale("log")
        ax.set_ylim(observed.min() / 2, 1.3)
        ax.set_xlim(0, 1.15 * x[observed.notna()].max() + 1)
        ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
        ax.yaxis.set_minor_formatter(NullFormatter())
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    elif statistic == "return_level":
        ax.set_xscale("log")
        ax.set_xticks(x, list(rows["item"]))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        if statistic.endswith("ranked"):
            ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _band(ax, x, rows, observed, simulated)


def _band(ax: Axes, x: Any, rows: pd.DataFrame, observed: Any, simulated: Any) -> dict[str, Artist]:
    band = ax.fill_between(x, rows["low"], rows["high"], color=BLUE, alpha=0.2, linewidth=0)
    (line,) = ax.plot(x, simulated, color=BLUE, linewidth=1.6)
    (dots,) = ax.plot(x, observed, "o", color=INK, ms=3.5 if observed.count() < 50 else 2, mew=0)
    return {"observed": dots, "simulated": line, "band": band}


def _by_distance(ax: Axes, rows: pd.DataFrame) -> dict[str, Artist]:
    """Draw every pair, and over them the means of groups of pairs that are about as far apart."""
    rows = rows[["distance_km", "observed", "simulated"]].sort_values("distance_km")
    groups = min(_DISTANCE_BINS, len(rows) // 8 + 1)
    # Groups are smallest at short distances, where the values change fastest.
    means = rows.groupby((groups * np.sqrt(np.arange(len(rows)) / len(rows))).astype(int)).mean()
    entries: dict[str, Artist] = {}
    for column, colour, dashes in (("observed", INK, "-"), ("simulated", BLUE, (0, (3, 1.2)))):
        dots = _dots(len(rows))
        dots["alpha"] *= 0.5
        marker = "o" if column == "observed" else "^"
        ax.plot(rows["distance_km"], rows[column], marker, color=colour, **dots)
        ax.plot(means["distance_km"], means[column], color="white", lw=3.6, alpha=0.9, zorder=3)
        ax.plot(means["distance_km"], means[column], color=colour, lw=1.8, ls=dashes, zorder=4)
        entries[column] = key(marker=marker, color=colour, linestyle=dashes, ms=4)
    ax.locator_params(nbins=6)
    return entries
