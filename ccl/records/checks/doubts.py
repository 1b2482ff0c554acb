"""Values that no rain gauge would give, which show without partners or dates."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.errors import ArgumentWarning, Name, warn
from ..millimetres import DEFAULT_THRESHOLD
from ..statistics import spell_ages

_LIKELY_CODES = (888.0, 888.8, 999.0, 999.9)
_ENOUGH_READINGS = 20
# Rain decreases after at least half of its wet days; a total that restarts monthly, after 1 in 30.
_RARE_FALLS = 0.08
_RUNNING = (
    "the values never fall, or only to restart, so they look like running totals; "
    "take their differences first"
)
_NEVER_DRY = (
    "never dry; check that this is rain (",
    Name("variable"),
    " chooses a column) and that dry days are listed",
)
_DRY_DAYS = 365
_READINGS_TO_JUDGE = 60
_LARGE_MM = 500
_REPEATS, _REPEATED_MM = 5, 5


def warn_of_doubts(amounts: pd.DataFrame) -> None:
    """Name stations that have likely codes, are never dry, or never fall."""
    values = amounts.to_numpy()
    for code in np.intersect1d(values[values >= min(_LIKELY_CODES)], _LIKELY_CODES):
        station = amounts.columns[(values == code).any(axis=0).argmax()]
        problem = f"station {station!r} has {code:g} mm in a day; if that means missing, give "
        warn(ArgumentWarning(problem, Name("missing"), f" {code:g}"))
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
    _warn(amounts, is_wet, *_NEVER_DRY)


def _warn(amounts: pd.DataFrame, flagged: NDArray[np.bool_], *problem: str) -> None:
    if ids := [repr(id_) for id_ in amounts.columns[flagged]]:
        more = f" and {len(ids) - 10} more" if len(ids) > 10 else ""
        label = "stations" if len(ids) > 1 else "station"
        warn(ArgumentWarning(f"{label} {', '.join(ids[:10])}{more}: ", *problem))


def station_doubts(
    values: NDArray[np.float64], wet: NDArray[np.bool_], index: pd.Index, codes: bool
) -> list[str]:
    """Describe what is odd in one station's values; `wet` flags its readings."""
    rows, dated = np.flatnonzero(~np.isnan(values)), isinstance(index, pd.DatetimeIndex)
    readings = values[rows]

    def when(reading: int) -> str:
        return str(index[rows[reading]].date()) if dated else f"row {rows[reading] + 1}"

    if not len(readings):
        return ["no readings"]
    doubts = []
    start, length = _longest_run(~wet)
    if len(readings) >= _READINGS_TO_JUDGE and length in (0, len(readings)):
        doubts.append("never wet" if length else "never dry")
    elif length >= _DRY_DAYS:
        doubts.append(f"dry for {length:,} readings in a row from {when(start)}")
    if codes:
        return doubts
    if readings.max() >= _LARGE_MM:
        doubts.append(f"{readings.max():g} mm on {when(int(readings.argmax()))}")
    start, length = _longest_run((np.diff(readings) == 0) & (readings[1:] >= _REPEATED_MM))
    if length + 1 >= _REPEATS:
        doubts.append(f"{readings[start]:g} mm {length + 1} times in a row from {when(start)}")
    return doubts


def _longest_run(flags: NDArray[np.bool_]) -> tuple[int, int]:
    """Return where the longest run of true values starts, and its length."""
    ages = spell_ages(np.append(flags, False))
    return int(ages.argmax() + 1 - ages.max()), int(ages.max())
