"""Figures of cross-validation scores."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .style import COLOURS, MARKERS, describe, diagonal, legend, prepare

METRICS = {
    "log_likelihood": ("Held-out log-likelihood", "nats per reading"),
    "error": ("Error on hidden readings", "share predicted wrongly"),
}
_REFERENCE = "hmm-ccl"
_DASHES = ((4, 2), (1, 1.5), (6, 2, 1, 2))


def score_curve(
    scores: pd.DataFrame, metric: str = "log_likelihood", *, ax: Axes | None = None
) -> Axes:
    """Plot each model's mean score against its number of states.

    Parameters
    ----------
    scores : DataFrame
        A row per model, number of states and fold, with columns ``model``, ``states``, ``fold``,
        ``log_likelihood`` and ``error``. A model without states is a level line.
    metric : {"log_likelihood", "error"}
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    scores = _checked(scores, metric)
    ax = prepare(ax)
    entries: dict[str, Artist] = {}
    levels = 0
    for name, rows in scores.dropna(subset=metric).groupby("model", sort=False):
        means, style = rows.groupby("states")[metric].mean(), _style(scores, name)
        if means.index.max() == 0:
            dashes = _DASHES[levels % len(_DASHES)]
            line = ax.axhline(means.iloc[0], color=style["color"], linewidth=1.4, dashes=dashes)
            levels += 1
        else:
            (line,) = ax.plot(means.index, means.to_numpy(), ms=5.5, mec="white", mew=0.6, **style)
        entries[str(name)] = line
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if levels == len(entries):
        ax.set_xticks([])
    title, unit = METRICS[metric]
    describe(ax, title, "Number of states", unit.capitalize())
    legend(ax, entries)
    return ax


def fold_scatter(
    scores: pd.DataFrame,
    metric: str = "log_likelihood",
    *,
    reference: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one model's score on each fold against every other model's.

    Each model is taken at the number of states with its best mean log-likelihood.

    Parameters
    ----------
    scores : DataFrame
        As for `score_curve`.
    metric : {"log_likelihood", "error"}
    reference : str, optional
        The model on the vertical axis: by default ``"hmm-ccl"``, or else the best.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    scores = _checked(scores, metric)
    ranking = "log_likelihood" if "log_likelihood" in scores else metric
    scored = scores[scores["model"].isin(scores.dropna(subset=metric)["model"])]
    means = scored.groupby(["model", "states"])[ranking].mean()
    ranked = means.sort_values(ascending=ranking == "error", kind="stable").reset_index()
    best = dict(ranked.drop_duplicates("model")[["model", "states"]].to_numpy())
    if reference is None:
        reference = _REFERENCE if _REFERENCE in best else next(iter(best))
    if reference not in best or len(best) < 2:
        raise ValueError(
            f"scores must give {metric} for {reference!r} and another model; "
            f"they give it for {', '.join(map(str, best))}"
        )
    chosen = scores[scores["states"] == scores["model"].map(best)]
    folds = chosen.pivot_table(metric, "fold", "model", dropna=False, sort=False)
    labels = {name: f"{name}, K = {k}" if k else str(name) for name, k in best.items()}

    ax = prepare(ax)
    entries: dict[str, Artist] = {}
    for name in (name for name in best if name != reference):
        style = {"s": 26, "alpha": 0.85, "edgecolors": "white", "lw": 0.4, **_style(scores, name)}
        entries[labels[name]] = ax.scatter(folds[name], folds[reference], zorder=3, **style)
    entries["equal scores"] = diagonal(ax)
    title, unit = METRICS[metric]
    describe(ax, f"{title}, by fold", f"Other model ({unit})", labels[reference])
    side = "above" if metric == "log_likelihood" else "below"
    note = f"{reference} is better {side} the line"
    ax.set_xlabel(f"{ax.get_xlabel()}\n{note}", parse_math=False)
    legend(ax, entries)
    return ax


def _checked(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Return the scores with 0 states for a model that has none."""
    if metric not in METRICS:
        raise ValueError(f"metric must be one of {', '.join(METRICS)}, not {metric!r}")
    for column in ("model", "fold", metric):
        if column not in scores or scores[column].isna().all():
            raise ValueError(f"scores has no values of {column!r}; give cross-validation's table")
    states = scores["states"].astype("Int64").fillna(0).astype(int) if "states" in scores else 0
    return scores.assign(states=states, model=scores["model"].astype(str))


def _style(scores: pd.DataFrame, name: Any) -> dict[str, Any]:
    """Give a model the same colour and marker in every figure of one table."""
    number = scores["model"].unique().tolist().index(name)
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}
