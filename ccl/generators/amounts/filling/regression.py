"""One station's rain given its neighbours': the chance of a wet day, and how much then falls."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from ...._support.types import Flags, Floats

RATIO_SCORES = np.linspace(-3, 3.5, 27)

_WET_DAYS_PER_CLASS = 120
_MOST_CLASSES = 6
_RIDGE = 30.0  # days, on standardised predictors


class Predictors(NamedTuple):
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
    chance, excess : ndarray, shape (days,)
    kind : ndarray of int, shape (days,)
        The row of `ratios` that each day takes.
    ratios : ndarray, shape (classes, scores)
        At `RATIO_SCORES`; each row has mean 1.
    """

    chance: Floats
    excess: Floats
    kind: Any
    ratios: Floats


def predict(
    known: Predictors, mm: Floats, wet: Flags, weights: Floats, threshold: float
) -> Prediction:
    """Learn from the first days, whose `mm` are known, and predict the rest."""
    n, roots = len(mm), np.sqrt(known.today)
    design = np.vstack([roots, np.minimum(roots, 1), np.sqrt(known.beside), known.waves])
    targets = np.array([np.sqrt(mm), wet])
    root, wetness = _ridge(design, targets, weights)
    root = np.maximum(root, 0)
    chance = _logistic(
        np.array([wetness, root, np.sqrt(root), np.minimum(wetness, 0.2)]), wet, weights
    )

    # Errors grow with the amount, so heavy days count for less.
    precision = weights * wet / (root[:n] ** 2 + mm @ weights / weights.sum() + 0.1)
    precision *= (weights @ wet) / max(precision.sum(), 1e-9)
    design = np.vstack([known.today, known.beside, root, root**2, known.waves * root])
    excess = _ridge(design, mm[None], precision)[0] - threshold
    actual = np.maximum(mm - threshold, 0) * wet
    usual = (weights @ actual + 1e-4) / (weights @ wet + 1e-4)
    excess = np.maximum(excess, 0.1 * usual)
    # The station keeps its water, that of days under the threshold included.
    owed = max(weights @ (mm - threshold * chance[:n]), weights @ actual)
    excess *= (owed + 1e-6) / (weights @ (chance * excess)[:n] + 1e-6)
    kind, ratios = _ratio_classes(excess, actual, wet & (weights > 0), weights)
    return Prediction(chance[n:].copy(), excess[n:].copy(), kind[n:].astype(np.int8), ratios)


def _ridge(design: Any, targets: Any, weights: Floats) -> Any:
    """Return predictions for all days. Each known day's is made as if it had been left out."""
    n, total = len(weights), max(weights.sum(), 1e-9)
    weights, design = weights.astype(np.float32), design.astype(np.float32)
    design -= (design[:, :n] @ weights / total)[:, None]
    weighted = design[:, :n] * weights
    normal = (weighted @ design[:, :n].T).astype(float)
    normal += np.diag(np.diag(normal) * (_RIDGE / total + 1e-4) + 1e-6)
    influence = np.linalg.inv(normal).astype(np.float32) @ weighted
    slopes = targets.astype(np.float32) @ influence.T
    fitted = slopes @ design + (targets @ weights / total)[:, None]
    leverage = np.minimum(np.einsum("ft,ft->t", influence, design[:, :n]), 0.8)
    fitted[:, :n] = (fitted[:, :n] - leverage * targets) / (1 - leverage)
    return fitted


def _logistic(design: Floats, wet: Flags, weights: Floats) -> Floats:
    """Return fitted chances on all days, by Newton's method from the mean."""
    design = np.vstack([design, np.ones(design.shape[1])])
    known, slopes = design[:, : len(wet)], np.zeros(len(design))
    prior = np.diag([*[0.1] * (len(design) - 1), 0.01])
    for _ in range(8):
        chance = expit(slopes @ known)
        curvature = (known * (weights * chance * (1 - chance))) @ known.T + prior
        step = np.linalg.solve(curvature, known @ (weights * (wet - chance)) - prior @ slopes)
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
    kind = np.maximum(np.searchsorted(bounds, excess, side="right") - 1, 0)
    ratios, density = np.maximum(actual[wet], 1e-4) / expected, np.exp(-(RATIO_SCORES**2) / 2)
    table = np.empty((len(bounds), len(RATIO_SCORES)))
    for k, row in enumerate(table):
        members = np.flatnonzero(kind[: len(wet)][wet] == k)
        members = members[np.argsort(ratios[members])]
        shares = weights[members] / weights[members].sum()
        row[:] = np.interp(ndtr(RATIO_SCORES), np.cumsum(shares) - shares / 2, ratios[members])
    return kind, table / (table @ density / density.sum())[:, None]
