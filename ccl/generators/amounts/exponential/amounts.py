"""Drawing exponential amounts, for new days or for a record's wet gaps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._support.checks import distributions, finite_array
from ...._support.threads import Pool
from ...._support.types import Flags, Floats, Ints
from ....records.millimetres import DECIMALS
from ..excess import MixedExponentials
from ..series import StationMajor
from . import copula

_CHUNK_READINGS = 250_000


@dataclass(frozen=True)
class ExponentialAmounts:
    """`root` @ `root`.T are the copula's correlations."""

    threshold: float
    excess: MixedExponentials
    root: Floats

    @classmethod
    def checked(
        cls, fields: dict[str, Any], threshold: float, excess: MixedExponentials
    ) -> ExponentialAmounts:
        """Return the amounts that a model file describes."""
        root = finite_array("copula_root", fields["copula_root"], excess.means.shape[2:] * 2)
        distributions("the squares of copula_root", np.square(np.clip(root, -2, 2)))
        return cls(threshold, excess, root)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        return {"copula_root": self.root}

    def correlation(self) -> Floats:
        """Return the copula's correlations."""
        return self.root @ self.root.T

    def draw(
        self, series: StationMajor, states: Ints, rng: np.random.Generator, out: Any, pool: Pool
    ) -> None:
        """Write millimetres into out[station, day]."""
        step = max(_CHUNK_READINGS // len(self.root), 64)
        for first in range(0, len(states), step):
            days = slice(first, first + step)
            scores = self._scores(len(states[days]), rng)
            mm = np.zeros_like(scores)
            self._place(mm, series.wet[:, days].T > 0, scores, states[days])
            out[:, days] = mm.T

    def fill(self, mm: Floats, wet: Flags, states: Ints, rng: np.random.Generator | None) -> Floats:
        """Return mm (N, M) with its wet gaps drawn or, without `rng`, at their medians."""
        gaps, filled = np.isnan(mm), np.nan_to_num(mm)
        if len(rows := np.flatnonzero((wet & gaps).any(axis=1))):
            states, part, known = states[rows], filled[rows], wet[rows] & ~gaps[rows]
            day, station = np.nonzero(known)
            free = np.zeros_like(part) if rng is None else self._scores(len(rows), rng)
            scores = np.zeros_like(part)
            scores[known] = self.excess.scores_of(
                part[known] - self.threshold, states[day], station
            )
            # A free draw plus the kriged residual is a conditional draw (Matheron).
            free += copula.krige(self.root, scores - free, known)
            self._place(part, wet[rows] & gaps[rows], free, states)
            filled[rows] = part
        return filled

    def _scores(self, n_days: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((n_days, len(self.root))) @ self.root.T

    def _place(self, mm: Floats, wet: Any, scores: Floats, states: Ints) -> None:
        """Write the amounts that normal scores stand for at the wet places."""
        day, station = np.nonzero(wet)
        excess = self.excess.at_scores(scores[day, station], states[day], station)
        mm[day, station] = (self.threshold + excess).round(DECIMALS)
