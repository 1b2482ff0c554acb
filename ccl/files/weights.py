"""Tables of the stations' weights in a catchment."""

from __future__ import annotations

import pandas as pd

from .._support.atomic import PathLike
from . import vocabulary
from .readings import station_numbers
from .source import unpack
from .stations import rows_of_stations
from .tables.numbers import number_parser
from .tables.splitting import only_table


def read_weights(path: PathLike, ids: pd.Index, encoding: str | None = None) -> pd.Series:
    """Read a column of stations and one of weights, and spell the stations as `ids` does."""
    table = only_table(unpack(path), path, encoding)
    station = table.find(*vocabulary.ID, "code", *vocabulary.NAME)
    weight = table.find("weight", "weights", "share", "fraction", "area")
    if len(table.header) == 2:
        station = int(weight == 0) if station is None else station
        weight = 1 - station
    if station is None or weight is None:
        raise ValueError(f"{table.name}: needs the columns 'station' and 'weight'")
    table = rows_of_stations(table, station, ids)
    names, rows = station_numbers(table, station)
    weights = table.convert(weight, number_parser(table, weight, "correct it"))
    if not (valid := weights >= 0).all():
        raise table.error_at(int(valid.argmin()), weight, "is not a weight; give 0 or more")
    names = spelt_as(names, ids)
    return pd.Series(weights, [names[row] for row in rows], name="weight")


def spelt_as(names: list[str], ids: pd.Index) -> list[str]:
    """Restore the leading zeros of ids, which a spreadsheet drops."""
    plain = pd.Series(ids, ids.map(vocabulary.normalise_id))
    plain = plain[~plain.index.duplicated(keep=False)]
    return [n if not n or n in ids else plain.get(vocabulary.normalise_id(n), n) for n in names]
