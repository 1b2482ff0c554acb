"""Where stations are, and how far apart."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import Any, cast

import numpy as np

from .._support.checks import finite_array, first_place, float_array, non_negative
from .._support.errors import ArgumentError, Name
from .._support.limits import check_memory
from .._support.types import Floats, Ints
from .tables import is_frame

EARTH_RADIUS_KM = 6371.0088
_MOST_IN_FULL = 1_000  # stations whose penalties are a plain array


def select_stations(stations: Any, names: Sequence[str] | None, count: int) -> Any:
    """Return the rows of `stations` for `count` columns of data: by name, or else in order.

    A station that the table lacks gets a row of NaN.
    """
    _check_table(stations)
    if names is None:
        if len(stations) != count:
            raise ValueError(
                f"stations has {len(stations)} rows for {count} unnamed columns; "
                "give a row per column, or name the columns"
            )
        return stations
    table = stations.rename(index=str)
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()][0]
        raise ValueError(f"stations has more than one row {repeated!r}; drop one")
    if not table.index.isin(names).any():
        raise ValueError(f"stations has no row for {names[0]!r} or any other; index it by id")
    return table.reindex(list(names))


def coordinates(stations: Any) -> tuple[Floats, Floats]:
    """Return latitudes and longitudes in degrees; both are NaN where either is unknown."""
    _check_table(stations)
    columns = stations.reindex(columns=["lat", "lon"]).astype(object)
    degrees = float_array("the stations' lat and lon", columns.where(columns.notna(), None))
    if (outside := np.abs(degrees) > (90, 360)).any():
        row, column = first_place(outside)
        raise ValueError(
            f"station {stations.index[row]!r} has {columns.columns[column]} "
            f"{degrees[row, column]:g}; give decimal degrees"
        )
    degrees[np.isnan(degrees).any(axis=1)] = np.nan
    return degrees[:, 0], degrees[:, 1]


def great_circle_km(stations: Any) -> Floats:
    """Return the distances between stations over a spherical Earth.

    Parameters
    ----------
    stations : DataFrame
        A row per station, with ``lat`` and ``lon`` in decimal degrees.

    Returns
    -------
    ndarray, shape (M, M)
        Kilometres; NaN in the row and column of a station without coordinates.
    """
    lat, lon = np.radians(coordinates(stations))
    return _kilometres(lat[:, None], lon[:, None], lat, lon)


def nearest_places(stations: Any, places: Any) -> Ints:
    """Return the row of `places` that is nearest to each station, or -1 without coordinates."""
    lat, lon = np.radians(coordinates(places))
    nearest = np.full(len(stations), -1)
    for row, (own_lat, own_lon) in enumerate(np.radians(coordinates(stations)).T):
        if np.isfinite(km := _kilometres(own_lat, own_lon, lat, lon)).any():
            nearest[row] = np.nanargmin(km)
    return nearest


def _kilometres(lat_a: Floats, lon_a: Floats, lat_b: Floats, lon_b: Floats) -> Floats:
    north, east = np.sin((lat_a - lat_b) / 2) ** 2, np.sin((lon_a - lon_b) / 2) ** 2
    haversine = north + np.cos(lat_a) * np.cos(lat_b) * east
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


class DistancePenalty(np.lib.mixins.NDArrayOperatorsMixin):
    """An (M, M) array of penalties that computes only the entries that are asked for.

    Pairs of index arrays, and adding a number, keep it so. Any other use builds the array.

    Parameters
    ----------
    places : array_like, shape (M, 3)
        Latitude and longitude in radians, and elevation in units that cost one nat.
    scale_km, constant : float
    """

    def __init__(self, places: Any, scale_km: float, constant: float = 0.0) -> None:
        self.places = finite_array("places", places, (None, 3))
        self.scale_km = _scale("scale_km", scale_km)
        self.constant = non_negative("constant", constant)
        self.shape, self.ndim = (len(self.places),) * 2, 2
        self._array: Floats | None = None

    @property
    def is_lazy(self) -> bool:
        """Whether the array has not been built, and so cannot have been changed."""
        return self._array is None

    def among(self, stations: Any) -> DistancePenalty:
        """Return the penalties among some of the stations."""
        return DistancePenalty(self.places[stations], self.scale_km, self.constant)

    def _between(self, first: Any, second: Any) -> Floats:
        lat_a, lon_a, up_a = self.places.T[:, first]
        lat_b, lon_b, up_b = self.places.T[:, second]
        nats = _kilometres(lat_a, lon_a, lat_b, lon_b) / self.scale_km + np.abs(up_a - up_b)
        return np.asarray(nats + self.constant)

    def _built(self) -> Floats:
        if self._array is None:
            check_memory(40 * len(self) ** 2, "an array of all distances", "fit with n_neighbors")
            self._array = self._between(np.arange(len(self))[:, None], np.arange(len(self)))
        return self._array

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        stations = np.arange(len(self))
        array = self._between(stations[:, None], stations) if self.is_lazy else self._built()
        return array.astype(dtype or float, copy=bool(copy))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        others = [value for value in inputs if value is not self]
        is_shift = ufunc is np.add and method == "__call__" and not options and len(others) == 1
        shift = float(others[0]) if is_shift and isinstance(others[0], Real) else np.nan
        if self.is_lazy and 0 <= shift < np.inf:
            return DistancePenalty(self.places, self.scale_km, self.constant + shift)
        if "out" in options:
            options["out"] = tuple(self._built() if out is self else out for out in options["out"])
        plain = (np.asarray(x) if isinstance(x, DistancePenalty) else x for x in inputs)
        return getattr(ufunc, method)(*plain, **options)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        is_pair = isinstance(key, tuple) and len(key) == 2
        if self.is_lazy and is_pair and all(np.asarray(k).dtype.kind in "iu" for k in key):
            return self._between(*key)[()]
        return self._built()[key]

    def __setitem__(self, key: Any, values: Any) -> None:
        self._built()[key] = values

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._built(), name)


def distance_penalty(stations: Any, scale_km: float = 100, scale_m: float | None = None) -> Floats:
    """Return an ``edge_penalty`` that grows with the distance between stations.

    Parameters
    ----------
    stations : DataFrame
        ``lat`` and ``lon``, and ``elev`` if `scale_m` is given, with a row for each column of
        the data, in the same order.
    scale_km : float
        The great-circle distance that costs one nat.
    scale_m : float, optional
        The difference in elevation that costs one nat more.

    Returns
    -------
    ndarray, shape (M, M)
        Above 1,000 stations, a lazy object that works as the array does but holds only coordinates.
    """
    lat, lon = np.radians(coordinates(stations))
    scale_km, height = _scale("scale_km", scale_km), np.zeros_like(lat)
    _require_known(stations, lat, "lat and lon")
    if scale_m is not None:
        column = stations.reindex(columns=["elev"])["elev"].astype(object)
        elevation = float_array("the stations' elev", column.where(column.notna(), None))
        _require_known(stations, elevation, "elev")
        height = elevation / _scale("scale_m", scale_m)
    penalty: Any = DistancePenalty(np.column_stack([lat, lon, height]), scale_km)
    return cast(Floats, penalty if len(lat) > _MOST_IN_FULL else np.asarray(penalty))


def _scale(name: str, value: Any) -> float:
    if non_negative(name, value) == 0:
        raise ArgumentError(Name(name), " must be above 0")
    return float(value)


def _require_known(stations: Any, values: Floats, what: str) -> None:
    if (unknown := ~np.isfinite(values)).any():
        raise ValueError(
            f"station {stations.index[unknown.argmax()]!r} has no {what} ({unknown.sum()} in all); "
            "add them to the table of stations, or leave those stations out"
        )


def _check_table(stations: Any) -> None:
    if not is_frame(stations):
        raise ValueError(
            f"stations must be a DataFrame by station id, not a {type(stations).__name__}"
        )
