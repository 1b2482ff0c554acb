"""The record of a station network, and its division into seasons."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._support.atomic import PathLike
from .._support.errors import ArgumentError, Name, warn
from .._support.limits import check_memory
from .calendar import DAY, Calendar, date_index
from .checks.findings import masked
from .millimetres import DEFAULT_THRESHOLD, Threshold, categorize
from .report import FileReport
from .season import LAST_YEAR, Season

_LONGEST_HOLE = 30
_SHORTEN = "use fewer stations or a shorter season"


@dataclass(frozen=True, eq=False, repr=False)
class Rainfall:
    """Daily readings of a station network, as `read_rainfall` returns them.

    Parameters
    ----------
    amounts : DataFrame
        Millimetres, with NaN for missing: a column per station id, and a row per date in the
        files, in order. The index of an undated record is (season, day).
    stations : DataFrame
        Name, lat, lon and elev by station id, in the order of the columns; NaN where unknown.
    codes : bool
        Whether `amounts` holds category codes instead of millimetres.
    files : tuple of FileReport
        How each file was understood.

    Examples
    --------
    >>> import ccl
    >>> rain = ccl.synthetic_network()
    >>> X = rain.seasons("06-01:08-31", years=(2001, 2010))
    >>> len(X), X[0].shape
    (10, (92, 24))
    """

    amounts: pd.DataFrame
    stations: pd.DataFrame
    codes: bool = False
    files: tuple[FileReport, ...] = ()

    @classmethod
    def from_frame(
        cls,
        table: Any,
        stations: pd.DataFrame | PathLike | None = None,
        units: str | None = "mm",
        **options: Any,
    ) -> Rainfall:
        """Make a record of data that is already in memory, with the checks of `read_rainfall`.

        Parameters
        ----------
        table : DataFrame, Series or xarray DataArray
            A table in any layout that a file may have, with its dates in the index or in
            columns; or an array with a dimension of time.
        stations : DataFrame or path, optional
            Any of name, lat, lon and elev, by station id.
        units : str
            The unit, unless the headings or the array's attributes state one.
        **options
            As for `read_rainfall`, such as `missing`, `variable` or `sum_hours`.

        Returns
        -------
        Rainfall

        Examples
        --------
        >>> import ccl, pandas
        >>> days = pandas.date_range("2001-01-01", periods=3)
        >>> table = pandas.DataFrame({"Alder": [0.0, 0.5, -99]}, days)
        >>> ccl.Rainfall.from_frame(table, units="in").amounts["Alder"].tolist()
        [0.0, 12.7, nan]
        """
        from ..files.in_memory import from_frame  # The readers import this module.

        return cls(*from_frame(table, stations, units, **options))

    def __repr__(self) -> str:
        n_days, n_stations = self.amounts.shape
        return f"<Rainfall: {n_days} days x {n_stations} stations>"

    @property
    def dated(self) -> bool:
        """Whether rows are dates, rather than numbered days of numbered seasons."""
        return isinstance(self.amounts.index, pd.DatetimeIndex)

    def mask(self, findings: pd.DataFrame) -> Rainfall:
        """Return a copy in which the readings that the findings name are missing.

        Parameters
        ----------
        findings : DataFrame
            Rows of `check_record`, or your own: `station`, and the dates `first` and `last`.

        Returns
        -------
        Rainfall

        Examples
        --------
        >>> import ccl
        >>> record = ccl.synthetic_network()
        >>> record.mask(ccl.check_record(record))
        <Rainfall: 2760 days x 24 stations>
        """
        amounts = masked(self.amounts, findings, "precip")
        return replace(self, amounts=amounts, stations=self.stations.copy())

    def seasons(
        self,
        season: str | Season | None = None,
        years: tuple[int, int] | None = None,
        threshold: Threshold | None = DEFAULT_THRESHOLD,
    ) -> list[pd.DataFrame]:
        """Cut the record into the sequences that a model takes.

        Parameters
        ----------
        season : str or Season, optional
            As in ``"05-01:10-31"``. A season is cut short where the record begins or ends
            inside it. By default the sequences are the record's own stretches, which end where
            more than 30 dates in a row are absent. An undated record is already in seasons, and
            always gives those.
        years : (int, int), optional
            The first and last year in which a season may start. A stretch longer than a year is
            cut to these years.
        threshold : float, sequence of float or None
            See `categorize`; None keeps millimetres. A record of codes keeps its codes.

        Returns
        -------
        list of DataFrame
            One for each season that has a reading, indexed by date (by day if undated). Absent
            dates are rows of NaN, except 29 February in a record that never has one.
        """
        if years is not None:
            _check_years(years, self.dated)
        season = None if season is None else Season.parse(season)
        check_memory(
            16 * self.amounts.size, "cutting the record into seasons", "use fewer stations"
        )
        pieces = self._dated_pieces(season, years) if self.dated else self._numbered_pieces()
        found = [piece for piece in pieces if not np.isnan(piece.to_numpy()).all()]
        if not found:
            raise ValueError(self._nothing_found(season, years))
        if season and years and self.dated and len(found) < (asked := years[1] - years[0] + 1):
            warn(f"only {len(found)} of the {asked} seasons of {years[0]}:{years[1]} have readings")
        if self.codes or threshold is None:
            return found
        return [pd.DataFrame(categorize(mm, threshold), mm.index, mm.columns) for mm in found]

    def _numbered_pieces(self) -> Iterator[pd.DataFrame]:
        for _, rows in self.amounts.groupby(level=0):
            piece = rows.droplevel(0)
            yield self._on(piece, pd.RangeIndex(piece.index[0], piece.index[-1] + 1, name="day"))

    def _dated_pieces(
        self, season: Season | None, years: tuple[int, int] | None
    ) -> Iterator[pd.DataFrame]:
        present = pd.DatetimeIndex(self.amounts.index)
        calendar, years = Calendar.of(present), years or (1, LAST_YEAR)
        spans = _season_dates(present, season, years) if season else _stretches(present, years)
        for dates in spans:
            yield self._on(self.amounts, calendar.recorded(dates))

    @staticmethod
    def _on(rows: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
        check_memory(16 * len(index) * rows.shape[1], f"a season of {len(index):,} days", _SHORTEN)
        return rows.reindex(index)

    def _nothing_found(self, season: Season | None, years: tuple[int, int] | None) -> str:
        if not self.dated:
            return "the record has no readings"
        first, last = (date.date() for date in self.amounts.index[[0, -1]])
        wanted = f" in season {season}" if season else ""
        wanted += f" in the years {years[0]}:{years[1]}" if years else ""
        return f"there are no readings{wanted}; the record runs from {first} to {last}"


def _check_years(years: tuple[int, int], dated: bool) -> None:
    if not dated:
        problem = "the record has no dates, so years cannot be chosen; leave out "
        raise ArgumentError(problem, Name("years"))
    if np.shape(years) != (2,) or np.asarray(years).dtype.kind not in "iu" or years[0] > years[1]:
        raise ValueError(f"years {years!r} must be a first and a last year, as in (2005, 2019)")


def _season_dates(
    present: pd.DatetimeIndex, season: Season, years: tuple[int, int]
) -> Iterator[pd.DatetimeIndex]:
    first, last = present[0], present[-1]
    for year in range(max(years[0], first.year - 1), min(years[1], last.year) + 1):
        dates = season.dates(year)
        yield dates[(dates >= first) & (dates <= last)]


def _stretches(present: pd.DatetimeIndex, years: tuple[int, int]) -> Iterator[pd.DatetimeIndex]:
    days = present.to_numpy().astype("datetime64[D]")
    holes = np.diff(days).astype(np.int64) - 1
    for stretch in np.split(days, np.flatnonzero(holes > _LONGEST_HOLE) + 1):
        dates = date_index(np.arange(stretch[0], stretch[-1] + DAY, DAY))
        year = np.asarray(dates.year) if len(dates) > 366 else np.full(len(dates), dates[0].year)
        yield dates[(year >= years[0]) & (year <= years[1])]
