"""What a Gaussian copula needs: joint probabilities, and a valid matrix of correlations."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from .checks import finite_array
from .types import Floats

_TINY = 1e-30
_FAR = 40.0  # The normal tail beyond this is below the smallest float.
_MAX_PROJECTIONS = 50
_TOLERANCE = 1e-7


def bivariate_normal_cdf(h: ArrayLike, k: ArrayLike, rho: ArrayLike) -> Floats:
    """Return P(U <= h, V <= k) for standard normal U and V.

    Parameters
    ----------
    h, k : array_like
        The limits, which may be infinite.
    rho : array_like
        The correlation of U and V, from -1 to 1. All three arguments are broadcast.

    Returns
    -------
    ndarray
    """
    # Owen (1956). His formula divides by h, k and the spread, but has a limit at each zero.
    x, y = (np.where(np.abs(z) < _TINY, _TINY, np.clip(z, -_FAR, _FAR)) for z in (h, k))
    r = np.asarray(rho, dtype=np.float64)
    spread = np.maximum(np.sqrt((1 - r) * (1 + r)), _TINY)
    wedges = owens_t(x, (y - r * x) / (x * spread)) + owens_t(y, (x - r * y) / (y * spread))
    return np.asarray(np.clip((ndtr(x) + ndtr(y) - (x * y < 0)) / 2 - wedges, 0, 1))


def nearest_correlation_root(matrix: ArrayLike) -> Floats:
    """Repair correlations that were estimated pair by pair, and factor them.

    Parameters
    ----------
    matrix : array_like, shape (M, M)
        Symmetric, but not necessarily positive semi-definite. Its diagonal is ignored.

    Returns
    -------
    L : ndarray, shape (M, M)
        ``L @ L.T`` is a correlation matrix, so ``noise @ L.T`` correlates standard normal noise.
        It is `matrix` where that is valid, and otherwise approaches the nearest valid one in the
        Frobenius norm by up to 50 alternating projections (Higham 2002). L is not triangular.
    """
    shifted = finite_array("matrix", matrix, (None, None))
    if shifted.shape[0] != shifted.shape[1] or not np.allclose(shifted, shifted.T):
        raise ValueError(f"matrix, of shape {shifted.shape}, must be square and symmetric")
    np.fill_diagonal(shifted, 1)
    # With Dykstra's correction, a round of the two projections moves only the diagonal.
    for _ in range(_MAX_PROJECTIONS):
        values, vectors = np.linalg.eigh(shifted)
        values = np.maximum(values, 0)
        diagonal_error = 1 - vectors**2 @ values
        if np.abs(diagonal_error).max() < _TOLERANCE:
            break
        shifted += np.diag(diagonal_error)
    # The symmetric root is unique, whatever signs LAPACK gives to the eigenvectors.
    root = (vectors * np.sqrt(values)) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
