"""The logistic HMM's priors, memory and choice of neighbours, on records whose laws are known."""

import numpy as np
import pytest
from scipy.special import logit

import ccl

BARE = {"n_neighbors": 0, "n_lagged": 0, "memory": False, "calibrate": False}


def test_short_records_take_the_networks_typical_weight():
    X = np.cumsum(np.random.default_rng(0).random((3000, 16)) < 0.2, axis=0) % 2
    X[5:, 8:] = -1
    model, truth = ccl.LogisticHMM(1, **BARE).set_params(n_lagged=1), logit(0.8) - logit(0.2)
    assert model.fit(X).network_.weights[8:, 0] == pytest.approx(truth, abs=0.5)
    alone = model.set_params(penalty=0.01).fit(X).network_.weights[8:, 0]
    assert np.abs(alone - truth).max() > 1


def test_short_records_take_the_states_typical_effects():
    rng = np.random.default_rng(1)
    stormy = np.arange(3000)[:, None] // 3 % 2
    X = (rng.random((3000, 20)) < 0.2 + 0.6 * stormy).astype(int)
    X[6:, 12:] = -1
    model, truth = ccl.LogisticHMM(2, **BARE), logit(0.8) - logit(0.2)
    effects = np.diff(model.fit(X).network_.intercepts[:, 12:], axis=0)
    assert effects == pytest.approx(truth, abs=1.2)
    alone = np.diff(model.set_params(pseudocount=0.01).fit(X).network_.intercepts[:, 12:], axis=0)
    assert np.abs(alone - truth).max() > 2


@pytest.mark.parametrize("spread", [0, 0.2])
def test_simulated_seasons_vary_if_the_records_do(spread):
    rng = np.random.default_rng(2)
    X = rng.random((150, 120, 4)) < 0.4 + rng.uniform(-spread, spread, (150, 1, 1))
    drawn = ccl.LogisticHMM(1, calibrate=False).fit(X).sample(120, 1000, random_state=0)
    # With a spread, independent days would give a fifth of the record's.
    assert 0.5 < drawn.mean(axis=(1, 2)).std() / X.mean(axis=(1, 2)).std() < 1.4


def test_a_random_start_has_found_the_weather_types_before_the_first_iteration():
    rng = np.random.default_rng(5)
    X = rng.random((3000, 12)) < rng.choice([0.3, 0.7], (3000, 1))
    intercepts = ccl.LogisticHMM(2, max_iter=1, tol=0, **BARE).fit(X).network_.intercepts
    assert intercepts.mean(axis=1) == pytest.approx(logit([0.3, 0.7]), abs=0.2)


def test_long_records_are_drawn_first():
    X = np.random.default_rng(3).integers(2, size=(400, 12))
    X[100:, ::2] = -1
    assert sorted(ccl.LogisticHMM(1, **BARE).fit(X).network_.order[:6]) == [1, 3, 5, 7, 9, 11]


def test_neighbours_are_the_stations_that_tell_most():
    rng = np.random.default_rng(4)
    source = rng.integers(2, size=(1000, 6))
    X = np.hstack([source, source, np.roll(source, 1, axis=0)]) ^ (rng.random((1000, 18)) < 0.05)
    network = ccl.LogisticHMM(1, **BARE).set_params(n_neighbors=1, n_lagged=2).fit(X).network_
    today = network.today[:, 0]
    assert all(today[v] == v + 6 or today[v + 6] == v for v in range(6))
    assert network.yesterday[12:, 0].tolist() == list(range(12, 18))
    assert (network.yesterday[12:, 1] % 6).tolist() == list(range(6))
