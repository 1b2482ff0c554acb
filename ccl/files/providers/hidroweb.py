"""Rain from Hidroweb, of Brazil's Agencia Nacional de Aguas: a row for each month."""

from __future__ import annotations

import re

import numpy as np

from ..errors import NotRainfallError
from ..options import Options
from ..readings import MULTIDAY, Readings, at_provider, flagged, row_times
from ..source import Source
from ..tables.crosstabs import melt, numbered_columns, row_months
from ..tables.dates import days_of
from ..tables.splitting import text_table
from ..tables.table import Table
from ..tables.values import Scale

_SHORT_HEADER = re.compile(rb"(?m)(?<=;Chuva31;)Chuva01Status;?$")


def recognises_text(text: bytes) -> bool:
    """Return whether the header names only the first of the 31 columns of status."""
    return bool(_SHORT_HEADER.search(text[:10_000]))


def read_text(source: Source, text: bytes, options: Options) -> Readings:
    """Complete the header, and read."""
    names = b";".join(b"Chuva%02dStatus" % day for day in range(1, 32))
    return read(text_table(source, _SHORT_HEADER.sub(names, text)), options)


def recognises(table: Table) -> bool:
    """Return whether a table has the columns of a Hidroweb series."""
    return table.has("estacaocodigo", "nivelconsistencia", "data")


def read(table: Table, options: Options) -> Readings:
    """Read each month as checked (level 2), or as first reported if it never was."""
    (name,), unit = at_provider("Hidroweb", table.name, options)
    series, station = numbered_columns(table, 31), table.column("estacaocodigo")
    if name not in series:
        raise NotRainfallError(f"{table.name}: is a Hidroweb series without Chuva01, the rainfall")
    if (months := row_months(table)) is None:
        raise ValueError(f"{table.name}: each Data must be the first of a month, as DD/MM/YYYY")
    cells = table.block(station).astype(np.int64) * 10**6 + months[:, 0].astype(np.int64)
    is_checked = flagged(table, table.column("nivelconsistencia"), "2")
    latest = is_checked | ~np.isin(cells, cells[is_checked])
    spread = {word: series[word] for word in (name, f"{name}status") if word in series}
    dates = days_of(months[latest], np.arange(1, 32))
    days = melt(table.select(latest), dates, spread, [station], options.target)

    status = days.find(f"{name}status")
    rejected = {MULTIDAY: flagged(days, status, "4")}
    if not options.keep_flagged:
        rejected["marked estimated or doubtful"] = flagged(days, status, "2", "3")
    scale = Scale.choose(table.name, options, unit)
    return Readings.from_long(days, "ANA Hidroweb", scale, row_times(days, options), 0, 1, rejected)
