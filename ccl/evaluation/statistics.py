"""The statistics of one record, real or simulated. NaN marks one that is undefined."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._support.types import Codes, Floats, Ints
from ..data.layout import first_days
from ..data.pairs import pair_correlations, pair_sums
from ..records.statistics import lag_one, ratio, spell_ages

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
    yield Statistic("persistence", "station", lag_one(wet, first_days(lengths)))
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
    yield Statistic("amount_persistence", "station", lag_one(mm, first_days(lengths)))


def _spells(wet: Codes, lengths: Ints) -> Iterator[Statistic]:
    """Measure runs of equal readings, which also end at a gap and at the end of a sequence."""
    for code, name in ((1, "wet_spell"), (0, "dry_spell")):
        # A spell has one day of each age up to its length.
        ages = spell_ages(wet == code, np.cumsum(lengths) - lengths)
        n_spells = np.count_nonzero(ages == 1, axis=0)
        yield Statistic(f"mean_{name}", "station", ratio(np.count_nonzero(ages, axis=0), n_spells))
        at_least = np.bincount(ages.ravel(), minlength=lengths.max() + 1)[1:]
        yield Statistic(name, "days", ratio(at_least, n_spells.sum()))
