"""One case for each kernel, on the large workload: `pytest benchmarks`."""

import numpy as np
import pytest

import ccl
from benchmarks.workloads import fit, with_gaps, workload
from ccl import _core
from ccl.data.days import Days
from ccl.data.layout import first_days
from ccl.forests.links import Links
from ccl.forests.refit import Refitter
from ccl.markov.forward_backward import Chain
from ccl.markov.inference import Inference
from tests.naive import problem


@pytest.fixture(scope="module")
def model():
    return fit(ccl.ConditionalChowLiuHMM, *workload("large"), max_iter=5)


@pytest.fixture(scope="module", params=[0, 0.05], ids=["complete", "gaps"])
def inference(request, model):
    X = with_gaps(workload("large")[0], request.param)
    days = Days(np.concatenate(X), 2, first_days(np.full(len(X), X.shape[1])))
    return Inference(model._parameters(), days)


def refitter(inference, links):
    return Refitter(problem(inference.days, links), np.zeros(1, np.uint8))


@pytest.mark.parametrize(
    "links", [Links.TODAY, Links.TODAY_OR_YESTERDAY, Links.PERSISTENT], ids=lambda links: links.name
)
def test_structure_search(benchmark, inference, links):
    parent = benchmark(refitter(inference, links).propose, inference.smoothed().posteriors)
    assert (parent >= 0).sum(axis=1).min() >= parent.shape[1] - 1


@pytest.mark.parametrize("counter", [_core.StateCounter, _core.OctetCounter])
def test_pair_counts_on_small(benchmark, counter):
    X, n_states = workload("small")
    weights = np.concatenate(fit(ccl.ChowLiuHMM, X, n_states).predict_proba(X)).T.copy()
    codes = np.concatenate(X)
    count = counter(_core.pack_plane(codes, 1), np.ones(len(codes), np.uint8)).pair_counts
    margins = np.diagonal(benchmark(count, weights), axis1=1, axis2=2)
    errors = np.abs(margins[:, : X.shape[2]] - weights @ codes)
    assert (errors.max(axis=1) < 1e-6 * weights.sum(axis=1)).all()


def test_tables_and_emissions(benchmark, inference):
    estimate = refitter(inference, Links.TODAY_OR_YESTERDAY).estimate
    states = benchmark(
        estimate, inference.model.emissions.stack.parent, inference.smoothed().posteriors, None
    )
    assert np.allclose(states.table.sum(axis=-1), 1)


def test_layout(benchmark, inference):
    assert benchmark(inference.days.panel, True).n_gaps == (inference.days.codes < 0).sum()


def test_emissions(benchmark, inference):
    assert benchmark(inference.log_emissions).max() < 0


def test_forward_backward(benchmark, inference):
    smoothed = benchmark(inference.chain.smooth, inference.log_emissions())
    assert np.allclose(smoothed.posteriors.sum(axis=0), 1)


def test_viterbi(benchmark, inference):
    path = benchmark(Chain.likeliest_path, inference.chain, inference.log_emissions())
    assert (path == inference.smoothed().posteriors.argmax(axis=0)).mean() > 0.8


def test_sample(benchmark, model):
    assert benchmark(model.sample, 365, 50).mean() == pytest.approx(
        workload("large")[0].mean(), abs=0.03
    )


def test_leave_one_out(benchmark, model):
    assert np.allclose(benchmark(model.loo_proba, workload("large")[0]).sum(axis=-1), 1)
