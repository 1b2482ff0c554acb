"""Tables with a row for each scenario, and for each month and station if wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from .._support.atomic import PathLike
from ..records.calendar import MONTHS
from . import vocabulary
from .tables.numbers import number_parser
from .tables.splitting import settings_table
from .weights import spelt_as

_MONTHS = {name.lower(): float(number) for number, name in enumerate(MONTHS, 1)}


def read_scenario_tables(
    path: PathLike, changes: Iterable[str], ids: pd.Index, encoding: str | None = None
) -> dict[str, pd.DataFrame]:
    """Return each scenario's rows. Without a column of names, see `_default_names`."""
    table, allowed = settings_table(path, encoding), ["scenario", "month", "station"]
    by_key = {vocabulary.key(name): name for name in (*allowed, *changes)} | {"name": "scenario"}
    columns = {}
    for column, heading in enumerate(table.header):
        if (name := by_key.get(vocabulary.key(heading))) is None or name in columns:
            if not heading or not any(table.distinct(column)):  # an index, or a stray delimiter
                continue
            known = ", ".join(dict.fromkeys(by_key.values()))
            raise ValueError(
                f"{table.name}: unexpected column {heading!r}; use one each of {known}"
            )
        if name in ("scenario", "station"):
            columns[name] = table.convert(column, str, object)
        else:
            parse = number_parser(table, column)
            columns[name] = table.convert(column, _or_month(parse) if name == "month" else parse)
    if not len(rows := pd.DataFrame(columns)):
        raise ValueError(f"{table.name}: has no scenario; give a row for each")
    if "station" in rows:
        rows["station"] = spelt_as(list(rows["station"]), ids)
    names = rows.pop("scenario") if "scenario" in rows else _default_names(rows, path)
    if (names == "").any():
        raise ValueError(f"{table.name}: row {(names == '').argmax() + 1} has no name; give it one")
    return {str(name): own for name, own in rows.groupby(names, sort=False)}


def _or_month(parse: Callable[[str], float]) -> Callable[[str], float]:
    return lambda word: _MONTHS.get(word[:3].lower()) or parse(word)


def _default_names(rows: pd.DataFrame, path: PathLike) -> pd.Series:
    """Rows by month or station are one scenario, named for the file; other rows are numbered."""
    if "month" in rows or "station" in rows or len(rows) == 1:
        return pd.Series(Path(path).stem, rows.index)
    return pd.Series(rows.index + 1).astype(str)
