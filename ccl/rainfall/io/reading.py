"""Read rainfall files of any format into one record."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..._support.files import PathLike
from ..record import Rainfall
from .errors import NotRainfallError
from .formats import bom, dwd, ecad, generic, ghcn, netcdf, noaa, silo
from .merge import merge
from .options import Options
from .readings import Readings
from .source import Source, as_utf8, list_files, unpack
from .stations import is_station_list, match_stations, read_stations, station_list, table_in_text
from .tables.dates import share_of_day
from .tables.splitting import is_workbook, workbook_tables
from .tables.table import Table
from .units import is_rate

_PROVIDERS = (ghcn, noaa, ecad, dwd, bom, silo)
_LIKELY_CODES = (888.0, 888.8, 999.0, 999.9)


def read_rainfall(
    paths: PathLike | Iterable[PathLike],
    stations: PathLike | None = None,
    units: str | None = None,
    *,
    dayfirst: bool | None = None,
    duplicates: str = "error",
    missing: str | float | Iterable[str | float] = (),
    variable: str | None = None,
    season_length: int | None = None,
    codes: bool = False,
    sum_hours: bool = False,
    keep_flagged: bool = False,
    encoding: str | None = None,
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
        The column or NetCDF variable that holds the rainfall.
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

    Returns
    -------
    Rainfall

    Raises
    ------
    ValueError
        If a file is damaged or ambiguous. The message names the place and the remedy.
    """
    words = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    options = Options(
        units=units,
        dayfirst=dayfirst,
        duplicates=duplicates,
        missing=tuple(str(word).strip() for word in words),
        variable=variable,
        season_length=season_length,
        codes=codes,
        sum_hours=sum_hours,
        keep_flagged=keep_flagged,
        encoding=encoding,
    )
    files = list_files(paths)
    given = [] if stations is None else [read_stations(stations, encoding=encoding)]
    contents: list[Readings | pd.DataFrame] = []
    for path, incidental in files.items():
        for source in unpack(path, incidental):
            with _skipping_other_files(source.incidental):
                contents += _read_source(source, options)
    parts = [part for part in contents if isinstance(part, Readings)]
    if not parts:
        where = next(iter(files), paths) if len(files) < 2 else f"any of {len(files)} files"
        raise ValueError(
            f"found no daily rainfall in {where}; a list of stations goes in --stations"
        )
    _check_options_were_used(parts, options)

    amounts = merge(parts, options)
    _warn_of_likely_codes(amounts)
    lists = [table for table in contents if isinstance(table, pd.DataFrame)]
    embedded = [part.stations for part in parts if part.stations is not None]
    if given and match_stations(amounts.columns, given).isna().to_numpy().all():
        raise ValueError(
            f"{stations}: describes none of the stations, such as {amounts.columns[0]!r}; "
            "give it the ids that the data files use"
        )
    described = match_stations(amounts.columns, given + lists + embedded)
    reports = tuple(part.report() for part in parts)
    return Rainfall(amounts, described, parts[0].scale.unit is None, reports)


@contextmanager
def _skipping_other_files(incidental: bool) -> Iterator[None]:
    try:
        yield
    except NotRainfallError as error:
        if not incidental:
            raise
        warnings.warn(f"skipped {error}", stacklevel=2)


def _read_source(source: Source, options: Options) -> Iterator[Readings | pd.DataFrame]:
    if netcdf.recognises(source):
        yield netcdf.read(source, options)
    elif is_workbook(source):
        sheets = workbook_tables(source)
        for sheet in sheets:
            with _skipping_other_files(len(sheets) > 1):
                yield _read_table(sheet, options)
    elif ghcn.is_dly(text := as_utf8(source, options.encoding)):
        yield ghcn.read_dly(source.name, text, options)
    else:
        yield _read_table(table_in_text(source, text), options)


def _read_table(table: Table, options: Options) -> Readings | pd.DataFrame:
    if is_station_list(table):
        return station_list(table)
    reader = next((provider for provider in _PROVIDERS if provider.recognises(table)), generic)
    readings: Readings = reader.read(table, options)
    if options.sum_hours and readings.dated and is_rate(str(readings.scale.unit)):
        readings.values *= share_of_day(readings.times)
    return readings


def _check_options_were_used(parts: list[Readings], options: Options) -> None:
    formats = {part.format for part in parts}
    if options.season_length and generic.MATRIX not in formats:
        raise ValueError(f"{parts[0].name}: names its own days; leave out --season-length")
    if options.variable and not formats & {generic.LONG, generic.ONE_STATION, netcdf.FORMAT}:
        raise ValueError(f"{parts[0].name}: is a {parts[0].format}; leave out --variable")


def _warn_of_likely_codes(amounts: pd.DataFrame) -> None:
    values = amounts.to_numpy()
    large = values[values >= min(_LIKELY_CODES)]
    for code in np.intersect1d(large, _LIKELY_CODES):
        station = amounts.columns[(values == code).any(axis=0).argmax()]
        warnings.warn(
            f"station {station!r} has {code:g} mm in a day; if that means missing, "
            f"give --missing {code:g}",
            stacklevel=3,
        )
