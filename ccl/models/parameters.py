"""A model as the kernels read it: a stack of forests under a chain of states."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from .checks import first_place
from .forest import Forest
from .types import Floats, Parents


class Links(Enum):
    """What a station's parent may be. This is all that tells one kind of model from another."""

    NONE = "nothing"
    OWN_YESTERDAY = "the station itself yesterday"
    TODAY = "a station on the same day"
    TODAY_OR_YESTERDAY = "a station today or yesterday"
    TODAY_OR_GIVEN = "another variable or a given column"
    PERSISTENT = "a station on the same day, beside the station's own yesterday"

    @property
    def lagged(self) -> bool:
        """Whether yesterday matters."""
        return self in (Links.OWN_YESTERDAY, Links.TODAY_OR_YESTERDAY, Links.PERSISTENT)

    @property
    def learned(self) -> bool:
        """Whether there is a structure to search for."""
        return self not in (Links.NONE, Links.OWN_YESTERDAY)

    def fixed_parent(self, size: int) -> Parents:
        """Return the parents of a structure that is not learned."""
        own = np.arange(size, 2 * size, dtype=np.int32)
        return own if self is Links.OWN_YESTERDAY else np.full_like(own, -1)

    def check(self, forest: Forest, name: str) -> None:
        """Refuse a forest with links of another kind."""
        if forest.persistent != (self is Links.PERSISTENT):
            wanted = "(M, B, B)" if forest.persistent else "(M, B + 1, B, B)"
            raise ValueError(f"{name}.table has shape {forest.table.shape}, not {wanted}")
        size, parent = forest.n_variables, forest.parent
        if not self.learned:
            wrong = (parent >= 0) & (parent != self.fixed_parent(size))
        else:
            limits = {Links.TODAY_OR_YESTERDAY: 2 * size, Links.TODAY_OR_GIVEN: 2**30}
            wrong = parent >= limits.get(self, size)
        if wrong.any():
            (v,) = first_place(wrong)
            raise ValueError(
                f"{name}.parent[{v}] is {parent[v]}, but in this model of {size} variables "
                f"a parent is {self.value}"
            )


@dataclass(frozen=True)
class Parameters:
    """Everything that inference needs.

    Attributes
    ----------
    start : ndarray, shape (K,)
    transitions : ndarray, shape (K, K)
    parent : ndarray, shape (K, M)
    table : ndarray, shape (K, M, S, B + 1, B)
        By state, station, own yesterday, parent's value and value. S is 1 unless the forests
        are persistent. Row B serves a root, and stands in for an unknown parent yesterday.
    lagged : bool
        Whether any station depends on yesterday.
    """

    start: Floats
    transitions: Floats
    parent: Parents
    table: Floats
    lagged: bool

    @classmethod
    def of(
        cls, start: Floats, transitions: Floats, forests: Sequence[Forest], links: Links
    ) -> Parameters:
        """Stack forests."""
        parent = np.stack([forest.parent for forest in forests])
        size, categories = forests[0].marginal.shape
        rows = np.stack([f.table.reshape(size, -1, categories, categories) for f in forests])
        table = np.concatenate([rows, rows[:, :, :, :1]], axis=3)
        table[:, :, -1, -1] = [forest.marginal for forest in forests]
        lagged = links is Links.PERSISTENT or (links.lagged and bool((parent >= size).any()))
        return cls(start, transitions, parent, table, lagged)

    @property
    def persistent(self) -> bool:
        """Whether stations depend on their own yesterday as well as a parent."""
        return bool(self.table.shape[2] > 1)

    @cached_property
    def log_table(self) -> Floats:
        """The logs of `table`."""
        return quiet_log(self.table)

    def without_zeros(self) -> Parameters:
        """Return the model with impossible readings made absurdly unlikely, so ratios exist."""
        return replace(self, table=np.maximum(self.table, 1e-100))


def quiet_log(values: Floats) -> Floats:
    """Return logs, with minus infinity for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def unstack(parent: Parents, table: Floats, counts: Floats, pseudocount: float) -> list[Forest]:
    """Return the Forest records of a stack, with the information that its counts show."""
    categories, persistent = table.shape[-1], table.shape[2] > 1
    joint = counts[:, :, :categories, :categories]
    joint = joint + pseudocount / joint[0, 0].size
    joint /= np.maximum(joint.sum(axis=(2, 3, 4), keepdims=True), 1e-300)
    # I(v; u | own) = H(own, u) + H(own, v) - H(own, u, v) - H(own).
    information = (
        _entropy(joint.sum(axis=4))
        + _entropy(joint.sum(axis=3))
        - _entropy(joint)
        - _entropy(joint.sum(axis=(3, 4)))
    )
    information = np.where(parent >= 0, np.maximum(information, 0), 0)
    rows = table[:, :, :, :-1] if persistent else table[:, :, 0, :-1]
    return [
        Forest._unchecked(*state)
        for state in zip(parent, rows, table[:, :, -1, -1], information, strict=True)
    ]


def _entropy(cells: Floats) -> Floats:
    terms = cells * np.log(np.maximum(cells, 1e-300))
    entropy: Floats = -terms.reshape(*cells.shape[:2], -1).sum(axis=2)
    return entropy
