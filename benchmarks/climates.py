"""Rain from processes that are none of ccl's models, as (days, gauges) in years of 365 days."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ccl

N_GAUGES = 3


def _waves(n_years):
    return np.tile(np.cos(2 * np.pi * np.arange(365) / 365), n_years)


def fronts(n_years, rng, power=1.6, memory=0.5):
    """A power of a Gaussian field with memory, seasons and wet years. Its tail is light."""
    noise = rng.standard_normal((365 * n_years, N_GAUGES + 1))
    noise = np.sqrt(0.75) * noise[:, :1] + np.sqrt(0.25) * noise[:, 1:]
    field = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
    level = 0.25 * _waves(n_years) + np.repeat(rng.normal(-0.35, 0.08, n_years), 365)
    return np.linspace(7, 10, N_GAUGES) * np.maximum(field + level[:, None], 0) ** power


def _falling(starts, depths, n_days, longest, rng):
    """Share each storm at random among its days, and unevenly among the gauges that it reaches."""
    shares = rng.exponential(size=(len(starts), longest))
    shares *= np.arange(longest) < rng.integers(1, longest + 1, (len(starts), 1))
    daily = depths[:, None] * shares / shares.sum(axis=1, keepdims=True)
    days = (starts[:, None] + np.arange(longest)).ravel() % n_days
    reach = (daily / (daily + 1)).ravel()
    local = (
        rng.gamma(6, 1 / 6, len(days)) * (rng.random(len(days)) < reach) for _ in range(N_GAUGES)
    )
    return np.column_stack([np.bincount(days, daily.ravel() * own, n_days) for own in local])


def storms(n_years, rng, shape=0.2):
    """Poisson storms of one to four days, whose depths have a heavy Pareto tail."""
    counts = rng.poisson(0.2 * (1 + 0.5 * _waves(n_years)))
    starts = np.repeat(np.arange(len(counts)), counts)
    return _falling(starts, 10 * rng.pareto(1 / shape, len(starts)) / shape, len(counts), 4, rng)


def record_of(mm):
    dates = pd.date_range("1961-01-01", periods=len(mm) + len(mm) // 1000)
    dates = dates[(dates.month != 2) | (dates.day != 29)][: len(mm)]
    return ccl.Weather({"precip": pd.DataFrame(mm.round(1), dates)})


def true_depths(climate, days, period, driest=False, n_years=50_000):
    """Of the gauges' mean, by counting in a long run."""
    rng, found = np.random.default_rng(0), []
    for _ in range(n_years // 2000):
        rain = pd.Series(climate(2002, rng).round(1).mean(axis=1))
        totals = np.array([rain.rolling(n).sum() for n in days]).reshape(len(days), -1, 365)[:, 2:]
        found.append(totals.min(axis=2) if driest else totals.max(axis=2))
    return np.quantile(np.hstack(found), 1 / period if driest else 1 - 1 / period, axis=1)
