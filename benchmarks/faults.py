"""Faults planted in real networks, and false alarms."""

import time
import warnings
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ccl
from benchmarks import measures
from benchmarks.workloads import DATA, markdown
from tests.generators import climates

NETWORKS = "france", "trentino_whole", "ceara_years"
PROBLEMS = "weekday", "false_zeros", "shifted", "step", "copy", "absent_dry", "outlier"
N_PLANTED = 200
dated = cache(measures.dated)


def record(table):
    return ccl.Weather({"precip": table})


def stretch(table, problem, rng, hardest):
    """Rows of two years up to half the record; of four rainy months; or of one day."""
    year = len(table) // table.index.year.nunique()
    length = 2 * year if hardest else rng.integers(2 * year, len(table) // 2)
    starts = np.arange(len(table) - length)
    if problem == "false_zeros":
        length = 120
        usual = table.mean(axis=1).groupby(table.index.month).transform("mean").to_numpy()
        totals = np.convolve(usual, np.ones(length), "valid")
        starts = np.flatnonzero(totals >= np.quantile(totals, 0.75))
    start = rng.choice(starts)
    return slice(start, start + (1 if problem == "outlier" else length))


def plant(table, v, problem, rng, hardest=False):
    """Return station v's readings with one fault, and its rows."""
    mm, rows = table.iloc[:, v].to_numpy().copy(), stretch(table, problem, rng, hardest)
    part = mm[rows]
    if problem == "weekday":
        kind, day = rng.integers(3), rng.integers(7)  # a weekend; a day as zero; a day as missing
        for t in np.flatnonzero(
            np.isin(table.index.day_of_week[rows][:-1], day if kind else [5, 6])
        ):
            part[t : t + 2] = np.nan if kind == 2 else 0, part[t] + part[t + 1]
    elif problem == "false_zeros":
        part[:] = 0
    elif problem == "shifted":
        rows = rows if hardest or rng.random() < 0.75 else slice(0, len(mm))
        mm[rows] = np.roll(mm, rng.choice([-1, 1]))[rows]
    elif problem == "step":
        factor = 1.5 if hardest else 1.5 * 2 ** rng.random()
        part[:] = (part * factor ** rng.choice([-1, 1])).round(1)
    elif problem == "copy" and rng.random() < 0.5:
        part[:] = table.iloc[rows, (v + rng.integers(1, table.shape[1])) % table.shape[1]]
    elif problem == "copy":
        part[:] = np.roll(mm, rng.choice([-1, 1]) * len(part))[rows]
    elif problem == "absent_dry":
        part[part == 0] = np.nan
    else:
        part[:] = min(np.nanmax(mm) * (3 if hardest else rng.uniform(3, 10)), 1999)
    return mm, rows


def planted(table, problems, rng, hardest=False):
    """Return the table with each of the problems at a station of its own, and where they are."""
    faulty, places = table.copy(), []
    for v, problem in zip(rng.permutation(table.shape[1]), problems, strict=False):
        faulty.iloc[:, v], rows = plant(table, v, problem, rng, hardest)
        places.append((table.columns[v], problem, table.index[rows]))
    return faulty, places


def is_found(findings, station, problem, dates):
    """Whether findings of that station and problem cover half of the planted days."""
    rows = findings[(findings.station == station) & (findings.problem == problem)]
    covered = np.zeros(len(dates), bool)
    for first, last in zip(rows["first"], rows["last"], strict=True):
        covered |= (dates >= first) & (dates <= last)
    return covered.mean() >= 0.5


def found_shares(name, hardest=False, n_planted=N_PLANTED, seed=1):
    """Plant faults of all kinds at a fifth of the stations at a time."""
    table, rng, hits = dated(name), np.random.default_rng(seed), {p: [] for p in PROBLEMS}
    queue, at_once = PROBLEMS * n_planted, table.shape[1] // 5
    for begin in range(0, len(queue), at_once):
        faulty, places = planted(table, queue[begin : begin + at_once], rng, hardest)
        findings = ccl.check_record(record(faulty))
        for place in places:
            hits[place[1]].append(is_found(findings, *place))
    return [np.mean(hits[problem]) for problem in PROBLEMS]


def planted_faults():
    rows = [
        (name + ", hardest" * hardest, *(f"{share:.0%}" for share in found_shares(name, hardest)))
        for hardest in (False, True)
        for name in NETWORKS
    ]
    return markdown(["", *(f"`{problem}`" for problem in PROBLEMS)], rows)


def made_up(desert, seed=0):
    """Thirty years at 20 gauges. The desert has about 15 wet days a year, in one season."""
    latent = climates.field(30, 365, 20, np.random.default_rng(seed))
    if desert:
        latent = latent - 2.3 + 1.3 * np.cos(2 * np.pi * np.arange(365) / 365)[:, None]
    return climates.record(climates.rain(latent).round(1)).amounts


def fitted(table):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        season = f"{table.index[0]:%m-%d}:{table.index[-1]:%m-%d}"
        return ccl.WeatherGenerator(season=season).fit(record(table))


def clean_records(name, count=5):
    """Yield tables without a fault, each as long as the network's record."""
    if name in ("Gaussian field", "Gaussian desert"):
        yield from (made_up("desert" in name, seed) for seed in range(count))
        return
    table = made_up(True) if name == "desert" else dated(name)
    generator, years = fitted(table), table.index.year
    for seed in range(count):
        yield generator.simulate(years.nunique(), years[0], random_state=seed)["precip"]


def tally(findings):
    return (
        ", ".join(f"{n:,} `{name}`" for name, n in findings.problem.value_counts().items()) or "-"
    )


def false_alarms():
    rows = []
    for name in (*NETWORKS, "desert", "Gaussian field", "Gaussian desert"):
        tables = list(clean_records(name))
        found = [ccl.check_record(record(table)) for table in tables]
        named, size = sum(f.station.nunique() for f in found), sum(t.shape[1] for t in tables)
        rows.append((name, size, f"{named / size:.1%}", tally(pd.concat(found))))
    return markdown(["", "stations", "named", "findings"], rows)


def real_findings():
    rows = []
    for name in ("france", "france_years", "trentino", "ceara_all_years"):
        rain = record(table := dated(name))
        began = time.process_time()
        found = ccl.check_record(rain)
        seconds = time.process_time() - began
        lost = 1 - rain.mask(found)["precip"].count().sum() / table.count().sum()
        named = f"{found.station.nunique()} of {table.shape[1]}"
        rows.append((name, named, f"{lost:.1%}", tally(found), f"{seconds:.2f}"))
    return markdown(["", "stations named", "readings", "findings", "CPU seconds"], rows)


WEATHER_NETWORKS = "netherlands", "brazil_cerrado"
# A variable, a problem and its size: in degrees, or as a share of the radiation.
WEATHER_FAULTS = [
    *(("temperature", "step", size) for size in (1.5, 2, 3)),
    *(("temperature", "outlier", size) for size in (10, 15)),
    *(("srad", "step", size) for size in (0.15, 0.25)),
]


@cache
def real_weather(name):
    return ccl.read_weather(DATA / name)


def weather_share(name, variable, problem, size, n_planted=100, seed=1):
    """Plant a fault at a random station, of either sign, and in tmax or tmin by turns."""
    weather, rng, hits = real_weather(name), np.random.default_rng(seed), []
    while len(hits) < n_planted:
        own = ("tmax", "tmin")[len(hits) % 2] if variable == "temperature" else variable
        table = weather[own].copy()
        v, rows = rng.integers(table.shape[1]), stretch(table, problem, rng, False)
        part, change = table.iloc[rows, v], size * rng.choice([-1, 1])
        if part.count() > len(part) / 2:
            table.iloc[rows, v] = part + change * (part if own == "srad" else 1)
            # Without rain or the other extreme, which would add findings of their own.
            found = ccl.check_record(ccl.Weather({"precip": table * np.nan, own: table}))
            hits.append(is_found(found, table.columns[v], problem, part.dropna().index))
    return np.mean(hits)


def made_up_weather(seed, n_years=30, n_stations=20):
    """Sound temperatures along a line, with local weather, odd months and a common warming."""
    rng, dates = np.random.default_rng(seed), pd.date_range("1991", periods=365 * n_years)
    apart = np.abs(np.subtract.outer(*[np.arange(n_stations)] * 2))
    shocks = rng.normal(size=(2, len(dates), n_stations)) @ np.linalg.cholesky(0.95**apart).T
    days, months = (
        lfilter([np.sqrt(1 - r**2)], [1, -r], a, axis=0)
        for r, a in zip((0.7, 0.98), shocks, strict=True)
    )
    level = 15 - 8 * np.cos(2 * np.pi * dates.day_of_year / 365) + 0.04 * (dates.year - 1991)
    local = 0.6 * rng.standard_t(6, days.shape)
    tmax = pd.DataFrame(level.to_numpy()[:, None] + 3 * days + months + local, dates)
    return ccl.Weather({"precip": tmax * np.nan, "tmax": tmax.round(1)})


def weather_faults():
    rows = []
    for name in WEATHER_NETWORKS:
        found = ccl.check_record(real_weather(name))
        shares = (f"{weather_share(name, *fault):.0%}" for fault in WEATHER_FAULTS)
        rows.append((name, *shares, tally(found[found.variable != "precip"])))
    found = pd.concat(ccl.check_record(made_up_weather(seed)) for seed in range(10))
    rows.append(("200 sound made-up stations", *[""] * len(WEATHER_FAULTS), tally(found)))
    header = [
        f"`{problem}` of " + (f"{size:.0%}" if variable == "srad" else f"{size:g} °C")
        for variable, problem, size in WEATHER_FAULTS
    ]
    return markdown(["", *header, "findings with none planted"], rows)


def masking():
    """Errors of simulations against the record before planting, at the faulty stations."""
    table, real = dated("france"), measures.network("france")
    faulty, places = planted(table, PROBLEMS * 2, np.random.default_rng(1))
    kept = table.columns.isin([station for station, _, _ in places])
    masked = record(faulty).mask(ccl.check_record(record(faulty)))["precip"]
    rows, real = [], real[:, :, kept]
    for label, data in {"no faults": table, "faults": faulty, "faults masked": masked}.items():
        made = fitted(data).simulate(300, random_state=0)["precip"]
        made = made.loc[:, kept].dropna().to_numpy().reshape(-1, *real.shape[1:])
        a, b = measures.amount_indices(real), measures.amount_indices(made)
        wet = measures.occurrence_errors(measures.wet(real), measures.wet(made))
        errors = [np.sqrt(np.mean((b[key] / a[key] - 1) ** 2)) for key in ("total", "max_1")]
        cells = (f"{wet[key]:.3f}" for key in ("frequency", "same_day", "cross_lag"))
        rows.append((label, *(f"{error:.1%}" for error in errors), *cells))
    header = "total", "wettest day", "wet share", "correlation", "correlation a day apart"
    return markdown(["fitted to", *header], rows)
