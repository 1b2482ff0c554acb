"""Made-up rain with known years and storms, from a Gaussian field: no model of ccl's."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ccl


def field(n_years, n_days, size, rng, shared=0.5, persistence=0.4):
    """Standard normal (years, days, stations); `shared` may vary by day."""
    shared = np.reshape(shared, (-1, 1))
    common, own = (rng.standard_normal((n_years, n_days, n)) for n in (1, size))
    noise = np.sqrt(shared) * common + np.sqrt(1 - shared) * own
    return lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise, axis=1)


def rain(latent):
    return np.where(latent > 0.3, 0.4 + 8 * np.maximum(latent - 0.3, 0) ** 1.4, 0)


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def record(mm, first_day="01-01"):
    """Put (years, days, stations) on a calendar without leap days."""
    days = pd.date_range(f"2001-{first_day}", periods=mm.shape[1]).strftime("%m-%d")
    dates = pd.to_datetime([f"{1951 + year}-{day}" for year in range(len(mm)) for day in days])
    table = pd.DataFrame(mm.reshape(len(dates), -1), dates).add_prefix("s")
    return ccl.Weather({"precip": table}).rainfall


def fit(mm, model=None, covariates=None, **options):
    generator = ccl.RainfallGenerator(model or ccl.LogisticHMM(3), **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return generator.fit(mm, covariates=covariates)


def areal_cv(mm):
    totals = np.nansum(mm, axis=(1, 2))
    return totals.std() / totals.mean()
