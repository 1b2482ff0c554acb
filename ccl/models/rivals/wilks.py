"""The multisite weather generator of Wilks (1998)."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._support.checks import distributions, finite_array, first_place
from ..._support.gaussian import bivariate_normal_cdf, nearest_correlation_root
from ..._support.types import Codes, Data, Floats
from ...data.inputs import refuse_positional_lengths
from ...data.pairs import pair_sums
from .base import BinaryRival

_BISECTIONS = 20


class WilksGenerator(BinaryRival):
    """A Markov chain per station, driven by noise that is correlated between stations.

    A station is wet when its standard normal noise falls below a limit set by its own yesterday.
    The noise is drawn afresh each day, with correlations tuned so that each pair of stations is
    as correlated as in the record. The model simulates, and has no likelihood.

    A transition counts only where both days were read, and a correlation uses the days on which
    both stations were. Pairs with no such correlation take the mean of the other pairs' noise.

    Parameters
    ----------
    n_categories : {None, 2}
        Only wet and dry are supported.

    Attributes
    ----------
    transitions_ : ndarray, shape (stations, 2, 2)
        ``transitions_[v, a, b]`` is P(v = b | v = a yesterday), with half a day added to each.
    noise_root_ : ndarray, shape (stations, stations)
        The noise's correlation matrix is ``noise_root_ @ noise_root_.T``.

    Notes
    -----
    The method is that of Wilks (1998). Each pair of stations is a chain of four states, whose
    stationary margins and observed correlation fix the distribution that it should have. Bisection
    on the bivariate normal CDF finds the noise correlation that keeps this stationary; one out of
    reach gives -1 or 1. Up to 50 alternating projections then make the matrix valid.

    A first day uses the stationary probabilities, and a station with no readings is wet half the
    time. No station depends on another's yesterday, so correlations a day apart are understated.

    Examples
    --------
    >>> import ccl
    >>> X = ccl.synthetic_network().seasons()
    >>> ccl.WilksGenerator().fit(X).sample(90, 10).shape
    (10, 90, 24)
    """

    transitions_: Floats
    noise_root_: Floats

    def __init__(self, n_categories: int | None = None) -> None:
        self.n_categories = n_categories

    def fit(self, X: Data, y: None = None, *, lengths: Any = None) -> WilksGenerator:
        """Estimate the chains and tune the noise."""
        refuse_positional_lengths(X, y)
        data = self._read_training(X, lengths)
        codes = data.codes
        later = np.flatnonzero(~data.layout.firsts)
        before, after = codes[later - 1], codes[later]
        steps = [[((before == a) & (after == b)).sum(axis=0) for b in (0, 1)] for a in (0, 1)]
        counts = np.transpose(steps, (2, 0, 1)) + 0.5
        self.transitions_ = counts / counts.sum(axis=2, keepdims=True)
        noise = _tune_noise(self.transitions_, pair_sums(codes, codes).correlation())
        self.noise_root_ = nearest_correlation_root(noise)
        self._set_features(codes.shape[1], data.layout.names, 2)
        return self

    def _draw_day(self, yesterday: Codes | None, count: int, rng: np.random.Generator) -> Any:
        noise = rng.standard_normal((count, self.n_features_in_)) @ self.noise_root_.T
        if yesterday is None:
            return noise < ndtri(_stationary(self.transitions_))
        after_dry, after_wet = ndtri(self.transitions_[:, :, 1].T)
        return noise < np.where(yesterday, after_wet, after_dry)

    def _state(self) -> dict[str, Any]:
        return super()._state() | {"transitions": self.transitions_, "noise_root": self.noise_root_}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        size = self.n_features_in_
        self.transitions_ = distributions("transitions", state["transitions"], (size, 2, 2))
        if (certain := (self.transitions_ == 0) | (self.transitions_ >= 1)).any():
            raise ValueError(f"transitions{list(first_place(certain))} must not be 0 or 1")
        self.noise_root_ = finite_array("noise_root", state["noise_root"], (size, size))
        if (off := np.abs(np.linalg.norm(self.noise_root_, axis=1) - 1) > 1e-6).any():
            raise ValueError(f"noise_root{list(first_place(off))} must have length 1")


def _stationary(transitions: Floats) -> Floats:
    """Return each chain's long-run probability of a wet day."""
    return transitions[:, 0, 1] / (transitions[:, 0, 1] + transitions[:, 1, 0])


def _tune_noise(transitions: Floats, observed: Floats) -> Floats:
    """Return the noise correlations under which pairs of chains show the `observed` ones."""
    u, v = np.nonzero(np.triu(~np.isnan(observed), 1))
    wet = _stationary(transitions)
    p, q = wet[u], wet[v]
    # A pair is a chain of four states. Its margins and correlation fix the wanted distribution.
    both = p * q + observed[u, v] * np.sqrt(p * (1 - p) * q * (1 - q))
    both = np.clip(both, np.maximum(p + q - 1, 0), np.minimum(p, q))
    wanted = {(0, 0): 1 - p - q + both, (0, 1): q - both, (1, 0): p - both, (1, 1): both}
    # That is stationary if a day's step keeps P(both wet), which rises with the noise's
    # correlation. Bisect on its arcsine, in which that probability is not steep near 1.
    limits = ndtri(transitions[:, :, 1])
    angle = np.zeros(len(u))
    for step in np.pi / 4 / 2 ** np.arange(_BISECTIONS):
        rho = np.sin(angle)
        tomorrow = sum(
            share * bivariate_normal_cdf(limits[u, a], limits[v, b], rho)
            for (a, b), share in wanted.items()
        )
        angle += np.where(tomorrow < both, step, -step)
    noise = np.full(observed.shape, np.sin(angle).mean() if len(u) else 0.0)
    noise[u, v] = noise[v, u] = np.sin(angle)
    return noise
