"""Cutting a record for a new model, or as a fitted model's own was cut."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._support.errors import Advice, ArgumentError, Name, listing, warn
from .._support.once import warn_once, warns_once
from ..data.inputs import read_numbers
from ..models.base import station_names
from ..records.calendar import YEAR, Calendar, days_of_year
from ..records.cycle import choose_harmonics
from ..records.millimetres import DEFAULT_THRESHOLD, Threshold, category_codes
from ..records.rainfall import Rainfall
from ..records.report import FILLED, FileReport
from ..records.season import Season
from ..records.selection import Selection, blank_seasons, unbroken_runs
from ..records.statistics import mean_terciles
from ..records.support import warn_of_thin_record
from ..records.units import mean_rain, warn_if_unlike
from .outlook import wet_terciles
from .recipe import Recipe, station_ids, station_table
from .sampling import spin_up_days


def prepare_training(
    rain: Rainfall,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    threshold: Threshold = DEFAULT_THRESHOLD,
    *,
    harmonics: int | Literal["auto"] = 0,
    covariates: pd.DataFrame | None = None,
    unbroken: bool = False,
) -> tuple[Selection, Recipe]:
    """Cut a record for a new model. Stations with no reading are left out.

    Parameters
    ----------
    rain : Rainfall
    season, years, threshold
        As for `Rainfall.seasons`.
    harmonics : int or "auto"
        Waves of the annual cycle that the model will take as covariates. See `choose_harmonics`.
    covariates : DataFrame, optional
        A table by date or month, whose columns the model will take as covariates.
    unbroken : bool
        Join whole years that follow one another into one sequence, as ``ccl fit`` does.

    Returns
    -------
    selection : Selection
    recipe : Recipe
    """
    for file in rain.files:
        for note in (note for note in file.notes if note.endswith(FILLED)):
            warn(f"{file.name}: {note}; fit to the record with its gaps")
    values = rain.seasons(season, years, None)
    read = np.any([frame.notna().to_numpy().any(axis=0) for frame in values], axis=0)
    if len(empty := values[0].columns[~read]):
        warn(
            f"{len(empty):,} station(s) with no reading in these seasons are left out: "
            f"{listing(empty)}"
        )
        values = [frame.drop(columns=empty) for frame in values]
    asked = Season.parse(season) if season else None
    mm, layout = read_numbers(values)
    codes = values if rain.codes else layout.restore(category_codes(mm, threshold), "stations")
    season_days = days_of_year(asked.dates(2001)) if asked else None
    warn_of_thin_record(~np.isnan(mm), layout, season_days=season_days)
    calendar = str(asked) if asked else _usual_season(values) if rain.dated else None
    totals = None
    if calendar and not rain.codes:
        totals = mean_terciles(mm, layout).to_numpy().tolist()
    recipe = Recipe(
        season=str(asked) if asked else None,
        calendar=calendar,
        threshold=None if rain.codes else np.asarray(threshold).tolist(),
        n_days=asked.n_days if asked else min(int(np.median([len(s) for s in values])), YEAR),
        leap_days=Calendar.of(rain.amounts.index).leap_days is not False,
        harmonics=choose_harmonics(codes).harmonics if harmonics == "auto" else harmonics,
        covariate_names=[] if covariates is None else list(map(str, covariates.columns)),
        stations={
            str(name): column.astype(object).where(column.notna(), None).tolist()
            for name, column in rain.stations.reindex(values[0].columns).items()
        },
        terciles=wet_terciles(codes).to_numpy().tolist() if calendar else None,
        total_terciles=totals,
        spin_up=spin_up_days([len(season) for season in values]),
        asked_units=next((f.units.split(" (")[0] for f in rain.files if _is_asked(f)), None),
        mean_rain=None if rain.codes else mean_rain(mm),
    )
    recipe.unbroken = unbroken and recipe.is_whole_year
    del mm
    return _cut(rain, values, threshold, recipe.unbroken), recipe


@warns_once
def prepare_for(
    model: Any,
    rain: Rainfall,
    season: str | Season | None = None,
    years: tuple[int, int] | None = None,
    threshold: Threshold | None = None,
    *,
    unbroken: bool | None = None,
) -> Selection:
    """Cut a record as a fitted model's own was cut. Stations are matched by id.

    Parameters
    ----------
    model : fitted model of sequences
    rain : Rainfall
    season, years, threshold
        As for `Rainfall.seasons`; by default the model's season and threshold.
    unbroken : bool, optional
        Whether to join whole years; by default, if the model's were.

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
    values = [frame.reindex(columns=names) for frame in values]
    data = _cut(rain, values, bounds, bool(recipe.unbroken if unbroken is None else unbroken))
    if not data.n_readings:
        raise ValueError("the data have no reading at the model's stations in those seasons")
    if not rain.codes:
        _check_units(recipe, data)
    data.blank = blank_seasons(rain, season or recipe.season, years, names)
    data.stations = data.stations.combine_first(station_table(model).set_axis(names)).reindex(names)
    return data


def _cut(rain: Rainfall, values: list[pd.DataFrame], threshold: Any, unbroken: bool) -> Selection:
    """Categorise seasons. Joining them first, in place, saves a copy of them and of the codes."""
    if joins := unbroken and rain.dated:
        values[:] = unbroken_runs(values)
    return replace(Selection.cut(rain, values, threshold), is_joined=joins)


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


def _is_asked(file: FileReport) -> bool:
    return file.units.endswith("(as asked)") and not file.units.startswith(("mm (", "category"))


def _check_units(recipe: Recipe, data: Selection) -> None:
    assumed = [file.name for file in data.rain.files if file.units.startswith("mm (not stated")]
    if recipe.asked_units and assumed:
        problem = f"{assumed[0]} states no unit and is read as mm, but the model's files needed "
        units = Advice(f"units={recipe.asked_units!r}", "option")
        warn_once("amounts", problem, units, "; give ", Name("units"), " here too")
    if recipe.mean_rain:
        warn_if_unlike(np.concatenate(data.values), recipe.mean_rain)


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


def _usual_season(seasons: list[pd.DataFrame]) -> str | None:
    spans = Counter(
        f"{s.index[0]:%m-%d}:{s.index[-1]:%m-%d}" for s in seasons if len(s) <= YEAR + 1
    )
    span, count = max(spans.items(), key=lambda item: item[1], default=(None, 0))
    return span if count > max(len(seasons) / 2, 1) else None
