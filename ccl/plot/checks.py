"""The parts of the report that check simulations against the record."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..evaluation.verdicts import PAIR_LINKS, grade, verdict, with_stations
from . import page
from .diagnostics import STATISTICS, annual_cycle, diagnostic, monthly_rows
from .style import describe

Labels = Mapping[str, str]  # stations' names by id

_MOST_CYCLES = 12
_DISTRIBUTIONS = "wet_share", "wet_spell", "dry_spell"  # whose means say nothing


def verdict_table(diagnoses: Mapping[str, pd.DataFrame], labels: Labels) -> Iterator[str]:
    """Yield the table that opens the report: one model in full, or several in brief."""
    if not diagnoses:
        return
    yield page.paragraph(
        "The band is what simulations of the same length and gaps give by chance. A true model has "
        "about 95% of stations inside it; 85% is marked good and 60% fair. On the years that a "
        "model was fitted to, means and correlations are easy; spreads and extremes are the test."
    )
    if len(diagnoses) > 1:
        yield page.paragraph("Each cell is the share inside the band, and the error of the mean.")
        cells = {
            name: {
                s: f"{row.inside:.0%}" + ("" if s in _DISTRIBUTIONS else f", {_bias(s, row)}")
                for s, row in _in_order(table)
            }
            for name, table in diagnoses.items()
        }
        yield page.table(pd.DataFrame(cells).rename(index=lambda s: STATISTICS[s].title))
        return
    (table,) = diagnoses.values()
    lines = {}
    for statistic, row in _in_order(table):
        title, unit, along = STATISTICS[statistic]
        unit = next((f" {word}" for word in ("mm", "days") if unit in (word, f"s.d., {word}")), "")
        rows = table[(table["statistic"] == statistic) & table["item"].isin(row.worst)]
        items = with_stations(rows).set_index("item").loc[[] if along else row.worst]
        worst = [f"{_named(r, labels)} ({_error(statistic, r)})" for r in items.to_dict("records")]
        means = {
            "observed": _figure(row.observed) + unit,
            "simulated": _figure(row.simulated) + unit,
            "error of the mean": _bias(statistic, row),
            "typical error": _figure(row.error) + unit,
        }
        lines[title] = {
            "verdict": grade(row.inside),
            **(dict.fromkeys(means, "") if statistic in _DISTRIBUTIONS else means),
            "inside the band": f"{row.inside:.0%}",
            "worst stations": "; ".join(worst),
        }
    yield page.table(pd.DataFrame(lines).T, graded=True)


def _in_order(table: pd.DataFrame) -> list[tuple[str, Any]]:
    summary = verdict(table)
    return [(name, summary.loc[name]) for name in STATISTICS if name in summary.index]


def _figure(value: float) -> str:
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:#.3g}" if abs(value) >= 1 else f"{value:.3f}"


def _error(statistic: str, row: Any) -> str:
    """Spell out simulated less observed: as it is for correlations, and else as a share."""
    difference = row["simulated"] - row["observed"]
    if statistic in PAIR_LINKS or statistic.endswith("persistence") or not row["observed"] > 0:
        return f"{difference:+.2f}"
    return f"{difference / row['observed']:+.0%}"


def _bias(statistic: str, row: Any) -> str:
    error = _error(statistic, row)
    if not float(error.rstrip("%")):
        return "under 1%" if error.endswith("%") else "under 0.01"
    return f"{error[1:]} too {'high' if error[0] == '+' else 'low'}"


def _named(row: Any, labels: Labels) -> str:
    name = labels.get(row["station"], row["station"])
    if row["other"]:
        link = "then" if row["statistic"] == "lagged_correlation" else "and"
        return f"{name} {link} {labels.get(row['other'], row['other'])}"
    return f"{name} in {row['month']}" if row["month"] else str(name)


def figures(
    diagnoses: Mapping[str, pd.DataFrame], labels: Labels, n_stations: int
) -> Iterator[str]:
    """Yield the section of figures, with the models side by side."""
    if not diagnoses:
        return
    plan = next(iter(diagnoses.values())).attrs
    text = (
        f"The band is the range of {plan['n_replicates']} simulated records with the real one's "
        "seasons and gaps. If the model were true, about 95% of observed values would be inside "
        "it. A point is a station or a pair of stations; lines against distance are means of pairs."
    )
    if few := [name for name, table in diagnoses.items() if table.attrs["resampled"]]:
        text += f" Seasons of {', '.join(few)} were resampled, so the band is approximate."
    if plan["n_paired"] < n_stations:
        text += f" Pairs are among the {plan['n_paired']} stations with most readings."
    yield page.paragraph(text)

    found = {statistic for table in diagnoses.values() for statistic in table["statistic"].unique()}
    present = [statistic for statistic in STATISTICS if statistic in found]
    if len(diagnoses) == 1:
        (table,) = diagnoses.values()
        yield from _cycles(table, labels)
        yield page.subheading("Every statistic")
        yield page.gallery(_panels({STATISTICS[s].title: table}, s) for s in present)
    else:
        for statistic in present:
            yield page.subheading(STATISTICS[statistic].title)
            yield _panels(diagnoses, statistic)


def _cycles(table: pd.DataFrame, labels: Labels) -> Iterator[str]:
    rows = monthly_rows(table)
    if rows["month"].nunique() < 3:
        return
    misses = (rows["simulated"] - rows["observed"]).abs() / (rows["high"] - rows["low"] + 1e-12)
    ranked = misses.groupby(rows["station"]).mean().sort_values(ascending=False).index
    count = min(len(ranked), _MOST_CYCLES)
    yield page.subheading("The annual cycle")
    yield page.paragraph(
        f"{count} of {len(ranked):,} stations, evenly from the worst fitted to the best. Dots are "
        "observed, the line is simulated, and the shade is the band."
    )
    n_rows = math.ceil(count / 4)
    figure = Figure(figsize=(12.2, 2.4 * n_rows), layout="constrained")
    for n, station in enumerate(ranked[np.linspace(0, len(ranked) - 1, count).round().astype(int)]):
        ax = annual_cycle(table, station, ax=figure.add_subplot(n_rows, 4, n + 1))
        describe(ax, labels.get(station, station)[:28], "", "" if n % 4 else ax.get_ylabel())
        if legend := ax.get_legend():
            legend.remove()
    yield page.image(figure, "Observed and simulated: the annual cycle by station")


def _panels(diagnoses: Mapping[str, pd.DataFrame], statistic: str) -> str:
    """Return a titled panel per table, all with the same limits."""
    tables = {name: t for name, t in diagnoses.items() if (t["statistic"] == statistic).any()}
    n_rows = math.ceil(len(tables) / 4)
    n_columns = math.ceil(len(tables) / n_rows)
    # Fixed margins, in inches, line the panels up from one picture to the next.
    left, right, bottom, top = 0.75, 0.2, 0.85, 0.35
    side = min(12.2 / n_columns, 4.0) - left - right
    width, height = left + side + right, bottom + side + top
    figure = Figure(figsize=(n_columns * width, n_rows * height))
    for number, (name, table) in enumerate(tables.items()):
        row, column = divmod(number, n_columns)
        box = [column * width + left, (n_rows - 1 - row) * height + bottom, side, side]
        ax = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        diagnostic(table, statistic, ax=ax)
        describe(ax, name, ax.get_xlabel(), ax.get_ylabel())
        if number and (legend := ax.get_legend()):
            legend.remove()
    limits = np.array([ax.axis() for ax in figure.axes])
    for ax in figure.axes:
        ax.set_xlim(limits[:, 0].min(), limits[:, 1].max())
        ax.set_ylim(limits[:, 2].min(), limits[:, 3].max())
    return page.image(figure, f"Observed and simulated: {STATISTICS[statistic].title}")
