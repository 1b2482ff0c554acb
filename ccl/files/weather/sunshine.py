"""Radiation from hours of sunshine."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.errors import listing, warn
from ...records.sun import daylight_hours, from_sunshine
from ..errors import ReadWarning

# A month of zeros, with over 9 hours of daylight, was not measured. GHCN-Daily has years of these.
_FEWEST_DAYS, _LONG_DAY = 25, 9.0
_REFRACTION = 1.0  # hours for which the sun may be seen while below the horizon


def radiation_from(hours: pd.DataFrame, lat: pd.Series) -> pd.DataFrame:
    """Estimate the radiation at those stations whose latitude is known."""
    lat = lat.reindex(hours.columns).astype(float)
    if len(unplaced := lat.index[lat.isna()]):
        problem = f"left out the sunshine at {listing(unplaced)}: radiation needs a latitude"
        warn(ReadWarning(f"{problem}; give `stations`"))
    hours, lat = hours.drop(columns=unplaced), lat.drop(unplaced)
    dates = pd.DatetimeIndex(hours.index)
    place = dates.day_of_year.to_numpy()[:, None], lat.to_numpy()
    months = hours.groupby([dates.year, dates.month])
    is_dark = (months.transform("max") == 0) & (months.transform("count") >= _FEWEST_DAYS)
    daylight = daylight_hours(*place)
    for cause, is_false in {
        "in months that have nothing but zeros": is_dark & (hours == 0) & (daylight > _LONG_DAY),
        "that last longer than the daylight": hours > daylight + _REFRACTION,
    }.items():
        if count := np.count_nonzero(is_false):
            warn(f"left out {count:,} reading(s) of sunshine, {cause}")
            hours = hours.mask(is_false)
    radiation = from_sunshine(hours.to_numpy(), *place)
    return pd.DataFrame(radiation, hours.index, hours.columns)
