"""Design values: the table, and what must be said beside it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from ..._support.atomic import PathLike
from ..._support.checks import check_random_state, non_negative, whole_number
from ..._support.errors import ArgumentError, Name, listing, warn
from ..._support.limits import check_memory
from ..._support.types import Floats, Seed
from ...generators.scenarios.climate import CHANGES
from ...generators.scenarios.scenario import Scenario, labelled
from ...generators.weather import WeatherGenerator, source_of
from ...models.base import clone
from ...records.calendar import YEAR
from ...records.rainfall import Rainfall
from ...records.statistics import FEWEST_MAXIMA
from ...records.weather import Weather, rainfall_of
from .catchment import Catchment, Extremes
from .levels import chance_ratios, record_levels, simulated_levels
from .refits import Refits, Study

_STORM_DAYS, _DROUGHT_DAYS = (1, 3, 5), (90, 365, 730)
_LONGEST_PERIOD = 10_000
_FEWEST_YEARS, _YEARS_PER_PERIOD = 1000, 2  # that a refit simulates
_CURVE_POINTS = 25
_LEAST_MISFIT = 1.15  # of a usual year's extreme; a smaller factor is not worth a warning
_COLUMNS = "estimate", "low", "high", "record", "record_low", "record_high"


def design_values(
    record: Rainfall | Weather,
    generator: WeatherGenerator | None = None,
    *,
    weights: Any = None,
    days: Any = None,
    periods: Any = (10, 100, 1000),
    driest: bool = False,
    n_refits: int = 100,
    scenario: Scenario | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    cache: PathLike | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Estimate depths of catchment rain by duration and return period, with 90% intervals.

    A generator is fitted to each of many resamples of the record's years, and simulates a
    thousand years or more. Beside the result stands a GEV fitted to the record alone.

    Parameters
    ----------
    record : Rainfall or Weather
        With dates, and ten years or more.
    generator : WeatherGenerator, optional
        Only its settings are used. Its `season` says which days count, and when a year begins.
    weights : Series or dict, optional
        By station id, in any unit; a station that it lacks has none. By default they are equal.
        See `thiessen_weights`.
    days : int or list of int, optional
        The durations: by default 1, 3 and 5, or with `driest` 90, 365 and 730.
    periods : float or list of float
        Return periods in years, above 1 and up to 10,000.
    driest : bool
        Take each year's lowest totals, instead of its highest.
    n_refits : int
    scenario : Scenario, optional
        The climate to simulate. The record's columns stay as they are.
    n_jobs : int, optional
        Refits at once, through joblib: under its Dask backend they run on the cluster.
    random_state : int or numpy.random.Generator, optional
        Seeds everything, in place of the generator's. With a `cache` it is 0 by default.
    cache : path, optional
        A folder that keeps each finished refit, so that a repeated call resumes.
    verbose : bool
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row for each ``days`` and ``period``, in mm: the generator's ``estimate``, ``low`` and
        ``high``, and the GEV's ``record``, ``record_low`` and ``record_high``. Its ``attrs`` hold
        the ``years`` of the record, their ``observed`` extremes by duration, and the ``curves``
        that `ccl.plot.return_levels` draws.
    """
    generator = WeatherGenerator() if generator is None else generator
    if not isinstance(generator, WeatherGenerator):
        raise ArgumentError(Name("generator"), f" must be a WeatherGenerator, not {generator!r}")
    asked, count = _periods(periods), whole_number("n_refits", n_refits, 2, 100_000)
    rng = check_random_state(0 if cache is not None and random_state is None else random_state)
    catchment = Catchment.of(rainfall_of(record), weights, generator.season)
    extremes = Extremes(_durations(days, driest, catchment), bool(driest), catchment.is_whole_year)
    observed = _observed(catchment, extremes)
    n_years = max(_FEWEST_YEARS, math.ceil(_YEARS_PER_PERIOD * asked[-1]), len(observed))
    needed = 100 * count * n_years * len(extremes.days)
    check_memory(needed, f"{count:,} refits of {n_years:,} years", "ask for fewer")

    # One fit to the record itself gives the warnings, and chooses the annual cycle: in a resample
    # the years that test a cycle would be copies of those that it was fitted to.
    generator = clone(generator, season=str(catchment.season), random_state=0, verbose=False)
    fitted = clone(generator, n_jobs=n_jobs).fit(catchment.record())
    generator.set_params(harmonics=fitted.harmonics_, n_jobs=None)
    if scenario is not None:
        scenario = _of_rain(scenario, rainfall_of(record).stations)
        source_of(fitted, scenario)  # A refusal comes before the work.
    study = Study(catchment, extremes, observed, generator, n_years, scenario)
    own_seed, *seeds = rng.integers(2**63, size=1 + count).tolist()
    refits = Refits.run(study, seeds, n_jobs, cache, verbose)

    n_counted = np.isfinite(observed).sum(axis=0)
    drawn = np.geomspace(min(1.5, asked[0]), max(asked[-1], 2 * len(observed)), _CURVE_POINTS)
    every, n_blocks = np.union1d(asked, drawn[drawn <= n_years / 2]), n_counted / study.block
    made = simulated_levels(refits.asked, every, driest, n_blocks)
    real = record_levels(observed, every, driest, study.block, np.random.default_rng(own_seed))
    _warn_of_misfit(study, refits)
    _warn_of_disagreement(study, refits, asked, real[0, np.isin(every, asked)])
    _warn_of_extrapolation(asked, int(n_counted.max()))

    rows = pd.MultiIndex.from_product([extremes.days, every], names=["days", "period"])
    values = np.concatenate([made, real]).T.reshape(len(rows), -1).round(2)
    curves = pd.DataFrame(values, rows, _COLUMNS).reset_index()
    table = curves[curves["period"].isin(asked)].reset_index(drop=True)
    table = table if (asked % 1).any() else table.astype({"period": int})
    # Plain lists, since pandas compares attrs when it joins tables, and writes them as JSON.
    listed = np.where(np.isnan(observed), np.array(None), observed).T.tolist()
    table.attrs = {
        "driest": bool(driest),
        "years": catchment.years.tolist(),
        "observed": dict(zip(extremes.days, listed, strict=True)),
        "curves": curves.to_dict("list"),
    }
    return table


def _listed(name: str, values: Any) -> list[Any]:
    if not (listed := list(np.array(values, dtype=object).ravel())):
        raise ArgumentError(Name(name), " is empty; give one or more")
    return listed


def _periods(periods: Any) -> Floats:
    found = np.unique([non_negative("periods", period) for period in _listed("periods", periods)])
    if len(wrong := found[(found <= 1) | (found > _LONGEST_PERIOD)]):
        limits = f" must be years above 1 and up to {_LONGEST_PERIOD:,}, not {wrong[0]:g}"
        raise ArgumentError(Name("periods"), limits)
    return found


def _durations(days: Any, driest: bool, catchment: Catchment) -> tuple[int, ...]:
    longest = 10 * YEAR if catchment.is_whole_year else catchment.season.n_days
    if days is None:
        days = [min(n, longest) for n in (_DROUGHT_DAYS if driest else _STORM_DAYS)]
    found = sorted({whole_number("days", n) for n in _listed("days", days)})
    if found[-1] > longest:
        limit = "ten years" if catchment.is_whole_year else f"the season {catchment.season}"
        raise ArgumentError(Name("days"), f" must be at most {longest:,}, {limit}, not {found[-1]}")
    return tuple(found)


def _observed(catchment: Catchment, extremes: Extremes) -> Floats:
    """Return the record's extremes, and name the years that are left out."""
    rain = catchment.rain(catchment.mm)
    counts = np.isfinite(Extremes((1,), False, False).of(rain, catchment.begins)[:, 0])
    if len(gappy := catchment.years[~counts]):
        warn(
            f"{len(gappy):,} of {len(counts):,} years have too many gaps, and are left out of the "
            f"record's extremes: {listing(gappy)}"
        )
    observed = extremes.of(rain, catchment.begins)
    if (n_years := np.isfinite(observed).sum(axis=0)).min() < FEWEST_MAXIMA:
        raise ArgumentError(
            f"the record has {extremes.days[n_years.argmin()]}-day totals for {n_years.min()} "
            f"year(s), and {FEWEST_MAXIMA} are needed; give a longer one, or ",
            Name("weights"),
            " that leave out the gauges with most gaps",
        )
    return observed


def _warn_of_misfit(study: Study, refits: Refits) -> None:
    """Say where the generator's usual year is far from the record's."""
    logs = np.log(refits.factors)
    is_off = np.abs(logs.mean(axis=0)) > np.maximum(3 * logs.std(axis=0), np.log(_LEAST_MISFIT))
    errors = zip(study.extremes.days, np.expm1(-logs.mean(axis=0)), is_off, strict=True)
    if places := [f"{error:+.0%} over {n} day(s)" for n, error, off in errors if off]:
        warn(
            f"the generator misses a usual year's extreme by {listing(places)}; the depths are "
            "corrected for that, but their intervals may be too narrow"
        )


def _warn_of_disagreement(study: Study, refits: Refits, periods: Floats, gev: Floats) -> None:
    """Say where the record's GEV is one that the generator's own records seldom give."""
    driest, n_years, places = study.extremes.driest, np.isfinite(study.observed).sum(axis=0), []
    estimates = simulated_levels(refits.present, periods, driest, n_years)[0]
    for j, n in enumerate(study.extremes.days):
        low, high = chance_ratios(refits.present[..., j], n_years[j], periods, driest)
        ratios = (1 + gev[:, j]) / (1 + estimates[:, j])
        places += [
            f"{n} day(s) at {periods[i]:,g} years "
            f"({estimates[i, j]:.0f} against {gev[i, j]:.0f} mm)"
            for i in np.flatnonzero((ratios < low) | (ratios > high))
            if abs(estimates[i, j] - gev[i, j]) >= 1
        ]
    if places:
        warn(
            f"the generator and the record's GEV disagree by more than chance: {listing(places)}; "
            "check the most extreme years, and design for the more severe"
        )


def _warn_of_extrapolation(periods: Floats, n_years: int) -> None:
    if beyond := [f"{p:,g} years is {round(p / n_years, 1):,g}" for p in periods if p > n_years]:
        warn(
            f"{' and '.join(beyond)} times the record's {n_years} years; "
            "beyond the record, depths rest on the form of the model"
        )


def _of_rain(scenario: Scenario, stations: pd.DataFrame) -> Scenario:
    """Return a scenario's changes to rain, for any of these stations."""
    if not isinstance(scenario, Scenario):
        raise ArgumentError(Name("scenario"), f" must be a ccl.Scenario, not {scenario!r}")
    changes = scenario.at(stations).items()
    return Scenario(
        **{n: labelled(x, stations.index) for n, x in changes if CHANGES[n] == "precip"}
    )
