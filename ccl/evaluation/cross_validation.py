"""Held-out scores, season by season."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.atomic import PathLike
from .._support.checks import check_random_state, non_negative, whole_number
from .._support.errors import ArgumentError, Name, warn
from .._support.jobs import Checkpoints, from_threads, on_cluster, run_jobs, worker_count
from .._support.types import Codes, Data, Floats, Seed
from ..data.covariates import match_covariates
from ..data.inputs import Sequences, read_codes
from ..data.sizes import is_by_column
from ..models.base import (
    Estimator,
    clone,
    fell_short,
    quiet_clone,
    set_known,
    stated_categories,
    warn_unconverged,
)


def cross_validate(
    models: Mapping[str, Any],
    X: Data,
    folds: Any = None,
    *,
    lengths: Any = None,
    covariates: Data = None,
    holes: float | None = None,
    holes_in: str = "held-out",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    cache: PathLike | None = None,
    verbose: bool = False,
) -> pd.DataFrame:
    """Fit each model without some sequences, and test it on them.

    Parameters
    ----------
    models : dict
        Models by name. They are copied, and all get the same number of categories, except
        those that take it by column. Either way it is fixed from all of `X`.
    X : sequences
    folds : int or list of lists of int, optional
        By default each sequence is left out in turn. A number n holds out every n-th sequence
        together; lists name the sequences that each fold holds out.
    lengths : list of int, optional
    covariates : optional
        For the HMMs and their ensembles; other models run without, and a warning names them.
    holes : float, optional
        Hide this share of the readings at once, the same for every model, and predict them.
        By default each held-out reading is predicted from all the others.
    holes_in : {"held-out", "training"}
        With "training", as the paper words it, the holes are cut from the training sequences
        before the fit, and predicted there.
    random_state : int or numpy.random.Generator
        Places the holes.
    n_jobs : int, optional
        Jobs at once, through joblib: under its Dask backend they run on the cluster.
    cache : path, optional
        A folder that keeps each finished fit's result, so that a repeated call resumes.
    verbose : bool
        Show a progress bar.

    Returns
    -------
    DataFrame
        A row per model and fold: ``model``, ``fold``, ``log_likelihood`` (nats per held-out
        reading), ``error`` (the share of predicted readings that are wrong) and ``n_readings``
        (held out). A fold with no reading is left out. Both scores are NaN for a model that
        only simulates, and the error is for a fold with no hole or that the model finds impossible.
    """
    check_models(models)
    parts = [part for model in models.values() for part in model.parts()]
    stated = [part.get_params().get("n_categories") for part in parts]
    common = max((n for n in stated if not is_by_column(n) and n), default=None)
    data = read_codes(X, lengths, n_categories=common)
    features = None if covariates is None else match_covariates(covariates, data.layout)[0]
    plain = [name for name, model in models.items() if not model.capabilities.covariates]
    if features is not None and plain:
        warn(f"{', '.join(map(str, plain))}: fitted without the covariates")
    masked = _mask_at_random(data.codes, holes, holes_in, random_state)
    seasons = _Seasons(
        data.layout.split(data.codes),
        None if masked is None else data.layout.split(masked),
        holes_in == "training",
        None if features is None else data.layout.split(features),
        data.layout.names,
    )
    counts = [np.count_nonzero(codes >= 0) for codes in seasons.codes]
    held_out = _folds(folds, len(counts))
    tests = {fold: held for fold, held in enumerate(held_out) if any(counts[i] for i in held)}
    rows = [(name, fold) for name in models for fold in tests]
    prepared = {name: _prepare(model, data) for name, model in models.items()}
    jobs = [_Job(prepared[name], tests[fold]) for name, fold in rows]
    outcomes = _run(seasons, jobs, n_jobs, cache, "cross-validating" if verbose else None)
    if lost := [row for row, o in zip(rows, outcomes, strict=True) if o.log_likelihood == -np.inf]:
        warn("{!r} finds fold {} impossible; give it a pseudocount above 0".format(*lost[0]))
    warn_unconverged(sum(outcome.fell_short for outcome in outcomes), "fits")
    table = [
        (name, fold, outcome.log_likelihood, outcome.error, sum(counts[i] for i in tests[fold]))
        for (name, fold), outcome in zip(rows, outcomes, strict=True)
    ]
    return pd.DataFrame(table, columns=["model", "fold", "log_likelihood", "error", "n_readings"])


class _Job(NamedTuple):
    model: Any
    held_out: tuple[int, ...]


class _Outcome(NamedTuple):
    log_likelihood: float
    error: float
    fell_short: bool


@dataclass(frozen=True)
class _Seasons:
    """What every job shares."""

    codes: list[Codes]
    with_holes: list[Codes] | None
    holes_in_training: bool
    covariates: list[Floats] | None
    names: tuple[str, ...] | None

    def others(self, held_out: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(i for i in range(len(self.codes)) if i not in held_out)

    def call(self, model: Any, method: str, chosen: tuple[int, ...], holes: bool) -> Any:
        source = self.with_holes if holes and self.with_holes else self.codes
        X: list[Any] = [source[i] for i in chosen]
        if self.names and method == "fit":  # A labelled edge_penalty needs the names.
            X[0] = pd.DataFrame(X[0], columns=list(self.names))
        if self.covariates is None or not model.capabilities.covariates:
            return getattr(model, method)(X)
        return getattr(model, method)(X, covariates=[self.covariates[i] for i in chosen])


def _fit(seasons: _Seasons, job: _Job) -> Any:
    model = quiet_clone(job.model)
    return seasons.call(model, "fit", seasons.others(job.held_out), seasons.holes_in_training)


def _evaluate(seasons: _Seasons, job: _Job) -> _Outcome:
    if not job.model.capabilities.scores:
        return _Outcome(np.nan, np.nan, False)
    model = job.model if job.model.__sklearn_is_fitted__() else _fit(seasons, job)
    n_readings = sum(np.count_nonzero(seasons.codes[i] >= 0) for i in job.held_out)
    score, error = seasons.call(model, "score", job.held_out, False) / n_readings, np.nan
    chosen = seasons.others(job.held_out) if seasons.holes_in_training else job.held_out
    truth = np.concatenate([seasons.codes[i] for i in chosen])
    asked = truth >= 0
    if seasons.with_holes:
        asked &= np.concatenate([seasons.with_holes[i] for i in chosen]) < 0
    if model.capabilities.fills and score > -np.inf and asked.any():
        method = "impute_proba" if seasons.with_holes else "loo_proba"
        guesses = np.concatenate(seasons.call(model, method, chosen, True)).argmax(axis=2)
        error = np.mean(guesses[asked] != truth[asked])
    return _Outcome(float(score), float(error), fell_short(model))


def _run(
    seasons: _Seasons,
    jobs: list[_Job],
    n_jobs: int | None,
    cache: PathLike | None,
    label: str | None,
) -> list[_Outcome]:
    kept = Checkpoints(cache, seasons, jobs, _Outcome)
    pending = [jobs[number] for number in kept.waiting]
    # With workers to spare, each fit shares its starts among them.
    if pending and (n_each := worker_count(n_jobs) // len(pending)) > 1:
        if on_cluster():
            fitted = from_threads(partial(_fit, seasons), pending)
        else:
            fitted = [set_known(clone(job.model), n_jobs=n_each) for job in pending]
        pending = [job._replace(model=model) for job, model in zip(pending, fitted, strict=True)]
    return kept.completed(run_jobs(_evaluate, seasons, pending, n_jobs, progress=label))


def check_models(models: Any) -> None:
    """Refuse what cannot be cross-validated."""
    if not isinstance(models, Mapping) or not models:
        raise ValueError(f"models must be a dict from names to ccl models, not {models!r}")
    for name, model in models.items():
        if not isinstance(model, Estimator) or model.capabilities.amounts:
            raise ValueError(f"models[{name!r}] is {model!r}, not a ccl model of categories")
        if model.get_params().get("init") is not None:
            raise ValueError(
                f"models[{name!r}] has init, which may have seen the held-out seasons; "
                "leave init as None"
            )


def _prepare(model: Any, data: Sequences) -> Any:
    """Return a copy that has the categories of all the data and runs quietly on one thread."""
    model = clone(model)
    if any(is_by_column(part.get_params().get("n_categories")) for part in model.parts()):
        data = data.by_column(stated_categories(model.parts()))
    for part in (model, *model.parts()):
        set_known(part, n_categories=data.setting, n_jobs=1, verbose=False)
    return model


def _mask_at_random(codes: Codes, holes: Any, holes_in: str, random_state: Seed) -> Codes | None:
    if holes is None and holes_in == "held-out":
        return None
    if holes_in not in ("held-out", "training"):
        raise ValueError(f"holes_in must be 'held-out' or 'training', not {holes_in!r}")
    if holes is None or not 0 < non_negative("holes", holes) < 1:
        raise ArgumentError(
            Name("holes"), f" must be a share between 0 and 1, such as 0.1, not {holes}"
        )
    hidden = check_random_state(random_state).random(codes.shape) < holes
    return np.where(hidden, np.int8(-1), codes)


def _folds(folds: Any, count: int) -> list[tuple[int, ...]]:
    if count < 2:
        raise ValueError("cross-validation needs at least 2 sequences; cut the record into seasons")
    if folds is None or isinstance(folds, numbers.Number | str):
        step = count if folds is None else whole_number("folds", folds, 2, count)
        return [tuple(range(first, count, step)) for first in range(step)]
    if not isinstance(folds, Iterable):
        raise ValueError(f"folds must be a number or lists of sequences' numbers, not {folds!r}")
    listed = []
    for n, fold in enumerate(folds):
        entries = np.array(fold, ndmin=1, dtype=object)
        held_out = {whole_number(f"an entry of folds[{n}]", i, 0, count - 1) for i in entries}
        listed.append(tuple(sorted(held_out)))
    if not listed or not all(0 < len(fold) < count for fold in listed):
        raise ValueError(f"each fold must hold out some of the {count} sequences, but not all")
    return listed
