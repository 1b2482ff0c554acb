"""Prints the tables of docs/performance.md. Run it with `make bench`, on an idle machine.

Arguments choose among the sections: peers, features, threads, memory, scaling.
CCL_WORKLOADS chooses the data on which the peers run.
"""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ccl
from benchmarks import peers, yardstick
from benchmarks.workloads import (
    DATA,
    SYNTHETIC,
    fit,
    print_table,
    rainfall,
    split,
    with_gaps,
    workload,
)
from ccl import _core

CI, CL, CCL = ccl.IndependentHMM, ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM
KINDS = {"ci": CI, "cl": CL, "ccl": CCL}


def race(*contenders, seconds=4.0, rounds=3):
    """Each one's shortest time in ms. They take turns, so that a slow spell hits them alike."""
    times, began = [], time.perf_counter()
    while len(times) < rounds or time.perf_counter() - began < seconds:
        times.append([])
        for contender in contenders:
            start = time.perf_counter()
            contender()
            times[-1].append(1e3 * (time.perf_counter() - start))
    return np.min(times, axis=0)


@contextmanager
def one_core():
    """JAX has no setting for one thread."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def against_yardstick(name, kind):
    X, n_states = workload(name)
    # The yardstick takes no gaps, so it is timed with dry days in their place.
    has_gaps, fits = X.min() < 0, {}
    n_iter, dry = 2 if has_gaps else 20, np.maximum(X, 0)
    ours, theirs = race(
        lambda: fits.update(ours=fit(KINDS[kind], X, n_states)),
        lambda: fits.update(theirs=yardstick.fit(kind, dry, n_states, n_iter)),
        rounds=1,
    )
    scores = fits["ours"].score(X), fits["theirs"].history[-1]
    check = "-" if has_gaps else "{:.4f} against {:.4f}".format(*np.divide(scores, X.size))
    return f"HMM-{kind.upper()}", "yardstick", ours / 20, theirs / n_iter, check


def against_peer(name, peer):
    X, n_states = workload(name)
    model = fit(CI, X, n_states)
    score, step = peer(model, X)
    np.testing.assert_allclose(score, model.score(X), rtol=1e-4)
    n_steps = 20 if peer is peers.hmmlearn else 1
    ours, theirs = race(
        partial(fit, CI, X, n_states), lambda: [step() for _ in range(n_steps)], seconds=2, rounds=2
    )
    return "HMM-CI", peer.__name__, ours / 20, theirs / n_steps, "same"


def against_deeprob(name):
    rows = np.concatenate(workload(name)[0])
    score, their_fit = peers.deeprob(rows)
    np.testing.assert_allclose(score, ccl.ChowLiuTree().fit(rows).score(rows), rtol=1e-4)
    return (
        "one tree",
        "deeprob-kit",
        *race(lambda: ccl.ChowLiuTree().fit(rows), their_fit, seconds=2),
        "same",
    )


def peer_rows():
    names = [*SYNTHETIC, *["france", "trentino", "ceara_all"] * DATA.is_dir()]
    for name in os.environ.get("CCL_WORKLOADS", "").split() or names:
        races = [partial(against_yardstick, name, kind) for kind in ("ccl", "cl")]
        if workload(name)[0].min() >= 0:
            libraries = peers.hmmlearn, peers.dynamax, peers.pomegranate
            races += [
                *(partial(against_peer, name, p) for p in libraries),
                partial(against_deeprob, name),
            ]
        for run in races:
            model, peer, ours, theirs, check = run()
            yield name, model, peer, f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.1f}", check


def own_model_rows():
    X, n_states = workload("large")
    train, test = split(X)
    for kind in (CI, CL, CCL, ccl.PersistentChowLiuHMM):
        (ms,) = race(partial(fit, kind, X, n_states), rounds=2, seconds=1)
        yield (
            kind.__name__,
            f"{ms / 20:.1f}",
            f"{fit(kind, train, n_states).score(test) / np.size(test):.4f}",
        )


def peers_section():
    with one_core():
        print_table(
            ["data", "model", "peer", "ccl, ms", "peer, ms", "ratio", "likelihood"], peer_rows()
        )
        print_table(["on large", "ms", "held-out nats per reading"], own_model_rows())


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


def features_section():
    with one_core():
        print_table(["on large, unless named", "ms", "ms", "ratio"], ratio_rows(feature_races()))


def threads_section():
    cases = {
        "4 restarts on large": ("large", {"n_init": 4, "max_iter": 10}),
        "one fit on huge": ("huge", {}),
    }
    races = [
        (label, *(partial(fit, CCL, *workload(name), n_jobs=n, **settings) for n in (1, 2)))
        for label, (name, settings) in cases.items()
    ]
    # On a shared machine it takes more rounds to find both cores undisturbed.
    print_table(["HMM-CCL", "1 thread, ms", "2 threads, ms", "ratio"], ratio_rows(races, 8))
    cases = {
        "huge": workload("huge")[0],
        "5,000 stations x 3,650 days": yardstick.rain_field(10, 365, 5000),
    }
    rows = [(name, *(f"{interrupt(X, n):.0f}" for n in (1, 2))) for name, X in cases.items()]
    print_table(["longest wait after Ctrl-C", "1 thread, ms", "2 threads, ms"], rows)


def interrupt(X, n_jobs):
    """The longest time in ms that a fit outlives SIGINT, sent at several moments."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    waits = []
    for delay in (0.05, 0.2, 0.5, 0.9, 1.4, 2, 3):
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        with suppress(KeyboardInterrupt):
            fit(CCL, X, 8, max_iter=10**6, n_jobs=n_jobs)
        waits.append(1e3 * (time.perf_counter() - due))
    return max(waits)


def peak_megabytes(code, *arguments):
    """Run Python code in a new process."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", f"import sys\n{code}\n{report}", *map(str, arguments)]
    return f"{int(subprocess.check_output(command).split()[-1]) * 1024 / 1e6:.0f}"


def memory_rows(folder):
    model = "ccl.ConditionalChowLiuHMM(8, n_init=1, max_iter=3, tol=0)"
    code = f"import ccl, numpy; {model}.fit(numpy.load(sys.argv[1]))"
    for label, X in {
        "huge": workload("huge")[0],
        "5,000 stations x 3,650 days": yardstick.rain_field(10, 365, 5000),
    }.items():
        np.save(folder / "X.npy", X)
        yield f"HMM-CCL, 8 states, {label}", peak_megabytes(code, folder / "X.npy")


def memory_section():
    with tempfile.TemporaryDirectory() as folder:
        print_table(["new process", "peak MB"], memory_rows(Path(folder)))


def reading_rows(folder):
    """Ten times the rows, in time and in peak memory."""
    table = rainfall("ceara_all").amounts
    reads, peaks = [], []
    for n_rows in (16_000, 1_600):
        table[-n_rows:].to_csv(path := folder / f"{n_rows}.csv")
        reads.append(partial(ccl.read_rainfall, path))
        tracemalloc.start()
        reads[-1]()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    yield from ratio_rows([("reading 16,000 rows / 1,600, ms", *reads)])
    yield "the same, MB", f"{peaks[0]:.0f}", f"{peaks[1]:.0f}", f"{peaks[0] / peaks[1]:.2f}"


def scaling_section():
    from matplotlib.figure import Figure

    X = yardstick.rain_field(100, 365, 2000)
    axes = {
        "stations (3,650 days)": {n: X[:10, :, :n].copy() for n in (20, 60, 200, 600, 2000)},
        "days (200 stations)": {365 * n: X[:n, :, :200].copy() for n in (3, 10, 30, 100)},
    }
    figure, rows = Figure(figsize=(9, 3.6), layout="constrained"), []
    for ax, (label, cases) in zip(figure.subplots(1, 2), axes.items(), strict=True):
        for (name, kind), style in zip(KINDS.items(), ("s:", "^--", "o-"), strict=True):
            with one_core():
                runs = (partial(fit, kind, data, 8) for data in cases.values())
                ms = dict(zip(cases, race(*runs, rounds=2, seconds=1) / 20, strict=True))
            ax.loglog(list(ms), list(ms.values()), style, label=f"HMM-{name.upper()}")
        ax.set(xlabel=label, ylabel="ms per iteration, 8 states")
        ax.legend(frameon=False)
        top = max(ms)
        rows.append(
            (
                f"{top:,} / {top // 10:,} {label}, ms",
                f"{ms[top]:.1f}",
                f"{ms[top // 10]:.1f}",
                f"{ms[top] / ms[top // 10]:.1f}",
            )
        )
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "images" / "scaling.png", dpi=110)
    with tempfile.TemporaryDirectory() as folder:
        rows += reading_rows(Path(folder)) if DATA.is_dir() else []
    print_table(["ten times the size", "large", "small", "ratio"], rows)


if __name__ == "__main__":
    ccl.show_config()
    if not DATA.is_dir():
        print(f"No real networks at {DATA}, so their rows are left out; see docs/data.md.")
    for section in sys.argv[1:] or ["peers", "features", "threads", "memory", "scaling"]:
        globals()[f"{section}_section"]()
