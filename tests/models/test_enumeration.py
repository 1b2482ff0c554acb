"""Scores, states and samples against brute force."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from tests import naive

EXACT = {"rtol": 0, "atol": 1e-10}
ROW_MODELS = [ccl.ChowLiuTree, ccl.ConditionalChowLiuForest, ccl.TreeMixture]

pytestmark = [pytest.mark.parametrize("categories", [2, 3]), pytest.mark.usefixtures("tier")]


def check_inference(model, X, Z=None):
    results = [
        method(X, covariates=Z)
        for method in (model.score_samples, model.predict_proba, model.filter_proba, model.predict)
    ]
    for x, z, scores, smoothed, filtered, path in zip(
        X, Z or [None] * len(X), *results, strict=True
    ):
        days = range(1, len(x) + 1)
        assert_allclose(
            scores.cumsum(), [np.log(naive.likelihood(model, x[:t], z)) for t in days], **EXACT
        )
        assert_allclose(smoothed, naive.state_posteriors(model, x, z), **EXACT)
        assert_allclose(
            filtered, [naive.state_posteriors(model, x[:t], z)[-1] for t in days], **EXACT
        )
        joint = naive.path_probabilities(model, x, z)
        assert_allclose(joint[tuple(path)], joint.max(), rtol=1e-10)
    assert_allclose(model.score(X, covariates=Z), np.concatenate(results[0]).sum(), **EXACT)


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
@pytest.mark.parametrize("missing", [0, 0.4])
def test_inference(kind, categories, missing):
    rng = np.random.default_rng(0)
    for n_states in (2, 3, 5):
        model = naive.random_model(rng, kind, 4, categories, n_states)
        X = [naive.hide(rng, rng.integers(categories, size=(n, 4)), missing) for n in (4, 1, 3)]
        check_inference(model, X)


@pytest.mark.parametrize("kind", naive.HMMS)
def test_inference_with_covariates(kind, categories):
    rng = np.random.default_rng(1)
    model = naive.random_model(rng, kind, 3, categories, 3, n_covariates=2)
    X = [naive.hide(rng, rng.integers(categories, size=(n, 3)), 0.2) for n in (4, 1, 3)]
    check_inference(model, X, [rng.normal(size=(len(x), 2)) for x in X])


def test_inference_with_forbidden_transitions(categories):
    rng = np.random.default_rng(2)
    forests = naive.random_model(rng, ccl.ConditionalChowLiuHMM, 3, categories, 3).forests_
    transitions = [[0.5, 0.5, 0], [0, 0.2, 0.8], [0, 0, 1]]
    model = ccl.ConditionalChowLiuHMM.from_parameters([1, 0, 0], transitions, forests)
    check_inference(model, [rng.integers(categories, size=(n, 3)) for n in (5, 2)])


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
def test_probabilities_sum_to_one_and_samples_follow_them(kind, categories):
    rng = np.random.default_rng(3)
    shape = (3, 2) if categories == 2 else (2, 2)
    model = naive.random_model(rng, kind, 2, categories)
    outcomes = np.array(list(naive.completions(np.full(shape, -1), categories)))
    probabilities = np.exp(model.score_samples(outcomes).sum(axis=1))
    assert_allclose(probabilities.sum(), 1, **EXACT)
    assert_allclose(probabilities, [naive.likelihood(model, x) for x in outcomes], **EXACT)

    n = 100_000
    drawn = model.sample(shape[0], n, random_state=0).reshape(n, -1)
    numbers = np.ravel_multi_index(drawn.T, (categories,) * drawn.shape[1])
    naive.assert_frequencies(np.bincount(numbers, minlength=len(outcomes)) / n, probabilities, n)


@pytest.mark.parametrize("kind", naive.LAGGED)
def test_the_stand_in_is_a_distribution_for_a_fixed_pattern_of_gaps(kind, categories):
    model = naive.random_model(np.random.default_rng(4), kind, 2, categories)
    X = np.array(list(naive.completions(np.full((3, 2), -1), categories)))
    X[:, 1, 0] = X[:, 0, 1] = -1
    assert_allclose(np.exp(model.score_samples(np.unique(X, axis=0)).sum(axis=1)).sum(), 1, **EXACT)


@pytest.mark.parametrize("kind", ROW_MODELS)
def test_row_models(kind, categories):
    rng = np.random.default_rng(5)
    model = naive.random_model(rng, kind, 3, categories, 3)
    context = np.array([1, -1, 0]) if kind is ccl.ConditionalChowLiuForest else None

    def given(n):
        return None if context is None else np.tile(context, (n, 1))

    rows = np.array(list(itertools.product(range(-1, categories), repeat=3)))
    joint = model.startprob_ * [
        [naive.emission(f, x, context) for f in model.forests_] for x in rows
    ]
    total, complete = joint.sum(axis=1), rows.min(axis=1) >= 0
    assert_allclose(model.score_samples(rows, given=given(len(rows))), np.log(total), **EXACT)
    assert_allclose(
        model.predict_proba(rows, given=given(len(rows))), joint / total[:, None], **EXACT
    )
    assert np.array_equal(model.predict(rows, given=given(len(rows))), joint.argmax(axis=1))
    assert_allclose(total[complete].sum(), 1, **EXACT)

    lookup = dict(zip(map(tuple, rows), total, strict=True))
    expected = np.empty((*rows.shape, categories))
    for (i, v, b), _ in np.ndenumerate(expected):
        expected[i, v, b] = lookup[(*rows[i, :v], b, *rows[i, v + 1 :])]
    expected /= expected.sum(axis=2, keepdims=True)
    assert_allclose(model.loo_proba(rows, given=given(len(rows))), expected, **EXACT)
    expected[rows >= 0] = np.eye(categories)[rows[rows >= 0]]
    assert_allclose(model.impute_proba(rows, given=given(len(rows))), expected, **EXACT)

    n = 100_000
    numbers = np.ravel_multi_index(
        model.sample(n, given=given(1), random_state=0).T, (categories,) * 3
    )
    naive.assert_frequencies(np.bincount(numbers) / n, total[complete], n)


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
def test_forecasts_and_continued_samples(kind, categories):
    rng = np.random.default_rng(6)
    driven = kind in naive.HMMS
    model = naive.random_model(rng, kind, 2, categories, n_covariates=2 * driven)
    history, z = rng.integers(categories, size=(2, 2)), rng.normal(size=(5, 2)) if driven else None
    n_days = 3 if categories == 2 else 2
    z = z if z is None else z[: 2 + n_days]
    expected = naive.reading_posteriors(model, np.vstack([history, np.full((n_days, 2), -1)]), z)[
        2:
    ]

    forecast = model.forecast_proba(history, n_days, covariates=z)
    exact_days = 1 if kind is ccl.PersistentChowLiuHMM else n_days
    assert_allclose(forecast[:exact_days], expected[:exact_days], **EXACT)
    naive.assert_frequencies(forecast, expected, 10_000)
    drawn = model.sample(n_days, 50_000, history=history, covariates=z, random_state=0)
    naive.assert_frequencies(np.eye(categories)[drawn].mean(axis=0), expected, 50_000)


def test_forecast_after_a_gap_uses_the_stand_in(categories):
    model = naive.random_model(np.random.default_rng(7), ccl.ConditionalChowLiuHMM, 2, categories)
    history = np.array([[1, 0], [-1, -1]])
    expected = np.empty((2, categories))
    for v, b in np.ndindex(expected.shape):
        tomorrow = np.where(np.arange(2) == v, b, -1)
        expected[v, b] = naive.likelihood(model, np.vstack([history, tomorrow]))
    expected /= naive.likelihood(model, history)
    assert_allclose(model.forecast_proba([history, history[:1]], 1)[0][0], expected, **EXACT)


def test_sampled_states_follow_the_tilted_chain_of_each_sequence(categories):
    rng = np.random.default_rng(8)
    model = naive.random_model(rng, ccl.IndependentHMM, 1, categories, 3, n_covariates=1)
    Z, n = rng.normal(size=(2, 3, 1)), 20_000
    _, states = model.sample(
        3, 2 * n, covariates=np.tile(Z, (n, 1, 1)), random_state=0, return_states=True
    )
    for i, z in enumerate(Z):
        counts = np.bincount(np.ravel_multi_index(states[i::2].T, (3, 3, 3)), minlength=27)
        expected = naive.path_probabilities(model, np.full((3, 1), -1), z).ravel()
        naive.assert_frequencies(counts / n, expected, n)
