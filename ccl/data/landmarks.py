"""The strongest partners in a large network, from a small share of its pairs.

Every station ranks about sqrt(M) landmarks, and then the stations that chose the same landmarks.
After that it tries its partners' partners, as in NN-descent (Dong, Charikar and Li, 2011). A pass
reads the lists as they were before it and a station writes only its own, so threads change nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from math import isqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.progress import Advance, silent
from .._support.threads import Pool
from .._support.types import Codes, Floats, Parents
from .planes import Planes

_N_GROUPS = 3  # the landmarks whose groups a station searches
_GROUP_SIZE = 64  # at most; partners' partners reach the rest
_LEAST_KEPT = 16, 6  # partners today and yesterday; shorter lists would lead nowhere
_N_GUIDES = 12  # the partners whose own partners a station tries
_MOST_ROUNDS = 8
_SETTLED = 0.01  # The search ends when a round replaces under this share of the partners.
_N_RETRIES, _WEAKEST = 2, 0.02  # how often, and what share of the stations
_N_EARLIEST = 1_024  # With `earlier_only`, so many stations are offered all the earlier ones.
_CHUNK = 256  # stations to a task

Offers = Callable[[Parents], Parents]  # from some stations to a row of offers for each


class _Ranking(NamedTuple):
    """Partners and their strengths by [station, rank], and which pairs may enter."""

    partners: Parents
    strengths: NDArray[np.float32]
    lagged: bool
    earlier_only: bool


class LandmarkSearch:
    """One search. The arguments are those of `screen`."""

    def __init__(self, planes: Planes, pool: Pool, penalty: Any, penalty_weight: float) -> None:
        self._planes, self._pool = planes, pool
        self._penalty, self._penalty_weight = penalty, penalty_weight
        self._screen = _core.SparseScreen(*planes.arguments)
        self._stations = np.arange(planes.n_stations, dtype=np.int32)
        self._rng = np.random.default_rng(0)
        self._coverage = _coverage(planes.codes)
        self.report: Advance = silent

    def partners(self, counts: tuple[int, int], earlier_only: bool) -> tuple[Parents, Parents]:
        """Return so many partners today and yesterday, strongest first."""
        landmarks, nearest = self._choose_landmarks()
        # Stations with like landmarks take their turns together, while their offers are in cache.
        self._stations = np.lexsort(nearest.T[::-1]).astype(np.int32)
        groups = _choosers(nearest[:, :2], _GROUP_SIZE)
        today = self._ranking(max(counts[0], _LEAST_KEPT[0]), earlier_only=earlier_only)
        self._offer(today, lambda some: _rows(groups, nearest[some]))
        if earlier_only:
            earliest = np.sort(self._stations)[:_N_EARLIEST]
            self._offer(today, _to_all(earliest), earliest)
        self._descend(today, today)
        for _ in range(_N_RETRIES):
            self._retry_weakest(today)
        yesterday = self._ranking(max(counts[1], _LEAST_KEPT[1]), lagged=True)
        if counts[1] and self._planes.lagged:
            # Yesterday's partners may be far upwind, so they too begin at the landmarks.
            self._offer(yesterday, _to_all(landmarks))
            self._offer(yesterday, lambda some: np.column_stack([some, today.partners[some]]))
            self._descend(yesterday, today)
        return today.partners[:, : counts[0]], yesterday.partners[:, : counts[1]]

    def _choose_landmarks(self) -> tuple[Parents, Parents]:
        """Return the landmarks, and each station's best.

        Stations that share days with too few of them get more, drawn from among themselves.
        """
        nearest, landmarks = self._ranking(_N_GROUPS), np.empty(0, np.int32)
        weights = self._coverage
        waiting = self._stations[weights > 0]
        while len(waiting):
            count = min(isqrt(len(waiting)) + _N_GROUPS, len(waiting))
            chances = weights[waiting] / weights[waiting].sum()
            drawn = self._rng.choice(waiting, count, replace=False, p=chances)
            self._offer(nearest, _to_all(drawn), waiting)
            landmarks = np.append(landmarks, drawn)
            waiting = np.setdiff1d(waiting[nearest.partners[waiting, -1] < 0], drawn)
        # A landmark leads its own group.
        nearest.partners[landmarks] = np.column_stack([landmarks, nearest.partners[landmarks, :-1]])
        return landmarks if len(landmarks) else self._stations[:1], nearest.partners

    def _descend(self, ranking: _Ranking, today: _Ranking, stations: Parents | None = None) -> None:
        """Offer the partners' neighbours and the neighbours' partners, until few are better."""
        stations = self._stations if stations is None else stations
        before = np.full_like(ranking.partners, -1)
        for _ in range(_MOST_ROUNDS):
            found = ranking.partners.copy()
            is_new = found >= 0
            for column in before.T:
                is_new &= found != column[:, None]
            if is_new[stations].mean() <= _SETTLED:
                return
            neighbors, has_new = _neighbors(today.partners), is_new.sum(axis=1) > 0
            is_busy = has_new | has_new[neighbors[:, :_N_GUIDES]].any(axis=1)
            offers = _two_steps(np.where(is_new, found, -1), neighbors)
            self._offer(ranking, offers, stations[is_busy[stations]])
            before = found

    def _retry_weakest(self, today: _Ranking) -> None:
        """Start again, from many more stations, those whose partners are weakest for their days.

        A station that was near no landmark has only coincidences, and they lead nowhere.
        """
        size = len(self._stations)
        read = np.flatnonzero(self._coverage > 0).astype(np.int32)
        waiting = read[read >= _N_EARLIEST * today.earlier_only]
        order = np.argsort(today.strengths[waiting, 0] / self._coverage[waiting], kind="stable")
        weakest = waiting[order[: int(_WEAKEST * size)]]
        if len(weakest):
            drawn = self._rng.permutation(read)[: 16 * isqrt(size)]
            for first in range(0, len(drawn), _CHUNK):  # so few that they stay in the cache
                self._offer(today, _to_all(drawn[first : first + _CHUNK]), weakest)
            self._descend(today, today, weakest)
            self._offer(today, _neighbors(today.partners).__getitem__)

    def _ranking(self, count: int, lagged: bool = False, earlier_only: bool = False) -> _Ranking:
        shape = len(self._stations), count
        empty = np.full(shape, -1, np.int32), np.full(shape, -np.inf, np.float32)
        return _Ranking(*empty, lagged, earlier_only)

    def _offer(self, ranking: _Ranking, offers_to: Offers, stations: Parents | None = None) -> None:
        """Let some stations, or all, rank what they are offered."""
        stations = self._stations if stations is None else stations

        def visit(first: int) -> None:
            some, penalty = stations[first : first + _CHUNK], None
            offers = offers_to(some)
            if ranking.earlier_only:
                offers = np.where(offers < some[:, None], offers, -1)
            if self._penalty is not None:
                penalty = self._penalty_weight * self._penalty[offers, some[:, None]]
                penalty = np.ascontiguousarray(penalty, float)
            self._screen.offer(some, offers, penalty, ranking.lagged, *ranking[:2])

        self._pool.share(visit, range(0, len(stations), _CHUNK))
        self.report(1)


def _coverage(codes: Codes) -> Floats:
    """Return each station's share of the days, where a day is split among those that read it."""
    total = np.zeros(codes.shape[1])
    for day in codes:
        read = day >= 0
        total += read * (1 / max(int(np.count_nonzero(read)), 1))
    return total


def _choosers(choices: Parents, width: int) -> Parents:
    """Return for each station up to `width` of those that chose it, first choices first."""
    size = len(choices)
    places = np.flatnonzero(choices.T >= 0)
    keys = choices.T.ravel()[places].astype(np.int64) * choices.size + places
    chosen, places = np.divmod(np.sort(keys), choices.size)  # far faster than a stable argsort
    chooser = places % size
    rank = np.arange(len(chosen)) - np.searchsorted(chosen, np.arange(size))[chosen]
    result, fits = np.full((size, width), -1, np.int32), rank < width
    result[chosen[fits], rank[fits]] = chooser[fits]
    return result


def _neighbors(partners: Parents) -> Parents:
    """Return each station's partners, and then some that have it as theirs."""
    return np.hstack([partners, _choosers(partners, partners.shape[1])])


def _rows(table: Parents, stations: Parents) -> Parents:
    """Join the table's rows for each row of stations; station -1 has a row of -1."""
    rows = table[stations]
    rows[stations < 0] = -1
    return rows.reshape(len(stations), -1)


def _to_all(offers: Parents) -> Offers:
    return lambda some: np.tile(offers, (len(some), 1))


def _two_steps(new: Parents, neighbors: Parents) -> Offers:
    """Offer the neighbours of a station's new partners, and the new partners of its neighbours."""
    guides = neighbors[:, :_N_GUIDES]
    return lambda some: np.hstack(
        [neighbors[some], _rows(neighbors, new[some, :_N_GUIDES]), _rows(new, guides[some])]
    )
