"""What the rain leaves unexplained: a sparse linear network, with a node for each series.

Nodes come in order. Each is a regression on a few earlier nodes, today, yesterday and in their
fading means, and on its own past. Nothing feeds back from later nodes, so the network is stable
if each node is, and a node's whole year can be drawn before the next node's.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from ... import _core
from ..._support.ridge import solve_ridge
from ..._support.threads import Pool
from ..._support.types import Flags, Floats, Ints, Parents
from .series import (
    DAYS,
    DECIMALS,
    MonthlyRegression,
    as_rows,
    best_partners,
    checked_indices,
    checked_numbers,
    new_series,
    no_history,
)

# A node's parents: its station's two earlier variables, _N_NEAR stations' nodes of its own
# variable, and the earlier variables at the first _N_BESIDE of those stations, which tell what is
# unusual about their values of this one.
_N_NEAR, _N_BESIDE = 8, 3
_N_PARENTS = 2 + _N_NEAR + 2 * _N_BESIDE
_N_YESTERDAY, _N_FADING = 12, 5  # the first parents, whose past counts too
# (parent, series, lag), where series 1 and 2 are the fading means
_PARENT, _SERIES, _LAGS = np.array(
    [(j, 0, 0) for j in range(_N_PARENTS)]
    + [(j, 0, 1) for j in range(_N_YESTERDAY)]
    + [(j, kind, 2) for kind in (1, 2) for j in range(_N_FADING)],
    np.int32,
).T.copy()
_OWN_LAGS = np.array([1, 2, 2], np.int32)
_MOST_MEMORY = 0.99  # the sum of the sizes of a node's weights on its own past
_ENOUGH_DAYS, _RIDGE = 700, 2.0
_FILLING_ROUNDS = 2


@dataclass(frozen=True)
class Network:
    """The fitted regressions.

    Attributes
    ----------
    parents : ndarray of int, shape (nodes, parents)
        Earlier nodes, or -1.
    weights : ndarray, shape (nodes, 12, terms + 4)
        As `_core.run_network` takes them.
    """

    parents: Parents
    weights: Floats

    @classmethod
    def checked(cls, fields: dict[str, Any]) -> Network:
        """Return the network that a model file describes."""
        size = len(fields["parents"])
        earlier = np.arange(size)[:, None]
        parents = checked_indices("parents", fields["parents"], (size, _N_PARENTS), -1, earlier)
        weights = checked_numbers("weights", fields["weights"], (size, 12, len(_LAGS) + 4))
        if np.abs(weights[..., -4:-1]).sum(axis=-1).max() >= 1:
            raise ValueError("a series of temperature or radiation would grow without bound")
        return cls(parents, weights)

    def run(self, history: Any, months: Ints, rng: np.random.Generator) -> Any:
        """Return [3, node, day]: the next days of the nodes, and of their fading means."""
        series, shape = new_series(history, len(months)), (len(self.parents), len(months))
        words = rng.integers(2**64, size=-(-shape[0] * shape[1] // 4), dtype=np.uint64)
        picks = words.view(np.uint16)[: shape[0] * shape[1]].reshape(shape)
        sources, weights = self._terms
        _core.run_network(as_rows(series), sources, _LAGS, weights, months, picks, _normals())
        return series

    @cached_property
    def _terms(self) -> tuple[Parents, Any]:
        return _sources(self.parents), self.weights.astype(np.float32)


def fit_network(
    residuals: Any,
    nodes: Parents,
    months: Ints,
    follows: Flags,
    rng: np.random.Generator,
    pool: Pool,
) -> Network:
    """Fit the network.

    Parameters
    ----------
    residuals : ndarray, shape (nodes, days)
        With NaN for missing.
    nodes : ndarray of int, shape (variables, stations)
        The node of each series, or -1. A variable's nodes are consecutive.
    months : ndarray
    follows : ndarray of bool
        Whether each day is the one after the day before it.
    rng, pool
    """
    size, read = len(residuals), ~np.isnan(residuals)
    series = new_series(no_history(3, size), len(months))
    values = series[0][DAYS]
    values[:] = np.where(read, residuals, 0)
    parents = _choose_parents(values, read, nodes, pool, earlier=True)
    if not read.all():
        _fill_gaps(values, read, _choose_parents(values, read, nodes, pool, earlier=False), rng)
    _core.fade_series(series[0], series[1:])
    regression = MonthlyRegression(series, months, _ENOUGH_DAYS, _RIDGE)
    own = (np.arange(size)[:, None] + size * np.arange(3)).astype(np.int32)
    sources, lags = np.hstack([_sources(parents), own]), np.append(_LAGS, _OWN_LAGS)
    weights = np.empty((size, 12, len(lags) + 1))

    def fit(node: int) -> None:
        usable = read[node] & follows
        if (paired := usable & np.roll(read[node], 1)).sum() > usable.sum() / 2:
            usable = paired
        found = regression.fit(values[node], sources[node], lags, usable)
        weights[node, :, :-1], weights[node, :, -1] = found

    pool.share(fit, range(size))
    memory = np.abs(weights[..., -4:-1]).sum(axis=-1, keepdims=True)
    weights[..., -4:-1] *= _MOST_MEMORY / np.maximum(memory, _MOST_MEMORY)
    return Network(parents, weights.round(DECIMALS))


def _sources(parents: Parents) -> Parents:
    chosen = parents[:, _PARENT]
    return np.ascontiguousarray(np.where(chosen < 0, -1, chosen + len(parents) * _SERIES), np.int32)


def _choose_parents(values: Any, read: Flags, nodes: Parents, pool: Pool, earlier: bool) -> Parents:
    """Return each node's parents, among the earlier nodes or among all."""
    parents = np.full((len(values), _N_PARENTS), -1, np.int32)
    for variable, own in enumerate(nodes):
        stations = np.argsort(own)[np.count_nonzero(own < 0) :]
        rows = slice(own[stations[0]], own[stations[-1]] + 1)
        near = best_partners(values[rows] > 0, read[rows], _N_NEAR, pool, earlier)
        parents[rows, 2 : 2 + _N_NEAR] = np.where(near < 0, -1, near + rows.start)
        beside = near[:, :_N_BESIDE]
        others = nodes[:variable] if earlier else np.delete(nodes, variable, axis=0)
        for k, other in enumerate(others[:, stations]):
            parents[rows, k] = other
            parents[rows, 2 + _N_NEAR + k :: 2] = np.where(beside < 0, -1, other[beside])
    return parents


def _fill_gaps(values: Any, read: Flags, partners: Parents, rng: np.random.Generator) -> None:
    """Draw the gaps by chained regressions on each node's partners that day, in place.

    The noise is a run of the node's own residuals, and so has their persistence.
    """
    holed = np.flatnonzero(~read.all(axis=1))
    for node in holed:  # The start is the mean of the stations that were read.
        near, gaps = partners[node, 2 : 2 + _N_NEAR], np.flatnonzero(~read[node])
        cells = np.ix_(near[near >= 0], gaps)
        n_read = np.maximum(read[cells].sum(axis=0), 1)
        values[node, gaps] = (values[cells] * read[cells]).sum(axis=0) / n_read
    for node in np.tile(holed, _FILLING_ROUNDS):
        known, gaps = read[node], np.flatnonzero(~read[node])
        terms = values[partners[node][partners[node] >= 0]]
        missed = terms.take(gaps, axis=1)
        terms[:, gaps] = 0
        weights = solve_ridge(terms @ terms.T, _RIDGE, (terms @ values[node])[:, None])
        weights = weights[:, 0].astype(np.float32)
        errors = (values[node] - weights @ terms)[known]
        noise = errors.take(rng.integers(len(errors)) + np.arange(len(gaps)), mode="wrap")
        values[node, gaps] = weights @ missed + noise


@cache
def _normals() -> Any:
    """Return 65,536 equally likely normal values: a look-up is several times faster than a draw."""
    return ndtri((np.arange(2**16) + 0.5) / 2**16).astype(np.float32)
