"""Forecast the days after a record, and give the outlook for the season."""

from __future__ import annotations

import argparse
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

import ccl

from .. import options, outputs
from ..data import read_covariates
from ..messages import one_line
from ..saved import open_model, read_for

if TYPE_CHECKING:
    import pandas as pd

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
    from ...rainfall import write_table

    model = open_model(args, "forecasts")
    seasons, table = read_for(model, args), read_covariates(args)
    history = [season for season in seasons.codes if season.notna().to_numpy().any()][-1]
    keywords: dict[str, Any] = {"covariates": table, "random_state": args.seed}
    forecast, outlook = ccl.forecast_days(model, history, args.days, **keywords), None
    try:
        outlook = ccl.forecast_season(model, history, **keywords)
    except ValueError as error:
        if args.outlook:
            raise
        warnings.warn(f"the outlook is left out: {one_line(error)}", stacklevel=2)
    write_table(forecast.round(6), args.output)
    first = forecast.index.get_level_values(0)[0]
    first = first.date() if seasons.rain.dated else f"day {first}"
    print(f"{args.output}: {args.days} day(s) from {first}")
    if outlook is not None:
        if args.outlook:
            write_table(
                outlook.round(dict.fromkeys(outlook.select_dtypes("float"), 4)), args.outlook
            )
        _show(outlook)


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
