"""Fitting a model to a prepared record, with or without amounts."""

from __future__ import annotations

from typing import Any, Literal

import pandas as pd

from .._support.errors import Advice, ArgumentError, ArgumentWarning, Name, warn
from .._support.types import Seed
from ..models.base import clone, set_known
from ..records.cycle import choose_harmonics
from ..records.selection import Selection
from .amounts.generator import RainfallGenerator
from .recipe import Recipe

_STRONG_CYCLE = 0.1  # of the mean wet frequency


def fit_model(
    model: Any,
    data: Selection,
    recipe: Recipe,
    *,
    covariates: pd.DataFrame | None = None,
    amounts: Literal["seasonal", "exponential"] | None = None,
    harmonics: int | Literal["auto"] | None = "auto",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Fit a copy of a model to what `prepare_training` gave, as ``ccl fit`` does.

    Parameters
    ----------
    model : model of sequences
    data : Selection
    recipe : Recipe
    covariates : DataFrame, optional
        The table that `prepare_training` was given.
    amounts : {"seasonal", "exponential"}, optional
        Model millimetres too, with a `RainfallGenerator` of this kind.
    harmonics : int, "auto" or None
        Of the amounts; wet days have the recipe's. Unless it is a number, the amounts choose their
        own. None also warns if wet days have an annual cycle that the model lacks.
    random_state, n_jobs, verbose
        They take the place of the model's. The last two hold for this fit only.

    Returns
    -------
    fitted model
        With the recipe attached.
    """
    model = set_known(with_harmonics(clone(model), recipe), random_state=random_state)
    running: dict[str, Any] = {"n_jobs": n_jobs, "verbose": verbose}
    runner = set_known(model, **running)
    if harmonics is None and not (recipe.harmonics or recipe.covariate_names):
        _warn_of_cycle(data, model)
    if amounts:
        if recipe.threshold is None:
            problem = "the data are category codes, not millimetres; leave out "
            raise ArgumentError(problem, Name("amounts"))
        if isinstance(recipe.threshold, list):
            need = " needs wet and dry only; give "
            raise ArgumentError(Name("amounts"), need, Name("threshold"), " one amount")
        waves: Any = None if harmonics == "auto" or amounts == "exponential" else harmonics
        model = RainfallGenerator(model, recipe.threshold, amounts=amounts, harmonics=waves)
        model.set_params(random_state=random_state, **running)
    elif not any((season.to_numpy() > 0).any() for season in data.codes):
        warn(ArgumentWarning("no reading is wet; ", Advice("check the unit", "millimetres")))
    model.fit(data.values if amounts else data.codes, **recipe.covariates(data.codes, covariates))
    for part in (runner, model, model.categorical_):
        set_known(part, n_jobs=None, verbose=False)
    return recipe.attach(model)


def with_harmonics(model: Any, recipe: Recipe) -> Any:
    """Keep the recipe's waves out of a model's principal components, and return the model."""
    if recipe.harmonics:
        for part in model.parts():
            set_known(part, unreduced_covariates=2 * recipe.harmonics)
    return model


def _warn_of_cycle(data: Selection, model: Any) -> None:
    if (strength := choose_harmonics(data.codes).strength) >= _STRONG_CYCLE:
        problem = (
            f"wet days are typically {strength:.0%} more or less frequent according to the "
            "time of year, and this model has no annual cycle for them; "
        )
        remedy = "give " if model.capabilities.covariates else "fit an HMM with "
        shorter = " auto, or choose a shorter "
        warn(ArgumentWarning(problem, remedy, Name("harmonics"), shorter, Name("season")))
