"""Fill the gaps in a record."""

from __future__ import annotations

import argparse

import numpy as np

from .. import options, outputs
from ..saved import covariates_for, open_model, read_for


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    outputs.add_output(parser, outputs.CSV_OR_NETCDF, "long CSV, or NetCDF if the name ends in .nc")


def run(args: argparse.Namespace) -> None:
    """Fill and write."""
    import pandas as pd

    from ...rainfall import write_filled

    model = open_model(args, "fills")
    seasons, in_mm = read_for(model, args), model.capabilities.amounts
    if in_mm and seasons.rain.codes:
        raise ValueError("this model fills in millimetres, but the data are category codes")
    keywords = covariates_for(model, seasons, args)
    posteriors = model.categorical_.impute_proba(seasons.codes, random_state=args.seed, **keywords)
    completed = [
        pd.DataFrame(p.argmax(axis=2).astype(np.int8), season.index, season.columns)
        for p, season in zip(posteriors, seasons.codes, strict=True)
    ]
    if in_mm:
        completed = model.fill_amounts(seasons.values, completed, **keywords)
    values, gaps = seasons.joined(completed), seasons.joined(seasons.codes).isna()
    certainty = np.concatenate([p.max(axis=2) for p in posteriors]).round(4)
    write_filled(
        values,
        gaps,
        pd.DataFrame(certainty, values.index, values.columns),
        args.output,
        units="mm" if in_mm else None,
        stations=seasons.stations,
    )
    print(f"{args.output}: filled {values.size - seasons.n_readings:,} of {values.size:,} readings")
