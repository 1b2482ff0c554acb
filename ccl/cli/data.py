"""The options with which every command names and reads its data."""

from __future__ import annotations

import argparse
import re
import sys
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import ccl

from .._support.errors import listing, warn
from ..generators.sampling import given
from ..records.millimetres import DEFAULT_THRESHOLD
from ..records.variables import READABLE
from .declaring import option_adder

if TYPE_CHECKING:
    import pandas as pd

    from ..rainfall import Rainfall, Recipe, Season, Selection
    from ..records.weather import Weather

Record = TypeVar("Record", "Rainfall", "Weather")
_BY_VARIABLE = "units", "variable", "missing"

# The library is imported inside the functions, so that --help need not wait for pandas.


def add_data_arguments(parser: argparse.ArgumentParser, of_model: bool = False) -> None:
    """Add the files to read, the days to take from them, and what settles their ambiguities."""
    parser.add_argument(
        "data", nargs="+", metavar="DATA", help="rainfall files, archives or folders"
    )
    season = "default: the model's" if of_model else "default: every day"
    threshold = "default: the model's" if of_model else f"default {DEFAULT_THRESHOLD}"
    add = option_adder(parser.add_argument_group("choosing the data"))
    add("--season MM-DD:MM-DD", f"days to use, as in 05-01:10-31 ({season})", type=parse_season)
    add("--years FIRST:LAST", "years in which seasons start, as in 2005:2019", type=parse_years)
    add(
        "--threshold MM",
        f"wet means above this ({threshold}); several, as in 0.3,10, give more categories",
        type=_threshold,
    )
    add("--stations FILE", "table of station names and coordinates")
    add("--mask-faults", "treat as missing the faults that `ccl inspect` finds in the chosen days")

    group = parser.add_argument_group("reading the files")
    add = option_adder(group)
    add(
        "--units UNIT",
        "unit of files that state none: mm, 0.1mm, cm, m, in or 0.01in; or as in tmax=F, srad=W/m2",
        action="append",
    )
    add(
        "--duplicates",
        "what to do with different values for one station and date (default: error)",
        choices=["error", "first", "last", "missing"],
        default="error",
    )
    add(
        "--missing CODE",
        "another word or number that means missing, or as in tmin=99.9; may be repeated",
        action="append",
    )
    add("--trace CODE", "the same for a trace, which is read as 0", action="append")
    add(
        "--gaps",
        "what blank cells and absent days mean in a table that lists only wet days",
        choices=["missing", "dry"],
    )
    add(
        "--variable NAME",
        "the column, element or NetCDF variable of rainfall; or as in tmax=high",
        action="append",
    )
    add("--skip-rows N", "lines to pass over above each table", type=int, default=0)
    add(
        "--columns NAMES",
        "what the columns are, as in year,month,day,rain,-,- (a dash leaves one out)",
    )
    add("--member LABEL", "the member to read of an ensemble in NetCDF")
    add("--season-length N", "rows per season of a matrix without dates", type=int)
    add("--codes", "the values are categories 0, 1, ..., not amounts")
    add("--sum-hours", "add up the readings of each date")
    add("--keep-flagged", "keep readings marked suspect or interpolated")
    add_text_arguments(group)


def add_text_arguments(group: argparse._ArgumentGroup) -> None:
    """Add what any table may need, that of the covariates too."""
    add = option_adder(group.add_mutually_exclusive_group())
    add("--day-first", "01/02 is 1 February", dest="dayfirst", action="store_const", const=True)
    add("--month-first", "01/02 is 2 January", dest="dayfirst", action="store_const", const=False)
    add = option_adder(group)
    add("--encoding NAME", "of text that is neither Unicode nor Windows-1252, as in cp1250")


def read_data(args: argparse.Namespace) -> Rainfall:
    """Read the rain in the files that the arguments name."""
    options = _reading_options(args, ccl.read_rainfall)
    options |= {name: options[name].get("precip") for name in _BY_VARIABLE}
    rain = ccl.read_rainfall(args.data, **given(**options))
    if args.season and not rain.dated:
        raise ValueError(
            "the record has no dates, so a season cannot be chosen; leave out --season"
        )
    return _without_faults(rain, args) if args.mask_faults else rain


def read_weather(args: argparse.Namespace) -> Weather:
    """Read every variable in the files that the arguments name, on the days that they choose."""
    from ..records.checks.faults import chosen_part

    weather = read_all_weather(args)
    return chosen_part(weather, args.season, args.years) if args.season or args.years else weather


def read_all_weather(args: argparse.Namespace) -> Weather:
    """Read every variable, on all days."""
    if vars(args).get("codes") or vars(args).get("season_length"):
        raise ValueError("weather needs dates and amounts; leave out --codes and --season-length")
    options = _reading_options(args, ccl.read_weather)
    plain = [word for word in args.missing or () if _split(word)[0] is None]
    if len(plain) == len(args.missing or ()):
        options["missing"] = plain  # A word among them then holds for every variable.
    weather = ccl.read_weather(args.data, **given(**options))
    return _without_faults(weather, args) if args.mask_faults else weather


def _reading_options(args: argparse.Namespace, reader: Any) -> dict[str, Any]:
    """Return a reader's keywords, with a dict by variable for those that may differ."""
    options = {name: vars(args)[name] for name in signature(reader).parameters if name != "paths"}
    for name in _BY_VARIABLE:
        values: dict[str, Any] = {}
        for variable, value in map(_split, options[name] or ()):
            earlier = values.get(variable := variable or "precip", [])
            values[variable] = [*earlier, value] if name == "missing" else value
        options[name] = values
    return options


def _split(text: str) -> tuple[str | None, str]:
    """Split "tmax=F" into the variable and the value."""
    variable, equals, value = text.partition("=")
    return (variable, value) if equals and variable in READABLE else (None, text)


def _without_faults(record: Record, args: argparse.Namespace) -> Record:
    from ..records.checks.faults import chosen_part

    findings = ccl.check_record(chosen_part(record, args.season, args.years))
    masked = record.mask(findings)
    if count := _n_readings(record) - _n_readings(masked):
        warn(f"--mask-faults left out {count:,} reading(s): {_tally(findings)}")
    return masked


def _n_readings(record: Rainfall | Weather) -> int:
    tables = record.values() if isinstance(record, ccl.Weather) else [record.amounts]
    return sum(int(table.count().sum()) for table in tables)


def find_faults(data: Selection, args: argparse.Namespace) -> pd.DataFrame | None:
    """Return what is wrong with the gauges, unless that has been masked or cannot be told."""
    from ..records.checks.faults import part_of

    if args.mask_faults or not data.rain.dated:
        return None
    return ccl.check_record(part_of(data.rain, data.values))


def warn_of_faults(findings: pd.DataFrame | None) -> None:
    """Say in one line what was found."""
    if findings is not None and len(findings):
        warn(
            f"gauges look faulty: {_tally(findings)}; `ccl inspect` gives the evidence, and "
            "--mask-faults leaves those readings out"
        )


def _tally(findings: pd.DataFrame) -> str:
    counts = ", ".join(f"{n:,} {name}" for name, n in findings["problem"].value_counts().items())
    return f"{counts} at {listing(findings['station'].unique())}"


def chosen_threshold(args: argparse.Namespace, rain: Rainfall) -> float | tuple[float, ...]:
    """Return --threshold or its default, and warn if the record has no use for it."""
    if rain.codes and args.threshold is not None:
        warn("the data are category codes, so --threshold is not used")
    return DEFAULT_THRESHOLD if args.threshold is None else args.threshold


def read_covariates(args: argparse.Namespace) -> pd.DataFrame | None:
    """Read the table of --covariates, if there is one."""
    if not args.covariates:
        return None
    return ccl.read_dated_table(args.covariates, args.dayfirst, encoding=args.encoding)


def read_scenarios(args: argparse.Namespace, ids: Any) -> dict[str, ccl.Scenario]:
    """Read the table of --scenario, if there is one."""
    from ..files.scenarios import read_scenario_tables
    from ..generators.scenarios.climate import CHANGES

    scenarios = {}
    tables = args.scenario and read_scenario_tables(args.scenario, CHANGES, ids, args.encoding)
    for name, rows in (tables or {}).items():
        try:
            scenarios[name] = ccl.Scenario.from_frame(rows)
        except ValueError as error:
            raise ValueError(f"{args.scenario}, scenario {name!r}: {error}") from None
    return scenarios


def read_training(
    args: argparse.Namespace, unbroken: bool = False
) -> tuple[Selection, Recipe, Any]:
    """Return the data for a new model, their recipe, and the table of covariates."""
    rain, table = read_data(args), read_covariates(args)
    cut = args.season, args.years, chosen_threshold(args, rain)
    harmonics = stated_harmonics(args) or 0
    data, recipe = ccl.prepare_training(
        rain, *cut, harmonics=harmonics, covariates=table, unbroken=unbroken
    )
    if harmonics == "auto" and not args.quiet:
        print(f"--harmonics auto chose {recipe.harmonics}", file=sys.stderr)
    return data, recipe, table


def stated_harmonics(args: argparse.Namespace) -> Any:
    """Return --harmonics as a number or "auto", and None if it was left out."""
    if not isinstance(args.harmonics, str):
        return None
    return "auto" if args.harmonics == "auto" else int(args.harmonics)


def input_paths(args: argparse.Namespace) -> list[Path]:
    """Return every file that `read_data` opens."""
    from ..files.source import list_files

    return [*list_files(args.data), *([Path(args.stations)] if args.stations else [])]


def parse_season(text: str) -> Season:
    """Parse a first and a last day of the year."""
    try:
        return ccl.rainfall.Season.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def parse_years(text: str) -> tuple[int, int]:
    """Parse one year, or a first and a last."""
    match = re.fullmatch(r"(\d{1,4})(?:[:-](\d{1,4}))?", text.strip())
    if not match or int(match[1]) > int(match[2] or match[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a first and last year, as in 2005:2019")
    return int(match[1]), int(match[2] or match[1])


def _threshold(text: str) -> float | tuple[float, ...]:
    if re.fullmatch(r"0,\d+", text):
        raise argparse.ArgumentTypeError(
            f"write {text.replace(',', '.')} for one threshold, or 0.0{text[1:]} for two"
        )
    try:
        bounds = tuple(float(part) for part in text.split(","))
        ccl.rainfall.categorize([], bounds)
    except ValueError as error:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not an amount in mm, or increasing amounts as in 0.3,10"
        ) from error
    return bounds if len(bounds) > 1 else bounds[0]
