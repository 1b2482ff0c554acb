"""Bit planes of the data, from which the kernels count all pairs."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._support.types import Codes
from .days import Days

STRIP = 32  # stations in a word


class Planes:
    """For each code but 0, and for gaps if there are any, a bit per day and variable.

    Today's planes come first and the context's after them. In a persistent forest the context
    is each station's pair of values (yesterday, today). `arguments` are the first of a kernel that
    scans all pairs.
    """

    def __init__(self, days: Days, has_gaps: bool, lagged: bool, persistent: bool = False) -> None:
        self.n_stations, self.codes, self.lagged = days.codes.shape[1], days.codes, lagged
        has_context = ~days.firsts if lagged else np.ones_like(days.firsts)
        today = _planes(days.codes, days.n_categories, has_gaps)
        today_side = days.codes.shape[1], len(today) == days.n_categories
        context_side, context = (0, False), []
        if days.given is not None:
            context = _planes(days.given, days.n_categories, bool(days.given.min() < 0))
            context_side = days.given.shape[1], len(context) == days.n_categories
        elif lagged:
            context_side, context = today_side, [np.roll(p, 1, axis=1) for p in today]
            if persistent:
                context = _pair_planes(context, today, days.n_categories)
            context = [plane * has_context for plane in context]
        planes = today + context
        lines = planes[0] if len(planes) == 1 else np.concatenate(planes)
        flags = has_context.view(np.uint8)
        sides = today_side, context_side
        self.arguments = lines, flags, days.n_categories, *sides, persistent, days.size_array


def _planes(codes: Codes, n_categories: int, has_gaps: bool) -> list[Any]:
    planes = [_core.pack_plane(codes, code) for code in range(1, n_categories)]
    return [*planes, _core.pack_plane(codes, -1)] if has_gaps else planes


def _pair_planes(yesterday: list[Any], today: list[Any], n_categories: int) -> list[Any]:
    before, after = ([~np.bitwise_or.reduce(planes), *planes] for planes in (yesterday, today))
    pairs = [a & b for a in before[:n_categories] for b in after[:n_categories]]
    gaps = [a | b for a, b in zip(before[n_categories:], after[n_categories:], strict=True)]
    return pairs[1:] + gaps
