"""Warn of stations whose values are not those of a rain gauge."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .millimetres import DEFAULT_THRESHOLD

_LIKELY_CODES = (888.0, 888.8, 999.0, 999.9)
_ENOUGH_READINGS = 20
# Rain falls off after at least half of its wet days; a total that restarts monthly after 1 in 30.
_RARE_FALLS = 0.08
_RUNNING = (
    "the values never fall, or only to restart, so they look like running totals; "
    "take their differences first"
)
_NEVER_DRY = (
    "never dry; check that this is rain (--variable chooses a column) and that dry days are listed"
)


def warn_of_doubts(amounts: pd.DataFrame) -> None:
    """Name stations that have likely codes, are never dry, or never fall."""
    values = amounts.to_numpy()
    for code in np.intersect1d(values[values >= min(_LIKELY_CODES)], _LIKELY_CODES):
        station = amounts.columns[(values == code).any(axis=0).argmax()]
        warnings.warn(
            f"station {station!r} has {code:g} mm in a day; if that means missing, "
            f"give --missing {code:g}",
            stacklevel=4,
        )
    n_falls = np.count_nonzero(values[1:] < values[:-1], axis=0)
    n_rises = np.count_nonzero(values[1:] > values[:-1], axis=0)
    is_running = (n_rises >= 5) & (n_falls <= n_rises / 2)
    for column in np.flatnonzero(is_running):
        before, after = values[:-1, column], values[1:, column]
        n_wet = np.count_nonzero((before > 0) & (after >= 0))
        is_running[column] = n_wet >= _ENOUGH_READINGS and n_falls[column] <= _RARE_FALLS * n_wet
    is_wet = (np.fmin.reduce(values, axis=0) > DEFAULT_THRESHOLD) & ~is_running
    is_wet[is_wet] = np.count_nonzero(values[:, is_wet] > 0, axis=0) >= _ENOUGH_READINGS
    _warn(amounts, is_running, _RUNNING)
    _warn(amounts, is_wet, _NEVER_DRY)


def _warn(amounts: pd.DataFrame, doubted: NDArray[np.bool_], problem: str) -> None:
    if ids := [repr(id_) for id_ in amounts.columns[doubted]]:
        more = f" and {len(ids) - 10} more" * (len(ids) > 10)
        label = "stations" if len(ids) > 1 else "station"
        warnings.warn(f"{label} {', '.join(ids[:10])}{more}: {problem}", stacklevel=5)
