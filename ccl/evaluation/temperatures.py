"""Statistics of temperature and radiation, for `diagnose`.

Days are summed into months once. A replicate is then a choice of years, with the months left out
that the record lacks.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._support.types import Floats
from ..generators.scenarios.climate import monthly_sums, months_of, ratio
from ..generators.temperature.model import years_of
from ..generators.temperature.readings import FEWEST_TREND_YEARS, NAMES
from ..records.millimetres import category_codes
from ..records.statistics import spell_ages
from .statistics import Statistic, mean

_FULL_MONTH = 0.8  # of its days, for a month to count
_FULL_YEAR = 0.8  # of the longest year's days, for a year to have full weight in the trend
_HOT = 0.9  # the quantile of a station's tmax

Months = dict[str, Floats]  # each (years, 12, stations); NaN for a month with too many gaps


class MonthlyWeather:
    """A record's months, without its trend, and those of simulations to compare with them."""

    def __init__(self, record: Mapping[str, pd.DataFrame], threshold: float) -> None:
        self._names = [name for name in NAMES if name in record]
        self._threshold = threshold
        record = {**record, **{name: _at_last_year(record[name], name) for name in self._names}}
        self._hot = record["tmax"].quantile(_HOT).to_numpy() if "tmax" in record else None
        self._observed = _stacked(self._years(record))
        self._simulated: list[Months] = []

    def add(self, block: Mapping[str, pd.DataFrame]) -> None:
        """Take some simulated years."""
        self._simulated += self._years(block)

    def observed(self) -> list[Statistic]:
        """Return the record's statistics."""
        return self._statistics(self._observed)

    def replicates(self, count: int) -> Iterable[list[Statistic]]:
        """Yield those of as many simulated years, with its gaps: resampled if they are too few."""
        made, n_years = _stacked(self._simulated), len(self._observed["precip"])
        years = np.arange(count * n_years)
        if len(years) > len(self._simulated):
            years = np.random.default_rng(0).integers(len(self._simulated), size=len(years))
        for own in years.reshape(count, n_years):
            yield self._statistics({k: made[k][own] + 0 * x for k, x in self._observed.items()})

    def _years(self, tables: Mapping[str, pd.DataFrame]) -> list[Months]:
        return [
            self._months({name: tables[name][year] for name in ("precip", *self._names)})
            for year in years_of(tables["precip"].index)
        ]

    def _months(self, tables: Mapping[str, pd.DataFrame]) -> Months:
        months, mm = months_of(tables["precip"]), tables["precip"].to_numpy()
        least = _FULL_MONTH * np.bincount(months, minlength=12)[:, None]
        codes = category_codes(mm, self._threshold)
        found: Months = {}
        for name, table in tables.items():
            is_read = np.isfinite(values := table.to_numpy())
            count, known = monthly_sums(is_read, months), np.where(is_read, values, 0)
            own = {"": ratio(monthly_sums(known, months), count)}
            if name != "precip":
                own[" square"] = ratio(monthly_sums(known**2, months), count)
                for kind, days in (
                    (" wet", is_read & (codes > 0)),
                    (" dry", is_read & (codes == 0)),
                ):
                    own[kind + " days"] = monthly_sums(days, months)
                    own[kind] = monthly_sums(known * days, months)
            if name == "tmax":
                own[" top"] = _tops(values, months)
                own[" run"] = _tops(spell_ages(values > self._hot), months)
            elif name == "tmin":
                own[" top"], own[" frost"] = (
                    _tops(-values, months),
                    monthly_sums(values < 0, months),
                )
            is_full = (count >= least) & (count > 0)
            found |= {name + part: np.where(is_full, x, np.nan) for part, x in own.items()}
        return found

    def _statistics(self, months: Months) -> list[Statistic]:
        found = []
        for name in self._names:
            usual, anomaly = mean(months[name]), months[name] - mean(months[name])
            daily = np.maximum(mean(months[f"{name} square"]) - usual**2, 0)
            by_station = {
                "mean": mean(usual),
                "daily_sd": np.sqrt(mean(daily)),
                "sd_of_months": np.sqrt(mean(mean(anomaly**2))),
                "wet_less_dry": _wet_less_dry(months, name),
            }
            found.append(Statistic(f"{name}_cycle", "month", mean(usual.T)))
            found += [Statistic(f"{name}_{key}", "station", x) for key, x in by_station.items()]
        extremes = {}
        if "tmax" in self._names:
            extremes["tmax_hottest"] = _yearly(months["tmax top"], np.fmax)
            extremes["tmax_hot_run"] = _yearly(months["tmax run"], np.fmax)
            extremes["tmax_rain_correlation"] = _correlation(months["tmax"], months["precip"])
        if "tmin" in self._names:
            extremes["tmin_coldest"] = -_yearly(months["tmin top"], np.fmax)
            if np.nansum(self._observed["tmin frost"]):
                extremes["tmin_frost_days"] = _yearly(months["tmin frost"], np.add)
        return found + [Statistic(key, "station", x) for key, x in extremes.items()]


def _at_last_year(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Take out the network's straight trend, leaving the level of its last year."""
    dates = pd.DatetimeIndex(table.index)
    usual = table.groupby(dates.month).transform("mean")
    # The sky's clearness multiplies radiation, so a winter's changes less than a summer's.
    unit: Any = usual if name == "srad" else 1
    by_year = ((table - usual) / unit).mean(axis=1).groupby(dates.year)
    yearly = by_year.mean().dropna()
    if len(yearly) < FEWEST_TREND_YEARS:
        return table
    # The mean of a few days is noisy, and at an end of the record it would tilt the line.
    n_days = by_year.count().loc[yearly.index].to_numpy()
    weights = np.minimum(n_days / (_FULL_YEAR * n_days.max()), 1)
    slope = np.polyfit(yearly.index - yearly.index[-1], yearly, 1, w=np.sqrt(weights))[0]
    change = slope * np.asarray(dates.year - yearly.index[-1])[:, None]
    return table.sub(unit * np.broadcast_to(change, table.shape))


def _stacked(years: list[Months]) -> Months:
    return {key: np.array([year[key] for year in years], np.float32) for key in years[0]}


def _tops(values: Any, months: Any) -> Floats:
    return np.array([np.fmax.reduce(values[months == m], initial=-1e9) for m in range(12)])


def _yearly(values: Floats, combine: np.ufunc) -> Floats:
    """Return the mean over those years that have every month which their station ever has."""
    is_read = np.isfinite(values)
    is_whole = (is_read == is_read.any(axis=0)).all(axis=1) & is_read.any(axis=1)
    combined = combine.reduce(np.nan_to_num(values) if combine is np.add else values, axis=1)
    return mean(np.where(is_whole, combined, np.nan))


def _wet_less_dry(months: Months, name: str) -> Floats:
    """Return the difference within each calendar month, weighted by its precision."""
    wet, n_wet, dry, n_dry = (
        np.nansum(months[f"{name} {part}"], axis=0)
        for part in ("wet", "wet days", "dry", "dry days")
    )
    weights = ratio(n_wet * n_dry, n_wet + n_dry, 0)
    differences = ratio(wet, n_wet, 0) - ratio(dry, n_dry, 0)
    return ratio((weights * differences).sum(axis=0), weights.sum(axis=0))


def _correlation(first: Floats, second: Floats) -> Floats:
    a, b = (x - mean(x) for x in (first + 0 * second, second + 0 * first))
    ab, aa, bb = (np.nansum(x, axis=(0, 1)) for x in (a * b, a * a, b * b))
    return ratio(ab, np.sqrt(aa * bb))
