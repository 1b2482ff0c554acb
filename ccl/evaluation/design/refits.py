"""Generators fitted to resampled years, and the extremes that each simulates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._support.atomic import PathLike
from ..._support.errors import silenced
from ..._support.jobs import Checkpoints, run_jobs
from ..._support.types import Floats, Ints
from ...data.dates import is_leap_day
from ...generators.source import Period
from ...generators.weather import WeatherGenerator, source_of
from ...models.base import clone
from ...records.calendar import YEAR
from .catchment import Catchment, Extremes
from .levels import circular_blocks


@dataclass(frozen=True)
class Study:
    """What every refit shares. `observed` has the record's extremes, (years, durations)."""

    catchment: Catchment
    extremes: Extremes
    observed: Floats
    generator: WeatherGenerator
    n_years: int
    scenario: Any

    @property
    def block(self) -> int:
        """How many successive years are drawn together. Droughts outlast a year; storms do not."""
        return round(len(self.observed) ** (1 / 3)) if self.extremes.driest else 1


@dataclass(frozen=True)
class Refits:
    """The simulated extremes of all refits.

    A generator knows how a rare year compares with a usual one better than it knows the usual
    one, which the record shows directly. So, as in the index-flood method, each refit's extremes
    are multiplied by the factor that gives them the geometric mean of its resampled years'.

    Attributes
    ----------
    present, asked : ndarray, shape (refits, years, durations)
        In the record's climate, and under the scenario if there is one.
    factors : ndarray, shape (refits, durations)
    """

    present: Floats
    asked: Floats
    factors: Floats

    @classmethod
    def run(
        cls, study: Study, seeds: list[int], n_jobs: int | None, cache: PathLike | None, bar: bool
    ) -> Refits:
        """Make a refit for each seed, unless the cache has it."""
        kept, label = Checkpoints(cache, study, seeds, _Outcome), "refitting" if bar else None
        pending = [seeds[number] for number in kept.waiting]
        outcomes = kept.completed(run_jobs(_refit, study, pending, n_jobs, progress=label))
        factors = np.array([outcome.factors for outcome in outcomes])
        runs = np.array([outcome.runs for outcome in outcomes]) * factors[:, None, None]
        return cls(runs[:, 0], runs[:, -1], factors)


class _Outcome(NamedTuple):
    runs: list[Any]
    factors: list[float]


def resampled_years(study: Study, rng: np.random.Generator) -> Ints:
    """Draw the years that have readings, in circular blocks, until each duration has an extreme."""
    years = np.flatnonzero(np.isfinite(study.catchment.by_year()).any(axis=(1, 2)))
    while True:
        drawn: Ints = years[circular_blocks(len(years), study.block, 1, rng)[0]]
        if np.isfinite(study.observed[drawn]).any(axis=0).all():
            return drawn


@silenced()
def _refit(study: Study, seed: int) -> _Outcome:
    rng = np.random.default_rng(seed)
    drawn = resampled_years(study, rng)
    fit_seed, run_seed = rng.integers(2**63, size=2).tolist()
    mm, observed = study.catchment.by_year()[drawn], study.observed[drawn]
    generator = clone(study.generator, random_state=fit_seed).fit(study.catchment.record(mm))
    gaps = np.isnan(mm[np.isfinite(observed).any(axis=1)]).reshape(-1, mm.shape[2])
    whole, with_gaps = _simulate(study, generator, run_seed, None, gaps)
    runs = [whole]
    if study.scenario is not None:
        runs += _simulate(study, generator, run_seed, study.scenario)
    # Fewer gauges have sharper extremes, so the record is compared with years that have its gaps.
    real, made = (np.nanmean(np.log1p(extremes), axis=0) for extremes in (observed, with_gaps))
    return _Outcome(np.array(runs).tolist(), np.exp(real - made).tolist())


def _simulate(
    study: Study, generator: WeatherGenerator, seed: int, scenario: Any, gaps: Any = None
) -> list[Floats]:
    """Return the extremes of simulated years and, given gaps to repeat, those with the gaps."""
    catchment, extremes = study.catchment, study.extremes
    n_before = -(-max(extremes.days) // YEAR) if extremes.run_on else 0
    # The record's own fit meets the scenario. A refit that cannot takes the nearest that it can.
    source = source_of(generator, scenario, refuses=False)
    period = Period(n_before + study.n_years, 2001, None)
    parts, n_days = [], 0
    for block in source.blocks(period, np.random.default_rng(seed)):
        # A gauge that no drawn year has read is missing throughout.
        table = block["precip"].reindex(columns=catchment.stations["station"])
        versions = [mm := table.to_numpy()[~is_leap_day(table.index)]]
        if gaps is not None:
            versions.append(np.where(gaps[(n_days + np.arange(len(mm))) % len(gaps)], np.nan, mm))
        parts.append([catchment.rain(version) for version in versions])
        n_days += len(mm)
    begins = np.arange(0, n_days, catchment.season.n_days)
    return [extremes.of(rain, begins)[n_before:] for rain in np.hstack(parts)]
