"""The fitted model of temperature and radiation, which draws them for any run of rain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._support.errors import ArgumentWarning, Name, warn
from ..._support.threads import Pool, check_stop
from ..._support.types import Floats, Ints, Parents
from ...records.calendar import DAY, YEAR, days_of_year, year_begins
from ...records.season import LAST_YEAR
from ...records.variables import VARIABLES
from .margins import N_ENTRIES, N_WAVES, REACH, cycle_by_day
from .network import N_MIXED, Network
from .rain import LAGS, N_NEAR, N_WIDE, RainPredictors
from .readings import FEWEST_TREND_YEARS, NAMES, sun_by_day
from .series import as_rows, checked_indices, checked_numbers, history_of, no_history

LEAST_RANGE = 0.2  # so that tmax > tmin after rounding to 0.1

_LEAST_CLEARNESS = 0.01
_DAYS_BETWEEN_SEASONS = 30  # simulated and dropped, so that only slow anomalies outlast a break
_SPIN_UP_YEARS = 2
_NEAR_YEARS = 10


class State(NamedTuple):
    """What one block of days hands to the next."""

    residuals: Any
    rain: Any = None
    last_date: Any = None


@dataclass(frozen=True)
class ScoreModel:
    """Standardised anomalies: a regression on the rain, plus a node of the network.

    Attributes
    ----------
    rain : RainPredictors
    of_rain : ndarray, shape (variables, stations, 12, terms)
    network : Network
    nodes : ndarray of int, shape (variables, stations)
        A station that lacks a variable has the node of the one from which it borrows.
    mixes : ndarray, shape (variables, 4)
        See `Network.mixed`.
    """

    rain: RainPredictors
    of_rain: Floats
    network: Network
    nodes: Parents
    mixes: Floats

    def start(self, rng: np.random.Generator) -> State:
        """Return a state that has forgotten its own start."""
        history = no_history(3, len(self.network.parents))
        for _ in range(_SPIN_UP_YEARS):
            history = Network.history(self.network.run(history, np.arange(YEAR) * 12 // YEAR, rng))
        return State(history)

    def year(
        self, mm: Any, dates: Any, state: State, rng: np.random.Generator
    ) -> tuple[Any, Any, State]:
        """Return the rain's series, the network's, and the state."""
        check_stop()
        months, (history, rain, last) = dates.month.to_numpy(np.int64) - 1, state
        if last is None or not DAY <= dates.values[0] - last <= 2 * DAY:
            unseen = np.full(_DAYS_BETWEEN_SEASONS, months[0])
            history, rain = Network.history(self.network.run(history, unseen, rng)), None
        residuals = self.network.run(history, months, rng)
        series = self.rain.series(mm.T, days_of_year(dates), rain)
        state = State(Network.history(residuals), history_of(series), dates.values[-1])
        return series, residuals, state

    def explained(self, series: Any, months: Ints) -> Any:
        """Return the part of the scores [variable, station, day] that the rain's series give."""
        explained = np.empty((*self.nodes.shape, len(months)), np.float32)
        for weights, out in zip(self._of_rain, explained, strict=True):
            _core.weigh_series(as_rows(series), self.rain.sources, LAGS, weights, months, out)
        return explained

    @cached_property
    def _of_rain(self) -> Any:
        return self.of_rain.astype(np.float32)


def years_of(dates: Any) -> list[slice]:
    """Cut dates at their breaks, and then into years. A lacking 29 February is no break."""
    breaks = np.flatnonzero(np.diff(dates.values) > 2 * DAY) + 1
    begins = year_begins(np.diff([0, *breaks, len(dates)]), dates)
    return [slice(*ends) for ends in pairwise([*begins.tolist(), len(dates)])]


@dataclass(frozen=True)
class TemperatureModel:
    """Any of tmax, tmin and srad at every station, given the rain.

    Radiation is modelled as clearness: its share of that at the top of the atmosphere.

    Attributes
    ----------
    variables : tuple of str
        In the order of the arrays' first axis.
    scores : ScoreModel
    tables : ndarray, shape (variables, stations, 12, entries)
        The anomaly for each score.
    cycles : ndarray, shape (variables, stations, waves)
        The mean in the middle of the record's years.
    trends : ndarray, shape (variables,)
        The change in a year.
    years : ndarray of int, shape (variables, 2)
        The first and the last that have readings.
    donors : ndarray of int, shape (variables, stations)
        The station whose readings were fitted: itself, unless it has too few.
    latitudes, clearest, knees : ndarray, shape (stations,)
        For the sun; the highest clearness; and the range below which tmax and tmin are eased apart.
    levels : ndarray, shape (variables, 12, stations), optional
        A scenario's shifts of tmax and tmin, and factors on srad. No model file has them.
    """

    variables: tuple[str, ...]
    scores: ScoreModel
    tables: Floats
    cycles: Floats
    trends: Floats
    years: Parents
    donors: Parents
    latitudes: Floats
    clearest: Floats
    knees: Floats
    levels: Floats | None = None

    def start(self, rng: np.random.Generator) -> State:
        """Return the state from which a new run begins."""
        return self.scores.start(rng)

    def draw(
        self,
        mm: Any,
        dates: Any,
        state: State,
        rng: np.random.Generator,
        climate_year: int | None = None,
        n_threads: int = 1,
    ) -> tuple[dict[str, Floats], State]:
        """Return each variable as (days, stations), to 0.01, and the state for the next block.

        The random numbers used depend only on the dates. Blocks of whole years give the same
        weather however they are cut.
        """
        drawn = {name: np.empty(mm.shape[::-1]) for name in NAMES if name in self.variables}
        means = self._means + self._shifts(climate_year)[:, None, None]
        all_months, all_days = dates.month.to_numpy(np.int64) - 1, days_of_year(dates)

        def in_turn() -> Iterator[tuple[slice, Any, Any]]:
            nonlocal state
            for year in years_of(dates):
                series, residuals, state = self.scores.year(mm[year], dates[year], state, rng)
                yield year, series, residuals

        def finish(job: tuple[slice, Any, Any]) -> None:
            year, series, residuals = job
            months, days = all_months[year], all_days[year]
            values = self.scores.explained(series, months)
            for part, nodes, mix in zip(values, self.scores.nodes, self.scores.mixes, strict=True):
                part += self.scores.network.mixed(residuals, nodes, mix)
            _core.look_up_quantiles(as_rows(values), self._tables, months, REACH)
            values += means.take(days, axis=2)
            if self.levels is not None:
                for name, part, level in zip(self.variables, values, self.levels, strict=True):
                    (np.multiply if name == "srad" else np.add)(part, level[months].T, out=part)
            self._bound(dict(zip(self.variables, values, strict=True)), days, drawn, year)

        with Pool(n_threads) as pool:
            list(pool.stream(finish, in_turn()))
        return {name: table.T for name, table in drawn.items()}, state

    def check_climate_year(self, climate_year: int | None) -> None:
        """Warn if the record's trend says little about that year."""
        warmth = [k for k, name in enumerate(self.variables) if name != "srad"] or [0]
        first, last = self.years[warmth].min(), self.years[warmth].max()
        if climate_year is None or first <= climate_year <= last:
            return
        if not self.trends[warmth].any():
            problem = f"a trend needs {FEWEST_TREND_YEARS} years of readings, so it has no effect"
        elif max(first - climate_year, climate_year - last) > _NEAR_YEARS:
            problem = "the straight trend is extended to it, which is no projection of the climate"
        else:
            return
        outside = f" {climate_year} is outside the record, {first} to {last}; "
        warn(ArgumentWarning(Name("climate_year"), outside, problem))

    def _shifts(self, climate_year: int | None) -> Any:
        """Return each variable's level. That of radiation is never extended beyond its record."""
        first, last = self.years.T
        year = np.full(len(first), last.max() if climate_year is None else climate_year)
        year = np.where(np.array(self.variables) == "srad", np.clip(year, first, last), year)
        return (self.trends * (year - (first + last) / 2)).astype(np.float32)

    def _bound(
        self, values: dict[str, Any], days: Ints, drawn: dict[str, Any], year: slice
    ) -> None:
        """Make a year's values possible, and round them into their place."""
        if "tmax" in values and "tmin" in values:
            knees = self.knees.astype(np.float32)
            _core.keep_apart(values["tmax"], values["tmin"], knees, LEAST_RANGE)
        if (sun := values.get("srad")) is not None:
            np.maximum(sun, _LEAST_CLEARNESS, out=sun)
            np.minimum(sun, self.clearest.astype(np.float32)[:, None], out=sun)
            sun *= self._sun.take(days, axis=1)
            sun -= 0.0051  # so that it is rounded down
        for name, value in values.items():
            low = VARIABLES[name].low + LEAST_RANGE * (name == "tmax")
            high = VARIABLES[name].high - LEAST_RANGE * (name == "tmin")
            _core.round_hundredths(value, low, high, drawn[name][:, year])

    @cached_property
    def _means(self) -> Any:
        return cycle_by_day(self.cycles)

    @cached_property
    def _tables(self) -> Any:
        return self.tables.reshape(-1, 12, N_ENTRIES).astype(np.float32)

    @cached_property
    def _sun(self) -> Any:
        return sun_by_day(self.latitudes)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        state: dict[str, Any] = {}
        for part in (self, self.scores, self.scores.rain, self.scores.network):
            state |= {field.name: getattr(part, field.name) for field in fields(part)}
        unsaved = "scores", "rain", "network", "levels"
        return {key: state[key] for key in state if key not in unsaved}

    @classmethod
    def checked(cls, state: dict[str, Any], size: int) -> TemperatureModel:
        """Return the model that a file describes, for so many stations."""
        variables = tuple(state["variables"])
        if not variables or len({*variables} & {*NAMES}) != len(variables):
            raise ValueError(f"variables must be some of {', '.join(NAMES)}")
        count = len(variables)

        def numbers(name: str, *shape: int, **bounds: float) -> Any:
            return checked_numbers(name, state[name], shape, **bounds)

        def indices(name: str, shape: Any, low: int, stop: int) -> Parents:
            return checked_indices(name, state[name], shape, low, stop)

        rain = RainPredictors(
            float(numbers("threshold", low=0)),
            numbers("usual", 2, size, N_WAVES),
            indices("near", (size, N_NEAR), -1, size),
            indices("wide", (size, N_WIDE), -1, size),
        )
        network = Network.checked(state)
        nodes = indices("nodes", (count, size), 0, len(network.parents))
        of_rain = numbers("of_rain", count, size, 12, len(LAGS))
        return cls(
            variables,
            ScoreModel(rain, of_rain, network, nodes, numbers("mixes", count, N_MIXED)),
            numbers("tables", count, size, 12, N_ENTRIES),
            numbers("cycles", count, size, N_WAVES),
            numbers("trends", count),
            indices("years", (count, 2), 0, LAST_YEAR + 1),
            indices("donors", (count, size), 0, size),
            numbers("latitudes", size, low=-90, high=90),
            numbers("clearest", size, low=0, high=1),
            numbers("knees", size, low=0),
        )
