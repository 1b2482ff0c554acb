"""The one way from days of the calendar to simulated days, for any model of sequences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

_SPIN_UP_DAYS = 30
_LONG_SEQUENCE = 360


def spin_up_days(lengths: Any) -> int:
    """Return how many days to simulate and drop, for a model fitted to sequences of these lengths.

    Whole years have few first days, often just one, and a simulation may start on any date.
    """
    return _SPIN_UP_DAYS if np.max(lengths) >= _LONG_SEQUENCE else 0


def spun_up(values: Any, n_days: int) -> Any:
    """Return (..., days, any) with the first day repeated so many more times."""
    return np.concatenate([np.repeat(values[..., :1, :], n_days, axis=-2), values], axis=-2)


def given(**keywords: Any) -> dict[str, Any]:
    """Return the keywords that are set. Not every model knows them all."""
    return {name: value for name, value in keywords.items() if value is not None}


def sample_days(
    model: Any, n_days: int, n_sequences: int, dates: Any = None, spin_up: int = 0, **keywords: Any
) -> tuple[Any, Any]:
    """Return (sequences, days, stations), and the states if the model has any.

    Only a model of amounts needs the `dates`; wet days know the calendar from their covariates.
    It also spins up by itself. For any other, `spin_up` needs the covariates as an array.
    """
    in_mm = model.capabilities.amounts
    keywords, lead = given(dates=dates if in_mm else None, **keywords), 0 if in_mm else spin_up
    if lead and "covariates" in keywords:
        keywords["covariates"] = spun_up(keywords["covariates"], lead)
    if not model.capabilities.states:
        return model.sample(lead + n_days, n_sequences, **keywords)[:, lead:], None
    values, states = model.sample(lead + n_days, n_sequences, return_states=True, **keywords)
    return values[:, lead:], states[:, lead:]


def sample_runs(
    model: Any,
    lengths: Any,
    n_runs: int,
    dates: Sequence[Any] | None,
    covariates: Sequence[Any] | None,
    **keywords: Any,
) -> list[list[Any]]:
    """Return [run][season], where each run goes through some seasons without a break."""
    ends = np.cumsum(lengths)
    days, rows = (None if parts is None else np.concatenate(parts) for parts in (dates, covariates))
    drawn, _ = sample_days(model, ends[-1], n_runs, days, covariates=rows, **keywords)
    return [np.split(run, ends[:-1]) for run in drawn]
