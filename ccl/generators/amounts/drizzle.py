"""Rain above 0 and up to the threshold, on days that count as dry."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._support.checks import finite_array
from ..._support.errors import ArgumentWarning, Name, warn
from ..._support.threads import Pool, split_stream
from ..._support.types import Codes, Floats, Ints
from ...records.calendar import quarters
from ...records.millimetres import DECIMALS
from .series import StationMajor, chunks

_N_CLASSES = 4 * 3 * 3
_N_AMOUNTS = 40
_PRIOR_DAYS = 20.0
_NOTABLE_SHARE = 0.05  # of the water


@dataclass(frozen=True)
class Drizzle:
    """A dry day's class is its quarter, how much of the network is wet, and its wet days beside it.

    Attributes
    ----------
    probability : ndarray, shape (M, classes)
    amounts : ndarray, shape (M, 40)
        Equally likely, and each one that the gauge has read.
    """

    probability: Floats
    amounts: Floats

    @classmethod
    def fit(cls, record: StationMajor) -> Drizzle:
        """Count drizzle. Each class is shrunk to the network's, scaled to the station."""
        size, middles = len(record.wet), (np.arange(_N_AMOUNTS) + 0.5) / _N_AMOUNTS
        (days, damp), amounts = np.zeros((2, size, _N_CLASSES)), np.zeros((size, _N_AMOUNTS))
        by_day = _day_classes(record.wet, record.days)
        for v, (wet, mm) in enumerate(zip(record.wet, record.mm, strict=True)):
            classes, is_damp = by_day + _wet_beside(wet), (wet == 0) & (mm >= 10**-DECIMALS)
            days[v] = np.bincount(classes[wet == 0], minlength=_N_CLASSES)
            damp[v] = np.bincount(classes[is_damp], minlength=_N_CLASSES)
            if is_damp.any():
                amounts[v] = np.quantile(mm[is_damp], middles, method="inverted_cdf")
        network = (damp.sum(axis=0) + damp.sum() / (days.sum() + 1)) / (days.sum(axis=0) + 1)
        prior = np.outer(damp.sum(axis=1) / (days @ network + 1e-9), network).clip(0, 1)
        probability = (damp + _PRIOR_DAYS * prior) / (days + _PRIOR_DAYS)
        return cls(probability.round(4), amounts.round(DECIMALS))

    @classmethod
    def checked(cls, fields: dict[str, Any], size: int, threshold: float) -> Drizzle:
        """Return what a model file describes."""
        probability = finite_array("probability", fields["probability"], (size, _N_CLASSES))
        amounts = finite_array("amounts", fields["amounts"], (size, _N_AMOUNTS))
        if amounts.min() < 0 or amounts.max() > threshold:
            raise ValueError("its drizzle is not between 0 and the threshold")
        return cls(probability, amounts)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        return {"probability": self.probability, "amounts": self.amounts}

    def add(self, mm: Floats, wet: Codes, days: Ints, rng: np.random.Generator, pool: Pool) -> None:
        """Add drizzle to the dry days of mm (N, M), in place."""
        probability = np.ascontiguousarray(self.probability.T, np.float32)

        def add_run(job: tuple[slice, np.random.Generator]) -> None:
            rows, stream = job
            wider = wet.take(np.arange(rows.start - 1, rows.stop + 1), axis=0, mode="clip")
            uniforms = stream.integers(2**16, size=mm[rows].shape, dtype=np.uint16)
            classes = _day_classes(wet[rows].T, days[rows])
            _core.add_drizzle(mm[rows], wider, classes, uniforms, probability, self.amounts)

        runs = list(chunks(*wet.shape))
        pool.map(add_run, zip(runs, split_stream(rng, len(runs)), strict=True))


def warn_of_lost_water(record: StationMajor, threshold: float) -> None:
    """Warn if much of a record's rain fell on days that count as dry."""
    share = record.mm.sum(where=record.wet == 0, dtype=float) / record.mm.sum(
        where=record.wet >= 0, dtype=float
    )
    if share >= _NOTABLE_SHARE:
        problem = f"{share:.0%} of the rain fell on days of at most {threshold:g} mm, which are "
        warn(ArgumentWarning(problem, "simulated as 0; to keep that water, give ", Name("drizzle")))


def _day_classes(wet: Codes, days: Ints) -> Ints:
    n_wet, n_read = ((wet > code).sum(axis=0, dtype=np.int32) for code in (0, -1))
    wetness = np.digitize(n_wet / np.maximum(n_read, 1), [0.05, 0.35])
    return np.asarray(9 * quarters(days) + 3 * wetness, np.int64)


def _wet_beside(wet: Any) -> Any:
    return (np.roll(wet, 1, -1) > 0).view(np.int8) + (np.roll(wet, -1, -1) > 0)
