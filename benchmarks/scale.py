"""Thousands of stations: time, memory, threads and Ctrl-C."""

import os
import signal
import tempfile
import threading
import time
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np

import ccl
from benchmarks import yardstick
from benchmarks.amounts import continent_mm
from benchmarks.features import ratio_rows
from benchmarks.timing import peak_megabytes, race
from benchmarks.training import AGAINST, versions
from benchmarks.workloads import DATA, fit, markdown, with_gaps, workload
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.planes import Planes
from ccl.data.screening import screen
from ccl.markov import em

CCL = ccl.ConditionalChowLiuHMM
continent = cache(yardstick.continent)


def continents():
    """Iterations are timed from inside one fit, which leaves out the screening and the start."""
    rows, step = [], em._EMSteps._step
    for size in (2_000, 5_000, 20_000):
        X, times = continent(size), []

        def timed(*arguments, times=times):
            began = time.perf_counter()
            step(*arguments)
            times.append(time.perf_counter() - began)

        em._EMSteps._step, began = timed, time.perf_counter()
        fit(CCL, X, 8, n_neighbors=16)
        whole, em._EMSteps._step = time.perf_counter() - began, step
        rows.append(
            (
                f"{size:,}",
                f"{whole:.1f}",
                f"{whole - sum(times):.1f}",
                f"{1e3 * np.median(times):.0f}",
            )
        )
    return markdown(
        ["stations", "whole fit, s", "of it before the first iteration, s", "an iteration, ms"],
        rows,
    )


def threads():
    cases = {
        "a default fit on large": partial(
            fit, CCL, *workload("large"), n_init=10, max_iter=200, tol=1e-5
        ),
        "one start on huge": partial(fit, CCL, *workload("huge")),
        "one start on 5,000 stations, `n_neighbors=16`": partial(
            fit, CCL, continent(5_000), 8, n_neighbors=16
        ),
    }
    races = [(label, *(partial(run, n_jobs=n) for n in (1, 2))) for label, run in cases.items()]
    # On a shared machine it takes more rounds to find both cores undisturbed.
    return markdown(["HMM-CCL", "1 thread, ms", "2 threads, ms", "ratio"], ratio_rows(races, 4))


def _both(versions, X, kind, settings, seeds=3, rounds=2):
    """Each version's mean seconds and objective per reading. They take turns at each seed."""
    found = np.empty((seeds, rounds, len(versions), 2))
    for version in versions:
        version("0", X=X)
    for seed, repeat, number in np.ndindex(found.shape[:3]):
        code = f"ccl.{kind}({settings}, random_state={seed}).fit(X).history_[-1]"
        found[seed, repeat, number] = versions[number](code)
    objectives, seconds = found.min(axis=1).mean(axis=0).T
    return seconds, objectives / np.count_nonzero(X >= 0)


def _screening_seconds(X):
    days = Days(np.concatenate(X), 2, np.arange(X[..., 0].size) % X.shape[1] == 0)
    planes = Planes(days, True, True)
    return race(partial(screen, planes, (16, 4), Pool(1)), seconds=0, rounds=2)[0] / 1e3


def _target_rows(both):
    """Yield a label, the target, figures at AGAINST and now, and the fit's objectives."""
    cl, ccl_, brief = "ChowLiuHMM", "ConditionalChowLiuHMM", "8, n_init=1, max_iter=20, tol=0"
    seconds, scores = both(continent(20_000), ccl_, f"{brief}, n_neighbors=16", seeds=1, rounds=1)
    yield "20,000 stations, `n_neighbors=16`: speed-up", "2.5", seconds[0] / seconds, scores
    small, large = (_screening_seconds(yardstick.continent(size)) for size in (10_000, 40_000))
    yield "screening 40,000 stations / 10,000", "at most 9", (np.nan, large / small), None
    X = workload("large")[0]
    for name, kind in (("HMM-CCL", ccl_), ("HMM-CL", cl)):
        plain, plain_scores = both(X, kind, brief, rounds=4)
        seconds, scores = both(with_gaps(X, 0.05), kind, brief)
        yield f"{name} on large, 5% gaps / none", "at most 3", seconds / plain, scores
    numpy = race(partial(yardstick.fit, "cl", X, 8, 20), seconds=0, rounds=1)[0] / 1e3
    yield "yardstick / HMM-CL on large", "35", numpy / plain, plain_scores
    for name, target in [("huge", 3), ("ceara_all", 6)][: 1 + DATA.is_dir()]:
        X, n_states = workload(name)
        (seconds, scores), (ci, _) = (both(X, kind, n_states) for kind in (ccl_, "IndependentHMM"))
        yield f"default HMM-CCL / HMM-CI on {name}", f"at most {target}", seconds / ci, scores
        yield f"default HMM-CI on {name}: speed-up", "1", ci[0] / ci, None
    X = workload("huge")[0]
    (one, scores), (two, _) = (both(X, ccl_, f"{brief}, n_jobs={n}") for n in (1, 2))
    yield "one start on huge, one thread / two", "1.7", one / two, scores


def training_targets():
    """Fits of 20 iterations, unless default. Objectives are means of 3 seeds; of 1 on 20,000."""
    rows = [
        (
            label,
            target,
            *(f"{figure:.2f}".replace("nan", "") for figure in figures),
            "" if scores is None else f"{scores[1] - scores[0]:+.5f}",
        )
        for label, target, figures, scores in _target_rows(partial(_both, versions()[::-1]))
    ]
    return markdown(["", "target", AGAINST, "now", "nats per reading gained"], rows)


def wait_after_ctrl_c(task, delays):
    """The longest time in ms that a task outlives SIGINT, sent at several moments."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    waits = []
    for delay in delays:
        due = time.perf_counter() + delay
        threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
        with suppress(KeyboardInterrupt):
            task()
        waits.append(1e3 * (time.perf_counter() - due))
    return f"{max(waits):.0f}"


def interrupts():
    X, endless = continent(5_000), {"max_iter": 10**6}
    model = fit(CCL, X, 8, n_neighbors=16, max_iter=2)
    tasks = {
        "screening and fitting": (partial(fit, CCL, X, 8, **endless), (0.1, 0.5, 1.5, 2.5, 3.5)),
        "filling": (partial(model.impute, X, n_sweeps=10**6), (0.2, 1, 2)),
    }
    rows = [(label, wait_after_ctrl_c(*task)) for label, task in tasks.items()]
    return markdown(["5,000 stations", "longest wait after Ctrl-C, ms"], rows)


def memory():
    load = "import ccl, numpy; X = numpy.load(sys.argv[1] + '/X.npy')\n"
    load += "path = sys.argv[1] + '/model.json'\n"
    train = (
        "ccl.ConditionalChowLiuHMM(8, n_init=1, max_iter=3, tol=0, n_jobs=2, {}).fit(X).save(path)"
    )
    generator = "ccl.RainfallGenerator(ccl.LogisticHMM(n_jobs=2), harmonics=3).fit(X)"
    sparse, fill = train.format("n_neighbors=16"), "set_params(n_jobs=1).impute(X[:1], n_sweeps=1)"
    steps = [
        ("HMM-CCL on huge: fit and save", workload("huge")[0], train.format("")),
        ("HMM-CCL on 5,000 stations", continent(5_000), train.format("")),
        ("HMM-CCL on 20,000, `n_neighbors=16`", continent(20_000), sparse),
        ("the same: load and score", None, "ccl.load(path).score(X)"),
        ("the same: fill one year", None, f"ccl.load(path).{fill}"),
        ("logistic HMM on 20,000", None, "ccl.LogisticHMM(n_jobs=2).fit(X)"),
        ("with amounts on 5,000, and 30 years", continent_mm(5000), f"{generator}.sample(365, 30)"),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for label, X, code in steps:
            if X is not None:
                np.save(Path(folder, "X.npy"), X)
            rows.append((label, peak_megabytes(load + code, folder)))
    return markdown(["8 states, two threads, a new process", "peak MB"], rows)
