"""A request for simulated seasons, which is met a block at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._support.errors import ArgumentError, ArgumentWarning, Name, warn
from .._support.limits import check_memory
from .._support.once import warns_once_in_all
from .._support.types import Seed
from ..data.dates import dates_of
from ..models.base import station_names
from ..records.calendar import YEAR, date_index
from .recipe import Recipe, station_ids
from .sampling import sample_days

_BLOCK_READINGS = 6_000_000
_DAY_READINGS = 20  # A day's states, covariates and labels take as much memory as so many.
_COMMON_YEAR = 2001


class Seasons:
    """So many seasons of a model, on the calendar of `recipe`. See `simulate_seasons`."""

    def __init__(
        self,
        model: Any,
        recipe: Recipe,
        count: int,
        n_days: int | None = None,
        years: tuple[int, int] | None = None,
        covariates: pd.DataFrame | None = None,
    ) -> None:
        if (length := n_days or recipe.n_days) is None:
            problem = "the model does not say how long a season is; give "
            raise ArgumentError(problem, Name("n_days"), " or ", Name("season"))
        if recipe.calendar and (recipe.n_days or YEAR) + 1 < min(length, YEAR):
            warn(f"{length:,} days run beyond the season, {recipe.calendar}")
        self._model, self._recipe, self._table = model, recipe, covariates
        self._ids, self._count = station_ids(model), count
        self._length, self._n_days = length, n_days
        self._per_block = max(_BLOCK_READINGS // (length * (len(self._ids) + _DAY_READINGS)), 1)
        self._check_memory(min(count, self._per_block), "ask for fewer")

        self._is_dated = bool(years) or covariates is not None
        self._years: Any = [None]  # taken in turn
        if self._is_dated or recipe.harmonics or (model.capabilities.amounts and recipe.calendar):
            if recipe.calendar is None and not recipe.is_whole_year:
                problem = "the model does not say when its season is; give "
                raise ArgumentError(problem, Name("season"))
            self._years = self._offered_years(years)[:count]
        if years and (last := years[0] + count - 1) < years[1]:
            warn(ArgumentWarning(f"the simulation stops at {last}; raise ", Name("n_seasons")))
        if covariates is not None or recipe.covariate_names:  # Raise now if any day lacks them.
            recipe.covariates(list(map(self._dates, self._years)), covariates)

    def whole(self, random_state: Seed) -> pd.DataFrame:
        """Return all the seasons."""
        self._check_memory(self._count, "ask for fewer, or for a stream")
        blocks = list(self.blocks(random_state))
        return pd.concat(blocks) if len(blocks) > 1 else blocks[0]

    def blocks(self, random_state: Seed) -> Iterator[pd.DataFrame]:
        """Yield the seasons. The blocks' size depends only on the request."""
        rng, first = np.random.default_rng(random_state), 0
        index = successive_years(self._model, 1, self._count + len(self._years), rng)
        runs_on = self._recipe.is_whole_year and self._length == YEAR
        # The simulation's own days, as a history, need no check of their amounts.
        sample = warns_once_in_all(self._sample, "amounts")
        for values, dates in (self._runs if runs_on else self._apart)(sample, index, rng):
            lengths = [len(days) for days in dates]
            labels = {
                "season": np.repeat(first + np.arange(1, len(dates) + 1), lengths),
                "day": np.concatenate([np.arange(1, n + 1) for n in lengths]),
            }
            if self._is_dated:
                labels["date"] = np.concatenate(dates)
            rows = pd.MultiIndex.from_arrays(list(labels.values()), names=list(labels))
            first += len(dates)
            yield pd.DataFrame(values[: len(rows)], rows, self._ids, copy=False)
            del values  # before the next block is made

    def _runs(self, sample: Any, index: Any, rng: Any) -> Iterator[tuple[Any, list[Any]]]:
        """Yield years that run on through New Year: all of them, or each round of dated ones."""
        cycle = len(self._years) if self._is_dated else self._count
        first, past = 0, None
        while first < self._count:
            place, left = first % cycle, self._count - first
            n_years = min(cycle - place, self._per_block)
            n_runs = min(max(self._per_block // cycle, 1), -(-left // cycle))
            dates = self._turns(first, n_years)
            known = first + cycle * np.arange(n_runs)[:, None] + np.arange(n_years + 1)
            goes_on = place > 0 and self._model.capabilities.forecasts
            own = None if index is None else index[0].take(known, axis=0, mode="clip")
            values = sample(dates, n_runs, own, past if goes_on else None, rng)
            past = values[0, -len(dates[-1]) :].copy(), dates[-1]
            yield values.reshape(-1, values.shape[2]), (dates * n_runs)[:left]
            del values
            first += n_years * n_runs

    def _apart(self, sample: Any, index: Any, rng: Any) -> Iterator[tuple[Any, list[Any]]]:
        """Yield seasons that are linked only by the index of their years."""
        for first in range(0, self._count, self._per_block):
            dates = self._turns(first, min(self._per_block, self._count - first))
            seasons: list[Any] = [None] * len(dates)
            for turn, days in enumerate(dates[: len(self._years)]):
                numbers = range(turn, len(dates), len(self._years))
                own = None if index is None else index[0, first + np.array(numbers)]
                seasons[turn :: len(self._years)] = sample([days], len(numbers), own, None, rng)
            yield np.concatenate(seasons), dates

    def _sample(self, dates: list[Any], n_runs: int, index: Any, past: Any, rng: Any) -> Any:
        """Return (runs, days, stations) through some seasons. `past` has values and their dates."""
        has_dates, history = self._years[0] is not None, None
        if past:
            history = pd.DataFrame(
                past[0], past[1] if has_dates else None, station_names(self._model)
            )
        days, n_days = np.concatenate([past[1], *dates] if past else dates), sum(map(len, dates))
        keyword = self._recipe.covariates([date_index(days) if has_dates else days], self._table)
        return sample_days(
            self._model,
            n_days,
            n_runs,
            days[-n_days:] if has_dates else None,
            0 if past else self._recipe.spin_up,
            history=history,
            covariates=keyword["covariates"][0].to_numpy() if keyword else None,
            year_index=index,
            random_state=rng,
        )[0]

    def _turns(self, first: int, count: int) -> list[Any]:
        """Return the days of some of the seasons."""
        years = [self._years[n % len(self._years)] for n in range(first, first + count)]
        dates = {year: self._dates(year) for year in set(years)}
        return [dates[year] for year in years]

    def _dates(self, year: int | None) -> Any:
        if year is None:
            return range(self._length)
        dates = self._recipe.season_dates(year)
        return self._recipe.dates_from(dates[0], self._n_days) if self._n_days else dates

    def _offered_years(self, years: tuple[int, int] | None) -> Any:
        if years or self._table is None:
            first, last = years or (_COMMON_YEAR, _COMMON_YEAR)
            return range(first, last + 1)
        if (offered := dates_of(self._table.index)) is None:
            raise ArgumentError(Name("covariates"), " needs dates or months as its index")
        opens, closes = offered.min().normalize(), offered.max()
        if isinstance(self._table.index, pd.PeriodIndex):
            closes = self._table.index.max().end_time
        dates = {year: self._dates(year) for year in range(opens.year, closes.year + 1)}
        # Only years that run off the table's ends are passed over; a hole inside it is an error.
        covered = [year for year, days in dates.items() if opens <= days[0] and days[-1] <= closes]
        return covered or [opens.year]

    def _check_memory(self, count: int, remedy: str) -> None:
        per_day = 40 + len(self._ids) * (20 if self._model.capabilities.amounts else 4)
        purpose = f"{count:,} seasons of {self._length:,} days"
        check_memory(count * self._length * per_day, purpose, remedy)


def successive_years(model: Any, n_runs: int, n_years: int, rng: np.random.Generator) -> Any:
    """Return the indices that link years which are simulated apart, if the model has such."""
    if not model.capabilities.amounts or model.regions_ is None:
        return None
    return model.sample_year_index(n_years, n_runs, random_state=rng)
