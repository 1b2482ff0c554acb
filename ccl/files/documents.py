"""Files and sheets, each split once, from which any variable can then be read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._support.errors import warn
from .assembling import check_daily, read_table
from .crop_models import dssat, swat
from .errors import NotRainfallError, ReadWarning
from .netcdf import reading as netcdf
from .options import Options
from .providers import ghcn, gsod, hidroweb
from .readings import Readings
from .source import Source, as_utf8, unpack
from .stations import StationList, is_station_list, station_list, table_in_text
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


@dataclass(frozen=True)
class Document:
    """A `table`, or `text` in a provider's `layout`, or else NetCDF."""

    source: Source
    table: Table | None = None
    layout: Any = None
    text: bytes = b""
    sheet: str = ""
    """Its name, if it is one of several sheets."""

    @property
    def is_one_of_many(self) -> bool:
        """Whether it is a sheet among others, or came from a folder or an archive."""
        return bool(self.sheet or self.source.bundled)

    def read(self, options: Options) -> Readings | StationList:
        """Return the readings of one variable, or the stations if it is a list of those."""
        if self.layout:
            return check_daily(self.layout.read_text(self.source, self.text, options))
        if (table := self.table) is None:
            return check_daily(netcdf.read(self.source, options))
        if not is_station_list(table):
            return read_table(table, options)
        try:
            return StationList(table.name, station_list(table))
        except ValueError as error:
            raise NotRainfallError(f"{error} (it was taken for a list of stations)") from error

    def skip_or_raise(self, error: ValueError) -> None:
        """Warn of an error if this is one of many, and evidently of something else; or raise it."""
        _skip_or_raise(error, self.source, self.sheet)


def open_files(files: Mapping[Path, bool], options: Options) -> Iterator[list[Document]]:
    """Yield the documents of each file that `list_files` found, and of those in archives."""
    for path, bundled in files.items():
        for source in unpack(path, bundled):
            try:
                documents = _documents(source, options)
            except ValueError as error:
                _skip_or_raise(error, source)
            else:
                yield documents


def _skip_or_raise(error: ValueError, source: Source, sheet: str = "") -> None:
    names = [name for name in (sheet, source.stem * source.bundled) if name]
    is_other = isinstance(error, NotRainfallError) or any(map(_INVENTORY_NAME.search, names))
    if not ((sheet or source.bundled) and is_other):
        raise error
    warn(ReadWarning(f"skipped {error}"))


def _documents(source: Source, options: Options) -> list[Document]:
    if netcdf.recognises(source):
        return [Document(source)]
    if is_parquet(source):
        return [Document(source, parquet_table(source).renamed(options.columns))]
    if is_workbook(source):
        sheets = workbook_tables(source, options)
        return [Document(source, table, sheet=table.sheet * (len(sheets) > 1)) for table in sheets]
    text = as_utf8(source, options.encoding)
    if not (options.columns or options.skip_rows):
        for layout in _TEXT_LAYOUTS:
            if layout.recognises_text(text):
                return [Document(source, layout=layout, text=text)]
    elif source.bundled:  # The options describe the data, and not a station list beside them.
        with suppress(ValueError):
            if is_station_list(table := table_in_text(source, text)):
                station_list(table)
                return [Document(source, table)]
    return [Document(source, table_in_text(source, text, options))]
