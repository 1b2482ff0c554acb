"""One case for each kernel, on the large workload: `pytest benchmarks`."""

import numpy as np
import pytest

import ccl
from benchmarks.workloads import fit, with_gaps, workload
from ccl._support.threads import Pool
from ccl.data.days import Days
from ccl.data.landmarks import LandmarkSearch
from ccl.data.layout import first_days
from ccl.data.screening import screen
from ccl.forests.candidates import Candidates
from ccl.forests.links import Links
from ccl.forests.refit import estimate
from ccl.markov.forward_backward import Chain
from ccl.markov.inference import Inference
from ccl.markov.transitions import TransitionModel
from tests.naive import problem


@pytest.fixture(scope="module")
def model():
    return fit(ccl.ConditionalChowLiuHMM, *workload("large"), max_iter=5)


@pytest.fixture(scope="module", params=[0, 0.05], ids=["complete", "gaps"])
def inference(request, model):
    X = with_gaps(workload("large")[0], request.param)
    days = Days(np.concatenate(X), 2, first_days(np.full(len(X), X.shape[1])))
    return Inference(model._parameters(), days)


LINKS = [Links.TODAY, Links.TODAY_OR_YESTERDAY, Links.PERSISTENT]


@pytest.mark.parametrize("links", LINKS, ids=lambda links: links.name)
def test_full_search(benchmark, inference, links):
    with problem(inference.days, links).search() as search:
        parent = benchmark(search.best_parents, inference.smoothed().posteriors, 2, Pool(1).stop)
    assert (parent >= 0).sum(axis=1).min() >= parent.shape[1] - 1


def test_screening(benchmark, inference):
    planes = problem(inference.days, Links.TODAY_OR_YESTERDAY).planes(False)
    assert benchmark(screen, planes, (16, 4), Pool(1)).today.min() >= 0


def test_screening_by_landmarks(benchmark, inference):
    planes = problem(inference.days, Links.TODAY_OR_YESTERDAY).planes(False)
    today, _ = benchmark(lambda: LandmarkSearch(planes, Pool(1), None, 1).partners((16, 4), False))
    assert today.min() >= 0


@pytest.mark.parametrize("links", LINKS, ids=lambda links: links.name)
def test_candidate_search(benchmark, inference, links):
    task, weights = problem(inference.days, links), inference.smoothed().posteriors
    candidates = Candidates.among(screen(task.planes(False), (16, 4), Pool(1)), links)

    def search():
        gains = candidates.gains(task.panel, task.days.firsts, weights, 2, None, Pool(1))
        return candidates.graph.best_parents(gains, False)

    assert (benchmark(search) >= 0).mean() > 0.98


def test_tables_and_emissions(benchmark, inference):
    task, parent = (
        problem(inference.days, Links.TODAY_OR_YESTERDAY),
        inference.model.emissions.stack.parent,
    )
    states = benchmark(estimate, task, parent, inference.smoothed().posteriors, None)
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


@pytest.mark.parametrize("call", ["score", "loo_proba", "sample", "fit"])
def test_logistic_network(benchmark, call):
    X = workload("large")[0]
    model = fit(ccl.LogisticHMM, X, 8, max_iter=2, calibrate=False)
    assert benchmark(getattr(model, call), *((365, 48) if call == "sample" else [X])) is not None


def test_fit_of_transitions(benchmark, inference):
    smoothed, firsts = inference.smoothed(), inference.days.firsts
    rule = TransitionModel(
        firsts, True, 0.1, np.random.default_rng(0).normal(size=(len(firsts), 5))
    )
    assert np.allclose(benchmark(rule.improve, smoothed, None).rows.sum(axis=1), 1)
