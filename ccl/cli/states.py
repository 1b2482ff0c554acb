"""Give each day's weather state."""

from __future__ import annotations

import argparse

from . import options, outputs
from .saved import Saved


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    outputs.add_output(
        parser, outputs.CSV, "CSV: the state on the likeliest path, and each state's probability"
    )


def run(args: argparse.Namespace) -> None:
    """Infer and write the states."""
    from ..rainfall import write_table

    saved = Saved(args)
    saved.require("predict", "hidden states")
    seasons = saved.prepare()
    model, covariates = saved.occurrence, saved.recipe.covariates(args, seasons.codes)
    table = (
        seasons.joined(model.predict_proba(seasons.codes, **covariates)).round(6).add_prefix("p")
    )
    table.insert(0, "state", seasons.joined(model.predict(seasons.codes, **covariates)))
    write_table(table, args.output)
    print("state  share of days  share of stations wet")
    for state, forest in enumerate(model.forests_):
        wet = 1 - forest.marginal[:, 0].mean()
        print(f"{state:>5}  {(table['state'] == state).mean():>13.1%}  {wet:>21.1%}")
