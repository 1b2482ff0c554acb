"""Read rainfall files of any format into one record."""

from __future__ import annotations

from collections.abc import Iterable

from .._support.atomic import PathLike
from .._support.errors import listing, warn
from ..records.rainfall import Rainfall
from .assembling import assemble
from .crop_models import swat
from .documents import open_files
from .errors import OtherWeatherError, ReadError, ReadWarning
from .generic.elements import without_other_sheets
from .options import KEYWORDS, Markers, Options
from .readings import Readings
from .source import list_files
from .stations import StationList, read_stations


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
    files, given = list_files(paths), given_stations(stations, encoding)
    contents: list[Readings | StationList] = []
    others: list[str] = []
    for documents in open_files(files, options):
        found: dict[str, Readings] = {}
        for document in documents:
            try:
                if isinstance(content := document.read(options), Readings):
                    found[document.sheet] = content
                else:
                    contents.append(content)
            except ValueError as error:
                if isinstance(error, OtherWeatherError) and document.is_one_of_many:
                    others.append(document.table.name if document.table else document.source.name)
                else:
                    document.skip_or_raise(error)
        contents += without_other_sheets(found, options.target)
    if others:
        problem = "each names other weather than rain; rename one if it is rain"
        warn(ReadWarning(f"skipped {listing(others)}: {problem}"))
    return rainfall_in(contents, options, given, next(iter(files), paths), len(files))


def given_stations(path: PathLike | None, encoding: str | None) -> StationList | None:
    """Read the list of stations that the user names, if any."""
    return None if path is None else StationList(str(path), read_stations(path, encoding=encoding))


def rainfall_in(
    contents: list[Readings | StationList],
    options: Options,
    given: StationList | None,
    first_file: object,
    n_files: int,
) -> Rainfall:
    """Join the rain and the lists of stations that were found in some files."""
    contents = swat.without_other_weather(contents)
    parts = [part for part in contents if isinstance(part, Readings)]
    if not parts:
        where = first_file if n_files < 2 else f"any of {n_files} files"
        remedy = "a list of stations goes in `stations`"
        raise ReadError(f"found no daily rainfall in {where}; {remedy}")
    lists = [listed for listed in contents if isinstance(listed, StationList)]
    return Rainfall(*assemble(parts, options, given, lists))
