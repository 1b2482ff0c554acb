"""What gaps, categories, covariates, sampling and reading cost."""

from functools import partial

import numpy as np
import pandas as pd

import ccl
from benchmarks import yardstick
from benchmarks.timing import one_core, race
from benchmarks.workloads import (
    DATA,
    SYNTHETIC,
    fit,
    markdown,
    with_gaps,
    workload,
)
from ccl import _core

CI, CL, CCL = ccl.IndependentHMM, ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM
KINDS = {"ci": CI, "cl": CL, "ccl": CCL}


def on_baseline(task):
    tier = _core.active_tier()
    _core.use_tier("baseline")
    task()
    _core.use_tier(tier)


def feature_races():
    X, n_states = workload("large")
    rng, gappy = np.random.default_rng(0), with_gaps(X, 0.05)
    plain = partial(fit, CCL, X, n_states)
    model, four = plain(), X * rng.integers(1, 4, X.shape, dtype=np.int8)
    for name, kind in KINDS.items():
        runs = (partial(fit, kind, data, n_states) for data in (gappy, X))
        yield f"HMM-{name.upper()} with 5% missing / complete", *runs
    yield "4 categories / 2", partial(fit, CCL, four, n_states), plain
    yield "HMM-PCL / HMM-CCL", partial(fit, ccl.PersistentChowLiuHMM, X, n_states), plain
    yield "5 covariates / none", partial(plain, rng.normal(size=(*X.shape[:2], 5))), plain
    yield "`loo_proba` / `score`", partial(model.loo_proba, X), partial(model.score, X)
    for name in SYNTHETIC:
        data, count = workload(name)
        sample = partial(fit(CCL, data, count, max_iter=3).sample, *data.shape[1::-1])
        yield (
            f"`sample` / NumPy's uniform numbers, on {name}",
            sample,
            partial(rng.random, data.size),
        )
    amounts = ccl.RainfallGenerator(CCL(n_states, n_init=1, max_iter=3, tol=0))
    amounts.fit(X * (0.4 + rng.gamma(0.7, 8, X.shape)))
    sample = partial(amounts.sample, *X.shape[1::-1])
    yield "amounts / NumPy's normal numbers", sample, partial(rng.standard_normal, X.size)
    for name in ("ccl", "cl"):
        ours = partial(on_baseline, partial(fit, KINDS[name], X, n_states, max_iter=5))
        yield (
            f"yardstick / baseline tier, HMM-{name.upper()}, 5 iterations",
            partial(yardstick.fit, name, X, n_states, 5),
            ours,
        )
    if DATA.is_dir():
        path = DATA / "ceara_all" / "precip.csv.gz"
        yield (
            "reading ceara_all / `pandas.read_csv`",
            partial(ccl.read_rainfall, path),
            partial(pd.read_csv, path),
        )


def ratio_rows(races, rounds=2):
    for label, first, second in races:
        a, b = race(first, second, seconds=2, rounds=rounds)
        yield label, f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}"


def features():
    with one_core():
        return markdown(
            ["on large, unless named", "ms", "ms", "ratio"], ratio_rows(feature_races())
        )
