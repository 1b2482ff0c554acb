"""Whether simulations look like the record."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._support.checks import non_negative, whole_number
from .._support.threads import Pool, thread_count
from .._support.types import Data, Floats, Ints
from ..data.geography import great_circle_km, select_stations
from ..data.inputs import read_numbers
from ..generators.simulation import N_REPLICATES
from ..generators.temperature.model import years_of
from ..records.calendar import MONTHS
from ..records.millimetres import DECIMALS, DEFAULT_THRESHOLD, category_codes
from ..records.units import in_millimetres
from ..records.weather import Weather
from . import statistics
from .annual import RETURN_PERIODS, AnnualStatistics, period_name
from .pairs import QUARTERS, PairStatistics, pair_indices
from .rainy_days import Gaps, RainyDays, nonzero_cells
from .replicates import Replicates, read_days
from .statistics import AREAL_PROBABILITIES, Statistic, deviation, mean
from .temperatures import MonthlyWeather

FEWEST_COPIES = 3

_FIXED_ITEMS: dict[str, Sequence[Any]] = {
    "years": RETURN_PERIODS,
    "probability": AREAL_PROBABILITIES,
    "region": ["region"],
    "month": MONTHS,
    "quarter": QUARTERS,
}


def diagnose(
    X: Data,
    simulated: Data,
    *,
    stations: pd.DataFrame | None = None,
    threshold: float | None = None,
    lengths: Any = None,
    n_replicates: int = N_REPLICATES,
    max_paired: int | None = 200,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Compare statistics of a record with the band of the same statistics in simulations.

    The simulated seasons are assigned to replicates, each with the record's number of seasons,
    lengths and gaps. The band is the range of the replicates, so a record that came from the model
    falls inside it with probability ``(n_replicates - 1) / (n_replicates + 1)``: 95% by default.
    With fewer than `n_replicates` simulated seasons per real one, they are resampled with
    replacement, and the band is approximate. The region's driest years and lag one are never
    resampled: their band is then Student's prediction interval from the whole copies of the
    record, and they are left out if there are fewer than three.

    Parameters
    ----------
    X : array, DataFrame, list of them, or Weather
        The record: codes, of which those above 0 are wet, or millimetres. A `Weather` is compared
        with a simulated one, or a stream of them, in every variable that both have; its trends
        are first taken out, to leave the climate of its last year.
    simulated : array, DataFrame or list of them
        Seasons at least as long as the record's. One day may be lacking, as in leap years, and is
        then left out of the record too. An int8 array holds codes even if `X` holds millimetres.
        Each is compared from the time of year at which the record's season begins; those without
        dates are taken to begin as most of the record's do.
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
    n_jobs : int, optional
        Threads; -1 is all cores. The result is the same for any number.

    Returns
    -------
    DataFrame
        A row per statistic and item: ``statistic``, ``item``, ``observed``, ``simulated`` (the
        replicates' mean), ``low`` and ``high``. What is undefined in the record, or in every
        replicate, is left out. Given coordinates, ``distance_km`` is filled for the pairs that
        have them. ``attrs`` holds ``n_replicates``, ``resampled``, ``n_copies``,
        ``n_paired`` and ``period``, which is "year" or "season".

    Notes
    -----
    Spells and lags stop at gaps and at the ends of a season; a spell cut short counts at the length
    seen. A sequence of several years is cut into years. Seasonal counts, totals and maxima need
    readings on 80% of the median season's days, and counts and totals are scaled to that length.
    Items are text: a station, ``a ~ b`` for a pair on the same day, ``a -> b`` for a yesterday with
    b today, or ``a in Jan``.

    - By station: ``wet_frequency``, ``persistence`` (the correlation a day later),
      ``mean_wet_spell``, ``mean_dry_spell``, ``wet_days_sd`` between seasons, the mean
      ``longest_dry_spell`` of a season, and ``monthly_wet_frequency``.
    - By length: ``wet_spell`` and ``dry_spell``, the share of all spells at least that long.
    - By pair: ``correlation``, ``lagged_correlation`` and ``log_odds`` (with half a day added to
      each cell). ``quarterly_correlation`` is the mean of the pairs with 60 days in that quarter.
    - ``wet_share``: the share of days on which such a share of the stations read is wet, in tenths
      above 20 stations.

    Millimetres add:

    - Of wet days: ``amount_mean``, ``amount_q50``, ``amount_q90`` and ``amount_q99``.
    - Of all days: ``amount_correlation``, ``quarterly_amount_correlation``, ``amount_persistence``,
      and ``areal_quantile`` of the daily mean over the stations read.
    - ``seasonal_total``, ``seasonal_total_sd`` and ``monthly_total``.
    - ``annual_maximum_1``, ``_3`` and ``_5``, the mean of the seasons' wettest so many days;
      ``level_50``, the 50-year day by a GEV fitted by L-moments to 10 seasons or more; and
      ``return_level``, the ranked maxima averaged over the longer records.

    The region's index of a season is the mean, over the stations read, of their totals as shares of
    their own means, so stations that come and go do not move it. A station counts if it has 10
    seasons, or half as many as the longest record and at least 3.

    - ``areal_total_cv`` and ``areal_wet_days_cv`` are the index's standard deviation, from 3
      seasons, and ``areal_total_ranked`` and ``areal_wet_days_ranked`` its sorted values.
    - From 6 seasons: ``areal_total_persistence`` from year to year, and ``areal_driest_1`` and
      ``_3``, its lowest mean of so many years in a row.
    - Means over the stations: ``areal_total``, ``areal_monthly_total`` and
      ``areal_monthly_wet_frequency``. ``areal_maximum_1`` and ``_3`` are the seasons' wettest days
      of the mean over the stations read.

    A `Weather` adds rows named after each variable: the annual cycle, the spread of days and of
    months, wet less dry days, the hottest day and coldest night, hot spells, frosts, and the
    correlation of hot and dry months.
    """
    n_replicates = whole_number("n_replicates", n_replicates, 2)
    if isinstance(X, Weather):
        options = {"n_replicates": n_replicates, "max_paired": max_paired, "n_jobs": n_jobs}
        stations = X.stations if stations is None else stations
        threshold = DEFAULT_THRESHOLD if threshold is None else threshold
        return _diagnose_weather(X, simulated, threshold, stations=stations, **options)
    n_threads = thread_count(n_jobs)
    if threshold is not None:
        threshold = non_negative("threshold", threshold)
    elif _has_fractions(read_numbers(X, lengths)[0]):
        threshold = DEFAULT_THRESHOLD
    record, layout = read_days(X, threshold is not None, lengths=lengths)
    if threshold is not None:
        simulated = in_millimetres(simulated, "simulated")
    replicates = Replicates(simulated, layout, n_replicates)
    record, size = record[replicates.kept], record.shape[1]
    if threshold is not None:
        record = record.round(DECIMALS)
    gaps = Gaps(record >= 0, replicates.lengths)
    if not gaps.by_station.any():
        raise ValueError("X has no readings: every value is missing")
    if threshold is not None and replicates.codes:
        record, threshold = category_codes(record, threshold), None
    limit = size if max_paired is None else whole_number("max_paired", max_paired, 2)
    paired = np.sort(np.argsort(-gaps.by_station, kind="stable")[:limit])
    distance = None
    if stations is not None:
        distance = great_circle_km(select_stations(stations, layout.names, size).iloc[paired])

    dates = None if layout.dates is None else layout.dates[replicates.kept]
    years, pairs = AnnualStatistics(gaps, dates), PairStatistics(gaps, paired, dates)
    in_mm = threshold is not None

    def describe(rain: RainyDays) -> list[Statistic]:
        wet = rain.above(threshold or 0)
        own_pairs = pairs if rain.gaps is gaps else PairStatistics(rain.gaps, paired, dates)
        found = [*statistics.occurrence_statistics(wet), *own_pairs.occurrence_statistics(wet)]
        found += years.occurrence_statistics(wet)
        if in_mm:
            found += [*statistics.amount_statistics(rain, wet), *own_pairs.amount_statistics(rain)]
            found += years.amount_statistics(rain)
        return found

    def replicate(seasons: Ints) -> list[Statistic]:
        return describe(replicates.join(seasons, gaps, in_mm))

    def runs(seasons: Ints) -> list[Statistic]:
        return years.runs(replicates.join(seasons, gaps, in_mm))

    observed = RainyDays.of(*nonzero_cells(record), gaps)
    del record
    bands = {statistic.name: _Band(statistic) for statistic in describe(observed)}
    with Pool(n_threads) as pool:
        batch = 4 * n_threads  # The statistics of all replicates may not fit in memory.
        for first in range(0, n_replicates, batch):
            for found in pool.map(replicate, replicates.assignments[first : first + batch]):
                for name, _, values in found:
                    bands[name].add(values)
        if in_mm and replicates.resampled:
            copies = pool.map(runs, replicates.copies)
            for number, (name, *_) in enumerate(years.runs(observed)):
                bands[name].predict(np.array([copy[number].values for copy in copies]))
    names = layout.names or [str(v) for v in range(size)]
    rows = [band.rows(names, paired, distance) for band in bands.values()]
    table = pd.concat(rows, ignore_index=True)
    if table["distance_km"].isna().all():
        del table["distance_km"]
    table.attrs.update(
        n_replicates=n_replicates,
        resampled=replicates.resampled,
        n_copies=len(replicates.copies),
        n_paired=len(paired),
        period=period_name(layout.lengths),
    )
    return table


def _diagnose_weather(
    record: Weather, simulated: Any, threshold: float, **options: Any
) -> pd.DataFrame:
    """Diagnose the rain, and whatever else both have, in the simulation's season and stations."""
    blocks = iter([simulated] if isinstance(simulated, Weather) else simulated)
    if not isinstance(first := next(blocks, None), Weather):
        raise ValueError("X is a Weather, so simulated must be one too, as a generator returns it")
    dates = first["precip"].index[years_of(first["precip"].index)[0]]
    season = f"{dates[0]:%m-%d}:{dates[-1]:%m-%d}"
    ids = first["precip"].columns.intersection(record["precip"].columns, sort=False)
    if not len(ids):
        raise ValueError("X and simulated have no station in common; give the same network")
    observed = [table[ids] for table in record.rainfall.seasons(season, threshold=None)]
    days = np.concatenate([table.index for table in observed])
    shared = {name: record[name].reindex(days)[ids] for name in first if name in record}
    others, rain = MonthlyWeather(shared, threshold) if len(shared) > 1 else None, []
    for block in chain([first], blocks):
        mm = block["precip"][ids].astype(np.float32)
        rain += [mm[year] for year in years_of(mm.index)]
        if others:
            others.add({name: block[name][ids] for name in shared})
    table = diagnose(observed, rain, threshold=threshold, **options)
    if others is None:
        return table
    bands = {statistic.name: _Band(statistic) for statistic in others.observed()}
    for found in others.replicates(options["n_replicates"]):
        for name, _, values in found:
            bands[name].add(values)
    rows = [band.rows(list(ids), np.arange(0), None) for band in bands.values()]
    whole = pd.concat([table, *rows], ignore_index=True)[table.columns]
    whole.attrs.update(table.attrs)
    return whole


def _has_fractions(values: Floats) -> bool:
    return bool((values > np.floor(values)).any())


class _Band:
    """The running mean and range of one statistic, over the replicates in which it is defined."""

    def __init__(self, observed: Statistic) -> None:
        self.observed = observed
        self.total, self.count = np.zeros((2, len(observed.values)))
        self.low, self.high = np.full((2, len(observed.values)), np.nan)

    def add(self, values: Floats) -> None:
        known = ~np.isnan(values)
        self.total += np.where(known, values, 0)
        self.count += known
        self.low, self.high = np.fmin(self.low, values), np.fmax(self.high, values)

    def predict(self, copies: Floats) -> None:
        """Replace the band by the 95% prediction interval of a few values."""
        n = np.count_nonzero(~np.isnan(copies))
        self.count[:] = n >= FEWEST_COPIES
        if n >= FEWEST_COPIES:
            self.total = mean(copies)
            half = stdtrit(n - 1, 0.975) * deviation(copies) * np.sqrt(1 + 1 / n)
            least = -1 if self.observed.name.endswith("persistence") else 0
            self.low, self.high = np.maximum(self.total - half, least), self.total + half

    def rows(self, names: Sequence[str], paired: Ints, distance: Floats | None) -> pd.DataFrame:
        name, kind, observed = self.observed
        kept = ~np.isnan(observed) & (self.count > 0)
        apart: Any = np.nan
        items: Sequence[Any]
        if kind == "station":
            items = names
        elif kind == "station month":
            items = [f"{station} in {month}" for station in names for month in MONTHS]
        elif kind in _FIXED_ITEMS:
            items = _FIXED_ITEMS[kind]
        elif kind == "rank":  # Weibull's plotting positions; years with no value come last.
            ranks = np.arange(1, len(observed) + 1)
            items = (ranks / (np.count_nonzero(~np.isnan(observed)) + 1)).round(6).tolist()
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
