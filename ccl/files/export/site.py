"""One station's file while it is written, and its days."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._support.types import Floats
from ...records import sun

_DAYS_OF_YEAR = np.arange(367)


@dataclass(eq=False)
class Site:
    """A station, and what the header of its file must say once all the days are known."""

    id: str
    code: str
    name: str
    lat: float
    lon: float
    elev: float
    notes: Counter[str] = field(default_factory=Counter)  # the days to which each applies
    endings: dict[str, bool] = field(default_factory=dict)  # whether each file has a reading
    years: range = range(0)
    held_rain: float = 0.0
    monthly: Floats = field(default_factory=lambda: np.zeros((2, 12)))  # sums, and counts
    ranges: dict[int, float] = field(default_factory=dict)  # of each whole year's monthly means
    latest: dict[int, Floats] = field(default_factory=dict)  # `monthly` of the last year seen

    def note(self, text: str, days: Any) -> None:
        """Count the flagged days under a note."""
        if count := np.count_nonzero(days):
            self.notes[text] += int(count)

    def remarks(self) -> list[str]:
        """Return the notes as sentences."""
        return [f"On {count:,} day(s), {text}." for text, count in self.notes.items()]

    def skies(self, days: Days) -> tuple[Floats, Floats]:
        """Return the radiation at the top of the atmosphere, and under a clear sky."""
        top = sun.top_of_atmosphere(_DAYS_OF_YEAR, self.lat)
        return top[days.of_year], sun.clear_sky(_DAYS_OF_YEAR, self.lat, self.elev)[days.of_year]

    def count_temperatures(self, days: Days, mean: Floats) -> None:
        """Add daily mean temperatures to the statistics of months."""
        years = range(days.year[0], days.year[-1] + 1)
        cells = 12 * (days.year - years[0]) + days.month - 1
        totals = np.array([np.bincount(cells, w, 12 * len(years)) for w in (mean, None)], float)
        totals = totals.reshape(2, -1, 12)
        self.monthly += totals.sum(axis=1)
        totals[:, 0] += self.latest.get(years[0], 0)
        self.latest = {years[-1]: totals[:, -1].copy()}
        is_whole = (totals[1] >= 28).all(axis=1)
        sums, counts = totals[:, is_whole]
        self.ranges.update(zip(np.array(years)[is_whole], np.ptp(sums / counts, 1), strict=True))

    def monthly_means(self) -> Floats:
        """Return the mean temperature of each calendar month that has one."""
        sums, counts = self.monthly[:, self.monthly[1] > 0]
        return np.asarray(sums / counts)


class Days:
    """The parts of consecutive dates, which all stations share."""

    def __init__(self, dates: pd.DatetimeIndex) -> None:
        parts = dates.year, dates.month, dates.day, dates.day_of_year
        self.year, self.month, self.day, self.of_year = (np.asarray(p, np.int64) for p in parts)
