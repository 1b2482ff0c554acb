"""Simulated seasons: new ones from a model's recipe, or copies of a record's."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import check_random_state, whole_number
from .._support.errors import ArgumentError, ArgumentWarning, Name, warn
from .._support.limits import check_memory
from .._support.once import warns_once
from .._support.types import Seed
from ..data.dates import dates_of, run_lengths
from ..models.base import metadata_of
from ..records.calendar import YEAR
from ..records.season import Season
from .recipe import Recipe, station_ids
from .sampling import sample_runs

N_REPLICATES = 39
_MOST_READINGS = 60_000_000
_COMMON_YEAR = 2001


def simulate_seasons(
    model: Any,
    n_seasons: int = 100,
    *,
    n_days: int | None = None,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    covariates: pd.DataFrame | None = None,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Simulate seasons, as ``ccl simulate`` does. Whole years run on from one to the next.

    Parameters
    ----------
    model : fitted model of sequences
        Its `Recipe` gives the season and the harmonics.
    n_seasons : int
    n_days : int, optional
        In each season, if not the season's own length.
    season : str or Season, optional
        The days to simulate, if not the model's.
    years : (int, int), optional
        Date the seasons, taking these years in turn; by default all that `covariates` covers.
    covariates : DataFrame, optional
        A table by date or month, if the model was fitted with one.
    random_state : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame
        Codes or millimetres by station, indexed by ``season``, ``day`` and, if dated, ``date``.
    """
    recipe = Recipe.of(model)
    recipe.check_season(season)
    if season:
        recipe.calendar, recipe.n_days = str(season), Season.parse(season).n_days
    count = whole_number("n_seasons", n_seasons, 1, 2**62)
    return simulate_recipe(model, recipe, count, n_days, years, covariates, random_state)


@warns_once
def simulate_recipe(
    model: Any,
    recipe: Recipe,
    count: int,
    n_days: int | None,
    years: tuple[int, int] | None,
    covariates: pd.DataFrame | None,
    random_state: Seed,
) -> pd.DataFrame:
    """Do the work of `simulate_seasons`, on the calendar of `recipe`."""
    ids, rng = station_ids(model), np.random.default_rng(random_state)
    if (length := n_days or recipe.n_days) is None:
        problem = "the model does not say how long a season is; give "
        raise ArgumentError(problem, Name("n_days"), " or ", Name("season"))
    if recipe.calendar and (recipe.n_days or YEAR) + 1 < min(length, YEAR):
        warn(f"{length:,} days run beyond the season, {recipe.calendar}")
    size = count * length * (40 + len(ids) * (32 if model.capabilities.amounts else 6))
    check_memory(size, f"{count:,} seasons of {length:,} days", "ask for fewer")

    dated, in_mm = bool(years) or covariates is not None, model.capabilities.amounts
    calendars: list[Any] = [range(length)]
    if dated or recipe.harmonics or (in_mm and recipe.calendar):
        if recipe.calendar is None and not recipe.is_whole_year:
            raise ArgumentError("the model does not say when its season is; give ", Name("season"))
        calendars = _calendars(recipe, n_days, years, covariates)[:count]
    if years and (last := years[0] + count - 1) < years[1]:
        warn(ArgumentWarning(f"the simulation stops at {last}; raise ", Name("n_seasons")))

    def simulate(run: list[Any], n_runs: int, index: Any = None) -> list[list[Any]]:
        """Return unbroken runs of seasons that have these days."""
        rows = recipe.covariates(run, covariates).get("covariates")
        dates = None if isinstance(run[0], range) else run
        return sample_runs(
            model,
            [len(days) for days in run],
            n_runs,
            dates,
            rows,
            spin_up=recipe.spin_up,
            year_index=index,
            random_state=rng,
        )

    turns = [divmod(number, len(calendars)) for number in range(count)]
    if recipe.is_whole_year and length == YEAR:
        # The weather runs on through New Year: through all the years, or each round of dated ones.
        run = calendars if dated else calendars * count
        seasons = [year for part in simulate(run, -(-count // len(run))) for year in part][:count]
    else:
        index, drawn = _successive_years(model, 1, count, rng), []
        for number, days in enumerate(calendars):
            turn = np.arange(number, count, len(calendars))
            drawn.append(simulate([days], len(turn), None if index is None else index[0, turn]))
        seasons = [drawn[which][repeat][0] for repeat, which in turns]
    labels = {
        "season": np.repeat(np.arange(1, count + 1), [len(days) for days in seasons]),
        "day": np.concatenate([np.arange(1, len(days) + 1) for days in seasons]),
    }
    if dated:
        labels["date"] = np.concatenate([calendars[which] for _, which in turns])
    index = pd.MultiIndex.from_arrays(list(labels.values()), names=list(labels))
    return pd.DataFrame(np.concatenate(seasons), index, ids)


@warns_once
def simulate_like(
    model: Any, seasons: list[Any], random_state: Seed = None, covariates: Any = None
) -> list[Any]:
    """Simulate copies of a record for `diagnose`, as ``ccl report`` does.

    Seasons that follow one another without a break run on, as in `simulate_seasons`. There are 39
    copies, or fewer of a record with over 1.5 million readings.

    Parameters
    ----------
    model : fitted model of sequences
    seasons : list of DataFrame
        The record. Only its dates and lengths are used.
    random_state : int or numpy.random.Generator, optional
    covariates : list of tables, optional
        Those of each season.

    Returns
    -------
    list of ndarray
        The seasons of the first copy, then those of the second, and so on.
    """
    lengths, rng = np.array([len(season) for season in seasons]), check_random_state(random_state)
    copies = int(np.clip(_MOST_READINGS // (lengths.sum() * model.n_features_in_), 2, N_REPLICATES))
    dates = [dates_of(getattr(season, "index", None)) for season in seasons]
    ends = np.cumsum(lengths)
    dated = all(days is not None for days in dates)
    if dated and (whole := dates[0].append(dates[1:])).is_monotonic_increasing and whole.is_unique:
        ends = np.cumsum(run_lengths(whole, "seasons"))
    runs, stops = [], 1 + np.flatnonzero(np.isin(np.cumsum(lengths), ends))
    index, spin_up = (
        _successive_years(model, copies, len(stops), rng),
        metadata_of(model).get("spin_up", 0),
    )
    for number, (first, stop) in enumerate(pairwise([0, *stops])):
        run = slice(first, stop)
        days, rows = dates[run] if dated else None, None if covariates is None else covariates[run]
        own = {"spin_up": spin_up, "year_index": None if index is None else index[:, number]}
        runs.append(sample_runs(model, lengths[run], copies, days, rows, random_state=rng, **own))
    return [season for copy in range(copies) for run in runs for season in run[copy]]


def _successive_years(model: Any, n_runs: int, n_years: int, rng: np.random.Generator) -> Any:
    """Return the indices that link seasons which are simulated apart, if the model has such."""
    if not model.capabilities.amounts or model.regions_ is None:
        return None
    return model.sample_year_index(n_years, n_runs, random_state=rng)


def _calendars(
    recipe: Recipe, n_days: int | None, years: tuple[int, int] | None, table: Any
) -> list[pd.DatetimeIndex]:
    """Return the dates of each year to simulate."""

    def days_in(year: int) -> pd.DatetimeIndex:
        dates = recipe.season_dates(year)
        return recipe.dates_from(dates[0], n_days) if n_days else dates

    if years or table is None:
        first, last = years or (_COMMON_YEAR, _COMMON_YEAR)
        return [days_in(year) for year in range(first, last + 1)]
    if (offered := dates_of(table.index)) is None:
        raise ArgumentError(Name("covariates"), " needs dates or months as its index")
    opens, closes = offered.min().normalize(), offered.max()
    if isinstance(table.index, pd.PeriodIndex):
        closes = table.index.max().end_time
    candidates = [days_in(year) for year in range(opens.year, closes.year + 1)]
    # Only years that run off the table's ends are passed over; a hole inside it is an error.
    return [d for d in candidates if opens <= d[0] and d[-1] <= closes] or candidates[:1]
