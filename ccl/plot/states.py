"""The hidden states in time: how they follow each other, and when they occur."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator

from .._support.checks import whole_number
from .._support.types import Codes, Data, Floats, Ints
from ..data.dates import dates_of
from ..data.inputs import read_codes
from ..evaluation.annual import period_name
from ..models.base import Estimator
from ..records.calendar import YEAR
from ..records.statistics import ratio
from .style import INK, RAIN, SMALL, colour_bar, describe, prepare

_MOST_NUMBERED = 10
_LONGEST_YEAR = 366
_READ = {"states": "transmat_", "forests": "forests_"}


def find_part(model: Any, capability: str) -> Any:
    """Return the model of categories in `model` if it has "states" or "forests", or else None."""
    if isinstance(model, Estimator):
        part = model.categorical_ if model.__sklearn_is_fitted__() else None
        return part if part and vars(part.capabilities)[capability] else None
    # Any other object declares nothing, and is drawn if it holds what the figure reads.
    part = getattr(model, "model_", model)
    return part if hasattr(part, _READ[capability]) else None


def fitted_part(model: Any, capability: str) -> Any:
    """Return what `find_part` finds, or refuse the model."""
    if (part := find_part(model, capability)) is None:
        raise ValueError(
            f"this {type(model).__name__} has no {_READ[capability]} to draw; "
            "give a fitted model that has"
        )
    return part


def transitions(model: Any, *, ax: Axes | None = None) -> Axes:
    """Show the probability of each state given the state the day before.

    Parameters
    ----------
    model : fitted HMM, or an amounts generator that wraps one
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    matrix = np.asarray(fitted_part(model, "states").transmat_)
    ax = prepare(ax, (4.8, 4.2), grid=False)
    image = ax.imshow(matrix, cmap="Blues", vmin=0, vmax=1)
    if len(matrix) <= _MOST_NUMBERED:
        for (row, column), p in np.ndenumerate(matrix):
            colour = "white" if p > 0.6 else INK
            ax.text(column, row, f"{p:.2f}", ha="center", va="center", size=SMALL, color=colour)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(_whole_ticks())
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    colour_bar(ax, image, "Probability")
    describe(ax, "Transitions", "State today", "State yesterday")
    return ax


def state_calendar(
    states: Data, n_states: int | None = None, *, X: Data = None, ax: Axes | None = None
) -> Axes:
    """Show the state of every day, with a row per season.

    Parameters
    ----------
    states : array, Series or list of them
        As a model's ``predict`` returns them. Dated states are aligned by date, a row per year.
    n_states : int, optional
        By default, the largest state plus one.
    X : array, DataFrame or list of them, optional
        The codes of those days. A day is then coloured by the share of readings that are wet in
        its state and month. Give them if the model has covariates: a state's number then does
        not say how wet it is.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    several = isinstance(states, list | tuple) and len(states) and np.ndim(states[0])
    paths = list(states) if several or np.ndim(states) == 2 else [states]
    if not all(np.ndim(p) == 1 and len(p) and np.asarray(p).dtype.kind in "iu" for p in paths):
        raise ValueError("states must be sequences of whole numbers, as predict returns them")
    values = np.concatenate(paths)
    whole_number("the lowest state", values.min(), 0)
    least = int(values.max()) + 1
    n_states = least if n_states is None else whole_number("n_states", n_states, least)
    dates = [dates_of(path.index) if isinstance(path, pd.Series) else None for path in paths]

    ax = prepare(ax, (7.5, 4.2), grid=False)
    if all(index is not None for index in dates):
        rows, columns = _align_by_date(ax, dates)
        months = np.concatenate([index.month - 1 for index in dates if index is not None])
        labels = "", "Year" if max(map(len, paths)) >= YEAR else "Year in which the season starts"
    else:
        rows = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        columns = np.concatenate([np.arange(len(path)) for path in paths])
        months = columns % YEAR * 12 // YEAR
        period = period_name(np.array([len(path) for path in paths]))
        labels = f"Day of the {period}", period.capitalize()
    title, cmap = "Likeliest state of each day", RAIN.resampled(max(n_states, 2))
    norm: Normalize = BoundaryNorm(np.arange(n_states + 1) - 0.5, n_states)
    if X is not None:
        title, cmap, norm = "How wet each day's likeliest state is", RAIN, Normalize(0, 1)
        values = _wet_shares(read_codes(X).codes, 12 * values.astype(np.int64) + months)
    describe(ax, title, *labels)
    grid: Floats = np.full((np.ptp(rows) + 1, columns.max() + 1), np.nan)
    grid[rows - rows.min(), columns] = values
    image = ax.imshow(
        grid,
        cmap=cmap,
        norm=norm,
        extent=(-0.5, grid.shape[1] - 0.5, rows.max() + 0.5, rows.min() - 0.5),
        aspect="auto",
        interpolation="nearest",
    )
    ax.set_facecolor("#d5dae0")
    ax.yaxis.set_major_locator(_whole_ticks())
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.spines[:].set_visible(False)
    if X is None:
        colour_bar(ax, image, "State").set_ticks(_whole_ticks())
    else:
        colour_bar(ax, image, "Share of stations wet, in that state and month")
    return ax


def _wet_shares(codes: Codes, groups: Ints) -> Floats:
    """Return, for each day, the share of wet readings in its group of days."""
    if len(codes) != len(groups):
        raise ValueError(
            f"X has {len(codes):,} days and states has {len(groups):,}; they must agree"
        )
    wet, read = (np.bincount(groups, flags.sum(axis=1)) for flags in (codes > 0, codes >= 0))
    return ratio(wet, read)[groups]


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator(12, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)


def _align_by_date(ax: Axes, dates: list[Any]) -> tuple[Any, Any]:
    """Return each day's season and its place in it, and mark the months on the axis."""
    longest = max(dates, key=len)
    start = longest[0].normalize()
    if (longest[-1] - start).days >= _LONGEST_YEAR:
        start = start.replace(month=1, day=1)

    def opening(years: Any) -> Any:
        months = (12 * (years - 1970) + start.month - 1).astype("datetime64[M]")
        return months.astype("datetime64[D]") + np.timedelta64(start.day - 1, "D")

    days = np.concatenate([index.to_numpy() for index in dates]).astype("datetime64[D]")
    years = days.astype("datetime64[Y]").astype(np.int64) + 1970
    years -= days < opening(years)
    columns = (days - opening(years)).astype(np.int64)
    span = pd.date_range(start, periods=columns.max())
    marked = np.flatnonzero(np.isin(span.day, (1,) if len(span) > 100 else (1, 15)))
    ax.set_xticks(marked, [f"{date.day} {date.month_name()[:3]}" for date in span[marked]])
    return years, columns
