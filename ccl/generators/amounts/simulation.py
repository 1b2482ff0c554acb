"""Wet days from a model of occurrence, with the time of year of each."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import Name
from ..._support.once import warn_once
from ..._support.types import Data, Floats, Ints
from ...data.dates import times_after, times_of
from ...data.layout import Layout, first_days
from ...data.tables import as_frames, is_frame
from ...records.calendar import YEAR, Calendar
from ...records.cycle import Cycle, days_of
from ..sampling import sample_days
from .series import StationMajor, YearEffects


def simulate_record(
    model: Any,
    lengths: Ints,
    days: Ints,
    rows: Floats | None,
    total: int,
    rng: np.random.Generator,
    years: Any = None,
) -> tuple[StationMajor, Any]:
    """Simulate about `total` days: a record's sequences in turn, each under its own covariates.

    With `years`, a `YearlyOccurrence`, the wet days are its own and not the model's.
    """
    begins, lengths = np.cumsum(lengths) - lengths, np.minimum(lengths, total)
    turns = np.resize(np.arange(len(lengths)), len(lengths) * -(-total // lengths.sum()))
    turns = turns[: np.searchsorted(np.cumsum(lengths[turns]), total) + 1]
    turns = turns[np.argsort(lengths[turns], kind="stable")]
    runs, sources = [], []
    effects: list[YearEffects] = []
    run: Any
    for length in np.unique(lengths[turns]):
        picked = begins[turns[lengths[turns] == length], None] + np.arange(length)
        covariates = None if rows is None else rows[picked]
        if years:
            *run, own = years.sample(days[picked], covariates, rng)
            effects.append(own._replace(year=own.year + sum(len(e.regional) for e in effects)))
        else:
            run = sample_days(model, length, len(picked), covariates=covariates, random_state=rng)
        runs.append(run)
        sources.append(picked.ravel())
    wet = np.hstack([codes.reshape(-1, codes.shape[2]).T for codes, _ in runs])
    states = None if runs[0][1] is None else np.concatenate([path.ravel() for _, path in runs])
    source = np.concatenate(sources)
    series = StationMajor(
        np.ascontiguousarray(wet),
        first_days(lengths[turns]),
        days[source],
        None,
        None if rows is None else rows[source],
    )
    if effects:
        series = series._replace(
            effects=YearEffects(*map(np.concatenate, zip(*effects, strict=True)))
        )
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
        if cycle.count and not cycle.dated:
            problem = (
                " cannot be followed: the generator was fitted without dates, so its annual cycle "
                "starts on each sequence's first day; fit it to tables with dates"
            )
            warn_once("dates", Name("dates"), problem)
    elif history is not None:
        if (past := history.dates) is not None:
            calendars = [Calendar.of(past).days_from(past[-1] + pd.Timedelta(days=1), n_days)]
        elif history.times is not None:
            calendars = [times_after(history.times, n_days, 1, True)]
    elif covariates is not None:
        tables = as_frames(covariates, "covariates")
        tables = tables if isinstance(tables, list | tuple) else [tables]
        calendars = [times_of(table.index) if is_frame(table) else None for table in tables]
    if cycle.dated and calendars and all(calendar is not None for calendar in calendars):
        return np.concatenate(list(map(days_of, calendars))).reshape(-1, n_days)
    n_past = 0 if history is None else int(history.ends[-1])
    return (cycle.first_day + n_past + np.arange(n_days)[None]) % YEAR


def _as_calendars(dates: Any, n_sequences: int, n_days: int) -> list[Any]:
    rows = [dates] if np.ndim(dates) == 1 else dates if np.ndim(dates) == 2 else []
    found = [times_of(pd.Index(row)) for row in rows]
    if len(found) not in (1, n_sequences) or any(
        row is None or len(row) != n_days or row.hasnans for row in found
    ):
        raise ValueError(
            f"dates must hold a date for each of the {n_days} new days, once or for each "
            f"sequence, not {dates!r:.60}"
        )
    return found
