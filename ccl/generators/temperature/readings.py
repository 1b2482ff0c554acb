"""The readings that can be fitted, and where a station that has too few borrows its own."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import listing, warn
from ..._support.types import Flags, Floats, Ints, Parents
from ...data.geography import coordinates
from ...records.calendar import YEAR
from ...records.sun import clear_sky, top_of_atmosphere

NAMES = "tmax", "tmin", "srad"
FEWEST_TREND_YEARS = 10

_FEWEST_DAYS = 15  # in each month of the year, or half of those that the season has in it
_DIMMEST = 1.0  # MJ/m2. Under a weaker sun, twilight and rounding swamp the clearness.
_MOST_ABOVE_SUN = 0.05  # With a greater share of such readings, it is the latitude that is wrong.
_CLEAR = 0.995  # The quantile of clearness that counts as a clear sky, if FAO's is lower.


def sun_by_day(latitudes: Floats) -> Any:
    """Return the radiation at the top of the atmosphere, by station and day of the year.

    In a leap year a date may fall on the day before its number, so this is the lesser of the two.
    """
    sun = top_of_atmosphere(np.arange(1, YEAR + 2), latitudes[:, None])
    return np.minimum(sun[:, :-1], sun[:, 1:]).astype(np.float32)


def leave_out(values: Any, wrong: Flags, what: str, ids: Any) -> None:
    """Make readings missing, and say so."""
    if count := np.count_nonzero(wrong):
        values[wrong] = np.nan
        stations = listing(ids[wrong.any(axis=1)])
        warn(f"{count:,} reading(s) of {what} are left out of the fit, at {stations}")


def has_enough(values: Any, months: Ints, season_months: Ints) -> Flags:
    """Flag the stations that have readings in all months of the season."""
    needed = np.minimum(np.bincount(season_months, minlength=12) // 2, _FEWEST_DAYS)
    counts = np.array([np.bincount(months[~np.isnan(row)], minlength=12) for row in values])
    return np.asarray((counts >= needed).all(axis=1) & (counts.sum(axis=1) >= _FEWEST_DAYS))


def sun_latitudes(srad: Any, days: Ints, months: Ints, stations: pd.DataFrame) -> Floats:
    """Return the latitudes; where one is unknown or belied, that which fits the brightest days."""
    latitudes = stations["lat"].to_numpy(float, copy=True)
    n_read = np.count_nonzero(~np.isnan(srad), axis=1)
    n_above = np.count_nonzero(above_sun(srad, days, latitudes), axis=1)
    guessed = (np.isnan(latitudes) | (n_above > _MOST_ABOVE_SUN * n_read)) & (n_read > 0)
    if guessed.any():
        choices = np.arange(-90.0, 90.5, 0.5)
        bright = pd.DataFrame(srad[guessed].T).groupby(months).quantile(0.97).to_numpy()
        skies = clear_sky(np.arange(1, YEAR + 1)[:, None], choices)[days]
        clear = pd.DataFrame(skies).groupby(months).quantile(0.75).to_numpy()
        misfits = (np.nansum((clear - own[:, None]) ** 2, axis=0) for own in bright.T)
        latitudes[guessed] = [choices[misfit.argmin()] for misfit in misfits]
        warn(
            f"{guessed.sum():,} station(s) have no latitude, or one at which their srad is "
            f"impossible, so the clear sky is judged from their brightest days: "
            f"{listing(stations.index[guessed])}"
        )
    return latitudes


def above_sun(srad: Any, days: Ints, latitudes: Floats) -> Flags:
    """Flag radiation that exceeds that at the top of the atmosphere."""
    return np.asarray(srad > (sun_by_day(latitudes) + _DIMMEST).take(days, axis=1))


def clearness(srad: Any, days: Ints, latitudes: Floats) -> Any:
    """Return radiation over that at the top of the atmosphere; NaN in the polar night."""
    sun = sun_by_day(latitudes)
    return srad / np.where(sun < _DIMMEST, np.float32("nan"), sun).take(days, axis=1)


def clearest_skies(shares: Any, elevations: Floats) -> Floats:
    """Return FAO's clearness of a clear sky, or the station's own where that is higher."""
    formula = clear_sky(1, 0, elevations) / top_of_atmosphere(1, 0)
    return np.asarray(np.minimum(np.fmax(formula, row_quantiles(shares, _CLEAR)), 1))


def row_quantiles(values: Any, probability: float) -> Floats:
    """Return a quantile of each row's readings; NaN if it has none."""
    ranks = probability * np.maximum(np.count_nonzero(~np.isnan(values), axis=1) - 1, 0)
    return np.asarray(np.sort(values)[np.arange(len(values)), ranks.astype(int)], float)


def choose_donors(enough: Flags, stations: pd.DataFrame, mm: Any) -> Parents:
    """Return each station itself, or else the nearest that has enough readings.

    Without coordinates, the nearest is the one whose rain is most like its own.
    """
    donors, offered = np.arange(len(enough), dtype=np.int32), np.flatnonzero(enough)
    if enough.all():
        return donors
    lat, lon = np.radians(coordinates(stations))
    places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    if np.isnan(places).any():
        places = np.sqrt(np.abs(mm))
        means = np.nansum(places, axis=1) / np.maximum((places >= 0).sum(axis=1), 1)
        places = np.nan_to_num(places - means[:, None].astype(np.float32))
        places /= np.maximum(np.linalg.norm(places, axis=1, keepdims=True), 1e-9)
    theirs, lacking = places[offered].T, np.flatnonzero(~enough)
    for strip in np.array_split(lacking, len(lacking) // 64 + 1):
        donors[strip] = offered[(places[strip] @ theirs).argmax(axis=1)]
    return donors
