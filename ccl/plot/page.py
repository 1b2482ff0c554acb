"""Pieces of a self-contained HTML page. All text is escaped here, and only here."""

from __future__ import annotations

import base64
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_PIXELS_PER_INCH = 90
_SHARPNESS = 2

_STYLE = """
:root { color-scheme: light; }
body { margin: 0 auto; padding: 2.5rem 1.5rem 4rem; max-width: 1120px; color: #1f2933;
  background: white; font: 16px/1.55 system-ui, -apple-system, "Segoe UI", sans-serif; }
h1 { margin: 0; font-size: 2rem; line-height: 1.2; overflow-wrap: anywhere; }
h2 { margin: 3rem 0 .5rem; padding-top: 1rem; border-top: 1px solid #d9dfe5; font-size: 1.35rem; }
h3 { margin: 2rem 0 .4rem; font-size: 1.05rem; }
p { max-width: 50rem; margin: .5rem 0 1rem; color: #52606d; }
.note { padding: .6rem 1rem; border-left: 4px solid #e69f00; background: #fdf6e6; color: inherit; }
nav { display: flex; flex-wrap: wrap; gap: .3rem 1.5rem; }
a { color: #0072b2; text-decoration: none; }
a:hover { text-decoration: underline; }
.figures { display: flex; flex-wrap: wrap; gap: 1.2rem 1rem; align-items: flex-start; }
img { max-width: 100%; height: auto; }
.table { overflow-x: auto; margin-bottom: 1.5rem; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .9rem; border-bottom: 1px solid #eceff3; text-align: right; }
thead th { border-bottom: 2px solid #b8c2cc; }
tbody th { font-weight: normal; }
tbody th, tr > :first-child { text-align: left; }
tbody tr:hover { background: #f5f7fa; }
.graded th, .graded td { padding: .3rem .5rem; }
.graded tbody th, .graded td { white-space: nowrap; }
.graded td:last-child:not([class]) { text-align: left; white-space: normal; font-size: .8rem; }
dt { font-weight: bold; color: #a33500; }
dd { margin: 0 0 .7rem; }
summary { cursor: pointer; color: #0072b2; margin-bottom: .5rem; }
.good { color: #00694c; }
.fair { color: #7a5200; background: #fdf6e6; }
.poor { color: #a33500; background: #fdebe0; font-weight: bold; }
@media print { nav { display: none; } img, table { break-inside: avoid; } }
"""


def paragraph(text: str) -> str:
    """Return a paragraph."""
    return f"<p>{escape(text)}</p>"


def subheading(text: str) -> str:
    """Return a heading within a section."""
    return f"<h3>{escape(text)}</h3>"


def definitions(entries: Mapping[str, str]) -> str:
    """Return a list of terms, each with its text."""
    items = (f"<dt>{escape(term)}</dt><dd>{escape(text)}</dd>" for term, text in entries.items())
    return f"<dl>{''.join(items)}</dl>"


def folded(summary: str, pieces: Sequence[str]) -> list[str]:
    """Return pieces that stay hidden until the reader opens them."""
    return (
        [f"<details><summary>{escape(summary)}</summary>", *pieces, "</details>"] if pieces else []
    )


def table(frame: pd.DataFrame, graded: bool = False) -> str:
    """Return a table, with its index unless that only numbers the rows. Grades may be coloured."""
    labelled = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    cells: Any = frame.astype(object).where(frame.notna(), "")
    if cells.index.nlevels == cells.columns.nlevels == 1:  # Or its name takes a row of its own.
        cells = cells.rename_axis(index=None, columns=cells.index.name)
    html = cells.to_html(index=labelled, border=0, escape=True, float_format="{:.5g}".format)
    if graded:
        html = re.sub(r"<td>(good|fair|poor)(?=</td>|: )", r'<td class="\1">\1', html)
    return f'<div class="table{" graded" if graded else ""}">{html}</div>'


def image(figure: Figure, description: str) -> str:
    """Return a figure as an embedded picture, whose size does not grow with the data."""
    from PIL import Image  # matplotlib requires it.

    figure.set_dpi(_SHARPNESS * _PIXELS_PER_INCH)
    canvas: Any = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()
    picture, packed = Image.frombytes("RGB", size, pixels, "raw", "RGBX"), io.BytesIO()
    picture.save(packed, "png", compress_level=2)
    source = "data:image/png;base64," + base64.b64encode(packed.getvalue()).decode()
    width, height = (side // _SHARPNESS for side in size)
    return f'<img alt="{escape(description)}" width="{width}" height="{height}" src="{source}">'


def gallery(images: Iterable[str]) -> str:
    """Return pictures side by side, wrapping as the window requires."""
    return '<div class="figures">\n' + "\n".join(images) + "\n</div>"


def document(
    title: str, summary: str, notes: Sequence[str], sections: Mapping[str, Sequence[str]]
) -> str:
    """Return the page; `sections` maps headings to pieces, and empty ones are left out."""
    filled = [(escape(heading), pieces) for heading, pieces in sections.items() if pieces]
    links = (f'<a href="#section-{i}">{heading}</a>' for i, (heading, _) in enumerate(filled))
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f"<h1>{escape(title)}</h1>",
        paragraph(summary),
        *(f'<p class="note">{escape(note)}</p>' for note in notes),
        f"<nav>{' '.join(links)}</nav>",
    ]
    for i, (heading, pieces) in enumerate(filled):
        lines += [f'<h2 id="section-{i}">{heading}</h2>', *pieces]
    return "\n".join([*lines, "</body>\n</html>\n"])
