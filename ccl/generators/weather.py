"""The recommended path from a record to simulated years, as one estimator."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from .._support.checks import whole_number
from .._support.errors import ArgumentError, Name
from .._support.types import Seed
from ..models.base import Estimator
from ..models.capabilities import Capabilities
from ..models.logistic_hmm import LogisticHMM
from ..records.millimetres import DEFAULT_THRESHOLD
from ..records.rainfall import Rainfall
from ..records.season import LAST_YEAR, WHOLE_YEAR, Season
from ..records.weather import Weather, rainfall_of
from .fitting import fit_model
from .preparation import prepare_training
from .rainfall import RainfallGenerator
from .recipe import Recipe, station_table
from .simulation import simulate_recipe


class WeatherGenerator(Estimator):
    """Daily weather for a whole network: fitted to a record, and simulated on the real calendar.

    It cuts the record into years, chooses the annual cycle, and fits wet days and amounts. So far
    the weather is rain alone.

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

    Examples
    --------
    >>> import ccl
    >>> rain = ccl.synthetic_network(6)
    >>> ccl.WeatherGenerator(season="05-01:10-31").fit(rain).simulate(10)
    <Weather: precip; 1840 days x 6 stations>
    """

    _capabilities = Capabilities(sequences=False, amounts=True)

    rain_: RainfallGenerator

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
        self._adopt(
            fit_model(
                model,
                data,
                recipe,
                amounts="seasonal",
                harmonics=self.harmonics,
                drizzle=True,
                **running,
            )
        )
        return self

    def simulate(
        self, n_years: int, first_year: int = 2001, *, random_state: Seed = None
    ) -> Weather:
        """Simulate years that follow one another.

        Parameters
        ----------
        n_years : int
        first_year : int
            It only dates them, and so places the leap days.

        Returns
        -------
        Weather
        """
        self._check_fitted()
        first = whole_number("first_year", first_year, 1, LAST_YEAR - 1)
        count = whole_number("n_years", n_years, 1, LAST_YEAR - first)
        recipe, years = replace(Recipe.of(self.rain_), leap_days=True), (first, first + count - 1)
        mm = simulate_recipe(self.rain_, recipe, count, None, years, None, random_state)
        return Weather({"precip": mm.droplevel(["season", "day"])}, station_table(self.rain_))

    def _adopt(self, rain: RainfallGenerator) -> None:
        self.rain_ = rain
        self._set_features(rain.n_features_in_, rain.feature_names_in_, 2)

    def _state(self) -> dict[str, Any]:
        return {"rain": self.rain_}

    def _restore(self, state: dict[str, Any]) -> None:
        if not isinstance(rain := state["rain"], RainfallGenerator) or not Recipe.of(rain).calendar:
            raise ValueError("its rain is not a fitted generator with a calendar")
        self._adopt(rain)
