"""Read station series, ragged or not, small grids, and the files that ccl writes."""

from __future__ import annotations

import math
import re
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.extras import require
from ..._support.limits import MAX_STATIONS, check_memory
from ...records.millimetres import DECIMALS
from ...records.sun import daylight_hours
from ..errors import NotRainfallError, ReadError
from ..options import Options
from ..readings import MULTIDAY, Readings
from ..source import Source
from ..tables.dates import SECONDS_PER_DAY
from ..tables.values import Scale
from ..vocabulary import is_name_of, key
from .places import describe_places, one_member, ragged_stations
from .steps import LONGEST_DAY, read_steps
from .writing import CATEGORY

FORMAT = "CF NetCDF"

_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_METHOD = re.compile(r"time: (\w+)")
_CUT = "cut out the part you need"


def import_xarray() -> ModuleType:
    """Return xarray, once it is known to have the engine that we use."""
    require("netCDF4", "netcdf", "NetCDF")
    return require("xarray", "netcdf", "NetCDF")


def recognises(source: Source) -> bool:
    """Return whether a file is NetCDF, classic or HDF5."""
    return source.data.startswith(_MAGIC)


def read(source: Source, options: Options) -> Readings:
    """Read a NetCDF file."""
    xarray = import_xarray()
    library = require("netCDF4", "netcdf", "NetCDF")
    try:
        with library.Dataset("in memory", memory=source.data) as file:
            longest = max(map(len, file.dimensions.values()), default=0)
            check_memory(200 * longest, f"{source.name}: a dimension of {longest:,}", _CUT)
            store = xarray.backends.NetCDF4DataStore(file)
            dataset = xarray.open_dataset(store, decode_times=False, decode_timedelta=False)
            return read_dataset(source.name, source.stem, dataset, options)
    except (OSError, RuntimeError, UnicodeError) as error:
        raise ValueError(f"{source.name}: damaged NetCDF ({error}); get a whole copy") from error


def read_dataset(name: str, stem: str, dataset: Any, options: Options) -> Readings:
    """Read one variable of an xarray Dataset; `stem` is the id of a single place."""
    if any(_PACKING & set(variable.attrs) for variable in dataset.data_vars.values()):
        dataset = import_xarray().decode_cf(dataset, decode_times=False, decode_timedelta=False)
    if dataset.sizes.get("step") == 1 and "time" in dataset.dims:
        dataset = dataset.isel(step=0)
    data, target = dataset[_variable(name, dataset, options)], options.target
    steps = read_steps(name, dataset, data)
    ragged = ragged_stations(name, dataset, data, steps.dims)
    if ragged is None:
        data, dataset = one_member(name, dataset, data, steps.dims[0], options.member)
        sizes = {dim: size for dim, size in data.sizes.items() if dim not in steps.dims}
    else:
        sizes = {ragged[0]: dataset.sizes[ragged[0]]}
    n_stations = math.prod(sizes.values())
    if not (0 < n_stations <= MAX_STATIONS and len(steps.times)):
        raise ValueError(
            f"{name}: has {len(steps.times):,} times at {n_stations:,} places; cut out between 1 "
            f"and {MAX_STATIONS:,} places"
        )
    check_memory(40 * data.size, f"{name}: reading {data.name}", _CUT)
    stored = data.transpose(*steps.dims, ...).to_numpy().reshape(len(steps.has_time), -1)
    stored = stored if steps.has_time.all() else stored[steps.has_time]

    scale = _scale(name, data, options)
    values = scale.apply(stored.astype(float)).round(DECIMALS) + 0.0  # Without float32's noise.
    was_noise = (values == target.low) & (stored < target.low)
    values[_invalid(data, stored) & ~was_noise] = np.nan
    stations, has_local_ids = describe_places(dataset, sizes, stem)
    ids = list(stations.index)
    station = np.arange(len(ids)) if ragged is None else ragged[1][steps.has_time, None]
    readings = Readings(name, FORMAT, scale, steps.times, ids, station, values, dated=steps.dated)
    readings.stations, readings.has_local_ids = stations, has_local_ids
    readings.notes.append(f"variable {data.name}" + (", a ragged array" if ragged else ""))
    stated = str(data.attrs.get("units", "")).strip()
    spelling = stated if target.parse_unit(stated) else str(scale.unit)
    readings.is_rate = steps.dated and bool(scale.unit) and target.is_rate(spelling)
    readings.ends_step = steps.lengths is None and data.attrs.get("GRIB_stepType") == "accum"
    if steps.lengths is not None:
        _apply_lengths(readings, steps.lengths)
    if scale.unit == "W/m2" and "daylight average" in str(data.attrs.get("long_name")):  # Daymet
        days = pd.DatetimeIndex(steps.times.astype("M8[s]")).day_of_year.to_numpy()[:, None]
        values *= daylight_hours(days, stations["lat"].to_numpy()[station]) / 24
    if invalid := scale.first_invalid(values):
        row, column = divmod(invalid[0], values.shape[1])
        id_ = ids[np.broadcast_to(station, values.shape)[row, column]]
        where = f"station {id_!r} on {readings.when(row)}"
        raise ReadError(f"{name}: {stored[row, column]:g} at {where} {invalid[1]}")
    return readings


def _apply_lengths(readings: Readings, lengths: NDArray[np.int64]) -> None:
    """Multiply rates by the length of each step, and discard totals over several days."""
    if (usual := int(np.median(lengths))) > LONGEST_DAY:
        raise NotRainfallError(
            f"{readings.name}: its time bounds are {usual / SECONDS_PER_DAY:g} days long; "
            "daily readings are needed"
        )
    # Tools that add up hours often bound a day by its first and last hour.
    whole = np.where(2 * lengths > SECONDS_PER_DAY, SECONDS_PER_DAY, lengths)
    if readings.is_rate:
        readings.values *= whole[:, None] / SECONDS_PER_DAY
    readings.step, readings.is_rate = int(whole.max()), False
    readings.discard(lengths > LONGEST_DAY, MULTIDAY)


def _invalid(data: Any, stored: NDArray[Any]) -> NDArray[np.bool_]:
    """Return the values outside the valid range, or default fill values; xarray masks the rest."""
    factor, offset = data.encoding.get("scale_factor", 1), data.encoding.get("add_offset", 0)
    dtype = np.dtype(data.encoding.get("dtype", stored.dtype))
    is_unsigned = dtype.kind == "i" and str(data.encoding.get("_Unsigned")).lower() == "true"
    dtype = np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype
    slack = abs(factor) / 2 if dtype.kind in "iu" else 0
    invalid = np.zeros(stored.shape, dtype=bool)
    if dtype.kind == "f":
        invalid |= np.abs(stored) > 9.9e36 * abs(factor)
    elif dtype.itemsize > 1 and "_FillValue" not in data.encoding:
        limits = np.iinfo(dtype)
        default = limits.max if dtype.kind == "u" else limits.min + 1
        invalid |= np.abs(stored - (float(default) * factor + offset)) < slack
    given = [*np.ravel(data.attrs.get("valid_range", ())), None, None]
    bounds = data.attrs.get("valid_min", given[0]), data.attrs.get("valid_max", given[1])
    for sign, bound in zip((-1, 1), bounds, strict=True):
        if bound is not None and (kind := np.asarray(bound).dtype.kind) in "iuf":
            # A bound is packed like the data if it has their kind of type.
            is_packed = (kind == "f") == (dtype.kind == "f")
            limit = float(np.ravel(bound)[0])
            if is_packed:
                limit = limit % 256**dtype.itemsize if is_unsigned else limit
                limit, sign = limit * factor + offset, sign * np.sign(factor)
            invalid |= sign * (stored - limit) > slack + 1e-6 * abs(limit)
    return invalid


def _variable(name: str, dataset: Any, options: Options) -> str:
    target = options.target
    names = [n for n, v in dataset.data_vars.items() if v.ndim and v.dtype.kind in "iuf"]
    if options.variable:
        found = [n for n in names if n == options.variable]
        problem = f"has no variable {options.variable!r}"
    else:
        problem = f"cannot tell which variable is the {target.long_name}"
        usual = {*target.short_names, *[CATEGORY] * target.has_dry_days} - {"code"}
        standard = {n: str(dataset[n].attrs.get("standard_name")) for n in names}
        methods = {n: _METHOD.findall(str(dataset[n].attrs.get("cell_methods"))) for n in names}
        qualified = {n: " ".join([standard[n], *methods[n][:1]]) for n in names}
        found = (
            [n for n in names if re.fullmatch(target.standard_names, standard[n])]
            or [n for n in names if target.headings.fullmatch(key(n)) or n.lower() in usual]
            or [n for n in names if is_name_of(target, n)]
            or [n for n in names if re.fullmatch(target.standard_names, qualified[n])]
        )
    if len(found) != 1:
        kind = ReadError if found else NotRainfallError
        raise kind(f"{name}: {problem}; give `variable` one of {', '.join(found or names)}")
    return str(found[0])


def _scale(name: str, data: Any, options: Options) -> Scale:
    text, target = str(data.attrs.get("units", "")).strip(), options.target
    if data.name == CATEGORY and not text:
        return Scale(target, None, "the variable is named category", options.missing)
    if text and not (target.parse_unit(text) or options.units or options.codes):
        remedy = f"give `units` {target.unit_choices}"
        raise ReadError(f"{name}: the unit {text!r} is not known; {remedy}")
    return Scale.choose(name, options, target.parse_unit(text))
