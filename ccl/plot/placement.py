"""Where stations and their names go. Points are complex numbers, x + iy."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import shortest_path

from .._support.types import Floats, Ints
from ..data.geography import coordinates
from .style import INK

Points = NDArray[np.complex128]

_STRESS_STEPS = 120
_SIDES = (1, -1, 1j, -1j, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)


def map_points(stations: Any) -> Points | None:
    """Return lon + i lat, NaN where unknown; or None if most stations have no coordinates."""
    if stations is None:
        return None
    lat, lon = coordinates(stations)
    if np.isnan(lat).mean() > 0.5:
        return None
    # A network may straddle the date line, or Greenwich in longitudes from 0 to 360.
    lon = min((lon + 180) % 360 - 180, lon % 360, key=lambda x: round(np.nanmax(x) - np.nanmin(x)))
    return np.asarray(lon + 1j * lat)


def grid_points(count: int) -> Points:
    """Return rows of points, in reading order."""
    row, column = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    return np.asarray(column - 1j * row)


def graph_points(count: int, parents: Ints, children: Ints) -> Points:
    """Lay a graph out so that distances on the page follow the numbers of edges between nodes."""
    if (parents == children).all():
        return grid_points(count)
    graph = csr_matrix((np.ones(len(parents)), (parents, children)), shape=(count, count))
    hops = shortest_path(graph, directed=False, unweighted=True)
    joined = np.isfinite(hops)
    hops[~joined] = max(hops[joined].max() / 2 + 1, math.sqrt(count) / 2, 2)

    # Classical scaling gives the outline; the small spiral parts the nodes that it makes coincide.
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    points = (vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))) @ [1j, 1]
    points += 0.1 * np.exp(1j * np.arange(count))

    # Stress majorisation: each node moves towards the mean of the places where the others want it.
    weight = 1 / np.where(hops > 0, hops, np.inf) ** 2
    weight /= weight.sum(axis=1, keepdims=True)
    reach = weight * hops
    for _ in range(_STRESS_STEPS):
        x, y = (np.subtract.outer(part, part) for part in (points.real, points.imag))
        push = reach / np.sqrt(x * x + y * y + 1e-12)
        points = 0.1 * points + 0.9 * ((weight - push) @ points + push.sum(axis=1) * points)
    return np.asarray(points)


class Names(Artist):
    """Station names, each on the first side of its circle that has room, or else left out.

    They are placed as the figure is drawn, because only then is the size of the axes known.
    """

    zorder = 5

    def __init__(self, ax: Axes, points: Points, radii: Floats, names: Sequence[str]) -> None:
        super().__init__()
        self._ax, self._points, self._radii = ax, points, radii
        style: dict[str, Any] = {"color": INK, "fontsize": 7, "ha": "center", "va": "center"}
        style["bbox"] = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}
        self.texts = [Text(text=name, parse_math=False, **style) for name in names]
        for text in self.texts:
            text.set(figure=ax.figure, transform=IdentityTransform())
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Place and draw the names."""
        centres = self._ax.transData.transform(np.c_[self._points.real, self._points.imag])
        radii = renderer.points_to_pixels(1.0) * (self._radii + 2.5)
        taken = [Bbox([c - 0.8 * r, c + 0.8 * r]) for c, r in zip(centres, radii, strict=True)]
        for text, centre, radius in zip(self.texts, centres, radii, strict=True):
            text.set_visible(True)
            half = np.array(text.get_window_extent(renderer).size) / 2
            for side in _SIDES:
                reach = half + radius / abs(side) ** 0.5
                spot = centre + reach * np.array([side.real, side.imag])
                box = Bbox([spot - half, spot + half])
                inside = all(self._ax.bbox.contains(*corner) for corner in box.get_points())
                if inside and not box.count_overlaps(taken):
                    taken.append(box.padded(radius / 8))
                    text.set_position(spot)
                    text.draw(renderer)
                    break
            else:
                text.set_visible(False)
