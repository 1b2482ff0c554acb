"""Simulated copies of a record's wet days, on which a generator is tuned and checked."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._support.types import Codes, Ints
from ..data.layout import first_days
from .amounts.series import StationMajor, transposed

# So many readings are simulated, within these bounds on the days, and in whole copies.
_READINGS, _DAYS = 20_000_000, (3_000, 300_000)
_MOST_COPIES = 100


def tuning_days(n_stations: int) -> int:
    """Return about how many days to simulate."""
    return int(np.clip(_READINGS // n_stations, *_DAYS))


def n_copies(record: StationMajor, most_days: int = _DAYS[1]) -> int:
    """Return how many copies of a record to simulate."""
    n_days = min(tuning_days(len(record.wet)), most_days)
    return int(np.clip(round(n_days / len(record.days)), 1, _MOST_COPIES))


def simulate_copies(
    draw: Callable[[Ints, Ints], Codes], record: StationMajor, lengths: Ints, copies: int
) -> StationMajor:
    """Return copies of a record, one after another, simulated in sequences of these lengths.

    `draw(rows, numbers)` simulates the record's rows (sequences, days) for the copies `numbers`.
    """
    (size, n_days), begins = record.wet.shape, np.cumsum(lengths) - lengths
    wet = np.empty((copies, n_days, size), np.int8)
    for length in np.unique(lengths):
        rows = np.tile(begins[lengths == length], copies)[:, None] + np.arange(length)
        numbers = np.repeat(np.arange(copies), len(rows) // copies)
        wet[numbers[:, None], rows] = draw(rows, numbers)
    return StationMajor(
        transposed(wet.reshape(-1, size)),
        np.tile(first_days(lengths), copies),
        np.tile(record.days, copies),
        covariates=None if record.covariates is None else np.tile(record.covariates, (copies, 1)),
    )
