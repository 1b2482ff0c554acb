"""Forests as the kernels read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _core
from .._support.types import Floats, Parents
from ..data.days import Days
from ..data.sizes import SizeArray, existing, size_array
from ..markov.forward_backward import quiet_log
from .forest import Forest
from .links import Links


@dataclass(frozen=True)
class Stack:
    """The forests of all states, as arrays.

    Attributes
    ----------
    parent : ndarray, shape (K, M)
    table : ndarray, shape (K, M, S, B + 1, B)
        By state, station, own yesterday, parent's value and value. S is 1 unless the forests
        are persistent. Row B serves a root, and is the fallback for an unknown parent yesterday.
    lagged : bool
        Whether any station depends on yesterday.
    sizes : ndarray or None
        The columns' numbers of categories, if they differ. A value that a parent or an own
        yesterday cannot have repeats the rows of 0, so that its messages never outweigh real ones.
    """

    parent: Parents
    table: Floats
    lagged: bool
    sizes: SizeArray | None = None

    @classmethod
    def of(cls, forests: Sequence[Forest], links: Links) -> Stack:
        """Stack forests."""
        parent = np.stack([forest.parent for forest in forests])
        size, categories = forests[0].marginal.shape
        rows = np.stack([f.table.reshape(size, -1, categories, categories) for f in forests])
        table = np.concatenate([rows, rows[:, :, :, :1]], axis=3)
        table[:, :, -1, -1] = [forest.marginal for forest in forests]
        lagged = links is Links.PERSISTENT or (links.lagged and bool((parent >= size).any()))
        if (sizes := size_array(forests[0].sizes, size)) is not None:
            absent = ~existing(sizes, categories)
            by_parent, by_own = table[:, :, :, :-1], table[:, :, :-1]
            np.copyto(by_parent, table[:, :, :, :1], where=absent[parent][:, :, None, :, None])
            if by_own.size:
                np.copyto(by_own, table[:, :, :1], where=absent[:size, :, None, None])
        return cls(parent, table, lagged, sizes)

    @property
    def persistent(self) -> bool:
        """Whether stations depend on their own yesterday as well as a parent."""
        return bool(self.table.shape[2] > 1)

    @cached_property
    def log_table(self) -> Floats:
        """The logs of `table`."""
        return quiet_log(self.table)

    def emit(
        self, emitter: _core.Emitter, evidence: Floats | None = None, beliefs: Floats | None = None
    ) -> Floats:
        """Return the log emissions of an emitter's days, with shape (K, N)."""
        out = np.empty((len(self.parent), emitter.panel.n_days))
        emitter.log_emissions(self.parent, self.table, self.log_table, out, evidence, beliefs)
        return out

    def without_zeros(self) -> Stack:
        """Raise the probability of every value that exists to 1e-100, so that ratios are finite."""
        table = np.maximum(self.table, 1e-100)
        if self.sizes is not None:
            table *= existing(self.sizes[: table.shape[1]], table.shape[-1])[:, None, None]
        return replace(self, table=table)


def unstack(
    parent: Parents, table: Floats, counts: Floats, pseudocount: float, days: Days
) -> list[Forest]:
    """Return the Forest records of a stack, with the information that its counts show."""
    rows = table[:, :, :, :-1] if table.shape[2] > 1 else table[:, :, 0, :-1]
    nats = information(parent, counts, pseudocount, days.size_array)
    states = zip(parent, rows, table[:, :, -1, -1], nats, strict=True)
    return [Forest._unchecked(*state, sizes=days.sizes) for state in states]


def information(
    parent: Parents, counts: Floats, pseudocount: float, sizes: SizeArray | None
) -> Floats:
    """Return the mutual information of each link, (K, M), from the counts of a stack."""
    categories = counts.shape[-1]
    # With the cells first, every sum is of whole arrays.
    joint = np.moveaxis(counts[:, :, :categories, :categories], (0, 1), (3, 4)).copy()
    if sizes is None:
        joint += pseudocount / joint[..., 0, 0].size
    else:
        own, a, b = np.indices((*joint.shape[:3], 1, 1), sparse=True)[:3]
        exists = (np.maximum(own, b) < sizes[: parent.shape[1]]) & (a < sizes[parent])
        joint += exists * (pseudocount / exists.sum(axis=(0, 1, 2)))
    joint /= np.maximum(joint.sum(axis=(0, 1, 2)), 1e-300)
    # I(v; u | own) = H(own, u) + H(own, v) - H(own, u, v) - H(own).
    by_parent, by_value = joint.sum(axis=2), joint.sum(axis=1)
    by_own = by_parent.sum(axis=1)
    nats = _entropy(by_parent) + _entropy(by_value) - _entropy(joint) - _entropy(by_own)
    return np.where(parent >= 0, np.maximum(nats, 0), 0)


def _entropy(cells: Floats) -> Floats:
    terms = cells * np.log(np.maximum(cells, 1e-300))
    entropy: Floats = -terms.reshape(-1, *cells.shape[-2:]).sum(axis=0)
    return entropy
