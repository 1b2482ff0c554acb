"""Text files of days, formatted and compressed on threads."""

from __future__ import annotations

import datetime
import re
import struct
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ... import _core
from ..._support.atomic import PathLike, replacing
from ..._support.threads import Pool
from ..tables.table import escape

Characters = NDArray[np.uint8]
"""A row of bytes for each line of text. Zero bytes are padding."""

_CELLS_AT_ONCE = 2**18
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# With no name or time in the header, equal text gives equal bytes.
_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"
_GZIP_LEVEL = 1


@contextmanager
def text_file(
    path: PathLike, n_threads: int = 1
) -> Iterator[Callable[[Iterable[Callable[[], Any]]], None]]:
    """Yield a function that appends the bytes that some tasks return, gzipped for ``.gz``."""
    is_zipped, checksum, size = Path(path).suffix.lower() == ".gz", 0, 0

    def prepare(task: Callable[[], Any]) -> tuple[Any, Any]:
        text = task()
        return text, _deflated(text, zlib.Z_SYNC_FLUSH) if is_zipped else text

    def append(tasks: Iterable[Callable[[], Any]]) -> None:
        nonlocal checksum, size
        for text, stored in pool.stream(prepare, tasks):
            file.write(stored)
            if is_zipped:
                checksum, size = zlib.crc32(text, checksum), size + len(text)

    with replacing(path) as draft, draft.open("wb") as file, Pool(n_threads) as pool:
        if is_zipped:
            file.write(_GZIP_HEADER)
        yield append
        if is_zipped:
            file.write(_deflated(b"", zlib.Z_FINISH) + struct.pack("<II", checksum, size % 2**32))


def _deflated(text: Any, ending: int) -> bytes:
    """Compress a piece on its own. Flushed pieces end on a byte, and so join into one stream."""
    compressor = zlib.compressobj(_GZIP_LEVEL, wbits=-zlib.MAX_WBITS)
    return compressor.compress(text) + compressor.flush(ending)


@contextmanager
def csv_table(
    path: PathLike, has_point: bool = True, n_threads: int = 1
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends a block: its index, then numbers of up to four decimals."""
    has_header = False

    def lines(labels: Characters, values: NDArray[Any]) -> Any:
        return _core.join_numbers(labels, values.astype(float, copy=False), has_point).data

    def add(block: pd.DataFrame) -> None:
        nonlocal has_header
        if not has_header:
            append([partial(csv_line, [*block.index.names, *block.columns])])
            has_header = True
        values, step = block.to_numpy(), max(1, _CELLS_AT_ONCE // max(1, block.shape[1]))
        labels = _labels(block.index)
        parts = (slice(first, first + step) for first in range(0, len(block), step))
        append(partial(lines, labels[part], values[part]) for part in parts)

    with text_file(path, n_threads) as append:
        yield add


def long_csv(
    path: PathLike,
    index: pd.Index,
    stations: pd.Index,
    has_point: Mapping[str, bool],
    block: Callable[[slice], Iterable[NDArray[Any]]],
    n_threads: int,
) -> None:
    """Write a line for each day and station.

    `block` gives some days of each table that `has_point` names, as (days, stations).
    """
    days, names = _labels(index), _labels(stations)
    step = max(1, _CELLS_AT_ONCE // max(1, len(stations) * len(has_point)))

    def lines(part: slice) -> Any:
        own = days[part]
        labels = np.hstack([own.repeat(len(names), axis=0), np.tile(names, (len(own), 1))])
        numbers = np.array(list(block(part)), float).reshape(len(has_point), -1)
        return _core.join_numbers(labels, numbers.T, list(has_point.values())).data

    with text_file(path, n_threads) as append:
        append([partial(csv_line, [*index.names, "station", *has_point])])
        append(partial(lines, slice(first, first + step)) for first in range(0, len(index), step))


def csv_line(cells: Iterable[object]) -> bytes:
    """Return a line of CSV."""
    return (",".join(map(csv_cell, cells)) + "\n").encode()


def csv_cell(value: object) -> str:
    """Return a cell of CSV, which a spreadsheet will not evaluate."""
    if isinstance(value, np.datetime64 | datetime.datetime):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    text = escape(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def spelled(values: Any, spell: Callable[[Any], str]) -> Characters:
    """Return the text of each value. Values repeat, so each distinct one is spelled once."""
    codes, distinct = pd.factorize(values)
    words = np.array([*(spell(value).encode() for value in distinct), b""])
    return np.asarray(words[codes]).view(np.uint8).reshape(len(codes), words.itemsize)


def _labels(index: pd.Index) -> Characters:
    """Return the cells of an index, each with its comma."""
    parts = []
    for level in map(index.get_level_values, range(index.nlevels)):
        if isinstance(level, pd.DatetimeIndex) and not level.tz and level.is_normalized:
            parts.append(spelled(level.year, "{:04}-".format))
            parts.append(spelled(level.month, "{:02}-".format))
            parts.append(spelled(level.day, "{:02},".format))
        else:
            parts.append(spelled(level, lambda value: csv_cell(value) + ","))
    return np.hstack(parts)
