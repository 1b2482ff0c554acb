"""Find, by simulation, the changes to a generator that deliver a scenario.

Every trial uses the same random numbers, so that the difference between two is not noise.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import ArgumentError, ArgumentWarning, Name, silenced, warn
from ..._support.types import Floats
from ...records.calendar import MONTHS, YEAR
from ...records.millimetres import category_codes
from ..recipe import Recipe, station_table
from ..source import Change, WeatherSource
from .climate import CHANGES, Climate, is_shift, monthly_sums, months_of, ratio
from .scenario import Scenario
from .stretch import WetDays

_READINGS, _YEARS = 12_000_000, (40, 400)
_WARMTH_SHARE = 4  # Temperatures are less noisy, and need only a quarter of the years.
_FIRST_YEAR, _SEED = 2001, 20040707
_ROUNDS = 12
_MIXING = 0.4  # Neighbours copy each other, so a change of odds is amplified.
_PRIOR_DAYS = 10  # wet, and as many dry, which keep a month's log odds finite
_WETTEST = 0.97  # of all days
_SLIGHT = 0.01  # A month with less of a station's rain cannot make a scenario impossible.
_SETTLED = 0.004  # the relative error in wet days at which the search stops
_TOLERANCES = {"extreme_factor": 0.04, "tmax_shift": 0.1, "tmin_shift": 0.1, "srad_factor": 0.02}


class Calibration:
    """Turns scenarios into changes. Successive ones with the same wet days share a simulation.

    A scenario that cannot be met is an error if `refuses`, and else gets the nearest that can.
    """

    def __init__(self, source: WeatherSource, refuses: bool = True) -> None:
        self._refuses = refuses
        self._source, self._stations = source, station_table(source.rain)
        self._threshold = source.rain.threshold_
        readings = (Recipe.of(source.rain).n_days or YEAR) * len(self._stations)
        self._n_years = int(np.clip(_READINGS // readings, *_YEARS))
        self._last: tuple[Any, ...] = (None,)

    def asked(self, scenario: Scenario) -> dict[str, Floats]:
        """Return those of a scenario's changes that the generator has a variable for."""
        if not isinstance(scenario, Scenario):
            raise ArgumentError(Name("scenario"), f" must be a ccl.Scenario, not {scenario!r}")
        asked, model = scenario.at(self._stations), self._source.temperature
        variables = "precip", *(model.variables if model else ())
        for name in [name for name in asked if CHANGES[name] not in variables]:
            warn(ArgumentWarning(f"{name} has no effect: the generator has no {CHANGES[name]}"))
            del asked[name]
        return asked

    @silenced()
    def change(self, asked: dict[str, Floats]) -> Change:
        """Return the change that delivers what is asked."""
        if not asked:
            return Change()
        mm, odds, stretch = self._rain, None, None
        if any(CHANGES[name] == "precip" for name in asked):
            ones = np.ones((12, len(self._stations)))
            odds, mm, wet_days = self._with_wet_days(asked.get("wet_days_factor", ones))
            factors, extremes = asked.get("precip_factor", ones), asked.get("extreme_factor")
            self._check_depths(wet_days, factors, extremes)
            stretch = wet_days.stretch(self._base, factors, extremes)
        if self._source.temperature is None:
            return Change(odds, stretch)
        mm = mm[: self._n_warmth_days]
        return Change(odds, stretch, self._levels(stretch(mm) if stretch else mm, asked))

    def _trial(self, odds: Floats | None) -> pd.DataFrame:
        source = self._source.changed(Change(odds))
        return source.rain_table(self._n_years, _FIRST_YEAR, np.random.default_rng(_SEED))

    @cached_property
    def _rain(self) -> pd.DataFrame:
        return self._trial(None)

    @cached_property
    def _base(self) -> Climate:
        return Climate(self._threshold, [{"precip": self._rain}])

    def _with_wet_days(self, factors: Floats) -> tuple[Any, ...]:
        if not np.array_equal(factors, self._last[0]):
            odds, mm = self._solve_odds(factors) if (factors != 1).any() else (None, self._rain)
            self._last = factors, odds, mm, WetDays(mm, self._threshold)
        return self._last[1:]

    def _solve_odds(self, factors: Floats) -> tuple[Floats, pd.DataFrame]:
        """Find the offsets to the log odds that multiply the wet days, by Anderson's mixing."""
        if self._source.rain.regions_ is None:
            raise ValueError("wet_days_factor acts on a model's odds; fit the default LogisticHMM")
        n_wet, n_days = self._base.sums["wet_days_factor"], self._base.counts["wet_days_factor"]
        most = np.maximum(ratio(_WETTEST * n_days, n_wet, np.inf), 1)
        self._refuse("wet_days_factor", factors, np.minimum(factors, most), 0, "most days are wet")

        def logit(count: Floats) -> Floats:
            return np.log(ratio(count + _PRIOR_DAYS, n_days - count + _PRIOR_DAYS))

        target, months = np.minimum(factors, most) * n_wet, months_of(self._rain)
        trials, misses = [np.zeros_like(n_wet)], [logit(target) - logit(n_wet)]
        for _ in range(_ROUNDS):
            trials.append(_mixed(np.array(trials), np.array(misses)))
            mm = self._trial(trials[-1])
            got = monthly_sums(category_codes(mm.to_numpy(), self._threshold), months)
            misses.append(logit(target) - logit(got))
            # The second term allows for the counts' sampling error, which no round removes.
            if abs(got - target).sum() < _SETTLED * target.sum() + 0.1 * np.sqrt(target).sum():
                break
        return trials[-1], mm

    def _check_depths(self, wet_days: WetDays, factors: Floats, extremes: Floats | None) -> None:
        totals = self._base.sums["precip_factor"]
        # A gauge with under one wet day a year cannot make a scenario impossible.
        rains = self._base.sums["wet_days_factor"].sum(axis=0) >= self._n_years
        least = wet_days.least_factor(self._base) * (totals > _SLIGHT * totals.sum(axis=0)) * rains
        reason = "so many wet days hold more rain"
        self._refuse("precip_factor", factors, np.maximum(factors, 1.05 * least), 0, reason)
        if extremes is not None:
            low, *_, high = wet_days.extreme_range(self._base, factors)
            reason = "these totals and wet days do not allow it"
            nearest = np.where(rains, extremes.clip(low, high), extremes)
            self._refuse("extreme_factor", extremes, nearest, _TOLERANCES["extreme_factor"], reason)

    def _levels(self, mm: pd.DataFrame, asked: dict[str, Floats]) -> Floats:
        """Set the levels of tmax, tmin and srad, allowing for what the rain and the bounds do."""
        model: Any = self._source.temperature
        before = self._base_warmth
        names = [next(n for n in CHANGES if CHANGES[n] == v) for v in model.variables]
        adds = np.array([is_shift(name) for name in names])[:, None, None]
        unchanged = np.broadcast_to(np.where(adds, 0.0, 1.0), before.shape)
        target = np.array([asked.get(n, own) for n, own in zip(names, unchanged, strict=True)])
        tolerances = np.array([_TOLERANCES[name] for name in names])[:, None, None]
        levels = target
        for _ in range(_ROUNDS):
            means = _monthly_means(replace(model, levels=levels), mm)
            got = np.where(adds, means - before, ratio(means, before))
            got = np.where(np.isnan(got), target, got)  # out of season, or in the polar night
            if (abs(got - target) < tolerances / 5).all():
                break
            # The cap at a clear sky takes back part of any gain, so overshoot. Shifts may be < 0.
            gain = abs(ratio(target, got, 1)) ** 1.3
            levels = np.where(adds, levels + target - got, levels * gain)
        for name, *values, tolerance in zip(names, target, got, tolerances, strict=True):
            reason = "tmin must stay below tmax" if is_shift(name) else "the sky is no clearer"
            self._refuse(name, values[0], values[1], tolerance.item(), reason)
        return levels

    @cached_property
    def _n_warmth_days(self) -> int:
        return len(self._rain) * max(self._n_years // _WARMTH_SHARE, _YEARS[0]) // self._n_years

    @cached_property
    def _base_warmth(self) -> Floats:
        return _monthly_means(self._source.temperature, self._rain[: self._n_warmth_days])

    def _refuse(self, name: str, asked: Floats, nearest: Floats, slack: float, why: str) -> None:
        if (miss := abs(asked - nearest)).max() <= slack or not self._refuses:
            return
        *month, station = place = np.unravel_index(miss.argmax(), miss.shape)
        where = f"{self._stations.index[int(station)]}" + "".join(f" in {MONTHS[m]}" for m in month)
        rounding = np.ceil if nearest[place] > asked[place] else np.floor
        raise ValueError(
            f"{name} cannot be {asked[place]:g} at {where}: {why}; "
            f"the nearest that can be met is {rounding(100 * nearest[place]) / 100:g}"
        )


def _mixed(trials: Floats, misses: Floats) -> Floats:
    """Return the next trial from all so far, (trials, 12, stations). Each month is on its own."""
    steps, changes = trials[:-1] - trials[-1], misses[:-1] - misses[-1]
    normal = np.einsum("imv,jmv->mij", changes, changes)
    normal += np.eye(len(steps)) * (1e-5 * trials.shape[2] + 1e-4 * normal)
    weights = np.linalg.solve(normal, -np.einsum("imv,mv->mi", changes, misses[-1])[..., None])
    blend = np.einsum("mi,imv->mv", weights[..., 0], steps + _MIXING * changes)
    return np.asarray(trials[-1] + _MIXING * misses[-1] + blend)


def _monthly_means(model: Any, mm: pd.DataFrame) -> Floats:
    rng, months = np.random.default_rng(_SEED), months_of(mm)
    drawn = model.draw(mm.to_numpy(), mm.index, model.start(rng), rng)[0]
    sums = np.array([monthly_sums(drawn[name], months) for name in model.variables])
    return ratio(sums, np.bincount(months, minlength=12)[:, None])
