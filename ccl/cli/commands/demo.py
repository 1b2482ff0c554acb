"""Check the installation, then fit and simulate synthetic rain and weather."""

from __future__ import annotations

import argparse
import shlex
from importlib.util import find_spec
from pathlib import Path

import ccl

from ..._support.atomic import check_writable
from ..._support.errors import warn

_LABEL = "These data are synthetic: ccl generated them, and they are of no real place."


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
    """Write two networks, then show and run the commands that a user would type."""
    from ...evaluation.enumeration import check_core
    from ...rainfall import write_table

    folder = Path(args.folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = "synthetic.csv", "synthetic_stations.csv", "model.json", "simulated.csv", "report.html"
    data, stations, model, simulated, report = (str(folder / name) for name in names)
    download, weather = str(folder / "download"), str(folder / "weather")
    for name in names:
        check_writable(folder / name)
    print(f"A Chow-Liu HMM agrees with enumeration on each tier: {', '.join(check_core())}.\n")
    rain = ccl.synthetic_network(random_state=args.seed)
    write_table(rain.amounts, data)
    write_table(rain.stations, stations)
    ccl.synthetic_weather(random_state=args.seed).write(download)
    print(f"{data}: rain at {len(rain.stations)} stations, May to October of 2001 to 2015.")
    print(f"{download}: 30 whole years of rain, temperature and radiation.\n{_LABEL}")

    training = ["--stations", stations, "--season", "05-01:10-31", "--years", "2001:2012"]
    settings = ["--model", "hmm-logistic", "--states", "4", "--amounts"]
    commands = [
        ["fit", data, *training, *settings, "-o", model],
        ["score", model, data, "--years", "2013:2015"],
        ["simulate", model, "--seasons", "100", "-o", simulated],
        ["generate", download, "--format", "dssat", "--no-report", "-o", weather],
    ]
    if find_spec("matplotlib"):
        generator = str(Path(weather, "model.json"))
        commands.append(["report", generator, download, "--note", _LABEL, "-o", report])
    for command in commands:
        print(f"\n$ ccl {shlex.join(command)}", flush=True)
        step = args.parser.parse_args(command)
        step.seed, step.jobs, step.quiet = args.seed, args.jobs, args.quiet
        step.run(step)
    if not find_spec("matplotlib"):
        warn("the report needs matplotlib: pip install 'ccl-hmm[plot]'")
