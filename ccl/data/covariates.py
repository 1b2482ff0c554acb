"""Covariates: matching them to the days, and scaling them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.checks import first_place, whole_number
from .._support.types import Data, Floats, Ints
from .dates import lacks_leap_days, run_lengths, stamped_like, steps_in_days, times_after, times_of
from .inputs import read_numbers
from .layout import Layout
from .tables import as_frames, is_frame
from .unusual import warn_of_outliers

Check = Callable[[Floats, Layout], None] | None

_LONGEST_EVEN_STEP = 7  # days


def read_covariates(
    covariates: Data, names: Any = None, n_features: int | None = None, check: Check = None
) -> tuple[Floats, Layout]:
    """Concatenate covariates, all of which must be known, and let `check` warn of them."""
    tables = as_frames(covariates, "covariates")
    values, layout = read_numbers(tables, names=names, n_columns=n_features, argument="covariates")
    if (wrong := ~(np.abs(values) < 1e100)).any():
        place = first_place(wrong)
        raise ValueError(
            f"covariates has the value {values[place]} at {layout.place(*place)}; "
            "every day needs a finite value, so fill it in"
        )
    if check:
        check(values, layout)
    return values, layout


def match_covariates(
    covariates: Data,
    days: Layout,
    names: Any = None,
    n_features: int | None = None,
    check: Check = warn_of_outliers,
) -> tuple[Floats, tuple[str, ...] | None]:
    """Return a row of covariates for each day, and their names.

    One dated DataFrame is looked up by date; anything else must have the form of the days.
    By default they are checked as training data; a fitted model has its own `check`.
    """
    wanted, covariates = days.times, as_frames(covariates, "covariates")
    if wanted is not None and is_frame(covariates):
        offered = stamped_like(times_of(covariates.index), wanted)
        if offered is not None and offered.is_unique:
            rows = offered.get_indexer(wanted)
            if (rows < 0).any():
                raise _no_date(days, int(rows.argmin()))
            unique, inverse = np.unique(wanted, return_index=True, return_inverse=True)[1:]
            values, layout = read_covariates(
                covariates.iloc[rows[unique]], names, n_features, check
            )
            return values[inverse], layout.names
    values, layout = read_covariates(covariates, names, n_features, check)
    offered = layout.times
    if wanted is not None and offered is not None:
        shared, offered = min(len(wanted), len(offered)), stamped_like(offered, wanted)
        differ = np.append(wanted[:shared] != offered[:shared], len(wanted) > shared)
        if differ.any():
            raise ValueError(
                f"covariates has no matching row for {days.place(int(differ.argmax()))}; "
                "give it the same dates as the readings"
            )
    sizes = [piece.n_days for piece in layout.pieces]
    expected = [piece.n_days for piece in days.pieces]
    if sizes not in (expected, days.lengths.tolist(), [sum(expected)]):
        raise ValueError(
            f"covariates has {sizes!s:.80} rows where the readings have {expected!s:.80}; "
            "give one row per day"
        )
    return values, layout.names


def covariates_ahead(
    covariates: Data, history: Layout | None, n_days: int, names: Any, n_features: int, check: Check
) -> tuple[Floats | None, Floats]:
    """Return the covariates of the history's days, concatenated, and of the new days, stacked.

    Each table serves one sequence of the history, or its only sequence once more. Where both are
    dated, rows are looked up by date; otherwise a table must hold just the days that are needed.
    """
    tables, lengths = as_frames(covariates, "covariates"), np.zeros(1, np.int64)
    if history is not None:
        lengths, wanted = history.lengths, history.times
        listed = tables if isinstance(tables, list) else [tables] * len(lengths)
        dated = (is_frame(table) and times_of(table.index) is not None for table in listed)
        if wanted is not None and all(dated):
            tables = []
            for n, table in enumerate(listed):
                rows = _rows_through(table.index, history, wanted, n % len(lengths), n_days)
                # Once the rows are chosen, their dates are dropped.
                tables.append(table.iloc[rows].reset_index(drop=True))
    values, layout = read_covariates(tables, names, n_features, check)
    parts = layout.split(values)
    if len(lengths) not in (1, len(parts)):
        raise ValueError(f"covariates has {len(parts)} sequences, not {len(lengths)}")
    for part, length in zip(parts, np.resize(lengths, len(parts)), strict=True):
        if len(part) != length + n_days:
            past = f"the {length} days of history and then " if length else ""
            raise ValueError(
                f"covariates has {len(part)} rows; it needs one for each of {past}"
                f"the {n_days} new days"
            )
    known = None if history is None else np.concatenate([part[:-n_days] for part in parts])
    return known, np.stack([part[-n_days:] for part in parts])


def _no_date(days: Layout, row: int) -> ValueError:
    return ValueError(f"covariates has no date to match {days.place(row)}")


def _rows_through(index: Any, history: Layout, wanted: Any, number: int, n_days: int) -> Ints:
    """Return the rows of a dated table for one sequence of the history and the days after it."""
    first = history.ends[number] - history.lengths[number]
    offered = stamped_like(times_of(index), wanted)
    past = wanted[first : history.ends[number]]
    if (absent := ~past.isin(offered)).any():
        raise _no_date(history, first + absent.argmax())

    def no_row_after(day: Any) -> ValueError:
        needs = f"it needs the history's dates and the {n_days} days after them"
        return ValueError(f"covariates has no row for the day after {str(day)[:10]}; {needs}")

    steps = np.unique(steps_in_days(wanted)[~history.firsts[1:]])
    if not len(steps):  # Single rows are days, unless the table cannot be of days.
        finest = np.abs(steps_in_days(offered)).min(initial=np.inf)
        steps = np.array([1.0 if finest <= 1 and not past[0].hour else finest])
    if len(steps) == 1 and 0 < steps[0] <= _LONGEST_EVEN_STEP and offered.is_unique:
        leap_days = not (lacks_leap_days(wanted) or lacks_leap_days(offered))
        dates = past.append(times_after(past, n_days, steps[0], leap_days))
        rows: Ints = offered.get_indexer(dates)
        if rows.min() < 0:
            raise no_row_after(dates[rows.argmin() - 1])
        return rows
    # Months and dekads have no even step, so the table must have the history's own steps.
    rows = np.arange(np.argmax(offered == past[0]), len(offered))[: len(past) + n_days]
    if not offered[rows[: len(past)]].equals(past):
        raise ValueError("covariates has rows between the history's dates; give it the same steps")
    if (unbroken := run_lengths(index[rows], "covariates")[0]) < len(past) + n_days:
        raise no_row_after(offered[rows[unbroken - 1]])
    return rows


@dataclass(frozen=True)
class Scaling:
    """The map from covariates to the features of unit variance on which EM works.

    Attributes
    ----------
    origin : ndarray, shape (F,)
        Zero for a covariate whose values reach zero, such as an anomaly; otherwise its mean,
        since transitions at a pressure of 0 hPa would mean nothing and could overflow.
    basis : ndarray, shape (F, R)
    """

    origin: Floats
    basis: Floats

    @classmethod
    def learn(cls, values: Floats, n_components: Any, n_unreduced: Any) -> Scaling:
        """Standardise, and reduce all but the last `n_unreduced` columns if asked to."""
        low, high, mean = values.min(axis=0), values.max(axis=0), values.mean(axis=0)
        origin = np.where((low <= 0) & (high >= 0), 0, mean)
        basis = np.diag(np.where(high > low, 1 / np.maximum(values.std(axis=0), 1e-100), 0))
        if n_components is None:
            return cls(origin, basis)
        n_reduced = len(origin) - whole_number("unreduced_covariates", n_unreduced, 0, len(origin))
        n_components = whole_number("covariate_components", n_components, 1, n_reduced)
        standard = np.einsum("tf,fr->tr", values - mean, basis[:, :n_reduced])
        variances, axes = np.linalg.eigh(np.einsum("tf,tg->fg", standard, standard) / len(values))
        variances, axes = variances[::-1][:n_components], axes[:, ::-1][:, :n_components]
        scales = np.where(variances > 1e-10, np.maximum(variances, 1e-10) ** -0.5, 0)
        components = np.einsum("fr,rc->fc", basis[:, :n_reduced], axes * scales)
        return cls(origin, np.hstack([components, basis[:, n_reduced:]]))

    def apply(self, values: Floats) -> Floats:
        """Return the scaled features."""
        scaled: Floats = np.einsum("tf,fr->tr", values - self.origin, self.basis, order="C")
        return scaled
