"""Parquet tables of days."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ..._support.atomic import PathLike, replacing
from ..._support.extras import require
from ...records.millimetres import DECIMALS

# The writer keeps about a kilobyte for each column of each group of rows, so groups are large.
_CELLS_IN_GROUP, _MOST_ROWS = 2**24, 2**17


@contextmanager
def parquet_table(
    path: PathLike, has_point: bool = True, n_open: int = 1
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends a block. `n_open` such tables share the memory of one."""
    arrow = require("pyarrow", "parquet", "Parquet")
    parquet = require("pyarrow.parquet", "parquet", "Parquet")
    kind = arrow.float64() if has_point else arrow.int8()
    writer: Any = None
    waiting: Any = None  # stations by days
    labels: list[pd.Index] = []
    names: list[str] = []

    def flush() -> None:
        nonlocal writer
        index = labels[0].append(labels[1:])
        columns = [arrow.array(index.get_level_values(n).to_numpy()) for n in range(index.nlevels)]
        for row in waiting[:, : len(index)]:
            columns.append(arrow.array(row, from_pandas=True).cast(kind))
        table = arrow.Table.from_arrays(columns, names)
        if writer is None:
            opened = parquet.ParquetWriter(file, table.schema, write_statistics=index.names)
            writer = stack.enter_context(opened)
        writer.write_table(table.cast(writer.schema))
        labels.clear()

    def add(block: pd.DataFrame) -> None:
        nonlocal waiting
        if waiting is None:
            names.extend(map(str, [*block.index.names, *block.columns]))
            n_rows = min(_MOST_ROWS, max(1, _CELLS_IN_GROUP // n_open // len(names)))
            waiting = np.empty((block.shape[1], n_rows))
        values, first = block.to_numpy(), 0
        while first < len(block):
            n_held = sum(map(len, labels))
            count = min(len(block) - first, waiting.shape[1] - n_held)
            held = waiting[:, n_held : n_held + count]
            held[:] = values[first : first + count].T
            held.round(DECIMALS, out=held)
            labels.append(block.index[first : first + count])
            first += count
            if n_held + count == waiting.shape[1]:
                flush()

    with replacing(path) as draft, draft.open("wb") as file, ExitStack() as stack:
        yield add
        if labels:
            flush()
