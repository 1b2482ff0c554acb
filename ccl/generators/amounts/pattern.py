"""The wet pattern around a reading, which says whether its amount ranks high or low."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _core
from ..._support.types import Flags, Parents

N_FEATURES = 7
N_NEIGHBORS = 6


def wet_pattern(wet: Any, firsts: Flags, neighbors: Parents) -> _core.WetPattern:
    """Return the features of wet (M, N). The best of a station's neighbours count most."""
    weights = (neighbors >= 0) / (4.0 + np.arange(neighbors.shape[1]))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    order = np.argsort(neighbors, axis=1)  # Saved models' seeded samples add them in this order.
    near, weights = (np.take_along_axis(part, order, 1) for part in (neighbors, weights))
    return _core.WetPattern(
        np.ascontiguousarray(wet), firsts.view(np.uint8), near, weights.astype(np.float32)
    )
