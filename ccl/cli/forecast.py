"""Forecast the days after a record, and give the outlook for the season."""

from __future__ import annotations

import argparse
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

import ccl

from .._limits import check_memory
from . import options, outputs
from .saved import Saved

if TYPE_CHECKING:
    import pandas as pd

_N_SIMULATIONS = 1000
_N_COMPLETIONS = 20
_MOST_LINES = 40


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    add = parser.add_argument
    add("--days", type=options.positive, default=7, metavar="N", help="how far ahead (default 7)")
    outputs.add_output(
        parser, outputs.CSV, "CSV: the season's outlook", "--outlook", required=False
    )
    outputs.add_output(parser, outputs.CSV, "CSV: each station's probability of a wet day, by date")


def run(args: argparse.Namespace) -> None:
    """Write the forecast, and print or write the outlook."""
    from ..rainfall import write_table

    saved = Saved(args)
    saved.require("forecast_proba", "forecasts")
    check_memory(200 * args.days * len(saved.names), f"{args.days:,} days", "ask for fewer")
    seasons = saved.prepare()
    history = [season for season in seasons.codes if season.notna().to_numpy().any()][-1]
    forecast, outlook = _daily(args, saved, history), None
    try:
        outlook = _outlook(args, saved, history)
    except ValueError as error:
        if args.outlook:
            raise
        warnings.warn(f"the outlook is left out: {error}", stacklevel=2)
    write_table(forecast, args.output)
    first = forecast.index.get_level_values(0)[0]
    first = first.date() if seasons.rain.dated else f"day {first}"
    print(f"{args.output}: {args.days} day(s) from {first}")
    if outlook is not None:
        if args.outlook:
            write_table(outlook.round(4), args.outlook)
        _show(outlook)


def _daily(args: argparse.Namespace, saved: Saved, history: Any) -> pd.DataFrame:
    import pandas as pd

    recipe, last = saved.recipe, history.index[-1]
    ahead: Any = pd.Index(np.arange(args.days) + len(history) + 1, name="day")
    days = history.index.append(ahead)
    if isinstance(last, pd.Timestamp):
        ahead = recipe.dates_from(last + pd.Timedelta(days=1), args.days)
        days = history.index.append(ahead)
        if (
            recipe.drivers
            and recipe.calendar
            and (opening := _season_of(saved, ahead[0])[0]) > ahead[0]
        ):
            # Drivers are known for seasons only, so look ahead to the next, which starts afresh.
            history, ahead = history[:0], recipe.dates_from(opening, args.days)
            days = ahead
        if recipe.calendar and not all(_season_of(saved, day)[0] <= day for day in ahead[[0, -1]]):
            warnings.warn(
                f"the forecast runs outside the model's season, {recipe.calendar}", stacklevel=2
            )
    keywords, known = recipe.covariates(args, [days]), history if len(history) else None
    chances = saved.occurrence.forecast_proba(known, args.days, random_state=args.seed, **keywords)
    if chances.shape[2] == 2:
        return pd.DataFrame(chances[:, :, 1].round(6), ahead, history.columns)
    rows = pd.MultiIndex.from_product([ahead, range(chances.shape[2])], names=[ahead.name, "code"])
    return pd.DataFrame(
        chances.swapaxes(1, 2).reshape(len(rows), -1).round(6), rows, history.columns
    )


def _season_of(saved: Saved, day: Any) -> pd.DatetimeIndex:
    """Return the dates of the season that holds `day`, or else of the next."""
    seasons = (saved.recipe.season_dates(year) for year in range(day.year - 1, day.year + 2))
    return next(dates for dates in seasons if dates[-1] >= day)


def _outlook(args: argparse.Namespace, saved: Saved, history: Any) -> pd.DataFrame:
    """Simulate the rest of the season under way, or else the next one."""
    import pandas as pd

    recipe, model, rng = saved.recipe, saved.occurrence, np.random.default_rng(args.seed)
    if recipe.terciles is None or not isinstance(history.index, pd.DatetimeIndex):
        raise ValueError("an outlook needs dated files, and a model fitted with --season")
    dates = _season_of(saved, history.index[-1] + pd.Timedelta(days=1))
    so_far = history.reindex(dates[dates <= history.index[-1]])
    keywords, n_left = recipe.covariates(args, [dates]), len(dates) - len(so_far)
    if so_far.empty:
        simulated = model.sample(n_left, _N_SIMULATIONS, random_state=rng, **keywords)
    else:
        past = recipe.covariates(args, [so_far])
        count = _N_SIMULATIONS // _N_COMPLETIONS
        parts = []
        for known in model.sample_missing(so_far, _N_COMPLETIONS, random_state=rng, **past):
            rest = model.sample(n_left, count, history=known, random_state=rng, **keywords)
            parts.append(np.hstack([np.tile(known.to_numpy(), (count, 1, 1)), rest]))
        simulated = np.concatenate(parts)
    outlook = ccl.season_outlook(simulated, pd.DataFrame(recipe.terciles, history.columns))
    outlook.insert(0, "first_date", dates[0])
    outlook.insert(1, "last_date", dates[-1])
    outlook.insert(2, "days_simulated", n_left)
    return outlook


def _show(outlook: pd.DataFrame) -> None:
    first = outlook.iloc[0]
    print(
        f"\nOutlook for {first.first_date.date()} to {first.last_date.date()}, "
        f"{first.days_simulated} days of it simulated: median (5% to 95%), and terciles of wet days"
    )
    width = max(7, *(len(name) for name in outlook.index[:_MOST_LINES]))
    print(f"{'station':<{width}}  {'wet days':>16}  {'longest dry spell':>17}  below   near  above")
    for name, row in outlook.head(_MOST_LINES).iterrows():
        wet, dry = (
            f"{row[f'{key}_p50']} ({row[f'{key}_p5']} to {row[f'{key}_p95']})"
            for key in ("wet_days", "longest_dry_spell")
        )
        chances = "".join("      -" if np.isnan(p) else f"{p:>7.0%}" for p in row.iloc[-3:])
        print(f"{name:<{width}}  {wet:>16}  {dry:>17}{chances}")
    if len(outlook) > _MOST_LINES:
        print(f"... and {len(outlook) - _MOST_LINES:,} more; --outlook FILE writes all")
