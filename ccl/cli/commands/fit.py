"""Fit a model to rainfall files, and save it."""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import ccl

from ..._support.jobs import cluster
from ...models.base import set_known
from .. import options, outputs
from ..building import build_models
from ..data import add_data_arguments, read_training

_STRONG_CYCLE = 0.1


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add(
        "--model",
        default="hmm-ccl",
        metavar="NAME",
        help=f"{options.model_choices()} (default hmm-ccl)",
    )
    add(
        "--states",
        type=options.positive,
        metavar="K",
        help="hidden states (default 5; 8 for hmm-logistic)",
    )
    add("--amounts", action="store_true", help="model millimetres as well as wet and dry")
    add(
        "--margins",
        choices=["seasonal", "exponential"],
        help="the distribution of --amounts (default seasonal)",
    )
    outputs.add_output(parser, outputs.JSON, "the model file (JSON)")
    add_data_arguments(parser)
    options.add_fitting_options(parser, members="average so many fits of --model")


def run(args: argparse.Namespace) -> None:
    """Fit, save and describe the model."""
    if args.margins and not args.amounts:
        raise ValueError("--margins describes millimetres; give --amounts too")
    stated = None if args.harmonics == "auto" else args.harmonics or None
    may_lack_cycle = not (args.harmonics or args.covariates)
    seasons, recipe, covariates = read_training(args, unbroken=True)
    (model,) = build_models([args.model], args, seasons.stations, args.states).values()
    if args.members and not model.capabilities.members:
        if not model.capabilities.restarts:
            raise ValueError(f"--members does not apply to {args.model}, which has no random start")
        model = ccl.Ensemble(model.set_params(n_init=args.restarts or 1), args.members, args.seed)
    runner = set_known(model, n_jobs=args.jobs, verbose=not args.quiet)
    if args.amounts:
        if args.margins == "exponential" and not model.capabilities.restarts:
            is_wrapped = args.members and args.model != "ensemble"
            culprit = "--members" if is_wrapped else f"--model {args.model}"
            raise ValueError(f"--margins exponential needs a single HMM; leave out {culprit}")
        if recipe.threshold is None:
            raise ValueError("the data are category codes, not millimetres; leave out --amounts")
        if isinstance(recipe.threshold, list):
            raise ValueError("--amounts needs wet and dry only; give --threshold one amount")
        kind: Any = args.margins or "seasonal"
        harmonics = stated if kind == "seasonal" else None
        model = ccl.RainfallGenerator(model, recipe.threshold, amounts=kind, harmonics=harmonics)
    elif not any((season.to_numpy() > 0).any() for season in seasons.codes):
        warnings.warn("no reading is wet; check --threshold and --units", stacklevel=2)
    if may_lack_cycle:
        _warn_of_cycle(seasons.codes, model)
    with cluster(args.scheduler):
        model.fit(seasons.values if args.amounts else seasons.codes, **covariates)
    occurrence = model.categorical_
    # The file does not keep this run's threads and progress bars.
    for part in (runner, occurrence):
        set_known(part, n_jobs=None, verbose=False)
    recipe.attach(model).save(args.output)

    label = _describe(args.model, occurrence) + " with amounts" * args.amounts
    size = f"{len(seasons.codes):,} sequence(s) at {model.n_features_in_:,} station(s)"
    print(f"{args.output}: {label}, fitted to {size}")
    if occurrence.capabilities.scores:
        score = occurrence.score(seasons.codes, **covariates) / seasons.n_readings
        print(f"log-likelihood of the training data: {score:.4f} nats per reading")


def _warn_of_cycle(codes: Any, model: Any) -> None:
    if (cycle := ccl.choose_harmonics(codes)).strength >= _STRONG_CYCLE:
        remedy = (
            "give --harmonics auto"
            if model.capabilities.covariates
            else "fit an HMM with --harmonics auto"
        )
        warnings.warn(
            f"wet days are typically {cycle.strength:.0%} more or less frequent according to the "
            f"time of year, and this model has no annual cycle for them; {remedy}, or "
            "choose a shorter --season",
            stacklevel=2,
        )


def _describe(name: str, model: Any) -> str:
    if model.capabilities.members:
        return f"ensemble of {len(model.members_)} members"
    return f"{name} of {len(model.startprob_)} states" if model.capabilities.restarts else name
