"""Read rainfall files of any format into one record."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from .._support.atomic import PathLike
from .._support.errors import warn
from ..records.rainfall import Rainfall
from .assembling import assemble, check_daily, read_table
from .crop_models import dssat, swat
from .errors import NotRainfallError, ReadError, ReadWarning
from .generic.elements import without_other_sheets
from .netcdf import reading as netcdf
from .options import KEYWORDS, Markers, Options
from .providers import ghcn, gsod, hidroweb
from .readings import Readings
from .source import Source, as_utf8, list_files, unpack
from .stations import StationList, is_station_list, read_stations, station_list, table_in_text
from .tables.frames import is_parquet, parquet_table
from .tables.splitting import is_workbook, workbook_tables
from .tables.table import Table

# The layouts that are not delimited tables, in the order in which they are tried.
_TEXT_LAYOUTS = (ghcn, gsod, dssat, swat, hidroweb)
# Names of the inventories that come with downloads. Such a file is skipped if it cannot be read.
_INVENTORY_NAME = re.compile(
    r"inventory|stations|stndet|beschreibung|descriptif|countries|states|history|metadata|listing"
    r"|md5|checksum|version|status|notes",
    re.IGNORECASE,
)


def read_rainfall(
    paths: PathLike | Iterable[PathLike],
    stations: PathLike | None = None,
    units: str | None = None,
    *,
    dayfirst: bool | None = None,
    duplicates: str = "error",
    missing: Markers = (),
    variable: str | None = None,
    season_length: int | None = None,
    codes: bool = False,
    sum_hours: bool = False,
    keep_flagged: bool = False,
    encoding: str | None = None,
    trace: Markers = (),
    skip_rows: int = 0,
    columns: str | Iterable[str] | None = None,
    member: str | int | None = None,
    gaps: str | None = None,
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
        The number of lines to skip at the top of each table.
    columns : str or iterable of str, optional
        What each table's columns are, in place of its header, as in
        ``"year,month,day,rain,-,-"``. A dash leaves a column out.
    member : str or int, optional
        The member to read of an ensemble in NetCDF.
    gaps : {"dry", "missing"}, optional
        What blank or absent days are, in a table that has hardly any zeros.

    Returns
    -------
    Rainfall

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message names the place and the remedy.
    """
    options = Options.of(**{name: value for name, value in locals().items() if name in KEYWORDS})
    files = list_files(paths)
    given = None
    if stations is not None:
        given = StationList(str(stations), read_stations(stations, encoding=encoding))
    contents: list[Readings | StationList] = []
    for path, bundled in files.items():
        for source in unpack(path, bundled):
            try:
                contents += _read_source(source, options)
            except ValueError as error:
                _skip_or_raise(error, source.bundled, source.stem)
    contents = swat.without_other_weather(contents)
    parts = [part for part in contents if isinstance(part, Readings)]
    if not parts:
        where = next(iter(files), paths) if len(files) < 2 else f"any of {len(files)} files"
        remedy = "a list of stations goes in `stations`"
        raise ReadError(f"found no daily rainfall in {where}; {remedy}")
    lists = [listed for listed in contents if isinstance(listed, StationList)]
    return Rainfall(*assemble(parts, options, given, lists))


def _skip_or_raise(error: ValueError, is_one_of_many: bool, stem: str) -> None:
    """Skip a file or sheet that is one of many and evidently holds something else."""
    if not (
        is_one_of_many and (isinstance(error, NotRainfallError) or _INVENTORY_NAME.search(stem))
    ):
        raise error
    warn(ReadWarning(f"skipped {error}"))


def _read_source(source: Source, options: Options) -> Iterator[Readings | StationList]:
    if netcdf.recognises(source):
        yield check_daily(netcdf.read(source, options))
    elif is_parquet(source):
        yield _read_any_table(parquet_table(source).renamed(options.columns), options)
    elif is_workbook(source):
        sheets = workbook_tables(source, options)
        found: dict[str, Readings] = {}
        for sheet in sheets:
            try:
                if isinstance(content := _read_any_table(sheet, options), Readings):
                    found[sheet.sheet] = content
                else:
                    yield content
            except ValueError as error:
                _skip_or_raise(error, len(sheets) > 1, sheet.sheet)
        yield from without_other_sheets(found, options.target)
    else:
        yield _read_text(source, as_utf8(source, options.encoding), options)


def _read_text(source: Source, text: bytes, options: Options) -> Readings | StationList:
    if not (options.columns or options.skip_rows):
        for provider in _TEXT_LAYOUTS:
            if provider.recognises_text(text):
                return check_daily(provider.read_text(source, text, options))
    elif source.bundled:  # The options describe the data, and not a station list beside them.
        with suppress(ValueError):
            if is_station_list(table := table_in_text(source, text)):
                return StationList(source.name, station_list(table))
    return _read_any_table(table_in_text(source, text, options), options)


def _read_any_table(table: Table, options: Options) -> Readings | StationList:
    if not is_station_list(table):
        return read_table(table, options)
    try:
        return StationList(table.name, station_list(table))
    except ValueError as error:
        raise NotRainfallError(f"{error} (it was taken for a list of stations)") from error
