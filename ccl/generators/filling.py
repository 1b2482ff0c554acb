"""A record with its gaps filled, by a model of either codes or millimetres."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import whole_number
from .._support.errors import ArgumentError, Name, warn
from .._support.limits import check_memory
from .._support.once import warns_once
from .._support.types import Seed
from ..records.millimetres import category_codes
from ..records.selection import Selection, with_blank_seasons
from .recipe import Recipe

_INTERVAL = 0.05, 0.95


class FilledRecord(NamedTuple):
    """Tables by day and station, named as `ccl.rainfall.write_filled` takes them."""

    values: pd.DataFrame
    filled: pd.DataFrame
    probability: pd.DataFrame
    interval: list[pd.DataFrame] | None
    draws: list[pd.DataFrame]


@warns_once
def fill_record(
    model: Any,
    data: Selection,
    *,
    estimate: Literal["median", "mean"] = "median",
    n_draws: int = 0,
    covariates: pd.DataFrame | None = None,
    random_state: Seed = 0,
) -> FilledRecord:
    """Fill the gaps of what `prepare_for` gave, as ``ccl fill`` does.

    Parameters
    ----------
    model : fitted model that fills
    data : Selection
        Its seasons that are blank at every station are filled too.
    estimate : {"median", "mean"}
        See `RainfallGenerator.impute`. Codes get their likeliest value.
    n_draws : int
        Joint draws of the gaps.
    covariates : DataFrame, optional
        A table by date or month, if the model was fitted with one.
    random_state : int or numpy.random.Generator

    Returns
    -------
    named tuple of DataFrames
        ``values``; ``filled``, true at the gaps; the ``probability`` of each filled code, or of
        wet or dry as filled; for millimetres the bounds of a 90% ``interval``; and ``draws``.
    """
    in_mm = model.capabilities.amounts
    if in_mm and data.rain.codes:
        raise ValueError("this model fills in millimetres, but the data are category codes")
    if estimate not in ("median", "mean"):
        raise ArgumentError(Name("estimate"), f' must be "median" or "mean", not {estimate!r}')
    if estimate == "mean" and not in_mm:
        problem = " mean is of millimetres; fit the model with "
        raise ArgumentError(Name("estimate"), problem, Name("amounts"))
    n_draws = whole_number("n_draws", n_draws or 0, 0, 2**62)
    if n_draws and not hasattr(model, "sample_missing"):
        problem = f"{type(model).__name__} cannot draw the gaps; fit an HMM, or leave out "
        raise ArgumentError(problem, Name("n_draws"))
    recipe = Recipe.of(model)
    data = _with_blank_seasons(recipe, data, covariates)
    n_bytes = n_draws * sum(season.size for season in data.codes) * (17 if in_mm else 2)
    check_memory(n_bytes, f"{n_draws:,} draws", "ask for fewer")
    keywords = recipe.covariates(data.codes, covariates) | {"random_state": random_state}
    gaps, interval = data.joined([season.isna() for season in data.codes]), None
    if in_mm:
        completion = model.completion(data.values, **keywords)
        values = data.joined(getattr(completion, estimate)())
        interval = [data.joined(completion.quantile(p)) for p in _INTERVAL]
        draws = completion.draws(n_draws) if n_draws else []
        chosen = completion._probability_of(category_codes(values.to_numpy(), model.threshold_) > 0)
    else:
        posteriors = np.concatenate(model.impute_proba(data.codes, **keywords))
        values = pd.DataFrame(posteriors.argmax(axis=2).astype(np.int8), gaps.index, gaps.columns)
        draws = model.sample_missing(data.codes, n_draws, **keywords) if n_draws else []
        chosen = posteriors.max(axis=2)
    probability = pd.DataFrame(chosen.round(4, out=chosen), gaps.index, gaps.columns, copy=False)
    return FilledRecord(values, gaps, probability, interval, list(map(data.joined, draws)))


def _with_blank_seasons(recipe: Recipe, data: Selection, table: pd.DataFrame | None) -> Selection:
    if not data.blank:
        return data
    recipe.covariates(data.codes, table)  # Raises if a season with readings lacks covariates.
    try:
        recipe.covariates(list(data.blank.values()), table)
    except ValueError as error:
        warn(f"{len(data.blank)} season(s) with no reading are left out, since {error}")
        return data
    return with_blank_seasons(data)
