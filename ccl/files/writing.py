"""Write tables, simulations and filled records, whole or not at all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _core
from .._support.atomic import PathLike
from .._support.limits import check_memory
from .._support.threads import thread_count
from ..records.millimetres import DECIMALS
from ..records.season import Season
from .export.parquet import parquet_table
from .export.text import csv_cell, csv_line, csv_table, long_csv, text_file
from .netcdf.writing import AMOUNT, CATEGORY, netcdf_tables, write_netcdf

_CELLS_AT_ONCE = 2**20


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a DataFrame as UTF-8 CSV, gzipped if the name ends in ``.gz``.

    The index becomes the leading columns, unless it is an unnamed range. Missing values are
    empty cells. Text that a spreadsheet would take for a formula gets a leading apostrophe,
    which the readers remove.
    """
    with text_file(path) as append:
        append(partial(bytes, lines) for lines in _csv_chunks(frame))


def write_simulation(
    frame: pd.DataFrame | Iterable[pd.DataFrame],
    path: PathLike,
    *,
    units: str | None,
    stations: pd.DataFrame | None = None,
    season: str | Season | None = None,
    leap_days: bool = True,
    n_jobs: int | None = None,
) -> int:
    """Write simulated seasons as CSV, CF NetCDF (``.nc``) or Parquet (``.parquet``).

    Parameters
    ----------
    frame : DataFrame or iterable of DataFrame
        A column per station, indexed by (season, day) or (season, day, date). Consecutive blocks
        of whole seasons are written one at a time, so there may be any number of them.
    path : path
        Its ending chooses the format. CSV is gzipped if that is ``.gz``.
    units : "mm" or None
        None means category codes. In CSV, codes are written without a decimal point and
        millimetres always with one, which is how the reader tells them apart.
    stations : DataFrame, optional
        Names and coordinates by station id, for NetCDF.
    season : str or Season, optional
        The season that was simulated. In NetCDF, seasons without dates begin on its first day,
        by default 1 January, in nominal years from 2001.
    leap_days : bool
        Whether such a season has 29 February, if it lasts for several years.
    n_jobs : int, optional
        Threads that format and compress CSV; -1 is all. The bytes do not depend on it.

    Returns
    -------
    int
        The number of days written.
    """
    _check_units(units)
    n_threads, blocks = thread_count(n_jobs), [frame] if isinstance(frame, pd.DataFrame) else frame
    table: AbstractContextManager[Callable[[pd.DataFrame], None]]
    if _is_netcdf(path):
        names = [AMOUNT if units else CATEGORY]
        table = netcdf_tables(path, names, stations, season=season, leap_days=leap_days)
    elif Path(path).suffix.lower() == ".parquet":
        table = parquet_table(path, bool(units))
    else:
        table = csv_table(path, bool(units), n_threads)
    with table as add:
        layout, n_days = None, 0
        for block in blocks:
            own = (list(block.columns), block.index.nlevels)
            if own != (layout := layout or own):
                raise ValueError("every block must have the stations and the index of the first")
            add(_as_numbers(block).rename_axis(["season", "day", "date"][: block.index.nlevels]))
            n_days += len(block)
            del block  # It is freed before the next is made.
        if not n_days:
            raise ValueError("there are no days to write; simulate at least one season")
    return n_days


def write_filled(
    values: pd.DataFrame,
    filled: pd.DataFrame,
    probability: pd.DataFrame,
    path: PathLike,
    *,
    units: str | None,
    stations: pd.DataFrame | None = None,
    interval: Sequence[pd.DataFrame] | None = None,
    draws: Sequence[pd.DataFrame] = (),
    n_jobs: int | None = None,
) -> None:
    """Write a completed record as long CSV, or as CF NetCDF if the name ends in ``.nc``.

    Parameters
    ----------
    values, filled, probability : DataFrame
        The readings, which of them were filled in, and the probability that goes with each of
        those. All have a column per station and the same index: dates, or (season, day).
    path : path
        The CSV has the columns date (or season and day), station, mm (or code), filled and
        probability, which is empty where the reading was observed. Numbers get four decimals.
    units : "mm" or None
        None means category codes.
    stations : DataFrame, optional
        Names and coordinates by station id, for NetCDF.
    interval : (DataFrame, DataFrame), optional
        The bounds of each filled value, which become ``low`` and ``high``.
    draws : list of DataFrame
        Other completions, which become ``draw1``, ``draw2`` and so on.
    n_jobs : int, optional
        Threads that format and compress CSV; -1 is all. The bytes do not depend on it.
    """
    for other in (filled, probability, *(interval or ()), *draws):
        if not (other.index.equals(values.index) and other.columns.equals(values.columns)):
            raise ValueError("values, filled and probability must have the same rows and columns")
    _check_units(units)
    index = values.index.set_names(["date"] if values.index.nlevels == 1 else ["season", "day"])
    was_filled, value = filled.to_numpy(dtype=bool), "mm" if units else "code"
    of_gaps = dict(
        zip(("probability", "low", "high"), (probability, *(interval or ())), strict=False)
    )
    drawn = {f"draw{n}": draw for n, draw in enumerate(draws, 1)}
    frames = {value: values, "filled": filled, **of_gaps, **drawn}
    tables = {
        name: _as_numbers(frame).to_numpy() for name, frame in frames.items() if name != "filled"
    }
    tables["filled"] = was_filled.view(np.int8)

    def block(days: slice) -> Iterator[NDArray[Any]]:
        for name in frames:
            part = tables[name][days]
            yield np.where(was_filled[days], part, np.nan) if name in of_gaps else part

    if not _is_netcdf(path):
        has_point = {name: name in of_gaps or bool(units and name != "filled") for name in frames}
        long_csv(path, index, values.columns, has_point, block, thread_count(n_jobs))
        return
    n_bytes = (50 + 10 * len(draws)) * values.size
    check_memory(n_bytes, "writing the filled record", "fill fewer years at a time")
    extras = {"filled": tables["filled"]}
    extras |= {name: np.where(was_filled, tables[name], np.nan) for name in of_gaps}
    extras |= {name: _as_stored(draw, units).to_numpy() for name, draw in drawn.items()}
    write_netcdf(_as_stored(values, units).set_axis(index), path, units, stations, extras)


def _is_netcdf(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".nc"


def _check_units(units: str | None) -> None:
    if units not in ("mm", None):
        raise ValueError(f"units must be 'mm', or None for category codes, not {units!r}")


def _as_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose columns NumPy can hold, with NaN for missing."""
    if all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in set(frame.dtypes)):
        return frame
    return pd.DataFrame(frame.to_numpy(float, na_value=np.nan), frame.index, frame.columns)


def _as_stored(frame: pd.DataFrame, units: str | None) -> pd.DataFrame:
    """Return millimetres as rounded floats, and codes as integers."""
    if units:
        return frame.astype(float).round(DECIMALS)
    return frame.astype("Int8" if frame.isna().to_numpy().any() else "int8")


def _csv_chunks(frame: pd.DataFrame) -> Iterator[Any]:
    index = frame.index
    if isinstance(index, pd.RangeIndex) and index.name is None:
        table = frame
    else:
        default = "date" if isinstance(index, pd.DatetimeIndex) else "index"
        labels = index.set_names([None] * index.nlevels).to_frame(index=False)
        labels.columns = pd.Index([default if name is None else name for name in index.names])
        table = pd.concat([labels, frame.reset_index(drop=True)], axis=1)
    yield csv_line(table.columns)

    kinds, _ = pd.factorize(table.dtypes.astype(str))
    groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    step = max(1, _CELLS_AT_ONCE // max(1, table.shape[1]))
    for start in range(0, len(table), step):
        rows = table.iloc[start : start + step]
        cells, words = np.empty(rows.shape, np.int64), [b""]
        for columns in groups:
            is_run = columns[-1] - columns[0] + 1 == len(columns)
            place = slice(columns[0], columns[-1] + 1) if is_run else columns
            cells[:, place] = _as_cells(rows.iloc[:, place], words)
        edges = np.cumsum([0, *map(len, words)], dtype=np.int64)
        yield _core.join_cells(cells, np.frombuffer(b"".join(words), np.uint8), edges).data


def _as_cells(block: pd.DataFrame, words: list[bytes]) -> NDArray[Any]:
    """Code columns of one type for `join_cells`, adding to `words`, whose first is empty."""
    dtype = block.dtypes.iloc[0]
    values = block.to_numpy(dtype=None if isinstance(dtype, np.dtype) else object)
    if values.dtype == np.float64:
        with np.errstate(over="ignore"):
            scaled, is_gap = np.rint(values * 1e4), np.isnan(values)
        if (is_gap | ((scaled / 1e4 == values) & (scaled < 1e15) & ~np.signbit(values))).all():
            return np.asarray(np.fmax(scaled, -1, out=scaled))
    # Anything else repeats, so each distinct value is formatted once.
    codes, distinct = pd.factorize(values.ravel())
    first, spell = len(words), str if values.dtype.kind in "iuf" else csv_cell
    words += [spell(value).encode() for value in distinct]
    return np.where(codes < 0, -1, -1 - first - codes).reshape(block.shape)
