"""Draw a model's states, and check its simulations against the record."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import ccl

from . import options, outputs
from .recipe import Seasons
from .saved import Saved

_REPLICATES = 39
_MOST_READINGS = 60_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    parser.add_argument(
        "--note", action="append", metavar="TEXT", help="a line for the top of the page"
    )
    outputs.add_output(parser, outputs.HTML, "one self-contained HTML page")


def run(args: argparse.Namespace) -> None:
    """Simulate, and write the page."""
    from ..evaluation.catalogue import name_of

    write_report = ccl.plot.write_report
    saved = Saved(args)
    seasons = saved.prepare()
    covariates = saved.recipe.covariates(args, seasons.codes)
    in_mm, name = saved.has_amounts and not seasons.rain.codes, name_of(saved.occurrence)
    model = saved.model if in_mm else saved.occurrence
    write_report(
        args.output,
        title=f"{Path(args.model_file).name}: {name}{' with amounts' * in_mm}",
        X=seasons.values if in_mm else seasons.codes,
        stations=seasons.stations,
        model=model,
        simulated={name: simulate_like(model, seasons, covariates, args.seed)},
        threshold=model.threshold_ if in_mm else None,
        notes=args.note or (),
        **covariates,
    )
    print(f"{args.output}: report on {len(seasons.codes):,} sequence(s)")


def simulate_like(model: Any, seasons: Seasons, keywords: dict[str, Any], seed: int) -> Any:
    """Simulate copies of the record for `ccl.diagnose`, each season under its own covariates."""
    count, n_days = len(seasons.codes), max(len(season) for season in seasons.codes)
    copies = int(np.clip(_MOST_READINGS // (count * n_days * model.n_features_in_), 2, _REPLICATES))
    if keywords:  # A short season carries on with its last day's covariates.
        padded = [np.pad(z, ((0, n_days - len(z)), (0, 0)), "edge") for z in keywords["covariates"]]
        keywords = {"covariates": padded * copies}
    return model.sample(n_days, count * copies, random_state=seed, **keywords)
