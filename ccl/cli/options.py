"""Options that several commands share, and the models that they describe."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import ccl

from .data import add_data_arguments

if TYPE_CHECKING:
    import pandas as pd

MODEL_NAMES = "chains, cclf, hmm-ci, hmm-cl, hmm-ccl, hmm-pcl, ensemble, wilks, logistic"

# The flag behind each constructor argument.
_FLAGS = {
    "n_components": "--states",
    "n_init": "--restarts",
    "max_iter": "--max-iter",
    "tol": "--tol",
    "pseudocount": "--pseudocount",
    "edge_penalty": "--edge-penalty or --distance-scale",
    "covariate_components": "--components",
    "penalty": "--logistic-penalty",
}


def positive(text: str) -> int:
    """Parse a whole number of at least 1."""
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)


def add_model_file(parser: argparse.ArgumentParser, with_data: bool = True) -> None:
    """Add MODEL, then DATA, and the covariates that the model may need."""
    parser.add_argument("model_file", metavar="MODEL", help="a file from `ccl fit`")
    if with_data:
        add_data_arguments(parser)
    parser.add_argument("--covariates", metavar="FILE", help="if the model was fitted with them")


def add_output(parser: argparse.ArgumentParser, what: str, required: bool = True) -> None:
    """Add -o."""
    parser.add_argument("-o", "--output", metavar="FILE", required=required, help=what)


def require_csv(*paths: str | None, or_netcdf: bool = False) -> None:
    """Refuse a name that promises another format."""
    for path in paths:
        if path and path.lower().endswith((".xlsx", ".zip", *[".nc"] * (not or_netcdf))):
            endings = ".csv, .csv.gz or .nc" if or_netcdf else ".csv or .csv.gz"
            raise ValueError(f"{path}: that format is not written; end the name in {endings}")


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    """Add the settings of the models."""
    add = parser.add_argument_group("fitting").add_argument
    add("--restarts", type=positive, metavar="N", help="random starts (default 10; 1 for members)")
    add("--max-iter", type=positive, metavar="N", help="most iterations of a start (default 200)")
    add("--tol", type=float, metavar="NATS", help="stop below this gain per reading (default 1e-5)")
    add("--pseudocount", type=float, metavar="DAYS", help="weight of the prior (default 2)")
    add("--members", type=positive, metavar="N", help="average so many fits, as an ensemble")
    add(
        "--edge-penalty", type=_penalty, metavar="NATS", help="taken off each link's gain; or 'bic'"
    )
    add("--distance-scale", type=float, metavar="KM", help="the length of link that costs one nat")
    add("--elevation-scale", type=float, metavar="M", help="the climb that costs one nat more")
    add("--logistic-penalty", type=float, metavar="L2", help="of the logistic network (default 10)")
    add = parser.add_argument_group("driving the states").add_argument
    add("--covariates", metavar="FILE", help="a table of daily or monthly values, matched by date")
    add("--components", type=positive, metavar="N", help="use so many of its principal components")
    add("--harmonics", type=positive, default=0, metavar="N", help="waves of the annual cycle")


def _penalty(text: str) -> float | str:
    try:
        return text if text == "bic" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of nats or 'bic'") from None


def build_models(
    names: list[str], args: argparse.Namespace, stations: pd.DataFrame, n_states: int | None = None
) -> dict[str, Any]:
    """Return the named models. Each takes the options it has; one that none has is refused."""
    from ..evaluation.catalogue import make_model
    from ..evaluation.cross_validation import is_driven

    if args.components and not args.covariates:
        raise ValueError("--components reduces a table of covariates; give --covariates FILE too")
    wanted = {
        "n_components": n_states,
        "n_init": args.restarts,
        "max_iter": args.max_iter,
        "tol": args.tol,
        "pseudocount": args.pseudocount,
        "edge_penalty": _edge_penalty(args, stations),
        "covariate_components": args.components,
        "penalty": args.logistic_penalty,
    }
    wanted = {name: value for name, value in wanted.items() if value is not None}
    always = {"random_state": args.seed, "unreduced_covariates": 2 * args.harmonics}
    if isinstance(args.threshold, tuple) and not args.codes:
        always["n_categories"] = len(args.threshold) + 1
    models, used = {name: make_model(name) for name in names}, set()
    for model in models.values():
        parts = [model]
        if isinstance(model, ccl.Ensemble):
            parts = model._kinds()
            if args.members and args.members < len(parts):
                raise ValueError(
                    f"--members must be at least {len(parts)}: one of each kind of HMM"
                )
            model.set_params(n_members=args.members or model.n_members, random_state=args.seed)
        for part in parts:
            known = set(part.get_params())
            if isinstance(part, ccl.IndependentHMM):
                known.remove("edge_penalty")
            part.set_params(**{k: v for k, v in (wanted | always).items() if k in known})
            used |= known
    unused = [_FLAGS[name] for name in wanted if name not in used]
    if (args.covariates or args.harmonics) and not any(map(is_driven, models.values())):
        unused.append("--covariates" if args.covariates else "--harmonics")
    if unused:
        raise ValueError(f"{unused[0]} does not apply to {', '.join(names)}; leave it out")
    return models


def _edge_penalty(args: argparse.Namespace, stations: pd.DataFrame) -> Any:
    if args.distance_scale is None:
        if args.elevation_scale is not None:
            raise ValueError("--elevation-scale adds to --distance-scale; give that too")
        return args.edge_penalty
    if args.edge_penalty == "bic":
        raise ValueError("--distance-scale adds to a number, not to 'bic'; give one or the other")
    if stations["lat"].isna().all():
        raise ValueError("--distance-scale needs coordinates; give --stations FILE")
    penalty = ccl.distance_penalty(stations, args.distance_scale, args.elevation_scale)
    return penalty + (args.edge_penalty or 0)
