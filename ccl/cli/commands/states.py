"""Give each day's weather state."""

from __future__ import annotations

import argparse

import ccl

from ..._support.once import warns_once
from .. import options, outputs
from ..saved import covariates_for, open_model, read_for


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    outputs.add_output(
        parser, outputs.CSV, "CSV: the state on the likeliest path, and each state's probability"
    )


@warns_once
def run(args: argparse.Namespace) -> None:
    """Infer and write the states."""
    saved = open_model(args, "states")
    seasons = read_for(saved, args)
    model, covariates = saved.categorical_, covariates_for(saved, seasons, args)
    probabilities = seasons.joined(model.predict_proba(seasons.codes, **covariates))
    table = probabilities.round(6).add_prefix("p")
    table.insert(0, "state", seasons.joined(model.predict(seasons.codes, **covariates)))
    ccl.rainfall.write_table(table, args.output)
    print("state  share of days  share of stations wet")
    for state, wet in enumerate(1 - model.emissions_.marginals[:, :, 0].mean(axis=1)):
        print(f"{state:>5}  {(table['state'] == state).mean():>13.1%}  {wet:>21.1%}")
