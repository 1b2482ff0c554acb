"""Records of millimetres whose laws are known."""

import numpy as np
from scipy.signal import lfilter
from scipy.special import ndtr

import ccl


def fit(mm, **settings):
    """A generator in which each station's wet days are a Markov chain of their own."""
    return ccl.RainfallGenerator(ccl.IndependentChains(), **settings).fit(mm)


def millimetres(scores):
    """Wet days with these normal scores, whose excess is exponential with mean 5 mm."""
    return 0.301 - 5 * np.log(ndtr(-scores))


def autoregression(rng, n_days, persistences):
    """Independent standard normal series (days, stations) with these lag-one correlations."""
    return np.column_stack(
        [lfilter([np.sqrt(1 - r**2)], [1, -r], rng.standard_normal(n_days)) for r in persistences]
    )


def correlation(first, second):
    return np.corrcoef(first, second)[0, 1]


def lag_one(series):
    """Each column's correlation from one day to the next."""
    return np.array([correlation(column[1:], column[:-1]) for column in series.T])
