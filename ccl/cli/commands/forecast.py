"""Forecast the days after a record, and give the outlook for the season."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import ccl

from ..._support.errors import warn
from ..._support.once import warns_once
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
    add("--days", type=options.positive, metavar="N", default=7, help="how far ahead (default 7)")
    outputs.add_output(
        parser, outputs.CSV, "CSV: the season's outlook", "--outlook", required=False
    )
    outputs.add_output(
        parser, outputs.CSV, "CSV: each station's probability of a wet day, by date", required=False
    )


@warns_once
def run(args: argparse.Namespace) -> None:
    """Write the forecast, and print or write the outlook."""
    if not (args.output or args.outlook):
        raise ValueError("there is nothing to write; give -o FILE, --outlook FILE or both")
    model = open_model(args, "forecasts")
    seasons, table = read_for(model, args), read_covariates(args)
    last = max(n for n, season in enumerate(seasons.codes) if season.notna().to_numpy().any())
    history, in_mm = seasons.codes[last], model.capabilities.amounts and not seasons.rain.codes
    keywords: dict[str, Any] = {"covariates": table, "random_state": args.seed}
    forecast = ccl.forecast_days(model, history, args.days, **keywords) if args.output else None
    try:
        amounts = seasons.values[last] if in_mm else None
        outlook = ccl.forecast_season(model, history, amounts=amounts, **keywords)
    except ValueError as error:
        if args.outlook:
            raise
        outlook = None
        warn(f"the outlook is left out: {one_line(error)}")
    if forecast is not None:
        ccl.rainfall.write_table(forecast.round(6), args.output)
        first = forecast.index.get_level_values(0)[0]
        first = first.date() if seasons.rain.dated else f"day {first}"
        print(f"{args.output}: {args.days} day(s) from {first}\n")
    if outlook is not None:
        if args.outlook:
            decimals = dict.fromkeys(outlook.select_dtypes("float"), 4)
            ccl.rainfall.write_table(outlook.round(decimals), args.outlook)
        _show(outlook)


def _show(outlook: pd.DataFrame) -> None:
    first, in_mm = outlook.iloc[0], "total_mm_mean" in outlook
    print(
        f"Outlook for {first.first_date.date()} to {first.last_date.date()}, "
        f"{first.days_simulated} days of it simulated: median (5% to 95%), and terciles of "
        + ("the total" if in_mm else "wet days")
    )
    headings = {"wet_days": "wet days", "longest_dry_spell": "longest dry spell"}
    headings |= {"total_mm": "total, mm"} if in_mm else {}
    shown, prefix = outlook.head(_MOST_LINES), "total_" if in_mm else ""
    columns = {
        heading: [
            "{:.0f} ({:.0f} to {:.0f})".format(*row)
            for row in shown[[f"{key}_p{p}" for p in (50, 5, 95)]].to_numpy()
        ]
        for key, heading in headings.items()
    } | {side: shown[f"{prefix}{side}_normal"] for side in ("below", "near", "above")}
    table = shown[[]].assign(**columns).rename_axis(index=None, columns="station")
    print(table.to_string(na_rep="-", float_format="{:.0%}".format))
    if table["near"].isna().any():
        print("A dash marks a station with under three nearly complete seasons in the fit.")
    if len(outlook) > _MOST_LINES:
        print(f"... and {len(outlook) - _MOST_LINES:,} more; --outlook FILE writes all")
