"""Thiessen's weights: the share of a catchment that lies nearest to each gauge."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._support.errors import ArgumentError, ArgumentWarning, Name, listing, warn
from ..._support.extras import require
from ..._support.types import Floats
from ...data.geography import EARTH_RADIUS_KM, coordinates

_STEP_DEGREES = 0.05  # An outline's edges are straight in longitude and latitude, not on the map.


def thiessen_weights(stations: pd.DataFrame, outline: Any = None) -> pd.Series:
    """Return the share of a catchment that lies nearest to each station. It needs shapely.

    Parameters
    ----------
    stations : DataFrame
        With ``lat`` and ``lon`` by station id. Those outside the outline count too, and those in
        one place share its area.
    outline : path, dict or geometry, optional
        GeoJSON in degrees, or anything with a ``__geo_interface__``. The catchment is the union of
        its polygons. By default it is the stations' convex hull, with a warning.

    Returns
    -------
    Series
        By station id. It sums to 1.
    """
    shapely = require("shapely", "geo", "Thiessen's weighting")
    lat, lon = coordinates(stations)
    if not (placed := np.isfinite(lat)).any():
        raise ArgumentError("Thiessen's weights need coordinates; give ", Name("stations"))
    if len(lost := stations.index[~placed]):
        warn(f"{len(lost):,} station(s) without coordinates get no weight: {listing(lost)}")
    degrees = np.column_stack([lon % 360, lat])[placed].round(7)
    places, place, n_gauges = np.unique(degrees, axis=0, return_inverse=True, return_counts=True)
    if outline is None:
        points = shapely.multipoints(_equal_area(places, places))
        if not (area := points.convex_hull).area > 1e-6:
            raise ArgumentError("the stations enclose no area; give ", Name("outline"))
        hull = "the catchment is taken to be the stations' convex hull; give "
        warn(ArgumentWarning(hull, Name("outline")))
    else:
        area = shapely.segmentize(_area(shapely, outline), _STEP_DEGREES)
        around = shapely.get_coordinates(area)
        area = shapely.make_valid(shapely.transform(area, lambda xy: _equal_area(xy, around)))
        points = shapely.multipoints(_equal_area(places, around))
        if (km := area.distance(points)) > np.sqrt(area.area):
            warn(f"the nearest station is {km:,.0f} km from the outline; is its longitude first?")
    areas = np.ones(1)
    if len(places) > 1:
        cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=area))
        own = shapely.STRtree(cells).nearest(shapely.get_parts(points))
        areas = shapely.area(shapely.intersection(cells[own], area))
    weights = np.zeros(len(stations))
    weights[placed] = (areas / n_gauges / areas.sum())[place.ravel()]
    return pd.Series(weights, stations.index, name="weight")


def _area(shapely: Any, outline: Any) -> Any:
    """Return the union of an outline's polygons, in degrees."""
    source = getattr(outline, "__geo_interface__", outline)
    name = "the outline" if isinstance(source, Mapping) else str(source)
    try:
        geojson = source if isinstance(source, Mapping) else json.loads(Path(source).read_bytes())
        parts = [shapely.make_valid(shapely.geometry.shape(part)) for part in _polygons(geojson)]
    except (ValueError, TypeError, LookupError, AttributeError, shapely.GEOSException) as error:
        raise ValueError(f"{name} is not GeoJSON; export the catchment as that") from error
    if not (area := shapely.union_all(parts)).area > 0:
        raise ValueError(f"{name} has no polygon; give the catchment as an area, not as a line")
    if (np.abs(area.bounds) > (360, 90, 360, 90)).any():
        raise ValueError(
            f"{name} reaches {area.bounds[2]:g}, {area.bounds[3]:g}; export it in degrees of "
            "longitude and latitude (EPSG:4326)"
        )
    return area


def _polygons(geojson: Any) -> Iterator[Any]:
    if geojson["type"] in ("Polygon", "MultiPolygon"):
        yield geojson
    parts = [*geojson.get("features", ()), *geojson.get("geometries", ()), geojson.get("geometry")]
    for part in filter(None, parts):
        yield from _polygons(part)


def _equal_area(degrees: Floats, around: Floats) -> Floats:
    """Return km on Lambert's azimuthal map, centred on some places. Rows are (lon, lat)."""
    lon, lat = np.radians(degrees).T
    lon = lon - np.angle(np.exp(1j * np.radians(around[:, 0])).mean())
    centre = np.radians(around[:, 1].mean())
    east, level = np.cos(lat) * np.sin(lon), np.cos(lat) * np.cos(lon)
    north = np.cos(centre) * np.sin(lat) - np.sin(centre) * level
    up = np.sin(centre) * np.sin(lat) + np.cos(centre) * level
    scale = EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + up, 1e-9))
    return np.column_stack([scale * east, scale * north])
