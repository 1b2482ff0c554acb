"""Each series' own climate: its annual cycle, its trend, and its quantiles in each month."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ... import _core
from ..._support.types import Floats, Ints
from ...records.calendar import YEAR
from ...records.cycle import fit_waves, sums_by_day, waves
from .series import month_blend

N_WAVES = 9  # a constant and four harmonics
REACH, N_ENTRIES = 4.8, 25  # A table has entries for so many scores, from -REACH to REACH.

_BASIS = np.column_stack([np.ones(YEAR), waves((np.arange(YEAR) + 0.5) / YEAR, N_WAVES // 2)])
_KNOTS = np.linspace(-3, 3, 25)  # the normal scores of the quantiles
_FINE_ENTRIES = 61
_TAIL = 4  # Beyond the knots, quantiles go on with the slope of so many steps.
_ENOUGH_DAYS = 100
_BEYOND = 2  # A quantile is read off the record only if so many days lie beyond it.
_FENCE = 4.0  # times as far from the median as the 5th or 95th percentile: 6.6 sd, if normal
_LEAST_SPREAD = 1e-3


def fit_cycle(values: Any, days: Ints) -> Floats:
    """Return the coefficients of each row's annual cycle; NaN is missing."""
    read = ~np.isnan(values)
    sums = sums_by_day(np.where(read, values, 0), days)
    return fit_waves(_BASIS, sums_by_day(read, days), sums, ridge=0.1)


def cycle_by_day(coefficients: Floats) -> Any:
    """Return cycles on the 365 days of the year."""
    return (coefficients @ _BASIS.T).astype(np.float32)


def common_trend(anomalies: Any, years: Ints) -> float:
    """Return the rows' shared slope a year. Each keeps its level, as stations come and go."""
    firsts = np.flatnonzero(np.diff(years, prepend=years[0] - 1))
    read = ~np.isnan(anomalies)
    counts = np.add.reduceat(read, firsts, axis=1, dtype=np.int32)
    sums = np.add.reduceat(np.where(read, anomalies, 0), firsts, axis=1)
    since = years[firsts] - (counts @ years[firsts] / np.maximum(counts.sum(axis=1), 1))[:, None]
    return float((since * sums).sum() / max((since**2 * counts).sum(), 1))


def monthly_quantiles(values: Any, months: Ints) -> Floats:
    """Return [row, month, knot]. In a short record, months borrow from the next ones."""
    found, n_days = np.zeros((len(values), 12, len(_KNOTS))), np.zeros((len(values), 12))
    for month in np.unique(months):
        ranked = np.sort(values.compress(months == month, axis=1))  # NaN comes last.
        n_days[:, month] = np.count_nonzero(ranked == ranked, axis=1)
        n = np.maximum(n_days[:, month, None], 1)
        limit = np.maximum(-ndtri(np.minimum(_BEYOND / n, 0.5)), 0.5)
        scores = np.clip(_KNOTS, -limit, limit)
        place = np.clip(ndtr(scores) * n - 0.5, 0, n - 1)
        below, above = (
            np.take_along_axis(ranked, side(place).astype(int), axis=1)
            for side in (np.floor, np.ceil)
        )
        inner = np.nan_to_num(below + place % 1 * (above - below))
        middle = inner[:, len(_KNOTS) // 2, None]
        slopes = np.where(_KNOTS < 0, middle - inner[:, :1], inner[:, -1:] - middle) / limit
        found[:, month] = inner + slopes * (_KNOTS - scores)
    shares = month_blend(n_days, _ENOUGH_DAYS) * n_days[:, None]
    return np.asarray(shares @ found / np.maximum(shares.sum(axis=2, keepdims=True), 1e-9))


def normal_scores(anomalies: Any, months: Ints, quantiles: Floats) -> Any:
    """Return the scores at which each month's quantiles have these anomalies; NaN stays NaN."""
    middle = (quantiles[..., :1] + quantiles[..., -1:]) / 2
    unit = np.maximum(quantiles[..., -1:] - quantiles[..., :1], _LEAST_SPREAD) / (2 * REACH - 1)
    knots = np.broadcast_to(_KNOTS, quantiles.shape)
    sources = (quantiles - middle) / unit + _LEAST_SPREAD * _KNOTS  # which orders ties
    tables: Any = matching_tables(sources, knots, _FINE_ENTRIES).astype(np.float32)
    centre, scale = (x[..., 0].astype(np.float32).take(months, axis=1) for x in (middle, unit))
    scores = (anomalies - centre) / scale
    _core.look_up_quantiles(scores, tables, months, REACH)
    scores[np.isnan(anomalies)] = np.nan
    return scores


def fences(quantiles: Floats) -> tuple[Any, Any]:
    """Return the bounds, by row and month, beyond which an anomaly is taken for an error."""
    shares = [
        [np.interp(z, _KNOTS, row) for z in (-1.645, 0, 1.645)] for row in np.eye(len(_KNOTS))
    ]
    low, median, high = np.moveaxis(quantiles @ shares, -1, 0).astype(np.float32)
    least = (high - low) / 2 + _LEAST_SPREAD  # so that a short tail has room too
    below, above = np.maximum(median - low, least), np.maximum(high - median, least)
    return median - _FENCE * below, median + _FENCE * above


def matching_tables(simulated: Floats, observed: Floats, n_entries: int = N_ENTRIES) -> Floats:
    """Return the tables that take scores with one set of quantiles to values with the other."""
    scores = np.linspace(-REACH, REACH, n_entries)
    sources, targets = (_extended(q).reshape(-1, len(_KNOTS) + 2) for q in (simulated, observed))
    tables = [np.interp(scores, *pair) for pair in zip(sources, targets, strict=True)]
    return np.reshape(tables, (*observed.shape[:-1], n_entries))


def _extended(quantiles: Floats) -> Floats:
    """Add the quantiles at scores of -5 and 5, where the tails end."""
    ends = quantiles[..., [0, -1]]
    ends = ends + 2 * (ends - quantiles[..., [_TAIL, -1 - _TAIL]])
    return np.concatenate([ends[..., :1], quantiles, ends[..., 1:]], axis=-1)
