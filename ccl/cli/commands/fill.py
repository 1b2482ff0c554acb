"""Fill the gaps in a record."""

from __future__ import annotations

import argparse
from dataclasses import replace

import ccl

from ..._support.limits import check_memory
from ..._support.once import warns_once
from .. import options, outputs
from ..data import read_covariates
from ..saved import open_model, read_for


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    add = parser.add_argument
    add(
        "--estimate",
        choices=["median", "mean"],
        default="median",
        help="the median tells wet from dry, and the mean keeps totals (default median)",
    )
    add("--draws", type=options.positive, metavar="N", help="add so many joint draws of the gaps")
    outputs.add_output(parser, outputs.CSV_OR_NETCDF, "long CSV, or NetCDF if the name ends in .nc")


@warns_once
def run(args: argparse.Namespace) -> None:
    """Fill and write."""
    model = open_model(args, "fills")
    data, in_mm = read_for(model, args), model.capabilities.amounts
    # The seasons are a copy of the record, so let go of it.
    data.rain = replace(data.rain, amounts=data.rain.amounts[:0].copy())
    seasons = [*data.codes, *(data.blank or {}).values()]
    n_bytes = (60 + 30 * (args.draws or 0)) * sum(season.size for season in seasons)
    remedy = "give fewer --draws or --years" if args.draws else "give fewer --years"
    check_memory(n_bytes, "the filled record", remedy)
    keywords = {"estimate": args.estimate, "n_draws": args.draws or 0, "random_state": args.seed}
    result = ccl.fill_record(model, data, covariates=read_covariates(args), **keywords)
    units = "mm" if in_mm else None
    ccl.rainfall.write_filled(
        **result._asdict(), path=args.output, units=units, stations=data.stations, n_jobs=args.jobs
    )
    n_filled = int(result.filled.to_numpy().sum())
    print(f"{args.output}: filled {n_filled:,} of {result.values.size:,} readings")
    if in_mm and n_filled and args.estimate == "median":
        print("These are medians, which lose water: totals need --estimate mean.")
