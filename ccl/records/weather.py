"""The daily weather of a station network, with a table for each variable."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.atomic import PathLike
from .._support.checks import first_place
from .._support.errors import listing, warn
from ..data.dates import dates_of
from ..data.tables import is_data_array
from .calendar import date_index
from .checks.findings import masked
from .millimetres import DECIMALS
from .rainfall import Rainfall
from .report import FileReport
from .units import as_table
from .variables import VARIABLES

_STATION_COLUMNS = ["name", "lat", "lon", "elev"]


class Weather(Mapping[str, pd.DataFrame]):
    """Daily weather, measured or simulated: a mapping from a variable to its table.

    Parameters
    ----------
    variables : dict of DataFrame
        Dates by station ids, with NaN for missing. ``"precip"``, in millimetres, is required;
        ``"tmax"`` and ``"tmin"`` are in degrees C, and ``"srad"`` in MJ/m2 a day. A DataArray is
        converted from its ``units``. Every table gets the dates and stations of the rain: NaN
        where it lacks them, and a warning if it has readings of others, which are left out.
    stations : DataFrame, optional
        Any of name, lat, lon and elev, by station id.

    Attributes
    ----------
    stations : DataFrame
        In the order of the tables' columns; NaN where unknown.
    files : dict of tuple of FileReport
        For each variable, how `read_weather` understood its files.

    Examples
    --------
    >>> import ccl
    >>> rain = ccl.synthetic_network()
    >>> ccl.Weather({"precip": rain.amounts}, rain.stations)
    <Weather: precip; 2760 days x 24 stations>
    """

    # Tables have no single truth value, so records are equal only to themselves.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, variables: Mapping[str, Any], stations: pd.DataFrame | None = None) -> None:
        if not isinstance(variables, Mapping) or "precip" not in variables:
            raise ValueError('variables must be a dict of tables, as in {"precip": mm}')
        tables = {name: _checked(name, table) for name, table in variables.items()}
        rain = tables["precip"]
        self._tables = {
            name: _like(rain, tables[name], name) for name in VARIABLES if name in tables
        }
        self.files: dict[str, tuple[FileReport, ...]] = {}
        self.stations = _stations(stations, self["precip"].columns)

    @property
    def rainfall(self) -> Rainfall:
        """The rain alone."""
        return Rainfall(self["precip"], self.stations, files=self.files.get("precip", ()))

    def mask(self, findings: pd.DataFrame) -> Weather:
        """Return a copy in which the readings that the findings name are missing.

        Parameters
        ----------
        findings : DataFrame
            Rows of `check_record`, or your own: `station`, and the dates `first` and `last`.
            A row masks its `variable`; without that column, all of them.

        Returns
        -------
        Weather

        Examples
        --------
        >>> import ccl
        >>> record = ccl.Weather({"precip": ccl.synthetic_network().amounts})
        >>> record.mask(ccl.check_record(record))
        <Weather: precip; 2760 days x 24 stations>
        """
        return self._with({name: masked(table, findings, name) for name, table in self.items()})

    def _with(self, tables: Mapping[str, pd.DataFrame]) -> Weather:
        weather = Weather(tables, self.stations)
        weather.files = dict(self.files)
        return weather

    def write(
        self,
        folder: PathLike,
        format: str = "csv",
        *,
        fill_gaps: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        """Write the weather to a folder, as tables or for a crop model. See `write_weather`.

        Parameters
        ----------
        folder : path
        format : {"csv", "parquet", "netcdf", "dssat", "apsim", "swat", "aquacrop", "pcse"}
        fill_gaps : bool
            For a model that needs every day, take gaps from neighbours or other years.
        n_jobs : int, optional
        """
        from ..files.export.weather import write_weather

        write_weather(self, folder, format, fill_gaps=fill_gaps, n_jobs=n_jobs)

    def __getitem__(self, variable: str) -> pd.DataFrame:
        return self._tables[variable]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return "<Weather: {}; {} days x {} stations>".format(", ".join(self), *self["precip"].shape)


def rainfall_of(record: Any) -> Rainfall:
    """Return the rain of either kind of record."""
    if not isinstance(record, Rainfall | Weather):
        raise ValueError(
            f"expected a Rainfall or a Weather, not {type(record).__name__}; make one with "
            "ccl.read_rainfall or ccl.Rainfall.from_frame"
        )
    return record.rainfall if isinstance(record, Weather) else record


def on_dates(weather: Weather, dates: pd.Index) -> Weather:
    """Return the weather of some dates."""
    return weather._with({name: table.reindex(dates) for name, table in weather.items()})


def _like(rain: pd.DataFrame, table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return a table on the rain's dates and stations, and say what that leaves out."""
    if table.index.equals(rain.index) and table.columns.equals(rain.columns):
        return table
    kept, counts = table.reindex(index=rain.index, columns=rain.columns), table.count()
    others = counts[~counts.index.isin(rain.columns) & (counts > 0)]
    if counts.any() and not counts.index.isin(rain.columns).any():
        raise ValueError(
            f"{name} has none of the stations of precip; give it ids such as "
            f"{listing(rain.columns)}, and not {listing(table.columns)}"
        )
    if len(others):
        warn(f"left out {name} at {len(others):,} station(s) with no rain: {listing(others.index)}")
    if lost := counts.sum() - others.sum() - kept.count().sum():
        warn(f"left out {lost:,} reading(s) of {name}, on dates that the rain does not have")
    return kept


def _checked(name: str, table: Any) -> pd.DataFrame:
    """Return a copy with dates in order, ids as text and values as floats."""
    if (variable := VARIABLES.get(name)) is None:
        raise ValueError(f"there is no variable {name!r}; choose from {', '.join(VARIABLES)}")
    if is_data_array(table):
        table = as_table(table, variable)
    if not isinstance(table, pd.DataFrame) or (times := dates_of(table.index)) is None:
        raise ValueError(f"{name} must be a DataFrame with dates as its index")
    if table.empty or times.hasnans:
        raise ValueError(f"{name} has no station, or a row without a date; restore it")
    dates, ids = date_index(times.normalize()), table.columns.map(str)
    for labels in (dates, ids):
        if labels.has_duplicates:
            raise ValueError(f"{name} has {labels[labels.duplicated()][0]} twice; keep one")
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, with NaN for missing: {error}") from error
    slack = 0.5 * 10**-DECIMALS
    if (wrong := (values < variable.low - slack) | (values > variable.high)).any():
        day, station = first_place(wrong)
        raise ValueError(
            f"{name} has {values[day, station]:g} at station {ids[station]!r} on "
            f"{str(dates[day])[:-9]}; give {variable.unit}, from {variable.low:g} to "
            f"{variable.high:g}, with NaN for missing"
        )
    checked = pd.DataFrame(values, dates, ids, copy=False)
    return checked if dates.is_monotonic_increasing else checked.sort_index()


def with_simulated(rain: Weather, tables: Mapping[str, pd.DataFrame]) -> Weather:
    """Add tables that are within their bounds and on the rain's labels, without copying them."""
    rain._tables |= tables
    return rain


def _stations(stations: pd.DataFrame | None, ids: pd.Index) -> pd.DataFrame:
    known = pd.DataFrame(index=ids) if stations is None else stations.rename(index=str)
    if not ids.isin(known.index).any() or known.index.has_duplicates:
        raise ValueError(f"stations must have one row for each id, such as {listing(ids)}")
    for column in known.columns.difference(_STATION_COLUMNS, sort=False):
        meant = next(
            (name for name in _STATION_COLUMNS if str(column).lower().startswith(name)), ""
        )
        if meant and meant not in known:
            warn(f"stations has a column {column!r}, which is not used; call it {meant!r}")
    return known.reindex(index=ids.rename("station"), columns=_STATION_COLUMNS)
