"""Tuning the copula, until simulated amounts have the record's correlations in each season."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._support.ridge import solve_ridge
from ..._support.threads import Pool
from ..._support.types import Floats, Ints
from ...data.pairs import PairSums
from ...records.calendar import YEAR, quarters
from ...records.cycle import Cycle
from .field import Block, Field
from .series import StationMajor, stretches

_PRIOR_DAYS = 300.0  # an overlap of this length takes half a step
_PRIOR_WET_DAYS = 100.0  # the same, for a pair's wet days in one quarter
_SHORTEST_QUARTER, _FEWEST_YEARS = 45, 4
_LATENT_PER_CORRELATION = 1.5  # roughly d(the copula's correlation) / d(that of amounts)


def storm_seasons(cycle: Cycle, n_years: int) -> Ints:
    """Return the season of each day of the year: the quarters that the record has enough of."""
    days, own = np.arange(YEAR), quarters(cycle.seen)
    kept = cycle.seen[np.bincount(own)[own] >= _SHORTEST_QUARTER]
    if not (cycle.count and len(kept) and n_years >= _FEWEST_YEARS):
        return np.zeros(YEAR, np.int64)
    apart = (days[:, None] - kept) % YEAR
    nearest = kept[np.minimum(apart, YEAR - apart).argmin(axis=1)]
    return np.unique(quarters(nearest), return_inverse=True)[1]


class CopulaTuner:
    """Holds a correlation matrix for each block and season, and moves them towards the record's.

    A season's *contrast* is its correlation less the whole year's. The network's contrast is a
    smooth function of the year's correlation, and each pair's own is shrunk to that. Differences
    between odd and even years measure the noise in both.
    """

    def __init__(
        self,
        record: StationMajor,
        year: Ints,
        blocks: list[Block],
        first: list[Floats],
        seasons: Ints,
        pool: Pool,
    ) -> None:
        self._pool = pool
        self._blocks, self._seasons, self._count = blocks, seasons, int(seasons.max()) + 1
        self._matrices = [np.tile(matrix, (self._count, 1, 1)) for matrix in first]
        self._targets, self._steps, self._weights, self._contrasts, noises = [], [], [], [], []
        by_block = self._sums(record.rain(), 2 * seasons[record.days] + year % 2, 2 * self._count)
        for (stations, _), sums in zip(blocks, by_block, strict=True):
            halves = sums.reshape(self._count, 2, *sums.shape[1:])
            target, contrast = _correlations(halves.sum(axis=1))
            n_days = sums[:, 0].sum(axis=0) * np.isfinite(target) * (1 - np.eye(len(stations)))
            self._targets.append(np.nan_to_num(target))
            self._steps.append(n_days**2 / (n_days**2 + _PRIOR_DAYS**2))
            noise = (_correlations(halves[:, 0])[1] - _correlations(halves[:, 1])[1]) / 2
            # A season's rain, and so what its correlation rests on, is about (sum a)^2 / sum a^2.
            amounts, squares = halves.sum(axis=1)[:, 1:3].swapaxes(0, 1)
            days = 2 * amounts**2 / (squares + 1e-9)
            self._weights.append(
                np.minimum(days, days.swapaxes(1, 2)) * np.isfinite(noise) * (n_days > 0)
            )
            self._contrasts.append(np.nan_to_num(contrast))
            noises.append(np.nan_to_num(noise))
        correlations = [np.abs(target).reshape(-1, 1) for target in self._targets]
        self._bases = [(1 - r) * r ** np.arange(3) for r in correlations]
        self._network_noise = self._mean_square(smooth := self._smooth(noises))
        # A pair's noise has the variance `_unit_noise` / its days.
        scaled = [
            (n - s) * np.sqrt(w) for n, s, w in zip(noises, smooth, self._weights, strict=True)
        ]
        self._unit_noise = self._mean_square(scaled)
        self._ignored: list[Floats] = []

    def field(self, persistence: Floats, slow_share: float) -> Field:
        """Return the copula as it stands."""
        matrices = [[m.mean(axis=0) for m in self._matrices]]
        if self._count > 1 and self._ignored:  # Until the first step, the seasons are all alike.
            matrices += map(list, zip(*self._matrices, strict=True))
        field, *seasonal = self._pool.map(
            lambda own: Field.of(self._blocks, own, persistence, slow_share), matrices
        )
        if not seasonal:
            return field
        return replace(field, seasons=self._seasons, seasonal_weights=[f.weights for f in seasonal])

    def step(self, simulated: StationMajor, copies: int, of_pairs: bool) -> None:
        """Take a step. `of_pairs` adds each pair's own contrast, which must be done only once."""
        gaps = []
        for n, sums in enumerate(
            self._sums(simulated.mm, self._seasons[simulated.days], self._count)
        ):
            achieved, contrast = _correlations(sums)
            self._matrices[n] += self._steps[n] * (self._targets[n] - np.nan_to_num(achieved))
            gaps.append(np.nan_to_num(self._contrasts[n] - contrast))
        if self._count > 1:
            smooth = self._smooth(gaps)
            if not self._ignored:  # James-Stein: the share of the first gap that is noise stays.
                share = min(self._network_noise / (self._mean_square(smooth) + 1e-12), 1)
                self._ignored = [share * part for part in smooth]
            own = [gap - part for gap, part in zip(gaps, smooth, strict=True)]
            noise = [self._unit_noise * (1 + 1 / copies) / (days + 1) for days in self._weights]
            signal = max(self._mean_square(own) - self._mean_square(list(map(np.sqrt, noise))), 0)
            for n, matrix in enumerate(self._matrices):
                change = (smooth[n] - self._ignored[n]) * (1 - np.eye(matrix.shape[1]))
                if of_pairs:
                    change += own[n] * (self._weights[n] > 0) * signal / (signal + noise[n] + 1e-12)
                matrix += _LATENT_PER_CORRELATION * change
        for matrix in self._matrices:
            np.clip(matrix, -1, 1, out=matrix)

    def _sums(self, mm: Any, groups: Ints, count: int) -> list[Floats]:
        """Return each block's `_pair_sums` for each group of days."""

        def of_group(group: int) -> list[Floats]:
            own = np.hstack([mm[:, :0], *(mm[:, days] for days in stretches(groups == group))])
            totals = None if own.min(initial=0) < 0 else own.sum(axis=1)
            return [
                _pair_sums(own[stations] if len(self._blocks) > 1 else own, totals, stations)
                for stations, _ in self._blocks
            ]

        return list(map(np.array, zip(*self._pool.map(of_group, range(count)), strict=True)))

    def _smooth(self, values: list[Floats]) -> list[Floats]:
        """Regress each season's values on functions of the pair's correlation that vanish at 1."""
        gram: Any = 0
        moments: Any = 0
        for basis, value, days in zip(self._bases, values, self._weights, strict=True):
            weighted = (days / (days + _PRIOR_WET_DAYS)).reshape(len(days), -1, 1) * basis
            gram += weighted.swapaxes(1, 2) @ basis
            moments += weighted.swapaxes(1, 2) @ value.reshape(len(days), -1, 1)
        penalty = 0.02 + 1e-4 * gram[:, :1, :1]
        slopes = solve_ridge(gram, penalty, moments)[..., 0]
        return [
            (slopes @ basis.T).reshape(v.shape)
            for basis, v in zip(self._bases, values, strict=True)
        ]

    def _mean_square(self, values: list[Floats]) -> float:
        shares = [days / (days + _PRIOR_WET_DAYS) for days in self._weights]
        total = sum((share * value**2).sum() for share, value in zip(shares, values, strict=True))
        return float(total / (sum(share.sum() for share in shares) + 1e-9))


def _pair_sums(mm: Any, totals: Any, stations: Ints) -> Floats:
    """Return [(days, sum a, sum a^2, sum ab), a, b], over the days that have both.

    `mm` is of some `stations`. Without gaps, `totals` has the sums of all the network's.
    """
    sums = np.empty((4, len(mm), len(mm)))
    if totals is None:
        read, mm = (mm >= 0).astype(np.float32), np.maximum(mm, 0)
        sums[:] = read @ read.T, mm @ read.T, np.square(mm) @ read.T, mm @ mm.T
    else:
        sums[0], sums[1], sums[3] = mm.shape[1], totals[stations, None], mm @ mm.T
        sums[2] = np.diag(sums[3])[:, None]
    return sums


def _correlations(sums: Floats) -> tuple[Floats, Floats]:
    """Return the correlations over all the groups, and each group's less those."""
    days, a, squares, ab = np.concatenate([sums.sum(axis=0)[None], sums]).swapaxes(0, 1)
    of_squares = PairSums(days, squares, squares.swapaxes(1, 2), days)
    found = PairSums(days, a, a.swapaxes(1, 2), ab).correlation(of_squares)
    return found[0], found[1:] - found[0]
