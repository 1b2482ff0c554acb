"""Fitting a model to a prepared record, with or without amounts."""

from __future__ import annotations

import warnings
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._support.checks import check_random_state
from .._support.errors import Advice, ArgumentError, ArgumentWarning, Name, warn
from .._support.types import Seed
from ..data.inputs import read_codes
from ..models.base import clone, set_known
from ..models.sequence import covariate_rows
from ..records.cycle import Cycle, choose_harmonics
from ..records.selection import Selection
from ..records.support import ThinRecordWarning
from .amounts.series import StationMajor
from .rainfall import RainfallGenerator
from .recipe import Recipe
from .sampling import spin_up_days
from .totals import FEWEST_YEARS, YearTotals
from .tuning import simulate_plain

_CHECKED_READINGS = 4_000_000
_STRONG_CYCLE = 0.1  # of the mean wet frequency


def fit_model(
    model: Any,
    data: Selection,
    recipe: Recipe,
    *,
    covariates: pd.DataFrame | None = None,
    amounts: Literal["seasonal", "exponential"] | None = None,
    harmonics: int | Literal["auto"] | None = "auto",
    drizzle: bool = False,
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
    drizzle : bool
        Of the `RainfallGenerator`.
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
        start = recipe.season[:5] if recipe.season and recipe.is_whole_year else None
        model.set_params(drizzle=drizzle, year_start=start, random_state=random_state, **running)
    elif drizzle:
        raise ArgumentError(Name("drizzle"), " is of millimetres; give ", Name("amounts"), " too")
    elif not any((season.to_numpy() > 0).any() for season in data.codes):
        warn(ArgumentWarning("no reading is wet; ", Advice("check the unit", "millimetres")))
    keywords = recipe.covariates(data.codes, covariates)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ThinRecordWarning)  # `prepare_training` has given them.
        model.fit(data.values if amounts else data.codes, **keywords)
    for part in (runner, model, model.categorical_):
        set_known(part, n_jobs=None, verbose=False)
    if not amounts and model.parts()[0].capabilities.restarts:  # The others are only baselines.
        _check_wet_days(model, data, keywords, random_state)
    return recipe.attach(model)


def with_harmonics(model: Any, recipe: Recipe) -> Any:
    """Keep the recipe's waves out of a model's principal components, and return the model."""
    if recipe.harmonics:
        for part in model.parts():
            set_known(part, unreduced_covariates=2 * recipe.harmonics)
    return model


def _check_wet_days(
    model: Any, data: Selection, keywords: dict[str, Any], random_state: Seed
) -> None:
    """Warn if a model of categories simulates too many or too few wet days, or too even years."""
    read = read_codes(data.codes)
    cycle = Cycle.of(read.layout, 0)
    rows = covariate_rows(model, keywords.get("covariates"), read.layout)
    record = StationMajor(
        np.minimum(read.codes.T, 1), read.layout.firsts, cycle.days(read.layout), None, rows
    )
    totals = YearTotals(record, cycle.year_start(read.layout, None))
    if totals.n_years >= FEWEST_YEARS:
        copies = int(np.clip(_CHECKED_READINGS // read.codes.size, 1, 8))
        spin_up, rng = spin_up_days(read.layout.lengths), check_random_state(random_state)
        simulated = simulate_plain(model, record, copies, spin_up, rng)
        totals.warn_of_misfit(
            simulated._replace(wet=np.minimum(simulated.wet, 1)), read.layout.names, False
        )


def _warn_of_cycle(data: Selection, model: Any) -> None:
    if (strength := choose_harmonics(data.codes).strength) >= _STRONG_CYCLE:
        problem = (
            f"wet days are typically {strength:.0%} more or less frequent according to the "
            "time of year, and this model has no annual cycle for them; "
        )
        remedy = "give " if model.capabilities.covariates else "fit an HMM with "
        shorter = " auto, or choose a shorter "
        warn(ArgumentWarning(problem, remedy, Name("harmonics"), shorter, Name("season")))
