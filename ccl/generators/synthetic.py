"""Made-up networks, for trying ccl without data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._support.checks import check_random_state, whole_number
from .._support.types import Floats, Seed
from ..data.geography import great_circle_km
from ..records.rainfall import Rainfall
from ..records.report import FileReport
from ..records.season import Season
from ..records.sun import top_of_atmosphere
from ..records.weather import Weather

SEASON = Season.parse("05-01:10-31")
_FIRST_YEAR = 2001


def synthetic_network(
    n_stations: int = 24, n_seasons: int = 15, random_state: Seed = 0
) -> Rainfall:
    """Generate a record that is no real place's: May to October, from 2001 on.

    Four weather types (dry, rain in the west, rain in the east, wet) shift a Gaussian field that
    is correlated in space and time, and it rains where the field is positive. None of ccl's
    models fits that exactly.

    Parameters
    ----------
    n_stations, n_seasons : int
    random_state : int or numpy.random.Generator

    Returns
    -------
    Rainfall
    """
    size = whole_number("n_stations", n_stations, 1, 5000)
    count, rng = whole_number("n_seasons", n_seasons, 1, 200), check_random_state(random_state)
    stations = _stations(size, rng)
    field = _rain_field(stations, count, SEASON.n_days, rng)
    mm = _millimetres(field).reshape(-1, size)
    dates = np.concatenate([SEASON.dates(_FIRST_YEAR + n) for n in range(count)])
    amounts = pd.DataFrame(mm, pd.DatetimeIndex(dates, name="date"), list(stations.index))
    return Rainfall(amounts, stations, files=(FileReport("synthetic", "synthetic", "mm"),))


def synthetic_weather(n_stations: int = 16, n_years: int = 30, random_state: Seed = 0) -> Weather:
    """Generate whole years that are no real place's, with temperature and radiation, from 1991 on.

    The rain is that of `synthetic_network`, with wet winters, and wet and dry years. The stations
    lie near 42 degrees north, and wet days are cooler and duller.

    Parameters
    ----------
    n_stations, n_years : int
    random_state : int or numpy.random.Generator

    Returns
    -------
    Weather
    """
    size = whole_number("n_stations", n_stations, 1, 5000)
    count, rng = whole_number("n_years", n_years, 1, 200), check_random_state(random_state)
    dates = pd.date_range("1991-01-01", f"{1990 + count}-12-31", name="date")
    stations, day = _stations(size, rng), dates.day_of_year.to_numpy()[:, None]
    stations["lat"] = (stations["lat"] + 40).round(3)
    summer, root = -np.cos(2 * np.pi * (day - 20) / 365.25), _correlation_root(stations, 1500)
    field = _rain_field(stations, 1, len(dates), rng)[0] - 0.4 * summer
    field += 0.1 * rng.standard_normal(count)[dates.year - 1991, None]
    cloud, anomaly = np.tanh(field + 0.5), rng.standard_normal((len(dates), 4, size)) @ root.T
    for t in range(1, len(dates)):
        anomaly[t, 0] = 0.75 * anomaly[t - 1, 0] + np.sqrt(1 - 0.75**2) * anomaly[t, 0]
    warmth = 15 + 8 * summer - 0.0065 * stations["elev"].to_numpy() + 2.5 * anomaly[:, 0]
    clearness = 0.44 - 0.11 * cloud + 0.18 * np.tanh(anomaly[:, 3])
    arrays = {
        "precip": _millimetres(field),
        "tmax": warmth + (5 - 1.5 * cloud) * np.exp(0.2 * anomaly[:, 1]),
        "tmin": warmth - (5 - cloud) * np.exp(0.2 * anomaly[:, 2]),
        "srad": clearness * top_of_atmosphere(day, stations["lat"].to_numpy()),
    }
    ids = list(stations.index)
    return Weather({k: pd.DataFrame(x.round(1), dates, ids) for k, x in arrays.items()}, stations)


def _stations(size: int, rng: np.random.Generator) -> pd.DataFrame:
    # An additive recurrence on the golden ratio spreads the stations evenly, without a grid.
    east, north = (np.arange(size) + 0.5) / size, np.arange(size) * 0.618034 % 1
    return pd.DataFrame(
        {
            "name": [f"Synthetic {n + 1}" for n in range(size)],
            "lat": (4 * north + rng.uniform(0, 0.4, size)).round(3),
            "lon": (-30 + 5 * east + rng.uniform(0, 0.4, size)).round(3),
            "elev": (600 * east * rng.uniform(0.5, 1, size)).round(),
        },
        index=pd.Index([f"S{n + 1:02}" for n in range(size)], name="station"),
    )


def _correlation_root(stations: pd.DataFrame, range_km: float) -> Floats:
    near = np.exp(-great_circle_km(stations) / range_km)
    return np.asarray(np.linalg.cholesky(0.9 * near + 0.1 * np.eye(len(stations))), float)


def _rain_field(
    stations: pd.DataFrame, count: int, n_days: int, rng: np.random.Generator
) -> Floats:
    """Return (sequences, days, stations), which is positive where it rains."""
    size, root = len(stations), _correlation_root(stations, 250)
    east = (np.arange(size) + 0.5) / size
    shifts = np.stack([np.full(size, -1.7), 0.7 - 2.2 * east, -1.3 + 2 * east, np.full(size, 0.9)])
    onward = np.array(
        [[0.8, 0.2, 0, 0], [0.15, 0.4, 0.1, 0.35], [0.5, 0.1, 0.4, 0], [0, 0, 0.5, 0.5]]
    )

    weather, anomaly = np.zeros(count, dtype=int), rng.standard_normal((count, size)) @ root.T
    field = np.empty((count, n_days, size))
    for day in range(n_days):
        weather = (onward[weather].cumsum(axis=1)[:, :-1] <= rng.random((count, 1))).sum(axis=1)
        anomaly = 0.4 * anomaly + np.sqrt(1 - 0.4**2) * rng.standard_normal((count, size)) @ root.T
        field[:, day] = shifts[weather] + anomaly
    return field


def _millimetres(field: Floats) -> Floats:
    return (6 * np.maximum(field, 0) ** 1.6).round(1)
