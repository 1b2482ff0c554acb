"""Where stations are, and how far apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import first_place, float_array, non_negative
from .._support.errors import ArgumentError, Name
from .._support.types import Floats
from .tables import is_frame

EARTH_RADIUS_KM = 6371.0088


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
    north, east = (np.sin(np.subtract.outer(angle, angle) / 2) ** 2 for angle in (lat, lon))
    haversine = north + np.outer(np.cos(lat), np.cos(lat)) * east
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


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
    """
    penalty = great_circle_km(stations) / _scale("scale_km", scale_km)
    _require_known(stations, np.diag(penalty), "lat and lon")
    if scale_m is not None:
        column = stations.reindex(columns=["elev"])["elev"].astype(object)
        elevation = float_array("the stations' elev", column.where(column.notna(), None))
        _require_known(stations, elevation, "elev")
        penalty += np.abs(elevation[:, None] - elevation) / _scale("scale_m", scale_m)
    return penalty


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
