"""A model file, opened for a command, and that command's data prepared to match."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import ccl

from ..models.base import set_known
from ..models.registry import name_of
from .data import read_covariates, read_data

if TYPE_CHECKING:
    from ..rainfall import Selection

# What a model lacks, if it lacks the capability.
_LACKS = {
    "scores": "likelihood",
    "states": "hidden states",
    "fills": "way to fill gaps",
    "forecasts": "forecasts",
}


def open_model(args: argparse.Namespace, needs: str | None = None, model: Any = None) -> Any:
    """Load the model, refusing one without the capability that the command `needs`."""
    model = ccl.load(args.model_file) if model is None else model
    if model.capabilities.amounts and not model.capabilities.sequences:
        model = model.rain_  # of a WeatherGenerator
    if needs and not any(vars(m.capabilities)[needs] for m in (model, model.categorical_)):
        raise ValueError(
            f"{args.model_file} ({name_of(model.categorical_)}) has no {_LACKS[needs]}; "
            "fit a single HMM for that, as with --model hmm-ccl"
        )
    for part in [model, model.categorical_, *model.parts(fitted=True)]:
        set_known(part, n_jobs=args.jobs, verbose=not args.quiet)
    return model


def read_for(model: Any, args: argparse.Namespace, unbroken: bool | None = None) -> Selection:
    """Read the command's data as the model's were read."""
    args.codes |= ccl.Recipe.of(model).threshold is None
    cut = args.season, args.years, args.threshold
    return ccl.prepare_for(model, read_data(args), *cut, unbroken=unbroken)


def covariates_for(model: Any, seasons: Selection, args: argparse.Namespace) -> dict[str, Any]:
    """Return the keyword that passes the seasons' covariates, if the model has any."""
    return ccl.Recipe.of(model).covariates(seasons.codes, read_covariates(args))
