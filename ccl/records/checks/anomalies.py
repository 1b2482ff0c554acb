"""Temperature or radiation as the checks see it: departures from each station's annual cycle."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._support.limits import check_memory
from ..calendar import year_fractions
from .network import TINY, Fault, Stations, screened

_HARMONICS = 3
_RIDGE = 0.01  # It keeps the cycle of a single season within bounds.
_DARK = 2.0  # MJ/m2; below this, a departure is not taken as a share of the usual


class Anomalies(Stations):
    """Arrays of (stations, days), from which faults are hidden as they are found.

    Attributes
    ----------
    values, anomaly : ndarray
        0 where `read` is false. The anomaly is in degrees, or for radiation a share of the usual.
    """

    def __init__(self, table: pd.DataFrame, variable: str) -> None:
        check_memory(20 * table.size, f"checking {variable}", "use fewer stations or years")
        super().__init__(table)
        self.is_radiation = variable == "srad"
        self.values = np.nan_to_num(np.array(table.to_numpy().T, np.float32, order="C"), copy=False)
        self.anomaly = np.zeros_like(self.values)
        angles = np.outer(np.arange(1, _HARMONICS + 1), 2 * np.pi * year_fractions(self.dates))
        self._waves = np.vstack([np.ones(len(self.dates)), np.cos(angles), np.sin(angles)])
        for v in range(len(self.ids)):
            self._standardise(v)

    def _standardise(self, v: int) -> None:
        waves, ridge = self._waves * self.read[v], _RIDGE * np.eye(len(self._waves))
        usual = np.linalg.solve(waves @ waves.T + ridge, waves @ self.values[v]) @ waves
        scale = np.maximum(usual, _DARK) if self.is_radiation else 1
        self.anomaly[v] = (self.values[v] - usual) / scale

    def hide(self, fault: Fault) -> None:
        """Make a fault's days missing."""
        for values in (self.values, self.read):
            values[fault.station, fault.days] = 0
        self._standardise(fault.station)

    @cached_property
    def _candidates(self) -> Any:
        return screened(np.where(self.read, self.anomaly > 0, np.int8(-1)))

    def residual(self, v: int) -> tuple[Any, Any]:
        """Return a station's anomaly less what its partners predict, and the days with both."""
        theirs, both = self.reference(v, self.anomaly)
        own, theirs = self.anomaly[v] * both, theirs * both
        return own - theirs * (own @ theirs) / (theirs @ theirs + TINY), both
