"""The wet pattern around a reading, which says whether its amount ranks high or low."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._support.types import Flags, Parents

N_FEATURES = 7
N_NEIGHBORS = 6


def averaging_matrix(neighbors: Parents) -> Any:
    """Return the sparse matrix that averages each station's neighbours, the best counting most."""
    weights = (neighbors >= 0) / (4.0 + np.arange(neighbors.shape[1]))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    stations, ranks = np.nonzero(neighbors >= 0)
    entries = weights[stations, ranks].astype(np.float32), (stations, neighbors[stations, ranks])
    return csr_array(entries, shape=(len(neighbors),) * 2)


class Pattern:
    """Features of wet (M, N), in which -1 is a gap.

    The share of wet neighbours stands in for a gap, and for a day beyond a sequence's ends.
    """

    def __init__(self, wet: Any, firsts: Flags, averaging: Any) -> None:
        self._wet, self._averaging = wet, averaging
        self._on = (wet > 0).astype(np.float32)
        self._read = (wet >= 0).astype(np.float32) if wet.min() < 0 else None
        n_read = len(wet) if self._read is None else np.maximum(self._read.sum(axis=0), 1)
        self._network = self._on.sum(axis=0) / n_read
        self._edges = {1: np.flatnonzero(firsts), -1: np.flatnonzero(np.roll(firsts, -1))}

    def features(self, stations: slice | None = None) -> Iterator[Any]:
        """Yield each feature by station and day."""
        averaging = self._averaging if stations is None else self._averaging[stations]
        stations = stations or slice(None)
        own, around = self._on[stations], averaging @ self._on
        if self._read is not None:
            around = (around + 1e-3 * self._network) / (averaging @ self._read + 1e-3)
            own = np.where(self._wet[stations] < 0, around, own)
        yield around
        yield around * around
        yield np.broadcast_to(self._network, around.shape)
        for series in (own, around):
            for shift, edges in self._edges.items():
                beside = np.roll(series, shift, axis=1)
                beside[:, edges] = around[:, edges]
                yield beside
