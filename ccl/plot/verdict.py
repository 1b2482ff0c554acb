"""The verdict that opens the report: a grade for each statistic, and remedies."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ..evaluation.diagnostics import FEWEST_COPIES
from ..evaluation.remedies import remedy
from ..evaluation.verdicts import PAIR_LINKS, grades, verdict, with_stations
from . import page
from .diagnostics import CELSIUS, MEGAJOULES, STATISTICS, wording

Labels = Mapping[str, str]  # stations' names by id


class Diagnosis:
    """One model's table from `diagnose`, with its `rows` and `grades` by statistic."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.attrs, self.summary = table.attrs, verdict(table)
        self.rows: dict[Any, pd.DataFrame] = dict(iter(table.groupby("statistic", sort=False)))
        # Ranked years are a picture of the spread, which has its own grade.
        graded = [name for name in STATISTICS if name in self.rows and "ranked" not in name]
        self.grades = grades(table).loc[graded]

    def title(self, statistic: str) -> str:
        """Name a statistic, in years or in seasons."""
        return wording(statistic, self.attrs["period"]).title

    def numbers(self, statistic: str) -> tuple[Any, str]:
        """Return the mean row, or for a curve the row of its largest error and where that is."""
        rows, along = self.rows[statistic], STATISTICS[statistic].along
        if not along:
            return self.summary.loc[statistic], ""
        row = rows.iloc[int((rows["simulated"] - rows["observed"]).abs().argmax())]
        item = row["item"]
        if statistic in ("wet_share", "areal_quantile"):
            item = f"{100 * float(item):.3g}%"
        return row, f"{along}: {item}"


def section(diagnoses: Mapping[str, Diagnosis], labels: Labels) -> Iterator[str]:
    """Yield the verdict: one model in full, or several in brief."""
    if not diagnoses:
        return
    (name, first), *others = diagnoses.items()
    if others:
        yield from _side_by_side(diagnoses)
    else:
        counts = first.grades["grade"].value_counts()
        tally = ", ".join(f"{counts.get(word, 0)} {word}" for word in ("good", "fair", "poor"))
        yield page.paragraph(f"Of {len(first.grades)} statistics: {tally}.")
        yield from _remedies({name: first})
        lines = pd.DataFrame(
            {first.title(s): _line(first, s, labels) for s in first.grades.index}
        ).T
        shown = lines.index.str.startswith("Region") | (lines["verdict"] != "good")
        if shown.any():
            yield page.table(lines[shown], graded=True)
        if not shown.all():
            rest = [page.table(lines[~shown], graded=True)]
            yield from page.folded(f"{sum(~shown)} more, all good", rest)
    yield page.paragraph(_rule(diagnoses))


def _rule(diagnoses: Mapping[str, Diagnosis]) -> str:
    plan = next(iter(diagnoses.values())).attrs
    period = plan["period"]
    text = (
        f"The band is the range of {plan['n_replicates']} simulated records with the real one's "
        f"{period}s and gaps; a true model has about 95% of values inside it. A statistic is good "
        "with 85% inside, and poor with under 60% inside and a value well outside. Numbers are "
        "means over stations or pairs; those of a curve are at its largest error. On the "
        f"{period}s that a model was fitted to, means are easy; spreads and extremes are the test."
    )
    if few := [d.attrs["n_copies"] for d in diagnoses.values() if d.attrs["resampled"]]:
        text += (
            f" The band is approximate: {period}s were resampled from only {min(few)} simulated "
            "copies of the record."
        )
        if any("areal_total" in d.rows for d in diagnoses.values()):
            text += f" The region's driest {period}s and lag one need whole copies, so " + (
                "their band rests on those alone."
                if min(few) >= FEWEST_COPIES
                else "they are left out."
            )
    return text


def _remedies(diagnoses: Mapping[str, Diagnosis]) -> Iterator[str]:
    titles: dict[str, dict[str, None]] = {}  # by remedy, in order
    for name, diagnosis in diagnoses.items():
        for statistic in diagnosis.grades.index[diagnosis.grades["grade"] == "poor"]:
            advice = remedy(statistic, name if len(diagnoses) == 1 else "")
            titles.setdefault(advice, {})[diagnosis.title(statistic)] = None
    if titles:
        yield page.subheading("What is poor, and what to try")
        yield page.definitions({"; ".join(poor): advice for advice, poor in titles.items()})


def _side_by_side(diagnoses: Mapping[str, Diagnosis]) -> Iterator[str]:
    def cell(diagnosis: Diagnosis, statistic: str) -> str:
        row, _ = diagnosis.numbers(statistic)
        numbers = (_figure(statistic, row[side]) for side in ("simulated", "observed"))
        return "{}: {} for {}".format(diagnosis.grades["grade"][statistic], *numbers)

    yield page.paragraph("Each cell has the verdict, the simulated value and the observed one.")
    cells = {
        name: {diagnosis.title(s): cell(diagnosis, s) for s in diagnosis.grades.index}
        for name, diagnosis in diagnoses.items()
    }
    yield page.table(pd.DataFrame(cells), graded=True)
    yield from _remedies(diagnoses)


def _line(diagnosis: Diagnosis, statistic: str, labels: Labels) -> dict[str, str]:
    rows, summary = diagnosis.rows[statistic], diagnosis.summary.loc[statistic]
    row, where = diagnosis.numbers(statistic)
    if statistic.startswith("areal") and not where:
        where = "{} to {}".format(*(_figure(statistic, rows[e].item()) for e in ("low", "high")))
    elif summary.worst and not where:
        worst = with_stations(rows[rows["item"].isin(summary.worst)]).set_index("item")
        records = worst.loc[summary.worst].to_dict("records")
        where = "; ".join(f"{_named(r, labels)} ({_error(statistic, r)})" for r in records)
    return {
        "verdict": diagnosis.grades["grade"][statistic],
        "observed": _figure(statistic, row["observed"]),
        "simulated": _figure(statistic, row["simulated"]),
        "error": _error(statistic, row),
        "inside the band": f"{summary.inside:.0%}",
        "band, or where it is worst": where,
    }


def _figure(statistic: str, value: float) -> str:
    unit = STATISTICS[statistic].unit.removeprefix("s.d., ")
    if unit == "share of normal":
        return f"{value:.1%}"
    if unit in (CELSIUS, MEGAJOULES):
        return f"{value:.2f} {unit}"
    suffix = f" {unit}" if unit in ("mm", "days") else ""
    if abs(value) >= 99.95:
        return f"{value:,.0f}{suffix}"
    return (f"{value:#.3g}" if abs(value) >= 1 else f"{value:.3f}") + suffix


def _error(statistic: str, row: Any) -> str:
    """Spell out simulated less observed: as it is for correlations, and else as a share."""
    difference = row["simulated"] - row["observed"]
    correlates = statistic in PAIR_LINKS or statistic.endswith(("persistence", "correlation"))
    if correlates or STATISTICS[statistic].unit in (CELSIUS, MEGAJOULES) or not row["observed"] > 0:
        return f"{round(difference, 2) + 0:+.2f}"
    return f"{round(difference / row['observed'], 2) + 0:+.0%}"


def _named(row: Any, labels: Labels) -> str:
    name = labels.get(row["station"], row["station"])
    if row["other"]:
        link = "then" if row["statistic"] == "lagged_correlation" else "and"
        return f"{name} {link} {labels.get(row['other'], row['other'])}"
    return f"{name} in {row['month']}" if row["month"] else str(name)
