"""Fits that search candidate edges, on networks large enough to be screened."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl
from benchmarks.yardstick import continent, rain_field
from ccl.data.geography import great_circle_km
from ccl.forests import learning, problem, refit
from ccl.markov import em
from tests import naive
from tests.models.test_invariants import log_prior

KINDS = [*naive.HMMS[1:], ccl.TreeMixture]
COMPLETE, GAPPY = rain_field(8, 120, 60), continent(60, 6)[:, :120]


def rows_if_need_be(kind, X):
    return X.reshape(-1, X.shape[-1]) if kind is ccl.TreeMixture else X


def places(count):
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.random((count, 3)) * [9, 9, 900], columns=["lat", "lon", "elev"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("data", ["complete", "gappy", "three categories"])
@pytest.mark.parametrize("n_neighbors", [None, 3])
def test_the_objective_never_falls_and_is_the_models(kind, data, n_neighbors):
    X = {"complete": COMPLETE, "gappy": GAPPY}.get(
        data, np.where(GAPPY > 0, 1 + COMPLETE[:6], GAPPY)
    )
    X = rows_if_need_be(kind, X)
    model = kind(3, n_init=3, tol=1e-4, n_neighbors=n_neighbors).fit(X)
    assert model.converged_
    assert np.all(np.diff(model.history_) >= -1e-12 * abs(model.history_[-1]))
    assert_allclose(model.history_[-1], model.score(X) + log_prior(model), rtol=1e-12)
    assert model.history_[-1] == model.restart_scores_.max()


@pytest.mark.parametrize("kind", KINDS)
def test_by_default_poor_candidates_are_only_a_detour(kind, monkeypatch):
    monkeypatch.setattr(problem, "_N_PARTNERS", 1)
    X = rows_if_need_be(kind, COMPLETE)
    model, confined = (kind(2, n_init=1, n_neighbors=n).fit(X) for n in (None, 1))
    exact_step = kind(2, init=model, max_iter=1, tol=0).fit(X)
    assert exact_step.history_[0] - model.history_[-1] < 1e-5 * X.size
    assert model.history_[-1] - confined.history_[-1] > 5e-3 * X.size


def test_one_step_from_init_is_exact():
    first = ccl.ChowLiuHMM(2, n_init=1, max_iter=2, tol=0, n_neighbors=1).fit(COMPLETE)
    step = ccl.ChowLiuHMM(2, init=first, max_iter=1, tol=0).fit(COMPLETE)
    rows, weights = np.concatenate(COMPLETE), np.concatenate(first.predict_proba(COMPLETE))
    for forest, w in zip(step.forests_, weights.T, strict=True):
        assert forest.edges() == ccl.ChowLiuTree().fit(rows, sample_weight=w).forest_.edges()


@pytest.mark.parametrize("kind", naive.HMMS[1:])
def test_with_n_neighbors_links_stay_among_the_strongest_partners(kind):
    model = kind(3, n_init=1, n_neighbors=4).fit(GAPPY)
    today, ones = np.concatenate(GAPPY), np.ones(GAPPY[..., 0].size)
    gains = naive.gain_matrix(today, naive.yesterdays(GAPPY), ones, 2, 2.0)
    np.fill_diagonal(gains, -np.inf)
    allowed = gains >= np.repeat([np.sort(gains[:60], 0)[-4], gains[60:].max(0)], 60, 0) - 1e-3
    allowed[:60] |= allowed[:60].T
    allowed[60:] |= np.eye(60, dtype=bool)
    edges = [edge for forest in model.forests_ for edge in forest.edges()]
    assert len(edges) > 150
    assert all(allowed[edge] for edge in edges)


@pytest.mark.parametrize("penalty", ["distance", "bic", None])
@pytest.mark.slow
def test_with_n_neighbors_nothing_is_quadratic_in_memory(penalty, tmp_path):
    size = 4_000
    X = naive.hide(
        np.random.default_rng(0), np.random.default_rng(1).random((2, 40, size)) < 0.4, 0.2
    )
    tracemalloc.start()
    penalty = ccl.distance_penalty(places(size)) + 1 if penalty == "distance" else penalty
    model = ccl.ConditionalChowLiuHMM(
        2, n_init=1, max_iter=2, tol=0, n_neighbors=4, edge_penalty=penalty
    )
    model.fit(X).save(tmp_path / "model.json")
    assert ccl.load(tmp_path / "model.json").score(X) == model.score(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * size**2


def test_the_distances_of_many_stations_work_as_an_array(tmp_path):
    table = places(1_100)
    penalty = ccl.distance_penalty(table, 50, 300)
    expected = (
        great_circle_km(table) / 50
        + np.abs(np.subtract.outer(*[table["elev"].to_numpy()] * 2)) / 300
    )
    assert_allclose(2 * (penalty + 1), 2 * expected + 2, rtol=1e-12)
    assert penalty[3, 5] == pytest.approx(expected[3, 5])
    X = np.random.default_rng(0).random((60, 1_100)) < 0.4
    model = ccl.TreeMixture(1, n_init=1, edge_penalty=penalty, n_neighbors=3).fit(X)
    model.save(tmp_path / "model.json")
    assert_array_equal(ccl.load(tmp_path / "model.json").edge_penalty, penalty)
    assert model.forests_ == model.set_params(edge_penalty=np.array(penalty)).fit(X).forests_
    np.fill_diagonal(penalty, 7)
    penalty[0, 1:] = penalty[1:, 0] = np.inf
    assert (np.diag(penalty).min(), penalty.max()) == (7, np.inf)
    assert not any(
        0 in edge for edge in ccl.ChowLiuTree(edge_penalty=penalty).fit(X).forest_.edges()
    )


@pytest.mark.filterwarnings("ignore:.*have no reading")
@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
def test_stations_with_no_reading_change_nothing_else(kind):
    model = kind(2, n_init=2, tol=1e-4) if kind in naive.HMMS else kind()
    wide = np.full((*GAPPY.shape[:2], 120), -1, np.int8)
    wide[:, :, 1::2] = GAPPY
    score = model.fit(GAPPY).score(GAPPY)
    assert_allclose(model.fit(wide).score(wide), score, rtol=1e-12)
    assert_allclose(model.history_[-1], score + log_prior(model), rtol=1e-12)
    assert_array_equal(model.forests_[0].marginal[::2], 0.5)


def test_restarts_are_pruned_alike_on_any_number_of_threads(monkeypatch):
    X = rain_field(10, 365, 60)
    models = [ccl.ChowLiuHMM(4, n_init=6, n_jobs=n).fit(X) for n in (1, 4)]
    assert_array_equal(models[0].restart_scores_, models[1].restart_scores_)
    assert models[0].forests_ == models[1].forests_
    monkeypatch.setattr(em, "_SLACK_NATS", np.inf)
    unpruned = ccl.ChowLiuHMM(4, n_init=6).fit(X)
    assert (unpruned.restart_scores_ > models[0].restart_scores_ + 10).any()
    assert unpruned.history_[-1] - models[0].history_[-1] < 5e-4 * X.size


def test_batches_of_restarts_keep_the_best(monkeypatch):
    model = ccl.ChowLiuHMM(3, n_init=5, max_iter=4, tol=0)
    expected = model.fit(COMPLETE).restart_scores_
    monkeypatch.setattr(em, "_BATCH_BYTES", 0)
    assert_array_equal(model.fit(COMPLETE).restart_scores_, expected)


def test_n_neighbors_is_checked():
    with pytest.raises(ValueError, match="n_neighbors must be at least 1"):
        ccl.ChowLiuHMM(n_neighbors=0).fit(COMPLETE)
    with pytest.raises(ValueError, match="leave n_neighbors as None"):
        ccl.IndependentHMM(n_neighbors=4).fit(COMPLETE)


@pytest.mark.parametrize("kind", [ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM])
def test_searches_left_out_cost_nothing_and_the_last_step_is_a_search(kind, monkeypatch):
    X, steps = ccl.synthetic_network().seasons(), []
    by_state = learning.ForestLearner._by_state

    def spy(self, weights, last, propose, *rough):
        steps.append(propose is not learning._same_structure)
        return by_state(self, weights, last, propose, *rough)

    monkeypatch.setattr(learning.ForestLearner, "_by_state", spy)
    model = kind(3).fit(X)
    assert (model.converged_, all(steps), steps[-1]) == (True, False, True)
    assert np.diff(model.history_).min() > -1e-6
    monkeypatch.setattr(learning, "_SKIP_THRESHOLDS", ())
    assert model.history_[-1] > kind(3).fit(X).history_[-1] - 0.0005 * np.size(X)


@pytest.mark.parametrize("missing", [0, 0.05])
def test_the_shortcuts_of_a_wide_network_cost_little(missing, monkeypatch, tmp_path):
    X = naive.hide(np.random.default_rng(0), rain_field(10, 365, 170), missing)
    model, threaded = (ccl.ConditionalChowLiuHMM(4, n_jobs=n).fit(X) for n in (1, 3))
    assert_array_equal(model.restart_scores_, threaded.restart_scores_)
    order = model.restart_scores_.argsort()
    assert np.isfinite(model.restart_scores_).all()
    assert np.diff(model.restart_scores_[order]).argmax() == 6  # Three starts got their links.
    assert model.converged_
    assert np.all(np.diff(model.history_) >= -1e-12 * abs(model.history_[-1]))
    assert_allclose(model.history_[-1], model.score(X) + log_prior(model), rtol=1e-12)
    model.save(tmp_path / "model.json")
    assert_array_equal(ccl.load(tmp_path / "model.json").restart_scores_, model.restart_scores_)
    monkeypatch.setattr(problem, "_WIDE", np.inf)
    patient = ccl.ConditionalChowLiuHMM(4).fit(X)
    assert patient.restart_scores_.min() > model.restart_scores_[order[6]]
    assert model.history_[-1] > patient.history_[-1] - 5e-4 * X.size
    # The starts that went on are better than the usual one.
    assert patient.restart_scores_[order[7:]].mean() > (patient.restart_scores_.mean())


def test_reused_gap_counts_end_where_fresh_ones_do(monkeypatch):
    X, reused = naive.hide(np.random.default_rng(0), rain_field(6, 365, 170), 0.05), []
    estimate = refit.estimate

    def spy(*arguments, gap_counts=None, **options):
        reused.append(gap_counts is not None)
        return estimate(*arguments, gap_counts=gap_counts, **options)

    monkeypatch.setattr(refit, "estimate", spy)
    model = ccl.ChowLiuHMM(3, n_init=1, max_iter=30, tol=0)
    objective = model.fit(X).history_[-1]
    assert (any(reused), reused[-1]) == (True, False)
    monkeypatch.setattr(problem.Problem, "reuses_gap_counts", False)
    reused.clear()
    assert objective > model.fit(X).history_[-1] - 5e-5 * X.size
    assert not any(reused)


@pytest.mark.filterwarnings("ignore:.*have no reading")
def test_full_searches_of_a_wide_gappy_network_end_at_a_small_gain(monkeypatch):
    X = rain_field(8, 200, 400).astype(np.int8)
    X[np.broadcast_to(np.random.default_rng(0).random((8, 1, 400)) < 0.55, X.shape)] = -1
    model, n_readings = ccl.ConditionalChowLiuHMM(3, n_init=1), np.count_nonzero(X >= 0)
    brief = np.array(model.fit(X).history_) / n_readings
    assert model.converged_
    assert brief[-1] - brief[-2] < 10 * model.tol
    monkeypatch.setattr(learning, "_WIDE_GAPPY_TOLS", 1)
    patient = np.array(model.fit(X).history_) / n_readings
    assert len(patient) > len(brief)
    assert brief[-1] > patient[-1] - 5e-4


def test_a_wide_network_ends_with_exact_tables():
    X = rain_field(6, 365, 160)
    first = ccl.ChowLiuHMM(3, n_init=1, max_iter=3, tol=0).fit(X)
    step = ccl.ChowLiuHMM(3, init=first, max_iter=1, tol=0, n_neighbors=16).fit(X)
    rows, weights = np.concatenate(X), np.concatenate(first.predict_proba(X))
    for forest, w in zip(step.forests_, weights.T, strict=True):
        assert_allclose(forest.marginal[:, 1], (w @ rows + 1) / (w.sum() + 2), rtol=1e-10)
