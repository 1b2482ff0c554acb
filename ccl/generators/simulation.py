"""Simulated seasons: new ones from a model's recipe, or copies of a record's."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import check_random_state, whole_number
from .._support.errors import ArgumentError, Name
from .._support.once import warns_once
from .._support.types import Seed
from ..data.dates import dates_of, run_lengths
from ..models.base import metadata_of
from ..records.season import LAST_YEAR, Season
from .recipe import Recipe
from .sampling import sample_runs
from .seasons import Seasons, successive_years

N_REPLICATES = 39
_MOST_READINGS = 60_000_000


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
    request = _request(model, n_seasons, n_days, season, years, covariates)
    return request.whole(random_state)


def stream_seasons(
    model: Any,
    n_seasons: int = 100,
    *,
    n_days: int | None = None,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    covariates: pd.DataFrame | None = None,
    random_state: Seed = None,
) -> Iterator[pd.DataFrame]:
    """Yield the rows of `simulate_seasons` a block of seasons at a time, in bounded memory.

    Parameters
    ----------
    model, n_seasons, n_days, season, years, covariates, random_state
        As for `simulate_seasons`.

    Returns
    -------
    iterator of DataFrame

    Examples
    --------
    >>> import ccl
    >>> data, recipe = ccl.prepare_training(ccl.synthetic_network(4), "06-01:08-31")
    >>> model = ccl.fit_model(ccl.IndependentChains(), data, recipe)
    >>> sum(len(block) for block in ccl.stream_seasons(model, 5000))
    460000
    """
    return _request(model, n_seasons, n_days, season, years, covariates).blocks(random_state)


def _request(
    model: Any, n_seasons: int, n_days: int | None, season: Any, years: Any, covariates: Any
) -> Seasons:
    count = whole_number("n_seasons", n_seasons, 1, 10**8)
    if n_days is not None:
        n_days = whole_number("n_days", n_days, 1, 2**62)
    if years is not None:
        if np.shape(years) != (2,):
            raise ArgumentError(Name("years"), f" must be a first and a last year, not {years!r}")
        first = whole_number("the first year", years[0], 1, LAST_YEAR)
        years = first, whole_number("the last year", years[1], first, LAST_YEAR)
    recipe = Recipe.of(model)
    recipe.check_season(season)
    if season:
        recipe.calendar, recipe.n_days = str(season), Season.parse(season).n_days
    return Seasons(model, recipe, count, n_days, years, covariates)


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
    copies = affordable_copies(lengths.sum() * model.n_features_in_)
    dates = [dates_of(getattr(season, "index", None)) for season in seasons]
    ends = np.cumsum(lengths)
    dated = all(days is not None for days in dates)
    if dated and (whole := dates[0].append(dates[1:])).is_monotonic_increasing and whole.is_unique:
        ends = np.cumsum(run_lengths(whole, "seasons"))
    runs, stops = [], 1 + np.flatnonzero(np.isin(np.cumsum(lengths), ends))
    index = successive_years(model, copies, len(stops), rng)
    spin_up = metadata_of(model).get("spin_up", 0)
    for number, (first, stop) in enumerate(pairwise([0, *stops])):
        run = slice(first, stop)
        days, rows = dates[run] if dated else None, None if covariates is None else covariates[run]
        own = {"spin_up": spin_up, "year_index": None if index is None else index[:, number]}
        runs.append(sample_runs(model, lengths[run], copies, days, rows, random_state=rng, **own))
    return [season for copy in range(copies) for run in runs for season in run[copy]]


def affordable_copies(n_readings: int) -> int:
    """Return how many times a record of this size is simulated for a check."""
    return int(np.clip(_MOST_READINGS // n_readings, 2, N_REPLICATES))
