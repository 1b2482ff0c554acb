"""The step to which each gauge is read, and days that are mistyped."""

from __future__ import annotations

import numpy as np

from ..._support.errors import listing, warn
from ..._support.types import Floats
from ...data.layout import Layout
from ...records.checks.outliers import OUTLIER_RATIO, unsupported_days
from .series import StationMajor

_STEPS = 1.0, 0.5, 0.254, 0.2, 0.1  # mm; 0.254 is a hundredth of an inch
_FINEST = 1e-4
_FEWEST_WET_DAYS, _FEWEST_VALUES = 50, 5


def resolutions(record: StationMajor) -> Floats:
    """Return (M, 2): each gauge's step, and the share of readings rounded on to a whole mm."""
    found = np.tile([_FINEST, 0.0], (len(record.mm), 1))
    for row, mm, wet in zip(found, record.mm, record.wet > 0, strict=True):
        amounts = mm[wet].astype(float)
        if len(amounts) < _FEWEST_WET_DAYS or len(np.unique(amounts[:500])) < _FEWEST_VALUES:
            continue
        shares = [
            np.mean(np.abs(amounts - step * np.rint(amounts / step)) < 1e-3) for step in _STEPS
        ]
        row[0] = next((s for s, share in zip(_STEPS, shares, strict=True) if share > 0.97), _FINEST)
        if row[0] < 1 and row[0] != 0.254:  # One reading in 1 / step is whole anyway.
            row[1] = round(max(shares[0] - row[0], 0) / (1 - row[0]), 2)
    return found


def cap_outliers(record: StationMajor, layout: Layout) -> None:
    """Lower days that are far beyond their station's tail to its wettest other day, and warn."""
    mm, places = record.mm, []
    long = np.flatnonzero(np.count_nonzero(record.wet > 0, axis=1) >= _FEWEST_WET_DAYS)
    for v in long:
        days, limit = unsupported_days(mm, int(v), np.arange(len(mm)) != v, OUTLIER_RATIO)
        for day in days:
            places.append(f"{mm[v, day]:g} mm at {layout.place(int(day), int(v))}")
            mm[v, day] = mm[v, mm[v] <= limit].max()
    if places:
        warn(
            f"{len(places):,} day(s) far beyond their station's others, with no such rain nearby, "
            f"are fitted as its next wettest; correct them if they are mistyped: {listing(places)}"
        )
