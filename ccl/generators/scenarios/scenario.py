"""What is asked of another climate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import float_array
from ..._support.errors import ArgumentError, Name, listing
from ..._support.types import Floats
from ...data.geography import nearest_places
from ...records.millimetres import DEFAULT_THRESHOLD
from ...records.rainfall import Rainfall
from ...records.weather import Weather
from .climate import CHANGES, Climate, is_shift
from .factors import changes_between

_MONTHS = pd.RangeIndex(1, 13, name="month")
_LARGEST_SHIFT, _LARGEST_FACTOR = 30, 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Scenario:
    """A change of climate, for a fitted `WeatherGenerator` to simulate.

    Each change is a number, twelve numbers from January, or a DataFrame of twelve months by
    stations. Whatever is not changed is held: more wet days with the same total are lighter days,
    at the same mean temperature.

    Parameters
    ----------
    precip_factor, wet_days_factor
        On the total of rain, and on the number of wet days.
    extreme_factor : float or Series by station, optional
        On the mean of each year's wettest day. By default it follows from the other two.
    tmax_shift, tmin_shift
        In degrees Celsius.
    srad_factor
        On the mean radiation.
    places : DataFrame, optional
        ``lat`` and ``lon`` of the tables' columns. A station that is not among them then takes the
        changes of the nearest.

    Examples
    --------
    >>> import ccl
    >>> generator = ccl.WeatherGenerator(season="05-01:10-31").fit(ccl.synthetic_network(6))
    >>> drier = ccl.Scenario(precip_factor=0.8, wet_days_factor=0.9, extreme_factor=1.1)
    >>> runs = [generator.simulate(300, scenario=s, random_state=0) for s in (None, drier)]
    >>> print(f"{runs[1]['precip'].sum().sum() / runs[0]['precip'].sum().sum():.1f}")
    0.8
    """

    precip_factor: Any = 1.0
    wet_days_factor: Any = 1.0
    extreme_factor: Any = None
    tmax_shift: Any = 0.0
    tmin_shift: Any = 0.0
    srad_factor: Any = 1.0
    places: pd.DataFrame | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for name in CHANGES:
            if (value := getattr(self, name)) is not None or name != "extreme_factor":
                object.__setattr__(self, name, _checked(name, value))

    @classmethod
    def between(
        cls,
        past: Any,
        future: Any,
        threshold: float = DEFAULT_THRESHOLD,
        *,
        stations: pd.DataFrame | None = None,
    ) -> Scenario:
        """Return the change between two runs of a climate model, smoothed over the months.

        Parameters
        ----------
        past, future : Weather, Rainfall, xarray.Dataset, or paths of NetCDF files
            At the same places. NetCDF may be in any CF calendar.
        threshold : float
            Wet means strictly above this many millimetres.
        stations : DataFrame, optional
            With ``lat`` and ``lon``. Only the grid points nearest to them are read, and the
            scenario's columns are these stations.

        Returns
        -------
        Scenario
        """
        before, after = (_as_weather(run, stations) for run in (past, future))
        ids = before["precip"].columns.intersection(after["precip"].columns, sort=False)
        runs = [{name: table[ids] for name, table in run.items()} for run in (before, after)]
        found = changes_between(*(Climate(threshold, [run]) for run in runs)) if len(ids) else {}
        has_rain = np.isfinite(found.get("extreme_factor", np.empty(0)))
        if not has_rain.any():
            raise ValueError("the two runs have no place with rain in common; give the same grid")
        changes: dict[str, Any] = {}
        for name, values in found.items():
            if (is_known := np.isfinite(np.atleast_2d(values)).all(axis=0) & has_rain).any():
                # A place that lacks a variable takes the mean change of the others.
                values = np.where(is_known, values, values[..., is_known].mean(-1, keepdims=True))
                changes[name] = labelled(values[..., has_rain], ids[has_rain])
        scenario = cls(**changes, places=before.stations.reindex(ids[has_rain]))
        if stations is None:
            return scenario
        at_stations = scenario.at(stations.rename(index=str)).items()
        return cls(**{name: labelled(values, stations.index) for name, values in at_stations})

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> Scenario:
        """Return the scenario in a table like that of `to_frame`.

        Parameters
        ----------
        table : DataFrame
            A column for each change, and perhaps ``month`` and ``station``. A row with no month or
            no station is for all of them, and gives way to a row that names one. What no row gives
            is unchanged.

        Returns
        -------
        Scenario
        """
        keys = table.reindex(columns=["month", "station"])
        if len(unknown := table.columns.difference([*CHANGES, *keys])):
            raise ValueError(f"{unknown[0]!r} is not a change; use {', '.join(CHANGES)}")
        if not (is_month := keys["month"].isna() | keys["month"].isin(_MONTHS)).all():
            raise ValueError(f"month {keys['month'][~is_month].iloc[0]} is not one of 1 to 12")
        names = [name for name in CHANGES if name in table and table[name].notna().any()]
        keys = keys.astype({"month": float})
        return cls(**{name: _gathered(name, keys.assign(value=table[name])) for name in names})

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each month, and for each station if they differ.

        Returns
        -------
        DataFrame
            As CSV, it is a file for ``--scenario``.
        """
        named = [_stations_of(getattr(self, name)) for name in CHANGES]
        ids = list(dict.fromkeys(station for own in named for station in own))
        rows = pd.MultiIndex.from_product([_MONTHS, ids or [""]], names=["month", "station"])
        changes = self.at(pd.DataFrame(index=rows.unique("station")))
        columns = {name: np.resize(values, len(rows)) for name, values in changes.items()}
        return pd.DataFrame(columns, rows).reset_index().drop(columns=[] if ids else "station")

    def at(self, stations: pd.DataFrame) -> dict[str, Floats]:
        """Return each change that is one, as (12, stations); that of extremes as (stations,).

        Parameters
        ----------
        stations : DataFrame
            Indexed by id.

        Returns
        -------
        dict of ndarray
        """
        found = {}
        for name in CHANGES:
            value = getattr(self, name)
            if len(known := _stations_of(value)):
                value = value.to_numpy()[..., self._columns(name, known, stations)]
            elif np.ndim(value):
                value = value[:, None]
            if name == "extreme_factor":
                if value is not None:
                    found[name] = np.broadcast_to(value, len(stations))
            elif np.any(value != _unchanged(name)):
                found[name] = np.broadcast_to(value, (12, len(stations)))
        return found

    def _columns(self, name: str, known: pd.Index, stations: pd.DataFrame) -> Any:
        columns = known.get_indexer(stations.index)
        if "" in known:  # The rest of the stations, in a table that names only some.
            if len(strangers := known.difference(["", *stations.index])):
                problem = f" names {listing(strangers)}, which the generator lacks; correct the id"
                raise ArgumentError(Name(name), problem)
            return np.where(columns < 0, list(known).index(""), columns)
        if self.places is not None and (columns < 0).any():
            nearest = nearest_places(stations, self.places.rename(index=str).reindex(known))
            columns = np.where(columns < 0, nearest, columns)
        if (columns < 0).any():
            lacking = listing(stations.index[columns < 0])
            raise ArgumentError(Name(name), f" has no value for {lacking}; give every station one")
        return columns


def _unchanged(name: str) -> float:
    return 0.0 if is_shift(name) else 1.0


def _stations_of(value: Any) -> pd.Index:
    return value.axes[-1] if isinstance(value, pd.DataFrame | pd.Series) else pd.Index([])


def labelled(values: Floats, ids: pd.Index) -> Any:
    """Return a change by station as a table."""
    return pd.DataFrame(values, _MONTHS, ids) if values.ndim == 2 else pd.Series(values, ids)


def _checked(name: str, value: Any) -> Any:
    """Return a number, twelve of them, or a table with months in order and ids as text."""
    is_yearly = name == "extreme_factor"
    value = pd.Series(value) if isinstance(value, Mapping) else value
    is_labelled = isinstance(value, pd.DataFrame | pd.Series)
    if is_labelled and not is_yearly and len(value) == 12:
        if set(value.index) not in (set(_MONTHS), set(range(12))):
            problem = f" has the rows {listing(value.index)}; number them as the months, 1 to 12, "
            raise ArgumentError(Name(name), problem, "and give stations as a DataFrame's columns")
        value = value.sort_index()
    values = float_array(name, value).copy()
    by_station = is_labelled and values.ndim == (1 if is_yearly else 2)
    shape = values.shape[:-1] if by_station else values.shape
    if shape not in ([()] if is_yearly else [(12,)] if by_station else [(), (12,)]):
        forms = "Series by station" if is_yearly else "twelve, or a DataFrame of months by stations"
        raise ArgumentError(Name(name), f" must be a number, {'or a ' * is_yearly}{forms}")
    if is_shift(name):
        is_valid, limits = abs(values) <= _LARGEST_SHIFT, f"within {_LARGEST_SHIFT} degrees"
    else:
        is_valid = (values > 0) & (values <= _LARGEST_FACTOR)
        limits = f"above 0 and at most {_LARGEST_FACTOR}; 10% less is 0.9"
    if not is_valid.all():
        raise ArgumentError(Name(name), f" has {values[~is_valid].flat[0]:g}, and must be {limits}")
    if not by_station:
        return values if values.ndim else float(values)
    if (ids := _stations_of(value).map(str)).has_duplicates:
        raise ArgumentError(Name(name), f" has station {ids[ids.duplicated()][0]} twice")
    return labelled(values, ids)


def _gathered(name: str, rows: pd.DataFrame) -> Any:
    """Return one change from its rows of month, station and value."""
    rows = rows.dropna(subset="value")
    rows = rows.assign(station=rows["station"].astype(object).fillna("").map(str))
    if name == "extreme_factor":
        rows = rows.assign(month=np.nan)
    if (clashes := (rows := rows.drop_duplicates()).duplicated(["month", "station"])).any():
        month, station, _ = rows[clashes].iloc[0]
        place = (f" in month {month:.0f}" if month > 0 else "") + (station and f" at {station}")
        raise ValueError(f"{name} has two values{place or ' for the year'}; keep one")
    ids = pd.Index(dict.fromkeys(["", *rows["station"]]))
    values = np.full((12, len(ids)), _unchanged(name))
    order = np.lexsort([rows["month"].notna(), rows["station"] != ""])
    for month, station, value in rows.iloc[order].itertuples(index=False):
        months = int(month) - 1 if month > 0 else slice(None)
        values[months, ids.get_loc(station) if station else slice(None)] = value
    if name == "extreme_factor":
        values = values[0]
    if len(ids) == 1:
        return values[..., 0]
    return labelled(values, ids)


def _as_weather(run: Any, stations: pd.DataFrame | None) -> Weather:
    if isinstance(run, Rainfall):
        run = Weather({"precip": run.amounts}, run.stations)
    if isinstance(run, Weather):
        return run
    from ...files.netcdf.model_runs import read_model_run

    return read_model_run(run, stations)
