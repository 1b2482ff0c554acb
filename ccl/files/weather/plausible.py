"""Units that a table does not state, and that its values make doubtful."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._support.errors import warn
from ...records.sun import top_of_atmosphere
from ...records.variables import VARIABLES
from ..errors import ReadError, ReadWarning

# Hardly any place exceeds these on one day in twenty; in Fahrenheit or W/m2 nearly all do.
_SELDOM_ABOVE = {"tmax": 50.0, "tmin": 36.0, "srad": 45.0}
_SELDOM = 0.05
_FEWEST_DAYS = 30
# A clear day has 0.75 of the radiation above the atmosphere, which in kWh/m2 looks like 0.21.
_DIMMEST_BEST_DAY = 0.3
_DIMMEST_SUMMER = 35.0  # MJ/m2 above the atmosphere, at any latitude


def question_unit(
    name: str, file: str, tables: Mapping[str, pd.DataFrame], lat: pd.Series, rain_in_inches: bool
) -> None:
    """Ask for a variable's unit if its values are unlikely in the one that was assumed."""
    variable, option = VARIABLES[name], f"`units={{'{name}': ...}}`"
    if doubt := _doubt(name, tables, lat):
        raise ReadError(
            f"{file}: states no unit, and in {variable.unit} {doubt}; "
            f"give {option} {variable.unit_choices}"
        )
    if rain_in_inches and name != "srad":
        problem = f"{name} was taken as degC, though the rain is in inches"
        warn(ReadWarning(f"{file}: {problem}; {option} says otherwise"))


def _doubt(name: str, tables: Mapping[str, pd.DataFrame], lat: pd.Series) -> str | None:
    values, limit = tables[name].to_numpy(), _SELDOM_ABOVE[name]
    read = ~np.isnan(values)
    n_high = np.count_nonzero(values > limit)
    if n_high > max(_SELDOM * read.sum(), 1):
        return f"{name} exceeds {limit:g} in {n_high / read.sum():.0%} of its readings"
    if read.any(axis=1).sum() < _FEWEST_DAYS:
        return None
    if name == "srad":
        dates = pd.DatetimeIndex(tables[name].index)
        sky = top_of_atmosphere(dates.day_of_year.to_numpy()[:, None], lat.to_numpy(float))
        if dates[read.any(axis=1)].month.nunique() == 12:
            sky = np.nan_to_num(sky, nan=_DIMMEST_SUMMER)
        known = read & (sky > 1)
        if known.any() and np.quantile(values[known] / sky[known], 0.99) < _DIMMEST_BEST_DAY:
            return "even its brightest days would be overcast"
    elif "tmax" in tables and "tmin" in tables:
        spread = (tables["tmax"] - tables["tmin"]).to_numpy()
        if np.count_nonzero(spread < 0) > max(int(np.count_nonzero(spread >= 0)), _FEWEST_DAYS):
            return "tmin is above tmax on most days"
    return None
