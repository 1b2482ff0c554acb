"""A network whose temperatures and radiation follow known rules."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ccl

TREND, WET_COOLING, MEMORY = 0.05, 2.0, 0.7


@cache
def known_weather(n_years=30, size=5, seed=0):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("1981-01-01", f"{1980 + n_years}-12-31", name="date")
    summer = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy()[:, None] - 15) / 365.25)

    def field(memory, shared):
        noise = rng.standard_normal((len(dates), size + 1))
        noise = np.sqrt(shared) * noise[:, :1] + np.sqrt(1 - shared) * noise[:, 1:]
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)

    mm = 7 * np.maximum(field(0.4, 0.7) - 0.3 - 0.3 * summer, 0) ** 1.4
    warmth = 12 + 8 * summer + 3 * field(MEMORY, 0.9) + np.arange(size)
    warmth += TREND * (dates.year.to_numpy()[:, None] - 1981)
    clearness = np.clip(0.5 - 0.15 * (mm > 0.3) + 0.08 * field(0.2, 0.7), 0.05, 0.72)
    arrays = {
        "precip": mm,
        "tmax": warmth + 6 - WET_COOLING * (mm > 0.3) + field(0, 0.5),
        "tmin": warmth - 6 + field(0, 0.5),
        "srad": clearness * top_of_atmosphere(dates, 40),
    }
    ids = [f"s{v}" for v in range(size)]
    stations = pd.DataFrame({"lat": 40.0, "lon": np.arange(size) / 10, "elev": 100.0}, ids)
    return ccl.Weather(
        {k: pd.DataFrame(x.round(1), dates, ids) for k, x in arrays.items()}, stations
    )


def top_of_atmosphere(dates, latitude):
    """Equations 21 to 25 of FAO-56."""
    angle, lat = 2 * np.pi * dates.day_of_year.to_numpy()[:, None] / 365, np.radians(latitude)
    sun = 0.409 * np.sin(angle - 1.39)
    hour = np.arccos(-np.tan(lat) * np.tan(sun))
    height = hour * np.sin(lat) * np.sin(sun) + np.cos(lat) * np.cos(sun) * np.sin(hour)
    return 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height


@cache
def known_generator():
    return ccl.WeatherGenerator().fit(known_weather())


def anomalies(table):
    return table - table.groupby(table.index.day_of_year).transform("mean")


def altered(weather, **tables):
    kept = {name: table for name, table in ({**weather} | tables).items() if table is not None}
    return ccl.Weather(kept, weather.stations)
