"""Coordinates that stand above the readings, in rows of the header or in a preamble."""

from __future__ import annotations

import re

from ...records.variables import Variable
from .. import vocabulary
from ..vocabulary import split_unit
from .dates import has_date
from .numbers import looks_like_number
from .table import Row, Table, clean

_LABELS = {
    **{heading: name for name, headings in vocabulary.COORDINATES.items() for heading in headings},
    **dict.fromkeys(vocabulary.NAME, "name"),
    "x": "lon",
    "y": "lat",
}
_FIGURE = r"[\s:=]+([+-]?\d+(?:[.,]\d+)?)(?![\d.,:]|\W{1,2}\d+['\u2032])"
_NORTH_SOUTH = r"(?:\W{0,2}([NS])(?:orth|outh)?\b)?"
_EAST_WEST = r"(?:\W{0,2}([EW])(?:ast|est)?\b)?"
_IN_PROSE = {
    "lat": re.compile(rf"\blat(?:itude?)?\.?{_FIGURE}{_NORTH_SOUTH}", re.IGNORECASE),
    "lon": re.compile(rf"\blon(?:g|gitude?)?\.?{_FIGURE}{_EAST_WEST}", re.IGNORECASE),
    "elev": re.compile(rf"\b(?:elev(?:ation)?|altitude?){_FIGURE}(?! ?f)()", re.IGNORECASE),
}
_GPCC = re.compile(r"\s*(\d+) +(-?\d+\.\d+) +(-?\d+\.\d+) +[A-Z]{3}\b *(.*)")


def is_site_row(row: list[str]) -> bool:
    """Return whether a row gives a coordinate or the name of each column, as in LAT,8.5,9.2."""
    label, *cells = [cell for cell in row if cell] or [""]
    if not cells or (name := _label(label)) is None or has_date(cells[:4]):
        return False
    if name == "name":
        return not any(vocabulary.key(cell) in (*vocabulary.DATE, *_LABELS) for cell in cells)
    return all(looks_like_number(cell) or cell.lower() in vocabulary.MISSING for cell in cells)


def position_ids(rows: list[list[str]]) -> list[str] | None:
    """Return a header of ids such as 50.5_8.25, if the rows that head a table are coordinates."""
    given = {_label(row[0]): row[1:] for row in rows if is_site_row(row)}
    if _label(rows[0][0]) not in ("lat", "lon", "elev") or not {"lat", "lon"} <= set(given):
        return None
    pairs = zip(given["lat"], given["lon"], strict=False)
    return ["date", *(f"{lat}_{lon}".replace(",", ".") if lat else "" for lat, lon in pairs)]


def find_site(table: Table, header: list[str], above: list[Row], target: Variable) -> Table | None:
    """Return a table of stations from the rows above the data; a single station may have no id."""
    name, rows = table.name, [(line, [clean(cell) for cell in row]) for line, row in above]
    in_rows = _in_columns(name, header, rows, target) or _in_block(name, rows)
    return in_rows or _in_prose(name, table.title)


def _in_prose(name: str, title: str) -> Table | None:
    """Find a position in a title such as "Latitude: 44.1  Longitude: -71.1"."""
    if match := _GPCC.fullmatch(title):
        return Table.from_rows(name, ["station", "lat", "lon", "name"], [(1, list(match.groups()))])
    found = {
        column: match[1] + (match[2] or "").upper()
        for column, pattern in _IN_PROSE.items()
        if (match := pattern.search(title))
    }
    if "lat" not in found or "lon" not in found:
        return None
    return Table.from_rows(name, list(found), [(1, list(found.values()))])


def _label(cell: str) -> str | None:
    word = vocabulary.key(cell)
    bare = re.sub("^(cpt|daily|dates?)", "", word)
    return None if word in ("x", "y") else _LABELS.get(bare)


def _in_columns(name: str, header: list[str], rows: list[Row], target: Variable) -> Table | None:
    given = [(line, row) for line, row in rows if len(row) >= len(header) and is_site_row(row)]
    by_label = {_label(next(filter(None, row))) or "": row for _, row in given}
    if "lat" not in by_label or "lon" not in by_label:
        return None
    stations = (
        (given[0][0], [split_unit(heading, target)[0], *(row[column] for row in by_label.values())])
        for column, heading in enumerate(header)
        if heading and looks_like_number(by_label["lat"][column])
    )
    headings = [label + _unit_of(next(filter(None, row))) for label, row in by_label.items()]
    return Table.from_rows(name, ["station", *headings], stations)


def _unit_of(label: str) -> str:
    """Return the unit or hemisphere that ends a label such as ``lon (W)`` or ``elev_ft``."""
    if remark := vocabulary.BRACKETED.search(label):
        return remark[0]
    return " (ft)" if vocabulary.key(label).endswith("ft") else ""


def _in_block(name: str, rows: list[Row]) -> Table | None:
    """Find a small table of its own, with columns of latitude and longitude."""
    for at, (_, header) in enumerate(rows):
        labels = [_label(cell) for cell in header]
        if "lat" in labels and "lon" in labels:
            block = []
            for line, row in rows[at + 1 :]:
                if len(row) != len(header) or not looks_like_number(row[labels.index("lat")]):
                    break
                block.append((line, row))
            if block:
                return Table.from_rows(name, header, block)
    return None
