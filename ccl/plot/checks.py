"""The figures of the report that check simulations against the record."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from . import page
from .diagnostics import STATISTICS, annual_cycle, diagnostic, monthly_rows
from .style import describe, panels
from .verdict import Diagnosis, Labels

_MOST_WORST = 4
_MOST_CYCLES = 4
# Always shown: the first of each pair that there is.
_FIRST = (
    ("areal_total_ranked", "areal_wet_days_ranked"),
    ("areal_monthly_total", "areal_monthly_wet_frequency"),
    ("tmax_cycle", "tmin_cycle"),
)
# Drawn even if they are good.
_USUAL = (
    "seasonal_total_sd",
    "return_level",
    "correlation",
    "tmin_cycle",
    "srad_cycle",
    "tmax_wet_less_dry",
    "tmax_hottest",
    "tmin_frost_days",
    "tmax_rain_correlation",
)
# A single number has no figure of its own, and borrows one.
_SHOWN_BY = {
    "areal_total": "seasonal_total",
    "areal_total_cv": "areal_total_ranked",
    "areal_total_persistence": "areal_total_ranked",
    "areal_driest_1": "areal_total_ranked",
    "areal_driest_3": "areal_total_ranked",
    "areal_maximum_1": "areal_quantile",
    "areal_maximum_3": "areal_quantile",
    "areal_wet_days_cv": "areal_wet_days_ranked",
}


def choose(diagnoses: Mapping[str, Diagnosis]) -> tuple[list[str], list[str]]:
    """Return the statistics whose figures explain the verdict, and those to fold away."""
    if not diagnoses:
        return [], []
    found = {statistic for diagnosis in diagnoses.values() for statistic in diagnosis.rows}
    first = [name for pair in _FIRST for name in [s for s in pair if s in found][:1]]
    grades = pd.concat([diagnosis.grades for diagnosis in diagnoses.values()])
    # Descending alphabetical order puts poor before fair.
    faults = grades[grades["grade"] != "good"].sort_values(["grade", "distance"], ascending=False)
    poor, wanted = (
        list(dict.fromkeys([*first, *(_SHOWN_BY.get(s, s) for s in rows.index)]))
        for rows in (faults[faults["grade"] == "poor"], faults)
    )
    few = wanted[: len(first) + (_MOST_WORST if len(poor) > len(first) + 1 else 1)]
    rest = found & {*poor, *_USUAL} - {*few}
    return [s for s in few if s in found], [s for s in STATISTICS if s in rest]


def figures(diagnoses: Mapping[str, Diagnosis], statistics: list[str]) -> Iterator[str]:
    """Yield a figure for each statistic, with the models side by side."""
    if not statistics:
        return
    first, *others = diagnoses.values()
    if not others:
        yield page.gallery(_panels({first.title(s): first}, s) for s in statistics)
        return
    for statistic in statistics:
        yield page.subheading(first.title(statistic))
        yield _panels(diagnoses, statistic)


def details(
    diagnoses: Mapping[str, Diagnosis], statistics: list[str], labels: Labels, n_stations: int
) -> Iterator[str]:
    """Yield the figures that are folded away."""
    if not diagnoses:
        return
    first, *others = diagnoses.values()
    text = "A point is a station or a pair of stations; lines against distance are means of pairs."
    if first.attrs["n_paired"] < n_stations:
        text += f" Pairs are among the {first.attrs['n_paired']} stations with most readings."
    yield page.paragraph(f"{text} ccl.plot.diagnostic draws any other statistic.")
    yield from figures(diagnoses, statistics)
    monthly = [rows for name, rows in first.rows.items() if name.startswith("monthly")]
    if monthly and not others:
        yield from _cycles(pd.concat(monthly), labels)


def _cycles(table: pd.DataFrame, labels: Labels) -> Iterator[str]:
    rows = monthly_rows(table)
    if rows["month"].nunique() < 3:
        return
    # A station with a few months' readings would pass for the worst fitted, or the best.
    n_months = rows.groupby("station")["observed"].transform("count")
    rows = rows[n_months == n_months.max()]
    misses = (rows["simulated"] - rows["observed"]).abs() / (rows["high"] - rows["low"] + 1e-12)
    ranked = misses.groupby(rows["station"]).mean().sort_values(ascending=False).index
    count = min(len(ranked), _MOST_CYCLES)
    yield page.subheading("The annual cycle at stations")
    yield page.paragraph(
        f"{count} of {len(ranked):,} stations, evenly from the worst fitted to the best. Dots are "
        "observed, the line is simulated, and the shade is the band."
    )
    figure, axes = panels(count, 4, (2.3, 1.8), (0.6, 0.15, 0.35, 0.35))
    shown = ranked[np.linspace(0, len(ranked) - 1, count).round().astype(int)]
    for n, (station, ax) in enumerate(zip(shown, axes, strict=True)):
        annual_cycle(rows[rows["station"] == station], station, ax=ax)
        describe(ax, labels.get(station, station)[:22], "", "" if n else ax.get_ylabel())
        if legend := ax.get_legend():
            legend.remove()
    yield page.image(figure, "Observed and simulated: the annual cycle by station")


def _panels(diagnoses: Mapping[str, Diagnosis], statistic: str) -> str:
    """Return a titled panel per model, all with the same limits."""
    tables = {name: d.rows[statistic] for name, d in diagnoses.items() if statistic in d.rows}
    n_columns = math.ceil(len(tables) / math.ceil(len(tables) / 4))
    side = min(12.2 / n_columns, 4.0) - 0.95
    figure, axes = panels(len(tables), n_columns, (side, side), (0.75, 0.2, 0.85, 0.35))
    for number, ((name, table), ax) in enumerate(zip(tables.items(), axes, strict=True)):
        diagnostic(table, statistic, ax=ax)
        describe(ax, name, ax.get_xlabel(), ax.get_ylabel())
        if number and (legend := ax.get_legend()):
            legend.remove()
    limits = np.array([ax.axis() for ax in figure.axes])
    for ax in figure.axes:
        ax.set_xlim(limits[:, 0].min(), limits[:, 1].max())
        ax.set_ylim(limits[:, 2].min(), limits[:, 3].max())
    title = next(iter(diagnoses.values())).title(statistic)
    return page.image(figure, f"Observed and simulated: {title}")
