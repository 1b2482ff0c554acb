"""The structure search among candidate edges, in time linear in stations."""

from __future__ import annotations

from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from .. import _core
from .._support.threads import Pool, Shared
from .._support.types import Flags, Floats, Ints, Parents
from ..data.screening import Partners
from ..data.sizes import SizeArray
from .links import Links

_BLOCK = 8  # states counted together
_CHUNK = 128  # stations to a task


class Candidates(Shared):
    """Edges, each from a column (a station today, or M + a station yesterday) to a station.

    An edge today may be used in either direction.
    """

    def __init__(self, source: Any, child: Any, size: int, links: Links) -> None:
        self.size, self.links = size, links
        ends = np.broadcast_arrays(source, child)
        source, child = (np.ravel(part).astype(np.int64) for part in ends)
        valid = (source >= 0) & (source != child)
        source, child = source[valid], child[valid]
        today = source < size
        if links is Links.PERSISTENT:  # The gain differs by direction, so both are counted.
            source, child = np.append(source, child), np.append(child, source)
        else:  # Either end could count the pair; this shares them evenly.
            swap = today & ((source < child) == ((source + child) % 2 == 0))
            source, child = np.where(swap, child, source), np.where(swap, source, child)
        keys = np.sort(child * 2 * size + source)
        self.child, source = np.divmod(keys[np.diff(keys, prepend=-1) > 0], 2 * size)
        self.source: Parents = source.astype(np.int32)
        self.first_edge: Ints = np.searchsorted(self.child, np.arange(size + 1)).astype(np.int64)

    @classmethod
    def every_pair(cls, size: int, links: Links) -> Candidates:
        """Return all the edges that a forest could have."""
        columns = np.arange(2 * size if links is Links.TODAY_OR_YESTERDAY else size)
        return cls(columns, np.arange(size)[:, None], size, links)

    @classmethod
    def among(cls, partners: Partners, links: Links) -> Candidates:
        """Return the edges to each station's partners and, where allowed, its own yesterday."""
        size, sources = len(partners.today), partners.today
        stations = np.arange(size)[:, None]
        if links is Links.TODAY_OR_YESTERDAY:
            before = np.where(partners.yesterday < 0, -1, size + partners.yesterday)
            sources = np.hstack([sources, before, size + stations])
        return cls(sources, stations, size, links)

    def joined_by(self, parent: Parents) -> Candidates:
        """Return these candidates and the edges of some forests, (K, M)."""
        children = np.resize(np.arange(self.size), parent.size)
        edges = np.append(self.source, parent), np.append(self.child, children)
        more = Candidates(*edges, self.size, self.links)
        return more if len(more.source) > len(self.source) else self

    @property
    def graph(self) -> _core.CandidateGraph:
        """The graph in which to find the best forest for given gains."""
        directed = self.links is Links.PERSISTENT
        build = partial(_core.CandidateGraph, self.first_edge, self.source, directed)
        return self.built("graph", build)

    def gains(
        self,
        panel: _core.Panel,
        firsts: Flags,
        weights: Floats,
        pseudocount: float,
        penalty: Any,
        pool: Pool,
        sizes: SizeArray | None = None,
    ) -> Parents:
        """Return integer gains (K, edges) for weights (K, N). Other arguments must not change."""
        flags, persistent = firsts.view(np.uint8), self.links is Links.PERSISTENT

        def list_days(begin: int) -> _core.PairLists:
            pool.check()
            end = min(begin + _CHUNK, self.size)
            return _core.PairLists(
                panel, flags, persistent, self.first_edge, self.source, begin, end, sizes
            )

        chunks = self.built("lists", lambda: pool.map(list_days, range(0, self.size, _CHUNK)))
        penalties = self.built("penalties", lambda: self._penalties(penalty))
        gains = np.empty((len(weights), len(self.source)), np.int32)
        for first in range(0, len(weights), _BLOCK):
            out = gains[first : first + _BLOCK]
            block = _core.StateBlock(panel, weights[first : first + _BLOCK], pseudocount)
            pool.share(methodcaller("add_margins", block), chunks)
            pool.share(methodcaller("gains", block, penalties, out), chunks)
        return gains

    def _penalties(self, penalty: Any) -> Floats | None:
        if penalty is None:
            return None
        return np.asarray(penalty[self.source % len(penalty), self.child % len(penalty)], float)
