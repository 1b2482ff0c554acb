"""Write tables, simulations and filled records, whole or not at all."""

from __future__ import annotations

import datetime
import gzip
import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _core
from .._support.atomic import PathLike, replacing
from .._support.limits import check_memory
from ..records.millimetres import DECIMALS
from ..records.season import Season
from .netcdf.writing import write_netcdf
from .tables.table import escape

_CELLS_AT_ONCE = 2**20
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_table(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a DataFrame as UTF-8 CSV, gzipped if the name ends in ``.gz``.

    The index becomes the leading columns, unless it is an unnamed range. Missing values are
    empty cells. Text that a spreadsheet would take for a formula gets a leading apostrophe,
    which the readers remove.
    """
    with replacing(path) as draft, draft.open("wb") as file:
        zipped = Path(path).suffix.lower() == ".gz"
        # With no name and no time in its header, the same table gives the same bytes.
        with gzip.GzipFile("", "wb", 4, file, mtime=0) if zipped else nullcontext(file) as output:
            for lines in _csv_chunks(frame):
                output.write(lines)


def write_simulation(
    frame: pd.DataFrame,
    path: PathLike,
    *,
    units: str | None,
    stations: pd.DataFrame | None = None,
    season: str | Season | None = None,
    leap_days: bool = True,
) -> None:
    """Write simulated seasons as CSV, or as CF NetCDF if the name ends in ``.nc``.

    Parameters
    ----------
    frame : DataFrame
        A column per station, indexed by (season, day) or (season, day, date).
    path : path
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
    """
    frame = frame.rename_axis(["season", "day", "date"][: frame.index.nlevels])
    if _is_netcdf(path):
        stored = _as_stored(frame, units)
        write_netcdf(stored, path, units, stations, season=season, leap_days=leap_days)
    else:
        write_table(_as_stored(frame, units), path)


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
) -> None:
    """Write a completed record as long CSV, or as CF NetCDF if the name ends in ``.nc``.

    Parameters
    ----------
    values, filled, probability : DataFrame
        The readings, which of them were filled in, and the probability that goes with each of
        those. All have a column per station and the same index: dates, or (season, day).
    path : path
        The CSV has the columns date (or season and day), station, mm (or code), filled and
        probability, which is empty where the reading was observed.
    units : "mm" or None
        None means category codes.
    stations : DataFrame, optional
        Names and coordinates by station id, for NetCDF.
    interval : (DataFrame, DataFrame), optional
        The bounds of each filled value, which become ``low`` and ``high``.
    draws : list of DataFrame
        Other completions, which become ``draw1``, ``draw2`` and so on.
    """
    for other in (filled, probability, *(interval or ()), *draws):
        if not (other.index.equals(values.index) and other.columns.equals(values.columns)):
            raise ValueError("values, filled and probability must have the same rows and columns")
    n_bytes = (100 + 30 * len(draws)) * values.size
    check_memory(n_bytes, "writing the filled record", "fill fewer years at a time")
    values = values.rename_axis(["date"] if values.index.nlevels == 1 else ["season", "day"])
    was_filled = filled.to_numpy(dtype=bool)
    extras = {
        "filled": was_filled.astype(np.int8),
        "probability": np.where(was_filled, probability.to_numpy(dtype=float), np.nan),
    }
    for name, bound in zip(("low", "high"), interval or (), strict=False):
        extras[name] = np.where(was_filled, bound.to_numpy(dtype=float), np.nan)
    extras |= {f"draw{n}": _as_stored(draw, units).to_numpy() for n, draw in enumerate(draws, 1)}
    if _is_netcdf(path):
        write_netcdf(_as_stored(values, units), path, units, stations, extras)
        return
    n_days, n_stations = values.shape
    columns = {
        "station": np.tile(values.columns.to_numpy(dtype=object), n_days),
        "mm" if units else "code": _as_stored(values, units).to_numpy().ravel(),
        **{name: array.ravel() for name, array in extras.items()},
    }
    write_table(pd.DataFrame(columns, values.index.repeat(n_stations)), path)


def _is_netcdf(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".nc"


def _as_stored(frame: pd.DataFrame, units: str | None) -> pd.DataFrame:
    """Return millimetres as rounded floats, and codes as integers."""
    if units not in ("mm", None):
        raise ValueError(f"units must be 'mm', or None for category codes, not {units!r}")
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
    yield (",".join(_cell(name) for name in table.columns) + "\n").encode()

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
    first, spell = len(words), str if values.dtype.kind in "iuf" else _cell
    words += [spell(value).encode() for value in distinct]
    return np.where(codes < 0, -1, -1 - first - codes).reshape(block.shape)


def _cell(value: object) -> str:
    if isinstance(value, np.datetime64 | datetime.datetime):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    text = escape(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
