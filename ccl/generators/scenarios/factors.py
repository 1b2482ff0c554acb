"""Smooth monthly factors and shifts between two climates."""

from __future__ import annotations

import numpy as np

from ..._support.types import Floats
from .climate import CHANGES, Climate, is_shift, ratio

_ANGLES = 2 * np.pi * np.outer(np.arange(12) + 0.5, [1, 2]) / 12
_WAVES = np.column_stack([np.ones(12), np.sin(_ANGLES), np.cos(_ANGLES)])
_RIDGE = np.diag([1e-12, 1e-3, 1e-3, 1e-3, 1e-3])  # Months without weight keep the year's value.
_FACTORS = 0.2, 5.0


def changes_between(past: Climate, future: Climate) -> dict[str, Floats]:
    """Return every change that both climates can measure. NaN marks a place without readings."""
    shared = [name for name in CHANGES if name in past.sums and name in future.sums]
    found = {name: _monthly(past, future, name) for name in shared}
    return found | {"extreme_factor": future.change_from(past, "extreme_factor").clip(*_FACTORS)}


def _monthly(past: Climate, future: Climate, name: str) -> Floats:
    """Fit two waves to the months' changes, and keep the change of the year."""
    before, after = past.monthly(name), future.monthly(name)
    n_days = np.where(np.isfinite(before + after), past.counts[name], 0)
    before, after = np.nan_to_num(before), np.nan_to_num(after)
    if is_shift(name):
        return np.where(n_days.any(axis=0), _smoothed(after - before, n_days), np.nan)
    # The variance of a log ratio is about 1 / before + 1 / after, so dry months count little.
    weights = n_days * ratio(before * after, before + after, 0)
    factors = np.exp(_smoothed(np.log(np.where(weights > 0, ratio(after, before), 1)), weights))
    factors = factors.clip(*_FACTORS)
    scale = ratio((n_days * after).sum(axis=0), (n_days * before * factors).sum(axis=0))
    return np.clip(factors * scale, *_FACTORS)


def _smoothed(values: Floats, weights: Floats) -> Floats:
    shares = ratio(weights, weights.sum(axis=0), 0)
    normal = np.einsum("mv,mi,mj->vij", shares, _WAVES, _WAVES) + _RIDGE
    coefficients = np.linalg.solve(normal, ((shares * values).T @ _WAVES)[..., None])
    return np.asarray(_WAVES @ coefficients[..., 0].T)
