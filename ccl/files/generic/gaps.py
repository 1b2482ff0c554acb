"""Tables that list only the wet days, and leave the dry ones blank or out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.errors import warn
from ..._support.types import Ints
from ..errors import ReadError
from ..joining.grid import to_grid
from ..joining.hours import require_daily
from ..options import Options
from ..readings import Readings
from ..tables.dates import SECONDS_PER_DAY
from ..tables.table import Table

_SAMPLE = 10**5
_MIN_READINGS, _MIN_GAPS = 10, 5


def settle_gaps(readings: Readings, table: Table, options: Options) -> Readings:
    """Read blank and absent days as dry if asked to; ask, if the table has hardly any zeros."""
    if options.gaps == "missing" or not (options.target.has_dry_days and readings.scale.unit):
        return readings
    sample = readings.values[:: 1 + readings.values.size // _SAMPLE]
    n_zeros, n_wet = np.count_nonzero(sample == 0), np.count_nonzero(sample > 0)
    if options.gaps is None and (n_wet < _MIN_READINGS or 2 * n_zeros > n_wet):
        return readings
    days = readings.times // SECONDS_PER_DAY
    if not readings.dated or len(np.unique(days)) < len(np.unique(readings.times)):
        if options.gaps:
            raise ReadError(f"{table.name}: has no row for each date; leave out `gaps`")
        return readings
    require_daily(readings.place(0), readings.times)

    # Only the months that have a row: the others may be outside the season that was kept.
    span = np.arange(days.min(), days.max() + 1)
    span = span[np.isin(_months(span), _months(np.unique(days)))]
    times, ids = span * SECONDS_PER_DAY, pd.Index(readings.ids)
    daily = replace(readings, times=days * SECONDS_PER_DAY)
    grid = to_grid([daily], times, ids, options.duplicates)
    cells = np.searchsorted(span, days)[:, None], readings.station
    is_listed, is_written = np.zeros((2, *grid.shape), dtype=bool)
    is_listed[cells] = True
    np.logical_or.at(is_written, cells, table.convert(readings.columns, bool, bool))

    months = _months(span)
    is_read = _count(~np.isnan(grid), months) > 0
    is_open = np.maximum.accumulate(is_read) & np.maximum.accumulate(is_read[::-1])[::-1]
    gaps = ~is_written & is_open & (_count(is_listed, months) > 0)
    # A year with no reading is not a drought, and one that has its zeros has true gaps.
    years = months // 12
    gaps &= (_count(is_read, years) > 0) & (_count(gaps, years) > 2 * _count(grid == 0, years))
    if options.gaps is None:
        inner = gaps & is_read
        n_runs = np.count_nonzero(inner[1:] & ~inner[:-1])
        if n_runs < _MIN_GAPS * len(ids) or 4 * inner.sum() < is_read.sum():
            return readings
        raise ReadError(
            f"{table.name}: {inner.sum():,} days are blank or absent and {np.sum(grid == 0):,} are "
            "zero, as if only wet days were written; give `gaps='dry'` if so, or `gaps='missing'`"
        )
    if n_unread := len(np.unique(months[(gaps & ~is_read).any(axis=1)])):
        warn(f"{table.name}: {n_unread:,} month(s) with no reading at a station were read as dry")
    if n_absent := months[-1] - months[0] + 1 - len(np.unique(months)):
        warn(f"{table.name}: {n_absent:,} month(s) have no row, and stay missing")
    readings.notes.append(f"{gaps.sum():,} blank or absent days read as dry")
    values, station = np.where(gaps, 0.0, grid), np.arange(len(ids))
    return replace(readings, times=times, values=values, station=station, lines=None)


def _months(days: Ints) -> Ints:
    return days.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _count(flags: NDArray[np.bool_], periods: Ints) -> Ints:
    """Return, on each row, how many flags each column has in that row's period."""
    _, starts, which = np.unique(periods, return_index=True, return_inverse=True)
    return np.asarray(np.add.reduceat(flags, starts, dtype=np.int64)[which])
