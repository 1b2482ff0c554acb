"""The random effects of a year: an AR(1) index for each region, and noise for each station."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._support.checks import finite_array
from ..._support.types import Floats, Ints


@dataclass(frozen=True)
class YearProcess:
    """index[y] = lag_one * index[y - 1] + noise, with mean 0.

    A region's total over its usual one is about 1 + response * index + chance.

    Attributes
    ----------
    covariance, chance : ndarray, shape (regions, regions)
        Of the index, and of the sampling noise that a year's days add to it.
    lag_one, response : float
    local_odds, local_rank : float
        What a station's own standard normal number for the year adds to its log odds, and to the
        normal scores of its amounts.
    damping : float
        Where days alone would make years differ too much: the share of variance that is taken out
        of a year's mean of the random numbers that choose the hidden states.
    skew : float
        The noise is a standardised lognormal whose log has this standard deviation.
    block_odds, local_block_odds : float
        The standard deviations of noise in the log odds that lasts for a block of days: the
        network's, and a station's own.
    """

    covariance: Floats
    chance: Floats
    lag_one: float = 0.0
    response: float = 1.0
    local_odds: float = 0.0
    local_rank: float = 0.0
    damping: float = 0.0
    skew: float = 0.0
    block_odds: float = 0.0
    local_block_odds: float = 0.0

    @classmethod
    def checked(cls, fields: dict[str, Any], n_regions: int) -> YearProcess:
        """Return the process that a model file describes."""
        square = n_regions, n_regions
        covariance, chance = (finite_array(k, fields[k], square) for k in ("covariance", "chance"))
        numbers = finite_array(
            "the years' numbers", [fields[key] for key in _NUMBERS], (len(_NUMBERS),)
        )
        largest = max(np.abs(part).max() for part in (covariance, numbers))
        process = cls(covariance, chance, *numbers.tolist())
        in_range = abs(process.lag_one) < 1 and 0 <= process.damping <= 1 and 0 <= process.skew <= 1
        if not in_range or largest > 100:
            raise ValueError("its years have an impossible memory or spread")
        return process

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        return {key: getattr(self, key) for key in ("covariance", "chance", *_NUMBERS)}

    def indices(self, normal: Floats, known: Any = None) -> Floats:
        """Turn standard normal (runs, years, regions) into indices; the first may be known."""
        index, n_known = self.noise(normal, self.covariance), 1
        if known is not None:
            n_known = min(known.shape[1], index.shape[1])
            index[:, :n_known] = known[:, :n_known]
        for year in range(n_known, index.shape[1]):
            index[:, year] *= np.sqrt(1 - self.lag_one**2)
            index[:, year] += self.lag_one * index[:, year - 1]
        return np.asarray(index)

    def noise(self, normal: Floats, covariance: Floats) -> Floats:
        """Give standard normal numbers (..., regions) the skew, and a covariance."""
        if s := self.skew:
            normal = np.expm1(s * normal - s**2 / 2) / np.sqrt(np.expm1(s**2))
        return normal @ power(covariance, 0.5)

    def state_uniforms(self, year: Ints, length: int, rng: np.random.Generator) -> Floats:
        """Return a uniform number for each day of `year`, where a whole year has `length` days."""
        if not self.damping:
            return rng.random(year.shape)
        normal, group = rng.standard_normal(year.size), year.ravel() - year.min()
        means = np.bincount(group, normal) / np.maximum(np.bincount(group), length)
        normal -= (1 - np.sqrt(1 - self.damping)) * means[group]
        return np.asarray(np.minimum(ndtr(normal), 1 - 1e-16)).reshape(year.shape)

    def posterior(self, ratios: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return the mean and covariance of the last year's index, by a Kalman filter.

        Both arguments are (years, regions): observed over expected rain, and the share of a year's
        expected rain that was observed. The variance of chance is inverse to that share.
        """
        mean, covariance = np.zeros(len(self.chance)), self.covariance
        for observed, share in zip(ratios, shares, strict=True):
            mean = self.lag_one * mean
            covariance = self.lag_one**2 * covariance + (1 - self.lag_one**2) * self.covariance
            share = np.maximum(share, 1e-9)
            noise = (self.chance + 1e-6 * np.eye(len(mean))) / np.sqrt(np.outer(share, share))
            total = self.response**2 * covariance + noise
            gain = self.response * np.linalg.solve(total, covariance).T
            mean = mean + gain @ (observed - 1 - self.response * mean)
            covariance = covariance - self.response * gain @ covariance
        return mean, covariance


_NUMBERS = (
    "lag_one",
    "response",
    "local_odds",
    "local_rank",
    "damping",
    "skew",
    "block_odds",
    "local_block_odds",
)


def power(covariance: Floats, exponent: float) -> Floats:
    """Return a power of a symmetric matrix, without its directions of no or negative variance."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-12
    return np.asarray((vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T)


def rescaled(index: Floats, covariance: Floats) -> Floats:
    """Return indices (years, regions) with a mean of exactly 0, and exactly this covariance."""
    centred = index - index.mean(axis=0)
    white: Floats = centred @ power(centred.T @ centred / len(index), -0.5)
    return white @ power(covariance, 0.5)
