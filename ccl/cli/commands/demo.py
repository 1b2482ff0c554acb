"""Fit, score, simulate and report on a synthetic network."""

from __future__ import annotations

import argparse
import shlex
from importlib.util import find_spec
from pathlib import Path

import ccl

from ..._support.atomic import check_writable
from ..._support.errors import warn

_LABEL = "These data are synthetic: ccl generated them, and they are no real place's."


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "-o",
        "--output",
        dest="folder",
        default="ccl-demo",
        metavar="DIR",
        help="the folder to write in (default ccl-demo)",
    )


def run(args: argparse.Namespace) -> None:
    """Write the network, then show and run the commands that a user would type."""
    from ...rainfall import write_table

    folder = Path(args.folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = "synthetic.csv", "synthetic_stations.csv", "model.json", "simulated.csv", "report.html"
    data, stations, model, simulated, report = (str(folder / name) for name in names)
    for name in names:
        check_writable(folder / name)
    rain = ccl.synthetic_network(random_state=args.seed)
    write_table(rain.amounts, data)
    write_table(rain.stations, stations)
    print(f"{data}: {len(rain.stations)} stations, May to October of 2001 to 2015.\n{_LABEL}")

    training = ["--stations", stations, "--season", "05-01:10-31", "--years", "2001:2012"]
    settings = ["--model", "hmm-logistic", "--states", "4", "--amounts"]
    commands = [
        ["fit", data, *training, *settings, "-o", model],
        ["score", model, data, "--years", "2013:2015"],
        ["simulate", model, "--seasons", "100", "-o", simulated],
    ]
    if find_spec("matplotlib"):
        commands.append(["report", model, data, "--note", _LABEL, "-o", report])
    for command in commands:
        print(f"\n$ ccl {shlex.join(command)}", flush=True)
        step = args.parser.parse_args(command)
        step.seed, step.jobs, step.quiet = args.seed, args.jobs, args.quiet
        step.run(step)
    if not find_spec("matplotlib"):
        warn("the report needs matplotlib: pip install 'ccl-hmm[plot]'")
