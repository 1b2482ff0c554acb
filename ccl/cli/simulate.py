"""Simulate seasons from a model."""

from __future__ import annotations

import argparse
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

import ccl

from .._limits import check_memory
from . import options, outputs
from .data import parse_season, parse_years
from .saved import Saved

if TYPE_CHECKING:
    import pandas as pd

_COMMON_YEAR = 2001


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser, with_data=False)
    add = parser.add_argument
    add(
        "--seasons",
        type=options.positive,
        default=100,
        metavar="N",
        help="how many to simulate (default 100)",
    )
    add("--days", type=options.positive, metavar="N", help="in each (default: the model's season)")
    add(
        "--season",
        type=parse_season,
        metavar="MM-DD:MM-DD",
        help="days to simulate (default: the model's)",
    )
    add(
        "--years",
        type=parse_years,
        metavar="FIRST:LAST",
        help="date the seasons, taking these years in turn (default: all that --covariates covers)",
    )
    outputs.add_output(parser, outputs.CSV_OR_NETCDF, "CSV, or NetCDF if the name ends in .nc")


def run(args: argparse.Namespace) -> None:
    """Simulate and write."""
    import pandas as pd

    from ..rainfall import write_simulation

    saved, rng = Saved(args), np.random.default_rng(args.seed)
    recipe, table = saved.recipe, saved.recipe.driver_table(args)
    if args.season:
        recipe.calendar, recipe.n_days = str(args.season), args.season.n_days
    n_days = args.days or recipe.n_days
    if n_days is None:
        raise ValueError(
            f"{args.model_file} does not say how long a season is; give --days or --season"
        )
    size = args.seasons * n_days * (40 + len(saved.names) * (32 if saved.has_amounts else 6))
    check_memory(size, f"{args.seasons:,} seasons of {n_days:,} days", "ask for fewer")

    dated = bool(args.years) or table is not None
    calendars: list[Any] = [range(n_days)]
    if dated or recipe.harmonics:
        if recipe.calendar is None and recipe.n_days != 365:
            raise ValueError(f"{args.model_file} does not say when its season is; give --season")
        calendars = _calendars(args, saved, table)[: args.seasons]
    if args.years and (last := args.years[0] + args.seasons - 1) < args.years[1]:
        warnings.warn(f"the simulation stops at {last}; raise --seasons", stacklevel=2)
    drawn = []
    for number, dates in enumerate(calendars):
        keywords = {}
        if table is not None or recipe.harmonics:
            keywords["covariates"] = ccl.daily_covariates([dates], table, recipe.harmonics)
        count = len(range(number, args.seasons, len(calendars)))
        drawn.append(saved.model.sample(len(dates), count, random_state=rng, **keywords))

    turns = [divmod(season, len(calendars)) for season in range(args.seasons)]
    seasons = [drawn[which][repeat] for repeat, which in turns]
    labels = [
        np.repeat(np.arange(1, args.seasons + 1), [len(season) for season in seasons]),
        np.concatenate([np.arange(1, len(season) + 1) for season in seasons]),
    ]
    if dated:
        labels.append(np.concatenate([calendars[which] for _, which in turns]))
    frame = pd.DataFrame(np.concatenate(seasons), pd.MultiIndex.from_arrays(labels), saved.names)
    units = "mm" if saved.has_amounts else None
    write_simulation(frame, args.output, units=units, stations=saved.stations())
    print(f"{args.output}: {args.seasons:,} season(s), {len(frame):,} days, in {units or 'codes'}")


def _calendars(args: argparse.Namespace, saved: Saved, table: Any) -> list[pd.DatetimeIndex]:
    """Return the dates of each year to simulate."""

    def dates_of(year: int) -> pd.DatetimeIndex:
        dates = saved.recipe.season_dates(year)
        return saved.recipe.dates_from(dates[0], args.days) if args.days else dates

    if args.years or table is None:
        first, last = args.years or (_COMMON_YEAR, _COMMON_YEAR)
        return [dates_of(year) for year in range(first, last + 1)]
    candidates = [dates_of(year) for year in range(table.index[0].year, table.index[-1].year + 1)]
    # Only years that run off the table's ends are passed over; a hole inside it is an error.
    monthly = table.index.dtype.kind != "M"
    opens = table.index[0].start_time if monthly else table.index[0]
    closes = table.index[-1].end_time if monthly else table.index[-1]
    return [d for d in candidates if opens <= d[0] and d[-1] <= closes] or candidates[:1]
