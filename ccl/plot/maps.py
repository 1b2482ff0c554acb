"""Maps of the stations, and of each state's forest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from .._support.checks import whole_number
from .._support.types import Data, Floats, Ints
from ..data.geography import select_stations
from ..data.inputs import read_codes
from ..forests.forest import Forest
from ..models.base import Estimator
from .placement import Names, Points, graph_points, grid_points, map_points
from .states import find_part, fitted_part
from .style import INK, MUTED, ORANGE, RAIN, colour_bar, describe, key, legend, panels, prepare

_MOST_NAMES = 40
_LONGEST_NAME = 24
_CROWD = 150
_NEAR = 2  # Times the spacing of stations that were evenly spread.
_FAINTEST = 0.06
_DISC = 0.8  # A departure is drawn as large as this wet probability.
_DEPARTURE = "Wet days in 100, against usual"
_EDGE = "#3e4c59"


def station_map(X: Data, stations: pd.DataFrame | None = None, *, ax: Axes | None = None) -> Axes:
    """Map the stations, with circles for their share of wet days.

    Parameters
    ----------
    X : array, DataFrame or list of them
        Codes; those above 0 are wet.
    stations : DataFrame, optional
        ``name``, ``lat`` and ``lon`` by station id. Without coordinates the stations form a grid.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    data = read_codes(X)
    size, ids = data.codes.shape[1], data.layout.names
    read = (data.codes >= 0).sum(axis=0)
    wet = (data.codes > 0).sum(axis=0) / np.where(read > 0, read, np.nan)
    table = None if stations is None else select_stations(stations, ids, size)
    ax = prepare(ax, (7.5, 5.5))
    mapped = map_points(table)
    points = grid_points(size) if mapped is None else mapped
    _frame(ax, "Share of days that are wet", points, mapped is not None)
    entries = _circles(ax, points, wet)
    _name(ax, points, wet, ids, table)
    legend(ax, entries)
    return ax


def state_map(
    model: Any,
    state: int = 0,
    stations: pd.DataFrame | None = None,
    *,
    names: bool = False,
    departure: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Map one state: circles for wet probability, and links as wide as their information.

    Links within a day are lines, links from yesterday are arrows, and a link from a station's own
    yesterday is a ring. Widths are on one scale for all of a model's states. Above 150 stations,
    links fade with their length.

    Parameters
    ----------
    model : fitted model with states or forests, or an amounts generator that wraps one
    state : int
    stations : DataFrame, optional
        ``name``, ``lat`` and ``lon`` by station id. Without coordinates the graph is laid out.
    names : bool
        Whether to name the stations, where there is room.
    departure : bool
        Show, without links, how much wetter or drier each station is than over all states.
    ax : Axes, optional

    Returns
    -------
    Axes
    """
    model, forests = forests_of(model)
    forest = forests[whole_number("state", state, 0, len(forests) - 1)]
    size, ids = forest.n_variables, getattr(model, "feature_names_in_", None)
    table = None if stations is None else select_stations(stations, ids, size)
    if isinstance(model, Estimator) and model.capabilities.given and forest.parent.max() >= size:
        raise ValueError("the forest has parents among given columns, which have no place on a map")
    children = np.flatnonzero(forest.parent >= 0)
    lagged, parents = np.divmod(forest.parent[children].astype(np.int64), size)
    wet = 1 - forest.marginal[:, 0]
    mapped = map_points(table)
    points = _shared_layout(forests) if mapped is None else mapped

    ax = prepare(ax, (6.0, 4.6))
    title = f"State {state}: " if len(forests) > 1 else ""
    _frame(ax, f"{title}{wet.mean():.0%} of stations wet", points, mapped is not None)
    if departure:
        colour_bar(ax, _departures(ax, points, model, forests, state), _DEPARTURE)
        if names:
            _name(ax, points, np.full(size, _DISC), ids, table)
        return ax
    entries = _circles(ax, points, wet)
    widths, scale = _widths(forests, forest, ORANGE if lagged.all() else _EDGE)
    drawn = ~np.isnan(points[parents] + points[children])
    links = (part[drawn] for part in (parents, children, lagged, widths[children]))
    entries |= scale | _links(ax, points, _radii(wet, size), *links)
    if names:
        _name(ax, points, wet, ids, table)
    legend(ax, entries)
    return ax


def departure_maps(model: Any, states: Sequence[int], stations: pd.DataFrame | None) -> Figure:
    """Return small maps of the states' departures, with no axes and one scale."""
    model, forests = forests_of(model)
    size, ids = forests[0].n_variables, getattr(model, "feature_names_in_", None)
    mapped = map_points(None if stations is None else select_stations(stations, ids, size))
    points = _shared_layout(forests) if mapped is None else mapped
    figure, axes = panels(len(states) + 1, 5, (2.3, 2.3), (0.07, 0.07, 0.3, 0.35))
    for state, ax in zip(states, axes, strict=False):
        wet = 1 - forests[state].marginal[:, 0]
        _frame(ax, f"State {state}: {wet.mean():.0%} wet", points, mapped is not None)
        discs = _departures(ax, points, model, forests, state, 0.55)
        ax.set_axis_off()
    axes[-1].set_axis_off()
    colour_bar(axes[-1], discs, _DEPARTURE, (0.1, 0, 0.06, 1))
    return figure


def forests_of(model: Any) -> tuple[Any, list[Forest]]:
    """Return the model to map, and its forests. Other emissions are drawn without links."""
    part: Any = find_part(model, "states")
    if not isinstance(part, Estimator) or part.capabilities.forests:
        part = fitted_part(model, "forests")
        return part, part.forests_
    marginals = cast(Any, part).emissions_.marginals
    tables = np.repeat(marginals[:, :, None], marginals.shape[2], axis=2)
    roots = np.full(marginals.shape[1], -1)
    return part, [Forest(roots, *state) for state in zip(tables, marginals, strict=True)]


def _shared_layout(forests: Sequence[Forest]) -> Points:
    """Lay the stations out by the links of all states, so that they stay put from map to map."""
    size = forests[0].n_variables
    parents = np.concatenate([forest.parent for forest in forests]).astype(np.int64)
    children = np.tile(np.arange(size), len(forests))
    return graph_points(size, parents[parents >= 0] % size, children[parents >= 0])


def _frame(ax: Axes, title: str, points: Points, geographic: bool) -> None:
    """Set the limits, the aspect and the labels."""
    known = points[~np.isnan(points)]
    x, y = known.real, known.imag
    margin = max(np.ptp(x), np.ptp(y), 0.01) * (0.03 + 0.18 / math.sqrt(len(known)))
    ax.update_datalim([(x.min() - margin, y.min() - margin), (x.max() + margin, y.max() + margin)])
    ax.margins(0)
    note = "Positions are not geographic"
    if geographic:
        # A degree of longitude shrinks with the cosine of the latitude.
        ax.set_aspect(1 / max(math.cos(math.radians(y.mean())), 0.1), adjustable="datalim")
        ax.xaxis.set_major_formatter(lambda value, _: _degrees((value + 180) % 360 - 180, "EW"))
        ax.yaxis.set_major_formatter(lambda value, _: _degrees(value, "NS"))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        absent = len(points) - len(known)
        note = f"Not shown: {absent} without coordinates" if absent else ""
    else:
        ax.set_aspect(1, adjustable="datalim")
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
    describe(ax, title, note)
    ax.xaxis.label.set_color(MUTED)


def _degrees(value: float, hemispheres: str) -> str:
    value = round(value, 6)
    return f"{abs(value):g}°{hemispheres[int(value < 0)] if value % 180 else ''}"


def _radii(wet: Any, size: int) -> Any:
    """Return radii in points: area follows probability, and a crowd of stations shrinks them."""
    return min(27 / size ** (1 / 3), 10) * np.sqrt(np.maximum(wet, 0.03))


def _circles(ax: Axes, points: Points, wet: Floats) -> dict[str, Artist]:
    size, x, y = len(points), points.real, points.imag
    outline = min(_radii(1.0, size) / 12, 0.6)
    areas = (2 * _radii(wet, size)) ** 2
    ax.scatter(x, y, areas, wet, cmap=RAIN, vmin=0, vmax=1, edgecolors=INK, lw=outline, zorder=3)
    entries: dict[str, Artist] = {
        f"wet on {p:.0%}\nof days": key(
            marker="o", ms=2 * _radii(p, size), mfc=RAIN(p), mec=INK, mew=outline
        )
        for p in (0.1, 0.3, 0.6, 0.9)
    }
    if (unread := np.isnan(wet) & ~np.isnan(points)).any():
        cross: dict[str, Any] = {"marker": "x", "color": MUTED, "ms": 3, "mew": 0.7, "ls": "none"}
        (entries["no readings"],) = ax.plot(x[unread], y[unread], **cross)
    return entries


def _departures(
    ax: Axes, points: Points, model: Any, forests: list[Forest], state: int, scale: float = 1
) -> PathCollection:
    """Colour the stations on one scale for all states, which count by their long-run shares."""
    wet = np.array([1 - forest.marginal[:, 0] for forest in forests])
    shares = getattr(model, "weights_", np.full(len(wet), 1 / len(wet)))
    if hasattr(model, "transmat_"):  # A chain that may stay put settles even if this one cycles.
        shares = shares @ np.linalg.matrix_power((model.transmat_ + np.eye(len(wet))) / 2, 4096)
    points_off = 100 * (wet - shares @ wet)
    limit, radius = max(np.abs(points_off).max(), 1), scale * _radii(_DISC, len(points))
    style: dict[str, Any] = {"cmap": "BrBG", "vmin": -limit, "vmax": limit, "edgecolors": INK}
    style |= {"lw": min(radius / 12, 0.6), "zorder": 3}
    return ax.scatter(points.real, points.imag, (2 * radius) ** 2, points_off[state], **style)


def _widths(
    forests: Sequence[Forest], forest: Forest, colour: str
) -> tuple[Floats, dict[str, Artist]]:
    """Return the width of each station's link in `forest`, and the legend of all the forests."""
    widest = min(_radii(1.0, forest.n_variables) / 2.4, 3.6)
    if forest.information is None or forest.parent.max() < 0:
        return np.full(forest.n_variables, widest / 2), {}
    strongest = max(1e-3, *(f.information.max() for f in forests if f.information is not None))

    def width(nats: Any) -> Any:
        return widest * (0.12 + 0.88 * nats / strongest)

    return width(forest.information), {
        label: key(linestyle="-", color=colour, linewidth=width(nats))
        for label, nats in (("strongest link", strongest), ("weak link", strongest / 4))
    }


def _opacities(points: Points, parents: Ints, children: Ints) -> Floats:
    """Fade the long links of a crowded map, whose crossings would hide all the others."""
    known = points[~np.isnan(points)]
    if len(known) <= _CROWD:
        return np.ones(len(parents))
    spacing = max(np.ptp(known.real), np.ptp(known.imag), 0.01) / math.sqrt(len(known))
    reach = np.abs(points[parents] - points[children]) / (_NEAR * spacing)
    return np.asarray(np.maximum(np.maximum(reach, 1) ** -2, _FAINTEST))


def _links(
    ax: Axes, points: Points, radii: Floats, parents: Any, children: Any, lagged: Any, widths: Any
) -> dict[str, Artist]:
    xy = np.c_[points.real, points.imag]
    entries: dict[str, Artist] = {}
    today, own = lagged == 0, parents == children
    alpha = _opacities(points, parents, children)
    if today.any():
        lines = list(np.stack([xy[parents[today]], xy[children[today]]], axis=1))
        colours = [to_rgba(_EDGE, 0.8 * opacity) for opacity in alpha[today]]
        ax.add_collection(LineCollection(lines, linewidths=widths[today], colors=colours))
        entries["rain together"] = key(linestyle="-", color=_EDGE, linewidth=1.2)
    arrows: Ints = np.flatnonzero(~today & ~own)
    for link in arrows:
        u, v, width = parents[link], children[link], widths[link]
        shape: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=0.18"}
        shape |= {"shrinkA": radii[u], "shrinkB": radii[v], "mutation_scale": 4 + 4 * width}
        arrow = FancyArrowPatch(xy[u], xy[v], lw=width, color=ORANGE, zorder=2.5, **shape)
        ax.add_artist(arrow).set(alpha=alpha[link], in_layout=False)
    if len(arrows):
        entries["rain a day later"] = key(linestyle="-", marker=">", ms=5, color=ORANGE, lw=1.2)
    if own.any():
        v = children[own]
        areas = (2.6 * radii[v] + widths[own] + 1) ** 2
        ax.scatter(xy[v, 0], xy[v, 1], areas, "none", edgecolors=ORANGE, lw=widths[own], zorder=2.5)
        entries["rain persists"] = key(marker="o", ms=9, mfc="none", mec=ORANGE)
    if (alpha < 1).any():
        entries["long links fade"] = key(linestyle="-", color=_EDGE, linewidth=1.2, alpha=0.2)
    return entries


def _name(ax: Axes, points: Points, wet: Floats, ids: Sequence[str] | None, table: Any) -> None:
    if len(points) > _MOST_NAMES:
        return
    names = [str(v) for v in range(len(points))] if ids is None else list(ids)
    if table is not None and "name" in table:
        pairs = zip(table["name"], names, strict=True)
        names = [fallback if pd.isna(name) else str(name) for name, fallback in pairs]
    names = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in names]
    shown = np.flatnonzero(~np.isnan(points))
    radii = 1.3 * _radii(np.nan_to_num(wet), len(points))  # With room for a ring.
    ax.add_artist(Names(ax, points[shown], radii[shown], [names[v] for v in shown]))
