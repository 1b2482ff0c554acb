"""Statistics of all pairs of variables, each over the days that have both."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.types import Floats


class PairSums(NamedTuple):
    """Entry [u, v] sums over the days that have both column u of a and column v of b."""

    days: Floats
    a: Floats
    b: Floats
    ab: Floats

    def correlation(self, squares: PairSums | None = None) -> Floats:
        """Return Pearson's correlation, or NaN where either side never varies.

        `squares` holds the sums of the squared values; 0 and 1 are their own squares.
        """
        squares = squares or self
        spread_a, spread_b = self.days * squares.a - self.a**2, self.days * squares.b - self.b**2
        varies = (spread_a > 1e-12 * self.a**2) & (spread_b > 1e-12 * self.b**2)
        scale = np.sqrt(np.where(varies, spread_a * spread_b, np.nan))
        return np.asarray(np.clip((self.days * self.ab - self.a * self.b) / scale, -1, 1))

    def log_odds(self) -> Floats:
        """Return the log odds ratio of 0/1 values, with half a day added to each cell."""
        agree = (self.ab + 0.5) * (self.days - self.a - self.b + self.ab + 0.5)
        differ = (self.a - self.ab + 0.5) * (self.b - self.ab + 0.5)
        return np.where(self.days > 0, np.log(agree / differ), np.nan)


def pair_sums(a: NDArray[Any], b: NDArray[Any]) -> PairSums:
    """Sum two (days, variables) arrays in which a negative value marks a gap."""
    # Single precision counts exactly up to 2**24, at twice the speed.
    dtype: Any = np.float32 if a.dtype == np.int8 and len(a) <= 2**24 else np.float64
    read_a, read_b = (a >= 0).astype(dtype), (b >= 0).astype(dtype)
    a, b = a * read_a, b * read_b
    products = (read_a.T @ read_b, a.T @ read_b, read_a.T @ b, a.T @ b)
    return PairSums(*(product.astype(np.float64) for product in products))


def pair_correlations(values: Floats) -> Floats:
    """Correlate the columns of real values, of which a negative one marks a gap."""
    squares = values * np.abs(values)  # A gap stays negative.
    return pair_sums(values, values).correlation(pair_sums(squares, squares))
