"""Write station series as CF NetCDF."""

from __future__ import annotations

import errno
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.atomic import PathLike, replacing
from ..._support.extras import require

AMOUNT, CATEGORY = "pr", "category"

_GLOBALS = {
    "Conventions": "CF-1.8",
    "title": "Daily rainfall at stations",
    "source": "ccl",
    "history": "simulated or filled by ccl",
}
_ATTRIBUTES: dict[str, dict[str, Any]] = {
    AMOUNT: {
        "standard_name": "lwe_thickness_of_precipitation_amount",
        "long_name": "daily precipitation",
        "units": "mm",
    },
    CATEGORY: {"long_name": "category code"},
    "filled": {
        "long_name": "whether the reading was filled in",
        "flag_values": np.array([0, 1], dtype=np.int8),
        "flag_meanings": "observed filled",
    },
    "probability": {"long_name": "probability given to a filled reading", "units": "1"},
    "low": {"long_name": "5th percentile of a filled reading", "units": "mm"},
    "high": {"long_name": "95th percentile of a filled reading", "units": "mm"},
    "station": {"long_name": "station id", "cf_role": "timeseries_id"},
    "name": {"long_name": "station name"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elev": {"standard_name": "surface_altitude", "units": "m"},
    "time": {"standard_name": "time", "calendar": "proleptic_gregorian"},
    "season": {"long_name": "season number"},
    "day": {"long_name": "day of the season"},
}


def import_xarray() -> ModuleType:
    """Return xarray, once it is known to have the engine that we use."""
    require("netCDF4", "netcdf", "NetCDF")
    return require("xarray", "netcdf", "NetCDF")


def write_netcdf(
    frame: pd.DataFrame,
    path: PathLike,
    units: str | None,
    stations: pd.DataFrame | None,
    extras: Mapping[str, NDArray[Any]] | None = None,
) -> None:
    """Write `frame`, and arrays of its shape, with one dimension of days and one of stations."""
    dated = "date" in frame.index.names and frame.index.get_level_values("date").is_unique
    rows = "time" if dated else "step"
    values = frame.to_numpy(float, na_value=np.nan) if units else frame.fillna(-1).to_numpy(np.int8)
    arrays = {AMOUNT if units else CATEGORY: values, **(extras or {})}
    drawn = {"long_name": "the record with one draw of its gaps", "units": units or "1"}
    dataset = import_xarray().Dataset(
        {n: ((rows, "station"), array, _ATTRIBUTES.get(n, drawn)) for n, array in arrays.items()},
        _row_coordinates(frame.index, rows) | _station_coordinates(frame.columns, stations),
        _GLOBALS | ({"featureType": "timeSeries"} if dated else {}),
    )
    chunks = max(1, min(len(frame), 366)), min(frame.shape[1], 512)
    encoding: dict[str, dict[str, Any]] = {n: {"zlib": True, "chunksizes": chunks} for n in arrays}
    # CF wants a variable named after its only dimension to be numeric. As characters the ids have
    # two, and xarray still indexes by them.
    encoding["station"] = {"dtype": "S1"}
    if not units:
        encoding[CATEGORY]["_FillValue"] = -1
    with replacing(path) as draft:
        draft.touch()  # The library reports a missing folder as a lack of permission.
        try:
            # Only an unlimited time may come before the stations.
            dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding, unlimited_dims=[rows])
        except RuntimeError as error:  # This is how it reports a full disk.
            raise OSError(errno.EIO, f"{error}; is the disk full?") from error


def _row_coordinates(index: pd.Index, rows: str) -> dict[str, Any]:
    coordinates: dict[str, Any] = {
        name: (rows, np.asarray(index.get_level_values(name), np.int32), _ATTRIBUTES[name])
        for name in ("season", "day")
        if name in index.names
    }
    if "date" in index.names:
        days = np.asarray(index.get_level_values("date"), "datetime64[D]").astype(np.int32)
        coordinates["time"] = (rows, days, _ATTRIBUTES["time"] | {"units": "days since 1970-01-01"})
    return coordinates


def _station_coordinates(ids: pd.Index, stations: pd.DataFrame | None) -> dict[str, Any]:
    columns: dict[str, NDArray[Any]] = {"station": ids.astype(str).to_numpy(dtype=object)}
    if stations is not None:
        known = stations.reindex(ids).dropna(axis=1, how="all")
        if "name" in known:
            columns["name"] = known["name"].fillna("").to_numpy(dtype=object)
        columns |= {c: known[c].to_numpy(dtype=float) for c in ("lat", "lon", "elev") if c in known}
    return {name: ("station", column, _ATTRIBUTES[name]) for name, column in columns.items()}
