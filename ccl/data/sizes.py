"""The columns' sizes: how many categories each one has.

Arrays are padded to the largest size, B. Where every column has B, the sizes are None.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._support.checks import whole_number
from .._support.errors import ArgumentError, Name
from .._support.limits import MAX_CATEGORIES
from .._support.types import Flags

PER_COLUMN = "per_column"

Sizes: TypeAlias = tuple[int, ...]
SizeArray: TypeAlias = NDArray[np.uint8]  # as the kernels take them
Categories: TypeAlias = int | str | Sequence[int] | NDArray[np.integer[Any]] | None


def is_by_column(n_categories: Any) -> bool:
    """Whether a value of `n_categories` is something other than None or one number."""
    return isinstance(n_categories, Iterable)


def read_sizes(name: str, values: Any) -> Sizes:
    """Check a list of sizes."""
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple):
        others = f'a whole number, "{PER_COLUMN}" or ' if name == "n_categories" else ""
        raise ArgumentError(
            Name(name), f" must be {others}a list with a size per column, not {values!r:.80}"
        )
    return tuple(whole_number(f"{name}[{i}]", n, 2, MAX_CATEGORIES) for i, n in enumerate(values))


def unless_equal(sizes: Sizes) -> Sizes | None:
    """Return the sizes, or None if they are all the same."""
    return sizes if len(set(sizes)) > 1 else None


def size_array(sizes: Sizes | None, n_stations: int) -> SizeArray | None:
    """Return sizes as parents are numbered: today's, then those of `given` or else yesterday's."""
    if sizes is None:
        return None
    return np.array(sizes if len(sizes) > n_stations else sizes * 2, dtype=np.uint8)


def existing(sizes: Any, n_categories: int) -> Flags:
    """Flag the codes that exist, along a new last axis."""
    flags: Flags = np.arange(n_categories) < np.asarray(sizes)[..., None]
    return flags
