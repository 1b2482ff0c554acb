"""Draw a model's states, and check its simulations against the record."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import ccl

from ...models.registry import name_of
from .. import options, outputs
from ..data import read_weather
from ..saved import covariates_for, open_model, read_for

_SHOWN_YEARS = 10
_ALONE = (
    "Only a model was given, so these are simulated years. ccl report checks it against a record."
)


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

    write_report, saved = ccl.plot.write_report, ccl.load(args.model_file)
    if len(getattr(saved, "variables_", ())) > 1:
        title = f"{Path(args.model_file).name}: weather generator"
        report_on_generator(saved, read_weather(args), args.output, title, args)
        print(f"{args.output}: report on {', '.join(saved.variables_)}")
        return
    saved = open_model(args, model=saved)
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


def report_on_generator(
    generator: ccl.WeatherGenerator, record: Any, path: Any, title: str, args: argparse.Namespace
) -> None:
    """Write the page of a generator of weather: against a record, or else on its own years."""
    from ...generators.simulation import affordable_copies

    model = generator.set_params(n_jobs=args.jobs).rain_
    shown = generator.simulate(_SHOWN_YEARS, random_state=args.seed) if record is None else record
    seasons = ccl.prepare_for(model, shown.rainfall, threshold=args.threshold, unbroken=False)
    covariates = covariates_for(model, seasons, args)
    n_years = len(seasons.values) * affordable_copies(sum(x.size for x in seasons.values))
    simulated = {"generator": generator.stream(min(n_years, 7000), random_state=args.seed)}
    ccl.plot.write_report(
        path,
        title=title,
        X=seasons.values,
        stations=seasons.stations,
        model=model,
        simulated=None if record is None else simulated,
        threshold=model.threshold_,
        notes=[*(args.note or ()), *[_ALONE] * (record is None)],
        n_jobs=args.jobs,
        record=record,
        **covariates,
    )
