import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression

from ccl.evaluation.diagnostics import diagnose
from ccl.models.base import ConvergenceWarning
from ccl.models.rivals import logistic_network as logistic
from ccl.models.rivals.logistic_network import LogisticNetwork
from ccl.models.rivals.wilks import WilksGenerator
from ccl.rainfall import read_rainfall


def showers(n_days, n_stations, missing=0.0):
    """Rain that drifts a station along each day."""
    rng = np.random.default_rng(0)
    field = rng.normal(size=(n_days, n_stations)) + rng.normal(size=(n_days, 1))
    wet = field + np.roll(field, (1, 1), axis=(0, 1)) > np.linspace(0, 2, n_stations)
    return np.where(rng.random(wet.shape) < missing, -1, wet)


def every_sequence(n_days, n_stations):
    values = itertools.product((0, 1), repeat=n_days * n_stations)
    return np.reshape(list(values), (-1, n_days, n_stations))


@pytest.fixture(scope="module")
def model():
    return LogisticNetwork(penalty=1).fit(showers(500, 3))


@pytest.mark.parametrize(("penalty", "missing"), [(0.1, 0), (10, 0), (3, 0.25)])
def test_each_regression_matches_scikit_learn(penalty, missing, monkeypatch):
    monkeypatch.setattr(logistic, "_FILL_SWEEPS", 0)  # Gaps stay at the means.
    X = showers(600, 5, missing)
    fitted = LogisticNetwork(penalty).fit(X, lengths=[250, 1, 349])
    today = pd.DataFrame(X).where(X >= 0) - fitted.mean_
    yesterday = today.groupby(np.repeat(range(3), [250, 1, 349])).shift()
    design = pd.concat([yesterday, today], axis=1).fillna(0).to_numpy()
    scores = np.zeros(len(X))
    has_alpha = "alpha" in LogisticRegression().get_params()  # from scikit-learn 1.10
    strength = {"alpha": penalty} if has_alpha else {"C": 1 / penalty}
    for v, read in enumerate(X.T >= 0):
        rows, wet = design[read, : 5 + v], X[read, v]
        peer = LogisticRegression(**strength, solver="newton-cholesky", tol=1e-10).fit(
            np.vstack([rows, np.zeros((2, 5 + v))]), [*wet, 0, 1], [1] * len(wet) + [0.5, 0.5]
        )
        np.testing.assert_allclose(fitted.coef_[v], np.pad(peer.coef_[0], (0, 5 - v)), atol=3e-4)
        assert fitted.intercept_[v] == pytest.approx(peer.intercept_[0], abs=3e-4)
        scores[read] += peer.predict_log_proba(rows)[range(len(wet)), wet]
    np.testing.assert_allclose(fitted.score_samples(X, lengths=[250, 1, 349]), scores, atol=1e-3)
    assert fitted.score(X, lengths=[250, 1, 349]) == pytest.approx(scores.sum(), abs=0.01)


@pytest.mark.parametrize("gaps", [[], [(0, 1), (1, 0)]])
def test_probabilities_sum_to_one_for_any_fixed_gaps(model, gaps):
    X = every_sequence(3, 3)
    for day, station in gaps:
        X[:, day, station] = -1
    assert np.exp(model.score_samples(np.unique(X, axis=0)).sum(axis=1)).sum() == pytest.approx(1)


def test_a_gap_is_replaced_by_its_probability_given_the_past(model):
    X = showers(40, 3, 0.3)
    expected, yesterday = np.zeros(len(X)), np.zeros(3)
    for day, readings in enumerate(X):
        today = np.zeros(3)
        for v, reading in enumerate(readings):
            p = stats.logistic.cdf(model.intercept_[v] + model.coef_[v] @ [*yesterday, *today])
            today[v] = (p if reading < 0 else reading) - model.mean_[v]
            expected[day] += 0 if reading < 0 else stats.bernoulli.logpmf(reading, p)
        yesterday = today
    np.testing.assert_allclose(model.score_samples(X), expected, atol=1e-10)


def test_gaps_in_training_do_not_inflate_the_simulated_dependence():
    simulated = LogisticNetwork().fit(showers(6000, 12, 0.3)).sample(100, 200, random_state=0)
    areal, expected = simulated.mean(axis=2), showers(6000, 12).mean(axis=1)
    assert areal.mean() == pytest.approx(expected.mean(), abs=0.02)
    assert areal.std() == pytest.approx(expected.std(), abs=0.02)


def test_a_reading_does_not_reach_its_own_prediction_through_gaps(model):
    X = np.array([[0, -1, 1], [-1, 1, 0]])
    flipped = np.array([[1, -1, 1], [-1, 1, 0]])
    np.testing.assert_allclose(model.loo_proba(X)[0, 0], model.loo_proba(flipped)[0, 0])


def test_conditionals_match_enumeration(model):
    X = every_sequence(3, 3)
    joint = np.exp(model.score_samples(X).sum(axis=1)).reshape((2,) * 9)
    loo = model.loo_proba(X)
    for cell, (day, station) in enumerate(np.ndindex(3, 3)):
        wet = joint.take([1], axis=cell) / joint.sum(axis=cell, keepdims=True)
        wet = np.broadcast_to(wet, joint.shape).ravel()
        np.testing.assert_allclose(loo[:, day, station], np.c_[1 - wet, wet], atol=1e-12)
        holed, expected = X.copy(), np.eye(2)[X]
        holed[:, day, station], expected[:, day, station] = -1, np.c_[1 - wet, wet]
        np.testing.assert_allclose(model.impute_proba(holed), expected, atol=1e-12)
        assert np.array_equal(model.impute(holed), expected.argmax(axis=-1))


def test_samples_follow_the_scored_distribution(model):
    expected = 200_000 * np.exp(model.score_samples(every_sequence(2, 3)).sum(axis=1))
    numbers = model.sample(2, 200_000, random_state=0).reshape(-1, 6) @ 2 ** np.arange(5, -1, -1)
    assert stats.chisquare(np.bincount(numbers, minlength=64), expected).pvalue > 1e-4


def test_results_come_back_with_the_labels_given():
    frame = pd.DataFrame(showers(60, 3, 0.1), pd.date_range("2001-01-01", periods=60), list("abc"))
    fitted, shuffled = LogisticNetwork().fit(frame), frame[list("cab")]
    (scores,) = fitted.score_samples([shuffled])
    pd.testing.assert_series_equal(scores, fitted.score_samples(frame))
    assert scores.index.equals(frame.index)
    np.testing.assert_array_equal(fitted.loo_proba(shuffled), fitted.loo_proba(frame)[:, [2, 0, 1]])


@pytest.mark.parametrize("penalty", [0, -1, np.nan, "light"])
def test_bad_penalties_are_refused(penalty):
    with pytest.raises(ValueError, match="penalty"):
        LogisticNetwork(penalty).fit(showers(10, 2))


def test_a_third_category_is_refused_in_scoring(model):
    with pytest.raises(ValueError, match="single threshold"):
        model.score([[0, 2, 0]])


def test_reaching_the_iteration_cap_warns(monkeypatch):
    monkeypatch.setattr(logistic, "_MAX_ITERATIONS", 2)
    with pytest.warns(ConvergenceWarning):
        LogisticNetwork().fit(showers(100, 4))


@pytest.mark.slow
def test_rivals_match_independent_prototypes_on_france(data_dir):
    X = read_rainfall(data_dir / "france" / "precip.csv").seasons("05-01:10-31", (2005, 2019))
    train, test = X[0::3] + X[1::3], X[2::3]
    assert LogisticNetwork().fit(train).score(test) / np.size(test) == pytest.approx(-0.3991, 2e-3)
    for rival, expected in [
        (WilksGenerator(), [0.005, 0.005, 0.111]),
        (LogisticNetwork(penalty=1), [0.010, 0.008, 0.011]),
    ]:
        table = diagnose(train, rival.fit(train).sample(184, 390, random_state=0))
        squares = ((table.observed - table.simulated) ** 2).groupby(table.statistic).mean()
        errors = np.sqrt(squares[["correlation", "persistence", "lagged_correlation"]])
        np.testing.assert_allclose(errors, expected, atol=0.005)
