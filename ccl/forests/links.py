"""The kinds of link that a forest may have."""

from __future__ import annotations

from enum import Enum

import numpy as np

from .._support.checks import first_place
from .._support.types import Parents
from .forest import Forest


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
        if forest.sizes and (len(forest.sizes) > size) != (self is Links.TODAY_OR_GIVEN):
            given = " and then each column of given" if self is Links.TODAY_OR_GIVEN else ""
            raise ValueError(
                f"{name}.sizes has {len(forest.sizes)} entries; "
                f"give one for each of the {size} variables{given}"
            )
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
