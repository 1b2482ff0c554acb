"""Return levels with 90% intervals, from simulated extremes and from the record's own.

Results are (3, periods, durations): the estimate, and the low and high ends of the interval.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from ..._support.types import Floats, Ints
from ...records.statistics import gev_level

_UPPER = 0.95  # the quantile at an interval's high end
_N_RESAMPLES = 2000
# No refit shows what the model's form gets wrong. This is the standard deviation allowed for it,
# as a share of the log of a level over the median year's. docs/results.md tests the allowance.
MODEL_ERROR = 0.1


def simulated_levels(extremes: Floats, periods: Floats, driest: bool, n_blocks: Any) -> Floats:
    """Return levels from (refits, years, durations), for a record of so many independent blocks.

    The estimate is the refits' mean, in logs of 1 + mm. Their variance is that of sampling, plus
    the noise of a finite simulation, which is known and is taken out.
    """
    (n_refits, n_years, _), logs = extremes.shape, np.log1p(extremes)

    def levels(chances: Floats) -> Floats:
        # With Hazen's positions, the log of an order statistic's return period is unbiased.
        return np.quantile(logs, chances if driest else 1 - chances, axis=1, method="hazen")

    chances = 1 / periods
    each, error = levels(chances), np.sqrt(chances * (1 - chances) / n_years)
    noise = (levels(np.minimum(chances + error, 1)) - levels(chances - error)).mean(axis=1) / 2
    mean, variance = each.mean(axis=1), each.var(axis=1, ddof=1)
    # Resampling n blocks gives (n - 1) / n of the variance, and both variances are only estimates.
    sampling = np.maximum(variance - noise**2, variance / 2) * n_blocks / (n_blocks - 1)
    student = stdtrit(1 / (1 / (n_refits - 1) + 1 / (n_blocks - 1)), _UPPER)
    model = MODEL_ERROR * (mean - np.median(logs, axis=1).mean(axis=0))
    reach = np.hypot(student * np.sqrt(sampling + variance / n_refits), ndtri(_UPPER) * model)
    return np.asarray(np.maximum(np.expm1([mean, mean - reach, mean + reach]), 0))


def record_levels(
    observed: Floats, periods: Floats, driest: bool, block: int, rng: np.random.Generator
) -> Floats:
    """Return the GEV's levels for (years, durations), with a percentile bootstrap's interval."""
    found = []
    for column in observed.T:
        years = column[np.isfinite(column)]
        drawn = years[circular_blocks(len(years), block, _N_RESAMPLES, rng).T]
        ends = np.quantile(gev_levels(drawn, periods, driest), [1 - _UPPER, _UPPER], axis=1)
        found.append([gev_levels(years[:, None], periods, driest)[:, 0], *ends])
    return np.stack(found, axis=2)


def gev_levels(extremes: Floats, periods: Floats, driest: bool) -> Floats:
    """Return (periods, samples) for (years, samples). Minima are fitted as negative maxima."""
    sign = -1 if driest else 1
    with np.errstate(all="ignore"):
        levels = sign * gev_level(sign * extremes, periods[:, None])
    # Years that are all alike have no GEV, and need none.
    return np.asarray(np.maximum(np.where(np.isfinite(levels), levels, extremes.mean(axis=0)), 0))


def chance_ratios(extremes: Floats, n_years: int, periods: Floats, driest: bool) -> Floats:
    """Return (2, periods): the range in which 95% of records' GEVs lie, over their true levels.

    The records have `n_years`, and are cut from one duration's (refits, years). A ratio is of
    1 + mm.
    """
    n_refits, n_records = len(extremes), extremes.shape[1] // n_years
    records = extremes[:, : n_records * n_years].reshape(-1, n_years)
    fitted = gev_levels(records.T, periods, driest).reshape(len(periods), n_refits, n_records)
    true = np.quantile(extremes, 1 / periods if driest else 1 - 1 / periods, 1, method="hazen")
    return np.quantile((1 + fitted) / (1 + true[..., None]), [0.025, 0.975], axis=(1, 2))


def circular_blocks(n: int, block: int, count: int, rng: np.random.Generator) -> Ints:
    """Return (count, n): resamples of n years, in blocks that run on from the last to the first."""
    firsts = rng.integers(n, size=(count, -(-n // block), 1))
    return (firsts + np.arange(block)).reshape(count, -1)[:, :n] % n
