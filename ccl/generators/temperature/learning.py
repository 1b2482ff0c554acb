"""Fitting temperature and radiation: margins, then the rain's part, then the network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import _core
from ..._support.errors import listing, warn
from ..._support.threads import Pool
from ..._support.types import Floats, Ints, Parents
from ...records.calendar import DAY, days_of_year
from ...records.season import Season
from ...records.weather import Weather
from . import margins, readings
from .calibration import calibrate, variance_shares, wet_contrast
from .model import LEAST_RANGE, ScoreModel, TemperatureModel
from .network import N_MIXED, fit_network
from .rain import LAGS, RainPredictors
from .series import DECIMALS, MonthlyRegression, as_rows

_CAUSAL_ORDER = "srad", "tmax", "tmin"  # The sun warms the day, and the day the next night.
_LAPSE_RATE = 0.0065  # degrees a metre
_KNEE = 0.02  # the quantile of the daily range
_FEWEST_YEARS = 3
_ENOUGH_DAYS, _RIDGE = 80, 10.0  # of the regressions on rain
_CALIBRATION_READINGS, _CALIBRATION_YEARS = 3_000_000, (30, 300)


class _Times(NamedTuple):
    """Of each fitted day: its day of the year and month, from 0, and the year of its season."""

    days: Ints
    months: Ints
    years: Ints


class _Margin(NamedTuple):
    """One variable's climate at the stations that have it, and their standardised anomalies."""

    stations: Ints
    cycles: Floats
    trend: float
    years: tuple[int, int]
    quantiles: Floats
    scores: Any


def fit_temperature(
    record: Weather,
    ids: list[str],
    season: Season,
    threshold: float,
    simulate_rain: Callable[[int], pd.DataFrame],
    rng: np.random.Generator,
    pool: Pool,
) -> TemperatureModel | None:
    """Fit whichever of tmax, tmin and srad the record has enough of, at the stations `ids`.

    `simulate_rain` gives so many years of the fitted rain. Under that rain, the simulated values
    have the record's quantiles.
    """
    dates, times = _fitted_days(record["precip"].index, season)
    stations = record.stations.loc[ids].astype(dict.fromkeys(["lat", "lon", "elev"], float))
    values = {
        name: np.array(table.reindex(index=dates, columns=ids).to_numpy().T, np.float32, order="C")
        for name, table in record.items()
        if name in ("precip", *readings.NAMES)
    }
    mm = values.pop("precip")
    latitudes, knees = _drop_impossible(values, times, stations)
    fitted, clearest = {}, np.ones(len(ids))
    for name in (name for name in _CAUSAL_ORDER if name in values):
        own = values.pop(name)
        enough = readings.has_enough(own, times.months, season.dates(2001).month.to_numpy() - 1)
        if not enough.any():
            warn(f"no station has {name} in every month that is fitted, so it is not simulated")
            continue
        if name == "srad":
            own = readings.clearness(own, times.days, latitudes)
            clearest = readings.clearest_skies(own, stations["elev"].to_numpy())
        fitted[name] = _fit_margin(name, own, np.flatnonzero(enough), times, stations.index)
    if not fitted:
        return None
    # A variable with a much shorter record comes last, so that no other leans on its gaps.
    spans = {name: np.isfinite(m.scores).any(axis=0).sum() for name, m in fitted.items()}
    names = sorted(fitted, key=lambda name: spans[name] < 0.7 * max(spans.values()))
    donors = np.array([_donors(name, fitted[name].stations, stations, mm) for name in names])
    follows = np.diff(dates.values, prepend=dates.values[0]) == DAY
    own_rows = [fitted[n].stations.searchsorted(d) for n, d in zip(names, donors, strict=True)]
    parts = [fitted[name] for name in names]
    shares = np.array([variance_shares(part.scores, times.months, times.years) for part in parts])
    contrasts = np.array(
        [wet_contrast(p.scores, mm[p.stations], threshold, times.months) for p in parts]
    )
    scores = _fit_scores(parts, own_rows, mm, threshold, times, follows, rng, pool)
    cycles, quantiles = (
        np.array([getattr(part, key)[rows] for part, rows in zip(parts, own_rows, strict=True)])
        for key in ("cycles", "quantiles")
    )
    trends, years = np.array([p.trend for p in parts]), np.array([p.years for p in parts], np.int32)
    del fitted, parts, mm
    elevations = stations["elev"].to_numpy()
    for name, cycle, own in zip(names, cycles, donors, strict=True):
        if name == "srad":
            latitudes = np.where(np.isnan(latitudes), latitudes[own], latitudes)
        else:
            cycle[:, 0] -= _LAPSE_RATE * np.nan_to_num(elevations - elevations[own])
            knees = np.where(np.isnan(knees), knees[own], knees)
    n_years = int(np.clip(_CALIBRATION_READINGS / season.n_days / len(ids), *_CALIBRATION_YEARS))
    scores, simulated = calibrate(scores, shares, contrasts, simulate_rain(n_years), rng)
    return TemperatureModel(
        tuple(names),
        scores,
        margins.matching_tables(simulated, quantiles).round(DECIMALS),
        cycles.round(DECIMALS),
        trends,
        years,
        donors,
        np.nan_to_num(latitudes),
        clearest,
        np.fmax(knees, LEAST_RANGE),
    )


def _fitted_days(dates: Any, season: Season) -> tuple[Any, _Times]:
    """Return the record's dates within the season."""
    month_day = 100 * dates.month.to_numpy() + dates.day.to_numpy()
    start, end = (100 * month + day for month, day in (season.start, season.end))
    begun, unfinished = month_day >= start, month_day <= end
    kept = begun & unfinished if start <= end else begun | unfinished
    years, dates = (dates.year.to_numpy(np.int64) - ~begun)[kept], dates[kept]
    return dates, _Times(days_of_year(dates), dates.month.to_numpy(np.int64) - 1, years)


def _drop_impossible(
    values: dict[str, Any], times: _Times, stations: pd.DataFrame
) -> tuple[Floats, Floats]:
    """Make impossible readings missing. Return the `latitudes` and `knees` of the model."""
    latitudes, knees = stations["lat"].to_numpy(), np.full(len(stations), np.nan)
    if "tmax" in values and "tmin" in values:
        crossed = values["tmin"] >= values["tmax"]
        readings.leave_out(values["tmin"], crossed, "tmin that are not below tmax", stations.index)
        values["tmax"][crossed] = np.nan
        knees = readings.row_quantiles(values["tmax"] - values["tmin"], _KNEE)
    if (srad := values.get("srad")) is not None:
        latitudes = readings.sun_latitudes(srad, times.days, times.months, stations)
        above = readings.above_sun(srad, times.days, latitudes)
        readings.leave_out(srad, above, "srad above the top of the atmosphere's", stations.index)
    return latitudes, knees


def _fit_margin(name: str, values: Any, stations: Ints, times: _Times, ids: Any) -> _Margin:
    values, (days, months, years) = values[stations], times

    def anomalies() -> tuple[Floats, Any]:
        cycles = margins.fit_cycle(values, days)
        return cycles, values - margins.cycle_by_day(cycles).take(days, axis=1)

    _, around = anomalies()
    low, high = margins.fences(margins.monthly_quantiles(around, months))
    wild = (around < low.take(months, axis=1)) | (around > high.take(months, axis=1))
    readings.leave_out(values, wild, f"{name} far outside their month's range", ids[stations])
    around[wild] = np.nan

    read = ~np.isnan(values)
    seen = np.unique(years[read.any(axis=0)]) if read.any() else years[:1]
    spans = np.array([len(np.unique(years[row])) for row in read])
    if (short := spans < _FEWEST_YEARS).any():
        warn(
            f"{short.sum():,} station(s) have {name} in fewer than {_FEWEST_YEARS} years, so its "
            f"simulated means and extremes are rough: {listing(ids[stations[short]])}"
        )
    has_trend = spans.max() >= readings.FEWEST_TREND_YEARS
    trend = margins.common_trend(around, years) if has_trend else 0.0
    values -= (trend * (years - (seen[0] + seen[-1]) / 2)).astype(np.float32)

    cycles, around = anomalies()
    quantiles = margins.monthly_quantiles(around, months)
    scores = margins.normal_scores(around, months, quantiles)
    return _Margin(stations, cycles, trend, (seen[0], seen[-1]), quantiles, scores)


def _donors(name: str, own: Ints, stations: pd.DataFrame, mm: Any) -> Parents:
    enough, ids = np.isin(np.arange(len(stations)), own), stations.index
    donors = readings.choose_donors(enough, stations, mm)
    if pairs := [f"{ids[v]} from {ids[donors[v]]}" for v in np.flatnonzero(~enough).tolist()]:
        warn(
            f"{len(pairs):,} station(s) lack {name} in some or all months, and borrow its climate "
            f"from a neighbour: {listing(pairs)}"
        )
    return donors


def _fit_scores(
    parts: list[_Margin],
    own_rows: list[Ints],
    mm: Any,
    threshold: float,
    times: _Times,
    follows: Any,
    rng: np.random.Generator,
    pool: Pool,
) -> ScoreModel:
    """Take the rain's part out of the scores, and fit the network to the rest."""
    rain = RainPredictors.fit(mm, times.days, threshold, pool)
    series = rain.series(mm, times.days)
    of_rain = [_take_out_rain(part, rain, series, ~np.isnan(mm), times, pool) for part in parts]
    del series
    # Well-read stations come first. Among equals a random order is best: the first few span the
    # region, and carry its widest correlations.
    nodes, shuffled = np.full((len(parts), len(mm)), -1, np.int32), rng.permutation(len(mm))
    residuals = np.empty((sum(len(part.scores) for part in parts), mm.shape[1]), np.float32)
    for own, part in zip(nodes, parts, strict=True):
        n_read = np.count_nonzero(~np.isnan(part.scores), axis=1)
        tiers = (4 * n_read / max(n_read.max(), 1)).round()
        order = np.lexsort((shuffled[part.stations], -tiers))
        own[part.stations[order]] = nodes.max() + 1 + np.arange(len(order))
        residuals[own[part.stations]] = part.scores
    network = fit_network(residuals, nodes, times.months, follows, rng, pool)
    for own, part, rows in zip(nodes, parts, own_rows, strict=True):
        own[:] = own[part.stations[rows]]
    weights = np.array([w[rows] for w, rows in zip(of_rain, own_rows, strict=True)])
    return ScoreModel(rain, weights, network, nodes, np.tile(np.eye(N_MIXED)[0], (len(parts), 1)))


def _take_out_rain(
    part: _Margin, rain: RainPredictors, series: Any, gauged: Any, times: _Times, pool: Pool
) -> Floats:
    """Regress a variable's scores on the rain, leave the residuals, and return the weights."""
    regression = MonthlyRegression(series, times.months, _ENOUGH_DAYS, _RIDGE)
    sources = rain.sources[part.stations]
    weights = np.empty((len(sources), 12, len(LAGS)))

    def fit(row: int) -> None:
        usable = ~np.isnan(part.scores[row])
        if (both := usable & gauged[part.stations[row]]).sum() > usable.sum() / 4:
            usable = both
        weights[row] = regression.fit(part.scores[row], sources[row], LAGS, usable)[0]

    pool.share(fit, range(len(sources)))
    weights, explained = weights.round(DECIMALS), np.empty_like(part.scores)
    single = weights.astype(np.float32)
    _core.weigh_series(as_rows(series), sources, LAGS, single, times.months, explained)
    part.scores[:] -= explained
    return weights
