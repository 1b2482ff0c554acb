"""Daily series as rows of one array: their best partners, and regressions month by month."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _core
from ..._support.checks import finite_array
from ..._support.ridge import solve_ridge
from ..._support.threads import Pool
from ..._support.types import Flags, Floats, Ints, Parents
from ...data.days import Days
from ...data.planes import Planes
from ...data.screening import screen

DAYS = np.s_[..., _core.BEFORE : -_core.AFTER]  # the columns of a series that hold its days
DECIMALS = 4  # of fitted numbers, which keeps model files short

_STEPS = np.abs(np.arange(12)[:, None] - np.arange(12))
_MONTHS_APART = np.minimum(_STEPS, 12 - _STEPS)


def new_series(history: Any, n_days: int) -> Any:
    """Return series whose days are yet to be set, after a history of `_core.BEFORE` days."""
    series = np.empty((*history.shape[:-1], _core.BEFORE + n_days + _core.AFTER), np.float32)
    series[..., : _core.BEFORE], series[..., -_core.AFTER :] = history, 0
    return series


def no_history(*shape: int) -> Any:
    """Return the history of series that were at their means."""
    return np.zeros((*shape, _core.BEFORE), np.float32)


def history_of(series: Any) -> Any:
    """Return the last days of series, from which the next ones go on."""
    return series[..., -_core.AFTER - _core.BEFORE : -_core.AFTER].copy()


def as_rows(series: Any) -> Any:
    """Return a view of a stack of series as the kernels take it."""
    return series.reshape(-1, series.shape[-1])


def best_partners(above: Flags, read: Flags, count: int, pool: Pool, earlier: bool) -> Parents:
    """Return for each row the others whose flags say most about its own; -1 if there are few."""
    found = np.full((len(above), count), -1, np.int32)
    if len(above) > 1:
        codes = np.ascontiguousarray(np.where(read, above, np.int8(-1)).T)
        planes = Planes(Days(codes, 2, np.ones(len(codes), bool)), True, lagged=False)
        best = screen(planes, (count, 0), pool, earlier_only=earlier).today
        found[:, : best.shape[1]] = best
    return found


def month_blend(n_days: Any, enough: float) -> Floats:
    """Return [..., month, other]: how much the other month's days count in a month's estimate.

    The next month counts half where months have `enough` days, and less where they have more.
    """
    usual = n_days.sum(axis=-1) / np.maximum(np.count_nonzero(n_days, axis=-1), 1)
    shares = np.asarray(enough / (enough + usual))[..., None, None] ** _MONTHS_APART
    # A month without days takes the nearest ones at full weight.
    nearest = np.max(shares * (n_days[..., None, :] > 0), axis=-1, keepdims=True)
    return np.asarray(shares / np.where(nearest > 0, nearest, 1))


class MonthlyRegression:
    """Ridge regressions among series, whose weights follow the months.

    Parameters
    ----------
    series : ndarray
    months : ndarray
        Of each day, from 0.
    enough : float
        See `month_blend`.
    ridge : float
    """

    def __init__(self, series: Any, months: Ints, enough: float, ridge: float) -> None:
        self.series, self.months, self.enough, self.ridge = as_rows(series), months, enough, ridge
        self._by_month = np.argsort(months, kind="stable")

    def fit(self, target: Any, sources: Parents, lags: Parents, usable: Flags) -> tuple[Any, Any]:
        """Return weights[month, term], and the spread of the residuals by month."""
        days, used = self._by_month[usable[self._by_month]], sources >= 0
        terms = np.empty((np.count_nonzero(used) + 1, len(days)), np.float32)
        _core.gather_terms(self.series, sources[used], lags[used], days, terms[:-1])
        terms[-1] = target[days]
        n_days = np.bincount(self.months[days], minlength=12)
        grams = np.array([x @ x.T for x in np.split(terms, n_days.cumsum()[:-1], axis=1)], float)
        blend = month_blend(n_days, self.enough)
        pooled = (blend @ grams.reshape(12, -1)).reshape(grams.shape)
        solved = solve_ridge(pooled[:, :-1, :-1], self.ridge, pooled[:, :-1, -1:])
        residual = np.concatenate([-solved, np.ones((12, 1, 1))], axis=1)
        squares = np.maximum((residual * (grams @ residual)).sum(axis=(1, 2)), 0)
        weights, sharper = np.zeros((12, len(sources))), blend**2
        weights[:, used] = solved[..., 0]
        return weights, np.sqrt(sharper @ squares / np.maximum(sharper @ n_days, 1e-9))


def checked_indices(name: str, values: Any, shape: Any, low: int, stop: Any) -> Parents:
    """Return whole numbers of a model file, from `low` to below `stop`."""
    array = finite_array(name, values, shape)
    if ((array % 1 != 0) | (array < low) | (array >= stop)).any():
        raise ValueError(f"{name} must hold the numbers of stations or series")
    return array.astype(np.int32)


def checked_numbers(
    name: str, values: Any, shape: Any, low: float = -1e4, high: float = 1e4
) -> Any:
    """Return numbers of a model file, from `low` to `high`."""
    array = finite_array(name, values, shape)
    if ((array < low) | (array > high)).any():
        raise ValueError(f"{name} must be from {low:g} to {high:g}")
    return array
