"""Draw a model's states, and check its simulations against the record."""

from __future__ import annotations

import argparse
from pathlib import Path

import ccl

from ...models.registry import name_of
from .. import options, outputs
from ..saved import covariates_for, open_model, read_for


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    options.add_model_file(parser)
    parser.add_argument(
        "--note", action="append", metavar="TEXT", help="a line for the top of the page"
    )
    outputs.add_output(parser, outputs.HTML, "one self-contained HTML page")


def run(args: argparse.Namespace) -> None:
    """Simulate, and write the page."""
    from ...records.checks.faults import part_of

    write_report, saved = ccl.plot.write_report, open_model(args)
    seasons = read_for(saved, args, unbroken=False)
    covariates = covariates_for(saved, seasons, args)
    in_mm = saved.capabilities.amounts and not seasons.rain.codes
    model, name = saved if in_mm else saved.categorical_, name_of(saved.categorical_)
    write_report(
        args.output,
        title=f"{Path(args.model_file).name}: {name}{' with amounts' if in_mm else ''}",
        X=seasons.values if in_mm else seasons.codes,
        stations=seasons.stations,
        model=model,
        simulated={name: ccl.simulate_like(model, seasons.codes, args.seed, **covariates)},
        threshold=model.threshold_ if in_mm else None,
        notes=args.note or (),
        n_jobs=args.jobs,
        record=part_of(seasons.rain, seasons.values) if seasons.rain.dated else None,
        **covariates,
    )
    print(f"{args.output}: report on {len(seasons.codes):,} sequence(s)")
