"""Tables of numbers by day or month that are not rainfall, such as climate indices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._support.atomic import PathLike
from ..records.calendar import date_index
from .source import unpack
from .tables.dates import SECONDS_PER_DAY, date_columns, read_months, read_times
from .tables.numbers import number_parser
from .tables.splitting import only_table


def read_dated_table(
    path: PathLike, dayfirst: bool | None = None, *, encoding: str | None = None
) -> pd.DataFrame:
    """Read a table with a row for each day or month and a column for each variable.

    Parameters
    ----------
    path : path
        Text or Excel, in any of the forms that `read_rainfall` accepts.
    dayfirst : bool, optional
        Whether 01/02/2001 is in February, where the dates do not show it.
    encoding : str, optional
        Needed only for text that is neither Unicode nor Windows-1252.

    Returns
    -------
    DataFrame
        Floats in order of time, with a DatetimeIndex, or a monthly PeriodIndex for rows such as
        1951-01. Empty cells and words such as NA are NaN; every number, -99 included, is kept.
    """
    table = only_table(unpack(path), path, encoding)
    index: pd.Index
    if monthly := read_months(table):
        when, months = monthly
        index = date_index(months.astype("datetime64[M]")).to_period("M").rename("month")
    elif when := date_columns(table):
        days = read_times(table, when, dayfirst) // SECONDS_PER_DAY
        index = date_index(days.astype("datetime64[D]"))
    else:
        raise ValueError(f"{table.name}: has no column of dates or months; name one 'date'")
    columns = [column for column in range(len(table.header)) if column not in when]
    names = [table.header[column] for column in columns]
    if not names or "" in names or len(set(names)) < len(names):
        raise ValueError(f"{table.name}: needs columns of numbers, each with a name of its own")
    frame = pd.DataFrame(table.convert(columns, number_parser(table, columns)), index, names)
    repeated = index.duplicated()
    copies = frame.set_axis(range(len(names)), axis=1).reset_index().duplicated().to_numpy()
    if (clashes := repeated & ~copies).any():
        raise table.error_at(int(np.argmax(clashes)), when[-1], "has two different rows; keep one")
    return frame[~repeated].sort_index()
