"""New days of rain: wet days from a model or from its years, and then their amounts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.threads import Pool
from .._support.types import Codes, Floats, Ints
from ..data.layout import first_days
from .amounts.seasonal import SeasonalAmounts
from .amounts.series import StationMajor, YearEffects

_LEAD_DAYS = 2  # of a history: its last day, and the one before for that day's wet pattern


@dataclass(frozen=True)
class NewDays:
    """Wet days (sequences, days, stations), and all else on which their amounts depend."""

    wet: Codes
    days: Ints
    states: Any
    covariates: Floats | None = None
    effects: YearEffects | None = None

    def series(self, history: StationMajor | None = None) -> StationMajor:
        """Return the sequences one after another, each led by the last days of a history."""
        count, n_days, size = self.wet.shape

        def rows(new: Any, old: Any) -> Any:
            new = np.broadcast_to(new, (count, *new.shape[1:]))
            if history is not None:
                old = old[-_LEAD_DAYS:]
                new = np.concatenate([np.broadcast_to(old, (count, *old.shape)), new], axis=1)
            return new.reshape(-1, *new.shape[2:])

        wet = rows(self.wet, history and history.wet.T)
        days = rows(self.days, history and history.days)
        lead, effects, covariates = len(days) // count - n_days, self.effects, None
        if self.covariates is not None:
            covariates = rows(self.covariates, history and history.covariates)
        if effects is not None:
            year = np.pad(effects.year.reshape(count, n_days), ((0, 0), (lead, 0)), "edge")
            effects = effects._replace(year=year.ravel())
        firsts = first_days(np.full(count, lead + n_days))
        return StationMajor(wet.reshape(-1, size).T, firsts, days, None, covariates, effects)


def draw_amounts(
    amounts: Any,
    drizzle: Any,
    new: NewDays,
    history: StationMajor | None,
    rng: np.random.Generator,
    pool: Pool,
) -> Floats:
    """Return millimetres in the shape of the wet days."""
    count, n_days, size = new.wet.shape
    if not isinstance(amounts, SeasonalAmounts) or amounts.drivers is None:
        history = None  # Exponential amounts, and those of format version 2, ignore it.
    series, known = new.series(history), []
    lead = len(series.days) // count - n_days
    if history is not None:
        known.append((lead - 1, history.mm[:, -1]))
    mm = np.empty((len(series.days), size))
    amounts.draw(series, np.ravel(new.states), rng, mm.T, pool, *known)
    if drizzle is not None:
        drizzle.add(mm, np.ascontiguousarray(series.wet.T), series.days, rng, pool)
    return np.ascontiguousarray(mm.reshape(count, -1, size)[:, lead:])
