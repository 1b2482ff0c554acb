"""The one way from days of the calendar to simulated days, for any model of sequences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np


def given(**keywords: Any) -> dict[str, Any]:
    """Return the keywords that are set. Not every model knows them all."""
    return {name: value for name, value in keywords.items() if value is not None}


def sample_days(
    model: Any, n_days: int, n_sequences: int, dates: Any = None, **keywords: Any
) -> tuple[Any, Any]:
    """Return (sequences, days, stations), and the states if the model has any.

    Only a model of amounts needs the `dates`; wet days know the calendar from their covariates.
    """
    keywords = given(dates=dates if model.capabilities.amounts else None, **keywords)
    if not model.capabilities.states:
        return model.sample(n_days, n_sequences, **keywords), None
    values, states = model.sample(n_days, n_sequences, return_states=True, **keywords)
    return values, states


def sample_runs(
    model: Any,
    lengths: Any,
    n_runs: int,
    dates: Sequence[Any] | None,
    covariates: Sequence[Any] | None,
    rng: np.random.Generator,
) -> list[list[Any]]:
    """Return [run][season], where each run goes through some seasons without a break."""
    ends = np.cumsum(lengths)
    days, rows = (None if parts is None else np.concatenate(parts) for parts in (dates, covariates))
    drawn, _ = sample_days(model, ends[-1], n_runs, days, covariates=rows, random_state=rng)
    return [np.split(run, ends[:-1]) for run in drawn]
