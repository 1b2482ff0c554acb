"""How a model's data were prepared. Its file keeps this, so later uses need not be told."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._support.errors import ArgumentError, ArgumentWarning, Name, listing, warn
from ..data.dates import is_leap_day, lacks_leap_days
from ..data.inputs import read_numbers
from ..models.base import metadata_of, station_names
from ..records.covariates import daily_covariates
from ..records.cycle import YEAR, choose_harmonics
from ..records.millimetres import DEFAULT_THRESHOLD, Threshold
from ..records.rainfall import Rainfall
from ..records.season import DAY, Season, date_index
from ..records.selection import Selection
from .outlook import mean_terciles, wet_terciles

_KEYS = {"covariate_names": "drivers"}  # where a field has another name in model files
_UNREAD_DAYS = 20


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
            raise ValueError("this model is of independent rows, not of days; use it from Python")
        metadata = metadata_of(model)
        # Other keys count only if `attach` wrote them; otherwise they may mean anything.
        attached = {"calendar", "leap_days"} <= set(metadata)
        names = [f.name for f in fields(cls)] if attached else ["season", "threshold"]
        recipe = cls(**{n: metadata[_KEYS.get(n, n)] for n in names if _KEYS.get(n, n) in metadata})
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
        """Write the recipe into a model's ``metadata_``, with which it is saved.

        Parameters
        ----------
        model : fitted model

        Returns
        -------
        The model.
        """
        model.metadata_ |= {_KEYS.get(name, name): value for name, value in asdict(self).items()}
        return model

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
        dates = date_index(np.datetime64(first, "D") + np.arange(n_days + n_days // 1400 + 1) * DAY)
        return dates[self.leap_days | ~is_leap_day(dates)][:n_days]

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
        dates = Season.parse(self.calendar or "01-01:12-31").dates(year)
        return dates[self.leap_days | ~is_leap_day(dates)]

    def check_season(self, season: str | Season | None) -> None:
        """Warn if a season has days outside the model's.

        Parameters
        ----------
        season : str, Season or None

        Returns
        -------
        None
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


def prepare_training(
    rain: Rainfall,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    threshold: Threshold = DEFAULT_THRESHOLD,
    *,
    harmonics: int | Literal["auto"] = 0,
    covariates: pd.DataFrame | None = None,
) -> tuple[Selection, Recipe]:
    """Cut a record for a new model, as ``ccl fit`` does. Stations with no reading are left out.

    Parameters
    ----------
    rain : Rainfall
    season, years, threshold
        As for `Rainfall.seasons`.
    harmonics : int or "auto"
        Waves of the annual cycle that the model will take as covariates. See `choose_harmonics`.
    covariates : DataFrame, optional
        A table by date or month, whose columns the model will take as covariates.

    Returns
    -------
    selection : Selection
    recipe : Recipe
    """
    values = rain.seasons(season, years, None)
    read = np.any([frame.notna().to_numpy().any(axis=0) for frame in values], axis=0)
    if len(empty := values[0].columns[~read]):
        warn(
            f"{len(empty):,} station(s) with no reading in these seasons are left out: "
            f"{listing(empty)}"
        )
        values = [frame.drop(columns=empty) for frame in values]
    if rain.dated:
        _warn_of_unread_days(values)
    data = Selection.cut(rain, values, threshold)
    asked = Season.parse(season) if season else None
    calendar = str(asked) if asked else _usual_season(values) if rain.dated else None
    totals = mean_terciles(*read_numbers(values)) if calendar and not rain.codes else None
    return data, Recipe(
        season=str(asked) if asked else None,
        calendar=calendar,
        threshold=None if rain.codes else np.asarray(threshold).tolist(),
        n_days=asked.n_days if asked else min(int(np.median([len(s) for s in values])), YEAR),
        leap_days=not lacks_leap_days(rain.amounts.index),
        harmonics=choose_harmonics(data.codes).harmonics if harmonics == "auto" else harmonics,
        covariate_names=[] if covariates is None else list(map(str, covariates.columns)),
        stations={
            str(name): column.astype(object).where(column.notna(), None).tolist()
            for name, column in data.stations.items()
        },
        terciles=wet_terciles(data.codes).to_numpy().tolist() if calendar else None,
        total_terciles=None if totals is None else totals.to_numpy().tolist(),
    )


def prepare_for(
    model: Any,
    rain: Rainfall,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    threshold: Threshold | None = None,
) -> Selection:
    """Cut a record as a fitted model's own was cut. Stations are matched by id.

    Parameters
    ----------
    model : fitted model of sequences
    rain : Rainfall
    season, years, threshold
        As for `Rainfall.seasons`; by default the model's season and threshold.

    Returns
    -------
    Selection
        A station that the record lacks is missing, and one that the model lacks is left out.
    """
    recipe = Recipe.of(model)
    recipe.check_season(season)
    bounds = _threshold(model, recipe, threshold, rain)
    present, names = list(rain.amounts.columns), station_ids(model)
    if station_names(model) is None and len(present) == len(names):
        names = present
    _check_stations(names, present)
    values = rain.seasons(season or recipe.season, years, None)
    data = Selection.cut(rain, [frame.reindex(columns=names) for frame in values], bounds)
    if not data.n_readings:
        raise ValueError("the data have no reading at the model's stations in those seasons")
    data.stations = data.stations.combine_first(station_table(model).set_axis(names)).reindex(names)
    return data


def station_ids(model: Any) -> list[str]:
    """Return the ids of a fitted model's stations, which are numbered if they have none."""
    return list(station_names(model) or map(str, range(1, model.n_features_in_ + 1)))


def station_table(model: Any) -> pd.DataFrame:
    """Return the names and coordinates that a model was fitted with."""
    table = pd.DataFrame(Recipe.of(model).stations, pd.Index(station_ids(model), name="station"))
    return table.astype({name: float for name in ("lat", "lon", "elev") if name in table})


def _threshold(model: Any, recipe: Recipe, asked: Threshold | None, rain: Rainfall) -> Any:
    name, bounds = Name("threshold"), recipe.threshold
    if "threshold" in model.metadata_ or model.capabilities.amounts:
        if asked is not None and not np.array_equal(asked, np.array(bounds)):
            fitted = "to codes" if bounds is None else f"with threshold {bounds}"
            raise ArgumentError(
                f"the model was fitted {fitted}; leave out ", name, ", or fit again"
            )
        if bounds is None and not rain.codes:
            raise ValueError("the model was fitted to codes; read the record with codes=True")
        return bounds
    if not rain.codes:
        if (1 if asked is None else np.size(asked)) != (needed := model.n_categories_ - 1):
            raise ArgumentError(f"the model needs {needed} threshold(s); give ", name)
        if asked is None:
            warn(f"the model file has no threshold, so {DEFAULT_THRESHOLD} mm is used")
    return bounds if asked is None else asked


def _check_stations(names: list[str], present: list[str]) -> None:
    absent, extra = sorted({*names} - {*present}), sorted({*present} - {*names})
    if len(absent) == len(names):
        raise ValueError(
            f"the data have none of the model's {len(absent)} stations: the model has "
            f"{absent[0]!r} and the data {present[0]!r}; give the network it was fitted to"
        )
    fates = {"not in the data, so missing": absent, "not in the model, so left out": extra}
    for fate, ids in fates.items():
        if ids:
            warn(f"{len(ids)} station(s) {fate}: {listing(ids)}")


def _warn_of_unread_days(seasons: list[pd.DataFrame]) -> None:
    """Warn of a part of the season that no year has, for which a model would make up rain."""
    read = pd.concat([season.notna().any(axis=1) for season in seasons])
    dates = pd.DatetimeIndex(read.index)
    by_day = read.groupby(100 * dates.month + dates.day, sort=False).any()
    if len(unread := by_day.index[~by_day]) >= _UNREAD_DAYS:
        first = "{:02}-{:02}".format(*divmod(unread[0], 100))
        problem = (
            f"{len(unread)} days of the season, such as {first}, have no reading in any year, so "
            "what a model says of them is made up; leave them out of "
        )
        warn(ArgumentWarning(problem, Name("season")))


def _usual_season(seasons: list[pd.DataFrame]) -> str | None:
    spans = Counter(
        f"{s.index[0]:%m-%d}:{s.index[-1]:%m-%d}" for s in seasons if len(s) <= YEAR + 1
    )
    span, count = max(spans.items(), key=lambda item: item[1], default=(None, 0))
    return span if count > max(len(seasons) / 2, 1) else None
