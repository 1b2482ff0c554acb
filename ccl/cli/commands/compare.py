"""Cross-validate models and numbers of states, as the paper does."""

from __future__ import annotations

import argparse
import json
import re
import time
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ccl

from ..._support.errors import warn
from ..._support.jobs import cluster
from ..._support.limits import MAX_STATES
from ...models.registry import PAPER_MODELS, model_names
from .. import options, outputs
from ..building import build_models
from ..data import add_data_arguments, read_training
from ..declaring import option_adder

if TYPE_CHECKING:
    import pandas as pd


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = option_adder(parser)
    models = ", ".join(model_names())
    add("--models A,B", f"from {models} (default: the first five)")
    add(
        "--states FIRST:LAST",
        "hidden states to try, or a list as in 3,5 (default 2:8)",
        type=_states,
    )
    add(
        "--folds N",
        "groups of seasons to hold out in turn (default: each season alone)",
        type=options.positive,
    )
    add("--holes SHARE", "predict this share of readings, hidden at once", type=float)
    add(
        "--holes-in",
        "where to hide them (default: held-out)",
        choices=["held-out", "training"],
        default="held-out",
    )
    add("--json", "print JSON, with every fold's scores")
    outputs.add_output(parser, outputs.CSV, "CSV: every fold's scores", "--scores", required=False)
    add("--cache DIR", "keep finished fits here, so that a stopped run resumes")
    outputs.add_output(parser, outputs.HTML, "one self-contained HTML page", required=False)
    add_data_arguments(parser)
    options.add_fitting_options(
        parser, members="add the recommended ensemble, with so many members"
    )


def _states(text: str) -> range | list[int]:
    if not re.fullmatch(r"\d+(:\d+|(, ?\d+)*)", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a range or a list, as in 2:8 or 3,5")
    if ":" not in text:
        return sorted({options.positive(part) for part in text.split(",")})
    first, last = map(options.positive, text.split(":"))
    if not first <= last <= MAX_STATES:
        raise argparse.ArgumentTypeError(f"{text!r} must rise, to at most {MAX_STATES:,}")
    return range(first, last + 1)


def run(args: argparse.Namespace) -> None:
    """Compare, print the tables and write the page."""
    from ...generators.fitting import with_harmonics

    if args.holes_in == "training" and args.holes is None:
        raise ValueError("--holes-in training needs a share to hide; give --holes, as in 0.1")
    names = [name.strip() for name in args.models.split(",")] if args.models else list(PAPER_MODELS)
    # As in `fit`, --states sets the members' states of an ensemble that is asked for by name.
    member_states = bool(args.states) and "ensemble" in names
    if args.members:
        names.append("ensemble")
    with warnings.catch_warnings():  # A single season is refused below.
        warnings.filterwarnings("ignore", ".* under two years")
        seasons, recipe, table = read_training(args)
    covariates = recipe.covariates(seasons.codes, table)
    if len(seasons.codes) < 2:
        remedy = "widen --years, or cut" if args.years else "cut"
        raise ValueError(
            f"the record is one sequence; {remedy} it with --season, as in 01-01:12-31"
        )
    built = build_models(names, args, seasons.stations, recipe.harmonics)
    models = {name: with_harmonics(model, recipe) for name, model in built.items()}
    if args.states and not (member_states or any(m.capabilities.restarts for m in models.values())):
        raise ValueError(f"--states does not apply to {', '.join(names)}; leave it out")
    unused = [flag for flag in ("folds", "holes", "cache") if vars(args)[flag]]
    if unused and not any(model.capabilities.scores for model in models.values()):
        warn(f"--{unused[0]} does not apply to {', '.join(names)}, and is not used")
    for name, model in models.items():
        if not model.capabilities.scores and not args.output:
            warn(f"{name} has no scores; give -o FILE to see its simulations")
    began = time.perf_counter()
    with cluster(args.scheduler):
        result = ccl.compare(
            seasons.codes,
            models=models,
            states=args.states or range(2, 9),
            member_states=member_states,
            folds=args.folds,
            holes=args.holes,
            holes_in=args.holes_in,
            random_state=args.seed,
            n_jobs=args.jobs,
            cache=args.cache,
            verbose=not args.quiet,
            **covariates,
        )
        _present(args, result, time.perf_counter() - began, seasons, models, covariates)


def _present(
    args: argparse.Namespace,
    result: ccl.Comparison,
    seconds: float,
    seasons: ccl.rainfall.Selection,
    models: dict[str, Any],
    covariates: dict[str, Any],
) -> None:
    tables = {"Each model at its best number of states": _readable(result.best, result.reference)}
    if not result.common.equals(result.best):
        tables["All at the smallest of those numbers"] = _readable(result.common, result.reference)
    note = (
        f"Means over {result.scores['fold'].nunique()} held-out folds. Log-likelihood is in nats "
        f"per reading; differences from {result.reference} are paired, +/- one standard error."
    )
    if args.json:
        print(json.dumps(_as_json(result, seconds), indent=2))
    else:
        for heading, table in tables.items():
            print(f"{heading}\n{table.reset_index().to_string(index=False)}\n")
        print(note)
    if args.scores:
        ccl.rainfall.write_table(result.scores, args.scores)
    if args.output:
        _write_page(args, seasons, models, covariates, result, tables, note)


def _readable(summary: pd.DataFrame, reference: str) -> pd.DataFrame:
    table = summary[["states"]].astype("string").fillna("-")
    for metric in ("log_likelihood", "error"):
        parts = summary[[metric, f"{metric}_difference", f"{metric}_se"]]
        title = metric.replace("_", "-")
        table[title] = [f"{mean:.4f}".replace("nan", "-") for mean in parts[metric]]
        table[f"{title} vs {reference}"] = [
            "-" if name == reference or missing else f"{difference:+.4f} +/- {se:.4f}"
            for (name, _, difference, se), missing in zip(
                parts.itertuples(), parts.isna().any(axis=1), strict=True
            )
        ]
    return table


def _as_json(result: ccl.Comparison, seconds: float) -> dict[str, Any]:
    tables = {"best": result.best.reset_index(), "common": result.common.reset_index()}
    rows = {
        key: json.loads(table.to_json(orient="records", double_precision=15))
        for key, table in (tables | {"scores": result.scores}).items()
    }
    return {"reference": result.reference, "seconds": round(seconds, 1), **rows}


def _write_page(
    args: argparse.Namespace,
    seasons: ccl.rainfall.Selection,
    models: dict[str, Any],
    covariates: dict[str, Any],
    result: ccl.Comparison,
    tables: dict[str, pd.DataFrame],
    note: str,
) -> None:
    """Refit each model to all the seasons, at its best number of states, and draw the page."""
    from ...evaluation.comparison import refit_best

    running = {"random_state": args.seed, "n_jobs": args.jobs, "verbose": not args.quiet}
    fitted, simulated = refit_best(models, result, seasons.codes, **covariates, **running)
    shown = next((name for name, model in fitted.items() if model.capabilities.states), None)
    ccl.plot.write_report(
        args.output,
        title=f"Models of {', '.join(Path(path).name for path in args.data[:3])}",
        X=seasons.codes,
        stations=seasons.stations,
        model=fitted[shown] if shown else None,
        simulated=simulated,
        scores=result.scores,
        tables=tables,
        notes=[note, f"The model drawn is {shown}, fitted to all seasons."] if shown else [note],
        **(covariates if shown and fitted[shown].capabilities.covariates else {}),
    )
