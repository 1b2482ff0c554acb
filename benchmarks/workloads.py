"""The data that benchmarks and experiments run on."""

import functools
import os
import re
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import ccl
from benchmarks import yardstick

DATA = Path(os.environ.get("CCL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
DOCS = Path(__file__).resolve().parents[1] / "docs"

SYNTHETIC = yardstick.WORKLOADS
# name: (season, years)
NETWORKS = {
    "france": ("05-01:10-31", (2005, 2019)),
    "iberia_djf": ("12-01:02-28", None),
    "ceara_fma": (None, None),
    "trentino": ("01-01:12-31", None),
    "ceara_all": ("02-01:04-30", None),
}


def require_data():
    """Stop, saying what is needed, unless the real networks are there."""
    if absent := [name for name in [*NETWORKS, "density"] if not (DATA / name).is_dir()]:
        sys.exit(
            f"{DATA} lacks {', '.join(absent)}. These data may not be redistributed. Get them as "
            "docs/results.md describes, and set CCL_DATA to the folder that holds them:\n"
            f"  {{{','.join(NETWORKS)}}}/precip.csv   a date column, then mm by station\n"
            "  the same folders' stations.csv   station,name,lat,lon\n"
            "  density/NAME.{train,valid,test}.data.gz"
        )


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
        return yardstick.workload(name)
    X = seasons(name)
    usual = int(np.median([len(x) for x in X]))
    return np.array([x.fillna(-1)[:usual] for x in X if len(x) >= usual], dtype=np.int8), 5


def with_gaps(X, share):
    return np.where(np.random.default_rng(0).random(X.shape) < share, -1, X).astype(np.int8)


def fit(kind, X, n_states, covariates=None, **settings):
    """The fit whose time, over 20, is an iteration's."""
    model = kind(n_states, **{"n_init": 1, "max_iter": 20, "tol": 0, **settings})
    return model.fit(X, covariates=covariates)


@contextmanager
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def markdown(header, rows):
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]])


def tables_of(page):
    """A page's tables. Each lies between the comments `<!-- name -->` and `<!-- end -->`."""
    return re.findall(r"<!-- (?!end)(\w+) -->", (DOCS / page).read_text("utf-8"))


def publish(name, table, page):
    print(f"{name}\n{table}\n", flush=True)
    if page:
        before, opening, rest = (DOCS / page).read_text("utf-8").partition(f"<!-- {name} -->")
        text = f"{before}{opening}\n\n{table}\n\n{rest[rest.index('<!-- end -->') :]}"
        (DOCS / page).write_text(text, "utf-8")
