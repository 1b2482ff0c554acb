"""The data that benchmarks and experiments run on."""

import functools
import importlib.util
import os
import sys
from pathlib import Path

import numpy as np

import ccl

DATA = Path(os.environ.get("CCL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))

# name: (sequences, days, stations, states)
SYNTHETIC = {"small": (15, 184, 30, 5), "large": (50, 365, 200, 8), "huge": (30, 365, 1000, 8)}
# name: (season, years)
NETWORKS = {
    "france": ("05-01:10-31", (2005, 2019)),
    "iberia_djf": ("12-01:02-28", None),
    "ceara_fma": (None, None),
    "trentino": ("01-01:12-31", None),
    "ceara_all": ("02-01:04-30", None),
}


@functools.cache
def yardstick():
    """The NumPy implementation that lies beside the data, or None."""
    path = DATA.parent / "yardstick.py"
    if not path.exists():
        return None
    spec = importlib.util.spec_from_file_location("yardstick", path)
    module = sys.modules["yardstick"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def field(n_sequences, n_days, n_stations):
    """Wet and dry days from a Gaussian field, which no HMM fits exactly."""
    if yardstick():
        return yardstick().rain_field(n_sequences, n_days, n_stations)
    total = n_sequences * n_days
    mm = ccl.synthetic_network(n_stations, total // 184 + 1).amounts.to_numpy()[:total]
    return (mm > 0.3).astype(np.int8).reshape(n_sequences, n_days, n_stations)


@functools.cache
def rainfall(name):
    folder = DATA / name
    return ccl.read_rainfall(next(folder.glob("precip.csv*")), stations=folder / "stations.csv")


def seasons(name, complete=False, threshold=0.3):
    """A real network's seasons; with `complete`, only its stations that have no gap."""
    X = rainfall(name).seasons(*NETWORKS[name], threshold=threshold)
    kept = [station for station in X[0] if not complete or all(x[station].notna().all() for x in X)]
    return [x[kept] for x in X]


def split(X):
    """Hold out every third season."""
    return [x for i, x in enumerate(X) if i % 3 != 2], list(X[2::3])


@functools.cache
def workload(name):
    """Return int8 (sequences, days, stations) and the number of states."""
    if name in SYNTHETIC:
        return field(*SYNTHETIC[name][:3]), SYNTHETIC[name][3]
    X = seasons(name)
    usual = int(np.median([len(x) for x in X]))
    return np.array([x.fillna(-1)[:usual] for x in X if len(x) >= usual], dtype=np.int8), 5


def with_gaps(X, share):
    return np.where(np.random.default_rng(0).random(X.shape) < share, -1, X).astype(np.int8)


def fit(kind, X, n_states, covariates=None, **settings):
    """The fit whose time, over 20, is an iteration's."""
    model = kind(n_states, **{"n_init": 1, "max_iter": 20, "tol": 0, **settings})
    return model.fit(X, covariates=covariates)


def markdown(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def print_table(header, rows):
    print(f"\n{markdown(header, rows)}", flush=True)
