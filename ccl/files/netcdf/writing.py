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
from .time_axis import time_variables

AMOUNT, CATEGORY = "pr", "category"

_GLOBALS = {
    "Conventions": "CF-1.8",
    "title": "Daily rainfall at stations",
    "source": "ccl",
    "history": "simulated or filled by ccl",
}
_DAILY_RATE = {"units": "mm d-1", "cell_methods": "time: mean"}
_ATTRIBUTES: dict[str, dict[str, Any]] = {
    AMOUNT: {
        "standard_name": "lwe_precipitation_rate",
        "long_name": "daily precipitation",
        **_DAILY_RATE,
    },
    CATEGORY: {"long_name": "category code"},
    "filled": {
        "long_name": "whether the reading was filled in",
        "flag_values": np.array([0, 1], dtype=np.int8),
        "flag_meanings": "observed filled",
    },
    "probability": {"long_name": "probability given to a filled reading", "units": "1"},
    "low": {"long_name": "5th percentile of a filled reading", **_DAILY_RATE},
    "high": {"long_name": "95th percentile of a filled reading", **_DAILY_RATE},
    "station": {"long_name": "station id"},
    "station_id": {"long_name": "station id", "cf_role": "timeseries_id"},
    "name": {"long_name": "station name"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "elev": {"standard_name": "surface_altitude", "units": "m"},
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
    **calendar: Any,
) -> None:
    """Write `frame`, and arrays of its shape, with one dimension of days and one of stations."""
    values = frame.to_numpy(float, na_value=np.nan) if units else frame.fillna(-1).to_numpy(np.int8)
    arrays = {AMOUNT if units else CATEGORY: values, **(extras or {})}
    drawn = {"long_name": "the record with one draw of its gaps"}
    drawn |= _DAILY_RATE if units else {"units": "1"}
    times, places = time_variables(frame.index, **calendar), _places(frame.columns, stations)
    is_located = all(n in places and not np.isnan(places[n][1]).any() for n in ("lat", "lon"))
    bounds = {"time_bnds": times.pop("time_bnds")}
    dataset = import_xarray().Dataset(
        {n: (("time", "station"), v, _ATTRIBUTES.get(n, drawn)) for n, v in arrays.items()}
        | bounds,
        times | places,
        _GLOBALS | ({"featureType": "timeSeries"} if is_located else {}),
    )
    labels = [name for name in dataset.coords if name not in dataset.dims]
    labels.sort(key=lambda name: name not in ("lat", "lon"))  # CDO heeds only the first few.
    for name in arrays:
        dataset[name].encoding["coordinates"] = " ".join(labels)
    dataset["time_bnds"].encoding["coordinates"] = None
    chunks = max(1, min(len(frame), 366)), min(frame.shape[1], 512)
    encoding: dict[str, dict[str, Any]] = {n: {"zlib": True, "chunksizes": chunks} for n in arrays}
    # Along an unlimited dimension the library would store each day's bounds apart, which is slow.
    encoding["time_bnds"] = {"zlib": True, "chunksizes": (chunks[0], 2)}
    # CF wants a variable named after its only dimension to be numeric. As characters the ids have
    # two, and xarray still indexes by them. Such a variable may not be listed among the
    # coordinates, so `station_id` repeats it.
    encoding |= {name: {"dtype": "S1"} for name in ("station", "station_id")}
    if not units:
        encoding[CATEGORY]["_FillValue"] = -1
    with replacing(path) as draft:
        draft.touch()  # The library reports a missing folder as a lack of permission.
        try:
            # Only an unlimited time may come before the stations.
            dataset.to_netcdf(draft, engine="netcdf4", encoding=encoding, unlimited_dims=["time"])
        except RuntimeError as error:  # This is how it reports a full disk.
            raise OSError(errno.EIO, f"{error}; is the disk full?") from error


def _places(ids: pd.Index, stations: pd.DataFrame | None) -> dict[str, Any]:
    columns: dict[str, NDArray[Any]] = dict.fromkeys(
        ("station", "station_id"), ids.astype(str).to_numpy(dtype=object)
    )
    if stations is not None:
        known = stations.reindex(ids).dropna(axis=1, how="all")
        if "name" in known:
            columns["name"] = known["name"].fillna("").to_numpy(dtype=object)
        columns |= {c: known[c].to_numpy(dtype=float) for c in ("lat", "lon", "elev") if c in known}
    return {name: ("station", column, _ATTRIBUTES[name]) for name, column in columns.items()}
