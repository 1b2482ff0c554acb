"""The table of findings, and the readings that it names."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..calendar import date_index
from ..variables import VARIABLES
from .network import Fault, Stations

NEEDS_DATES = "the record has no dates, so its gauges cannot be checked; read a file with dates"


def as_table(net: Stations, faults: Sequence[Fault], variable: str = "precip") -> pd.DataFrame:
    """Return a row for each fault."""
    return pd.DataFrame(
        {
            "station": pd.Series([net.ids[fault.station] for fault in faults], dtype=object),
            "variable": pd.Series([variable] * len(faults), dtype=object),
            "problem": pd.Series([fault.problem for fault in faults], dtype=object),
            "first": date_index(net.dates[[fault.days.start for fault in faults]]),
            "last": date_index(net.dates[[fault.days.stop - 1 for fault in faults]]),
            "detail": pd.Series([fault.detail for fault in faults], dtype=object),
        }
    )


def masked(table: pd.DataFrame, findings: pd.DataFrame, variable: str) -> pd.DataFrame:
    """Return a copy of a variable's table without the readings that the findings name."""
    if not isinstance(findings, pd.DataFrame) or {"station", "first", "last"} - set(findings):
        raise ValueError(
            "findings must be a DataFrame with the columns station, first and last, as "
            "ccl.check_record gives"
        )
    if not isinstance(table.index, pd.DatetimeIndex):
        raise ValueError(NEEDS_DATES)
    if "variable" in findings:
        if unknown := [name for name in findings["variable"].unique() if name not in VARIABLES]:
            raise ValueError(f"a finding is of {unknown[0]!r}; choose from {', '.join(VARIABLES)}")
        findings = findings[findings["variable"] == variable]
    values = np.array(table.to_numpy(), float)
    columns = table.columns.map(str).get_indexer(pd.Index(findings["station"].map(str)))
    for column, (station, *ends) in zip(
        columns, findings[["station", "first", "last"]].to_numpy(), strict=True
    ):
        if column < 0:
            raise ValueError(f"the record has no station {station!r}; leave out its findings")
        first, last = date_index(ends)
        if not first <= last:
            raise ValueError(f"a finding at {station!r} runs from {first} to {last}; correct it")
        values[(table.index >= first) & (table.index <= last), column] = np.nan
    return pd.DataFrame(values, table.index, table.columns, copy=False)
