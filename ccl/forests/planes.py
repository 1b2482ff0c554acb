"""Bit planes of the data, from which the structure search counts pairs."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _core
from .._support.types import Codes, Floats
from ..data.days import Days
from .links import Links


class Planes:
    """For each code but 0, and for gaps if there are any, a bit per day and variable.

    Today's planes come first and the context's after them. In a persistent forest the context
    is each station's pair of values (yesterday, today).
    """

    def __init__(self, days: Days, links: Links, has_gaps: bool) -> None:
        self._categories, self._persistent = days.n_categories, links is Links.PERSISTENT
        self._has_context = ~days.firsts if links.lagged else np.ones_like(days.firsts)
        today = _planes(days.codes, days.n_categories, has_gaps)
        self._today = days.codes.shape[1], len(today) == days.n_categories
        self._context, context = (0, False), []
        if days.given is not None:
            context = _planes(days.given, days.n_categories, bool(days.given.min() < 0))
            self._context = days.given.shape[1], len(context) == days.n_categories
        elif links.lagged:
            self._context, context = self._today, [np.roll(p, 1, axis=1) for p in today]
            if self._persistent:
                context = _pair_planes(context, today, days.n_categories)
            context = [plane * self._has_context for plane in context]
        planes = today + context
        self._lines = planes[0] if len(planes) == 1 else np.concatenate(planes)

    def search(self, penalty: Floats | None) -> _core.StructureSearch:
        """Return a workspace for one thread."""
        return _core.StructureSearch(
            self._lines,
            self._has_context.view(np.uint8),
            self._categories,
            self._today,
            self._context,
            self._persistent,
            penalty,
        )


def _planes(codes: Codes, n_categories: int, has_gaps: bool) -> list[Any]:
    return [_core.pack_plane(codes, code) for code in [*range(1, n_categories), *[-1] * has_gaps]]


def _pair_planes(yesterday: list[Any], today: list[Any], n_categories: int) -> list[Any]:
    before, after = ([~np.bitwise_or.reduce(planes), *planes] for planes in (yesterday, today))
    pairs = [a & b for a in before[:n_categories] for b in after[:n_categories]]
    gaps = [a | b for a, b in zip(before[n_categories:], after[n_categories:], strict=True)]
    return pairs[1:] + gaps
