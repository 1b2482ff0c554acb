"""Read a record, fit it, and write simulated weather with its model and report."""

from __future__ import annotations

import argparse
from copy import copy
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import ccl

from ..._support.errors import warn
from ..._support.jobs import cluster
from ..._support.threads import Pool, thread_count
from .. import options, outputs
from ..data import (
    add_data_arguments,
    chosen_threshold,
    input_paths,
    read_scenarios,
    read_weather,
    warn_of_faults,
)
from ..declaring import option_adder
from .report import report_on_generator

_FORMATS = "csv", "parquet", "netcdf", "dssat", "apsim", "swat", "aquacrop", "pcse"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add, whole = option_adder(parser), {"type": options.positive}
    add("--n-years N", "in each realisation (default 100)", default=100, **whole)
    add("--realizations N", "independent runs (default 1)", default=1, **whole)
    add("--format", "of the weather (default csv)", choices=_FORMATS, default="csv")
    add("--first-year YEAR", "dates the simulated years (default 2001)", default=2001, **whole)
    add("--climate-year YEAR", "whose warmth they have (default: the record's last)", **whole)
    add("--scenario FILE", "a CSV of changes to the climate, a row for each scenario")
    add("--scheduler ADDRESS", "run on the Dask cluster with this scheduler")
    add("--no-report", "write only the model and the weather")
    parser.add_argument(
        "-o", "--output", dest="folder", required=True, metavar="DIR", help="the folder to write"
    )
    add_data_arguments(parser)
    parser.epilog = "DATA may be a model file instead, which skips the fit."
    parser.set_defaults(note=None, covariates=None)  # The report reads them.


def run(args: argparse.Namespace) -> None:
    """Fit or open the generator, and write the folder whole."""
    from ...evaluation.runs import Runs
    from ...files.export.folder import replacing_folder
    from ...files.export.weather import check_format, usual_files
    from ...generators.recipe import station_table
    from ...generators.weather import checked_period

    check_format(args.format)
    is_saved = len(args.data) == 1 and _is_model(Path(args.data[0]))
    inputs = [*([] if is_saved else input_paths(args)), *map(Path, filter(None, [args.scenario]))]
    foreseen = ["model.json", *["report.html"] * (not args.no_report)]
    foreseen += usual_files(args.format) if args.realizations == 1 and not args.scenario else []
    with replacing_folder(args.folder, inputs, foreseen) as draft, cluster(args.scheduler):
        record = None if is_saved else read_weather(args)
        if record is None:
            generator = _open(args)
            scenarios = read_scenarios(args, station_table(generator.rain_).index)
            n_series = generator.n_features_in_ * len(generator.variables_)
            _check_space(args, generator.season, n_series, len(scenarios))
        else:
            check_format(args.format, record)
            scenarios = read_scenarios(args, record.stations.index)
            _check_space(args, args.season, len(record.stations) * len(record), len(scenarios))
            generator = _fit(record, args)
        # The file is the same however it was run.
        copy(generator).set_params(n_jobs=None, verbose=False).save(draft / "model.json")
        period = checked_period(generator, args.n_years, args.first_year, args.climate_year)
        runs = Runs(period, args.realizations, args.format, args.seed, args.jobs, not args.quiet)
        if (summary := runs.write(generator, draft, scenarios)) is not None:
            ccl.rainfall.write_table(summary, draft / "scenarios.csv")
        if not args.no_report and not find_spec("matplotlib"):
            warn("the report needs matplotlib: pip install 'ccl-hmm[plot]'")
        elif not args.no_report:
            title = f"Weather from {Path(args.data[0]).absolute().name}"
            report_on_generator(generator, record, draft / "report.html", title, args)
    _describe(generator, summary, args)


def _is_model(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'"format_version"' in file.read(4096)


def _check_space(args: argparse.Namespace, season: Any, n_series: int, n_scenarios: int) -> None:
    n_years = args.n_years * args.realizations * max(n_scenarios, 1)
    n_values = (
        n_years * (ccl.rainfall.Season.parse(str(season)).n_days if season else 365) * n_series
    )
    is_packed = args.format in ("parquet", "netcdf")
    outputs.check_space(args.folder, n_values, is_packed, "ask for fewer years or realizations")


def _open(args: argparse.Namespace) -> ccl.WeatherGenerator:
    from ...generators.weather import as_weather_generator

    add_data_arguments(parser := argparse.ArgumentParser())
    for name, default in vars(parser.parse_args(["--", *args.data])).items():
        if vars(args)[name] != default and name != "encoding":  # --scenario may need that.
            order = "day-first" if args.dayfirst else "month-first"
            flag = order if name == "dayfirst" else name.replace("_", "-")
            raise ValueError(f"--{flag} is for a record, and not for a model file; leave it out")
    generator = as_weather_generator(ccl.load(args.data[0]), args.data[0])
    generator.set_params(n_jobs=args.jobs)
    return generator


def _fit(record: ccl.Weather, args: argparse.Namespace) -> ccl.WeatherGenerator:
    if isinstance(threshold := chosen_threshold(args, record.rainfall), tuple):
        raise ValueError("amounts go with wet and dry only; give --threshold one amount")
    generator = ccl.WeatherGenerator(
        threshold=threshold,
        season=args.season and str(args.season),
        n_jobs=args.jobs,
        random_state=args.seed,
        verbose=not args.quiet,
    )
    with Pool(min(thread_count(args.jobs), 2)) as pool:
        checked = None if args.mask_faults else pool.start(partial(ccl.check_record, record))
        generator.fit(record)
        warn_of_faults(checked() if checked else None)
    return generator


def _describe(generator: ccl.WeatherGenerator, summary: Any, args: argparse.Namespace) -> None:
    runs = f"{args.realizations:,} realisations of " * (args.realizations > 1)
    under = "" if summary is None else f", under {len(summary):,} scenario(s)"
    print(
        f"{args.folder}: {runs}{args.n_years:,} year(s) of {', '.join(generator.variables_)} "
        f"at {generator.n_features_in_:,} station(s), as {args.format}{under}"
    )
    if summary is not None:
        got = summary.filter(like="_got").rename(columns=lambda name: name.removesuffix("_got"))
        print("What they got, at the median station; scenarios.csv has what they asked for too:")
        print(got.reset_index().to_string(index=False, max_rows=20, float_format="{:.2f}".format))
