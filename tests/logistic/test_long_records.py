"""EM reaches the optimum whatever the record's length, though its Hessians come from a sample."""

import numpy as np
import pytest
from scipy.special import expit, log_expit

import ccl
from ccl.logistic.predictors import Predictors

CHAINS = {"n_neighbors": 0, "n_lagged": 2, "memory": False, "penalty": 0.1, "calibrate": False}
TOL = ccl.LogisticHMM().tol


def record(n_days, cycle=365.25, n_harmonics=2, missing=0.0, rare=0.0):
    """Three seasonal chains, and covariates. A dummy marks a wet stretch, `rare` of the days."""
    rng, day = np.random.default_rng(0), np.arange(n_days)
    angle = 2 * np.pi * day / cycle
    z = np.column_stack([f(k * angle) for k in range(1, n_harmonics + 1) for f in (np.sin, np.cos)])
    level = 0.5 * z[:, 0] - 1.3
    if rare:
        dummy = (day >= 0.37 * n_days) & (day < (0.37 + rare) * n_days)
        z, level = np.column_stack([z, dummy]), level + 2 * dummy
    noise = rng.logistic(size=(n_days, 3)) + level[:, None]
    # A day is wet if noise + 1.5 * yesterday > 0, so it repeats the last day that settles that.
    settled = np.maximum.accumulate(np.where((noise > 0) | (noise < -1.5), day[:, None], 0))
    x = np.take_along_axis(noise > 0, settled, axis=0).astype(np.int8)
    return np.where(rng.random(x.shape) < missing, -1, x), z


def best_score(x, z):
    """The log likelihood of each station's own regression. A missing yesterday is the mean."""
    total = 0.0
    for y in x.T:
        read = y >= 0
        anomaly = np.where(read, y - y[read].mean(), 0)
        design = np.column_stack([np.ones(len(y)), np.append(0, anomaly[:-1]), z])[read]
        weights = np.zeros(design.shape[1])
        for _ in range(8):
            p = expit(design @ weights)
            hessian = design.T * (p * (1 - p)) @ design + 1e-9 * np.eye(len(weights))
            weights += np.linalg.solve(hessian, design.T @ (y[read] - p))
        total += log_expit((2 * y[read] - 1) * (design @ weights)).sum()
    return total


def shortfall(x, z, n_states=1):
    model = ccl.LogisticHMM(n_states, **CHAINS).fit(x, covariates=z)
    assert model.converged_
    return (best_score(x, z) - model.score(x, covariates=z)) / (x >= 0).sum()


@pytest.mark.parametrize(
    ("n_days", "cycle", "n_harmonics", "missing", "rare"),
    [
        (365, 365, 1, 0, 0),
        (29_220, 365.25, 2, 0, 0),
        (29_220, 365.25, 4, 0.2, 0),
        (22_900, 360, 3, 0, 0),
        (18_965, 365.25, 3, 0, 0.001),  # The sample overrates this dummy.
        (6_665, 365.25, 1, 0, 0.01),
        (36_365, 365, 4, 0, 0.01),
        (5_465, 365, 3, 0, 0.001),
        (52_265, 365.25, 2, 0, 0.001),
    ],
)
def test_one_state_reaches_the_optimum(n_days, cycle, n_harmonics, missing, rare):
    assert shortfall(*record(n_days, cycle, n_harmonics, missing, rare)) < TOL


def test_several_states_do_as_well_as_one():
    assert shortfall(*record(29_220, n_harmonics=4), n_states=3) < 10 * TOL  # EM's tail is slow.


@pytest.mark.parametrize("error", [1e-3, 1e5], ids=["too flat", "too curved"])
def test_a_poor_hessian_does_not_end_the_fit(monkeypatch, error):
    newton_steps = Predictors.newton_steps

    def misjudge(*arguments, exact):
        steps, slopes = newton_steps(*arguments, exact=exact)
        return (steps, slopes) if exact else (steps / error, slopes / error)

    monkeypatch.setattr(Predictors, "newton_steps", misjudge)
    assert shortfall(*record(3000)) < TOL
