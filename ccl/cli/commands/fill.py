"""Fill the gaps in a record."""

from __future__ import annotations

import argparse

import numpy as np

from .. import options, outputs
from ..saved import covariates_for, open_model, read_for

_INTERVAL = 0.05, 0.95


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


def run(args: argparse.Namespace) -> None:
    """Fill and write."""
    import pandas as pd

    from ...rainfall import write_filled

    model = open_model(args, "fills")
    seasons, in_mm = read_for(model, args), model.capabilities.amounts
    if in_mm and seasons.rain.codes:
        raise ValueError("this model fills in millimetres, but the data are category codes")
    if args.estimate == "mean" and not in_mm:
        raise ValueError("--estimate mean is of millimetres; fit the model with --amounts")
    keywords = covariates_for(model, seasons, args) | {"random_state": args.seed}
    gaps, interval = seasons.joined(seasons.codes).isna(), None
    if in_mm:
        completion = model.completion(seasons.values, **keywords)
        posteriors = np.concatenate(completion.probabilities())
        values = seasons.joined(getattr(completion, args.estimate)())
        codes = (values.to_numpy() > model.threshold_).astype(np.int8)
        interval = [seasons.joined(completion.quantile(p)) for p in _INTERVAL]
        draws = completion.draws(args.draws) if args.draws else []
    else:
        posteriors = np.concatenate(model.impute_proba(seasons.codes, **keywords))
        codes = posteriors.argmax(axis=2).astype(np.int8)
        values = pd.DataFrame(codes, gaps.index, gaps.columns)
        draws = model.sample_missing(seasons.codes, args.draws, **keywords) if args.draws else []
    certainty = np.take_along_axis(posteriors, codes[:, :, None], axis=2)[:, :, 0].round(4)
    write_filled(
        values,
        gaps,
        pd.DataFrame(certainty, gaps.index, gaps.columns),
        args.output,
        units="mm" if in_mm else None,
        stations=seasons.stations,
        interval=interval,
        draws=[seasons.joined(draw) for draw in draws],
    )
    n_filled = values.size - seasons.n_readings
    print(f"{args.output}: filled {n_filled:,} of {values.size:,} readings")
    if in_mm and n_filled and args.estimate == "median":
        print("These are medians, which lose water: totals need --estimate mean.")
