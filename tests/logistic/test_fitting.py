"""Fitting the logistic HMM, and using it wherever the other HMMs go."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import expit

import ccl
from benchmarks.measures import harmonics
from benchmarks.yardstick import rain_field
from ccl import _core
from tests import naive
from tests.logistic import twin

X = rain_field(12, 120, 14)
GAPPY = naive.hide(np.random.default_rng(0), X, 0.2)


@pytest.fixture(scope="module")
def model():
    return ccl.LogisticHMM(3).fit(X)


@pytest.mark.parametrize("data", [X, GAPPY], ids=["complete", "gaps"])
@pytest.mark.parametrize("covariates", [None, np.tile(harmonics(120, 1), (12, 1, 1))])
def test_the_objective_never_falls(data, covariates):
    fitted = ccl.LogisticHMM(3, max_iter=40, tol=0, calibrate=False)
    history = fitted.fit(data, covariates=covariates).history_
    assert np.diff(history).min() > -1e-8
    assert history[-1] > history[0] + 10


def test_a_step_that_overshoots_is_shortened():
    """Gaps stand in by probabilities that the step moves, and weak priors do not hold it back."""
    data = naive.hide(np.random.default_rng(0), X, 0.5)
    fitted = ccl.LogisticHMM(3, penalty=0.1, pseudocount=0.1, max_iter=100, tol=0, calibrate=False)
    assert np.diff(fitted.fit(data).history_).min() > -1e-8


def test_without_neighbours_or_memory_it_is_hmm_ci():
    bare = {"n_neighbors": 0, "n_lagged": 0, "memory": False, "calibrate": False}
    settings = {"pseudocount": 0, "max_iter": 2000, "tol": 1e-11}
    baseline = ccl.IndependentHMM(2, **settings).fit(GAPPY)
    fitted = ccl.LogisticHMM(2, **bare, **settings).fit(GAPPY)
    assert_allclose(fitted.score(GAPPY), baseline.score(GAPPY), rtol=1e-6)
    wet = [forest.marginal[:, 1] for forest in baseline.forests_]
    assert_allclose(expit(fitted.network_.intercepts), wet, atol=1e-3)


def test_a_known_network_is_recovered():
    truth = twin.random_model(0, 5, 1, scale=0.6)
    Z = np.random.default_rng(1).normal(3, 2, size=(600, 100, 1))
    for _ in range(5):  # A fit measures anomalies from the wet frequency, so the truth must too.
        mean = truth.sample(100, 600, covariates=Z, random_state=1).mean(axis=(0, 1))
        network = replace(truth.network_, mean=(truth.network_.mean + mean) / 2)
        truth.emissions_ = replace(truth.emissions_, network=network)
    train, test = np.split(truth.sample(100, 600, covariates=Z, random_state=2), 2)

    def shortfall(**settings):
        fitted = ccl.LogisticHMM(2, **settings).fit(train, covariates=Z[:300])
        scores = [m.score(test, covariates=Z[300:]) / test.size for m in (truth, fitted)]
        return scores[0] - scores[1]

    assert shortfall(tol=1e-6) < 0.001
    assert shortfall(max_iter=1, tol=0, calibrate=False) > 0.003


def test_threads_and_tiers_give_the_same_bits():
    data, found = naive.hide(np.random.default_rng(0), rain_field(10, 150, 140), 0.1), []
    before = _core.active_tier()
    try:
        for n_jobs, tier in enumerate([*_core.available_tiers(), before], 1):
            _core.use_tier(tier)
            fitted = ccl.LogisticHMM(3, max_iter=3, tol=0, n_jobs=n_jobs).fit(data)
            filled = fitted.impute_proba(data[:2, :20], n_sweeps=2)
            parts = fitted.history_, fitted.network_.intercepts, fitted.sample(9, 9, random_state=0)
            found.append([np.asarray(part).tobytes() for part in (*parts, filled)])
    finally:
        _core.use_tier(before)
    assert all(one == found[0] for one in found)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_calibration_gives_the_wet_frequency_and_its_cycle(missing):
    """One wave fits an abrupt monsoon badly, and the errors feed back in a simulation."""
    rng, z = np.random.default_rng(0), harmonics(365, 1)
    level = np.where(z[:, :1] > 0.5, 1, -3) + rng.normal(size=(20, 365, 1))
    data = (rng.random((20, 365, 10)) < expit(level)).astype(np.int8)
    given = naive.hide(rng, data, missing)

    def error(calibrate):
        fitted = ccl.LogisticHMM(1, calibrate=calibrate).fit(given, covariates=[z] * 20)
        excess = fitted.sample(365, 1000, covariates=z, random_state=0).mean(0) - data.mean(0)
        slopes = np.linalg.lstsq(np.c_[np.ones(365), z], excess, rcond=None)[0]
        return np.abs(slopes.mean(axis=1)).max()

    assert error(calibrate=True) < 0.015
    assert error(calibrate=False) > 0.03


@pytest.mark.parametrize("lengths", [[365] * 30, [365 * 30]], ids=["apart", "joined"])
def test_every_year_of_a_monsoon_is_as_wet_as_the_record(lengths):
    rng, z = np.random.default_rng(0), np.tile(harmonics(365, 2), (30, 1))
    drift = lfilter([0.05], [1, -0.995], rng.normal(size=len(z)))
    shared = 2.5 * z[:, 0] - 2 + drift + rng.normal(size=len(z))
    x = rng.random((len(z), 12)) < expit(shared)[:, None]
    fitted = ccl.LogisticHMM(3).fit(x, lengths=lengths, covariates=z)
    years = fitted.sample(3 * 365, 1000, covariates=z[: 3 * 365], random_state=0)
    assert_allclose(years.reshape(1000, 3, -1).mean(axis=(0, 2)), x.mean(), rtol=0.04)
    month, flipped = x[:30], np.array([x[:30]] * 2)
    flipped[:, 2, 0] = False, True
    dry, wet = (fitted.score(one, covariates=z[:30]) for one in flipped)
    found = fitted.loo_proba(month, covariates=z[:30])[2, 0, 1]
    assert found == pytest.approx(expit(wet - dry), abs=0.002)


@pytest.mark.parametrize("data", [X, GAPPY], ids=["complete", "gaps"])
def test_leaving_one_out_is_flipping_and_scoring_again(model, data):
    x = data[0]
    found, score = model.loo_proba(x)[..., 1], model.score(x)
    for place in map(tuple, np.argwhere(x >= 0)[::23]):
        flipped = x.copy()
        flipped[place] ^= 1
        wet = expit((score - model.score(flipped)) * (2 * x[place] - 1))
        assert abs(found[place] - wet) < 0.02
        if x.min() >= 0:  # The reading must not leak into its own prediction.
            assert abs(model.loo_proba(flipped)[place][1] - found[place]) < 0.005


def test_files_and_pickles_keep_every_bit(model, tmp_path):
    model.save(tmp_path / "model.json")
    for copy in ccl.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model)):
        assert copy.score(GAPPY) == model.score(GAPPY)
        assert_array_equal(copy.sample(9, random_state=0), model.sample(9, random_state=0))


@pytest.mark.parametrize("kind", [ccl.LogisticHMM, ccl.ChowLiuHMM])
def test_it_lends_and_takes_starts(model, kind):
    lender = kind(3).fit(X)
    assert ccl.LogisticHMM(3, init=lender).fit(X).score(X) > model.score(X) - 0.005 * X.size
    assert ccl.ChowLiuHMM(3, init=model).fit(X).score(X) > ccl.ChowLiuHMM(1).fit(X).score(X)


@pytest.mark.parametrize(
    ("lender", "taker"),
    [
        (ccl.LogisticHMM, ccl.LogisticHMM),
        (ccl.IndependentHMM, ccl.LogisticHMM),
        (ccl.LogisticHMM, ccl.IndependentHMM),
    ],
)
def test_one_iteration_from_a_start_beats_one_from_scratch(lender, taker):
    """Single days say little of these states, and a random start has yet to find their runs."""
    stormy = np.arange(4000)[:, None] // 100 % 2
    x = np.random.default_rng(0).random((4000, 4)) < 0.3 + 0.4 * stormy
    settings = {"n_neighbors": 0, "n_lagged": 0, "memory": False, "calibrate": False}
    own = {ccl.LogisticHMM: settings, ccl.IndependentHMM: {}}
    start = lender(2, n_init=1, max_iter=60, tol=0, **own[lender]).fit(x)
    warm, cold = (
        taker(2, init=init, n_init=1, max_iter=1, tol=0, **own[taker]).fit(x).score(x)
        for init in (start, None)
    )
    assert warm > cold + 100


def test_in_an_ensemble():
    ensemble = ccl.Ensemble(ccl.LogisticHMM(2), 2).fit(X[:, :, :2])
    chances, n = [np.exp(ensemble.score(x)) for x in twin.every_record(2, 2)], 20_000
    assert_allclose(sum(chances), 1, atol=1e-6)
    numbers = ensemble.sample(2, n, random_state=0).reshape(n, 4) @ [8, 4, 2, 1]
    naive.assert_frequencies(np.bincount(numbers, minlength=16) / n, chances, n)


def test_under_amounts():
    mm = X * (0.4 + np.random.default_rng(0).exponential(5, X.shape))
    generator = ccl.RainfallGenerator(ccl.LogisticHMM(3)).fit(mm)
    assert_allclose(generator.sample(120, 300, random_state=0).mean(), mm.mean(), rtol=0.05)


@pytest.mark.filterwarnings("ignore:.*no reading")
@pytest.mark.parametrize(
    "data",
    [X[:, :, :1], X[:1, :1], 0 * X, 0 * X + 1, np.where(np.arange(14) < 3, -1, X), X[:, :1]],
    ids=["one station", "one day", "all dry", "all wet", "empty stations", "no yesterdays"],
)
def test_degenerate_records(data):
    fitted = ccl.LogisticHMM(2).fit(data)
    assert np.isfinite(fitted.score(data))
    assert np.isfinite(fitted.loo_proba(data[:1])).all()
    assert fitted.sample(3).shape == (1, 3, data.shape[2])


@pytest.mark.parametrize(
    ("settings", "data", "message"),
    [
        ({}, 2 * X, "wet"),
        ({"n_neighbors": -1}, X, "n_neighbors"),
        ({"n_lagged": 1.5}, X, "n_lagged"),
        ({"penalty": -1}, X, "penalty"),
    ],
)
def test_bad_input(settings, data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ccl.LogisticHMM(**settings).fit(data)
