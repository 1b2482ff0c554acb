"""A model file, opened for a command, and that command's data prepared to match."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import fields
from typing import TYPE_CHECKING

import numpy as np

import ccl

from .._millimetres import DEFAULT_THRESHOLD
from .building import set_known
from .data import read_data
from .recipe import Recipe, Seasons

if TYPE_CHECKING:
    import pandas as pd

    from ..rainfall import Season


class Saved:
    """A model file, opened for a command.

    Attributes
    ----------
    model
        As saved.
    occurrence
        The part that models categories: the model itself, unless it generates amounts.
    recipe : Recipe
    names : list of str
    """

    def __init__(self, args: argparse.Namespace) -> None:
        self._args, self.model = args, ccl.load(args.model_file)
        self.occurrence = getattr(self.model, "model_", self.model)
        self.has_amounts = self.occurrence is not self.model
        # Other keys count only if `ccl fit` wrote them; from Python they may mean anything.
        keys, known = {f.name for f in fields(Recipe)}, set(self.model.metadata_)
        known &= keys if {"calendar", "leap_days"} <= known else {"season", "threshold"}
        self.recipe = Recipe(**{name: self.model.metadata_[name] for name in known})
        self._threshold_is_known = "threshold" in known or self.has_amounts
        if self.has_amounts:
            self.recipe.threshold = self.model.threshold_
        members = getattr(self.occurrence, "members_", [self.occurrence])
        if "drivers" not in known:  # The model was saved from Python.
            self.recipe.drivers = list(getattr(members[0], "covariate_names_", None) or ())
            self.recipe.calendar = self.recipe.season
            if getattr(members[0], "coef_", None) is not None and not self.recipe.drivers:
                raise ValueError(
                    f"{args.model_file} has unnamed covariates; use it from Python, "
                    "or fit it to covariates in DataFrames"
                )
        for member in members:
            set_known(member, n_jobs=args.jobs)
        if isinstance(self.model, ccl.ChowLiuTree | ccl.ConditionalChowLiuForest | ccl.TreeMixture):
            raise ValueError(f"{args.model_file} models independent rows; use it from Python")
        self.names = list(self.model._names or map(str, range(1, self.model.n_features_in_ + 1)))
        if args.season and self.recipe.calendar:
            _warn_if_outside(args.season, self.recipe.calendar)

    def require(self, method: str, what: str) -> None:
        """Refuse a model that lacks a method."""
        from ..evaluation.catalogue import name_of

        if not hasattr(self.occurrence, method):
            raise ValueError(
                f"{self._args.model_file} ({name_of(self.occurrence)}) has no {what}; "
                "fit a single HMM for that, as with --model hmm-ccl"
            )

    def stations(self) -> pd.DataFrame:
        """Return the names and coordinates that the model was fitted with."""
        import pandas as pd

        table = pd.DataFrame(self.recipe.stations, index=pd.Index(self.names, name="station"))
        return table.astype({name: float for name in ("lat", "lon", "elev") if name in table})

    def prepare(self) -> Seasons:
        """Read the command's data as the model's were read."""
        args, recipe = self._args, self.recipe
        if args.threshold is not None and not self._threshold_is_known:
            recipe.threshold = args.threshold
        if args.threshold is not None and not np.array_equal(
            args.threshold, np.array(recipe.threshold)
        ):
            fitted = (
                "to codes" if recipe.threshold is None else f"with threshold {recipe.threshold}"
            )
            raise ValueError(f"the model was fitted {fitted}; leave out --threshold, or fit again")
        args.codes |= recipe.threshold is None
        rain = read_data(args)
        if not rain.codes and not self._threshold_is_known:
            if np.size(np.array(recipe.threshold)) != (needed := self.model.n_categories_ - 1):
                raise ValueError(f"the model needs {needed} threshold(s); give --threshold")
            if args.threshold is None:
                warnings.warn(
                    f"the model file has no threshold, so {DEFAULT_THRESHOLD} mm is used",
                    stacklevel=2,
                )
        present = list(rain.amounts.columns)
        if self.model._names is None and len(present) == len(self.names):
            self.names = present
        self._check_stations(present)
        values = rain.seasons(args.season or recipe.season, args.years, None)
        seasons = Seasons.cut(
            rain, [v.reindex(columns=self.names) for v in values], recipe.threshold
        )
        if not seasons.n_readings:
            raise ValueError("the data have no reading at the model's stations in those seasons")
        seasons.stations = seasons.stations.combine_first(self.stations()).reindex(self.names)
        return seasons

    def _check_stations(self, present: list[str]) -> None:
        absent, extra = sorted({*self.names} - {*present}), sorted({*present} - {*self.names})
        if len(absent) == len(self.names):
            raise ValueError(
                f"the data have none of the model's {len(absent)} stations: the model has "
                f"{absent[0]!r} and the data {present[0]!r}; give the network it was fitted to"
            )
        for names, fate in (
            (absent, "not in the data, so missing"),
            (extra, "not in the model, so left out"),
        ):
            if names:
                listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
                warnings.warn(f"{len(names)} station(s) {fate}: {listed}", stacklevel=2)


def _warn_if_outside(season: Season, fitted: str) -> None:
    from ..rainfall import Season

    asked, known = ({*s.dates(2001).day_of_year} for s in (season, Season.parse(fitted)))
    if not asked <= known:
        warnings.warn(
            f"--season {season} has days outside {fitted}, to which the model was fitted",
            stacklevel=2,
        )
