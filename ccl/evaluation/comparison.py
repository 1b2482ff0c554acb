"""The paper's experiment: which model, and how many states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from .._support.types import Data, Seed
from ..generators.sampling import given
from ..generators.simulation import simulate_like
from ..models.base import clone, set_known
from ..models.registry import PAPER_MODELS, make_model
from .cross_validation import check_models, cross_validate

_METRICS = ("log_likelihood", "error")


@dataclass(frozen=True)
class Comparison:
    """What `compare` found.

    The two summaries have a row per model: ``states``, the means over folds ``log_likelihood``
    and ``error``, and for each its ``_difference`` from the reference model with the standard
    error (``_se``) of the paired differences.

    Parameters
    ----------
    scores : DataFrame
        That of `cross_validate`, with a column ``states``.
    best : DataFrame
        Each HMM at the number of states that gives its best log-likelihood.
    common : DataFrame
        All HMMs at the smallest of those numbers, as in the paper.
    reference : str
        HMM-CCL if it was compared, and otherwise the best model.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network(6, 4).seasons()
    >>> ccl.compare(X, models=["chains", "cclf"]).reference
    'cclf'
    """

    scores: pd.DataFrame
    best: pd.DataFrame
    common: pd.DataFrame
    reference: str


def compare(
    X: Data,
    *,
    models: Iterable[str] | Mapping[str, Any] = PAPER_MODELS,
    states: int | Iterable[int] = range(2, 9),
    member_states: bool = False,
    **options: Any,
) -> Comparison:
    """Cross-validate models over a range of states, and summarise the result.

    Parameters
    ----------
    X : sequences
    models : list of str, or dict of models
        Names as on the command line (by default the paper's five), or models by name.
    states : int or iterable of int
        The numbers of states to try for each model that has ``n_components``.
    member_states : bool
        Try them for the members of ensembles too, which otherwise keep their own.
    **options
        Passed to `cross_validate`: ``folds``, ``holes``, ``n_jobs``, ``cache`` and the rest.

    Returns
    -------
    Comparison
    """
    if not isinstance(models, Mapping):
        names = [models] if isinstance(models, str) else models
        models = {name: make_model(name) for name in names}
    if not (states := list(states) if isinstance(states, Iterable) else [states]):
        raise ValueError("states is empty; give numbers of states, such as range(2, 9)")
    check_models(models)
    labels: dict[str, tuple[str, int | None]] = {}
    variants = {}
    for name, model in models.items():
        varied = model.parts() if member_states else [model]
        for count in states if any(part.capabilities.restarts for part in varied) else [None]:
            label = name if count is None else f"{name} with {count} states"
            labels[label] = name, count
            variants[label] = with_states(model, count)
    scores = cross_validate(variants, X, **options)
    scores.insert(1, "states", pd.Series([labels[m][1] for m in scores["model"]], dtype="Int64"))
    scores["model"] = [labels[label][0] for label in scores["model"]]
    return summarize_scores(scores)


def refit_best(
    models: Mapping[str, Any],
    result: Comparison,
    X: list[Any],
    covariates: Any = None,
    random_state: Seed = 0,
    **running: Any,
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Fit each model to all of `X` at its best number of states. Return them, and simulations."""
    fitted, simulated = {}, {}
    for name in sorted(models, key=lambda name: name != result.reference):
        model = with_states(models[name], result.best["states"].dropna().get(name))
        keywords = given(covariates=covariates if model.capabilities.covariates else None)
        fitted[name] = set_known(model, **running).fit(X, **keywords)
        simulated[name] = simulate_like(model, X, random_state, **keywords)
    return fitted, simulated


def with_states(model: Any, count: int | None) -> Any:
    """Return an unfitted copy with so many states, in each member too; None changes nothing."""
    model = clone(model)
    for part in model.parts() if count else ():
        set_known(part, n_components=count)
    return model


def summarize_scores(scores: pd.DataFrame) -> Comparison:
    """Choose the numbers of states from a table of scores, and compare the models."""
    groups = scores.groupby("model", sort=False)
    by_model = {str(name): rows.set_index("fold") for name, rows in groups}
    chosen = {
        name: cast(int, rows.groupby("states")["log_likelihood"].mean().idxmax())
        for name, rows in by_model.items()
        if rows["states"].notna().any()
    }

    def at(states: Mapping[str, int]) -> dict[str, pd.DataFrame]:
        return {
            name: rows[rows["states"] == states[name]] if name in states else rows
            for name, rows in by_model.items()
        }

    best = at(chosen)
    means = {
        name: np.nan_to_num(rows["log_likelihood"].mean(), nan=-np.inf)
        for name, rows in best.items()
    }
    reference = "hmm-ccl" if "hmm-ccl" in best else max(means, key=lambda name: means[name])
    common = at(dict.fromkeys(chosen, min(chosen.values(), default=0)))
    return Comparison(scores, _summary(best, reference), _summary(common, reference), reference)


def _summary(by_model: Mapping[str, pd.DataFrame], reference: str) -> pd.DataFrame:
    table = []
    for name, rows in by_model.items():
        entry = {"model": name, "states": rows["states"].iloc[0]}
        for metric in _METRICS:
            # A fold without a finite score leaves no fair mean, rather than one of fewer folds.
            differences = rows[metric] - by_model[reference][metric]
            differences = differences.where(np.isfinite(differences))
            entry[metric] = rows[metric].mean(skipna=False)
            entry[f"{metric}_difference"] = differences.mean(skipna=False)
            entry[f"{metric}_se"] = differences.sem(skipna=False)
        table.append(entry)
    return pd.DataFrame(table).astype({"states": "Int64"}).set_index("model")
