"""Emissions from outside the package get all the hidden Markov machinery."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.models import registry
from examples.own_model import CoinHMM
from tests import naive

X = ccl.synthetic_network(2, 6).seasons()
Z = np.random.default_rng(0).normal(size=(6, 184, 1)) + np.array(X).mean(axis=2, keepdims=True)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
    ccl.register_model(CoinHMM, "coins")


def test_it_fits_saves_loads_and_is_compared(tmp_path):
    model = CoinHMM(2).fit(X)
    forests = [ccl.Forest([-1, -1], np.stack([m, m], 1), m) for m in model.emissions_.marginals]
    same = ccl.IndependentHMM.from_parameters(model.startprob_, model.transmat_, forests)
    assert np.diff(model.history_).min() > 0
    model.save(tmp_path / "model.json")
    assert_allclose(ccl.load(tmp_path / "model.json").score(X), same.score(X), rtol=1e-12)
    naive.assert_frequencies(model.forecast_proba(X[0], 3), same.forecast_proba(X[0], 3), 10_000)
    best = ccl.compare(X, models=["coins", "chains"], states=2, folds=2).best
    assert -0.7 < best["log_likelihood"]["coins"] < 0
    with pytest.raises(ValueError, match="no way to fill gaps"):
        model.impute(X)


def test_an_ensemble_of_unlike_emissions_draws_what_it_scores():
    kinds = [ccl.PersistentChowLiuHMM(2, n_init=1), CoinHMM(2)]
    ensemble = ccl.Ensemble(kinds, 2, random_state=0).fit(X, covariates=Z)
    past, z = X[0].to_numpy()[:4], Z[0, :7]
    drawn = ensemble.sample(3, 100_000, history=past, covariates=z, random_state=0)
    futures = np.array(list(itertools.product([0, 1], repeat=6))).reshape(-1, 3, 2)
    logs = [ensemble.score_samples(np.vstack([past, f]), covariates=z)[4:].sum() for f in futures]
    seen = [(drawn == future).all(axis=(1, 2)).mean() for future in futures]
    naive.assert_frequencies(seen, np.exp(logs), 100_000)


def test_names_cannot_be_taken_twice():
    with pytest.raises(ValueError, match="'hmm-ci' already"):
        ccl.register_model(CoinHMM, "hmm-ci")
    with pytest.raises(ValueError, match="rename the class"):
        ccl.register_model(type("ChowLiuHMM", (CoinHMM,), {}))
