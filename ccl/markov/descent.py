"""A few steps of L-BFGS. Importing SciPy's takes longer than all of a small fit's steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.types import Floats

_MOST_TRIALS = 7
_LEAST_GAIN = 0.02  # nats


def descend(objective: Callable[[Floats], tuple[float, Floats]], size: int) -> None:
    """Try a few points of a convex objective whose curvature is about 1, starting from 0.

    `objective` returns a value and a gradient, and keeps its own best point. A trial that fails
    still measures the curvature, which shortens the next one.
    """
    point, length = np.zeros(size), 1.0
    value, gradient = objective(point)
    pairs: list[tuple[Floats, Floats]] = []
    for _ in range(_MOST_TRIALS):
        step = -length * _inverse_hessian_times(gradient, pairs)
        new_value, new_gradient = objective(point + step)
        if (step * (change := new_gradient - gradient)).sum() > 1e-100:
            pairs.append((step, change))
        if 0 <= value - new_value < _LEAST_GAIN:
            return
        if new_value < value:
            point, value, gradient, length = point + step, new_value, new_gradient, 1.0
        else:
            length *= 0.7


def _inverse_hessian_times(vector: Any, pairs: list[tuple[Floats, Floats]]) -> Any:
    """Apply the two-loop recursion (Nocedal 1980) to pairs of a step and its change in gradient."""
    if not pairs:
        return vector
    shares = []
    for step, change in reversed(pairs):
        shares.append((step * vector).sum() / (step * change).sum())
        vector = vector - shares[-1] * change
    step, change = pairs[-1]
    vector = vector * (step * change).sum() / np.square(change).sum()
    for (step, change), share in zip(pairs, reversed(shares), strict=True):
        vector = vector + (share - (change * vector).sum() / (step * change).sum()) * step
    return vector
