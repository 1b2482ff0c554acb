"""Weather to a folder, in any of the formats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import pandas as pd

from ..._support.atomic import PathLike
from ..._support.errors import ArgumentError, Name
from ..._support.extras import require
from ..._support.threads import Pool, thread_count
from ...records.weather import Weather
from ..netcdf.writing import AMOUNT, netcdf_tables
from ..writing import write_table
from .folder import replacing_folder
from .layouts import LAYOUTS
from .parquet import parquet_table
from .station_files import check_needs, write_station_files
from .text import csv_table

FORMATS = ("csv", "parquet", "netcdf", *LAYOUTS)

_IN_NETCDF = {"precip": AMOUNT, "tmax": "tasmax", "tmin": "tasmin", "srad": "rsds"}
_ABOUT = {"title": "Daily weather at stations", "history": "written by ccl"}


def write_weather(
    weather: Weather | Iterable[Weather],
    folder: PathLike,
    format: str = "csv",
    *,
    fill_gaps: bool = False,
    n_jobs: int | None = None,
) -> None:
    """Write weather to a folder, as tables or as the files of a crop or catchment model.

    The folder changes only once everything is written. What an earlier call wrote there is then
    replaced, and other files are left alone. Whatever had to be estimated or changed is warned of,
    and listed in ``notes.txt``.

    Parameters
    ----------
    weather : Weather or iterable of Weather
        Consecutive blocks of whole years, as from `WeatherGenerator.stream`, are written one at a
        time, so there may be any number of them.
    folder : path
    format : {"csv", "parquet", "netcdf", "dssat", "apsim", "swat", "aquacrop", "pcse"}
        The last five have a file for each station, named in ``stations.csv``, and need coordinates.
        All of those but SWAT+ need tmax and tmin too.
    fill_gaps : bool
        Where a model needs every day, take missing rain and temperature from the nearest station
        or year of the same block. Otherwise such a gap is an error.
    n_jobs : int, optional
        Threads; -1 is all. The files do not depend on it.

    Examples
    --------
    >>> import os, tempfile
    >>> import ccl
    >>> rain = ccl.synthetic_network()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ccl.write_weather(ccl.Weather({"precip": rain.amounts}, rain.stations), folder)
    ...     sorted(os.listdir(folder))
    ['.ccl-files.json', 'precip.csv', 'stations.csv']
    """
    with replacing_folder(folder, foreseen=usual_files(format)) as draft:
        write_into(draft, weather, format, fill_gaps, n_jobs)


def usual_files(format: str) -> list[str]:
    """Return the names that a format gives its files, whatever the stations and variables."""
    if format == "netcdf":
        return ["weather.nc"]
    return ["stations.csv", *([] if format in LAYOUTS else [f"precip.{format}"])]


def check_format(format: str, weather: Weather | None = None) -> None:
    """Raise now what writing such weather would raise after the work of making it."""
    if format not in FORMATS:
        raise ArgumentError(Name("format"), f" must be one of {', '.join(FORMATS)}, not {format!r}")
    if format == "parquet":
        require("pyarrow", "parquet", "Parquet")
    elif format == "netcdf":
        require("netCDF4", "netcdf", "NetCDF")
    elif format in LAYOUTS and weather is not None:
        check_needs(weather, LAYOUTS[format])


def write_into(
    folder: Path,
    weather: Weather | Iterable[Weather],
    format: str,
    fill_gaps: bool = False,
    n_jobs: int | None = None,
) -> None:
    """Do the work of `write_weather`, in the draft of a folder."""
    check_format(format)
    n_threads = thread_count(n_jobs)
    blocks = _checked(weather)
    folder.mkdir(exist_ok=True)
    if format in LAYOUTS:
        with Pool(n_threads) as pool:
            write_station_files(blocks, folder, LAYOUTS[format], fill_gaps, pool)
        return
    with ExitStack() as stack:
        add = None
        for block in blocks:
            add = add or stack.enter_context(_tables(folder, block, format, n_threads))
            add(*block.values())


@contextmanager
def _tables(
    folder: Path, weather: Weather, format: str, n_threads: int
) -> Iterator[Callable[..., None]]:
    """Yield a function that appends a table of each variable."""
    names, stations = list(weather), weather.stations
    del weather
    with ExitStack() as stack:
        if format == "netcdf":
            names = [_IN_NETCDF[name] for name in names]
            yield stack.enter_context(netcdf_tables(folder / "weather.nc", names, stations, _ABOUT))
            return
        write_table(stations, folder / "stations.csv")
        opened = {
            "csv": partial(csv_table, n_threads=n_threads),
            "parquet": partial(parquet_table, n_open=len(names)),
        }[format]
        adders = [stack.enter_context(opened(folder / f"{name}.{format}")) for name in names]

        def add_each(*tables: pd.DataFrame) -> None:
            for add, table in zip(adders, tables, strict=True):
                add(table)

        yield add_each


def _checked(blocks: Iterable[Weather] | Weather) -> Iterator[Weather]:
    """Yield the blocks, checking that each continues the one before."""
    layout, last = None, None
    for block in (
        [blocks] if isinstance(blocks, Weather) or not isinstance(blocks, Iterable) else blocks
    ):
        if not isinstance(block, Weather):
            raise ValueError(f"expected a Weather, or blocks of it, not {type(block).__name__}")
        dates, own = block["precip"].index, (list(block), list(block.stations.index))
        if own != (layout := layout or own):
            raise ValueError("every block must have the variables and stations of the first")
        if last is not None and dates[0] <= last:
            raise ValueError(
                f"a block begins on {str(dates[0])[:-9]}, within the one before; write "
                "realizations to folders of their own"
            )
        last = dates[-1]
        yield block
    if last is None:
        raise ValueError("there is no weather to write; simulate at least one year")
