"""Made-up weather at a few stations."""

import numpy as np
import pandas as pd

import ccl

IDS = ["A1", "B2", "C3"]


def made_up(first=2003, n_years=2, ids=IDS, without=(), **stations):
    """Return years of weather that maize grows in, with one decimal."""
    ends = np.array([f"{first:04}", f"{first + n_years:04}"], "M8[D]")
    dates, rng = pd.DatetimeIndex(np.arange(*ends).astype("M8[s]")), np.random.default_rng(0)
    shape = len(dates), len(ids)
    summer = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy()[:, None] - 15) / 365)
    mean = 15 + 9 * summer + rng.normal(0, 2, (len(dates), 1)) + rng.normal(0, 0.3, shape)
    arrays = {
        "precip": np.maximum(rng.normal(-3, 9, shape), 0),
        "tmax": mean + rng.uniform(3, 7, shape),
        "tmin": mean - rng.uniform(3, 7, shape),
        "srad": (14 + 8 * summer) * rng.uniform(0.6, 1.2, shape),
    }
    tables = {
        n: pd.DataFrame(x.round(1), dates, ids) for n, x in arrays.items() if n not in without
    }
    place = {"name": "Beja", "lat": 38 + np.arange(len(ids)) ** 2 / 10, "lon": -7.9, "elev": 246.0}
    return ccl.Weather(tables, pd.DataFrame(place | stations, ids))


def changed(weather, days, station="A1", **values):
    tables = {name: table.copy() for name, table in weather.items()}
    for name, value in values.items():
        tables[name].loc[days, station] = value
    return ccl.Weather(tables, weather.stations)


def rows(weather, chosen):
    return ccl.Weather(
        {name: table.loc[chosen] for name, table in weather.items()}, weather.stations
    )


def without_leap_days(weather):
    dates = weather["precip"].index
    return rows(weather, (dates.month != 2) | (dates.day != 29))


def file_of(folder, station="A1"):
    return folder / pd.read_csv(folder / "stations.csv", dtype=str, index_col=0)["file"][station]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
