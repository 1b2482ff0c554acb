"""Filling and leave-one-out against every completion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from tests import naive


def tolerance(kind):
    return {"rtol": 0, "atol": 0.02 if kind in naive.LAGGED else 1e-10}


def tiny(kind, categories, n_gaps, seed, driven=False):
    rng = np.random.default_rng(seed)
    model = naive.random_model(rng, kind, 3, categories, n_covariates=2 * driven, sharpness=1.5)
    z = rng.normal(size=(4, 2)) if driven else None
    x = model.sample(4, covariates=z, random_state=rng)[0]
    x.ravel()[rng.choice(x.size, n_gaps, replace=False)] = -1
    return model, x, z


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
@pytest.mark.parametrize(("categories", "n_gaps"), [(2, 7), (3, 4)])
@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 1])
def test_posteriors_of_gaps(kind, categories, n_gaps, seed):
    model, x, z = tiny(kind, categories, n_gaps, seed, driven=seed == 1 and kind in naive.HMMS)
    X, Z = [x, x[:1], x[1:]], None if z is None else [z, z[:1], z[1:]]
    results = model.impute_proba(X, covariates=Z)
    filled = model.impute(X, covariates=Z)
    for i, part in enumerate(X):
        expected = naive.reading_posteriors(model, part, Z and Z[i])
        assert_allclose(results[i], expected, **tolerance(kind))
        assert np.array_equal(results[i][part >= 0], np.eye(categories)[part[part >= 0]])
        assert np.array_equal(filled[i], results[i].argmax(axis=2))


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
@pytest.mark.parametrize(("categories", "n_gaps"), [(2, 5), (3, 3)])
def test_draws_of_gaps_are_joint(kind, categories, n_gaps):
    model, x, _ = tiny(kind, categories, n_gaps, seed=2)
    filled, expected = naive.completion_posterior(model, x)
    draws = np.array(model.sample_missing(x, 4000, random_state=0))
    observed = (draws[:, None] == filled).all(axis=(2, 3)).mean(axis=0)
    assert observed.sum() == pytest.approx(1)
    naive.assert_frequencies(observed, expected, 4000)


@pytest.mark.usefixtures("tier")
@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
@pytest.mark.parametrize("categories", [2, 3])
@pytest.mark.parametrize("seed", range(2))
def test_leave_one_out_is_exact_on_complete_data(kind, categories, seed):
    model, x, z = tiny(kind, categories, 0, seed, driven=seed == 1 and kind in naive.HMMS)
    X, Z = [x, x[:1], x[1:]], None if z is None else [z, z[:1], z[1:]]
    for i, result in enumerate(model.loo_proba(X, covariates=Z)):
        assert_allclose(result, naive.leave_one_out(model, X[i], Z and Z[i]), rtol=0, atol=1e-10)


@pytest.mark.parametrize("kind", naive.SEQUENCE_MODELS)
@pytest.mark.parametrize(("categories", "n_gaps"), [(2, 4), (3, 2)])
def test_leave_one_out_with_gaps(kind, categories, n_gaps):
    model, x, _ = tiny(kind, categories, n_gaps, seed=3)
    assert_allclose(model.loo_proba(x), naive.leave_one_out(model, x), **tolerance(kind))


@pytest.mark.parametrize("kind", naive.HMMS)
def test_leave_one_out_agrees_with_rescoring_across_many_days(kind):
    rng = np.random.default_rng(4)
    model = naive.random_model(rng, kind, 9, 2, 3)
    x = model.sample(600, random_state=0)[0]
    result = model.loo_proba(x)
    for t, v in [(0, 0), (255, 3), (256, 8), (511, 1), (599, 5)]:
        other = x.copy()
        other[t, v] ^= 1
        odds = np.exp(model.score(other) - model.score(x))
        assert_allclose(result[t, v, x[t, v]], 1 / (1 + odds), rtol=0, atol=1e-10)


def test_leave_one_out_sees_a_state_that_the_reading_rules_out():
    def certain(first):
        marginal = np.array([[1.0 - first, first], [0.3 + 0.4 * first, 0.7 - 0.4 * first]])
        return ccl.Forest([-1, 2], np.stack([marginal, marginal], axis=1), marginal)

    model = ccl.ConditionalChowLiuHMM.from_parameters(
        [0.4, 0.6], [[1, 0], [0.5, 0.5]], [certain(0), certain(1)]
    )
    x = np.array([[1, 0], [1, 1], [0, 1], [0, 0]])
    assert_allclose(model.loo_proba(x), naive.leave_one_out(model, x), rtol=0, atol=1e-10)


def test_gibbs_moves_a_path_that_never_switches():
    rng = np.random.default_rng(5)
    forests = naive.random_model(rng, ccl.ConditionalChowLiuHMM, 2, sharpness=2).forests_
    model = ccl.ConditionalChowLiuHMM.from_parameters([0.5, 0.5], np.eye(2), forests)
    x = np.array([[1, -1], [-1, -1], [0, -1], [-1, 1]])
    assert_allclose(model.impute_proba(x), naive.reading_posteriors(model, x), rtol=0, atol=0.02)


def test_filling_is_reproducible_on_any_number_of_threads():
    rng = np.random.default_rng(6)
    model = naive.random_model(rng, ccl.ConditionalChowLiuHMM, 200)
    X = naive.hide(rng, model.sample(800, 3, random_state=0), 0.01)
    results = [model.set_params(n_jobs=n).impute_proba(X, n_sweeps=2) for n in (1, 2)]
    assert np.array_equal(*results)


def test_training_reaches_the_maximum_of_the_observed_likelihood():
    # With the first station always observed, the maximum is known (Anderson, 1957), and it is
    # not what the complete rows alone give.
    rng = np.random.default_rng(7)
    first = rng.random(4000) < 0.4
    second = rng.random(4000) < np.where(first, 0.8, 0.2)
    X = np.column_stack([np.where(rng.random(4000) < 0.1 + 0.7 * first, -1, second), first])
    model = ccl.ChowLiuTree(pseudocount=0, tol=0, max_iter=400).fit(X)
    seen = X[:, 0] >= 0
    wet_given = np.array([second[seen & (first == a)].mean() for a in (0, 1)])
    margin = np.array([1 - first.mean(), first.mean()])
    expected = np.ravel([margin * (1 - wet_given), margin * wet_given])
    assert_allclose(
        np.exp(model.score_samples([[0, 0], [0, 1], [1, 0], [1, 1]])), expected, atol=1e-6
    )


@pytest.mark.parametrize("categories", [2, 3])
def test_no_nearby_tables_explain_gappy_data_better(categories):
    rng = np.random.default_rng(8)
    truth = naive.random_model(rng, ccl.ChowLiuTree, 6, categories)
    X = naive.hide(rng, truth.sample(1500, random_state=0), 0.4)
    model = ccl.ChowLiuTree(pseudocount=0, tol=0, max_iter=500).fit(X)
    forest = model.forest_
    for step in (-1e-3, 1e-3):
        for v in np.flatnonzero(forest.parent >= 0):
            table = forest.table.copy()
            table[v, 0, 0] *= 1 + step
            table /= table.sum(axis=2, keepdims=True)
            nudged = ccl.ChowLiuTree.from_parameters(
                ccl.Forest(forest.parent, table, forest.marginal)
            )
            assert nudged.score(X) <= model.score(X) + 1e-9
