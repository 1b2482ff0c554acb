"""Tables of station names and coordinates."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.atomic import PathLike
from .._support.errors import warn
from ..records.variables import VARIABLES
from . import vocabulary
from .errors import NotRainfallError, ReadWarning
from .options import DEFAULT_OPTIONS, Options
from .readings import station_numbers
from .source import Source, as_utf8, unpack
from .tables.dates import date_columns
from .tables.numbers import holds_readings, number_parser, without_thousands
from .tables.splitting import is_workbook, only_table, text_table
from .tables.table import Table
from .tables.values import MISSING_CODES

COLUMNS = ("name", "lat", "lon", "elev")

_RANGES = {"lat": (-90, 90), "lon": (-180, 360), "elev": (-500, 9000)}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([+-]?){_PART}(?:[:\u00b0 ]+(?:{_PART}(?:[:' ]+(?:{_PART}\"?)?)?)?)? ?([NSEW]?)"
)
_FOOT = 0.3048  # metres
_IN_FEET = re.compile(r"(\b|_)(ft|feet)\b", re.IGNORECASE)
_SOUTH_OR_WEST = re.compile(r"[(\[](\u00b0|deg|degrees)?[ _]?(s|south|w|west)[)\]]", re.IGNORECASE)
_GHCN_LINE = re.compile(rb"\s*[A-Z]{2}[\w-]{9} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} ")
_GHCN_INVENTORY = re.compile(_GHCN_LINE.pattern + rb"[A-Z][A-Z\d*]{3} \d{4} \d{4}")
_DWD_LIST = re.compile(rb"\s*Stations_id von_datum bis_datum ")
_DWD_LINE = re.compile(r" *(\d+) +(\d{8}) +\d{8} +(-?\d+) +([\d.]+) +([\d.]+) +(.*?)(?:  |$)")
_DWD_FIELDS = ["id", "von_datum", "elev", "lat", "lon", "name"]
_TOTAL = re.compile(r"(grand )?totals?:?|summe|sum|mean|average", re.IGNORECASE)
_GHCN_FIELDS = {"id": (0, 11), "lat": (12, 20), "lon": (21, 30), "elev": (31, 37), "name": (41, 71)}


class StationList(NamedTuple):
    """A table of stations, and the name of its file."""

    name: str
    stations: pd.DataFrame

    def describes_none(self, ids: pd.Index) -> bool:
        """Return whether the table says nothing about any of `ids`."""
        return bool(match_stations(ids, [self.stations]).isna().to_numpy().all())


def read_stations(path: PathLike, *, encoding: str | None = None) -> pd.DataFrame:
    """Read a table of stations.

    Parameters
    ----------
    path : path
        A table with a column of ids and any of name, lat, lon and elev; or the station list of
        ECA&D, GHCN-Daily or DWD.
    encoding : str, optional
        Needed only for text that is neither Unicode nor Windows-1252.

    Returns
    -------
    DataFrame
        Name, lat, lon (decimal degrees) and elev (metres) by station id; NaN where unknown.
    """
    sources = list(unpack(path))
    if len(sources) == 1 and not is_workbook(sources[0]):
        return station_list(table_in_text(sources[0], as_utf8(sources[0], encoding)))
    return station_list(only_table(sources, path, encoding))


def table_in_text(source: Source, text: bytes, options: Options = DEFAULT_OPTIONS) -> Table:
    """Return the table in delimited text, or in the fixed columns of a provider's station list."""
    if _GHCN_INVENTORY.match(text):
        raise NotRainfallError(f"{source.name}: is GHCN-Daily's inventory, which has no readings")
    if _DWD_LIST.match(text):
        matches = enumerate(map(_DWD_LINE.match, text.decode().split("\n")), 1)
        if rows := [(number, list(match.groups())) for number, match in matches if match]:
            return Table.from_rows(source.name, _DWD_FIELDS, rows)
    if not _GHCN_LINE.match(text):
        return text_table(source, text, options)
    rows = [
        (number, [line[start:stop] for start, stop in _GHCN_FIELDS.values()])
        for number, line in enumerate(text.decode().split("\n"), 1)
        if line.strip()
    ]
    return Table.from_rows(source.name, list(_GHCN_FIELDS), rows)


def is_station_list(table: Table) -> bool:
    """Return whether a table describes stations and has no readings."""
    column = table.find(*vocabulary.ID, "code", *vocabulary.NAME)
    if column is None or table.find(*vocabulary.METADATA) is None:
        return False
    if table.has("vondatum"):
        return True
    if sum(any(map(str.isdigit, word)) for word in table.keys) >= 28:
        return False  # Days across the top.
    repeats = len(table.distinct(column)) < 0.5 * len(table)
    if not (dated := date_columns(table)):
        others = [c for c, word in enumerate(table.keys) if word not in vocabulary.METADATA]
        has_times = table.find(*vocabulary.CALENDAR) is not None
        return not (repeats and (has_times or any(holds_readings(table, c) for c in others)))
    is_named = table.keys[dated[0]] in (*vocabulary.DATE, *vocabulary.CALENDAR)
    has_readings = any(v.headings.fullmatch(key) for v in VARIABLES.values() for key in table.keys)
    return not (is_named or repeats or has_readings)


def station_list(table: Table) -> pd.DataFrame:
    """Return the stations of a table that has a row for each."""
    column = table.find(*vocabulary.ID, "code", *vocabulary.NAME)
    if column is None or table.find(*vocabulary.METADATA) is None:
        raise ValueError(
            f"{table.name}: not a table of stations; it needs a column 'station' and some of "
            "'name', 'lat', 'lon' and 'elev'"
        )
    table = rows_of_stations(table, column)
    rows = _stations_by_row(table, column)
    # DWD lists every place where a station has stood, the present one last.
    if not table.has("vondatum"):
        clashes = rows.index.duplicated() & ~rows.reset_index().duplicated().to_numpy()
        if clashes.any():
            problem = "is listed twice, differently; keep one"
            raise table.error_at(int(clashes.argmax()), column, problem)
    return rows[~rows.index.duplicated(keep="last")]


def rows_of_stations(table: Table, column: int, ids: Container[str] = ()) -> Table:
    """Return a table without its rows of units and totals. The `ids` are known to be stations."""
    table = table.select(
        table.convert(column, lambda word: word in ids or not _TOTAL.fullmatch(word), bool)
    )
    if len(table) > 1 and not table.cell(0, column):
        # A first row with no id and no number gives units.
        first = "".join(table.words[number] for number in table.cells[0])
        table = table.select((np.arange(len(table)) > 0) | any(map(str.isdigit, first)))
    return table


def stations_in_preamble(table: Table, ids: list[str]) -> pd.DataFrame | None:
    """Return the coordinates that a table gives above its readings, if they are valid."""
    if (site := table.site) is None:
        return None
    if len(ids) == len(site) == 1:
        site = site.with_column("stationid", np.array(ids, dtype=object))
    try:
        return station_list(site)
    except ValueError as error:
        warn(ReadWarning(f"left out the coordinates: {error}"))
        return None


def stations_in_columns(table: Table, column: int) -> pd.DataFrame:
    """Return the names and coordinates that a long table repeats beside its readings."""
    last = ~pd.Index(station_numbers(table, column)[1]).duplicated(keep="last")
    return _stations_by_row(table.select(last), column)


def station_frame(ids: Iterable[str], columns: Mapping[str, Any]) -> pd.DataFrame:
    """Return the standard table of stations from whichever of its columns are known."""
    frame = pd.DataFrame(dict(columns), pd.Index(list(ids), name="station"))
    types = {"name": object, "lat": float, "lon": float, "elev": float}
    return frame.reindex(columns=list(COLUMNS)).astype(types)


def match_stations(ids: pd.Index, tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Describe `ids` from several tables, of which the earlier take precedence."""
    found = [station_frame(ids, {})]
    for table in tables:
        # A spreadsheet drops leading zeros, so an id that matches nothing is tried without them.
        spare = table[~table.index.isin(ids)]
        by_name = spare[spare["name"].isin(ids) & ~spare["name"].duplicated(keep=False)]
        spare = spare.set_axis(spare.index.map(vocabulary.normalise_id))
        spare = spare[~spare.index.duplicated(keep=False)]
        found.append(table[table.index.isin(ids)])
        if len(spare):
            found.append(spare.reindex(ids.map(vocabulary.normalise_id)).set_axis(ids))
            found.append(by_name.set_axis(pd.Index(by_name["name"])))
    columns = {}
    for name in COLUMNS:
        known = pd.concat([table[name] for table in found]).dropna()
        columns[name] = known[~known.index.duplicated()].reindex(ids).to_numpy()
    return station_frame(ids, columns)


def _stations_by_row(table: Table, id_column: int) -> pd.DataFrame:
    ids, numbers = station_numbers(table, id_column)
    columns = {}
    if (column := table.find(*vocabulary.NAME)) is not None:
        columns["name"] = table.convert(column, lambda word: word or np.nan, object)
    found = {name: table.find(*headings) for name, headings in vocabulary.COORDINATES.items()}
    angles = [column for column in (found["lat"], found["lon"]) if column is not None]
    for name, column in found.items():
        if column is not None:
            number = number_parser(table, column)
            if name == "elev" and angles:
                number = without_thousands(table, column, angles, number)
            heading = table.header[column]
            factor = _FOOT if _IN_FEET.search(heading) else 1.0
            values = table.convert(column, partial(_coordinate, name, number, factor))
            columns[name] = -np.abs(values) if _SOUTH_OR_WEST.search(heading) else values
    if "lat" in columns and "lon" in columns:
        is_code = np.isnan(columns["lat"]) & np.isin(columns["lon"], MISSING_CODES)
        columns["lon"] = np.where(is_code, np.nan, columns["lon"])
    return station_frame((ids[number] for number in numbers), columns)


def _coordinate(name: str, parse: Callable[[str], float], factor: float, word: str) -> float:
    if name != "elev" and (match := _ANGLE.fullmatch(word)):
        degrees, minutes, seconds = (float(p.replace(",", ".")) for p in match.groups("0")[1:4])
        sign = -1 if match[1] == "-" or match[5] in ("S", "W") else 1
        value = sign * (degrees + minutes / 60 + seconds / 3600)
    else:
        value = math.nan if word.lower() == "unknown" else parse(word)
    low, high = _RANGES[name]
    if value in MISSING_CODES and (name != "lon" or value < low):  # 99 W is in Mexico.
        return math.nan
    value *= factor
    if value < low or value > high:
        unit = "metres" if name == "elev" else "degrees"
        raise ValueError(f"is outside {low} to {high} {unit}; correct it or leave it empty")
    return value
