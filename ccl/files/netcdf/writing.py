"""Write station series as CF NetCDF."""

from __future__ import annotations

import errno
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.atomic import PathLike, replacing
from ..._support.extras import require
from ...records.millimetres import DECIMALS
from .time_axis import TimeAxis

AMOUNT, CATEGORY = "pr", "category"

_CHUNK_DAYS, _CHUNK_STATIONS, _CHUNK_TIMES = 366, 512, 4096
_CELLS_AT_ONCE = 2**19
_COMPRESSION = {"zlib": True, "complevel": 1, "shuffle": False}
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
    **{
        f"tas{end}": {
            "standard_name": "air_temperature",
            "long_name": f"daily {end}imum temperature",
            "units": "degC",
            "cell_methods": f"time: {end}imum",
        }
        for end in ("max", "min")
    },
    "rsds": {
        "standard_name": "surface_downwelling_shortwave_flux_in_air",
        "long_name": "daily solar radiation",
        "units": "MJ m-2 d-1",
        "cell_methods": "time: mean",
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


def write_netcdf(
    frame: pd.DataFrame,
    path: PathLike,
    units: str | None,
    stations: pd.DataFrame | None,
    extras: Mapping[str, NDArray[Any]],
) -> None:
    """Write `frame`, and arrays of its shape."""
    values = frame.to_numpy(float, na_value=np.nan)
    tables = {AMOUNT if units else CATEGORY: values, **extras}
    with netcdf_tables(path, list(tables), stations) as add:
        add(*(pd.DataFrame(v, frame.index, frame.columns, copy=False) for v in tables.values()))


@contextmanager
def netcdf_tables(
    path: PathLike,
    names: Sequence[str],
    stations: pd.DataFrame | None,
    about: Mapping[str, str] | None = None,
    **calendar: Any,
) -> Iterator[Callable[..., None]]:
    """Yield a function that appends a block of days: a table for each of the named variables."""
    library, axis = require("netCDF4", "netcdf", "NetCDF"), TimeAxis(**calendar)
    places: list[str] = []
    n_blocks = 0

    def add(*tables: pd.DataFrame) -> None:
        nonlocal n_blocks
        if not len(tables[0]):
            return
        with _reporting_a_full_disk():
            if not n_blocks:
                places.extend(_add_places(file, tables[0].columns, stations))
                _add_tables(file, names, tables)
            first = len(file.dimensions["time"])
            for name, table in zip(names, tables, strict=True):
                _append(file[name], first, table.to_numpy())
        np.save(surveys, axis.survey(tables[0].index))
        n_blocks += 1

    with replacing(path) as draft, tempfile.TemporaryFile() as surveys:
        draft.touch()  # The library reports a missing folder as a lack of permission.
        file = library.Dataset(draft, "w")
        try:
            file.setncatts(_GLOBALS | dict(about or {}))
            file.createDimension("time")  # Only an unlimited time may come before the stations.
            yield add
            surveys.seek(0)
            with _reporting_a_full_disk():
                times = _add_times(
                    file, (axis.variables(np.load(surveys)) for _ in range(n_blocks))
                )
                # CDO reads only the first few coordinates, so lat and lon come first.
                labels = sorted(times + places, key=lambda name: name not in ("lat", "lon"))
                for name in names:
                    file[name].coordinates = " ".join(labels)
        finally:
            with _reporting_a_full_disk():
                file.close()


@contextmanager
def _reporting_a_full_disk() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        raise OSError(errno.EIO, f"{error}; is the disk full?") from error


def _add_tables(file: Any, names: Sequence[str], tables: Sequence[pd.DataFrame]) -> None:
    n_days, n_stations = tables[0].shape
    width = math.ceil(n_stations / math.ceil(n_stations / _CHUNK_STATIONS))  # equal chunks
    chunks = min(n_days, _CHUNK_DAYS), width
    drawn = {"long_name": "the record with one draw of its gaps"}
    drawn |= _DAILY_RATE if AMOUNT in names else {"units": "1"}
    for name, table in zip(names, tables, strict=True):
        is_code = name == CATEGORY or (name != AMOUNT and table.dtypes.iloc[0].kind in "iu")
        kind, fill = ("i1", -1 if name == CATEGORY else None) if is_code else ("f8", np.nan)
        variable = file.createVariable(
            name, kind, ("time", "station"), chunksizes=chunks, fill_value=fill, **_COMPRESSION
        )
        variable.setncatts(_ATTRIBUTES.get(name, drawn))
        variable.set_auto_maskandscale(False)
        variable.set_var_chunk_cache(16 * chunks[0] * (n_stations + width))  # two rows of chunks


def _append(variable: Any, first: int, values: NDArray[Any]) -> None:
    step = _CHUNK_DAYS * max(1, _CELLS_AT_ONCE // _CHUNK_DAYS // values.shape[1])
    for start in range(0, len(values), step):
        part = values[start : start + step]
        if variable.dtype.kind == "i":
            part = np.nan_to_num(part, nan=-1).astype(np.int8)
        elif variable.name != "probability":
            part = part.astype(float, copy=False).round(DECIMALS)
        variable[first + start : first + start + len(part)] = part


def _add_times(file: Any, blocks: Iterator[dict[str, Any]]) -> list[str]:
    """Write the variables along the time axis, and return the names of its labels."""
    file.createDimension("bnds", 2)
    first, n_rows = 0, min(len(file.dimensions["time"]), _CHUNK_TIMES)
    for variables in blocks:
        for name, (values, attributes) in variables.items():
            if not first:
                dimensions, chunks = ("time", "bnds")[: values.ndim], (n_rows, *values.shape[1:])
                made = file.createVariable(name, "i4", dimensions, zlib=True, chunksizes=chunks)
                made.setncatts(attributes)
                made.set_var_chunk_cache(32 * n_rows)
            file[name][first : first + len(values)] = values
        first += len(values)
    return [name for name in ("season", "day", "date") if name in file.variables]


def _add_places(file: Any, ids: pd.Index, stations: pd.DataFrame | None) -> list[str]:
    """Write the variables along the stations, and return the names of their labels."""
    file.createDimension("station", len(ids))
    # CF wants a variable named after its only dimension to be numeric. As characters the ids have
    # two, and xarray still indexes by them. Such a variable may not be listed among the
    # coordinates, so `station_id` repeats it.
    text = np.array([str(id_).encode() for id_ in ids])
    length = file.createDimension(f"string{text.itemsize}", text.itemsize).name
    for name in ("station", "station_id"):
        variable = file.createVariable(name, "S1", ("station", length))
        variable[:] = text.view("S1").reshape(len(ids), -1)
        variable.setncatts(_ATTRIBUTES[name] | {"_Encoding": "utf-8"})
    known = pd.DataFrame() if stations is None else stations.reindex(ids).dropna(axis=1, how="all")
    names = [name for name in ("name", "lat", "lon", "elev") if name in known]
    for name in names:
        if name == "name":
            variable = file.createVariable(name, str, ("station",))
            variable[:] = known[name].fillna("").astype(str).to_numpy(dtype=object)
        else:
            variable = file.createVariable(name, "f8", ("station",), fill_value=np.nan)
            variable[:] = known[name].to_numpy(dtype=float)
        variable.setncatts(_ATTRIBUTES[name])
    if all(name in known and known[name].notna().all() for name in ("lat", "lon")):
        file.featureType = "timeSeries"
    return ["station_id", *names]
