"""Whether simulations look like the record."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import non_negative, whole_number
from .._support.types import Data, Floats, Ints
from ..data.geography import great_circle_km, select_stations
from ..data.inputs import read_numbers
from ..generators.simulation import N_REPLICATES
from ..records.calendar import MONTHS
from ..records.millimetres import DEFAULT_THRESHOLD, category_codes
from . import statistics
from .annual import RETURN_PERIODS, AnnualStatistics
from .replicates import Replicates, read_days
from .statistics import AREAL_PROBABILITIES, Statistic, pair_indices


def diagnose(
    X: Data,
    simulated: Data,
    *,
    stations: pd.DataFrame | None = None,
    threshold: float | None = None,
    lengths: Any = None,
    n_replicates: int = N_REPLICATES,
    max_paired: int | None = 200,
) -> pd.DataFrame:
    """Compare statistics of a record with the band of the same statistics in simulations.

    The simulated seasons are assigned to replicates, each with the record's number of seasons,
    lengths and gaps. The band is the range of the replicates, so a record that came from the model
    falls inside it with probability ``(n_replicates - 1) / (n_replicates + 1)``: 95% by default.
    With fewer than `n_replicates` simulated seasons per real one, they are resampled with
    replacement, and the band is approximate.

    Parameters
    ----------
    X : array, DataFrame or list of them
        The record: codes, of which those above 0 are wet, or millimetres.
    simulated : array, DataFrame or list of them
        Seasons at least as long as the record's. One day may be lacking, as in leap years, and is
        then left out of the record too. An int8 array holds codes even if `X` holds millimetres.
    stations : DataFrame, optional
        ``lat`` and ``lon`` by station id, for the distances of pairs.
    threshold : float, optional
        Says that the data are millimetres, and wet strictly above this. If `X` has fractions,
        they are taken for millimetres anyway, with a threshold of 0.3.
    lengths : array_like of int, optional
        Cuts `X`, if it is one table, into seasons.
    n_replicates : int
    max_paired : int or None
        Pairs are formed among this many stations, those with most readings. None means all.

    Returns
    -------
    DataFrame
        A row per statistic and item: ``statistic``, ``item``, ``observed``, ``simulated`` (the
        replicates' mean), ``low`` and ``high``. What is undefined in the record, or in every
        replicate, is left out. Given coordinates, ``distance_km`` is filled for the pairs that
        have them. ``attrs`` holds ``n_replicates``, ``resampled`` and ``n_paired``.
    """
    n_replicates = whole_number("n_replicates", n_replicates, 2)
    if threshold is not None:
        threshold = non_negative("threshold", threshold)
    elif _has_fractions(read_numbers(X, lengths)[0]):
        threshold = DEFAULT_THRESHOLD
    record, layout = read_days(X, threshold is not None, lengths=lengths)
    replicates = Replicates(simulated, layout, n_replicates)
    record, size = record[replicates.kept], record.shape[1]
    if record.max() < 0:
        raise ValueError("X has no readings: every value is missing")
    if threshold is not None and replicates.codes:
        record, threshold = category_codes(record, threshold), None
    limit = size if max_paired is None else whole_number("max_paired", max_paired, 2)
    paired = np.sort(np.argsort((record < 0).sum(axis=0), kind="stable")[:limit])
    distance = None
    if stations is not None:
        distance = great_circle_km(select_stations(stations, layout.names, size).iloc[paired])

    dates = None if layout.dates is None else layout.dates[replicates.kept]
    years = AnnualStatistics(record >= 0, replicates.lengths, dates)

    def describe(days: Any) -> list[Statistic]:
        wet = days if threshold is None else category_codes(days, threshold)
        found = list(statistics.occurrence_statistics(wet, replicates.lengths, paired))
        found += years.occurrence_statistics(wet)
        if threshold is not None:
            found += statistics.amount_statistics(days, wet, replicates.lengths, paired)
            found += years.amount_statistics(days)
        return found

    bands = [_Band(statistic) for statistic in describe(record)]
    for replicate in replicates.like(record, threshold is not None):
        for band, statistic in zip(bands, describe(replicate), strict=True):
            band.add(statistic.values)
    names = layout.names or [str(v) for v in range(size)]
    table = pd.concat([band.rows(names, paired, distance) for band in bands], ignore_index=True)
    if table["distance_km"].isna().all():
        del table["distance_km"]
    table.attrs.update(
        n_replicates=n_replicates, resampled=replicates.resampled, n_paired=len(paired)
    )
    return table


def _has_fractions(values: Floats) -> bool:
    return bool((values > np.floor(values)).any())


class _Band:
    """The running mean and range of one statistic, over the replicates in which it is defined."""

    def __init__(self, observed: Statistic) -> None:
        self.observed = observed
        self.total, self.count = np.zeros((2, len(observed.values)))
        self.low, self.high = np.full((2, len(observed.values)), np.nan)

    def add(self, values: Floats) -> None:
        self.total += np.nan_to_num(values)
        self.count += ~np.isnan(values)
        self.low, self.high = np.fmin(self.low, values), np.fmax(self.high, values)

    def rows(self, names: Sequence[str], paired: Ints, distance: Floats | None) -> pd.DataFrame:
        name, kind, observed = self.observed
        kept = ~np.isnan(observed) & (self.count > 0)
        apart: Any = np.nan
        items: Sequence[Any]
        if kind == "station":
            items = names
        elif kind == "station month":
            items = [f"{station} in {month}" for station in names for month in MONTHS]
        elif kind == "years":
            items = RETURN_PERIODS
        elif kind == "probability":
            items = AREAL_PROBABILITIES
        elif kind == "share":
            items = np.linspace(0, 1, len(observed)).round(3).tolist()
        elif kind == "days":
            items = range(1, len(observed) + 1)
            kept &= (observed > 0) | (self.high > 0)
        else:
            first, second = pair_indices(len(paired), kind)
            link = "~" if kind == "pair" else "->"
            pairs = zip(paired[first].tolist(), paired[second].tolist(), strict=True)
            items = [f"{names[u]} {link} {names[v]}" for u, v in pairs]
            apart = np.nan if distance is None else distance[first, second]
        columns = {
            "statistic": name,
            "item": pd.Series(items, dtype=str),
            "observed": observed,
            # Rounding could put the mean of equal values just outside their range.
            "simulated": np.clip(self.total / np.maximum(self.count, 1), self.low, self.high),
            "low": self.low,
            "high": self.high,
            "distance_km": apart,
        }
        return pd.DataFrame(columns)[kept]
