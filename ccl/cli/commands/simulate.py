"""Simulate seasons from a model."""

from __future__ import annotations

import argparse

import ccl

from .. import options, outputs
from ..data import parse_season, parse_years, read_covariates
from ..declaring import option_adder
from ..saved import open_model


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser, with_data=False)
    add = option_adder(parser)
    add("--seasons N", "how many to simulate (default 100)", type=options.positive, default=100)
    add("--days N", "in each (default: the model's season)", type=options.positive)
    add("--season MM-DD:MM-DD", "days to simulate (default: the model's)", type=parse_season)
    add(
        "--years FIRST:LAST",
        "date the seasons, taking these years in turn (default: all that --covariates covers)",
        type=parse_years,
    )
    outputs.add_output(
        parser, outputs.CSV_NETCDF_OR_PARQUET, "a name ending in .csv, .nc or .parquet"
    )


def run(args: argparse.Namespace) -> None:
    """Simulate and write."""
    from ...generators.recipe import station_table

    model = open_model(args)
    blocks = ccl.stream_seasons(
        model,
        args.seasons,
        n_days=args.days,
        season=args.season,
        years=args.years,
        covariates=read_covariates(args),
        random_state=args.seed,
    )
    units = "mm" if model.capabilities.amounts else None
    recipe, stations = ccl.Recipe.of(model), station_table(model)
    length = args.days or (args.season or recipe).n_days or 1
    is_packed = args.output.lower().endswith((".gz", ".nc", ".parquet"))
    n_values = args.seasons * length * len(stations)
    outputs.check_space(args.output, n_values, is_packed, "ask for fewer --seasons")
    n_days = ccl.rainfall.write_simulation(
        blocks,
        args.output,
        units=units,
        stations=stations,
        season=args.season or recipe.calendar,
        leap_days=recipe.leap_days,
        n_jobs=args.jobs,
    )
    print(f"{args.output}: {args.seasons:,} season(s), {n_days:,} days, in {units or 'codes'}")
