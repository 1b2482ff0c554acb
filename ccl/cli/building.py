"""The models that the options describe."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import ccl

from ..models.registry import make_model
from .messages import FLAGS

if TYPE_CHECKING:
    import pandas as pd


def build_models(
    names: list[str],
    args: argparse.Namespace,
    stations: pd.DataFrame,
    harmonics: int,
    n_states: int | None = None,
) -> dict[str, Any]:
    """Return the named models. Each takes the options it has; one that none has is refused."""
    if args.components and not args.covariates:
        raise ValueError("--components reduces a table of covariates; give --covariates FILE too")
    wanted = {
        "n_components": n_states,
        "n_init": args.restarts,
        "max_iter": args.max_iter,
        "tol": args.tol,
        "pseudocount": args.pseudocount,
        "edge_penalty": _edge_penalty(args, stations),
        "n_neighbors": args.neighbors,
        "covariate_components": args.components,
        "penalty": args.logistic_penalty,
    }
    wanted = {name: value for name, value in wanted.items() if value is not None}
    always = {"random_state": args.seed}
    if isinstance(args.threshold, tuple) and not args.codes:
        always["n_categories"] = len(args.threshold) + 1
    models, used = {name: make_model(name) for name in names}, set()
    for name, model in models.items():
        parts = model.parts()
        if model.capabilities.members:
            if args.members and args.members < len(parts):
                raise ValueError(
                    f"--members must be at least {len(parts)}, not {args.members}: "
                    f"the recommended ensemble has {len(parts)} kinds of HMM"
                )
            model.set_params(n_members=args.members or model.n_members, random_state=args.seed)
        for part in parts:
            if part.capabilities.binary and always.get("n_categories", 2) > 2:
                raise ValueError(f"{name} knows only wet and dry; give --threshold one amount")
            known = set(part.get_params())
            if part.capabilities.forests and not part.capabilities.edges:
                known -= {"edge_penalty", "n_neighbors"}
            part.set_params(**{k: v for k, v in (wanted | always).items() if k in known})
            used |= known
    flags = FLAGS | ({"edge_penalty": "--distance-scale"} if args.distance_scale else {})
    unused = [flags[name] for name in wanted if name not in used]
    takes_covariates = any(model.capabilities.covariates for model in models.values())
    if (args.covariates or harmonics) and not takes_covariates:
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
