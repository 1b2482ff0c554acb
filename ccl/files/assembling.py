"""From tables to readings, and from readings to the fields of a record."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._support.errors import warn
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
from .stations import StationList, match_stations, stations_in_preamble
from .tables.crosstabs import melt_crosstab
from .tables.table import Table

RecordFields = tuple[pd.DataFrame, pd.DataFrame, bool, tuple[FileReport, ...]]
"""The arguments of `Rainfall`: the values, the stations, whether they are codes, and the files."""

# Tried in this order. GSOD comes before NOAA's other exports, whose columns it shares.
_PROVIDERS = (ghcn, gsod, noaa, meteofrance, ecad, dwd, bom, silo, knmi, hidroweb, funceme)


def assemble(
    parts: list[Readings], options: Options, given: StationList | None, found: list[StationList]
) -> RecordFields:
    """Join and check readings. Stations are described by `given`, else `found`, else the files."""
    _check_options_were_used(parts, options)
    amounts, codes = merge(parts, options), parts[0].scale.unit is None
    if options.target.has_dry_days and not codes:
        warn_of_doubts(amounts)
    if given and given.describes_none(amounts.columns):
        raise ValueError(
            f"{given.name}: describes none of the stations, such as {amounts.columns[0]!r}; "
            "give it the ids that the data files use"
        )
    for listed in found:
        if listed.describes_none(amounts.columns):
            problem = "taken for a list of stations, but it describes none of those read"
            warn(f"skipped {listed.name}: {problem}")
    sources: list[StationList | Readings | None] = [given, *found, *parts]
    tables = [each.stations for each in sources if each and each.stations is not None]
    return amounts, match_stations(amounts.columns, tables), codes, tuple(p.report() for p in parts)


def provider_of(table: Table, options: Options) -> Any:
    """Return the module of the provider whose layout a table has, or None."""
    known = () if options.columns else _PROVIDERS
    return next((provider for provider in known if provider.recognises(table)), None)


def read_table(table: Table, options: Options) -> Readings:
    """Read a table of readings by its provider's rules, or else by the names of its columns."""
    if provider := provider_of(table, options):
        readings: Readings = provider.read(table, options)
    else:
        rows = table if options.season_length else melt_crosstab(table, options.target)
        readings = generic.read(rows, options)
    if readings.stations is None or readings.stations["lat"].isna().all():
        above = stations_in_preamble(table, readings.ids)
        readings.stations = readings.stations if above is None else above
    readings.is_rate = options.sum_hours and options.target.is_rate(str(readings.scale.unit))
    return check_daily(readings)


def check_daily(readings: Readings) -> Readings:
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
    if options.gaps == "dry" and not formats & {generic.WIDE, generic.LONG, generic.ONE_STATION}:
        raise ReadError(f"{first.name}: is a {first.format}; leave out `gaps`")
    if options.member is not None and netcdf.FORMAT not in formats:
        raise ReadError(f"{first.name}: is not NetCDF; leave out `member`")
    if (options.columns or options.skip_rows) and formats == {netcdf.FORMAT}:
        raise ReadError(f"{first.name}: is not a table; leave out `columns` and `skip_rows`")
