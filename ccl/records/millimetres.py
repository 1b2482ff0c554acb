"""What counts as an amount, and as wet. Both `rainfall` and `evaluation` rest on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import first_place
from .._support.limits import MAX_CATEGORIES
from .._support.types import Data, Floats
from ..data.inputs import read_numbers
from ..data.layout import Layout

DECIMALS = 4
DEFAULT_THRESHOLD = 0.3

Threshold = float | Sequence[float]

_ROUNDING = 0.5 * 10**-DECIMALS
_FILL_VALUES_FROM = 1e9
_REMEDY = "give millimetres, 0 or more, with NaN for a missing reading"


def categorize(mm: ArrayLike, threshold: Threshold = DEFAULT_THRESHOLD) -> Floats:
    """Turn amounts into category codes.

    Parameters
    ----------
    mm : array_like
        Millimetres, with NaN for missing. They are rounded to 0.0001 mm first, so that a 0.3
        which passed through float32 or a change of unit is still 0.3.
    threshold : float or increasing sequence of float
        The upper bound of each category but the last.

    Returns
    -------
    ndarray of float
        The number of thresholds that each amount strictly exceeds; NaN stays NaN.
    """
    bounds = np.atleast_1d(np.asarray(threshold, dtype=float)).round(DECIMALS)
    if not (
        bounds.ndim == 1
        and 0 < len(bounds) < MAX_CATEGORIES
        and np.isfinite(bounds).all()
        and bounds[0] >= 0
        and (np.diff(bounds) > 0).all()
    ):
        raise ValueError(
            f"threshold {threshold!r} must be 1 to {MAX_CATEGORIES - 1} increasing amounts in mm, "
            "none of them negative"
        )
    amounts = np.asarray(mm, dtype=float).round(DECIMALS)
    if (negative := amounts < 0).any():
        raise ValueError(f"mm has the value {amounts[negative][0]:g}: {_REMEDY}")
    return np.where(np.isnan(amounts), np.nan, np.searchsorted(bounds, amounts))


def read_millimetres(
    X: Data, lengths: Any = None, *, argument: str = "X", **expected: Any
) -> tuple[Floats, Layout]:
    """Return what `read_numbers` does, refusing values that cannot be amounts."""
    mm, layout = read_numbers(X, lengths, argument=argument, **expected)
    if (wrong := (mm < -_ROUNDING) | (mm > _FILL_VALUES_FROM)).any():
        place = first_place(wrong)
        raise ValueError(
            f"{argument} has the value {mm[place]:g} at {layout.place(*place)}: {_REMEDY}"
        )
    return mm, layout
