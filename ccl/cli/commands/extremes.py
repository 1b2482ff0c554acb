"""Estimate a catchment's rain by duration and return period, with intervals."""

from __future__ import annotations

import argparse
import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import ccl

from ..._support.errors import listing
from ..._support.jobs import cluster
from .. import options, outputs
from ..data import (
    add_data_arguments,
    chosen_threshold,
    find_faults,
    read_data,
    read_scenarios,
    warn_of_faults,
)
from ..declaring import option_adder

if TYPE_CHECKING:
    import pandas as pd

_THIESSEN = "thiessen"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = option_adder(parser)
    add("--weights FILE", f"a table of station and weight, or '{_THIESSEN}' (default: equal)")
    add("--outline FILE", "the catchment in GeoJSON, for Thiessen's weights")
    add("--days N,N", "durations (default 1,3,5; with --driest 90,365,730)", type=_numbers)
    add(
        "--periods N,N",
        "return periods in years (default 10,100,1000)",
        type=_numbers,
        default=(10, 100, 1000),
    )
    add("--driest", "each year's lowest totals, instead of its highest")
    add("--refits N", "fits to resampled years (default 100)", type=options.positive, default=100)
    add("--scenario FILE", "a CSV of changes to the climate, a row for each scenario")
    add("--cache DIR", "keep finished refits here, so that a stopped run resumes")
    add("--scheduler ADDRESS", "run on the Dask cluster with this scheduler")
    outputs.add_output(parser, outputs.CSV, "CSV: the table", required=False)
    outputs.add_output(parser, outputs.PICTURE, "a figure: PNG, SVG or PDF", "--plot", False)
    add_data_arguments(parser)


def _numbers(text: str) -> list[float]:
    # 1,000 is refused, and not taken for 1 and 0.
    if not re.fullmatch(r"([1-9]\d*(\.\d+)?)(, ?[1-9]\d*(\.\d+)?)*", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, as in 10,100,1000")
    return [float(part) if "." in part else int(part) for part in text.split(",")]


def run(args: argparse.Namespace) -> None:
    """Refit, print the table and draw it."""
    import pandas as pd

    if args.outline and args.weights not in (None, _THIESSEN):
        raise ValueError("--outline gives Thiessen's weights; leave out it or --weights FILE")
    rain = read_data(args)
    if isinstance(threshold := chosen_threshold(args, rain), tuple):
        raise ValueError("amounts go with wet and dry only; give --threshold one amount")
    if rain.codes or not rain.dated:
        raise ValueError("design values need a record of millimetres with dates")
    data = ccl.rainfall.Selection.cut(rain, rain.seasons(args.season, args.years, None), threshold)
    rain = replace(rain, amounts=pd.concat(data.values))
    weights = _weights(args, rain)
    scenarios: dict[str, Any] = read_scenarios(args, rain.amounts.columns) or {"": None}
    if args.plot and len(scenarios) > 1:
        raise ValueError(f"--plot draws one scenario, and {args.scenario} has several; keep one")
    warn_of_faults(find_faults(data, args))
    estimate = partial(
        ccl.design_values,
        rain,
        ccl.WeatherGenerator(threshold=threshold, season=args.season and str(args.season)),
        weights=weights,
        days=args.days,
        periods=args.periods,
        driest=args.driest,
        n_refits=args.refits,
        n_jobs=args.jobs,
        random_state=args.seed,
        cache=args.cache,
        verbose=not args.quiet,
    )
    with cluster(args.scheduler):
        tables = {name: estimate(scenario=scenario) for name, scenario in scenarios.items()}
    table = first = next(iter(tables.values()))
    if args.scenario:
        table = pd.concat(tables, names=["scenario"]).reset_index(0).reset_index(drop=True)
    print(_heading(first, weights))
    print(table.astype({"period": str}).to_string(index=False, float_format="{:.0f}".format))
    print("estimate: the generator's; record: a GEV fitted to the record; both with 90% intervals")
    if args.output:
        ccl.rainfall.write_table(table, args.output)
    if args.plot:
        from ...plot.design import write_return_levels

        write_return_levels(first, args.plot)


def _weights(args: argparse.Namespace, rain: ccl.Rainfall) -> pd.Series | None:
    from ...files.weights import read_weights

    if args.outline or args.weights == _THIESSEN:
        read = rain.amounts.columns[rain.amounts.count() > 0]
        return ccl.thiessen_weights(rain.stations.reindex(read), args.outline)
    return read_weights(args.weights, rain.amounts.columns, args.encoding) if args.weights else None


def _heading(table: pd.DataFrame, weights: pd.Series | None) -> str:
    kind, years = "Lowest" if table.attrs["driest"] else "Highest", table.attrs["years"]
    described = "equal"
    if weights is not None:
        shares = (weights[weights > 0] / weights.sum()).sort_values(ascending=False, kind="stable")
        described = listing([f"{station} {share:.0%}" for station, share in shares.items()])
    return f"{kind} totals of catchment rain in mm, {years[0]} to {years[-1]}; weights: {described}"
