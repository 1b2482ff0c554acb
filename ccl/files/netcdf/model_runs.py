"""A climate model's output, in any CF calendar, for the statistics of its months."""

from __future__ import annotations

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from ...data.geography import nearest_places
from ...records.weather import Weather
from ..source import list_files
from ..weather.reading import read_weather
from .places import coordinate_name
from .reading import import_xarray


def read_model_run(run: Any, stations: pd.DataFrame | None) -> Weather:
    """Read a Dataset or NetCDF files, at the grid points nearest to any stations.

    Days keep their month. The 30 February of a 360-day year is dropped, and its 31sts are gaps.
    """
    xarray = import_xarray()
    with TemporaryDirectory() as folder:
        if isinstance(run, xarray.Dataset):
            _cut(run, stations).to_netcdf(Path(folder, "run.nc"))
            return read_weather(folder)
        paths = [run] if isinstance(run, str | os.PathLike) else run
        if not isinstance(paths, list | tuple):
            raise TypeError(f"a run is a Weather, a Dataset or NetCDF files, not {type(run)}")
        for number, path in enumerate(list_files(paths)):
            (own := Path(folder, str(number))).mkdir()
            with xarray.open_dataset(path, engine="netcdf4") as dataset:
                _cut(dataset, stations).to_netcdf(own / path.name)
        return read_weather(sorted(Path(folder).glob("*/*")))


def _cut(dataset: Any, stations: pd.DataFrame | None) -> Any:
    xarray = import_xarray()
    dataset = xarray.decode_cf(dataset)
    bounds = [name for name in dataset.variables if "bnds" in name or "bounds" in name]
    dataset = dataset.drop_vars(bounds).drop_encoding()
    for variable in dataset.variables.values():
        variable.attrs = {key: value for key, value in variable.attrs.items() if key != "bounds"}
    names = [coordinate_name(dataset.variables, column) for column in ("lat", "lon")]
    if stations is not None and None not in names:
        lat, lon = xarray.broadcast(*(dataset[name] for name in names))
        grid = pd.DataFrame({"lat": lat.values.ravel(), "lon": lon.values.ravel()})
        if lat.ndim and (nearest := nearest_places(stations, grid)).max() >= 0:
            cells = np.unravel_index(np.unique(nearest[nearest >= 0]), lat.shape)
            points = [xarray.DataArray(own, dims="point") for own in cells]
            dataset = dataset.isel(dict(zip(lat.dims, points, strict=True)))
    if "time" not in dataset.coords:
        return dataset
    return dataset.convert_calendar("noleap", align_on="date")
