"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress

from .._support.errors import warn
from .data import add_data_arguments, add_text_arguments
from .declaring import option_adder

# By command: flags that mean nothing without another.
_NEEDS = {
    "forecast": {"--days": "output"},
    "simulate": dict.fromkeys(["--day-first", "--month-first", "--encoding"], "covariates"),
}
_REPEATED = "data", "units", "variable"
_POSITIONAL = {"data": "DATA", "model_file": "MODEL", "folder": "--output"}


def check_flags(args: argparse.Namespace, typed: list[str]) -> None:
    """Refuse values that mean nothing, and warn of flags that the command will pass over."""
    if args.seed < 0:
        raise ValueError(f"--seed must be at least 0, not {args.seed}")
    for name, value in vars(args).items():
        # An unset shell variable gives an empty value. `check_outputs` sees to -o.
        if name != "output" and "" in ((value or []) if name in _REPEATED else [value]):
            flag = _POSITIONAL.get(name, "--" + name.replace("_", "-"))
            raise ValueError(f"{flag} is empty; give it a value")
    for flag in ("--covariates", "--stations"):
        if typed.count(flag) > 1:
            warn(f"{flag} is given more than once, and only the last is used; join the tables")
    for flag, other in _NEEDS.get(args.command, {}).items():
        if flag in typed and not vars(args)[other]:
            warn(f"{flag} applies only to --{other}, and is not used")


def positive(text: str) -> int:
    """Parse a whole number of at least 1."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def add_model_file(parser: argparse.ArgumentParser, with_data: bool = True) -> None:
    """Add MODEL, then DATA, and the covariates that the model may need."""
    parser.add_argument("model_file", metavar="MODEL", help="a file from `ccl fit`")
    if with_data:
        add_data_arguments(parser, of_model=True)
    parser.add_argument("--covariates", metavar="FILE", help="if the model was fitted with them")
    if not with_data:
        add_text_arguments(parser.add_argument_group("reading the covariates"))


def add_fitting_options(parser: argparse.ArgumentParser, members: str) -> None:
    """Add the settings of the models; `members` says what --members does."""
    add = option_adder(parser.add_argument_group("fitting"))
    add("--restarts N", "random starts (default 10; 1 for members and hmm-logistic)", type=positive)
    add("--max-iter N", "most iterations of a start (default 200)", type=positive)
    add(
        "--tol NATS",
        "stop below this gain per reading (default 1e-5; 1e-4 for hmm-logistic)",
        type=float,
    )
    add("--pseudocount DAYS", "weight of the prior (default 2; 5 for hmm-logistic)", type=float)
    add("--members N", members, type=positive)
    add("--edge-penalty NATS", "taken off each link's gain; or 'bic'", type=_penalty)
    add("--neighbors N", "link each station only to its N best partners", type=positive)
    add("--distance-scale KM", "the length of link that costs one nat", type=float)
    add("--elevation-scale M", "the climb that costs one nat more", type=float)
    add("--logistic-penalty L2", "of the logistic models' weights (default 10)", type=float)
    add("--scheduler ADDRESS", "run on the Dask cluster with this scheduler")
    add = option_adder(parser.add_argument_group("driving the states"))
    add("--covariates FILE", "a table of daily or monthly values, matched by date")
    add("--components N", "use so many of its principal components", type=positive)
    add("--harmonics N", "waves of the annual cycle, or 'auto'", type=_harmonics, default=0)


def _harmonics(text: str) -> str:
    # Text tells a stated 0 from the default.
    if text == "auto" or text.strip().isdecimal():
        return text
    raise argparse.ArgumentTypeError(f"{text!r} is not 'auto' or a whole number")


def _penalty(text: str) -> float | str:
    with suppress(ValueError):
        if text == "bic" or 0 <= float(text) < math.inf:
            return text if text == "bic" else float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not 'bic' or a number of at least 0")
