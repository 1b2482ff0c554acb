"""Warnings of covariates that lie far from the others, or from a model's training data."""

from __future__ import annotations

import numpy as np

from .._support.checks import first_place
from .._support.errors import Name
from .._support.once import warn_once
from .._support.types import Floats
from .layout import Layout

_FAR = 2.0  # A value is far from others if it lies this many times their range beyond them.
_FEWEST_VALUES = 12  # different ones, to tell an outlier among them


def warn_of_outliers(values: Floats, layout: Layout) -> None:
    """Warn of a training covariate that lies far beyond the rest of its column."""
    for column, series in enumerate(values.T):
        if len(distinct := np.unique(series)) < _FEWEST_VALUES:
            continue
        for sign, ordered in (1, distinct), (-1, -distinct[::-1]):
            base, top = ordered[len(ordered) // 10], ordered[3 * len(ordered) // 4 :]
            if (parted := np.diff(top) > _FAR * (top[:-1] - base)).any():
                row = int(np.argmax(sign * series > top[parted.argmax()]))
                problem = (
                    f" has the value {series[row]:g} at {layout.place(row, column)}, far from the "
                    "column's others, which can hide their effect; if it marks a gap, fill it in"
                )
                warn_once("covariates", Name("covariates"), problem)
                return


def warn_if_far(bounds: Floats, values: Floats, layout: Layout) -> None:
    """Name a covariate far outside the training range, whose `bounds` are (2, features)."""
    low, high = bounds
    margin = np.where(high > low, _FAR * (high - low), np.inf)  # A constant has no effect.
    if (far := (values < low - margin) | (values > high + margin)).any():
        row, column = first_place(far)
        problem = (
            f" has the value {values[row, column]:g} at {layout.place(row, column)}, but the "
            f"model was fitted to {low[column]:g} to {high[column]:g}; give it the same unit, "
            "and fill in any code for a gap"
        )
        warn_once("covariates", Name("covariates"), problem)
