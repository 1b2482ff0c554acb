"""The logistic HMM against its twin, to single precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.data.days import Days
from ccl.data.layout import first_days
from tests import naive
from tests.logistic import twin

RNG = np.random.default_rng


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("n_covariates", [0, 2])
@pytest.mark.parametrize("memory", [False, True])
def test_likelihood_posteriors_and_viterbi(tier, missing, n_covariates, memory):
    model, rng = twin.random_model(1, 4, n_covariates, memory=memory), RNG(2)
    x = naive.hide(rng, rng.integers(2, size=(7, 4)), missing)
    z = rng.normal(size=(7, n_covariates)) if n_covariates else None
    joint = twin.path_probabilities(model, x, z)
    margins = [np.moveaxis(joint, t, 0).reshape(2, -1).sum(axis=1) for t in range(7)]
    assert_allclose(model.score(x, covariates=z), np.log(joint.sum()), rtol=1e-6)
    assert_allclose(model.predict_proba(x, covariates=z), margins / joint.sum(), atol=1e-6)
    assert tuple(model.predict(x, covariates=z)) == np.unravel_index(joint.argmax(), joint.shape)


def test_emissions_over_several_pages_octets_and_chunks(tier):
    model, rng = twin.random_model(3, 70, scale=0.3), RNG(4)
    lengths = np.array([300, 1, 17, 2, 16, 5, 33, 4, 9, 20])
    x = naive.hide(rng, rng.integers(2, size=(lengths.sum(), 70)), 0.2)
    x[:300, 5] = x[40] = -1
    parts = np.split(x, lengths.cumsum()[:-1])
    expected = np.concatenate([twin.log_emissions(model.network_, part) for part in parts])
    found = model.emissions_.log_emissions(Days(x, 2, first_days(lengths)))
    assert_allclose(found.T, expected, rtol=2e-6, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_probabilities_sum_to_one_for_a_fixed_pattern_of_gaps(seed):
    model, gaps = twin.random_model(seed), RNG(seed).random((3, 3)) < 0.1 * seed
    records = np.unique(np.where(gaps, -1, twin.every_record(3, 3)), axis=0)
    assert_allclose(sum(np.exp(model.score(x)) for x in records), 1, atol=1e-6)


@pytest.mark.parametrize("n_past", [0, 5])
def test_samples_and_forecasts_match_the_probabilities(tier, n_past):
    model, rng, n = twin.random_model(5, 2), RNG(6), 200_000
    past, records = naive.hide(rng, rng.integers(2, size=(n_past, 2)), 0.2), twin.every_record(3, 2)
    chances = np.array([twin.path_probabilities(model, np.r_[past, x]).sum() for x in records])
    chances /= chances.sum()
    drawn = model.sample(3, n, history=past if n_past else None, random_state=7)
    numbers = drawn.reshape(n, 6) @ 2 ** np.arange(6)[::-1]
    naive.assert_frequencies(np.bincount(numbers, minlength=64) / n, chances, n)
    if n_past:
        wet = np.tensordot(chances, records, 1)
        naive.assert_frequencies(model.forecast_proba(past, 3)[..., 1], wet, 10_000)


@pytest.mark.parametrize("opens", [False, True])
@pytest.mark.parametrize("day_by_day", [False, True])
@pytest.mark.slow
def test_samples_follow_their_covariates(monkeypatch, opens, day_by_day):
    model, z, n = twin.random_model(8, 2, 1, opens=opens), np.array([[1.5], [-1.0]]), 100_000
    if day_by_day:  # as in an ensemble
        monkeypatch.setattr(type(model.emissions_), "draw", ccl.markov.Emissions.draw)
    chances = [twin.path_probabilities(model, x, z).sum() for x in twin.every_record(2, 2)]
    numbers = model.sample(2, n, covariates=z, random_state=9).reshape(n, 4) @ [8, 4, 2, 1]
    naive.assert_frequencies(np.bincount(numbers, minlength=16) / n, chances, n)


def test_each_sequence_opens_by_its_own_covariates(tier, tmp_path):
    rng, lengths = RNG(12), [3, 1, 6, 2, 5, 4, 2, 6, 3, 5]
    twin.random_model(13, 4, 2, opens=True).save(tmp_path / "model.json")
    model = ccl.load(tmp_path / "model.json")
    X = [naive.hide(rng, rng.integers(2, size=(n, 4)), 0.2) for n in lengths]
    Z = [rng.normal(size=(n, 2)) for n in lengths]
    expected = [twin.path_probabilities(model, x, z).sum() for x, z in zip(X, Z, strict=True)]
    assert model.network_.opening is not None
    assert_allclose([s.sum() for s in model.score_samples(X, covariates=Z)], np.log(expected), 1e-5)


def test_without_memory_leaving_one_out_is_exact():
    model, x = twin.random_model(10, memory=False), RNG(11).integers(2, size=(5, 3))
    found = model.loo_proba(x)[..., 1]
    for place in np.ndindex(x.shape):
        both = np.array([x, x])
        both[(slice(None), *place)] = 0, 1
        dry, wet = (twin.path_probabilities(model, one).sum() for one in both)
        assert_allclose(found[place], wet / (dry + wet), atol=1e-6)


@pytest.mark.parametrize("memory", [False, True])
def test_filling_matches_the_posterior_of_complete_records(memory):
    model, x = twin.random_model(12, memory=memory), RNG(13).integers(2, size=(4, 3))
    x[1, :2] = x[2, 0] = x[3, 2] = -1
    filled = np.array(list(naive.completions(x, 2)))
    weights = np.array([twin.path_probabilities(model, one).sum() for one in filled])
    wet = np.tensordot(weights / weights.sum(), filled, 1)
    assert_allclose(model.impute_proba(x, n_sweeps=200)[..., 1], wet, atol=0.02)
    draws = model.sample_missing(x, 4000, random_state=0)
    naive.assert_frequencies(np.mean(draws, axis=0), wet.clip(0, 1), 4000)
