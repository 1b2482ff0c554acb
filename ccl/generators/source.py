"""Years of weather from the fitted parts of a generator, in this climate or a changed one."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import check_random_state
from .._support.limits import check_memory
from .._support.threads import thread_count
from .._support.types import Floats
from ..records.weather import Weather, with_simulated
from .rainfall import RainfallGenerator
from .recipe import Recipe, station_table
from .scenarios.stretch import Stretch
from .seasons import Seasons
from .temperature.model import TemperatureModel


class Period(NamedTuple):
    """How many years, the date of the first, and the year whose climate they have."""

    n_years: int
    first_year: int
    climate_year: int | None


class Change(NamedTuple):
    """What delivers a scenario: offsets to the odds of rain, its depths, and the other levels."""

    odds: Floats | None = None
    stretch: Stretch | None = None
    levels: Floats | None = None


@dataclass(frozen=True)
class WeatherSource:
    """Rain, then its new depths under a scenario, then the other variables given the rain."""

    rain: RainfallGenerator
    temperature: TemperatureModel | None = None
    stretch: Stretch | None = None

    def blocks(self, period: Period, rng: np.random.Generator) -> Iterator[Weather]:
        """Return the weather, some years at a time. A request that cannot be met fails here."""
        return self._blocks(self._years(*period[:2]), period.climate_year, rng)

    def whole(self, period: Period, rng: np.random.Generator) -> Weather:
        """Return the weather in one piece."""
        n_variables = 1 + len(self.temperature.variables if self.temperature else ())
        size = (Recipe.of(self.rain).n_days or 0) * self.rain.n_features_in_ * n_variables
        purpose = f"{period.n_years:,} years"
        check_memory(20 * period.n_years * size, purpose, "ask for fewer, or stream")
        first, *rest = self.blocks(period, rng)
        if not rest:
            return first
        tables = {name: pd.concat([block[name] for block in (first, *rest)]) for name in first}
        return with_simulated(Weather({"precip": tables.pop("precip")}, first.stations), tables)

    def _years(self, count: int, first: int) -> Seasons:
        recipe = replace(Recipe.of(self.rain), leap_days=True)
        return Seasons(self.rain, recipe, count, years=(first, first + count - 1))

    def changed(self, change: Change) -> WeatherSource:
        """Return the source of another climate."""
        rain, model = copy(self.rain), self.temperature
        rain._years = rain._years and replace(rain._years, odds=change.odds)
        return WeatherSource(rain, model and replace(model, levels=change.levels), change.stretch)

    def rain_table(self, count: int, first: int, rng: np.random.Generator) -> pd.DataFrame:
        """Return some years of rain by date, before any stretch."""
        return self._years(count, first).whole(rng).droplevel(["season", "day"])

    def _blocks(
        self, years: Seasons, climate_year: int | None, rain_rng: np.random.Generator
    ) -> Iterator[Weather]:
        model, rng, stations = self.temperature, second_stream(rain_rng), station_table(self.rain)
        state: Any = model and model.start(rng)
        n_threads = thread_count(self.rain.n_jobs)
        for block in years.blocks(rain_rng):
            mm = block.droplevel(["season", "day"])
            weather = Weather({"precip": self.stretch(mm) if self.stretch else mm}, stations)
            mm, tables = weather["precip"], {}
            if model:
                drawn, state = model.draw(
                    mm.to_numpy(), mm.index, state, rng, climate_year, n_threads
                )
                for name, values in drawn.items():
                    tables[name] = pd.DataFrame(values, mm.index, mm.columns, copy=False)
            yield with_simulated(weather, tables)


def second_stream(rng: np.random.Generator) -> np.random.Generator:
    """Return a stream that is seeded by another, and leaves it where it was."""
    return check_random_state(deepcopy(rng))
