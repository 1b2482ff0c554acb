"""Tuning under simulated rain, which never has quite the persistence or the cycle of real rain."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.types import Floats, Ints
from ...records.calendar import days_of_year
from ...records.millimetres import category_codes
from .margins import monthly_quantiles
from .model import ScoreModel, years_of
from .rain import WET_TODAY
from .readings import FEWEST_TREND_YEARS
from .series import DECIMALS

_PENALTY = 0.02  # the cost of a squared weight, beside the squared errors of log variances
_NEARLY_WHOLE = 0.8
_IMAGINARY_DAYS = 5  # on which the regression's contrast of wet and dry is right
_MOST_STATIONS = 100  # on which the weights are tuned


def variance_shares(scores: Any, months: Ints, years: Ints) -> Floats:
    """Return the variances of daily changes, monthly means and yearly means, over that of days.

    They are NaN where the record is too short to tell.
    """
    scores = _some(scores)
    read, known, changes = ~np.isnan(scores), np.nan_to_num(scores), np.diff(scores) ** 2
    n_years = read.sum(axis=1) / len(months) * len(np.unique(years))
    if not (usable := n_years >= _NEARLY_WHOLE * FEWEST_TREND_YEARS).any():
        return np.full(3, np.nan)
    read, known, changes = read[usable], known[usable], changes[usable]
    squares = [(np.nansum(changes), np.count_nonzero(changes >= 0))]
    for firsts in _periods(months, years):
        counts = np.add.reduceat(read, firsts, axis=1, dtype=np.int32)
        whole = counts >= _NEARLY_WHOLE * np.median(np.diff(firsts, append=len(months)))
        means = np.add.reduceat(known, firsts, axis=1)[whole] / counts[whole]
        # The usual values were taken from the record itself, which costs a year.
        squares.append(((means**2).sum(), whole.sum(axis=1) @ (1 - 1 / n_years[usable])))
    daily = (known**2).sum() / read.sum()
    return np.array([total / n / daily if total > 0 else np.nan for total, n in squares])


def wet_contrast(scores: Any, mm: Any, threshold: float, months: Ints) -> Floats:
    """Return the mean score of wet less dry days by month, and its effective number of days."""
    calendar = (months[:, None] == np.arange(12)).astype(np.float32)
    codes = np.where(np.isnan(_some(scores)), -1, category_codes(_some(mm), threshold))
    known = np.nan_to_num(_some(scores))
    (wet, n_wet), (dry, n_dry) = (
        ((known * days) @ calendar, days @ calendar) for days in (codes == 1, codes == 0)
    )
    n_days = np.maximum(n_wet + n_dry, 1)
    worth = (n_wet * n_dry / n_days).sum(axis=0)
    # A station's difference of means has the weight n_wet n_dry / (n_wet + n_dry).
    weighted = ((wet * n_dry - dry * n_wet) / n_days).sum(axis=0)
    return np.array([weighted / np.maximum(worth, 1), worth])


def calibrate(
    model: ScoreModel,
    wanted: Floats,
    contrasts: Floats,
    rain: pd.DataFrame,
    rng: np.random.Generator,
) -> tuple[ScoreModel, Floats]:
    """Return the model tuned to `variance_shares` and `wet_contrast`, and its quantiles."""
    mm, dates, state = rain.to_numpy(), pd.DatetimeIndex(rain.index), model.start(rng)
    months, years = dates.month.to_numpy(np.int64) - 1, np.empty(len(dates), np.int64)
    explained, runs = np.empty((*model.nodes.shape, len(dates)), np.float32), []
    for number, year in enumerate(years_of(dates)):
        of_year, series, state = model.year(mm[year], dates[year], state, rng)
        explained[..., year], years[year] = model.explained(of_year, months[year]), number
        runs.append(series)

    # Simulated showers of a dry season come less often in systems than real ones, and so would
    # cool less. The weight of the gauge's own wet day makes up the difference.
    term, of_rain = model.rain.wet_today(mm.T, days_of_year(dates)), model.of_rain.copy()
    for own, weights, (real, worth) in zip(explained, of_rain, contrasts, strict=True):
        made = wet_contrast(own, mm.T, model.rain.threshold, months)[0]
        extra = ((real - made) * worth / (worth + _IMAGINARY_DAYS)).round(DECIMALS)
        weights[..., WET_TODAY] += extra
        own += term * extra.astype(np.float32)[months]
    model = replace(model, of_rain=of_rain.round(DECIMALS))

    def residuals(nodes: Any, mix: Floats) -> Any:
        return np.hstack([model.network.mixed(series, nodes, mix) for series in runs])

    mixes, quantiles = [], []
    for own, nodes, shares in zip(explained, model.nodes, wanted, strict=True):
        parts = np.array([residuals(_some(nodes), mix) for mix in np.eye(model.mixes.shape[1])])
        mixes.append(_tuned_mix(_some(own), parts, shares, months, years))
        # Residuals count with both signs, so that their sampling error leaves the means alone.
        rest = residuals(nodes, mixes[-1])
        quantiles.append(monthly_quantiles(np.hstack([own + rest, own - rest]), np.tile(months, 2)))
    return replace(model, mixes=np.array(mixes)), np.array(quantiles)


def _some(rows: Any) -> Any:
    return rows[:: len(rows) // _MOST_STATIONS + 1]


def _periods(months: Ints, years: Ints) -> list[Ints]:
    """Return the first days of the months, and those of the years."""
    return [np.flatnonzero(np.diff(key, prepend=-1)) for key in (12 * years + months, years)]


def _covariances(parts: Any, months: Ints, years: Ints) -> Floats:
    """Return those among parts[k, station, day]: of days, and then as in `variance_shares`."""
    means = (
        np.add.reduceat(parts, firsts, axis=2) / np.diff(firsts, append=len(months))
        for firsts in _periods(months, years)
    )
    scales = (x.reshape(len(parts), -1) for x in (parts, np.diff(parts), *means))
    return np.array([x @ x.T / x.shape[1] for x in scales], float)


def _tuned_mix(explained: Any, parts: Any, wanted: Floats, months: Ints, years: Ints) -> Floats:
    """Return the weights of a residual's parts that give these shares and keep its variance."""
    explained = explained.copy()
    for month in np.unique(months):
        explained[:, months == month] -= explained[:, months == month].mean(axis=1, keepdims=True)
    of_rain = _covariances(explained[None], months, years)[:, 0, 0]
    covariances = _covariances(parts, months, years) + 1e-9 * np.eye(len(parts))

    def mix(extra: Floats) -> Any:
        weights = np.append(1, extra)
        return weights * float(np.sqrt(covariances[0, 0, 0] / (weights @ covariances[0] @ weights)))

    def errors(extra: Floats) -> Floats:
        variances = of_rain + covariances @ mix(extra) @ mix(extra)
        misfit = np.nan_to_num(np.log(variances[1:] / variances[0] / wanted))
        return np.append(misfit, np.sqrt(_PENALTY) * extra)

    from scipy.optimize import least_squares

    best = least_squares(errors, np.zeros(len(parts) - 1), bounds=(-0.5, 1)).x
    return np.asarray(mix(best).round(DECIMALS))
