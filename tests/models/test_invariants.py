"""One battery for every model."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from benchmarks.yardstick import rain_field
from ccl.forests.refit import States
from ccl.models.base import clone
from tests import naive
from tests.logistic import twin

ROW_MODELS = [ccl.ChowLiuTree, ccl.ConditionalChowLiuForest, ccl.TreeMixture]
MIXED = [*naive.HMMS, ccl.TreeMixture, ccl.LogisticHMM]


class Case:
    """A known model, data from it, and a fit to those data."""

    def __init__(self, kind, categories, missing):
        rng = np.random.default_rng(0)
        self.kind, self.missing = kind, missing
        if kind is ccl.LogisticHMM:
            self.truth = twin.random_model(0, 7, scale=0.5)
        else:
            self.truth = naive.random_model(rng, kind, 7, categories, sharpness=2)
        self.options = {}
        if kind is ccl.ConditionalChowLiuForest:
            self.options = {"given": rng.integers(categories, size=(8000, 7))}
        shape = (8000,) if kind in ROW_MODELS else (200, 40)
        X, self.states = self.truth.sample(
            *shape, random_state=1, return_states=True, **self.options
        )
        self.X = naive.hide(rng, X, missing)
        self.held_out = self.truth.sample(*shape, random_state=2, **self.options)
        settings = {"n_components": 2, "n_init": 4, "tol": 1e-6} if kind in MIXED else {}
        if kind is ccl.LogisticHMM:  # Calibration would move the model off the optimum.
            settings["calibrate"] = False
        self.model = kind(**settings).fit(self.X, **self.options)

    def shortfall(self, model):
        scores = [m.score(self.held_out, **self.options) for m in (self.truth, model)]
        return (scores[0] - scores[1]) / self.held_out.size


@pytest.fixture(
    scope="module",
    params=[
        (kind, *data)
        for kind in [*naive.SEQUENCE_MODELS, *ROW_MODELS, ccl.LogisticHMM]
        for data in [(2, 0), (3, 0), (2, 0.2)]
        if kind is not ccl.LogisticHMM or data[0] == 2
    ],
    ids=lambda param: f"{param[0].__name__}-{param[1]}-{param[2]}",
)
def case(request):
    return Case(*request.param)


def log_prior(model, X=None):
    if type(model) is ccl.LogisticHMM:
        rows = np.vstack([model.startprob_, model.transmat_])
        return twin.log_prior(model, X) + np.log(rows).sum() / len(model.startprob_)
    categories, n_states = model.n_categories_, len(model.forests_)
    tables = np.array([f.table[:, :-1] if f.persistent else f.table for f in model.forests_])
    total = model.pseudocount / categories ** (tables.ndim - 2) * np.log(tables).sum()
    total += np.log(model.startprob_).sum() / n_states
    return total + (type(model) in naive.HMMS) * np.log(model.transmat_).sum() / n_states


def test_the_fit_recovers_the_truth_and_a_fit_to_noise_does_not(case):
    assert case.shortfall(case.model) < 0.005
    shuffled = (
        np.random.default_rng(0).permuted(case.X.reshape(-1, 7), axis=0).reshape(case.X.shape)
    )
    control = clone(case.model, **({"n_init": 1, "tol": 1e-4} if case.kind in MIXED else {}))
    assert case.shortfall(control.fit(shuffled, **case.options)) > 0.02


def test_history_never_falls_and_ends_at_the_model(case):
    model = case.model
    assert np.all(np.diff(model.history_) >= -1e-12 * abs(model.history_[-1]))
    assert_allclose(
        model.history_[-1],
        model.score(case.X, **case.options) + log_prior(model, case.X),
        rtol=1e-12,
    )
    assert model.history_[-1] == model.restart_scores_.max()
    assert model.converged_
    assert model.n_iter_ == len(model.history_)


@pytest.mark.parametrize("kind", [ccl.ChowLiuHMM, ccl.TreeMixture, ccl.ConditionalChowLiuHMM])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_guard_acts_only_where_the_step_is_inexact(kind, missing, monkeypatch):
    refused, assign = [], States.assign
    monkeypatch.setattr(States, "assign", lambda *given: refused.append(assign(*given)))
    X = naive.hide(np.random.default_rng(0), rain_field(60, 5, 12), missing)
    model = kind(3, n_init=4, max_iter=40, tol=0)
    model.fit(X.reshape(-1, 12) if kind is ccl.TreeMixture else X)
    exact = not missing and kind not in naive.LAGGED
    assert (not refused) == exact
    assert np.all(np.diff(model.history_) >= -1e-12 * abs(model.history_[-1]))


def test_algorithms_agree(case):
    model, X, options = case.model, case.X, case.options
    assert_allclose(model.score_samples(X, **options).sum(), model.score(X, **options), rtol=1e-12)
    smoothed, filtered = model.predict_proba(X, **options), model.filter_proba(X, **options)
    assert_allclose(smoothed.sum(axis=-1), 1, atol=1e-12)
    assert_allclose(smoothed[..., -1, :], filtered[..., -1, :], atol=1e-12)
    assert (model.predict(X, **options) == smoothed.argmax(axis=-1)).mean() > 0.85


def test_the_viterbi_path_beats_the_true_one(case):
    model = case.truth
    if case.kind in ROW_MODELS:
        posterior = model.predict_proba(case.X, **case.options)
        assert np.array_equal(model.predict(case.X, **case.options), posterior.argmax(axis=1))
        return
    x = case.X[0]

    def log_joint(path):
        if case.kind is ccl.LogisticHMM:
            emitted = np.exp(twin.log_emissions(model.network_, x)[np.arange(len(x)), path])
        else:
            emitted = [
                naive.emission(model.forests_[k], x[t], x[t - 1] if t else None)
                for t, k in enumerate(path)
            ]
        return np.log(
            [model.startprob_[path[0]], *model.transmat_[path[:-1], path[1:]], *emitted]
        ).sum()

    assert log_joint(model.predict(x)) >= log_joint(case.states[0])


def test_states_are_in_order_of_mean_value(case):
    if case.kind is ccl.LogisticHMM:
        states = case.model.predict(case.X)
        means = [case.X[(states == k)[..., None] & (case.X >= 0)].mean() for k in range(2)]
    else:
        means = [(f.marginal @ np.arange(f.n_categories)).mean() for f in case.model.forests_]
    assert means == sorted(means)


def test_criteria(case):
    model, score = case.model, case.model.score(case.X, **case.options)
    assert model.aic(case.X, **case.options) == pytest.approx(2 * model.n_parameters_ - 2 * score)
    assert model.bic(case.X, **case.options) == pytest.approx(
        np.log(8000) * model.n_parameters_ - 2 * score
    )


def test_copies_are_identical(case, tmp_path):
    case.model.save(tmp_path / "model.json")
    for other in (
        ccl.load(tmp_path / "model.json"),
        pickle.loads(pickle.dumps(case.model)),
        copy.deepcopy(case.model),
    ):
        assert type(other) is case.kind
        if case.kind is ccl.LogisticHMM:
            assert np.array_equal(other.network_.weights, case.model.network_.weights)
            assert np.array_equal(other.network_.intercepts, case.model.network_.intercepts)
        else:
            assert other.forests_ == case.model.forests_
        assert other.get_params() == case.model.get_params()
        assert np.array_equal(other.history_, case.model.history_)
        assert other.score(case.X, **case.options) == case.model.score(case.X, **case.options)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (ccl.IndependentChains, 4 * 3 * 2),
        (ccl.ChainChowLiuForest, 4 * 3 * 2),
        (ccl.IndependentHMM, 1 + 2 + 2 * 4 * 2),
        (ccl.ChowLiuHMM, 1 + 2 + 2 * (2 + 3 * 6)),
        (ccl.ConditionalChowLiuHMM, 1 + 2 + 2 * 4 * 6),
        (ccl.PersistentChowLiuHMM, 1 + 2 + 2 * 3 * (2 + 3 * 6)),
        (ccl.TreeMixture, 1 + 2 * (2 + 3 * 6)),
        (ccl.LogisticHMM, 1 + 2 + 2 * 4 + 6 + 4 * 4 + 4 * 4),
    ],
)
def test_parameter_counts(kind, expected):
    X = np.random.default_rng(0).integers(2 if kind is ccl.LogisticHMM else 3, size=(200, 4))
    model = kind(2, n_init=1, max_iter=2, tol=0) if kind in MIXED else kind()
    assert model.fit(X).n_parameters_ == expected


def test_general_models_reduce_to_special_ones():
    rng = np.random.default_rng(1)
    X = rng.integers(2, size=(3, 30, 5))
    for special, general in [
        (ccl.IndependentHMM, ccl.ChowLiuHMM),
        (ccl.ChowLiuHMM, ccl.ConditionalChowLiuHMM),
    ]:
        model = naive.random_model(rng, special, 5)
        same = general.from_parameters(model.startprob_, model.transmat_, model.forests_)
        assert same.score(X) == pytest.approx(model.score(X), abs=1e-10)
    one_state = ccl.ConditionalChowLiuHMM(1, n_init=1).fit(X)
    assert one_state.forest_ == ccl.ChainChowLiuForest().fit(X).forest_
    tree = ccl.ChowLiuTree().fit(X.reshape(-1, 5))
    assert ccl.ChowLiuHMM(1, n_init=1).fit(X).forest_ == tree.forest_


def test_the_penalty_is_part_of_the_objective():
    X = naive.random_model(np.random.default_rng(2), ccl.ConditionalChowLiuHMM, 6).sample(
        80, 5, random_state=0
    )
    penalty = np.add.outer(np.arange(6), np.arange(6)) / 2
    model = ccl.ConditionalChowLiuHMM(2, n_init=2, edge_penalty=penalty).fit(X)
    charged = sum(penalty[u % 6, v] for forest in model.forests_ for u, v in forest.edges())
    assert_allclose(model.history_[-1], model.score(X) + log_prior(model) - charged, rtol=1e-12)
    assert np.all(np.diff(model.history_) >= -1e-9)
