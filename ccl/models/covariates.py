"""Covariates: matching them to the days, and scaling them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import first_place, whole_number
from .inputs import as_columns, dates_of, read_numbers
from .layout import Layout, is_frame
from .types import Data, Floats


def read_covariates(
    covariates: Data, names: Any = None, n_features: int | None = None
) -> tuple[Floats, Layout]:
    """Concatenate covariates, all of which must be known."""
    values, layout = read_numbers(
        as_columns(covariates), names=names, n_columns=n_features, argument="covariates"
    )
    if (wrong := ~(np.abs(values) < 1e100)).any():
        place = first_place(wrong)
        raise ValueError(
            f"covariates has the value {values[place]} at {layout.place(*place)}; "
            "every day needs a finite value, so fill it in"
        )
    return values, layout


def match_covariates(
    covariates: Data, days: Layout, names: Any = None, n_features: int | None = None
) -> tuple[Floats, tuple[str, ...] | None]:
    """Return a row of covariates for each day, and their names.

    One dated DataFrame is looked up by date; anything else must have the form of the days.
    """
    wanted, covariates = _all_dates(days), as_columns(covariates)
    if wanted is not None and is_frame(covariates):
        offered = dates_of(covariates.index)
        if offered is not None and offered.is_unique:
            rows = offered.get_indexer(wanted)
            if (rows < 0).any():
                raise ValueError(
                    f"covariates has no date to match {days.place(int(rows.argmin()))}"
                )
            unique, inverse = np.unique(wanted, return_index=True, return_inverse=True)[1:]
            values, layout = read_covariates(covariates.iloc[rows[unique]], names, n_features)
            return values[inverse], layout.names
    values, layout = read_covariates(covariates, names, n_features)
    offered = _all_dates(layout)
    if wanted is not None and offered is not None:
        shared = min(len(wanted), len(offered))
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


def following(covariates: Data, history: Layout, n_days: int) -> Data:
    """Where both are dated, return the rows for each sequence of history and the days after it."""
    wanted, covariates = _all_dates(history), as_columns(covariates)
    tables = covariates if isinstance(covariates, list) else [covariates] * len(history.lengths)
    if wanted is None or not all(is_frame(t) and dates_of(t.index) is not None for t in tables):
        return covariates
    spans = list(zip(history.ends - history.lengths, history.ends, strict=True))
    chosen = []
    for number, table in enumerate(tables):
        first, end = spans[number % len(spans)]
        offered = dates_of(table.index)
        if (absent := ~wanted[first:end].isin(offered)).any():
            raise ValueError(
                f"covariates has no date to match {history.place(first + absent.argmax())}"
            )
        rows = table[offered >= wanted[first]][: end - first + n_days]
        unbroken = read_covariates(rows)[1].lengths[0]
        if unbroken < end - first + n_days:
            raise ValueError(
                f"covariates has no row for the day after {str(rows.index[unbroken - 1])[:10]}; "
                f"it needs the history's dates and the {n_days} days after them"
            )
        chosen.append(rows)
    return chosen


def _all_dates(layout: Layout) -> Any:
    dates = [dates_of(piece.index) for piece in layout.pieces]
    return None if any(part is None for part in dates) else dates[0].append(dates[1:])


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
