"""The Gaussian copula that ties wet stations' amounts together."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import hermite_e

from ...._support.gaussian import nearest_correlation_root
from ...._support.types import Flags, Floats, Ints
from ....data.pairs import pair_correlations
from ..excess import SCORES

_DEGREE = 4  # of the Hermite series; further terms hold about 1% of the variance
_PRIOR_DAYS = 10.0
_NUGGET = 0.05


def tune(observed: Floats, quantiles: Floats, wet: Flags, states: Ints) -> Floats:
    """Return the root of the copula that reproduces the observed correlations of amounts.

    Parameters
    ----------
    observed : ndarray, shape (N, M)
        Millimetres, 0 when dry and NaN when missing.
    quantiles : ndarray, shape (K, M, scores)
        Wet-day millimetres at `SCORES`.
    wet, states : ndarray
        A long simulation of occurrence, (days, M), and its states.

    Notes
    -----
    With c[n] an amount's coefficients in the orthonormal Hermite polynomials of its normal score,
    two amounts whose scores have correlation r have E[product] = sum c[n] c'[n] r**n (Mehler).
    So each pair's covariance is a polynomial in r, and is solved for by bisection.
    """
    density = np.exp(-(SCORES**2) / 2)
    density /= density.sum()
    norms = np.sqrt([math.factorial(n) for n in range(_DEGREE + 1)])
    series = quantiles @ (hermite_e.hermevander(SCORES, _DEGREE) / norms * density[:, None])
    size = observed.shape[1]
    polynomial, mean, square = np.zeros((_DEGREE + 1, size, size)), np.zeros(size), np.zeros(size)
    for k, coefficients in enumerate(series):
        days = wet[states == k].astype(np.float32)
        both = (days.T @ days).astype(np.float64) / len(wet)
        polynomial += both * coefficients.T[:, :, None] * coefficients.T[:, None]
        mean += np.diag(both) * coefficients[:, 0]
        square += np.diag(both) * (quantiles[k] ** 2 @ density)
    correlation = np.nan_to_num(pair_correlations(np.nan_to_num(observed, nan=-1)))
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    target = correlation * np.outer(spread, spread) + np.outer(mean, mean)

    solution = np.zeros((size, size))
    for step in 0.5 ** np.arange(1, 16):
        reached = np.polynomial.polynomial.polyval(solution, polynomial, tensor=False)
        solution += step * np.sign(target - reached)
    # A pair that was seldom wet together says little, and gets the typical value.
    was_wet = (observed > 0).astype(np.float64)
    n_wet_together = was_wet.T @ was_wet
    np.fill_diagonal(n_wet_together, 0)
    typical = (solution * n_wet_together).sum() / max(n_wet_together.sum(), 1)
    solution += (typical - solution) * _PRIOR_DAYS / (n_wet_together + _PRIOR_DAYS)
    return nearest_correlation_root((solution + solution.T) / 2)


def krige(root: Floats, scores: Floats, known: Flags) -> Floats:
    """Return each day's expected scores given the known ones.

    Every day has its own system of equations; conjugate gradients solve them all at once. A
    small nugget keeps them well conditioned.
    """
    correlation = root @ root.T
    residual = np.where(known, scores, 0)
    solution, direction = np.zeros_like(residual), residual.copy()
    norm = (residual**2).sum(axis=1, keepdims=True)
    for _ in range(200):
        if norm.max() < 1e-6:
            break
        image = (direction @ correlation + _NUGGET * direction) * known
        step = norm / np.maximum((direction * image).sum(axis=1, keepdims=True), 1e-300)
        solution += step * direction
        residual -= step * image
        before, norm = norm, (residual**2).sum(axis=1, keepdims=True)
        direction = residual + norm / np.maximum(before, 1e-300) * direction
    return solution @ correlation
