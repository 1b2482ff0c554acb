"""The prior on the covariates' coefficients."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

import ccl


@pytest.mark.parametrize("penalty", [0, 1000])
def test_the_penalty_shrinks_standardised_coefficients(penalty):
    """Twenty stations show the state, so the fit is a logistic regression with a ridge."""
    rng = np.random.default_rng(0)
    z = rng.choice([-1, 1], 4000)
    X = np.tile((rng.random(4000) < expit(z))[:, None], 20)
    model = ccl.IndependentHMM(2, n_init=1, tol=1e-9, covariate_penalty=penalty)
    model.fit(X, covariates=7.0 * z[:, None])
    # The two states' coefficients are minus and plus half of the slope.
    slope = brentq(lambda b: z @ (X[:, 0] - expit(b * z)) - penalty * b / 2, 0, 5)
    assert 7 * np.diff(model.coef_[:, 0]) == pytest.approx(slope, rel=0.02)
