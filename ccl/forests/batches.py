"""Laying out a record full of gaps for sum-product by batches of days."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.types import Codes, Flags, Ints
from ..data.days import Days

_SHORTEST = 32  # Shorter sequences share a batch.
_MOST_SCATTERED = 0.1  # the measured share of gaps at which the two ways take the same time


def is_faster(days: Days, persistent: bool) -> bool:
    """Whether batches beat visiting each gap by itself. The costs are measured cycles a reading."""
    categories = days.n_categories
    if categories > _core.MOST_BATCHED_CATEGORIES or days.codes.min() >= 0:
        return False
    share = np.count_nonzero(days.codes < 0) / days.codes.size
    if categories == 2 and not persistent:  # Most gaps are then isolated, and are looked up.
        return bool(share > _MOST_SCATTERED)
    in_batches = categories**2 / (4 if categories == 2 else 1.5) * (categories if persistent else 1)
    return bool(in_batches < 0.6 + share * (25 + 3 * categories**2))


def lay_out(days: Days, lagged: bool) -> _core.Batches:
    """Return the days in batches, with yesterdays or `given` as their context."""
    lines, n_context = _evidence_mask(days.codes, days.n_categories), 0
    if lagged:
        context, n_context = np.roll(lines, 1, axis=2), days.codes.shape[1]
        context[:, :, days.firsts] = 0xFFFFFFFF
    elif days.given is not None:
        context, n_context = _evidence_mask(days.given, days.n_categories), days.given.shape[1]
    if n_context:
        lines = np.concatenate([lines, context], axis=1)
    return _core.Batches(lines, days.codes.shape[1], n_context, _bounds(days.firsts))


def _evidence_mask(codes: Codes, n_categories: int) -> NDArray[np.uint32]:
    """Return, for each value, the bit plane of the readings that have it or are missing."""
    gaps = _core.pack_plane(codes, -1)
    return np.stack([_core.pack_plane(codes, code) | gaps for code in range(n_categories)])


def _bounds(firsts: Flags) -> Ints:
    """Cut between sequences, where stations open and close, and then into even pieces."""
    edges = np.append(np.flatnonzero(firsts), len(firsts))
    is_long = np.diff(edges) >= _SHORTEST
    edges = edges[np.append(is_long, True) | np.append(True, is_long)]
    sizes = np.diff(edges)
    counts = -(-sizes // _core.LONGEST_BATCH)
    piece = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    first, size, count = (np.repeat(column, counts) for column in (edges[:-1], sizes, counts))
    begins = first + piece * size // count
    return np.append(begins, len(firsts)).astype(np.int64)
