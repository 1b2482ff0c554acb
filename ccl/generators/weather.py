"""The recommended path from a record to simulated years, as one estimator."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import Any, Literal

import numpy as np

from .._support.checks import check_random_state, whole_number
from .._support.errors import ArgumentError, ArgumentWarning, Name, warn
from .._support.threads import Pool, split_stream, thread_count
from .._support.types import Seed
from ..models.base import Estimator, set_known
from ..models.capabilities import Capabilities
from ..models.logistic_hmm import LogisticHMM
from ..records.millimetres import DEFAULT_THRESHOLD
from ..records.rainfall import Rainfall
from ..records.season import LAST_YEAR, WHOLE_YEAR, Season
from ..records.weather import Weather, rainfall_of
from .fitting import fit_model
from .preparation import prepare_training
from .rainfall import RainfallGenerator
from .recipe import Recipe, station_ids
from .scenarios.calibration import Calibration
from .scenarios.scenario import Scenario
from .source import Period, WeatherSource, second_stream
from .temperature.learning import fit_temperature
from .temperature.model import TemperatureModel
from .temperature.readings import NAMES


class WeatherGenerator(Estimator):
    """Daily weather for a whole network: fitted to a record, and simulated on the real calendar.

    It cuts the record into years, chooses the annual cycle, and fits wet days and amounts; then
    whichever of tmax, tmin and srad the record has, given the rain.

    Parameters
    ----------
    model : model of sequences, optional
        Of wet and dry days; by default a `LogisticHMM`. It is copied.
    threshold : float
        Wet means strictly above this many millimetres. Lighter rain is simulated too.
    harmonics : int or "auto"
        Waves in the annual cycle. See `choose_harmonics`.
    season : str, optional
        Fit and simulate only these days of each year, as in ``"05-01:10-31"``.
    random_state : int or numpy.random.Generator, optional
        Seeds the whole fit, that of `model` too.

    Attributes
    ----------
    rain_ : RainfallGenerator
        With its `Recipe`, so that `prepare_for` and `forecast_season` take it.
    harmonics_ : int
        The waves in the annual cycle of wet days.
    variables_ : tuple of str
        Those that are simulated.
    trends_ : dict
        The change of tmax and tmin in a year, in degrees, and that of the clearness of srad.
    borrowed_ : dict
        By variable: the stations with too few readings, and the neighbour whose climate each has.

    Examples
    --------
    >>> import ccl
    >>> rain = ccl.synthetic_network(6)
    >>> ccl.WeatherGenerator(season="05-01:10-31").fit(rain).simulate(10)
    <Weather: precip; 1840 days x 6 stations>
    """

    _capabilities = Capabilities(sequences=False, amounts=True)

    rain_: RainfallGenerator
    _temperature: TemperatureModel | None = None

    def __init__(
        self,
        model: Any = None,
        *,
        threshold: float = DEFAULT_THRESHOLD,
        harmonics: int | Literal["auto"] = "auto",
        season: str | None = None,
        n_jobs: int | None = None,
        random_state: Seed = 0,
        verbose: bool = False,
    ) -> None:
        self.model = model
        self.threshold = threshold
        self.harmonics = harmonics
        self.season = season
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @property
    def harmonics_(self) -> int:
        """The waves in the annual cycle of wet days."""
        self._check_fitted()
        return Recipe.of(self.rain_).harmonics

    @property
    def variables_(self) -> tuple[str, ...]:
        """The variables that are simulated."""
        return ("precip", *(name for name in NAMES if name in self.trends_))

    @property
    def trends_(self) -> dict[str, float]:
        """Each variable's change in a year."""
        self._check_fitted()
        model = self._temperature
        return dict(zip(model.variables, model.trends.tolist(), strict=True)) if model else {}

    @property
    def borrowed_(self) -> dict[str, dict[str, str]]:
        """The stations that have a neighbour's climate of a variable."""
        self._check_fitted()
        model, ids = self._temperature, station_ids(self.rain_)
        pairs = zip(model.variables, model.donors, strict=True) if model else ()
        found = {n: {ids[v]: ids[u] for v, u in enumerate(own) if u != v} for n, own in pairs}
        return {name: stations for name, stations in found.items() if stations}

    @property
    def categorical_(self) -> Any:
        """The fitted model of wet and dry."""
        self._check_fitted()
        return self.rain_.categorical_

    def fit(self, record: Rainfall | Weather, y: None = None) -> WeatherGenerator:
        """Fit the generator, and return it.

        Parameters
        ----------
        record : Rainfall or Weather
            With dates. Stations that have no reading are left out.
        """
        rain, model = rainfall_of(record), LogisticHMM() if self.model is None else self.model
        if rain.codes or not rain.dated:
            raise ValueError("a WeatherGenerator needs a record of millimetres with dates")
        if not isinstance(model, Estimator) or model.capabilities.amounts:
            raise ArgumentError(Name("model"), f" must be of wet and dry days, not {model!r}")
        season = Season.parse(self.season or WHOLE_YEAR)
        data, recipe = prepare_training(
            rain, season, None, self.threshold, harmonics=self.harmonics, unbroken=True
        )
        if recipe.harmonics and not model.capabilities.covariates:
            problem = f"{type(model).__name__} has no annual cycle; choose an HMM, or set "
            raise ArgumentError(problem, Name("harmonics"), " to 0")
        running = {name: getattr(self, name) for name in ("random_state", "n_jobs", "verbose")}
        fitted = fit_model(
            model,
            data,
            recipe,
            amounts="seasonal",
            harmonics=self.harmonics,
            drizzle=True,
            **running,
        )
        del data
        temperature = None
        if isinstance(record, Weather) and len(record) > 1:
            rng = check_random_state(self.random_state)
            years = partial(WeatherSource(fitted).rain_table, first=2001, rng=second_stream(rng))
            with Pool(thread_count(self.n_jobs)) as pool:
                ids, threshold = station_ids(fitted), fitted.threshold_
                temperature = fit_temperature(record, ids, season, threshold, years, rng, pool)
        self._adopt(fitted, temperature)
        return self

    def simulate(
        self,
        n_years: int,
        first_year: int = 2001,
        climate_year: int | None = None,
        scenario: Scenario | None = None,
        *,
        random_state: Seed = None,
    ) -> Weather:
        """Simulate years that follow one another.

        Parameters
        ----------
        n_years : int
        first_year : int
            It only dates them, and so places the leap days.
        climate_year : int, optional
            All years have this one's level on the record's trends of temperature and radiation;
            by default that of its last year.
        scenario : Scenario, optional
            A change of that climate. With the same seed, the weather follows the same course.

        Returns
        -------
        Weather
        """
        period = checked_period(self, n_years, first_year, climate_year)
        return source_of(self, scenario).whole(period, np.random.default_rng(random_state))

    def stream(
        self,
        n_years: int,
        first_year: int = 2001,
        climate_year: int | None = None,
        scenario: Scenario | None = None,
        *,
        random_state: Seed = None,
    ) -> Iterator[Weather]:
        """Yield the years of `simulate`, some at a time, in memory that does not grow with them.

        Parameters
        ----------
        n_years, first_year, climate_year, scenario
            As for `simulate`.

        Returns
        -------
        iterator of Weather
        """
        period = checked_period(self, n_years, first_year, climate_year)
        return source_of(self, scenario).blocks(period, np.random.default_rng(random_state))

    def realizations(
        self,
        n_realizations: int,
        n_years: int = 30,
        first_year: int = 2001,
        climate_year: int | None = None,
        scenario: Scenario | None = None,
        *,
        random_state: Seed = None,
    ) -> Iterator[Weather]:
        """Yield independent runs of `simulate`. The first ones do not depend on how many there are.

        Parameters
        ----------
        n_realizations : int
        n_years, first_year, climate_year, scenario
            As for `simulate`.

        Returns
        -------
        iterator of Weather
        """
        period = checked_period(self, n_years, first_year, climate_year)
        count = whole_number("n_realizations", n_realizations, 1, 10**6)
        source, rng = source_of(self, scenario), np.random.default_rng(random_state)
        return (source.whole(period, stream) for stream in split_stream(rng, count))

    def _adopt(self, rain: RainfallGenerator, temperature: TemperatureModel | None) -> None:
        self.rain_, self._temperature = rain, temperature
        self._set_features(rain.n_features_in_, rain.feature_names_in_, 2)

    def _state(self) -> dict[str, Any]:
        return {"rain": self.rain_, "temperature": self._temperature and self._temperature.state()}

    def _restore(self, state: dict[str, Any]) -> None:
        if not _has_calendar(rain := state["rain"]):
            raise ValueError("its rain is not a fitted generator with a calendar")
        saved, size = state.get("temperature"), rain.n_features_in_
        self._adopt(rain, None if saved is None else TemperatureModel.checked(saved, size))


def source_of(
    generator: WeatherGenerator, scenario: Scenario | None = None, refuses: bool = True
) -> WeatherSource:
    """Return what draws a generator's years. See `Calibration` for `refuses`."""
    rain = set_known(copy(generator.rain_), n_jobs=generator.n_jobs)
    source = WeatherSource(rain, generator._temperature)
    if scenario is None:
        return source
    calibration = Calibration(source, refuses)
    return source.changed(calibration.change(calibration.asked(scenario)))


def checked_period(
    generator: WeatherGenerator, n_years: int, first_year: int, climate_year: int | None
) -> Period:
    """Return the years to simulate, and warn if the record says little of their climate."""
    temperature = generator._temperature if generator.trends_ else None  # Raises unless fitted.
    first = whole_number("first_year", first_year, 1, LAST_YEAR - 1)
    count = whole_number("n_years", n_years, 1, LAST_YEAR - first)
    if climate_year is not None:
        climate_year = whole_number("climate_year", climate_year, 1, LAST_YEAR)
    if temperature:
        temperature.check_climate_year(climate_year)
    elif climate_year is not None:
        warn(ArgumentWarning(Name("climate_year"), " has no effect on rain alone"))
    return Period(count, first, climate_year)


def as_weather_generator(model: Any, name: str) -> WeatherGenerator:
    """Return a saved model as a generator of calendar years, if it can be one."""
    if isinstance(model, WeatherGenerator):
        return model
    recipe = Recipe.of(model)
    if not _has_calendar(model):
        raise ValueError(f"{name} has no dated amounts; give the record, or use ccl simulate")
    if recipe.covariate_names:
        raise ValueError(f"{name} needs covariates; give the record, or use ccl simulate")
    generator = WeatherGenerator(
        threshold=model.threshold_, season=str(recipe.calendar or WHOLE_YEAR)
    )
    generator._adopt(model, None)
    return generator


def _has_calendar(model: Any) -> bool:
    """Whether this is a model of amounts that was fitted to a known season or to whole years."""
    if not isinstance(model, RainfallGenerator):
        return False
    recipe = Recipe.of(model)
    return bool(recipe.calendar) or recipe.is_whole_year
