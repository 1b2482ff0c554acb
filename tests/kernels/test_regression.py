"""The logistic network's Newton steps against a NumPy twin."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from ccl import _core

pytestmark = pytest.mark.usefixtures("tier")


def steps_and_twin(n_pages, exact, period=365.25):
    """Return one station's step and slope, and the true gradient and Hessian, under two states."""
    rng, n_days = np.random.default_rng(0), n_pages * _core.PAGE_DAYS
    angle = 2 * np.pi * np.arange(n_days) / period
    z = np.float32([f(k * angle) for k in (1, 2) for f in (np.sin, np.cos)])
    weights, intercepts = rng.normal(0, 0.3, (1, 4)), np.array([[-1.0], [0.5]])
    none = np.empty((1, 0), np.int32)
    net = _core.LogisticNet(
        np.int32([0]), none, none, False, weights, intercepts, np.array([0.4]), False
    )
    predictors = np.pad(z, ((2, 0), (1, 0)))
    codes = rng.integers(-1, 2, (1, n_days), np.int8)
    codes[:, _core.PAGE_DAYS : 2 * _core.PAGE_DAYS] = -1
    posteriors = np.ascontiguousarray(rng.dirichlet([1, 1], n_days).T, np.float32)
    steps = rng.normal(size=(1, 6))
    gradient, hessian = steps[0].copy(), np.eye(6)
    for state, weight in enumerate(posteriors * (codes >= 0)):
        design = np.vstack([z, np.tile(np.eye(2)[:, [state]], n_days)])
        p = expit(weights[0] @ z + intercepts[state])
        gradient += design @ (weight * (codes[0] - p))
        hessian += design * (weight * p * (1 - p)) @ design.T
    regressions = _core.Regressions(net, predictors, codes)
    (slope,) = regressions.newton_steps(0, 1, posteriors, np.eye(6), steps, exact)
    return steps[0], slope, gradient, hessian


@pytest.mark.parametrize(("n_pages", "exact"), [(1, False), (13, False), (14, True), (229, True)])
def test_exact_steps(n_pages, exact):
    step, slope, gradient, hessian = steps_and_twin(n_pages, exact)
    assert_allclose(step, np.linalg.solve(hessian, gradient), atol=1e-4)
    assert_allclose(slope, gradient @ step, rtol=1e-4)


@pytest.mark.parametrize("period", [7, 128, 360, 365, 365.25])
@pytest.mark.slow
def test_no_length_puts_the_sample_in_step_with_a_cycle(period):
    for n_pages in range(14, 430, 5):
        step, _, gradient, hessian = steps_and_twin(n_pages, False, period)
        gain = gradient @ step - step @ hessian @ step / 2
        assert gain > 0.8 * gradient @ np.linalg.solve(hessian, gradient) / 2
