"""Values in another unit than ours: those that say so, and those that look it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.errors import Advice, Name, warn
from .._support.once import warn_once
from .._support.types import Data, Floats
from ..data.dates import dates_of
from ..data.tables import is_data_array
from .variables import PRECIP, Variable

_FEWEST_RAINY_DAYS = 30
_UNLIKE = 7.0  # Ceara's driest quarter is 6 times below its record; units differ by 10 or more.
_HEAVIEST_MEAN = 50.0  # mm, of the readings above 1 mm


def in_millimetres(X: Data, argument: str) -> Data:
    """Convert DataArrays, alone or in a list, from the unit that their attributes state."""
    if isinstance(X, list | tuple) and any(map(is_data_array, X)):
        return [in_millimetres(part, argument) for part in X]
    if not is_data_array(X) or X.dtype in (np.int8, np.bool_):  # Those are codes.
        return X
    if not (stated := str(X.attrs.get("units", "")).strip()):
        return X
    if (unit := PRECIP.parse_unit(stated)) is None:
        problem = f" has units={stated!r}, which is unknown and taken for mm; set its attribute to "
        warn_once("amounts", Name(argument), problem, PRECIP.unit_choices)
    elif unit != PRECIP.unit:
        X = (X.astype(float) * PRECIP.units[unit].factor).assign_attrs(units=PRECIP.unit)
        warn_if_converted_twice(X.to_numpy(), argument, stated)
    return X


def as_table(array: Any, variable: Variable) -> Any:
    """Return a DataArray of dates and stations as a DataFrame in the variable's own unit."""
    stated = str(array.attrs.get("units", "")).strip() or variable.unit
    if (unit := variable.parse_unit(stated)) is None:
        choices = variable.unit_choices.replace(" or hours", "")
        raise ValueError(f"{variable.name} has units={stated!r}; set that attribute to {choices}")
    if array.ndim != 2:
        raise ValueError(f"{variable.name} has the dimensions {array.dims}; give time and station")
    table = array.to_pandas().astype(float)
    if unit != variable.unit:
        _, factor, offset, _ = variable.units[unit]
        table = table * factor + offset
        if variable is PRECIP:
            warn_if_converted_twice(table.to_numpy(), variable.name, stated)
    return table.T if dates_of(table.index) is None else table


def warn_if_converted_twice(mm: Floats, name: str, stated: str) -> None:
    """Warn of amounts that an attribute has made too large. Arithmetic in xarray keeps it."""
    wet = mm[mm > 1]
    if len(wet) >= _FEWEST_RAINY_DAYS and wet.mean() > _HEAVIEST_MEAN:
        warn(
            f"{name} has the attribute units={stated!r}, by which a wet day has {wet.mean():,.0f} "
            "mm on average; if the values are millimetres already, set the attribute to 'mm'"
        )


def mean_rain(mm: Any) -> float | None:
    """Return the mean of (days, stations) above 0, or None if too few days had rain.

    Unlike a total or a count of wet days, it changes far less with the season than with the unit.
    """
    rained = mm > 0
    if np.count_nonzero(rained.any(axis=1)) < _FEWEST_RAINY_DAYS:
        return None
    return float(f"{mm[rained].mean():.4g}")


def warn_if_unlike(mm: Any, usual: float | None, argument: str = "X") -> None:
    """Warn of amounts far from the `mean_rain` of a model's training data."""
    if usual and (found := mean_rain(mm)) and not usual / _UNLIKE < found < usual * _UNLIKE:
        problem = (
            f" is far {'wetter' if found > usual else 'drier'} than the model: a day with rain has "
            f"{found:.3g} mm on average, against {usual:.3g} in the fit; "
        )
        advice = Advice("give it millimetres, with NaN for a missing reading", "reading")
        warn_once("amounts", Name(argument), problem, advice)
