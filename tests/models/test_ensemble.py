"""The ensemble against its definition."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from tests import naive


def assemble(kinds, n_covariates=0):
    rng = np.random.default_rng(0)
    ensemble = ccl.Ensemble(ccl.IndependentChains(), 1).fit(np.eye(2))
    ensemble.members_ = [
        naive.random_model(rng, kind, 2, 2, 2 + i, n_covariates, 2) for i, kind in enumerate(kinds)
    ]
    return ensemble


def likelihood(ensemble, x, z):
    so_far = np.array(
        [[naive.likelihood(m, x[:t], z) for t in range(len(x) + 1)] for m in ensemble.members_]
    )
    return (so_far[:, 1:] / so_far[:, :-1]).mean(axis=0).prod()


@pytest.mark.parametrize("driven", [False, True])
def test_scores_samples_and_forecasts_follow_one_proper_model(driven):
    kinds = [
        ccl.ConditionalChowLiuHMM,
        ccl.PersistentChowLiuHMM,
        ccl.ChowLiuHMM if driven else ccl.IndependentChains,
    ]
    ensemble, z = assemble(kinds, int(driven)), np.array([[0.5], [-1.5], [2.0]]) if driven else None
    outcomes = np.array(list(naive.completions(np.full((3, 2), -1), 2)))
    expected = np.array([likelihood(ensemble, x, z) for x in outcomes])
    scores = ensemble.score_samples(outcomes, covariates=None if z is None else [z] * 64)
    assert_allclose(np.exp(scores.sum(axis=1)), expected, rtol=1e-10)
    assert expected.sum() == pytest.approx(1, abs=1e-10)

    drawn = ensemble.sample(3, 20_000, covariates=z, random_state=0).reshape(-1, 6)
    naive.assert_frequencies(
        np.bincount(drawn @ 2 ** np.arange(5, -1, -1), minlength=64) / 20_000, expected, 20_000
    )

    history = outcomes[-1, :1]
    ahead = np.tensordot(expected[48:] / expected[48:].sum(), np.eye(2)[outcomes[48:, 1:]], 1)
    forecast = ensemble.forecast_proba(history, 2, covariates=z)
    assert_allclose(forecast[0], ahead[0], rtol=0, atol=1e-10)
    naive.assert_frequencies(forecast[1], ahead[1], 4000)


def test_filling_averages_the_members():
    ensemble, x = (
        assemble([ccl.ChowLiuHMM, ccl.IndependentHMM]),
        np.array([[1, -1], [-1, -1], [0, 1]]),
    )
    expected = np.mean([naive.reading_posteriors(m, x) for m in ensemble.members_], axis=0)
    assert_allclose(ensemble.impute_proba(x), expected, atol=1e-10)
    assert np.array_equal(ensemble.impute(x), expected.argmax(axis=2))
    naive.assert_frequencies(
        np.mean(ensemble.sample_missing(x, 4000, random_state=0), axis=0), expected[:, :, 1], 4000
    )
    assert_allclose(
        ensemble.loo_proba(x),
        np.mean([naive.leave_one_out(m, x) for m in ensemble.members_], axis=0),
        atol=1e-10,
    )


def test_fitting_and_saving(tmp_path):
    X = [
        frame.iloc[:, :6].mask(np.eye(184, 6) > 0)
        for frame in ccl.synthetic_network(6, 3).seasons()
    ]
    kinds = [kind(3, n_init=1, max_iter=3, tol=0) for kind in naive.HMMS[2:]]
    one, two = (ccl.Ensemble(kinds, 4, random_state=1, n_jobs=n).fit(X) for n in (1, 2))
    assert [type(member) for member in one.members_] == naive.HMMS[2:] * 2
    assert one.members_[0].forests_ != one.members_[2].forests_
    assert not hasattr(kinds[0], "forests_")
    one.save(tmp_path / "e.json")
    assert one.score(X) == two.score(X) == ccl.load(tmp_path / "e.json").score(X)
    assert isinstance(one.score_samples(X)[0], pd.Series)
    assert not any(hasattr(one, name) for name in ("predict", "predict_proba", "aic", "bic"))
    with pytest.raises(ValueError, match="model of sequences"):
        ccl.Ensemble(ccl.ChowLiuTree()).fit(X)


def test_distance_penalty():
    stations = pd.DataFrame(
        {"lat": [0, 0, 90], "lon": [0, 1, 7], "elev": [0, 500, 100]}, list("abc")
    )
    degree = 40_030.2 / 360  # km, on the sphere of the Earth's mean radius
    expected = np.array([[0, 1, 90], [1, 0, 90], [90, 90, 0]]) * degree / 50
    assert_allclose(ccl.distance_penalty(stations, 50), expected, rtol=1e-5)
    climbs = np.array([[0, 5, 1], [5, 0, 4], [1, 4, 0]])
    assert_allclose(ccl.distance_penalty(stations, 50, 100), expected + climbs, rtol=1e-5)
    with pytest.raises(ValueError, match="'b' has no lat and lon"):
        ccl.distance_penalty(stations.assign(lat=[0, None, 1]))
