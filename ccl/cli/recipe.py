"""How a model's data were prepared. Its file keeps this, so later commands need not be told."""

from __future__ import annotations

import argparse
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

import ccl

from .._millimetres import DEFAULT_THRESHOLD
from .data import chosen_threshold, read_data

if TYPE_CHECKING:
    import pandas as pd

    from ..rainfall import Rainfall

_YEAR = 366


@dataclass
class Recipe:
    """The keys of ``metadata_`` that the command line uses.

    Attributes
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
        Whether the record has 29 February.
    harmonics : int
    drivers : list of str
        The columns of the covariates' file.
    stations : dict
        Lists of ``name``, ``lat``, ``lon`` and ``elev``.
    terciles : list or None
        As `ccl.wet_terciles` gives them.
    """

    season: str | None = None
    calendar: str | None = None
    threshold: float | list[float] | None = DEFAULT_THRESHOLD
    n_days: int | None = None
    leap_days: bool = True
    harmonics: int = 0
    drivers: list[str] = field(default_factory=list)
    stations: dict[str, list[Any]] = field(default_factory=dict)
    terciles: list[list[float]] | None = None

    def covariates(self, args: argparse.Namespace, seasons: Any) -> dict[str, Any]:
        """Return the keyword that passes these seasons' covariates, if there are any."""
        table = self.driver_table(args)
        if table is None and not self.harmonics:
            return {}
        return {"covariates": ccl.daily_covariates(seasons, table, self.harmonics)}

    def driver_table(self, args: argparse.Namespace) -> pd.DataFrame | None:
        """Read the columns of --covariates that the model was fitted with."""
        if bool(args.covariates) != bool(self.drivers):
            how = "with covariates; give" if self.drivers else "without covariates; leave out"
            raise ValueError(f"the model was fitted {how} --covariates")
        if not args.covariates:
            return None
        table = _read_drivers(args)
        if absent := [name for name in self.drivers if name not in table]:
            raise ValueError(
                f"{args.covariates} lacks the column {absent[0]!r}, which the model uses"
            )
        return table[self.drivers]

    def dates_from(self, first: Any, n_days: int) -> pd.DatetimeIndex:
        """Return so many days of the model's calendar."""
        from ..rainfall.season import DAY, date_index

        dates = date_index(np.datetime64(first, "D") + np.arange(n_days + n_days // 1400 + 1) * DAY)
        return dates[self.leap_days | (dates.month != 2) | (dates.day != 29)][:n_days]

    def season_dates(self, year: int) -> pd.DatetimeIndex:
        """Return the days of the season that starts in `year`."""
        from ..rainfall import Season

        dates = Season.parse(self.calendar or "01-01:12-31").dates(year)
        kept = self.dates_from(dates[0], len(dates))
        return kept[kept <= dates[-1]]


def _read_drivers(args: argparse.Namespace) -> pd.DataFrame:
    return ccl.read_dated_table(args.covariates, args.dayfirst, encoding=args.encoding)


@dataclass
class Seasons:
    """The data of one command: the record, its seasons as read, and the same as codes."""

    rain: Rainfall
    values: list[pd.DataFrame]
    codes: list[pd.DataFrame]
    stations: pd.DataFrame

    @classmethod
    def cut(cls, rain: Rainfall, values: list[pd.DataFrame], threshold: Any) -> Seasons:
        """Categorise seasons of a record."""
        import pandas as pd

        from ..rainfall import categorize

        codes = values
        if not rain.codes:
            codes = [pd.DataFrame(categorize(mm, threshold), mm.index, mm.columns) for mm in values]
        return cls(rain, values, codes, rain.stations.reindex(values[0].columns))

    @property
    def n_readings(self) -> int:
        """The number of readings that are not missing."""
        return sum(int(season.notna().to_numpy().sum()) for season in self.codes)

    def joined(self, frames: list[Any]) -> Any:
        """Concatenate results by season, labelled by date or by season and day."""
        import pandas as pd

        if self.rain.dated:
            return pd.concat(frames)
        return pd.concat(frames, keys=range(1, len(frames) + 1), names=["season", "day"])


def prepare_training(args: argparse.Namespace) -> tuple[Seasons, Recipe]:
    """Read the data for a new model."""
    rain = read_data(args)
    threshold = chosen_threshold(args, rain)
    seasons = Seasons.cut(rain, rain.seasons(args.season, args.years, None), threshold)
    season = str(args.season) if args.season else None
    calendar = season or (_usual_season(seasons.codes) if rain.dated else None)
    index: Any = rain.amounts.index
    return seasons, Recipe(
        season=season,
        calendar=calendar,
        threshold=None if rain.codes else np.asarray(threshold).tolist(),
        n_days=args.season.n_days
        if season
        else min(int(np.median([len(s) for s in seasons.codes])), 365),
        leap_days=not rain.dated or bool(((index.month == 2) & (index.day == 29)).any()),
        harmonics=args.harmonics,
        drivers=list(_read_drivers(args).columns) if args.covariates else [],
        stations={
            str(name): column.astype(object).where(column.notna(), None).tolist()
            for name, column in seasons.stations.items()
        },
        terciles=ccl.wet_terciles(seasons.codes).to_numpy().tolist() if calendar else None,
    )


def _usual_season(seasons: list[pd.DataFrame]) -> str | None:
    spans = Counter(f"{s.index[0]:%m-%d}:{s.index[-1]:%m-%d}" for s in seasons if len(s) <= _YEAR)
    span, count = max(spans.items(), key=lambda item: item[1], default=(None, 0))
    return span if count > max(len(seasons) / 2, 1) else None
