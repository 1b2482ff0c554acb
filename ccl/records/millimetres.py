"""What counts as an amount, and as wet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import first_place
from .._support.limits import MAX_CATEGORIES
from .._support.types import Codes, Data, Floats
from ..data.inputs import read_numbers
from ..data.layout import Layout
from .units import in_millimetres, warn_if_unlike

DECIMALS = 4
DEFAULT_THRESHOLD = 0.3

Threshold = float | Sequence[float]

_ROUNDING = 0.5 * 10**-DECIMALS
_FILL_VALUES_FROM = 1e9
_CHUNK_READINGS = 100_000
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
    amounts = np.asarray(in_millimetres(mm, "mm"), dtype=float)
    codes = category_codes(amounts, threshold)
    if (negative := (codes < 0) & ~np.isnan(amounts)).any():
        raise ValueError(f"mm has the value {amounts[negative][0]:g}: {_REMEDY}")
    return np.where(codes < 0, np.nan, codes)


def category_codes(mm: Any, threshold: Threshold) -> Codes:
    """Return the codes of `categorize` as bytes. NaN or a negative amount is a gap, coded -1."""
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
    codes = np.full_like(mm, -1, np.int8)
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    with np.nditer(
        [mm, codes], flags, [["readonly"], ["readwrite"]], buffersize=_CHUNK_READINGS
    ) as chunks:
        for amounts, part in chunks:
            rounded = amounts.astype(float, copy=False).round(DECIMALS)
            part += rounded >= 0
            for bound in bounds:
                part += rounded > bound
    return codes


def read_millimetres(
    X: Data,
    lengths: Any = None,
    *,
    argument: str = "X",
    usual: float | None = None,
    **expected: Any,
) -> tuple[Floats, Layout]:
    """Return what `read_numbers` does, refusing values that cannot be amounts.

    `usual` is the `mean_rain` of the data to which a model was fitted.
    """
    mm, layout = read_numbers(in_millimetres(X, argument), lengths, argument=argument, **expected)
    if (wrong := (mm < -_ROUNDING) | (mm > _FILL_VALUES_FROM)).any():
        place = first_place(wrong)
        raise ValueError(
            f"{argument} has the value {mm[place]:g} at {layout.place(*place)}: {_REMEDY}"
        )
    warn_if_unlike(mm, usual, argument)
    return mm, layout
