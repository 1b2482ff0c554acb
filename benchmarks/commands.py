"""What a user waits for: whole commands, each in a new process, on all cores."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ccl
from benchmarks import measures
from benchmarks.amounts import continent_mm
from benchmarks.earlier import AGAINST, ROOT, build
from benchmarks.workloads import DATA, markdown

FIT = "--season 01-01:12-31 --model hmm-logistic --harmonics auto --amounts"
COMMANDS = {
    "fit": "fit {data} " + FIT + " -o model.json",
    "simulate --seasons 200": "simulate model.json --seasons 200 -o years.csv",
    "report": "report model.json {data} -o report.html",
    "fill --estimate mean": "fill model.json {data} --estimate mean -o filled.csv",
}
# Starts Python, reads the inputs as ccl does, and writes an output that is already text.
_FLOOR = """
import ccl, shutil, sys
*inputs, output = sys.argv[1:]
for path in inputs:
    (ccl.load if path.endswith(".json") else ccl.read_rainfall)(path)
shutil.copy(output, "copy")
"""
# A child's peak memory starts at its parent's, so the parent must be small.
_WATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024e-6)
"""


def run(words, folder, package=ROOT):
    """Return the seconds and the peak megabytes of Python with these arguments."""
    # Users have neither of these set.
    unset = "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "PYTHONDONTWRITEBYTECODE"
    variables = {k: v for k, v in os.environ.items() if k not in unset} | {"PYTHONPATH": package}
    watched = [sys.executable, "-c", _WATCH, sys.executable, *words]
    return tuple(map(float, subprocess.check_output(watched, cwd=folder, env=variables).split()))


def command(line, folder, package=ROOT):
    return run(["-m", "ccl", *line.split()], folder, package)


def commands():
    """France keeps the best of three turns. The race against AGAINST is only printed."""
    rows, earlier = [], build(AGAINST)
    for name, turns in (("france", 3), ("ceara_all", 1)):
        with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
            for label, template in COMMANDS.items():
                line = template.format(data=DATA / name)
                own = f"{line} --drizzle" if label == "fit" else line
                times = [(command(own, ours), command(line, theirs, earlier)) for _ in range(turns)]
                (seconds, peak), (before, _) = np.min(times, axis=0)
                paths = [word for word in line.split() if Path(ours, word).exists()]
                floor = min(run(["-c", _FLOOR, *paths], ours)[0] for _ in range(turns))
                rows.append((name, f"`{label}`", f"{seconds:.1f}", f"{floor:.1f}", f"{peak:,.0f}"))
                print(*rows[-1], f"{AGAINST}: {before:.1f} s, {before / seconds:.2f}x", flush=True)
    return markdown(["network", "command", "s", "floor, s", "peak MB"], rows)


def streams():
    rows = []
    for name, counts in (("france", (1000, 10_000)), ("ceara_all", (100, 400))):
        with tempfile.TemporaryDirectory() as folder:
            command(f"fit {DATA / name} {FIT} --drizzle -o model.json", folder)
            for count in counts:
                lines = (
                    f"simulate model.json --seasons {count} -o years.{kind}"
                    for kind in ("csv", "nc", "parquet")
                )
                cells = ["{:.0f} s, {:.0f} MB".format(*command(line, folder)) for line in lines]
                rows.append((name, f"{count:,}", *cells))
    return markdown(["network", "years", "CSV", "NetCDF", "Parquet"], rows)


def write_continent(folder, size=1000, n_years=30):
    """Rain from `continent`, with warmth and sunshine that are correlated along a line."""
    rng, dates = np.random.default_rng(0), pd.date_range("1991-01-01", periods=365 * n_years)
    mm = continent_mm(size, n_years).reshape(len(dates), size)
    summer = -np.cos(2 * np.pi * dates.day_of_year.to_numpy()[:, None] / 365.25)

    def field():
        noise = lfilter([0.3], [1, -0.95], rng.standard_normal(mm.shape), axis=1)
        return lfilter([0.7], [1, -0.7], noise, axis=0)

    warmth, wet = 12 + 8 * summer + 3 * field(), np.nan_to_num(mm) > 0
    tables = {
        "precip": mm,
        "tmax": warmth + 6 - 2 * wet + field().clip(-3, 3),
        "tmin": warmth - 6,
        "srad": (13 + 7 * summer) * (1 - 0.3 * wet + 0.1 * field()).clip(0.1, 1.2),
    }
    for name, values in tables.items():
        np.save(Path(folder, name), values.round(1))


_WEATHER = """
import ccl, numpy, pandas, sys, time
tables = {name: numpy.load(name + ".npy") for name in sys.argv[1:]}
dates = pandas.date_range("1991-01-01", periods=len(tables["precip"]))
ids = [f"s{v}" for v in range(tables["precip"].shape[1])]
stations = pandas.DataFrame({"lat": 35.0, "lon": numpy.linspace(0, 20, len(ids)), "elev": 0.0}, ids)
tables = {name: pandas.DataFrame(x, dates, ids, copy=False) for name, x in tables.items()}
record = ccl.Weather(tables, stations)
del tables
began = time.perf_counter()
generator = ccl.WeatherGenerator(n_jobs=-1).fit(record)
fitted = time.perf_counter()
generator.simulate(30)
numpy.save("seconds", [fitted - began, time.perf_counter() - fitted])
"""


def weather_cost():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_continent(folder)
        for names in (["precip"], ["precip", "tmax", "tmin", "srad"]):
            peak = run(["-c", _WEATHER, *names], folder)[1]
            seconds = (f"{s:.1f}" for s in np.load(Path(folder, "seconds.npy")))
            rows.append((", ".join(names), *seconds, f"{peak:,.0f}"))
    return markdown(["1,000 stations, 30 years", "fit, s", "simulate, s", "peak MB"], rows)


def extremes_cost():
    with tempfile.TemporaryDirectory() as folder:
        ccl.rainfall.write_table(measures.dated("noce"), Path(folder, "noce.csv"))
        seconds = command("extremes noce.csv", folder)[0]
    return markdown(["`ccl extremes`", "s"], [("8 gauges, 50 years, 100 refits", f"{seconds:.0f}")])
