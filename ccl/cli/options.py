"""Options that several commands share."""

from __future__ import annotations

import argparse
import math
from contextlib import suppress

from ..models.registry import model_names
from .data import add_data_arguments, add_text_arguments


def model_choices() -> str:
    """List the models, for a line of help."""
    return ", ".join(model_names())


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
    add = parser.add_argument_group("fitting").add_argument
    add(
        "--restarts",
        type=positive,
        metavar="N",
        help="random starts (default 10; 1 for members and hmm-logistic)",
    )
    add("--max-iter", type=positive, metavar="N", help="most iterations of a start (default 200)")
    add(
        "--tol",
        type=float,
        metavar="NATS",
        help="stop below this gain per reading (default 1e-5; 1e-4 for hmm-logistic)",
    )
    add(
        "--pseudocount",
        type=float,
        metavar="DAYS",
        help="weight of the prior (default 2; 5 for hmm-logistic)",
    )
    add("--members", type=positive, metavar="N", help=members)
    add(
        "--edge-penalty", type=_penalty, metavar="NATS", help="taken off each link's gain; or 'bic'"
    )
    add(
        "--neighbors",
        type=positive,
        metavar="N",
        help="link each station only to its N best partners",
    )
    add("--distance-scale", type=float, metavar="KM", help="the length of link that costs one nat")
    add("--elevation-scale", type=float, metavar="M", help="the climb that costs one nat more")
    add(
        "--logistic-penalty",
        type=float,
        metavar="L2",
        help="of the logistic models' weights (default 10)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add = parser.add_argument_group("driving the states").add_argument
    add("--covariates", metavar="FILE", help="a table of daily or monthly values, matched by date")
    add("--components", type=positive, metavar="N", help="use so many of its principal components")
    add(
        "--harmonics",
        type=_harmonics,
        default=0,
        metavar="N",
        help="waves of the annual cycle, or 'auto'",
    )


def _harmonics(text: str) -> str:
    if text == "auto" or text.strip().isdecimal():
        return text
    raise argparse.ArgumentTypeError(f"{text!r} is not 'auto' or a whole number")


def _penalty(text: str) -> float | str:
    with suppress(ValueError):
        if text == "bic" or 0 <= float(text) < math.inf:
            return text if text == "bic" else float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not 'bic' or a number of at least 0")
