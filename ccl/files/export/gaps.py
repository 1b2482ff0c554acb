"""Stand-ins for missing readings, for the models that need every day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.types import Floats
from ...data.geography import great_circle_km

_N_NEIGHBORS = 8
_FEWEST_SHARED_DAYS = 60  # of one calendar month
_LAPSE_RATE = 0.0065  # degrees a metre
_LARGEST_RATIO = 3.0


def stand_ins(
    tables: list[Floats], dates: pd.DatetimeIndex, stations: pd.DataFrame, is_rain: bool
) -> list[Floats]:
    """Fill rain, or the two temperatures together, as far as possible.

    A gap takes the reading of the nearest station that has one, scaled (rain) or shifted by how the
    two differ in that month. Failing that, it takes the same date of the nearest year. Unlike a
    mean, such a value keeps the variance of weather, and its dry days.
    """
    values = np.stack(tables)  # variables, days, stations
    is_known, months = ~np.isnan(values.sum(axis=0)), dates.month.to_numpy() - 1
    filled = np.where(is_known, values, np.nan)
    distances, elev = great_circle_km(stations), stations["elev"].to_numpy(float)
    for station in np.flatnonzero(~is_known.all(axis=0)):
        own, order = filled[:, :, station], np.argsort(distances[station], kind="stable")
        for other in order[is_known.any(axis=0)[order] & (order != station)][:_N_NEIGHBORS]:
            if not (days := np.isnan(own[0]) & is_known[:, other]).any():
                continue
            shared = is_known[:, station] & is_known[:, other]
            counts = np.bincount(months[shared], minlength=12)
            here, there = (
                np.array([np.bincount(months[shared], v[shared, s], 12) for v in values])
                for s in (station, other)
            )
            is_enough = counts >= _FEWEST_SHARED_DAYS
            if is_rain:
                ratio = np.clip((here + 1) / (there + 1), 1 / _LARGEST_RATIO, _LARGEST_RATIO)
                factor = np.where(is_enough, ratio, 1)
                own[:, days] = (values[:, days, other] * factor[:, months[days]]).round(1)
            else:
                by_height = np.nan_to_num(_LAPSE_RATE * (elev[other] - elev[station]))
                shift = np.where(is_enough, (here - there) / np.maximum(counts, 1), by_height)
                # The station's smaller range must not put a minimum above its maximum.
                pair = np.sort(values[:, days, other] + shift[:, months[days]], axis=0)[::-1]
                own[:, days] = pair.round(1)
        _from_other_years(own, dates.year.max() - dates.year.min())
    return list(filled)


def _from_other_years(series: Floats, n_years: int) -> None:
    known = series.copy()
    for years in sorted(range(-n_years, n_years + 1), key=abs)[1:]:
        if not len(gaps := np.flatnonzero(np.isnan(series[0]))):
            return
        sources = gaps + round(365.25 * years)
        is_inside = (sources >= 0) & (sources < series.shape[1])
        series[:, gaps[is_inside]] = known[:, sources[is_inside]]
