"""Transitions driven by covariates. Inference under them is in test_enumeration.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

import ccl
from ccl.markov.forward_backward import Chain
from ccl.markov.transitions import TransitionModel, TransitionObjective, TransitionParameters
from tests import naive

CCL = ccl.ConditionalChowLiuHMM


@pytest.fixture(scope="module")
def known():
    rng = np.random.default_rng(0)
    wet = [np.tile([1 - p, p], (8, 1)) for p in (0.1, 0.5, 0.9)]
    forests = [ccl.Forest([-1] * 8, np.stack([m, m], axis=1), m) for m in wet]
    transitions, coef = 0.15 + 0.55 * np.eye(3), [[-1.0, 0.0], [0.0, 0.6], [1.0, -0.6]]
    truth = ccl.IndependentHMM.from_parameters([0.3, 0.3, 0.4], transitions, forests, coef)
    Z = rng.normal(0.3, 1.2, size=(100, 150, 2))
    return truth, truth.sample(150, 100, covariates=Z, random_state=0), Z


def test_known_coefficients_are_recovered(known):
    truth, X, Z = known
    model = ccl.IndependentHMM(3, n_init=2, tol=1e-7).fit(X, covariates=Z)
    assert_allclose(model.coef_ - model.coef_.mean(axis=0), truth.coef_, atol=0.08)
    assert_allclose(model.transmat_, truth.transmat_, atol=0.03)
    assert np.all(np.diff(model.history_) >= -1e-8)
    assert model.score(X[0, :3], covariates=Z[0, :3]) == pytest.approx(
        np.log(naive.likelihood(model, X[0, :3], Z[0, :3]))
    )
    assert model.n_parameters_ == truth.n_parameters_ == 2 + 6 + 24 + 4


def test_units_and_far_offsets_do_not_matter(known, tmp_path):
    _, X, Z = known
    X, Z = X[:10], Z[:10] - Z[:10].mean(axis=(0, 1))
    hectopascals = 1e5 + 8 * Z
    plain, moved = (
        CCL(3, n_init=1, max_iter=5, tol=0).fit(X, covariates=z) for z in (Z, hectopascals)
    )
    moved.save(tmp_path / "m.json")
    assert ccl.load(tmp_path / "m.json").score(X, covariates=hectopascals) == pytest.approx(
        plain.score(X, covariates=Z)
    )
    assert_allclose(8 * moved.coef_, plain.coef_, atol=1e-6)


def test_components_span_the_leading_directions(known):
    _, X, Z = known
    rng = np.random.default_rng(1)
    copies = Z[:20, :, :1] * [1, 2, -1] + 0.01 * rng.normal(size=(20, 150, 3))
    reduced = ccl.IndependentHMM(3, n_init=1, covariate_components=1, unreduced_covariates=1)
    reduced.fit(X[:20], covariates=np.concatenate([copies, Z[:20, :, 1:]], axis=2))
    direct = ccl.IndependentHMM(3, n_init=1).fit(X[:20], covariates=Z[:20])
    assert_allclose(
        reduced.coef_[:, :3] * [1, 2, -1], np.tile(direct.coef_[:, :1] / 3, 3), atol=0.01
    )
    assert_allclose(reduced.coef_[:, 3], direct.coef_[:, 1], atol=0.01)
    assert reduced.n_parameters_ == direct.n_parameters_


def test_zero_coefficients_give_the_plain_model():
    rng = np.random.default_rng(2)
    plain = naive.random_model(rng, CCL, 4, n_states=3)
    zero = CCL.from_parameters(plain.startprob_, plain.transmat_, plain.forests_, np.zeros((3, 2)))
    X, Z = plain.sample(30, 2, random_state=0), rng.normal(size=(2, 30, 2))
    for method in ("score_samples", "predict_proba", "filter_proba", "loo_proba", "predict"):
        assert_allclose(
            getattr(zero, method)(X, covariates=Z), getattr(plain, method)(X), atol=1e-10
        )


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(3)
    firsts, Z, rows = (
        np.arange(40) % 13 == 0,
        rng.normal(size=(40, 2)),
        rng.dirichlet(np.ones(3), 4),
    )
    smoothed = Chain(rows[-1], rows[:-1], firsts).smooth(rng.normal(size=(3, 40)))
    rule = TransitionModel(firsts, True, 1 / 3, Z, 0.7)
    objective = TransitionObjective(
        rule, smoothed, TransitionParameters(rows, rng.normal(size=(3, 2)))
    )
    point = rng.normal(size=18)
    assert_allclose(
        objective(point)[1], approx_fprime(point, lambda p: objective(p)[0], 1e-7), atol=1e-5
    )


def test_init_carries_on_with_covariates(known):
    _, X, Z = known
    start = CCL(3, n_init=1, max_iter=4, tol=0).fit(X[:5], covariates=Z[:5])
    resumed = CCL(3, init=start, max_iter=2, tol=0).fit(X[:5], covariates=Z[:5])
    assert resumed.history_[0] >= start.history_[-1]


def test_dates_are_matched_and_mistakes_name_them(known):
    truth, X, Z = known
    dates = pd.date_range("2001-05-01", periods=150)
    x, z = pd.DataFrame(X[0], dates), pd.DataFrame(Z[0], dates)
    assert truth.score([x[80:], x[:60]], covariates=z) == truth.score(
        [X[0, 80:], X[0, :60]], covariates=[Z[0, 80:], Z[0, :60]]
    )
    holed = z.copy()
    holed.iloc[3, 1] = np.nan
    cases = [
        (z.drop(dates[3]), "2001-05-04"),
        (holed, "2001-05-04"),
        ([z.shift(1, freq="D")], "2001-05-01"),
        (Z[0, 1:], "149"),
        (None, "give them"),
    ]
    for covariates, message in cases:
        with pytest.raises(ValueError, match=message):
            truth.score(x, covariates=covariates)
    with pytest.raises(ValueError, match="150 days of history and then the 7 new days"):
        truth.forecast_proba(x, 7, covariates=Z[0, :7])


def test_forecasts_look_covariates_up_by_date(known):
    truth, X, Z = known
    dates = pd.date_range("2001-05-01", periods=150)
    history, z = pd.DataFrame(X[0], dates)[20:30], pd.DataFrame(Z[0], dates)
    expected = truth.forecast_proba(X[0, 20:30], 5, covariates=Z[0, 20:35])
    assert np.array_equal(truth.forecast_proba(history, 5, covariates=z), expected)
    for wrong, date in [(z[40:55], "2001-05-21"), (z.drop(dates[32]), "2001-06-01")]:
        with pytest.raises(ValueError, match=date):
            truth.sample(5, history=history, covariates=wrong)


def test_a_series_is_one_covariate(known):
    _, X, Z = known
    forms = [pd.Series(z[:, 0]) for z in Z[:2]], Z[:2, :, :1]
    fits = [CCL(2, n_init=1, max_iter=2, tol=0).fit(X[:2], covariates=z) for z in forms]
    assert np.array_equal(fits[0].coef_, fits[1].coef_)
