"""Normal noise that is correlated between stations, from day to day, and through a season."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ... import _core
from ..._support.checks import finite_array, non_negative, whole_number
from ..._support.limits import check_memory
from ..._support.threads import Pool, split_stream
from ..._support.types import Flags, Floats, Ints, Parents
from ...markov.simulation import random_words
from ...records.calendar import YEAR
from ...records.cycle import ages

N_PARTNERS = 48
# The slow part is an AR(1) with monthly steps, whose time scale is about a year.
SLOW_STEP, SLOW_PERSISTENCE = 30, 0.92

_MOST_IN_ONE_BLOCK = 300
_BLOCK = 24
_N_BEST, _OVERLAP = 12, 0.5
_CHUNK_READINGS = 200_000
_SCALE_KEYS = "scale_variance", "scale_persistence"
_TABLE_STEP, _TABLE_HALF = 1 / 200, 5000
_QUANTILES = -ndtri(_core.TAIL_PROBABILITIES).astype(np.float32)


class Block(NamedTuple):
    """Stations that are drawn together: the last `n_new`, given the others, drawn before."""

    stations: Ints
    n_new: int


def partition(partners: Parents) -> list[Block]:
    """Cut the network into blocks of partners (Vecchia 1988). A small network is one block."""
    size = len(partners)
    if size <= _MOST_IN_ONE_BLOCK:
        return [Block(np.arange(size), size)]
    blocks, is_drawn, attachment = [], np.zeros(size, bool), np.zeros(size)
    rank_weights = 1 / (1.0 + np.arange(partners.shape[1]))

    def closeness(stations: Ints) -> Any:
        near = partners[stations]
        return np.bincount(near[near >= 0], (rank_weights * (near >= 0))[near >= 0], size)

    while not is_drawn.all():
        # The next block starts at the station closest to those drawn, so it has some to depend on.
        seed = int(np.argmax(np.where(is_drawn, -1, attachment)))
        near = partners[seed][(partners[seed] >= 0) & ~is_drawn[partners[seed]]]
        new = np.append(seed, near[: _BLOCK - 1])
        if len(new) < _BLOCK:  # Fill it with stations that have mostly the same partners.
            is_near = np.zeros(size + 1, bool)
            is_near[partners[seed]], is_near[new], is_near[-1] = True, True, False
            others = np.setdiff1d(np.flatnonzero(~is_drawn), new, assume_unique=True)
            overlap = is_near[partners[others, :_N_BEST]] @ rank_weights[:_N_BEST]
            best = np.argsort(-overlap, kind="stable")[: _BLOCK - len(new)]
            new = np.append(
                new, others[best[overlap[best] > _OVERLAP * rank_weights[:_N_BEST].sum()]]
            )
        closeness_to_new = closeness(new)
        given = np.flatnonzero(closeness_to_new * is_drawn)
        given = given[np.argsort(-closeness_to_new[given], kind="stable")[:N_PARTNERS]]
        blocks.append(Block(np.append(given, new), len(new)))
        is_drawn[new], attachment = True, attachment + closeness_to_new
    return blocks


@dataclass(frozen=True)
class Field:
    """A Gaussian copula with memory.

    Attributes
    ----------
    blocks : list of Block
    weights : list of ndarray, shape (new, stations)
        On the values of a block's earlier stations, and on white noise at its new ones.
    persistence : ndarray, shape (M,)
        The lag-one correlation of the fast part.
    slow_share : float
        Of the variance.
    seasons : ndarray of int, shape (365,), optional
        Each day's place in `seasonal_weights`, which then replace `weights` in simulations.
    seasonal_weights : list of lists of ndarray, optional
    scale_variance, scale_persistence : float
        Each day's noise is multiplied by a lognormal scale whose log is an AR(1), and then
        made normal again. As in a Student copula, extremes then come together.
    """

    blocks: list[Block]
    weights: list[Floats]
    persistence: Floats
    slow_share: float
    seasons: Ints | None = None
    seasonal_weights: list[list[Floats]] | None = None
    scale_variance: float = 0.0
    scale_persistence: float = 0.0

    @classmethod
    def of(
        cls, blocks: list[Block], correlations: list[Floats], persistence: Floats, slow_share: float
    ) -> Field:
        """Return the field that comes close to each block's correlations, valid or not."""
        weights = [_conditional(r, b.n_new) for b, r in zip(blocks, correlations, strict=True)]
        if len(blocks) > 1:  # They disagree a little where they overlap, which moves variances.
            unscaled = cls(blocks, weights, persistence, slow_share)
            spread = np.sqrt(sum(np.square(strip).sum(axis=1) for strip in unscaled._root_strips()))
            for (stations, n_new), part in zip(blocks, weights, strict=True):
                part[:, :-n_new] *= spread[stations[:-n_new]]
                part /= spread[stations[-n_new:], None]
        return cls(blocks, [part.round(4) for part in weights], persistence.round(4), slow_share)

    @classmethod
    def checked(cls, fields: dict[str, Any], size: int) -> Field:
        """Return the field that a model file describes."""
        blocks, weights, is_drawn = [], [], np.zeros(size, bool)
        for (members, n_new), part in zip(fields["blocks"], fields["weights"], strict=True):
            stations = np.array([whole_number("a station", v, 0, size - 1) for v in members])
            n_new = whole_number("a block's size", n_new, 1, len(stations))
            blocks.append(Block(stations, n_new))
            weights.append(finite_array("weights", part, (n_new, len(stations))))
            is_drawn[stations[-n_new:]] = True
        persistence = finite_array("persistence", fields["persistence"], (size,))
        slow_share = float(fields["slow_share"])
        if not (is_drawn.all() and np.abs(persistence).max() < 1 and 0 <= slow_share < 1):
            raise ValueError("its copula lacks a station, or has an impossible memory")
        scale = [non_negative(key, fields.get(key, 0.0)) for key in _SCALE_KEYS]
        if max(scale) >= 1:
            raise ValueError("its copula has an impossible scale")
        field = cls(blocks, weights, persistence, slow_share, None, None, *scale)
        if fields.get("seasons") is None:
            return field
        by_season = [
            [finite_array("weights", a, b.shape) for a, b in zip(parts, weights, strict=True)]
            for parts in fields["seasonal_weights"]
        ]
        seasons = finite_array("seasons", fields["seasons"], (YEAR,)).astype(np.int64)
        if set(seasons) != set(range(len(by_season))):
            raise ValueError("its copula lacks a season")
        return replace(field, seasons=seasons, seasonal_weights=by_season)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        keys = "blocks", "weights", "persistence", "slow_share", "seasons", "seasonal_weights"
        return {key: getattr(self, key) for key in (*keys, *_SCALE_KEYS)}

    @property
    def size(self) -> int:
        """The number of stations."""
        return len(self.persistence)

    def correlation(self) -> Floats:
        """Return the same-day correlations of all pairs."""
        check_memory(24 * self.size**2, "the correlations of all pairs", "simulate instead")
        covariance: Any = sum(strip @ strip.T for strip in self._root_strips())
        spread = np.sqrt(np.diag(covariance))
        return np.asarray(covariance / np.outer(spread, spread))

    def draw(
        self,
        firsts: Flags,
        rng: np.random.Generator,
        use: Callable[[slice, Any], Any],
        days_of_year: Ints | None = None,
        pool: Pool | None = None,
    ) -> Iterator[Any]:
        """Yield `use(days, noise)` for each run of days in turn. The noise is by station and day.

        With a `pool` each run has a random stream of its own, and they are drawn side by side.
        """
        size, renews = self.size, ages(firsts) % SLOW_STEP == 0
        step = max(_CHUNK_READINGS // size, 512)
        runs = [slice(day, min(day + step, len(firsts))) for day in range(0, len(firsts), step)]
        streams = [rng] * len(runs) if pool is None else split_stream(rng, len(runs))
        draw_normals = _numpy_normals if pool is None else _quick_normals
        state, scale_state, pool = np.zeros((size, 2)), np.zeros((1, 2)), pool or Pool(1)
        memory: Any = self.persistence, self.slow_share, SLOW_PERSISTENCE
        scale_memory: Any = np.array([self.scale_persistence]), 0, 0

        def innovations(n: int) -> tuple[Any, ...]:
            days = runs[n]
            normal = partial(draw_normals, streams[n])
            noise = normal((size, days.stop - days.start))
            renewals = normal((size, int(np.count_nonzero(renews[days]))))
            self._correlate(noise, None if days_of_year is None else days_of_year[days])
            scores = normal((1, noise.shape[1])) if self.scale_variance else None
            return days, noise, self._correlate(renewals) if self.slow_share else renewals, scores

        def add_memory(run: tuple[Any, ...]) -> tuple[Any, ...]:
            days, noise, renewals, scores = run
            flags = firsts[days].view(np.uint8), renews[days].view(np.uint8)
            _core.add_ar1(noise, renewals, *flags, state, *memory)
            if self.scale_variance:
                _core.add_ar1(scores, renewals[:1], *flags, scale_state, *scale_memory)
            return run

        def finish(run: tuple[Any, ...]) -> Any:
            days, noise, _, scores = run
            if self.scale_variance:
                scales = np.exp(np.sqrt(self.scale_variance) * scores[0]) / _TABLE_STEP
                _core.rescale_scores(noise, scales.astype(np.float32), self._normal_scores)
            return use(days, noise)

        # Only the memory has to take the runs in order.
        return pool.stream(finish, map(add_memory, pool.stream(innovations, range(len(runs)))))

    @cached_property
    def _normal_scores(self) -> Any:
        """The normal score of scaled noise, at even steps about 0."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        values = _TABLE_STEP * np.arange(_TABLE_HALF + 1)
        above = ndtr(-values[:, None] * np.exp(-np.sqrt(self.scale_variance) * nodes)) @ weights
        scores = np.minimum(-ndtri(above / weights.sum()), 8)
        return np.append(-scores[:0:-1], scores).astype(np.float32)

    def _correlate(self, noise: Any, days_of_year: Ints | None = None) -> Any:
        stations, sizes, weights = self._flat
        rows = np.zeros(noise.shape[1], np.int64)
        if self.seasons is not None and days_of_year is not None:
            rows += 1 + self.seasons[days_of_year]
        _core.correlate_blocks(noise, stations, sizes, weights, rows)
        return noise

    @cached_property
    def _flat(self) -> tuple[Ints, Ints, Any]:
        """The blocks as the kernel takes them; the year's weights come before the seasons'."""
        stations = np.concatenate([block.stations for block in self.blocks]).astype(np.int64)
        sizes = np.array([(len(block.stations), block.n_new) for block in self.blocks], np.int64)
        sets = [self.weights, *(self.seasonal_weights or [])]
        flat = [np.concatenate([part.ravel() for part in parts]) for parts in sets]
        return stations, sizes, np.array(flat, np.float32)

    def _root_strips(self) -> Iterator[Floats]:
        """Yield the columns of a root of the covariance, some at a time."""
        for first in range(0, self.size, 512):
            strip = np.eye(self.size, min(512, self.size - first), -first, np.float32)
            yield self._correlate(strip).astype(float)


def _numpy_normals(rng: np.random.Generator, shape: tuple[int, int]) -> Any:
    return rng.standard_normal(shape, np.float32)


def _quick_normals(rng: np.random.Generator, shape: tuple[int, int]) -> Any:
    """Invert the distribution function by a table, which is right to 0.0001."""
    out = np.empty(shape, np.float32)
    _core.draw_normals(random_words(rng, *shape).ravel(), _QUANTILES, out.ravel())
    return out


def _conditional(correlation: Floats, n_new: int) -> Floats:
    """Return a block's regression on its earlier stations, beside the residuals' Cholesky root."""
    n_given = len(correlation) - n_new
    values, vectors = np.linalg.eigh(correlation)
    # Weights on earlier stations must not grow large, or errors would grow from block to block.
    repaired = (vectors * np.maximum(values, 0.1 if n_given else 0.02)) @ vectors.T
    spread = np.sqrt(np.diag(repaired))
    root = np.linalg.cholesky(repaired / np.outer(spread, spread))
    weights = root[n_given:].copy()
    if n_given:
        given, across = root[:n_given, :n_given], root[n_given:, :n_given]
        weights[:, :n_given] = np.linalg.solve(given.T, across.T).T
    return weights
