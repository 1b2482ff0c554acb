"""One station's rain given its neighbours': a wet day's probability and its amount."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from ...._support.ridge import solve_ridge
from ...._support.types import Flags, Floats

RATIO_SCORES = np.linspace(-3, 3.5, 27)

_WET_DAYS_PER_CLASS = 120
_MOST_CLASSES = 6
_RIDGE = 30.0  # days, on standardised predictors


class NeighborReadings(NamedTuple):
    """What is known on some days.

    Attributes
    ----------
    today : ndarray, shape (neighbours, days)
        Millimetres.
    beside : ndarray, shape (any, days)
        Millimetres on the days before and after.
    waves : ndarray, shape (any, days)
    """

    today: Any
    beside: Any
    waves: Any


class Prediction(NamedTuple):
    """A wet day's excess over the threshold is `excess` times a ratio.

    Attributes
    ----------
    p_wet, excess : ndarray, shape (days,)
    classes : ndarray of int, shape (days,)
        The row of `ratios` that each day takes.
    ratios : ndarray, shape (classes, scores)
        At `RATIO_SCORES`; each row has mean 1.
    """

    p_wet: Floats
    excess: Floats
    classes: Any
    ratios: Floats


def predict(
    known: NeighborReadings, mm: Floats, wet: Flags, weights: Floats, threshold: float
) -> Prediction:
    """Learn from the first days, whose `mm` are known, and predict the rest."""
    n, roots = len(mm), np.sqrt(known.today)
    design = np.vstack([roots, np.minimum(roots, 1), np.sqrt(known.beside), known.waves])
    targets = np.array([np.sqrt(mm), wet])
    root, wetness = _predict_by_ridge(design, targets, weights)
    root = np.maximum(root, 0)
    p_wet = _logistic(
        np.array([wetness, root, np.sqrt(root), np.minimum(wetness, 0.2)]), wet, weights
    )

    # Weighted least squares: the variance grows in proportion to the expected amount.
    precision = weights * wet / (root[:n] ** 2 + mm @ weights / weights.sum() + 0.1)
    precision *= (weights @ wet) / max(precision.sum(), 1e-9)
    design = np.vstack([known.today, known.beside, root, root**2, known.waves * root])
    excess = _predict_by_ridge(design, mm[None], precision)[0] - threshold
    actual = np.maximum(mm - threshold, 0) * wet
    usual = (weights @ actual + 1e-4) / (weights @ wet + 1e-4)
    excess = np.maximum(excess, 0.1 * usual)
    # Rescale to preserve the mean, rain under the threshold included.
    target_total = max(weights @ (mm - threshold * p_wet[:n]), weights @ actual)
    excess *= (target_total + 1e-6) / (weights @ (p_wet * excess)[:n] + 1e-6)
    classes, ratios = _ratio_classes(excess, actual, wet & (weights > 0), weights)
    return Prediction(p_wet[n:].copy(), excess[n:].copy(), classes[n:].astype(np.int8), ratios)


def _predict_by_ridge(design: Any, targets: Any, weights: Floats) -> Any:
    """Return predictions for all days. Each known day's is made as if it had been left out."""
    n, total = len(weights), max(weights.sum(), 1e-9)
    weights, design = weights.astype(np.float32), design.astype(np.float32)
    design -= (design[:, :n] @ weights / total)[:, None]
    weighted = design[:, :n] * weights
    gram = (weighted @ design[:, :n].T).astype(float)
    penalty = np.diag(gram) * (_RIDGE / total + 1e-4) + 1e-6
    influence = solve_ridge(gram, penalty).astype(np.float32) @ weighted
    slopes = targets.astype(np.float32) @ influence.T
    fitted = slopes @ design + (targets @ weights / total)[:, None]
    leverage = np.minimum(np.einsum("ft,ft->t", influence, design[:, :n]), 0.8)
    fitted[:, :n] = (fitted[:, :n] - leverage * targets) / (1 - leverage)
    return fitted


def _logistic(design: Floats, wet: Flags, weights: Floats) -> Floats:
    """Return fitted probabilities on all days, by Newton's method from the mean."""
    design = np.vstack([design, np.ones(design.shape[1])])
    known, slopes = design[:, : len(wet)], np.zeros(len(design))
    prior = np.diag([*[0.1] * (len(design) - 1), 0.01])
    for _ in range(8):
        p_wet = expit(slopes @ known)
        curvature = (known * (weights * p_wet * (1 - p_wet))) @ known.T + prior
        step = np.linalg.solve(curvature, known @ (weights * (wet - p_wet)) - prior @ slopes)
        slopes += step
        if np.abs(step).max() < 0.05:
            break
    return np.asarray(expit(slopes @ design))


def _ratio_classes(
    excess: Floats, actual: Floats, wet: Flags, weights: Floats
) -> tuple[Any, Floats]:
    """Class all days by expected excess. Return the classes, and their actual over expected."""
    expected, weights = excess[: len(wet)][wet], weights[wet]
    if len(expected) < 5:  # An exponential distribution
        return np.zeros(len(excess), int), -np.log(ndtr(-RATIO_SCORES))[None]
    count = int(np.clip(weights.sum() // _WET_DAYS_PER_CLASS, 1, _MOST_CLASSES))
    bounds = np.unique(np.quantile(expected, np.arange(count) / count, method="lower"))
    classes = np.maximum(np.searchsorted(bounds, excess, side="right") - 1, 0)
    ratios, density = np.maximum(actual[wet], 1e-4) / expected, np.exp(-(RATIO_SCORES**2) / 2)
    table = np.empty((len(bounds), len(RATIO_SCORES)))
    for k, row in enumerate(table):
        members = np.flatnonzero(classes[: len(wet)][wet] == k)
        members = members[np.argsort(ratios[members])]
        shares = weights[members] / weights[members].sum()
        row[:] = np.interp(ndtr(RATIO_SCORES), np.cumsum(shares) - shares / 2, ratios[members])
    return classes, table / (table @ density / density.sum())[:, None]
