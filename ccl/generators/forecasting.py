"""Dated forecasts and the season's outlook, from a model that has a recipe."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import whole_number
from .._support.errors import Advice, ArgumentError, Name, warn
from .._support.limits import check_memory
from .._support.once import warn_once, warns_once
from .._support.types import Seed
from ..data.inputs import read_numbers
from ..data.layout import Layout
from ..models.base import station_names
from ..records.calendar import Calendar
from ..records.millimetres import category_codes
from .outlook import season_outlook, total_outlook
from .recipe import Recipe, station_ids
from .sampling import sample_days

_N_SIMULATIONS = 1000
_N_COMPLETIONS = 20
_LEAD_DAYS = 120  # of the year before, in the history of a whole year


def forecast_days(
    model: Any,
    history: pd.DataFrame,
    n_days: int = 7,
    *,
    covariates: pd.DataFrame | None = None,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Forecast the days after a season's last reading, as ``ccl forecast`` does.

    Parameters
    ----------
    model : fitted model that forecasts
    history : DataFrame
        The latest season, as codes.
    n_days : int
    covariates : DataFrame, optional
        A table by date or month, if the model was fitted with one. Such tables often cover
        seasons only, so after a season's end the forecast is of the next season's first days.
    random_state : int or numpy.random.Generator
        For a model whose forecasts are simulated.

    Returns
    -------
    DataFrame
        Each station's probability of a wet day by date; with more categories, by date and code.
    """
    recipe, history = _recipe(model, history), _to_last_reading(history)
    last, layout = history.index[-1], _layout(model, history)
    n_days = whole_number("n_days", n_days, 1, 2**62)
    check_memory(200 * n_days * history.shape[1], f"{n_days:,} days", "ask for fewer")
    ahead: Any = pd.Index(np.arange(n_days) + len(history) + 1, name="day")
    if isinstance(last, pd.Timestamp):
        ahead = recipe.dates_from(last + pd.Timedelta(days=1), n_days)
        if recipe.calendar:
            if recipe.covariate_names and (opening := _season_of(recipe, ahead[0])[0]) > ahead[0]:
                history, ahead = history[:0], recipe.dates_from(opening, n_days)
            if not all(_season_of(recipe, day)[0] <= day for day in ahead[[0, -1]]):
                warn(f"the forecast runs outside the model's season, {recipe.calendar}")
    probabilities = model.categorical_.forecast_proba(
        history if len(history) else None,
        n_days,
        random_state=random_state,
        **_in_order(recipe, history.index.append(ahead), covariates),
    )
    if not len(history):  # The forecast is then in the model's order.
        probabilities = layout.as_given(probabilities.swapaxes(1, 2)).swapaxes(1, 2)
    if probabilities.shape[2] == 2:
        return pd.DataFrame(probabilities[:, :, 1], ahead, history.columns)
    codes = range(probabilities.shape[2])
    rows = pd.MultiIndex.from_product([ahead, codes], names=[ahead.name, "code"])
    return pd.DataFrame(probabilities.swapaxes(1, 2).reshape(len(rows), -1), rows, history.columns)


@warns_once
def forecast_season(
    model: Any,
    history: pd.DataFrame,
    *,
    amounts: pd.DataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Give the outlook for the rest of the season under way, or else for the next one.

    Parameters
    ----------
    model : fitted model that forecasts
        Its `Recipe` must have a season.
    history : DataFrame
        The latest season, as codes by date. Its gaps are drawn.
    amounts : DataFrame, optional
        The same days in millimetres, for an outlook of totals from a `RainfallGenerator`.
    covariates : DataFrame, optional
        A table by date or month, if the model was fitted with one.
    random_state : int or numpy.random.Generator

    Returns
    -------
    DataFrame
        That of `season_outlook`, after ``first_date``, ``last_date`` and ``days_simulated``.
        With `amounts` there follow the same figures of ``total_mm``, and ``total_below_normal``
        and so on.
    """
    recipe, rng = _recipe(model, history), np.random.default_rng(random_state)
    if recipe.terciles is None or not isinstance(history.index, pd.DatetimeIndex):
        advice = Advice("a season: attach the Recipe that prepare_training gives", "recipe")
        raise ArgumentError("an outlook needs dated files, and a model fitted with ", advice)
    in_mm = amounts is not None
    if in_mm and not model.capabilities.amounts:
        raise ValueError("the model knows only wet and dry; leave out amounts")
    record = history = _to_last_reading(history)
    if amounts is not None:
        record = amounts.reindex(history.index)
        if (lacking := record.isna().all(axis=1) & history.notna().any(axis=1)).any():
            problem = f" has no reading on {lacking.idxmax()}, so that day is drawn; give it the "
            warn_once("dates", Name("amounts"), problem, "days of ", Name("history"))
    if station_names(model):  # The terciles are in the model's order.
        record = record.rename(columns=str)[station_ids(model)]
    dates = _season_of(recipe, record.index[-1] + pd.Timedelta(days=1))
    simulator = copy.copy(model if in_mm else model.categorical_)
    if in_mm:  # The terciles count the rain of dry days, so the simulations must have it.
        simulator.drizzle_ = True
    wet, totals = [], []
    for seasons in _simulations(simulator, recipe, record, dates, covariates, rng):
        wet.append(category_codes(seasons, model.threshold_) if in_mm else seasons)
        totals.append(seasons.sum(axis=1))
    outlook = season_outlook(np.concatenate(wet), pd.DataFrame(recipe.terciles, record.columns))
    if in_mm:
        terciles = np.array(recipe.total_terciles or [[np.nan] * 2], float) * len(dates)
        outlook = outlook.assign(**total_outlook(np.concatenate(totals), terciles))
    n_left = np.count_nonzero(dates > record.index[-1])
    about = {"first_date": dates[0], "last_date": dates[-1], "days_simulated": n_left}
    return pd.concat([pd.DataFrame(about, outlook.index), outlook], axis=1)


def _simulations(
    model: Any, recipe: Recipe, record: pd.DataFrame, dates: Any, table: Any, rng: Any
) -> Iterator[Any]:
    """Yield batches of whole seasons, which begin as the record has them."""
    count, ahead = _N_SIMULATIONS // _N_COMPLETIONS, dates[dates > record.index[-1]]
    past = dates[: len(dates) - len(ahead)]
    if recipe.is_whole_year:  # The year before leads up to this one.
        past = record.index[record.index < dates[0]][-_LEAD_DAYS:].append(past)
    keywords = _in_order(recipe, past.append(ahead), table) | {"random_state": rng}
    if past.empty:
        for _ in range(_N_COMPLETIONS):
            yield sample_days(model, len(ahead), count, ahead, **keywords)[0]
        return
    covariates = recipe.covariates([past], table)
    seen = record.reindex(past)
    for known in model.sample_missing(seen, _N_COMPLETIONS, random_state=rng, **covariates):
        rest = sample_days(model, len(ahead), count, ahead, history=known, **keywords)[0]
        yield np.hstack([np.tile(known.to_numpy(), (count, 1, 1)), rest])[:, -len(dates) :]


def _recipe(model: Any, history: pd.DataFrame) -> Recipe:
    recipe = Recipe.of(model)
    if not model.capabilities.forecasts:
        raise ValueError(f"{type(model).__name__} has no forecasts; fit an HMM for that")
    recipe.leap_days |= bool(Calendar.of(history.index).leap_days)
    return recipe


def _layout(model: Any, history: pd.DataFrame) -> Layout:
    """Match a history's columns to the model's stations."""
    return read_numbers(
        history[:1], names=station_names(model), n_columns=model.n_features_in_, argument="history"
    )[1]


def _to_last_reading(history: pd.DataFrame) -> pd.DataFrame:
    """Drop the blank rows with which a sheet runs on to the end of its year."""
    if not len(history):
        raise ArgumentError(Name("history"), " has no days; give the latest season")
    read = np.flatnonzero((history.notna() & (history != -1)).any(axis=1))
    if not len(read) or read[-1] == len(history) - 1:
        return history
    last, n_blank = str(history.index[read[-1]])[:10], len(history) - 1 - read[-1]
    problem = f"the forecast follows the last reading, on {last}, not the {n_blank} blank row(s)"
    warn_once("dates", problem, " after it")
    return history.iloc[: read[-1] + 1]


def _in_order(recipe: Recipe, dates: Any, table: pd.DataFrame | None) -> dict[str, Any]:
    """Return the keyword for these days' covariates, which the model is to take row by row."""
    found = recipe.covariates([dates], table)
    return {key: tables[0].reset_index(drop=True) for key, tables in found.items()}


def _season_of(recipe: Recipe, day: Any) -> pd.DatetimeIndex:
    """Return the dates of the season that holds `day`, or else of the next."""
    seasons = (recipe.season_dates(year) for year in range(day.year - 1, day.year + 2))
    return next(dates for dates in seasons if dates[-1] >= day)
