"""Wet days within the year: their dependence by season, and how far wet and dry weeks go."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.ridge import solve_ridge
from ..._support.types import Floats, Ints
from ...records.calendar import YEAR
from ...records.statistics import lag_one, ratio
from ..amounts.series import StationMajor, stretches
from .occurrence import BLOCK_DAYS, YearlyOccurrence

# Rough derivatives, which set the length of a step.
_CORRELATION_PER_GAIN = 0.3
_LAG_ONE_PER_WEIGHT = 0.15
_NETWORK_AMPLIFICATION = 2.2  # of an offset that all the stations share
# Days of half-wet weather at which the network's gain, and a station's own, count half.
_NETWORK_PRIOR_DAYS, _STATION_PRIOR_DAYS = 700.0, 8000.0
_MOST_STATIONS = 100
_MOST_NOISE = 1.5
_N_BITS = np.array([byte.bit_count() for byte in range(256)], np.uint8)
_count_bits = getattr(np, "bitwise_count", _N_BITS.take)  # NumPy 1 lacks it.


class WithinYearTuner:
    """Moves the gains, the blocks' noise and the weight on a station's yesterday."""

    def __init__(self, record: StationMajor, year: Ints, near: Any, has_seasons: bool) -> None:
        self._near, self._has_seasons = near, has_seasons and near.size > 0
        if self._has_seasons:
            self._correlations, self._days = _monthly_correlations(record, near)
        n_read = np.count_nonzero(record.wet >= 0, axis=1)
        self._stations = np.argsort(-n_read, kind="stable")[:_MOST_STATIONS]
        self._is_gap, self._firsts = record.wet[self._stations] < 0, np.diff(year, prepend=-1) > 0
        block = record.days // BLOCK_DAYS
        self._begins = np.flatnonzero(self._firsts | (np.diff(block, prepend=-1) != 0))
        self._labels = block[self._begins], year[self._begins]
        self._target, self._slope = self._moments(record.wet[self._stations])

    def step(self, occurrence: YearlyOccurrence, simulated: StationMajor) -> YearlyOccurrence:
        """Return a better model than the one that made `simulated`."""
        copies = np.split(
            simulated.wet[self._stations], len(simulated.days) // len(self._firsts), 1
        )
        achieved = np.mean([self._moments(np.where(self._is_gap, -1, wet))[0] for wet in copies], 0)
        network_gap, station_gap, lag_gap = np.nan_to_num(self._target - achieved)
        process, model = occurrence.process, copy.copy(occurrence.model)
        gaps = np.array([network_gap / _NETWORK_AMPLIFICATION**2, station_gap - network_gap])
        variances = (
            np.square([process.block_odds, process.local_block_odds]) + gaps / self._slope**2
        )
        shared, local = np.sqrt(variances.clip(0, _MOST_NOISE**2)).round(4).tolist()
        process = replace(process, block_odds=shared, local_block_odds=local)
        # Noise in the odds adds persistence, which the weights on yesterday already gave.
        if (network := model.network_).yesterday.size:
            weights = network.weights.copy()
            weights[:, network.today.shape[1]] += np.clip(lag_gap / _LAG_ONE_PER_WEIGHT, -0.2, 0.2)
            model.emissions_ = replace(model.emissions_, network=replace(network, weights=weights))
        gains = self._gains(occurrence, simulated) if self._has_seasons else occurrence.gains
        return replace(occurrence, model=model, process=process, gains=gains)

    def _gains(self, occurrence: YearlyOccurrence, simulated: StationMajor) -> Floats:
        """Regress the gains that would close each month's gap on the waves, with shrinkage."""
        waves = occurrence.waves[(YEAR * (np.arange(12) + 0.5) / 12).astype(int)]
        design, penalty = np.column_stack([np.ones(12), waves]), np.array([1e-9, 0.5, 0.5])
        gap = self._correlations - _monthly_correlations(simulated, self._near)[0]
        wanted = gap / _CORRELATION_PER_GAIN + waves @ occurrence.gains.T
        gram = np.einsum("mv,mi,mj->vij", self._days, design, design)
        moments = np.einsum("mv,mi->vi", self._days * wanted, design)
        common = solve_ridge(gram.mean(axis=0), _NETWORK_PRIOR_DAYS * penalty, moments.mean(axis=0))
        own = solve_ridge(gram, _STATION_PRIOR_DAYS * penalty, (moments - gram @ common)[..., None])
        return np.asarray((common + own[..., 0])[:, 1:].round(4))

    def _moments(self, wet: Any) -> tuple[Floats, float]:
        """Return three moments of (stations, days), and d(a block's wet share) / d(log odds).

        They are the variance of the network's and of a station's wet share by block, about the
        means of its time of year and of its year; and the lag-one correlation.
        """
        n_wet, n_read = (np.add.reduceat(wet > c, self._begins, 1, dtype=int) for c in (0, -1))
        shares = ratio(n_wet, n_read * (n_read > 0.8 * BLOCK_DAYS))
        known = np.isfinite(shares)
        slope = np.nansum(shares * (1 - shares)) / max(known.sum(), 1) + 0.01
        residuals = np.nan_to_num(shares)
        for labels in self._labels:
            members = (labels[:, None] == np.unique(labels)).astype(float)
            residuals -= known * (
                (residuals @ members / np.maximum(known @ members, 1)) @ members.T
            )
        network = residuals.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        sums = known.sum(axis=0) @ network**2, np.square(residuals).sum()
        persistence = np.nan_to_num(lag_one(wet, self._firsts)[0]).mean()
        return np.array([*(sums / np.maximum(known.sum(), 1)), persistence]), float(slope)


def _monthly_correlations(series: StationMajor, near: Any) -> tuple[Floats, Floats]:
    """Return (12, M): the correlation of wet days with neighbours', and the days behind it.

    A day counts for 4 p (1 - p), so that a month without rain has no say.
    """
    correlations, days = np.zeros((2, 12, len(near)))
    for month in range(12):
        days_in = stretches(series.days * 12 // YEAR == month)
        own = np.hstack([series.wet[:, :0], *(series.wet[:, run] for run in days_in)])
        wet, read = (np.packbits(own > code, axis=1) for code in (0, -1))
        sums: Any = np.zeros((4, len(near)))
        for neighbor in near.T:
            both, other = read & read[neighbor], wet[neighbor]
            parts = np.array([both, both & wet, both & other, wet & other])
            sums += _count_bits(parts).sum(axis=2, dtype=np.int32) * (neighbor >= 0)
        p, q, joint = sums[1:] / np.maximum(sums[0], 1)
        spread = np.sqrt(p * (1 - p) * q * (1 - q))
        correlations[month] = (joint - p * q) / np.maximum(spread, 1e-9)
        days[month] = 4 * spread * sums[0] / near.shape[1]
    return correlations, days
