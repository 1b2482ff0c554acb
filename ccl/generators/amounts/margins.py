"""Each station's distribution of wet-day amounts, through the year."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..._support.checks import finite_array
from ..._support.types import Floats, Ints
from ...records.calendar import YEAR
from ...records.cycle import Cycle, fit_waves
from .excess import SCORES, MixedExponentials

_TAIL = 0.05  # of wet days
_BODY = np.linspace(-3, ndtri(1 - _TAIL), 24)  # normal scores
_SHAPES = 0.0, 0.4
_SHAPE_PRIOR = 300  # days in the tail
_CYCLE_PRIOR = 10.0  # the precision with which a station's waves follow the network's
_RECORD_DAY = 1825.0  # mm, on La Reunion in January 1966


@dataclass(frozen=True)
class Margins:
    """A wet day's excess over the threshold is a seasonal scale times a ratio.

    The ratio has the record's quantiles up to its 95th percentile, and a generalised Pareto tail.

    Attributes
    ----------
    log_scale : ndarray, shape (M, waves)
        Coefficients of the cycle's basis.
    log_quantiles : ndarray, shape (M, 24)
    tail_scale, tail_shape : ndarray, shape (M,)
    ceiling : float
        No day exceeds this: the world's record, unless the data did.
    """

    log_scale: Floats
    log_quantiles: Floats
    tail_scale: Floats
    tail_shape: Floats
    ceiling: float

    @classmethod
    def fit(
        cls, excess: Any, days: Ints, cycle: Cycle, parametric: MixedExponentials, shrinkage: float
    ) -> tuple[Margins, Any]:
        """Fit excess (M, N), which is above 0 on wet days. Also return those days' normal scores.

        Each station takes `shrinkage` imaginary wet days from its `parametric` distribution.
        """
        size = len(excess)
        counts, sums = np.zeros((2, size, YEAR))
        for v, row in enumerate(excess):
            counts[v] = np.bincount(days[row > 0], minlength=YEAR)
            sums[v] = np.bincount(days, np.maximum(row, 0), YEAR)
        network = _gamma_regression(cycle.basis, counts.sum(0)[None], sums.sum(0)[None], 0)
        imaginary = counts.sum(axis=0) / counts.sum()  # one day, spread like the network's
        counts, sums = counts + imaginary, sums + imaginary * np.exp(network @ cycle.basis.T)
        log_scale = _gamma_regression(cycle.basis, counts, sums, network)
        scale = np.exp(log_scale @ cycle.basis.T)

        smooth = parametric.quantiles[0] / (parametric.weights * parametric.means).sum(0).T
        quantiles = np.array([np.interp(_BODY, SCORES, row) for row in smooth])
        scores, tails = np.zeros(excess.shape, np.float32), []
        for v, row in enumerate(excess):
            ratios = row[row > 0] / scale[v, days[row > 0]]
            if n := len(ratios):
                scores[v, row > 0] = normal_scores(ratios)
                own = np.quantile(ratios, ndtr(_BODY), method="hazen")
                quantiles[v] += (own - quantiles[v]) * n / (n + shrinkage)
            tails.append(np.sort(ratios[ratios > quantiles[v, -1]]) - quantiles[v, -1])
        ceiling = 2 * float(excess.max()) if excess.max() > _RECORD_DAY else _RECORD_DAY
        tail_scale, tail_shape = (part.round(4) for part in _pareto_tails(tails, shrinkage))
        unscaled = cls(log_scale, np.log(quantiles).round(4), tail_scale, tail_shape, ceiling)
        # Smoothing has moved the mean a little, so rescale to preserve it.
        density = np.exp(-(SCORES**2) / 2)
        mean = unscaled.ratios(np.tile(SCORES, (size, 1))) @ density / density.sum()
        log_scale[:, 0] += np.log(sums.sum(axis=1) / (counts * scale).sum(axis=1) / mean)
        return replace(unscaled, log_scale=log_scale.round(4)), scores

    @classmethod
    def checked(cls, fields: dict[str, Any], size: int, cycle: Cycle) -> Margins:
        """Return the margins that a model file describes."""
        shapes = {
            "log_scale": (size, cycle.basis.shape[1]),
            "log_quantiles": (size, len(_BODY)),
            "tail_scale": (size,),
            "tail_shape": (size,),
        }
        arrays = [finite_array(name, fields[name], shape) for name, shape in shapes.items()]
        if max(np.abs(array).max() for array in arrays[:2]) > 60 or arrays[3].max() > _SHAPES[1]:
            raise ValueError("its margins of amounts are out of range")
        return cls(arrays[0], arrays[1], arrays[2], arrays[3], float(fields["ceiling"]))

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        keys = "log_scale", "log_quantiles", "tail_scale", "tail_shape", "ceiling"
        return {key: getattr(self, key) for key in keys}

    def score_correlation(self) -> Floats:
        """Return the correlation of each station's ratios with their normal scores."""
        density = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
        ratios = self.ratios(np.tile(SCORES, (len(self.tail_scale), 1)))
        ratios -= (ratios @ density)[:, None]
        spread = np.sqrt(ratios**2 @ density + 1e-12)
        return np.asarray(np.clip(ratios @ (SCORES * density) / spread, 0.8, 1))

    def ratios(self, scores: Floats) -> Floats:
        """Return the ratios at normal scores (M, any)."""
        rows = zip(scores, self.log_quantiles, strict=True)
        body = np.exp([np.interp(at, _BODY, logs) for at, logs in rows])
        log_return_period = np.maximum(np.log(_TAIL) - log_ndtr(-scores), 0)
        shape = np.maximum(self.tail_shape, 1e-9)[:, None]
        return np.asarray(
            body + self.tail_scale[:, None] * np.expm1(shape * log_return_period) / shape
        )


def normal_scores(values: Floats) -> Floats:
    """Return the normal quantiles of rank / (n + 1). Ties share their mean rank."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((counts.cumsum() - (counts - 1) / 2) / (len(values) + 1))[inverse])


def _gamma_regression(basis: Floats, counts: Floats, sums: Floats, prior: Any) -> Floats:
    """Fit the log of each station's mean by Fisher scoring; its waves are shrunk to the prior's."""
    coefficients: Floats = np.zeros((len(counts), basis.shape[1])) + prior
    coefficients[:, 0] = np.log(sums.sum(axis=1) / counts.sum(axis=1))
    for _ in range(15):
        logs = coefficients @ basis.T
        working = counts * ((coefficients - prior) @ basis.T - 1) + sums * np.exp(-logs)
        step = prior + fit_waves(basis, counts, working, _CYCLE_PRIOR) - coefficients
        coefficients += step / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
    return coefficients


def _pareto_tails(tails: list[Floats], shrinkage: float) -> tuple[Floats, Floats]:
    """Return scales and shapes for sorted exceedances, both shrunk to the network's.

    Shapes are by probability-weighted moments (Hosking and Wallis 1987).
    """
    n, totals = np.array([[len(tail), tail.sum()] for tail in tails]).T
    moments = np.array([tail @ np.linspace(1, 0, len(tail)) for tail in tails])
    usable = n * (n >= 5) * (totals > 2.01 * moments)
    own = 2 - totals / np.where(usable > 0, totals - 2 * moments, np.inf)
    # With few days the network itself is shrunk to 0.1, which is usual for daily rain.
    network = (usable @ np.maximum(own, -1) + 30 * 0.1) / (usable.sum() + 30)
    shapes = (usable * np.maximum(own, -1) + _SHAPE_PRIOR * network) / (usable + _SHAPE_PRIOR)
    shapes = np.clip(shapes, *_SHAPES)
    prior = max(shrinkage, 1e-6)
    means = (totals + prior * (totals.sum() + 1) / (n.sum() + 1)) / (n + prior)
    return means * (1 - shapes), shapes
