"""A made-up network, for trying ccl without data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._support.checks import check_random_state, whole_number
from .._support.types import Seed
from ..data.geography import great_circle_km
from ..records.rainfall import Rainfall
from ..records.report import FileReport
from ..records.season import Season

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
    # An additive recurrence on the golden ratio spreads the stations evenly, without a grid.
    east, north = (np.arange(size) + 0.5) / size, np.arange(size) * 0.618034 % 1
    stations = pd.DataFrame(
        {
            "name": [f"Synthetic {n + 1}" for n in range(size)],
            "lat": (4 * north + rng.uniform(0, 0.4, size)).round(3),
            "lon": (-30 + 5 * east + rng.uniform(0, 0.4, size)).round(3),
            "elev": (600 * east * rng.uniform(0.5, 1, size)).round(),
        },
        index=pd.Index([f"S{n + 1:02}" for n in range(size)], name="station"),
    )
    root = np.linalg.cholesky(0.9 * np.exp(-great_circle_km(stations) / 250) + 0.1 * np.eye(size))
    shifts = np.stack([np.full(size, -1.7), 0.7 - 2.2 * east, -1.3 + 2 * east, np.full(size, 0.9)])
    onward = np.array(
        [[0.8, 0.2, 0, 0], [0.15, 0.4, 0.1, 0.35], [0.5, 0.1, 0.4, 0], [0, 0, 0.5, 0.5]]
    )

    weather, anomaly = np.zeros(count, dtype=int), rng.standard_normal((count, size)) @ root.T
    field = np.empty((count, SEASON.n_days, size))
    for day in range(SEASON.n_days):
        weather = (onward[weather].cumsum(axis=1)[:, :-1] <= rng.random((count, 1))).sum(axis=1)
        anomaly = 0.4 * anomaly + np.sqrt(1 - 0.4**2) * rng.standard_normal((count, size)) @ root.T
        field[:, day] = shifts[weather] + anomaly
    mm = (6 * np.maximum(field, 0) ** 1.6).round(1).reshape(-1, size)
    dates = np.concatenate([SEASON.dates(_FIRST_YEAR + n) for n in range(count)])
    amounts = pd.DataFrame(mm, pd.DatetimeIndex(dates, name="date"), list(stations.index))
    return Rainfall(amounts, stations, files=(FileReport("synthetic", "synthetic", "mm"),))
