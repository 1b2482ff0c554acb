"""Wet days from a model of occurrence, with the time of year of each."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.types import Codes, Data, Floats, Ints
from ...data.covariates import match_covariates
from ...data.dates import dates_of, lacks_leap_days, times_after
from ...data.layout import Layout, first_days
from ...data.tables import as_frames, is_frame
from ...records.cycle import YEAR, Cycle, days_of_year
from .series import Series


def covariate_rows(model: Any, covariates: Data, layout: Layout) -> Floats | None:
    """Return a row of covariates for each day, in the order that the model takes them."""
    if covariates is None:
        return None
    return match_covariates(covariates, layout, model.parts(fitted=True)[0].covariate_names_)[0]


def given(**keywords: Any) -> dict[str, Any]:
    """Return the keywords that are set. Not every model of occurrence knows them all."""
    return {name: value for name, value in keywords.items() if value is not None}


def draw_wet(model: Any, n_days: int, n_sequences: int, **keywords: Any) -> tuple[Codes, Any]:
    """Return codes, and their states if the model has any."""
    if not model.capabilities.states:
        return model.sample(n_days, n_sequences, **given(**keywords)), None
    wet, states = model.sample(n_days, n_sequences, return_states=True, **given(**keywords))
    return wet, states


def simulate_record(
    model: Any, lengths: Ints, days: Ints, rows: Floats | None, total: int, rng: np.random.Generator
) -> tuple[Series, Any]:
    """Simulate about `total` days: a record's sequences in turn, each under its own covariates."""
    begins, lengths = np.cumsum(lengths) - lengths, np.minimum(lengths, total)
    turns = np.resize(np.arange(len(lengths)), len(lengths) * -(-total // lengths.sum()))
    turns = turns[: np.searchsorted(np.cumsum(lengths[turns]), total) + 1]
    turns = turns[np.argsort(lengths[turns], kind="stable")]
    runs, calendar = [], []
    for length in np.unique(lengths[turns]):
        picked = begins[turns[lengths[turns] == length], None] + np.arange(length)
        covariates = None if rows is None else rows[picked]
        runs.append(draw_wet(model, length, len(picked), covariates=covariates, random_state=rng))
        calendar.append(days[picked.ravel()])
    wet = np.hstack([codes.reshape(-1, codes.shape[2]).T for codes, _ in runs])
    states = None if runs[0][1] is None else np.concatenate([path.ravel() for _, path in runs])
    series = Series(np.ascontiguousarray(wet), first_days(lengths[turns]), np.concatenate(calendar))
    return series, states


def new_days(
    cycle: Cycle, shape: tuple[int, int], dates: Any, history: Layout | None, covariates: Data
) -> Ints:
    """Return the days of the year of a simulation: (1 or sequences, n_days).

    They are those of `dates`; or follow the history's; or are the covariates'; or else start where
    the training sequences did.
    """
    calendars, n_days = [], shape[1]
    if dates is not None:
        calendars = _as_calendars(dates, *shape)
    elif history is not None:
        if (past := history.dates) is not None:
            calendars = [times_after(past, n_days, 1, not lacks_leap_days(past))]
    elif covariates is not None:
        tables = as_frames(covariates, "covariates")
        tables = tables if isinstance(tables, list | tuple) else [tables]
        calendars = [dates_of(table.index) if is_frame(table) else None for table in tables]
    if cycle.dated and calendars and all(calendar is not None for calendar in calendars):
        return np.concatenate(list(map(days_of_year, calendars))).reshape(-1, n_days)
    n_past = 0 if history is None else int(history.ends[-1])
    return (cycle.first_day + n_past + np.arange(n_days)[None]) % YEAR


def _as_calendars(dates: Any, n_sequences: int, n_days: int) -> list[Any]:
    import pandas as pd

    rows = [dates] if np.ndim(dates) == 1 else dates if np.ndim(dates) == 2 else []
    found = [dates_of(pd.Index(row)) for row in rows]
    if len(found) not in (1, n_sequences) or any(
        row is None or len(row) != n_days or row.hasnans for row in found
    ):
        raise ValueError(
            f"dates must hold a date for each of the {n_days} new days, once or for each "
            f"sequence, not {dates!r:.60}"
        )
    return found
