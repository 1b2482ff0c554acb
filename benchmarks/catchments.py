"""The tables of design values and of scenarios."""

import itertools
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks import climates, measures
from benchmarks.workloads import DATA, DOCS, markdown, no_warnings
from benchmarks.years import command

N_RECORDS = N_RECORD_YEARS = 40
N_REFITS = 12  # The default of 100 would take hours.


def worked_catchment():
    """Run the commands of the manual's page."""
    page, rows = (DOCS / "catchments.md").read_text("utf-8"), []
    with tempfile.TemporaryDirectory() as folder:
        ccl.rainfall.write_table(measures.dated("noce"), Path(folder, "noce.csv"))
        Path(folder, "climates.csv").write_text(re.search(r"```text\n(.*?)```", page, re.S)[1])
        for line in re.findall(r"(?m)^ccl (extremes .*)", page):
            line = re.sub(r"\w+\.csv", lambda name: str(Path(folder, name[0])), line)
            command(line)
            label = "driest 365 days" if "--driest" in line else "wettest 3 days"
            for row in pd.read_csv(line.split()[-1]).itertuples(index=False):
                rows.append((label, row.scenario, _span(*row[-6:-3]), _span(*row[-3:])))
    return markdown(["100 years, mm", "climate", "generator", "the record's GEV"], rows)


def _span(estimate, low, high):
    return f"{estimate:.0f} ({low:.0f} to {high:.0f})"


def coverage_figures(climate, n_records=N_RECORDS):
    """Return the tables of 100-year depths of many records, each with the true depths."""
    truth, tables = np.ravel(climates.true_depths(climate, (1, 3), 100)), []
    for seed in range(n_records):
        record = climates.record_of(climate(N_RECORD_YEARS, np.random.default_rng([1, seed])))
        with no_warnings():
            table = ccl.design_values(
                record, days=(1, 3), periods=[100], n_refits=N_REFITS, n_jobs=-1, random_state=seed
            )
        tables.append(table.assign(truth=truth))
    return pd.concat(tables)


def coverage():
    rows = []
    for climate in (climates.storms,):
        for days, table in coverage_figures(climate).groupby("days"):
            cells = []
            for columns in (["estimate", "low", "high"], ["record", "record_low", "record_high"]):
                estimate, low, high = (table[name] / table["truth"] for name in columns)
                covers, error = (low <= 1) & (high >= 1), np.sqrt(((estimate - 1) ** 2).mean())
                cells.append([f"{x:.0%}" for x in (covers.mean(), (high - low).mean(), error)])
            rows.append((climate.__name__, days, *map(" / ".join, zip(*cells, strict=True))))
            print(rows[-1], flush=True)
    return markdown(["climate", "days", "covered", "width", "RMS error"], rows)


def halves():
    rows = []
    for name in ("noce", "toulouse", "ceara_years"):
        mm = measures.dated(name).iloc[:, :10]
        middle = mm.index.year[len(mm) // 2]
        with no_warnings():
            first, second = (
                ccl.design_values(
                    ccl.Weather({"precip": part}),
                    days=(1, 3),
                    periods=[10],
                    n_refits=N_REFITS,
                    n_jobs=-1,
                    random_state=0,
                )
                for part in (mm[mm.index.year < middle], mm[mm.index.year >= middle])
            )
        for a, b in zip(first.itertuples(), second.itertuples(), strict=True):
            spans = (
                (a.estimate, a.low, a.high),
                (a.record, a.record_low, a.record_high),
                (b.record, b.record_low, b.record_high),
            )
            rows.append((name, a.days, *(_span(*s) for s in spans)))
    return markdown(["", "days", "ccl, first half", "GEV, first half", "GEV, second half"], rows)


def climate_of(weather):
    mm = weather["precip"]
    found = {
        "precip_factor": mm.mean(),
        "wet_days_factor": (mm > 0.3).mean(),
        "extreme_factor": mm.groupby(mm.index.year).max().mean(),
    }
    names = {"tmax": "tmax_shift", "tmin": "tmin_shift"}
    return pd.DataFrame(found | {names[k]: weather[k].mean() for k in names if k in weather})


def scenario_misses(name, mixes):
    """Return the misses at the median station for each mix that is met, over 300 years."""
    is_weather = name not in measures.NETWORKS
    record = (
        ccl.read_weather(DATA / name)
        if is_weather
        else ccl.Weather({"precip": measures.dated(name)})
    )
    generator, rows = ccl.WeatherGenerator(n_jobs=-1).fit(record), []
    base = climate_of(generator.simulate(300, random_state=1))
    for mix in mixes:
        asked = pd.Series([*mix, 3, 2][: base.shape[1]], base.columns)
        try:
            made = generator.simulate(300, scenario=ccl.Scenario(**asked), random_state=1)
        except ValueError as refusal:
            print(name, mix, refusal)
            continue
        got = climate_of(made)
        got = (got / base).where([[k.endswith("factor") for k in base]] * len(base), got - base)
        rows.append((got.median() - asked).abs())
    return pd.DataFrame(rows)


def scenarios():
    mixes = [*itertools.product((0.7, 1, 1.3), repeat=3)]
    rows = []
    for name in ("france_years", "ceara_years", "netherlands"):
        misses = scenario_misses(name, mixes)
        worst = [f"{x:.3f}" for x in misses.max()]
        rows.append(
            (name, f"{len(misses)} of {len(mixes)}", *worst[:3], max(worst[3:], default="-"))
        )
    return markdown(["", "mixes met", "totals", "wet days", "extremes", "shifts, °C"], rows)
