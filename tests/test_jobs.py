"""Jobs on each of joblib's backends, and their end when one fails or the caller gives up."""

import sys
import threading
import time

import joblib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import ccl
from ccl._support import limits
from ccl._support.threads import Pool
from tests.cli.shell import CCL, shell

X = np.array(ccl.synthetic_network(4, 3).seasons(), np.int8)[:, :40]
HMM = ccl.ChowLiuHMM(2, n_init=2, max_iter=5, tol=0, random_state=0)


@pytest.mark.parametrize("backend", ["sequential", "threading", "loky", "multiprocessing"])
@pytest.mark.slow
def test_every_backend_gives_the_same_results(backend):
    models = {str(n): HMM for n in range(3)}  # more jobs than one batch holds

    def results(n_jobs):
        ensemble = ccl.Ensemble(HMM, 3, random_state=0, n_jobs=n_jobs).fit(X)
        return ccl.cross_validate(models, X, n_jobs=n_jobs).assign(ensemble=ensemble.score(X))

    expected = results(None)
    with joblib.parallel_config(backend):
        for n_jobs in (None, 2):
            pd.testing.assert_frame_equal(results(n_jobs), expected, check_exact=True)


INTERRUPTED = """
import os, signal, sys, threading, traceback
import ccl, joblib
from ccl.markov import em

first, step = threading.Lock(), em._EMSteps._step
def interrupt(*args):
    if first.acquire(blocking=False):
        os.kill(os.getpid(), signal.SIGINT)
    step(*args)
em._EMSteps._step = interrupt
X, model = ccl.synthetic_network(4, 3).seasons(), {}(2, n_init=1, tol=0, max_iter=10**6)
try:
    with joblib.parallel_config("threading"):
        {}
except KeyboardInterrupt:
    stacks = [traceback.extract_stack(frame) for frame in sys._current_frames().values()]
    print("still fitting:", sum(any(f.name == "fit" for f in stack) for stack in stacks))
em._EMSteps._step = step
ccl.Ensemble(model.set_params(max_iter=2), 2, n_jobs=2).fit(X)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("kind", "call"),
    [
        ("ccl.ChowLiuHMM", "ccl.Ensemble(model, 4, n_jobs=2).fit(X)"),
        ("ccl.LogisticHMM", "ccl.Ensemble(model, 4, n_jobs=2).fit(X)"),
        ("ccl.ChowLiuHMM", "ccl.cross_validate({'': ccl.Ensemble(model, 2)}, X, n_jobs=2)"),
    ],
)
@pytest.mark.slow
def test_ctrl_c_stops_every_thread(kind, call, save):
    script = save(INTERRUPTED.format(kind, call), "script.py")
    assert shell(CCL.replace("-m ccl", str(script))) == (0, "still fitting: 0\n", "")


def test_a_failed_member_stops_the_others_and_is_the_error(monkeypatch):
    fit, began, ended = ccl.ChowLiuHMM.fit, threading.Event(), []

    def fail_or_fit(model, *args, **keywords):
        if model.n_components == 3:
            began.wait(120)
            raise ValueError("the cause")
        began.set()
        try:
            return fit(model, *args, **keywords)
        finally:
            ended.append(model)

    monkeypatch.setattr(ccl.ChowLiuHMM, "fit", fail_or_fit)
    kinds = [ccl.ChowLiuHMM(count, n_init=1, tol=0, max_iter=10**6) for count in (2, 3)]
    with pytest.raises(ValueError, match="the cause"):
        ccl.Ensemble(kinds, 2, n_jobs=2).fit(X)
    assert len(ended) == 1


def test_an_ensemble_counts_the_draws_of_all_its_members(monkeypatch):
    ensemble = ccl.Ensemble(HMM, 4, random_state=0).fit(X)
    monkeypatch.setattr(limits, "_ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(limits, "memory_limit", lambda: 500 * X.size)
    with pytest.raises(ValueError, match="600 draws"):
        ensemble.sample_missing(X, 600, random_state=0)


def test_blas_has_one_thread_while_any_pool_is_open():
    def counts():
        return {x["num_threads"] for x in threadpool_info() if "numpy" in x["filepath"]}

    with threadpool_limits(2):
        if counts() != {2}:
            pytest.skip("NumPy's BLAS has no threads of its own here")
        with Pool(2) as pool:
            assert pool.beside(counts, counts) == ({1}, {1})
            assert counts() == {1}
        assert counts() == {2}


def test_an_error_beside_a_task_is_not_lost_in_stopping_it():
    def fail():
        with Pool(1):
            raise MemoryError

    def wait():
        while True:
            time.sleep(0.01)
            pool.check()

    with pytest.raises(MemoryError), Pool(2) as pool:
        pool.beside(wait, fail)
