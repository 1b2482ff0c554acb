"""Single days far beyond a station's others, with no such rain nearby."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .network import Fault, Network

_FEWEST_WET_DAYS = 50
OUTLIER_RATIO = 6.0  # times the fifth wettest day
# With partners, the ratio falls with the number of wet days, as the fifth wettest day rises.
_RATIOS = (_FEWEST_WET_DAYS, 500, 2500), (OUTLIER_RATIO, 4.0, 3.0)
_SUPPORT = 1 / 3


def unsupported_days(mm: Any, v: int, others: Any, ratio: float) -> tuple[Any, Any]:
    """Return station v's outliers in (stations, days), and `ratio` times its fifth wettest day.

    They exceed that limit, and none of the `others` had a third as much within a day.
    """
    limit = ratio * np.partition(mm[v, mm[v] > 0], -5)[-5]
    days = [
        day
        for day in np.flatnonzero(mm[v] > limit)
        if mm[others, max(day - 1, 0) : day + 2].max(initial=0) < _SUPPORT * mm[v, day]
    ]
    return days, limit


def outlier(net: Network, v: int) -> Iterator[Fault]:
    """Find the outliers; on a day when no partner is read, only those beyond `OUTLIER_RATIO`."""
    if (n_wet := np.count_nonzero(net.wet[v])) < _FEWEST_WET_DAYS:
        return
    others, _ = net.partners(v)
    ratio = float(np.interp(n_wet, *_RATIOS))
    days, limit = unsupported_days(net.mm, v, others, ratio)
    for day in days:
        mm, fifth = net.mm[v, day], limit / ratio
        detail = f"{mm:g} mm, {mm / fifth:.1f} times its fifth wettest day"
        if net.read[others, day].any():
            nearby = net.mm[others, max(day - 1, 0) : day + 2].max()
            detail += f"; no partner had over {nearby:g} mm within a day"
        elif mm <= OUTLIER_RATIO * fifth:
            continue
        yield Fault(v, slice(day, day + 1), "outlier", float(mm / limit) ** 2, detail)
