"""Seasonal amounts: a fixed margin, in which the wet pattern and a copula choose only the rank.

Were the pattern to scale the amount instead, the tails would come out half as heavy again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import _core
from ..._support.checks import finite_array, whole_number
from ..._support.types import Flags, Floats, Parents
from ...records.cycle import Cycle
from .excess import SCORES
from .field import Field
from .margins import Margins
from .pattern import N_FEATURES, Pattern, averaging_matrix
from .series import StationMajor

KNOTS = np.linspace(SCORES[0], SCORES[-1], 23)


@dataclass(frozen=True)
class SeasonalAmounts:
    """A wet day's raw score is slopes @ (pattern, cycle) + spread * noise.

    Attributes
    ----------
    threshold : float
    cycle : Cycle
    margins : Margins
    neighbors : ndarray of int, shape (M, 6)
        Those of the pattern; -1 for none.
    slopes : ndarray, shape (M, features + waves)
    spread : ndarray, shape (M,)
    normal_scores : ndarray, shape (M, knots)
        Of the raw scores `KNOTS`, among simulated wet days. So the margins stay as fitted.
    field : Field
    """

    threshold: float
    cycle: Cycle
    margins: Margins
    neighbors: Parents
    slopes: Floats
    spread: Floats
    normal_scores: Floats
    field: Field

    @classmethod
    def checked(
        cls, fields: dict[str, Any], size: int, threshold: float, cycle: Cycle
    ) -> SeasonalAmounts:
        """Return the amounts that a model file describes."""
        neighbors = finite_array("neighbors", fields["neighbors"], (size, None)).astype(np.int32)
        for extreme in (neighbors.min(initial=0), neighbors.max(initial=0)):
            whole_number("a neighbour", extreme, -1, size - 1)
        return cls(
            threshold,
            cycle,
            Margins.checked(fields["margins"], size, cycle),
            neighbors,
            finite_array("slopes", fields["slopes"], (size, N_FEATURES + cycle.basis.shape[1])),
            finite_array("spread", fields["spread"], (size,)),
            finite_array("normal_scores", fields["normal_scores"], (size, len(KNOTS))),
            Field.checked(fields["field"], size),
        )

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        arrays = "neighbors", "slopes", "spread", "normal_scores"
        parts = {"margins": self.margins.state(), "field": self.field.state()}
        return {name: getattr(self, name) for name in arrays} | parts

    def correlation(self) -> Floats:
        """Return the copula's correlations."""
        return self.field.correlation()

    def noise(self, firsts: Flags, rng: np.random.Generator) -> Any:
        """Return the copula's normal scores by station and day."""
        return np.hstack([scores for _, scores in self.field.draw(firsts, rng)])

    def draw(
        self, series: StationMajor, states: Any, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of days, and their millimetres by station and day."""
        averaging, slopes = averaging_matrix(self.neighbors), self.slopes.astype(np.float32)
        by_day = slopes[:, N_FEATURES:] @ self.cycle.basis.T.astype(np.float32)
        grid = SCORES[0], SCORES[1] - SCORES[0]
        for days, scores in self.field.draw(series.firsts, rng):
            scores *= self.spread[:, None].astype(np.float32)
            scores += by_day.take(series.days[days], axis=1)
            before = min(days.start, 1)  # The pattern looks a day either way.
            wider = slice(days.start - before, days.stop + 1)
            firsts = np.append(True, series.firsts[wider][1:])
            wet = np.ascontiguousarray(series.wet[:, wider])
            inner = slice(before, before + scores.shape[1])
            for n, feature in enumerate(Pattern(wet, firsts, averaging).features()):
                scores += slopes[:, n, None] * feature[:, inner]
            places = np.ascontiguousarray(wet[:, inner]), series.days[days].astype(np.int64)
            bounds = self.threshold, self.margins.ceiling
            yield days, _core.look_up_amounts(scores, *places, *self._tables, *grid, *bounds)

    @cached_property
    def _tables(self) -> tuple[Any, Any]:
        """Each station's ratio at the raw scores `SCORES`, and its scale by day of the year."""
        normal = np.array([np.interp(SCORES, KNOTS, row) for row in self.normal_scores])
        ratios = self.margins.ratios(np.minimum(normal, SCORES[-1]))
        scale = np.exp(np.minimum(self.margins.log_scale @ self.cycle.basis.T, 60))
        return ratios.astype(np.float32), scale.astype(np.float32)
