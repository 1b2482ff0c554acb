"""Radiation from hours of sunshine."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.errors import listing, warn
from ...records.sun import daylight_hours, from_sunshine
from ..errors import ReadWarning

# A month without any sunshine, in days so long, was not measured. GHCN-Daily has years of such.
_FEWEST_DAYS, _LONG_DAY = 25, 9.0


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
    is_false = is_dark & (hours == 0) & (daylight_hours(*place) > _LONG_DAY)
    if n_false := np.count_nonzero(is_false):
        warn(f"left out {n_false:,} days of sunshine, in months that have nothing but zeros")
    radiation = from_sunshine(hours.mask(is_false).to_numpy(), *place)
    return pd.DataFrame(radiation, hours.index, hours.columns)
