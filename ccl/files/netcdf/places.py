"""The places of a NetCDF variable: stations or grid points, and not members of an ensemble."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import vocabulary
from ..errors import ReadError
from ..stations import station_frame

_STANDARD_NAMES = {
    "lat": ("latitude",),
    "lon": ("longitude",),
    "elev": ("surface_altitude", "altitude", "height_above_mean_sea_level"),
}
_UNITS = {"lat": re.compile(r"degrees?_?(north|N)"), "lon": re.compile(r"degrees?_?(east|E)")}
_METRES_IN = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_MEMBERS = ("realization", "realisation", "member", "memberid", "ensemble", "ensemblemember", "ens")


def ragged_stations(
    name: str, dataset: Any, data: Any, time_dims: tuple[str, ...]
) -> tuple[str, NDArray[np.intp]] | None:
    """If stations have their own times, return their dimension and each reading's station."""
    if len(time_dims) == 2 == data.ndim:
        named = [dim for dim in time_dims if dim in _spatial_dims(dataset)]
        if len(named) != 1:
            raise ValueError(f"{name}: its time has two dimensions, {time_dims}; reduce it to one")
        numbers = np.indices([data.sizes[dim] for dim in time_dims])[time_dims.index(named[0])]
        return named[0], numbers.ravel()
    if len(time_dims) > 1:
        raise ValueError(f"{name}: its time has the dimensions {time_dims}; reduce it to one")
    if data.dims != time_dims:
        return None
    for variable in dataset.variables.values():
        if variable.attrs.get("sample_dimension") == time_dims[0] and variable.ndim == 1:
            counts = np.nan_to_num(variable.to_numpy()).astype(np.intp)
            if counts.min(initial=0) >= 0 and counts.sum() == data.size:
                return variable.dims[0], np.repeat(np.arange(len(counts)), counts)
        elif variable.dims == time_dims and (dim := variable.attrs.get("instance_dimension")):
            numbers = variable.to_numpy()
            if ((numbers >= 0) & (numbers < dataset.sizes.get(dim, 0))).all():
                return dim, numbers.astype(np.intp)
        else:
            continue
        problem = "its ragged array's counts or indices do not fit"
        raise ValueError(f"{name}: {problem}; get a whole copy")
    return None


def one_member(
    name: str, dataset: Any, data: Any, time_dim: str, member: str | int | None
) -> tuple[Any, Any]:
    """Return a variable and its dataset without the dimensions that are neither time nor place."""
    spatial = _spatial_dims(dataset)
    has_position = coordinate_name(dataset.variables, "lat") and coordinate_name(
        dataset.variables, "lon"
    )
    is_used = member is None
    for dim in data.dims:
        attributes = dataset[dim].attrs if dim in dataset.variables else {}
        is_ensemble = attributes.get("standard_name") == "realization"
        is_ensemble |= vocabulary.key(dim) in (*_MEMBERS, "number")
        if dim == time_dim or dim in spatial or not (is_ensemble or has_position):
            continue
        labels = [str(label) for label in dataset[dim].to_numpy()]
        if dim == "expver":  # ERA5's final and preliminary data; each time is in one.
            data = data.max(dim, keep_attrs=True)
        elif dim == "step" and len(labels) > 1:
            raise ValueError(f"{name}: has forecast steps beside its times; make them one axis")
        elif str(member) in labels:
            choice = {dim: labels.index(str(member))}
            data, dataset, is_used = data.isel(choice), dataset.isel(choice), True
        elif len(labels) > 1:
            choices = ", ".join(labels if len(labels) <= 8 else [*labels[:3], "...", labels[-1]])
            problem = f"has {len(labels)} values of {dim} at each place"
            raise ReadError(f"{name}: {problem}; give `member` one of {choices}")
    if not is_used:
        raise ReadError(f"{name}: has no member {member!r} of an ensemble; leave out `member`")
    return data, dataset


def describe_places(dataset: Any, sizes: Mapping[str, int], stem: str) -> tuple[pd.DataFrame, bool]:
    """Return the places along some dimensions, and whether their ids are only numbers or `stem`."""
    arrays = {n: v for n, v in dataset.variables.items() if set(v.dims) <= set(sizes)}
    n_places = math.prod(sizes.values())

    def broadcast(name: str) -> NDArray[Any]:
        return np.asarray(arrays[name].set_dims(dict(sizes)).transpose(*sizes).to_numpy()).ravel()

    def texts(name: str) -> list[str]:
        words = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in broadcast(name))
        return [str(word).strip() for word in words]

    columns: dict[str, Any] = {}
    for column in vocabulary.COORDINATES:
        if name := coordinate_name(arrays, column):
            metres = _METRES_IN.get(str(arrays[name].attrs.get("units")), 1.0)
            columns[column] = (metres * broadcast(name).astype(float)).round(6)
    for name in _named(arrays, vocabulary.NAME)[:1]:
        columns["name"] = [text or np.nan for text in texts(name)]

    choices = [texts(name) for name in _identifiers(arrays)]
    if sizes and all(dimension in arrays for dimension in sizes):
        choices.append(["_".join(parts) for parts in zip(*map(texts, sizes), strict=True)])
    counted = [[str(n + first) for n in range(n_places)] for first in (1, 0)]
    fallback = counted[0] if sizes else [stem]
    ids = next((ids for ids in choices if len(set(ids) - {""}) == n_places), fallback)
    return station_frame(ids, columns), ids is fallback or ids in counted


def _named(arrays: Mapping[str, Any], headings: tuple[str, ...]) -> list[str]:
    return [n for heading in headings for n in arrays if vocabulary.key(str(n)) == heading]


def _identifiers(arrays: Mapping[str, Any]) -> list[str]:
    marked = [n for n, array in arrays.items() if array.attrs.get("cf_role") == "timeseries_id"]
    return [*marked, *_named(arrays, vocabulary.ID), *_named(arrays, vocabulary.NAME)]


def coordinate_name(arrays: Mapping[str, Any], column: str) -> str | None:
    """Find a coordinate by its standard name, else by its units, else by its name."""
    numeric = {n: array for n, array in arrays.items() if array.dtype.kind in "iuf"}
    mappings = {array.attrs.get("grid_mapping_name") for array in arrays.values()}
    if column != "elev":
        is_rotated = "rotated_latitude_longitude" in mappings
        numeric = {n: v for n, v in numeric.items() if not _is_on_grid(v.attrs, is_rotated)}
    found = [n for n in numeric if numeric[n].attrs.get("standard_name") in _STANDARD_NAMES[column]]
    named = _named(numeric, vocabulary.COORDINATES[column])
    if column == "elev":
        named += _named(numeric, ("orog",))
    else:
        found += [n for n in numeric if _UNITS[column].fullmatch(str(arrays[n].attrs.get("units")))]
    # A single "height" is that of the instrument above the ground.
    found += [n for n in named if numeric[n].ndim or vocabulary.key(n) != "height"]
    return min(found, key=lambda n: "bnds" in n or "bounds" in n, default=None)


def _is_on_grid(attributes: Mapping[str, Any], is_rotated: bool) -> bool:
    """Return whether a coordinate is that of a rotated or projected grid, whatever its name."""
    if name := attributes.get("standard_name"):
        return str(name).startswith(("grid_", "projection_"))
    units = str(attributes.get("units"))
    return units in ("m", "km") or (is_rotated and units in ("degree", "degrees"))


def _spatial_dims(dataset: Any) -> set[str]:
    """Return the dimensions along which positions or ids vary."""
    arrays = dataset.variables
    names = [coordinate_name(arrays, "lat"), coordinate_name(arrays, "lon"), *_identifiers(arrays)]
    return {dim for name in names if name for dim in arrays[name].dims}
