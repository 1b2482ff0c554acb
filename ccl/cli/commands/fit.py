"""Fit a model to rainfall files, and save it."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

import ccl

from ..._support.errors import warn
from ..._support.jobs import cluster
from ..._support.threads import Pool, thread_count
from ...models.registry import model_names
from .. import options, outputs
from ..building import build_models
from ..data import add_data_arguments, find_faults, read_training, stated_harmonics, warn_of_faults
from ..declaring import option_adder


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = option_adder(parser)
    models = ", ".join(model_names())
    add("--model NAME", f"{models} (default hmm-ccl)", default="hmm-ccl")
    add("--states K", "hidden states (default 5; 8 for hmm-logistic)", type=options.positive)
    add("--amounts", "model millimetres as well as wet and dry")
    add(
        "--margins",
        "the distribution of --amounts (default seasonal)",
        choices=["seasonal", "exponential"],
    )
    add("--drizzle", "with --amounts, simulate the rain up to --threshold too")
    outputs.add_output(parser, outputs.JSON, "the model file (JSON)")
    add_data_arguments(parser)
    options.add_fitting_options(parser, members="average so many fits of --model")


def run(args: argparse.Namespace) -> None:
    """Fit, save and describe the model."""
    if args.margins and not args.amounts:
        raise ValueError("--margins describes millimetres; give --amounts too")
    data, recipe, table = read_training(args, unbroken=True)
    built = build_models([args.model], args, data.stations, recipe.harmonics, args.states)
    model = built[args.model]
    if args.members and not model.capabilities.members:
        if not model.capabilities.restarts:
            raise ValueError(f"--members does not apply to {args.model}, which has no random start")
        model = ccl.Ensemble(model.set_params(n_init=args.restarts or 1), args.members, args.seed)
    if args.margins == "exponential" and not model.capabilities.restarts:
        is_wrapped = args.members and args.model != "ensemble"
        culprit = "--members" if is_wrapped else f"--model {args.model}"
        raise ValueError(f"--margins exponential needs a single HMM; leave out {culprit}")
    if args.scheduler and not (model.capabilities.members or getattr(model, "n_init", 1) > 1):
        warn("--scheduler shares out --restarts or --members, and there is only one")
    with Pool(min(thread_count(args.jobs), 2)) as pool, cluster(args.scheduler):
        checked = pool.start(partial(find_faults, data, args))
        model = ccl.fit_model(
            model,
            data,
            recipe,
            covariates=table,
            amounts=(args.margins or "seasonal") if args.amounts else None,
            harmonics=stated_harmonics(args),
            drizzle=args.drizzle,
            random_state=args.seed,
            n_jobs=args.jobs,
            verbose=not args.quiet,
        )
        warn_of_faults(checked())
        occurrence, given = model.categorical_, recipe.covariates(data.codes, table)
        score = occurrence.capabilities.scores and pool.start(
            partial(occurrence.score, data.codes, **given)
        )
        model.save(args.output)
        per_reading = score() / data.n_readings if score else None

    label = _describe(args.model, occurrence) + (" with amounts" if args.amounts else "")
    size = f"{len(data.codes):,} sequence(s) at {model.n_features_in_:,} station(s)"
    print(f"{args.output}: {label}, fitted to {size}")
    if per_reading is not None:
        print(f"log-likelihood of the training data: {per_reading:.4f} nats per reading")


def _describe(name: str, model: Any) -> str:
    if model.capabilities.members:
        return f"ensemble of {len(model.members_)} members"
    return f"{name} of {len(model.startprob_)} states" if model.capabilities.restarts else name
