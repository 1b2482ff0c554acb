"""The statistics of one record, real or simulated. NaN marks one that is undefined."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._support.types import Codes, Floats, Ints
from ..data.layout import first_days
from ..data.pairs import PairSums, pair_correlations, pair_sums

Items = Literal[
    "station", "pair", "lagged pair", "days", "share", "probability", "station month", "years"
]

AREAL_PROBABILITIES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)


class Statistic(NamedTuple):
    """One statistic's values, and the kind of item that each belongs to."""

    name: str
    items: Items
    values: Floats


def pair_indices(count: int, items: Items) -> tuple[Any, ...]:
    """Return the two stations of each pair; a lagged pair comes in both orders."""
    different = ~np.eye(count, dtype=bool)
    return np.nonzero(np.triu(different) if items == "pair" else different)


def occurrence_statistics(wet: Codes, lengths: Ints, paired: Ints) -> Iterator[Statistic]:
    """Describe (days, stations) of 0, 1 and -1. Pairs are formed among the columns `paired`."""
    read, is_wet = wet >= 0, wet == 1
    later = np.flatnonzero(~first_days(lengths))
    before, after = wet[later - 1], wet[later]
    yield Statistic("wet_frequency", "station", ratio(is_wet.sum(axis=0), read.sum(axis=0)))
    yield Statistic("persistence", "station", _persistence(before, after))
    yield from _spells(wet, lengths)

    pairs, lagged = pair_indices(len(paired), "pair"), pair_indices(len(paired), "lagged pair")
    same_day = pair_sums(wet[:, paired], wet[:, paired])
    next_day = pair_sums(before[:, paired], after[:, paired])
    yield Statistic("correlation", "pair", same_day.correlation()[pairs])
    yield Statistic("log_odds", "pair", same_day.log_odds()[pairs])
    yield Statistic("lagged_correlation", "lagged pair", next_day.correlation()[lagged])

    share = ratio(is_wet.sum(axis=1), read.sum(axis=1))
    steps = wet.shape[1] if wet.shape[1] <= 20 else 10
    days = np.bincount(np.rint(steps * share[~np.isnan(share)]).astype(int), minlength=steps + 1)
    yield Statistic("wet_share", "share", ratio(days, days.sum()))


def amount_statistics(mm: Floats, wet: Codes, lengths: Ints, paired: Ints) -> Iterator[Statistic]:
    """Describe (days, stations) of millimetres, with -1 for missing."""
    wet_days = pd.DataFrame(np.where(wet == 1, mm, np.nan))
    yield Statistic("amount_mean", "station", wet_days.mean().to_numpy())
    quantiles = wet_days.quantile([0.5, 0.9, 0.99]).to_numpy()
    for percent, values in zip((50, 90, 99), quantiles, strict=True):
        yield Statistic(f"amount_q{percent}", "station", values)

    correlation = pair_correlations(mm[:, paired])
    yield Statistic("amount_correlation", "pair", correlation[pair_indices(len(paired), "pair")])

    areal = pd.Series(ratio(np.maximum(mm, 0).sum(axis=1), (mm >= 0).sum(axis=1)))
    yield Statistic("areal_quantile", "probability", np.array(areal.quantile(AREAL_PROBABILITIES)))
    yield Statistic("amount_persistence", "station", _amount_persistence(mm, lengths))


def ratio(part: Any, whole: Any) -> Floats:
    """Divide, giving NaN where there is nothing to divide by."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def _persistence(before: Codes, after: Codes) -> Floats:
    """Return each station's correlation with itself a day later."""
    both = (before >= 0) & (after >= 0)
    a, b = both & (before == 1), both & (after == 1)
    return PairSums(*(flags.sum(axis=0) * 1.0 for flags in (both, a, b, a & b))).correlation()


def _amount_persistence(mm: Floats, lengths: Ints) -> Floats:
    both = (mm[:-1] >= 0) & (mm[1:] >= 0) & ~first_days(lengths)[1:, None]
    a, b, n_days = mm[:-1] * both, mm[1:] * both, both.sum(axis=0) * 1.0
    squares = PairSums(n_days, np.square(a).sum(axis=0), np.square(b).sum(axis=0), n_days)
    return PairSums(n_days, a.sum(axis=0), b.sum(axis=0), (a * b).sum(axis=0)).correlation(squares)


def _spells(wet: Codes, lengths: Ints) -> Iterator[Statistic]:
    """Measure runs of equal readings, which also end at a gap and at the end of a sequence."""
    n_days, size = wet.shape
    series = np.ascontiguousarray(wet.T)
    starts = np.flatnonzero(first_days(lengths) | (series != np.roll(series, 1, axis=1)))
    durations, kinds = np.diff(starts, append=series.size), series.ravel()[starts]
    for kind, name in ((1, "wet_spell"), (0, "dry_spell")):
        days, station = durations[kinds == kind], starts[kinds == kind] // n_days
        means = ratio(np.bincount(station, days, size), np.bincount(station, minlength=size))
        yield Statistic(f"mean_{name}", "station", means)
        at_least = np.bincount(days, minlength=lengths.max() + 1)[:0:-1].cumsum()[::-1]
        yield Statistic(name, "days", ratio(at_least, len(days)))
