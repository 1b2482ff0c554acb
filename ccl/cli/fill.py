"""Fill the gaps in a record."""

from __future__ import annotations

import argparse

import numpy as np

import ccl

from . import options, outputs
from .saved import Saved


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    outputs.add_output(parser, outputs.CSV_OR_NETCDF, "long CSV, or NetCDF if the name ends in .nc")


def run(args: argparse.Namespace) -> None:
    """Fill and write."""
    import pandas as pd

    from ..rainfall import write_filled

    saved = Saved(args)
    saved.require("impute_proba", "way to fill gaps")
    seasons = saved.prepare()
    if saved.has_amounts and seasons.rain.codes:
        raise ValueError("this model fills in millimetres, but the data are category codes")
    keywords = saved.recipe.covariates(args, seasons.codes)
    seed = {} if isinstance(saved.model, ccl.LogisticNetwork) else {"random_state": args.seed}
    posteriors = saved.occurrence.impute_proba(seasons.codes, **keywords, **seed)
    completed = [
        pd.DataFrame(p.argmax(axis=2).astype(np.int8), season.index, season.columns)
        for p, season in zip(posteriors, seasons.codes, strict=True)
    ]
    if saved.has_amounts:
        completed = saved.model.fill_amounts(seasons.values, completed, **keywords)
    values, gaps = seasons.joined(completed), seasons.joined(seasons.codes).isna()
    certainty = np.concatenate([p.max(axis=2) for p in posteriors]).round(4)
    write_filled(
        values,
        gaps,
        pd.DataFrame(certainty, values.index, values.columns),
        args.output,
        units="mm" if saved.has_amounts else None,
        stations=seasons.stations,
    )
    print(f"{args.output}: filled {values.size - seasons.n_readings:,} of {values.size:,} readings")
