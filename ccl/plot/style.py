"""The look that all figures share. It is set on each axes, never in rcParams."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

INK, MUTED, RULE, FAINT = "#1f2933", "#616e7c", "#b8c2cc", "#eceff3"

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, ORANGE = "#0072b2", "#d55e00"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^DvPX*"
RAIN = ListedColormap(colormaps["YlGnBu"](np.linspace(0.03, 0.92, 256)))

SMALL, NORMAL, LARGE = 8, 9, 10.5


def prepare(ax: Axes | None, size: tuple[float, float] = (6.0, 4.2), grid: bool = True) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure, in the shared style."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    for side, spine in ax.spines.items():
        spine.set(color=RULE, visible=side in ("left", "bottom"))
    ax.tick_params(which="both", color=RULE, labelcolor=MUTED, labelsize=SMALL)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(color=FAINT, linewidth=0.8)
    return ax


def panels(
    count: int, n_columns: int, size: tuple[float, float], margins: tuple[float, ...]
) -> tuple[Figure, list[Axes]]:
    """Return a grid of axes, with left, right, bottom and top `margins` in inches around each.

    Fixed margins line panels up between pictures, and take half the time of a layout engine.
    """
    left, right, bottom, top = margins
    width, height = left + size[0] + right, bottom + size[1] + top
    n_rows, n_columns = -(-count // n_columns), min(count, n_columns)
    figure = Figure(figsize=(n_columns * width, n_rows * height))
    places = (divmod(number, n_columns) for number in range(count))
    boxes = [(j * width + left, (n_rows - 1 - i) * height + bottom, *size) for i, j in places]
    return figure, [figure.add_axes(tuple(b / np.tile(figure.get_size_inches(), 2))) for b in boxes]


def describe(ax: Axes, title: str, x: str = "", y: str = "") -> None:
    """Set the title and the axis labels. A dollar sign in them stays a dollar sign."""
    text: dict[str, Any] = {"color": INK, "parse_math": False}
    # Given y, matplotlib does not measure every tick to place the title.
    ax.set_title(title, loc="left", y=1, fontsize=LARGE, fontweight="bold", **text)
    ax.set_xlabel(x, fontsize=NORMAL, **text)
    ax.set_ylabel(y, fontsize=NORMAL, **text)


def legend(ax: Axes, entries: Mapping[str, Artist], below: bool = False) -> None:
    """Put a legend outside the axes, where it can hide no data."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "labelspacing": 1.4}
    if below:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.2}
        place |= {"ncols": len(entries), "columnspacing": 1.2, "handletextpad": 0.4}
    # The labels are set afterwards, as matplotlib hides any that start with an underscore.
    box = ax.legend(entries.values(), ["-"] * len(entries), frameon=False, fontsize=SMALL, **place)
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, color=INK, parse_math=False)


def key(**style: Any) -> Line2D:
    """Return a legend entry: a marker alone, unless a line style is given."""
    return Line2D([], [], **{"linestyle": "none", **style})


def colour_bar(
    ax: Axes, image: ScalarMappable, label: str, box: Any = (1.03, 0, 0.03, 1)
) -> Colorbar:
    """Put a slim scale beside the axes, at their own height."""
    bar = ax.figure.colorbar(image, cax=ax.inset_axes(box))
    bar.set_label(label, fontsize=NORMAL, color=INK)
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(which="both", length=0, labelcolor=MUTED, labelsize=SMALL)
    return bar


def diagonal(ax: Axes) -> Line2D:
    """Give both axes the same range, and draw the line on which they agree."""
    limits = (*ax.get_xlim(), *ax.get_ylim())
    margin = 0.03 * (max(limits) - min(limits))  # The narrower axis has too little of its own.
    span = (min(limits) - margin, max(limits) + margin)
    ax.set(xlim=span, ylim=span)
    ax.set_box_aspect(1)
    ax.locator_params(nbins=6)
    return ax.axline((span[0], span[0]), slope=1, color=MUTED, linewidth=0.8, zorder=1)
