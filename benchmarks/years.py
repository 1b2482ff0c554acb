"""The tables of years and storms. Every figure is from the README's commands."""

import contextlib
import io
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks import measures
from benchmarks.workloads import markdown
from ccl.cli import main

YEARS = "france_years", "trentino", "noce", "ceara_years", "ceara_all_years", "ceara", "iberia"
STORMS = "france_years", "toulouse", "trentino_whole"
SEEDS = 0, 1, 2
SEASONS = {365: "01-01:12-31", 89: "02-01:04-30", 90: "12-01:02-28"}
N_YEARS, N_CUTS = 1000, 12
_MOST_READINGS = 70_000_000  # in one simulation; a large network's years come from several


def command(line):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert main([*line.split(), "--quiet"]) == 0, line


def simulations(table, n_days, n_record, seed=0, n_years=N_YEARS):
    """Fit a dated table, and yield (years, days, stations) in multiples of `n_record`."""
    records = -(-n_years * 365 // n_days // n_record)  # of as many days as so many years have
    at_once = int(np.clip(_MOST_READINGS // (n_record * n_days * table.shape[1]), 1, records))
    with tempfile.TemporaryDirectory() as folder:
        data, model, years = (Path(folder, name) for name in ("rain.csv", "model.json", "years.nc"))
        ccl.rainfall.write_table(table, data)
        command(
            f"fit {data} --season {SEASONS[n_days]} --model hmm-logistic --harmonics auto "
            f"--amounts --drizzle --seed {seed} -o {model}"
        )
        for run in range(-(-records // at_once)):
            command(
                f"simulate {model} --seasons {at_once * n_record} --seed {seed}{run} -o {years}"
            )
            yield read_years(years, table.columns).reshape(-1, n_days, table.shape[1])


def read_years(path, stations):
    import xarray

    with xarray.open_dataset(path, decode_times=False) as file:
        mm = pd.DataFrame(
            file["pr"].transpose("time", ...).to_numpy(), columns=file["station_id"].to_numpy()
        )
    return mm.reindex(columns=stations).to_numpy()


def errors_of(table, mm, seed=0):
    parts = simulations(table, mm.shape[1], len(mm), seed)
    return measures.year_errors(mm, np.concatenate([x.sum(axis=1, keepdims=True) for x in parts]))


@cache
def year_figures(name):
    table, mm = measures.dated(name), measures.network(name)
    return pd.DataFrame([errors_of(table, mm, seed) for seed in SEEDS])


def span(values, digits):
    low, high = (f"{value:.{digits}f}" for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def years():
    rows = [
        (
            name,
            *(
                span(column, 3 if key == "mean" else 2)
                for key, column in year_figures(name).items()
            ),
        )
        for name in YEARS
    ]
    return markdown(["", *year_figures(YEARS[0])], rows)


def catchments():
    """Random cuts of 5 to 10 neighbouring gauges, each read in 25 years or more."""
    rng, found = np.random.default_rng(0), []
    for cut in range(N_CUTS):
        name = ("france_years", "trentino", "ceara_years")[cut % 3]
        table, mm = measures.dated(name), measures.network(name)
        folder = Path(measures.NETWORKS[name][0]).parent
        places = ccl.rainfall.read_stations(measures.DATA / folder / "stations.csv")
        long = (np.isfinite(mm).mean(axis=1) > 0.95).sum(axis=0) >= 25
        places = places.reindex(table.columns[long])[["lat", "lon"]].dropna()
        distances = np.square(places - places.iloc[rng.integers(len(places))]).sum(axis=1)
        kept = table.columns.isin(distances.nsmallest(rng.integers(5, 11)).index)
        found.append(errors_of(table.loc[:, kept], mm[:, :, kept]))
    summary = pd.DataFrame(found).describe().loc[["min", "50%", "max"]].map("{:.3f}".format)
    return markdown(
        [f"{N_CUTS} cuts", *summary],
        zip(("lowest", "median", "highest"), *summary.to_numpy().T, strict=True),
    )


def centuries():
    """In 10,000 years: the spread of centuries' means over what their years' covariances give."""
    rows = []
    for name in ("noce", "france_years", "ceara_years"):
        table = measures.dated(name).iloc[:, :16]
        (mm,) = simulations(table, 365, 10_000, n_years=10_000)
        years = mm.mean(axis=(1, 2)) / mm.mean() - 1
        chance = np.sqrt((years @ years + 2 * sum(years[k:] @ years[:-k] for k in (1, 2, 3))) / 1e6)
        means = years.reshape(100, 100).mean(axis=1)
        trend = means[50:].mean() - means[:50].mean()
        rows.append(
            (
                name,
                f"{means.std() / chance:.2f}",
                f"{np.abs(means).max() / chance:.1f}",
                f"{trend:+.1%}",
            )
        )
    return markdown(
        ["", "spread over chance", "farthest, in standard errors", "last half less first"], rows
    )


def storms():
    rows = []
    for name in STORMS:
        table, mm = measures.dated(name), measures.network(name)
        odd = table[(table.index.year - table.index.year[0]) % 2 == 1]
        cases = {name: (table, mm, SEEDS), "held out": (odd, mm[::2], SEEDS[:1])}
        for label, (fitted, real, seeds) in cases.items():
            drawn = (next(simulations(fitted, 365, len(real), seed)) for seed in seeds)
            made = pd.DataFrame([measures.storm_indices(x, real) for x in drawn])
            cells = [
                f"{value:.{(digits := 3 if value < 1 else 1)}f} / {span(made[key], digits)}"
                for key, value in measures.storm_indices(real, real).items()
            ]
            rows.append((label, *cells))
    return markdown(["observed / simulated", *made], rows)
