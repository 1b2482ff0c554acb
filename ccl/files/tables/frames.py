"""Tables that are already typed: DataFrames, and Parquet files."""

from __future__ import annotations

import datetime
import io
from typing import Any

import numpy as np
import pandas as pd

from ..._support.extras import require
from ..._support.limits import check_memory
from ..errors import NotRainfallError
from ..source import Source
from .table import Table, clean


def is_parquet(source: Source) -> bool:
    """Return whether a file has Parquet's signature."""
    return source.data.startswith(b"PAR1") and b"\0" in source.data[:4096]


def parquet_table(source: Source) -> Table:
    """Return the table in a Parquet file."""
    arrow = require("pyarrow", "parquet", f"reading {source.name}")
    try:
        file = require("pyarrow.parquet", "parquet", "").ParquetFile(io.BytesIO(source.data))
        size = 24 * file.metadata.num_rows * file.metadata.num_columns
        check_memory(size, f"{source.name}: reading it", "keep only the stations you need")
        frame = file.read().to_pandas(integer_object_nulls=True)
    except (arrow.ArrowException, OSError) as error:
        problem = " ".join(str(error).split())
        raise ValueError(f"{source.name}: damaged Parquet ({problem}); get a whole copy") from error
    return frame_table(frame, source.name, source.stem)


def frame_table(frame: pd.DataFrame, name: str, stem: str = "") -> Table:
    """Convert a DataFrame and its index to text, so that it meets the same rules as a file."""
    if frame.empty:
        raise NotRainfallError(f"{name}: has no readings")
    columns = [(_heading(label), frame.iloc[:, at]) for at, label in enumerate(frame.columns)]
    for level, label in reversed(list(enumerate(frame.index.names))):
        values = pd.Series(frame.index.get_level_values(level))
        if label is not None or not pd.api.types.is_integer_dtype(values):
            heading = "date" if _are_times(values) else "" if label is None else str(label)
            if heading not in frame.columns:
                columns.insert(0, (heading, values))
    numbers: dict[str, int] = {"": 0}
    cells = np.empty((len(frame), len(columns)), np.int32)
    for at, (_, values) in enumerate(columns):
        codes, distinct = pd.factorize(values.astype(str) if _is_nested(values) else values)
        items = distinct.to_numpy() if values.dtype.kind == "f" else distinct
        known = [numbers.setdefault(_as_text(item), len(numbers)) for item in items]
        cells[:, at] = np.array([*known, 0])[codes]  # A missing value's code is -1.
    header, lines = [heading for heading, _ in columns], np.arange(1, len(frame) + 1)
    return Table(name, header, cells, list(numbers), lines, stem=stem, file_stem=stem)


def _heading(label: Any) -> str:
    return clean("_".join(map(str, label)) if isinstance(label, tuple) else _as_text(label))


def _are_times(values: pd.Series[Any]) -> bool:
    return isinstance(values.iloc[0], datetime.date | pd.Period)


def _is_nested(values: pd.Series[Any]) -> bool:
    return values.dtype == object and not all(map(pd.api.types.is_hashable, values.iloc[:100]))


def _as_text(item: Any) -> str:
    if isinstance(item, bool | np.bool_):
        return str(int(item))
    if isinstance(item, datetime.datetime):
        return item.isoformat(timespec="seconds").removesuffix("T00:00:00")
    return clean(str(item))
