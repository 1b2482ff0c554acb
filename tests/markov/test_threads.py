"""Speed never changes the answer: threads, processes, SIMD tiers and late iterations."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from benchmarks.yardstick import rain_field
from ccl import _core
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.layout import first_days
from ccl.forests.candidates import Candidates
from ccl.forests.learning import ForestLearner
from ccl.forests.links import Links
from tests import naive
from tests.kernels.test_twins import best_total, gains_twin


@pytest.fixture(scope="module", params=[(12, 70), (20, 30)], ids=["wide", "narrow"])
def X(request):
    """A wide network is screened for candidates; on a narrow one, every pair is a candidate."""
    return rain_field(request.param[0], 365, request.param[1])


def fingerprint(X, n_jobs, kind=ccl.ConditionalChowLiuHMM, n_init=1):
    model = kind(5, n_init=n_init, max_iter=4, tol=0, n_jobs=n_jobs).fit(X)
    return (
        model.forests_,
        model.history_.tolist(),
        model.transmat_.tolist(),
        model.restart_scores_.tolist(),
    )


@pytest.mark.parametrize("kind", naive.HMMS)
@pytest.mark.parametrize(("n_init", "missing"), [(1, 0), (1, 0.1), (3, 0)])
def test_any_number_of_threads_gives_the_same_bits(X, kind, n_init, missing):
    X = naive.hide(np.random.default_rng(0), X, missing)
    assert (
        fingerprint(X, 1, kind, n_init)
        == fingerprint(X, 2, kind, n_init)
        == fingerprint(X, 7, kind, n_init)
    )


@pytest.mark.parametrize("tier", ["avx2"], indirect=True)
@pytest.mark.parametrize("kind", naive.HMMS)
@pytest.mark.parametrize("missing", [0, 0.1])
def test_every_tier_gives_the_bits_of_the_baseline(X, tier, kind, missing):
    X = naive.hide(np.random.default_rng(0), X, missing)
    here = fingerprint(X, 1, kind)
    _core.use_tier("baseline")
    assert _core.active_tier() != tier
    assert here == fingerprint(X, 1, kind)


@pytest.mark.parametrize("tier", ["avx2"], indirect=True)
def test_every_tier_fits_covariates_alike(X, tier):
    Z = np.random.default_rng(0).normal(size=(*X.shape[:2], 3))
    model = ccl.IndependentHMM(5, n_init=1, max_iter=3, tol=0)
    here = model.fit(X, covariates=Z).coef_
    _core.use_tier("baseline")
    assert np.array_equal(here, model.fit(X, covariates=Z).coef_)


def test_fits_work_in_threads_and_in_joblib_workers(X):
    expected = fingerprint(X, 2)
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(fingerprint, [X] * 3, [2] * 3)) == [expected] * 3
    assert joblib.Parallel(2)(joblib.delayed(fingerprint)(X, 2) for _ in range(2)) == [expected] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="ASan's allocator can hang after a fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fit_works_after_a_fork(X):
    expected = fingerprint(X, 2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(fingerprint, (X, 2)).get(120) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(("n_jobs", "n_init"), [(1, 1), (2, 1), (2, 4)])
def test_ctrl_c_ends_an_endless_fit(n_jobs, n_init):
    code = (
        "import ccl, numpy, signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "X = numpy.random.default_rng(0).random((3000, 600)) < 0.3\n"
        "print(flush=True)\n"
        f"ccl.ChowLiuHMM(max_iter=10**9, tol=0, n_jobs={n_jobs}, n_init={n_init}).fit(X)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("kind", "links"),
    [(ccl.ChowLiuHMM, Links.TODAY), (ccl.ConditionalChowLiuHMM, Links.TODAY_OR_YESTERDAY)],
)
@pytest.mark.parametrize("n_iter", [1, 40])
@pytest.mark.parametrize(("size", "n_states"), [(150, 3), (30, 9)])
def test_the_proposed_forest_is_that_of_float64(kind, links, n_iter, size, n_states):
    X = rain_field(16, 365, size)
    model = kind(n_states, n_init=1, max_iter=n_iter, tol=0).fit(X)
    weights = np.concatenate(model.predict_proba(X)).T.copy()
    # Whole days of a wide network are counted by popcount; a narrow one goes by candidates.
    assert size < 32 or (weights > 1 - 1e-7).sum(axis=1).max() > 256
    days = Days(np.concatenate(X), 2, first_days(np.full(16, 365)))
    problem = naive.problem(days, links)
    problem.candidates = Candidates.every_pair(size, links) if size < 32 else None
    states = ForestLearner(problem, Pool(1)).improve(weights, None).parameters
    columns = np.hstack([days.codes, naive.yesterdays(X)])
    for parent, table, w in zip(states.parent, states.table, weights, strict=True):
        gains = gains_twin(days, links, w, 2.0) / (w.sum() + 2)
        assert abs(best_total(gains, False) - naive.total_gain(gains, parent)) < 1e-6
        for v in np.flatnonzero(parent >= 0):
            counts = naive.joint_counts([columns[:, parent[v]], columns[:, v]], w, 2, 2.0)
            assert_allclose(
                table[v, 0, :2], counts / counts.sum(axis=1, keepdims=True), rtol=0, atol=1e-10
            )


@pytest.mark.parametrize("kind", [*naive.HMMS, ccl.LogisticHMM])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_fit_frees_its_workspaces_without_the_garbage_collector(kind, n_jobs):
    rng = np.random.default_rng(0)
    X = naive.hide(rng, rng.random((10, 400, 60)) < 0.4, 0.1)
    model = kind(2, n_init=2, max_iter=2, tol=0, n_jobs=n_jobs)
    model.fit(X)  # Whatever a first call imports is not counted.
    gc.disable()
    tracemalloc.start()
    try:
        model.fit(X).impute(X[0], n_sweeps=1)
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < X.size
