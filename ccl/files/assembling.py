"""From tables to readings, and from readings to the fields of a record."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from ..records.checks import warn_of_doubts
from ..records.report import FileReport
from .errors import ReadError
from .generic import reading as generic
from .joining.hours import require_daily
from .joining.merge import merge
from .netcdf import reading as netcdf
from .options import Options
from .providers import bom, dwd, ecad, funceme, ghcn, gsod, hidroweb, knmi, meteofrance, noaa, silo
from .readings import Readings
from .stations import describes_none, match_stations, stations_above
from .tables.crosstabs import unfold
from .tables.table import Table

RecordFields = tuple[pd.DataFrame, pd.DataFrame, bool, tuple[FileReport, ...]]
"""The arguments of `Rainfall`: the values, the stations, whether they are codes, and the files."""

# Tried in this order. GSOD comes before NOAA's other exports, whose columns it shares.
_PROVIDERS = (ghcn, gsod, noaa, meteofrance, ecad, dwd, bom, silo, knmi, hidroweb, funceme)


def assemble(
    parts: list[Readings],
    options: Options,
    given: pd.DataFrame | None,
    given_name: str,
    lists: Iterable[pd.DataFrame] = (),
) -> RecordFields:
    """Join and check readings. Stations are described by `given`, else `lists`, else the files."""
    _check_options_were_used(parts, options)
    amounts = merge(parts, options)
    codes = parts[0].scale.unit is None
    if options.target.has_dry_days and not codes:
        warn_of_doubts(amounts)
    if given is not None and describes_none(amounts.columns, given):
        raise ValueError(
            f"{given_name}: describes none of the stations, such as {amounts.columns[0]!r}; "
            "give it the ids that the data files use"
        )
    tables = [given, *lists, *(part.stations for part in parts)]
    described = match_stations(amounts.columns, [table for table in tables if table is not None])
    return amounts, described, codes, tuple(part.report() for part in parts)


def read_table(table: Table, options: Options) -> Readings:
    """Read a table of readings by its provider's rules, or else by the names of its columns."""
    known = () if options.columns else _PROVIDERS
    if provider := next((provider for provider in known if provider.recognises(table)), None):
        readings: Readings = provider.read(table, options)
    else:
        rows = table if options.season_length else unfold(table, options.target)
        readings = generic.read(rows, options)
    if readings.stations is None or readings.stations["lat"].isna().all():
        above = stations_above(table, readings.ids)
        readings.stations = readings.stations if above is None else above
    readings.is_rate = options.sum_hours and options.target.is_rate(str(readings.scale.unit))
    return daily(readings)


def daily(readings: Readings) -> Readings:
    """Return the readings, after refusing those of weeks or months."""
    if readings.dated and not readings.step:
        require_daily(readings.place(min(1, len(readings.times) - 1)), readings.times)
    return readings


def _check_options_were_used(parts: list[Readings], options: Options) -> None:
    formats, first = {part.format for part in parts}, parts[0]
    if options.season_length and generic.MATRIX not in formats:
        raise ReadError(f"{first.name}: names its own days; leave out `season_length`")
    if options.variable and not formats & {generic.LONG, generic.ONE_STATION, netcdf.FORMAT}:
        raise ReadError(f"{first.name}: is a {first.format}; leave out `variable`")
    if options.member is not None and netcdf.FORMAT not in formats:
        raise ReadError(f"{first.name}: is not NetCDF; leave out `member`")
    if (options.columns or options.skip_rows) and formats == {netcdf.FORMAT}:
        raise ReadError(f"{first.name}: is not a table; leave out `columns` and `skip_rows`")
