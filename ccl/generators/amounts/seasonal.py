"""Seasonal amounts: a fixed margin, in which the wet pattern and a copula choose only the rank.

Were the pattern to scale the amount instead, the tails would come out half as heavy again.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._support.checks import finite_array, whole_number
from ..._support.threads import Pool
from ..._support.types import Flags, Floats, Parents
from ...records.cycle import Cycle, ages
from ...records.millimetres import category_codes
from .excess import SCORES
from .field import Field
from .margins import Margins
from .pattern import N_FEATURES, wet_pattern
from .series import StationMajor

KNOTS = np.linspace(SCORES[0], SCORES[-1], 23)

_LARGEST_SHIFT = 3.0  # in normal scores, whatever the covariates
_REMEMBERED_DAYS = 30  # after a history, whose last depths have faded by then


class Drivers(NamedTuple):
    """Slopes on `StationMajor.drivers` less `origin`, and on each station's noise for the year."""

    origin: Floats
    slopes: Floats
    local: Floats

    def scorer(self, series: StationMajor, days: slice) -> Callable[[slice], Any]:
        """Return a function that gives their part of some stations' raw scores on these days."""
        values, local = (series.drivers(days) - self.origin).astype(np.float32), None
        if (effects := series.effects) is not None and self.local.any():
            year = effects.year[days]
            local, lengths = effects.local[year[0] : year[-1] + 1], np.bincount(year - year[0])

        def scores(stations: slice) -> Any:
            total = self.slopes[stations].astype(np.float32) @ values.T
            if local is not None:
                own = local[:, stations] * self.local[stations]
                total += own.T.astype(np.float32).repeat(lengths, axis=1)
            return np.clip(total, -_LARGEST_SHIFT, _LARGEST_SHIFT, out=total)

        return scores


@dataclass(frozen=True)
class SeasonalAmounts:
    """A wet day's raw score is slopes @ (pattern, cycle) + its drivers' part + spread * noise.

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
    drivers : Drivers, optional
    resolution : ndarray, shape (M, 2), optional
        See `gauges.resolutions`. Format version 2 has neither this nor `drivers`.
    """

    threshold: float
    cycle: Cycle
    margins: Margins
    neighbors: Parents
    slopes: Floats
    spread: Floats
    normal_scores: Floats
    field: Field
    drivers: Drivers | None = None
    resolution: Floats | None = None

    @classmethod
    def checked(
        cls, fields: dict[str, Any], size: int, threshold: float, cycle: Cycle
    ) -> SeasonalAmounts:
        """Return the amounts that a model file describes."""
        neighbors = finite_array("neighbors", fields["neighbors"], (size, None)).astype(np.int32)
        for extreme in (neighbors.min(initial=0), neighbors.max(initial=0)):
            whole_number("a neighbour", extreme, -1, size - 1)
        drivers = resolution = None
        if fields.get("drivers") is not None:
            origin = finite_array("origin", fields["drivers"]["origin"], (None,))
            slopes = finite_array("slopes", fields["drivers"]["slopes"], (size, len(origin)))
            drivers = Drivers(
                origin, slopes, finite_array("local", fields["drivers"]["local"], (size,))
            )
            resolution = finite_array("resolution", fields["resolution"], (size, 2))
            if not 0 < resolution[:, 0].min() <= resolution[:, 0].max() <= 1:
                raise ValueError("its gauges' steps are out of range")
        return cls(
            threshold,
            cycle,
            Margins.checked(fields["margins"], size, cycle),
            neighbors,
            finite_array("slopes", fields["slopes"], (size, N_FEATURES + cycle.basis.shape[1])),
            finite_array("spread", fields["spread"], (size,)),
            finite_array("normal_scores", fields["normal_scores"], (size, len(KNOTS))),
            Field.checked(fields["field"], size),
            drivers,
            resolution,
        )

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        arrays = "neighbors", "slopes", "spread", "normal_scores", "resolution"
        parts = {"margins": self.margins.state(), "field": self.field.state()}
        drivers = self.drivers and self.drivers._asdict()
        return {name: getattr(self, name) for name in arrays} | parts | {"drivers": drivers}

    def correlation(self) -> Floats:
        """Return the copula's correlations."""
        return self.field.correlation()

    def noise(self, firsts: Flags, rng: np.random.Generator) -> Any:
        """Return the copula's normal scores by station and day."""
        return np.hstack(list(self.field.draw(firsts, rng, lambda days, noise: noise)))

    def draw(
        self,
        series: StationMajor,
        states: Any,
        rng: np.random.Generator,
        out: Any,
        pool: Pool,
        known: tuple[int, Floats] | None = None,
    ) -> None:
        """Write millimetres into out[station, day].

        `known` is a day of every sequence, counted from 0, and the millimetres that fell on it.
        `states` is ignored: only exponential amounts depend on them.
        """
        conditioning = None if known is None else _Conditioning(self, series, *known)
        slopes, spread = self.slopes.astype(np.float32), self.spread[:, None].astype(np.float32)
        by_day = slopes[:, N_FEATURES:] @ self.cycle.basis.T.astype(np.float32)
        on_pattern = np.ascontiguousarray(slopes[:, :N_FEATURES])
        lookup: Any = *self._tables, SCORES[0], SCORES[1] - SCORES[0], self.threshold

        def raw_scores(days: slice, noise: Any) -> tuple[slice, Any, Any]:
            # The pattern looks a day either way.
            wider = slice(max(days.start - 1, 0), days.stop + 1)
            inner = slice(days.start - wider.start, days.stop - wider.start)
            wet = np.ascontiguousarray(series.wet[:, wider])
            scores = by_day.take(series.days[wider], axis=1)
            noise *= spread
            scores[:, inner] += noise
            wet_pattern(wet, series.firsts[wider], self.neighbors).add_scores(scores, on_pattern)
            if self.drivers is not None:
                scores += self.drivers.scorer(series, wider)(slice(None))
            return days, np.ascontiguousarray(scores[:, inner]), wet[:, inner].copy()

        def look_up(days: slice, scores: Any, wet: Any) -> None:
            places: Any = wet, series.days[days].astype(np.int64)
            limits: Any = self.margins.ceiling, self.resolution
            out[:, days] = 0
            _core.look_up_amounts(out[:, days], scores, *places, *lookup, *limits)

        # The seeded samples of format version 2 come from a single random stream.
        streams = None if self.drivers is None else pool
        draw = partial(self.field.draw, days_of_year=series.days, pool=streams)
        if conditioning is None:
            list(draw(series.firsts, rng, lambda *run: look_up(*raw_scores(*run))))
            return
        for days, scores, wet in draw(series.firsts, rng, raw_scores):
            conditioning.apply(scores, days)
            look_up(days, scores, wet)

    def scores_of(self, mm: Floats, day: int) -> Floats:
        """Return the raw score of each station's amount on a day of the year; NaN if not wet."""
        ratios, scale = self._tables
        wanted = (mm - self.threshold) / scale[:, day]
        scores = [np.interp(ratio, row, SCORES) for ratio, row in zip(wanted, ratios, strict=True)]
        return np.where(category_codes(mm, self.threshold) > 0, np.clip(scores, -3, 4), np.nan)

    @cached_property
    def _tables(self) -> tuple[Any, Any]:
        """Each station's ratio at the raw scores `SCORES`, and its scale by day of the year."""
        normal = np.array([np.interp(SCORES, KNOTS, row) for row in self.normal_scores])
        ratios = self.margins.ratios(np.minimum(normal, SCORES[-1]))
        scale = np.exp(np.minimum(self.margins.log_scale @ self.cycle.basis.T, 60))
        return ratios.astype(np.float32), scale.astype(np.float32)


class _Conditioning:
    """Makes free scores agree with a known day.

    For an AR(1), a free path plus phi^lag times its error on that day is a conditional path.
    """

    def __init__(
        self, amounts: SeasonalAmounts, series: StationMajor, day: int, mm: Floats
    ) -> None:
        self._target, self._phi = amounts.scores_of(mm, series.days[day]), amounts.field.persistence
        self._lags, self._sequence = ages(series.firsts) - day, np.cumsum(series.firsts) - 1
        self._errors = np.zeros((len(mm), self._sequence[-1] + 1), np.float32)

    def apply(self, scores: Any, days: slice) -> None:
        lags, sequence = self._lags[days], self._sequence[days]
        self._errors[:, sequence[lags == 0]] = np.nan_to_num(
            self._target[:, None] - scores[:, lags == 0]
        )
        later = np.flatnonzero((lags > 0) & (lags <= _REMEMBERED_DAYS))
        scores[:, later] += self._errors[:, sequence[later]] * self._phi[:, None] ** lags[later]
