"""How a model's data were prepared. Its file keeps this, so later uses need not be told."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._support.errors import ArgumentError, Name, warn
from ..models.base import metadata_of, note_fit, station_names
from ..records.calendar import YEAR, Calendar
from ..records.covariates import daily_covariates
from ..records.millimetres import DEFAULT_THRESHOLD
from ..records.season import WHOLE_YEAR, Season
from .recipe_keys import RECIPE_KEYS, has_recipe

# Each field's key in model files.
_KEYS = {key: key for key in RECIPE_KEYS if key != "drivers"} | {"covariate_names": "drivers"}


@dataclass
class Recipe:
    """What a model's ``metadata_`` says of its data.

    Parameters
    ----------
    season : str or None
        As given; None means the record's own stretches.
    calendar : str or None
        The season, or the dates that most of the stretches share.
    threshold : float, list of float or None
        None for a record of codes.
    n_days : int or None
        The usual length of a sequence, up to a year.
    leap_days : bool
        False if the record's calendar has no 29 February.
    harmonics : int
        The waves of the annual cycle among the covariates.
    covariate_names : list of str
        The other covariates: the columns of a dated table.
    stations : dict
        Lists of ``name``, ``lat``, ``lon`` and ``elev``.
    terciles : list or None
        As `ccl.wet_terciles` gives them.
    total_terciles : list or None
        The same for a season's mean millimetres a day.
    unbroken : bool
        Whether whole years that follow one another were fitted as one sequence.
    spin_up : int
        Days that are simulated and dropped first, so that the first day has its date's climate.
    asked_units : str or None
        The ``units`` with which files that state none were read.
    mean_rain : float or None
        The mean of the readings above 0 mm, by which data in another unit are noticed.

    Examples
    --------
    >>> import ccl
    >>> data, recipe = ccl.prepare_training(ccl.synthetic_network(), "06-01:08-31")
    >>> model = recipe.attach(ccl.IndependentChains().fit(data.codes))
    >>> ccl.Recipe.of(model).n_days
    92
    """

    season: str | None = None
    calendar: str | None = None
    threshold: float | list[float] | None = DEFAULT_THRESHOLD
    n_days: int | None = None
    leap_days: bool = True
    harmonics: int = 0
    covariate_names: list[str] = field(default_factory=list)
    stations: dict[str, list[Any]] = field(default_factory=dict)
    terciles: list[list[float]] | None = None
    total_terciles: list[list[float]] | None = None
    unbroken: bool = False
    spin_up: int = 0
    asked_units: str | None = None
    mean_rain: float | None = None

    @classmethod
    def of(cls, model: Any) -> Recipe:
        """Return a fitted model's recipe, or as much of one as can be told from the model.

        Parameters
        ----------
        model : fitted model of sequences

        Returns
        -------
        Recipe
        """
        if not model.capabilities.sequences:
            if model.capabilities.amounts:
                raise ValueError("give the WeatherGenerator's rain_, which is its model of days")
            raise ValueError("this model is of independent rows, not of days; use it from Python")
        metadata = metadata_of(model)
        attached = has_recipe(metadata)
        names = list(_KEYS) if attached else ["season", "threshold"]
        recipe = cls(**{name: metadata[_KEYS[name]] for name in names if _KEYS[name] in metadata})
        if model.capabilities.amounts:
            recipe.threshold = model.threshold_
        if not attached:
            recipe.calendar, single = recipe.season, model.parts(fitted=True)[0]
            if single.capabilities.covariates and single.coef_ is not None:
                if not single.covariate_names_:
                    raise ValueError(
                        "this model has unnamed covariates; use it from Python, "
                        "or fit it to covariates in DataFrames"
                    )
                recipe.covariate_names = list(single.covariate_names_)
        return recipe

    @property
    def is_whole_year(self) -> bool:
        """Whether each season begins on the day after the one before ends."""
        return self.n_days == YEAR

    def attach(self, model: Any) -> Any:
        """Write the recipe into a model's ``metadata_``, where it stays until the next fit.

        Parameters
        ----------
        model : fitted model

        Returns
        -------
        The model.
        """
        notes = {key: getattr(self, name) for name, key in _KEYS.items()}
        return note_fit(model, copy.deepcopy(notes))

    def covariates(self, seasons: Any, table: pd.DataFrame | None) -> dict[str, Any]:
        """Return the keyword that passes some seasons' covariates to the model, if it has any.

        Parameters
        ----------
        seasons : list of DataFrame or of DatetimeIndex
        table : DataFrame or None
            The dated covariates, if the model was fitted with such.

        Returns
        -------
        dict
        """
        if (table is None) == bool(self.covariate_names):
            how = "with covariates; give" if table is None else "without covariates; leave out"
            raise ArgumentError(f"the model was fitted {how} ", Name("covariates"))
        if table is not None:
            table = table.rename(columns=str)
            if absent := [name for name in self.covariate_names if name not in table]:
                problem = f" lacks the column {absent[0]!r}, which the model uses"
                raise ArgumentError(Name("covariates"), problem)
            table = table[self.covariate_names]
        elif not self.harmonics:
            return {}
        return {"covariates": daily_covariates(seasons, table, self.harmonics)}

    def dates_from(self, first: Any, n_days: int) -> pd.DatetimeIndex:
        """Return days of the model's calendar.

        Parameters
        ----------
        first : date
        n_days : int

        Returns
        -------
        DatetimeIndex
        """
        return Calendar(self.leap_days).days_from(first, n_days)

    def season_dates(self, year: int) -> pd.DatetimeIndex:
        """Return the days of one season.

        Parameters
        ----------
        year : int
            In which it starts.

        Returns
        -------
        DatetimeIndex
        """
        dates = Season.parse(self.calendar or WHOLE_YEAR).dates(year)
        return Calendar(self.leap_days).simulated(dates)

    def check_season(self, season: str | Season | None) -> None:
        """Warn if a season has days outside the model's.

        Parameters
        ----------
        season : str, Season or None
        """
        if season and self.calendar:
            asked, known = (
                {*Season.parse(s).dates(2001).day_of_year} for s in (season, self.calendar)
            )
            if not asked <= known:
                warn(
                    f"the season {season} has days outside {self.calendar}, "
                    "to which the model was fitted"
                )


def station_ids(model: Any) -> list[str]:
    """Return the ids of a fitted model's stations, which are numbered if they have none."""
    return list(station_names(model) or map(str, range(1, model.n_features_in_ + 1)))


def station_table(model: Any) -> pd.DataFrame:
    """Return the names and coordinates that a model was fitted with."""
    table = pd.DataFrame(Recipe.of(model).stations, pd.Index(station_ids(model), name="station"))
    return table.astype({name: float for name in ("lat", "lon", "elev") if name in table})
