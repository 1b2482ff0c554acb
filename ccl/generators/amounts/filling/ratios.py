"""How a wet day's excess over the threshold varies around the expected one."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtr

from ...._support.types import Floats

RATIO_SCORES = np.linspace(-3, 3.5, 27)

_MOST_CLASSES = 6
_WET_DAYS_PER_CLASS = 120
_PROBABILITIES = ndtr(RATIO_SCORES)
_DENSITY = np.exp(-(RATIO_SCORES**2) / 2)


def ratio_classes(expected: Any, actual: Any, weights: Any) -> tuple[Any, Floats]:
    """Class wet days by their expected excess.

    Returns
    -------
    bounds : ndarray
        The expected excess at which each class but the first begins.
    ratios : ndarray, shape (classes, scores)
        Actual over expected, at `RATIO_SCORES`. Each row has mean 1.
    """
    if len(expected) < 5:  # An exponential distribution
        return expected[:0], -np.log(ndtr(-RATIO_SCORES))[None]
    count = min(max(int(weights.sum() // _WET_DAYS_PER_CLASS), 1), _MOST_CLASSES)
    bounds = np.unique(np.sort(expected)[np.arange(count) * (len(expected) - 1) // count])[1:]
    ratios = np.maximum(actual, 1e-4) / expected
    order = ratios.argsort()
    classes = bounds.searchsorted(expected, "right")[order]
    table = np.empty((len(bounds) + 1, len(RATIO_SCORES)))
    for k, row in enumerate(table):
        members = order[classes == k]
        own = weights[members].astype(float)
        below = own.cumsum()
        row[:] = np.interp(_PROBABILITIES * below[-1], below - own / 2, ratios[members])
    return bounds, table / (table @ _DENSITY / _DENSITY.sum())[:, None]
