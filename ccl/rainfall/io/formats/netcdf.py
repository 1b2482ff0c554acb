"""NetCDF that follows the CF conventions: station series, small grids, and our own outputs."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...._support.extras import require
from ...._support.limits import MAX_STATIONS, check_memory
from ...millimetres import DECIMALS
from .. import vocabulary
from ..errors import NotRainfallError
from ..options import Options
from ..readings import SEASON_STRIDE, Readings
from ..source import Source
from ..stations import station_frame
from ..tables.dates import Times, midnight, share_of_day
from ..tables.values import Scale
from ..units import CHOICES, is_rate, parse_unit
from .cf import CATEGORY, import_xarray

FORMAT = "CF NetCDF"

_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_STANDARD_NAME = re.compile(r"(lwe_)?(thickness_of_)?(precipitation|rainfall)_(amount|flux|rate)")
# What the library writes where a file declares no fill value of its own.
_DEFAULT_FILL = np.float32(9.969209968386869e36)


def recognises(source: Source) -> bool:
    """Return whether a file is NetCDF, classic or HDF5."""
    return source.data.startswith(_MAGIC)


def read(source: Source, options: Options) -> Readings:
    """Read the precipitation variable."""
    xarray = import_xarray()
    library = require("netCDF4", "netcdf", "NetCDF")
    try:
        with library.Dataset("in memory", memory=source.data) as file:
            _check_layout(source.name, file)
            store = xarray.backends.NetCDF4DataStore(file)
            dataset = xarray.open_dataset(store, decode_times=False, decode_timedelta=False)
            return _read_dataset(source, dataset, options)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise ValueError(f"{source.name}: damaged NetCDF ({error}); get a whole copy") from error


def _check_layout(name: str, file: Any) -> None:
    """Refuse, before anything is loaded, what is too large or not an array of days by stations."""
    longest = max((len(dimension) for dimension in file.dimensions.values()), default=0)
    check_memory(200 * longest, f"{name}: a dimension of {longest:,}", "cut out the part you need")
    for variable in file.variables.values():
        if {"sample_dimension", "instance_dimension"} & set(variable.ncattrs()):
            raise ValueError(f"{name}: is a ragged array; save it with a station dimension")


def _read_dataset(source: Source, dataset: Any, options: Options) -> Readings:
    name = source.name
    rain = dataset[_variable(name, dataset, options)]
    rows, times, dated = _times(name, dataset, rain)
    places = [dimension for dimension in rain.dims if dimension != rows]
    n_stations = math.prod(rain.sizes[dimension] for dimension in places)
    if not (0 < n_stations <= MAX_STATIONS and len(times)):
        raise ValueError(
            f"{name}: has {len(times):,} times at {n_stations:,} places; cut out between 1 and "
            f"{MAX_STATIONS:,} places"
        )
    check_memory(40 * rain.size, f"{name}: reading {rain.name}", "cut out the part you need")
    stored = rain.transpose(rows, *places).to_numpy().reshape(len(times), n_stations)
    numbers = np.where(stored == _DEFAULT_FILL, np.nan, stored).astype(float)

    scale = _scale(name, rain, options)
    values = scale.apply(numbers).round(DECIMALS) + 0.0  # Without the noise of single precision.
    stated = str(rain.attrs.get("units", "")).strip()
    if dated and scale.unit and is_rate(stated if parse_unit(stated) else scale.unit):
        values *= share_of_day(times)

    stations = _stations(source, dataset, rain.isel({rows: 0}, drop=True))
    ids = list(stations.index)
    readings = Readings(
        name, FORMAT, scale, times, ids, np.arange(len(ids)), values, None, dated, stations
    )
    if fault := scale.first_fault(values):
        row, column = divmod(fault[0], n_stations)
        where = f"station {ids[column]!r} on {readings.when(row)}"
        raise ValueError(f"{name}: {numbers[row, column]:g} at {where} {fault[1]}")
    readings.require_daily()
    readings.notes.append(f"variable {rain.name}")
    return readings


def _variable(name: str, dataset: Any, options: Options) -> str:
    names = [
        n for n, array in dataset.data_vars.items() if array.ndim and array.dtype.kind in "iuf"
    ]
    if options.variable:
        found = [n for n in names if n == options.variable]
    else:
        usual = (*vocabulary.SHORT_FOR_RAIN, CATEGORY)
        found = [
            n for n in names if _STANDARD_NAME.fullmatch(str(dataset[n].attrs.get("standard_name")))
        ] or [
            n for n in names if vocabulary.RAIN.fullmatch(vocabulary.key(n)) or n.lower() in usual
        ]
    if len(found) != 1:
        kind = ValueError if found else NotRainfallError
        problem = (
            f"has no variable {options.variable!r}"
            if options.variable
            else "cannot tell which variable is the rainfall"
        )
        raise kind(f"{name}: {problem}; give --variable one of {', '.join(found or names)}")
    return str(found[0])


def _scale(name: str, rain: Any, options: Options) -> Scale:
    text = str(rain.attrs.get("units", "")).strip()
    if rain.name == CATEGORY and not text:
        return Scale(None, "the variable is named category", options.missing)
    if text and not (parse_unit(text) or options.units or options.codes):
        raise ValueError(f"{name}: the unit {text!r} is not known; give --units {CHOICES}")
    return Scale.choose(name, options, parse_unit(text))


def _times(name: str, dataset: Any, rain: Any) -> tuple[str, Times, bool]:
    """Return the dimension of days, its times, and whether they are dates."""
    axes = {n: v for n, v in dataset.variables.items() if v.ndim == 1 and v.dims[0] in rain.dims}
    clocks = [n for n, axis in axes.items() if " since " in str(axis.attrs.get("units"))]
    if "season" in axes and "day" in axes and "time" not in rain.dims:
        season, day = (axes[part].to_numpy().astype(np.int64) for part in ("season", "day"))
        return axes["day"].dims[0], season * SEASON_STRIDE + day, False
    if not clocks:
        raise NotRainfallError(
            f"{name}: {rain.name} has no time in units such as 'days since 1950'"
        )
    clock = axes[min(clocks, key=lambda n: n not in rain.dims)]
    calendar = str(clock.attrs.get("calendar", "standard")).lower()
    try:
        stamps = require("cftime", "netcdf", "NetCDF").num2date(
            clock.to_numpy(), clock.attrs["units"], calendar
        )
        times = [
            midnight(t.year, t.month, t.day) + 3600 * t.hour + 60 * t.minute + t.second
            for t in stamps
        ]
    except (ValueError, OverflowError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{name}: not every time is a real date (calendar {calendar}, {clock.attrs['units']}); "
            "convert it, as with xarray's convert_calendar('noleap', align_on='year')"
        ) from error
    return clock.dims[0], np.array(times, dtype=np.int64), True


def _stations(source: Source, dataset: Any, one_day: Any) -> pd.DataFrame:
    """Describe each place: a station by its id, and a grid point by its coordinates."""
    arrays = {
        n: dataset[n] for n, v in dataset.variables.items() if set(v.dims) <= set(one_day.dims)
    }

    def spread(name: str) -> NDArray[Any]:
        return np.asarray(arrays[name].variable.set_dims(dict(one_day.sizes)).to_numpy()).ravel()

    def texts(name: str) -> list[str]:
        return [
            (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip()
            for v in spread(name)
        ]

    def called(headings: tuple[str, ...]) -> list[str]:
        return [n for heading in headings for n in arrays if vocabulary.key(n) == heading]

    columns: dict[str, Any] = {}
    for column, headings in vocabulary.COORDINATES.items():
        for name in called(headings)[:1]:
            if arrays[name].dtype.kind in "iuf":
                columns[column] = spread(name).astype(float).round(6)
    for name in called(vocabulary.NAME)[:1]:
        columns["name"] = [text or np.nan for text in texts(name)]

    marked = [n for n, array in arrays.items() if array.attrs.get("cf_role") == "timeseries_id"]
    choices = [texts(n) for n in (*marked, *called(vocabulary.ID), *called(vocabulary.NAME))]
    if one_day.ndim and all(dimension in arrays for dimension in one_day.dims):
        choices.append(["_".join(parts) for parts in zip(*map(texts, one_day.dims), strict=True)])
    numbered = [str(n + 1) for n in range(one_day.size)] if one_day.ndim else [source.stem]
    ids = next((ids for ids in choices if len(set(ids) - {""}) == one_day.size), numbered)
    return station_frame(ids, columns)
