"""Read rainfall files of any format into one record."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import pandas as pd

from .._support.atomic import PathLike
from ..records.checks import warn_of_doubts
from ..records.rainfall import Rainfall
from . import providers
from .errors import NotRainfallError
from .generic import reading as generic
from .joining.hours import require_daily
from .joining.merge import merge
from .netcdf import reading as netcdf
from .options import Codes, Options
from .readings import Readings
from .source import Source, as_utf8, list_files, unpack
from .stations import (
    is_station_list,
    match_stations,
    read_stations,
    station_list,
    stations_above,
    table_in_text,
)
from .tables.crosstabs import unfold
from .tables.frames import is_parquet, parquet_table
from .tables.splitting import is_workbook, workbook_tables
from .tables.table import Table
from .units import is_rate

# What providers call the lists that come with their data, in layouts without number.
_LISTING = re.compile(
    r"inventory|stations|stndet|beschreibung|descriptif|countries|states|history|metadata|listing"
    r"|md5|checksum|version|status|notes",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _StationList:
    name: str
    stations: pd.DataFrame


def read_rainfall(
    paths: PathLike | Iterable[PathLike],
    stations: PathLike | None = None,
    units: str | None = None,
    *,
    dayfirst: bool | None = None,
    duplicates: str = "error",
    missing: Codes = (),
    variable: str | None = None,
    season_length: int | None = None,
    codes: bool = False,
    sum_hours: bool = False,
    keep_flagged: bool = False,
    encoding: str | None = None,
    trace: Codes = (),
    skip_rows: int = 0,
    columns: str | Iterable[str] | None = None,
    member: str | int | None = None,
) -> Rainfall:
    """Read daily rainfall, recognising each file's format from its content.

    Parameters
    ----------
    paths : path or iterable of paths
        Files, archives or folders. Their stations and periods are joined.
    stations : path, optional
        Names and coordinates; see `read_stations`. They override those in the data files.
    units : {"mm", "0.1mm", "cm", "m", "in", "0.01in", "kg m-2 s-1"}, optional
        The unit of files that do not state theirs. Plain tables default to millimetres.
    dayfirst : bool, optional
        Whether 01/02/2001 is in February, where a file's dates do not show it.
    duplicates : {"error", "first", "last", "missing"}
        What to do with different values for one station and date.
    missing : str, float or iterable of these
        More words or numbers that mean a missing reading.
    variable : str, optional
        The column, element or NetCDF variable that holds the rainfall.
    season_length : int, optional
        The number of rows in each season of a matrix without dates.
    codes : bool
        Take the values as category codes instead of amounts.
    sum_hours : bool
        Add up readings taken at several times of one date.
    keep_flagged : bool
        Keep readings that their provider marks as suspect, presumed or interpolated.
    encoding : str, optional
        Needed only for text that is neither Unicode nor Windows-1252.
    trace : str, float or iterable of these
        More words or numbers that mean too little rain to measure, which is read as 0.
    skip_rows : int
        The number of lines to pass over at the top of each table.
    columns : str or iterable of str, optional
        What each table's columns are, in place of its header, as in
        ``"year,month,day,rain,-,-"``. A dash leaves a column out.
    member : str or int, optional
        The member to read of an ensemble in NetCDF.

    Returns
    -------
    Rainfall

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message names the place and the remedy.
    """
    options = Options.of(
        units=units,
        dayfirst=dayfirst,
        duplicates=duplicates,
        missing=missing,
        variable=variable,
        season_length=season_length,
        codes=codes,
        sum_hours=sum_hours,
        keep_flagged=keep_flagged,
        encoding=encoding,
        trace=trace,
        skip_rows=skip_rows,
        columns=columns,
        member=member,
    )
    files = list_files(paths)
    given = None if stations is None else read_stations(stations, encoding=encoding)
    contents: list[Readings | _StationList] = []
    for path, incidental in files.items():
        for source in unpack(path, incidental):
            with _skipping_other_files(source.incidental, source.stem):
                contents += _read_source(source, options)
    parts = [part for part in contents if isinstance(part, Readings)]
    if not parts:
        where = next(iter(files), paths) if len(files) < 2 else f"any of {len(files)} files"
        raise ValueError(
            f"found no daily rainfall in {where}; a list of stations goes in --stations"
        )
    lists = [listed for listed in contents if isinstance(listed, _StationList)]
    rain = assemble(parts, options, given, str(stations), [each.stations for each in lists])
    for listed in lists:
        if _describes_none(rain.amounts.columns, listed.stations):
            problem = "taken for a list of stations, but it describes none of those read"
            warnings.warn(f"skipped {listed.name}: {problem}", stacklevel=2)
    return rain


def assemble(
    parts: list[Readings],
    options: Options,
    given: pd.DataFrame | None,
    given_name: str,
    lists: Iterable[pd.DataFrame] = (),
) -> Rainfall:
    """Join and check readings. The `given` stations outrank `lists`, and those the files' own."""
    _check_options_were_used(parts, options)
    amounts = merge(parts, options)
    if not (codes := parts[0].scale.unit is None):
        warn_of_doubts(amounts)
    if given is not None and _describes_none(amounts.columns, given):
        raise ValueError(
            f"{given_name}: describes none of the stations, such as {amounts.columns[0]!r}; "
            "give it the ids that the data files use"
        )
    tables = [given, *lists, *(part.stations for part in parts)]
    described = match_stations(amounts.columns, [table for table in tables if table is not None])
    return Rainfall(amounts, described, codes, tuple(part.report() for part in parts))


def read_table(table: Table, options: Options) -> Readings:
    """Read a table of readings by its provider's rules, or else by the names of its columns."""
    known = () if options.columns else providers.BY_TABLE
    if provider := next((provider for provider in known if provider.recognises(table)), None):
        readings: Readings = provider.read(table, options)
    else:
        readings = generic.read(table if options.season_length else unfold(table), options)
    if readings.stations is None or readings.stations["lat"].isna().all():
        above = stations_above(table, readings.ids)
        readings.stations = readings.stations if above is None else above
    readings.is_rate = options.sum_hours and is_rate(str(readings.scale.unit))
    return daily(readings)


def daily(readings: Readings) -> Readings:
    """Return readings, unless they are of weeks or months."""
    if readings.dated and not readings.step:
        require_daily(readings.place(min(1, len(readings.times) - 1)), readings.times)
    return readings


def _describes_none(ids: pd.Index, stations: pd.DataFrame) -> bool:
    return bool(match_stations(ids, [stations]).isna().to_numpy().all())


@contextmanager
def _skipping_other_files(incidental: bool, stem: str = "") -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if not (incidental and (isinstance(error, NotRainfallError) or _LISTING.search(stem))):
            raise
        warnings.warn(f"skipped {error}", stacklevel=2)


def _read_source(source: Source, options: Options) -> Iterator[Readings | _StationList]:
    if netcdf.recognises(source):
        yield daily(netcdf.read(source, options))
    elif is_parquet(source):
        table = parquet_table(source)
        yield _read_any_table(table.named(options.columns) if options.columns else table, options)
    elif is_workbook(source):
        sheets = workbook_tables(source, options)
        for sheet in sheets:
            with _skipping_other_files(len(sheets) > 1, sheet.sheet):
                yield _read_any_table(sheet, options)
    else:
        yield _read_text(source, as_utf8(source, options.encoding), options)


def _read_text(source: Source, text: bytes, options: Options) -> Readings | _StationList:
    if not (options.columns or options.skip_rows):
        for provider in providers.BY_TEXT:
            if provider.recognises_text(text):
                return daily(provider.read_text(source, text, options))
    elif source.incidental:  # The options describe the data, and not a station list beside them.
        with suppress(ValueError):
            if is_station_list(table := table_in_text(source, text)):
                return _StationList(source.name, station_list(table))
    return _read_any_table(table_in_text(source, text, options), options)


def _read_any_table(table: Table, options: Options) -> Readings | _StationList:
    if not is_station_list(table):
        return read_table(table, options)
    try:
        return _StationList(table.name, station_list(table))
    except ValueError as error:
        raise NotRainfallError(f"{error} (it was taken for a list of stations)") from error


def _check_options_were_used(parts: list[Readings], options: Options) -> None:
    formats, first = {part.format for part in parts}, parts[0]
    if options.season_length and generic.MATRIX not in formats:
        raise ValueError(f"{first.name}: names its own days; leave out --season-length")
    if options.variable and not formats & {generic.LONG, generic.ONE_STATION, netcdf.FORMAT}:
        raise ValueError(f"{first.name}: is a {first.format}; leave out --variable")
    if options.member is not None and netcdf.FORMAT not in formats:
        raise ValueError(f"{first.name}: is not NetCDF; leave out --member")
    if (options.columns or options.skip_rows) and formats == {netcdf.FORMAT}:
        raise ValueError(f"{first.name}: is not a table; leave out --columns and --skip-rows")
