"""Tables with a row for each scenario, and for each month and station if wanted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from .._support.atomic import PathLike
from . import vocabulary
from .tables.numbers import number_parser
from .tables.splitting import settings_table
from .weights import spelt_as


def read_scenario_tables(
    path: PathLike, changes: Iterable[str], ids: pd.Index, encoding: str | None = None
) -> dict[str, pd.DataFrame]:
    """Return each scenario's rows. Without a column of names, see `_default_names`."""
    by_key = {vocabulary.key(name): name for name in changes}
    table = settings_table(path, by_key, encoding)
    by_key = {name: name for name in ("scenario", "month", "station")} | by_key
    by_key |= {"name": "scenario", "stationid": "station"}
    columns = {}
    for column, heading in enumerate(table.header):
        if (name := by_key.get(vocabulary.key(heading))) is None or name in columns:
            is_remark = table.keys[column] in (*vocabulary.REMARKS, "description")
            if is_remark or not heading or not any(table.distinct(column)):
                continue  # The last two are an index, and a stray delimiter.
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
    return lambda word: vocabulary.month_named(word) or parse(word)


def _default_names(rows: pd.DataFrame, path: PathLike) -> pd.Series:
    """Rows by month or station are one scenario, named for the file; other rows are numbered."""
    if "month" in rows or "station" in rows or len(rows) == 1:
        return pd.Series(Path(path).stem, rows.index)
    return pd.Series(rows.index + 1).astype(str)
