"""Read rainfall files."""

from __future__ import annotations

import pandas as pd

from ccl._files import PathLike
from ccl.rainfall.record import Rainfall


def read_rainfall(
    paths: PathLike, stations: PathLike | None = None, units: str | None = None
) -> Rainfall:
    """Read a wide CSV of millimetres."""
    amounts = pd.read_csv(paths, index_col=0, parse_dates=True).astype(float)
    known = pd.read_csv(stations, dtype={"station": str}, index_col=0) if stations else None
    return Rainfall(amounts, (pd.DataFrame() if known is None else known).reindex(amounts.columns))
