"""What every format's reader returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..records.report import FileReport
from .errors import NotRainfallError
from .options import Options
from .tables.dates import SECONDS_PER_DAY, Times, as_date, date_columns, read_times
from .tables.table import Table
from .tables.values import Scale

# An undated row's time is season * SEASON_STRIDE + day.
SEASON_STRIDE = 10**9

MULTIDAY = "part of a total over several days"
SUSPECT = "marked suspect"


@dataclass
class Readings:
    """The rows of one file. A wide file has a column of `values` per station, a long one just one.

    `station` indexes `ids` and broadcasts against `values`, so that both shapes are merged
    by the same code.
    """

    name: str
    format: str
    scale: Scale
    times: Times
    ids: list[str]
    station: NDArray[np.intp]
    values: NDArray[np.float64]
    lines: NDArray[np.int64] | None = None
    dated: bool = True
    stations: pd.DataFrame | None = None
    discarded: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    step: int = 0
    """The seconds that a reading covers, if the file says so."""
    is_rate: bool = False
    """Whether `values` are rates per day, yet to be multiplied by the length of a step."""
    ends_step: bool = False
    """Whether a time within a day marks the end of its step."""
    has_local_ids: bool = False
    """Whether the ids are unique only within the file, so that files are matched by coordinates."""
    columns: list[int] = field(default_factory=list)
    """The columns of the table that `values` came from."""
    unread: list[str] = field(default_factory=list)
    """The columns and elements that were passed over, where the variables are read together."""
    clock_changes: dict[int, int] = field(default_factory=dict)
    """The seconds that a change of the clock adds to some days, by day since 1970."""

    @classmethod
    def from_long(
        cls,
        table: Table,
        format: str,
        scale: Scale,
        times: Times,
        station: int | str | None,
        value: int,
        rejected: Mapping[str, NDArray[np.bool_]] | None = None,
    ) -> Readings:
        """Read a value from each row; `station` is the column of ids, the id, or None for the stem.

        The rows in `rejected` are counted by cause and not checked, since a provider's flag
        often marks a value that is impossible.
        """
        if station is None or isinstance(station, str):
            id_ = table.stem if station is None else station
            ids, numbers = [id_], np.zeros(len(table), dtype=np.intp)
        else:
            ids, numbers = station_numbers(table, station)
        discarded = {}
        for cause, rows in (rejected or {}).items():
            values = scale.read(table.select(rows), [value], check=False)
            if lost := np.count_nonzero(~np.isnan(values)):
                discarded[cause] = int(lost)
                table = table.blank(rows, value)
        values = scale.read(table, [value])
        readings = cls(table.name, format, scale, times, ids, numbers[:, None], values, table.lines)
        readings.discarded, readings.columns = discarded, [value]
        return readings

    def report(self) -> FileReport:
        """Return the report of how the file was read."""
        return FileReport(self.name, self.format, str(self.scale), self.discarded, self.notes)

    def place(self, row: int) -> str:
        """Name the file and line of a row."""
        return self.name if self.lines is None else f"{self.name}, line {self.lines[row]}"

    def when(self, row: int) -> str:
        """Name the day of a row."""
        season, day = divmod(time := int(self.times[row]), SEASON_STRIDE)
        return as_date(time) if self.dated else f"season {season}, day {day}"

    def discard_totals(self, n_days: NDArray[np.float64]) -> None:
        """Discard the days of multi-day totals; `n_days` is their length, on their last rows."""
        # One sort key for station and day, spaced so that no total spans two stations.
        days = self.station[:, 0].astype(np.int64) * 10**8 + self.times // SECONDS_PER_DAY
        totals = n_days > 0
        ends = days[totals]
        starts = ends - np.minimum(n_days[totals], 10**6) + 1
        begun = np.searchsorted(np.sort(starts), days, side="right")
        ended = np.searchsorted(np.sort(ends), days, side="left")
        self.discard(begun > ended, MULTIDAY)

    def discard(self, rows: NDArray[np.bool_], cause: str) -> None:
        """Set some rows to missing, and count the readings that are lost."""
        if lost := np.count_nonzero(~np.isnan(self.values[rows])):
            self.discarded[cause] = self.discarded.get(cause, 0) + int(lost)
        self.values[rows] = np.nan


def station_numbers(table: Table, column: int) -> tuple[list[str], NDArray[np.intp]]:
    """Return the ids in a column in order of appearance, and each row's position among them."""
    positions: dict[str, int] = {}

    def position(word: str) -> int:
        if word in ("nan", "NaN") or word.lower() in ("", "n/a", "#n/a", "null"):  # Nan is a town.
            raise ValueError("names no station; fill it in or remove the row")
        return positions.setdefault(word, len(positions))

    numbers, order = pd.factorize(table.convert(column, position, np.intp))
    ids = list(positions)
    return [ids[number] for number in order], numbers


def at_provider(provider: str, name: str, options: Options) -> tuple[tuple[str, ...], str | None]:
    """Return a provider's names for the variable to be read, and its unit; `name` is the file."""
    if provider not in options.target.providers:
        raise NotRainfallError(f"{name}: {provider} files have no {options.target.long_name}")
    return options.target.providers[provider]


def provider_column(provider: str, table: Table, options: Options) -> tuple[int, str | None]:
    """Return the column in which a provider gives the variable to be read, and its unit."""
    names, unit = at_provider(provider, table.name, options)
    if (column := table.find(*names)) is None:
        wanted = f"{names[0].upper()}, the {options.target.long_name}"
        raise NotRainfallError(f"{table.name}: is a {provider} file without {wanted}")
    return column, unit


def row_times(table: Table, options: Options, dayfirst: bool | None = None) -> Times:
    """Return the time of each row; `dayfirst` is the provider's convention, if it has one."""
    if not (columns := date_columns(table)):
        raise ValueError(f"{table.name}: has no column of dates; restore it")
    return read_times(table, columns, dayfirst if options.dayfirst is None else options.dayfirst)


def flagged(table: Table, column: int | None, *flags: str) -> NDArray[np.bool_]:
    """Return which rows have one of some flags in a column, if there is such a column."""
    if column is None:
        return np.zeros(len(table), dtype=bool)
    return table.convert(column, lambda word: word.upper().removesuffix(".0") in flags, bool)
