"""The statistics of one record's days, real or simulated. NaN marks one that is undefined."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from .._support.types import Floats
from ..data.pairs import PairSums
from ..records.statistics import ratio
from .rainy_days import RainyDays, by_period

Items = Literal[
    "station",
    "pair",
    "lagged pair",
    "days",
    "share",
    "probability",
    "station month",
    "years",
    "region",
    "rank",
    "month",
    "quarter",
]

AREAL_PROBABILITIES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)

_PERCENTILES = 50, 90, 99


class Statistic(NamedTuple):
    """One statistic's values, and the kind of item that each belongs to."""

    name: str
    items: Items
    values: Floats


def mean(values: Floats) -> Floats:
    """Average the first axis, without its NaN."""
    return ratio(np.nansum(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0))


def deviation(values: Floats) -> Floats:
    """Return the sample standard deviation along the first axis, without its NaN."""
    squares = np.nansum((values - mean(values)) ** 2, axis=0)
    return np.asarray(np.sqrt(ratio(squares, np.count_nonzero(~np.isnan(values), axis=0) - 1)))


def occurrence_statistics(wet: RainyDays) -> Iterator[Statistic]:
    """Describe when the stations are wet."""
    gaps, n_wet = wet.gaps, np.diff(wet.bounds)
    yield Statistic("wet_frequency", "station", ratio(n_wet, gaps.by_station))
    yield Statistic("persistence", "station", _lag_one(wet, None))

    runs = wet.runs(gaps.begins)
    for code, name, n_days in ((1, "wet_spell", n_wet), (0, "dry_spell", gaps.by_station - n_wet)):
        is_spell = runs.codes == code
        (n_spells,) = by_period(np.add, is_spell, runs.places, gaps.begins[:1], gaps)
        yield Statistic(f"mean_{name}", "station", ratio(n_days, n_spells))
        exactly = np.bincount(runs.lengths * is_spell, minlength=gaps.lengths.max() + 1)
        yield Statistic(name, "days", ratio(exactly[:0:-1].cumsum()[::-1], n_spells.sum()))

    share = ratio(np.bincount(wet.day, minlength=gaps.n_days), gaps.by_day)[gaps.by_day > 0]
    steps = gaps.n_stations if gaps.n_stations <= 20 else 10
    days = np.bincount(np.rint(steps * share).astype(int), minlength=steps + 1)
    yield Statistic("wet_share", "share", ratio(days, days.sum()))


def amount_statistics(rain: RainyDays, wet: RainyDays) -> Iterator[Statistic]:
    """Describe how much falls at each station."""
    yield Statistic("amount_mean", "station", ratio(wet.totals(wet.mm), np.diff(wet.bounds)))
    for percent, values in zip(_PERCENTILES, _percentiles(wet), strict=True):
        yield Statistic(f"amount_q{percent}", "station", values)
    yield Statistic("amount_persistence", "station", _lag_one(rain, rain.mm))


def _percentiles(wet: RainyDays) -> Floats:
    ordered, counts = np.append(wet.mm, 0), np.diff(wet.bounds)
    for begin, end in pairwise(wet.bounds.tolist()):
        ordered[begin:end].sort()
    ranks = np.maximum(counts - 1, 0) * np.array(_PERCENTILES)[:, None] / 100
    low, high = (ordered[wet.bounds[:-1] + f(ranks).astype(int)] for f in (np.floor, np.ceil))
    return np.where(counts > 0, low + (high - low) * (ranks % 1), np.nan)


def _lag_one(rain: RainyDays, mm: Floats | None) -> Floats:
    """Correlate each station with itself a day later: its `mm`, or else whether it is listed."""
    follows, n_days = rain.gaps.follows, rain.gaps.n_following
    a, b = follows[1:][rain.places], follows[rain.places]
    ab = b & np.append(False, np.diff(rain.places) == 1)
    if mm is None:
        return PairSums(n_days, *map(rain.totals, (a, b, ab))).correlation()
    parts: Any = a * mm, b * mm, ab * mm * np.roll(mm, 1)
    squares = PairSums(n_days, rain.totals(parts[0] * mm), rain.totals(parts[1] * mm), n_days)
    return PairSums(n_days, *map(rain.totals, parts)).correlation(squares)
