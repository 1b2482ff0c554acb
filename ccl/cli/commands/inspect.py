"""Show how weather files were understood, and what looks wrong in them."""

from __future__ import annotations

import argparse
import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import ccl

from ..._support.errors import warn
from .. import outputs
from ..data import add_data_arguments, chosen_threshold, read_all_weather, read_data
from ..messages import one_line

_MOST_LINES = 40


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_data_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    outputs.add_output(parser, outputs.CSV, "CSV: the record, a column per station", required=False)


def run(args: argparse.Namespace) -> None:
    """Print the summary, and write the clean table if asked."""
    record = _read(args)
    rain = record.rainfall if isinstance(record, ccl.Weather) else record
    summary = ccl.rainfall.summarize(record, args.season, args.years, chosen_threshold(args, rain))
    if args.output:
        _write(rain, args)
    print(json.dumps(summary, indent=2) if args.json else "\n".join(_lines(summary)))


def _read(args: argparse.Namespace) -> ccl.Rainfall | ccl.Weather:
    """Read every variable; or the rain alone, if it has no dates or the others are in doubt."""
    if args.codes or args.season_length:
        return read_data(args)
    try:
        return read_all_weather(args)
    except ValueError as error:
        rain = read_data(args)
        if rain.dated and not rain.codes:
            warn(f"read the rain alone: {one_line(error)}")
        return rain


def _write(rain: ccl.Rainfall, args: argparse.Namespace) -> None:
    import pandas as pd

    if not rain.dated:
        ccl.rainfall.write_simulation(rain.amounts, args.output, units=None if rain.codes else "mm")
        return
    table = rain.amounts
    if args.season or args.years:
        table = pd.concat(rain.seasons(args.season, args.years, threshold=None))
    if rain.codes:
        table = table.astype("Int8")
        warn(f"{args.output} holds category codes: read it with --codes")
    ccl.rainfall.write_table(table, args.output)


def _lines(summary: dict[str, Any]) -> Iterator[str]:
    files, stations = summary["files"], summary["stations"]
    first, last = summary["first_date"], summary["last_date"]
    period = f"{first} to {last}" if first else "undated"
    length = f"{_count(summary['n_days'], 'day')} in {_count(summary['n_seasons'], 'sequence')}"
    wet = "code above 0" if summary["codes"] else f"above {summary['threshold'][0]:g} mm"
    located = sum(None not in (station["lat"], station["lon"]) for station in stations)
    sections = {
        "format": _tally([file["format"] for file in files]),
        "units": _tally([file["units"] for file in files]),
        "period": [f"{period}: {length}"],
        "stations": [f"{len(stations):,} ({located:,} with coordinates)"],
        "missing": [f"{summary['missing']:.1%}"],
        "wet": [f"{summary['wet']:.1%} of {_count(summary['n_readings'], 'reading')} ({wet})"],
        "discarded": [f"{n:,} {cause}" for cause, n in summary["discarded"].items()] or ["none"],
        "notes": _tally([note for file in files for note in file["notes"]]),
        **{name: _variable_lines(**entry) for name, entry in summary["variables"].items()},
        "suspicious": [f"{s['station']}: {'; '.join(s['doubts'])}" for s in stations if s["doubts"]]
        or ["none"],
        "faults": ["not checked without dates"]
        if summary["findings"] is None
        else [_finding_line(**finding) for finding in summary["findings"]] or ["none"],
    }
    for heading, entries in sections.items():
        for position, entry in enumerate(_shortened(entries)):
            yield f"{'' if position else heading:<12}{entry}"
    yield ""
    width = max(len("station"), *(len(station["station"]) for station in stations[:_MOST_LINES]))
    yield f"{'station':<{width}}  readings  missing     wet  name"
    yield from _shortened([_station_line(station, width) for station in stations])


def _variable_lines(files: list[dict[str, Any]], **entry: Any) -> list[str]:
    extent = "{lowest:.1f} to {highest:.1f} {unit}, mean {mean:.1f}".format(**entry)
    discarded = sum((Counter(file["discarded"]) for file in files), Counter[str]())
    return [
        f"{extent}; {_count(entry['n_stations'], 'station')}, {entry['missing']:.1%} missing",
        *_tally([f"{file['format']} in {file['units']}" for file in files]),
        *(f"discarded {n:,} {cause}" for cause, n in discarded.items()),
        *_tally([note for file in files for note in file["notes"]]),
    ]


def _finding_line(
    station: str, variable: str, problem: str, first: str, last: str, detail: str
) -> str:
    problem = problem if variable == "precip" else f"{variable} {problem}"
    return f"{station}: {problem}, {first}{f' to {last}' * (last != first)}: {detail}"


def _station_line(station: dict[str, Any], width: int) -> str:
    wet = "-" if station["wet"] is None else f"{station['wet']:.1%}"
    figures = f"{station['n_readings']:>8,}  {station['missing']:>7.1%}  {wet:>6}"
    return f"{station['station']:<{width}}  {figures}  {station['name'] or ''}".rstrip()


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def _tally(entries: list[str]) -> list[str]:
    return [entry if n == 1 else f"{entry}, {n:,} files" for entry, n in Counter(entries).items()]


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[:_MOST_LINES], f"... and {len(lines) - _MOST_LINES:,} more; --json lists all"]
