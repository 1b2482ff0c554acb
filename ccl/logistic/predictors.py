"""Some days under a network: their predictors, log odds and log emissions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core
from .._support.limits import check_memory
from .._support.ridge import solve_ridge
from .._support.threads import Pool
from .._support.types import Floats
from ..data.days import Days
from .network import Network
from .pieces import Pieces, in_lanes, single_covariates

_CHUNK_STATIONS = 64  # to a task, or fewer if that would idle a thread
_MOST_CHUNKS = 32
_PAGES = 4  # to a task: so few keep the neighbours' rows in the cache
_STRIDE_DAYS = 7  # between the days on which the initial means are regressed


class Predictors:
    """Every station's predictors by column. A blank column comes before each sequence."""

    def __init__(self, days: Days, memory: bool, n_threads: int = 1) -> None:
        n_days, size = days.codes.shape
        covariates = single_covariates(days)
        self._columns = np.arange(n_days) + np.cumsum(days.firsts) - 1
        width = -(-(self._columns[-1] + 1) // _core.PAGE_DAYS) * _core.PAGE_DAYS
        self._n_kept = 3 * size + 2 if memory else size
        check_memory(
            width * (2 * size + 4 * self._n_kept), "the predictors", "give fewer days at a time"
        )
        codes = np.full((width, size), -1, np.int8)
        codes[self._columns] = days.codes
        self._codes = _core.transpose_codes(codes)
        self._rows = np.zeros((self._n_kept + 1 + covariates.shape[1], width + 1), np.float32)
        self._rows[self._n_kept + 1 :, self._columns + 1] = covariates.T
        self._has_gaps = days.codes.min() < 0
        self._network: Network | None = None
        self._pieces = Pieces(days, n_threads)
        step = max(min(_CHUNK_STATIONS, -(-size // n_threads)), -(-size // _MOST_CHUNKS))
        self._chunks = [(begin, min(begin + step, size)) for begin in range(0, size, step)]

    def log_emissions(self, network: Network, pool: Pool) -> Floats:
        """Return log P(the day's readings | earlier days, state), as (K, N)."""
        make = self._regressions(network, pool)
        n_pages = self._codes.shape[1] // _core.PAGE_DAYS

        def run(first: int) -> Floats:
            pool.check()
            return make().log_emissions(first, min(first + _PAGES, n_pages))

        total = np.hstack(pool.map(run, range(0, n_pages, _PAGES)))
        logs: Floats = total.take(self._columns, axis=1)
        return logs

    def newton_steps(
        self,
        network: Network,
        weights: Floats,
        precision: Floats,
        gradient: Floats,
        pool: Pool,
        *,
        exact: bool,
    ) -> tuple[Floats, Floats]:
        """Return each station's step in its weights and intercepts, and the slope along it.

        `gradient` is the prior's. Unless `exact`, long records' Hessians are sampled.
        """
        make, steps = self._regressions(network, pool), gradient.copy()
        posteriors = np.zeros((len(weights), self._codes.shape[1]), np.float32)
        posteriors[:, self._columns] = weights * (weights > 1e-12)  # Subnormal numbers are slow.

        def run(chunk: tuple[int, int]) -> Floats:
            pool.check()
            return make().newton_steps(*chunk, posteriors, precision, steps, exact)

        return steps, np.sum(pool.map(run, self._chunks), axis=0)

    def _regressions(self, network: Network, pool: Pool) -> Callable[[], _core.Regressions]:
        """Update the predictors, and return a function that makes a thread's workspace."""
        # Only the gaps' probabilities depend on the weights, so the rest is filled in once.
        if self._network is None or (self._has_gaps and network is not self._network):
            rows = self._rows[: len(network.mean) if self._network else self._n_kept]
            self._network = None  # until the pass is whole
            self._pieces.observe(network, pool, predictors=rows)
            self._network = network
        return partial(_core.Regressions, network.compiled, self._rows, self._codes)


def fit_initial_means(network: Network, days: Days, period: int) -> Floats | None:
    """Return `Network.opening` for a record of whole cycles of `period` days, and else None.

    It regresses the moving averages on the covariates. They follow the covariates' cycle, so from 0
    a sequence's first cycle would be unlike its later ones: for monsoon rain, by a quarter.
    """
    lengths, n_days = days.spans()[1], len(days.codes)
    has_cycles = 2 * lengths[lengths >= period].sum() > n_days >= 2 * period
    if not (network.memory and has_cycles) or days.covariates is None:
        return None
    compiled, covariates = network.compiled, single_covariates(days)
    ends = np.arange(period, n_days, _STRIDE_DAYS, dtype=np.int64)
    lengths, values = np.diff(ends, prepend=0), in_lanes(network.first_values(None), 0)
    current = compiled.means_in(values)[:, 0]
    means = np.empty((len(ends), len(current)), np.float32)
    for row, span in zip(means, np.column_stack([ends - lengths, lengths, ends]), strict=True):
        compiled.observe(values, days.codes, covariates, span[None], means_only=True)
        row[:] = current
    design = np.column_stack([np.ones(len(ends)), days.covariates[ends]])
    gram, sums = (np.einsum("ti,tj->ij", design, x) for x in (design, means))
    return np.asarray(np.einsum("ij,ir->rj", solve_ridge(gram, np.arange(len(gram)) > 0), sums))


def shared_odds(network: Network, days: Days) -> Floats:
    """Return (N, M): the factor of each reading's odds that all the states share."""
    linear = np.empty(days.codes.shape, np.float32)
    Pieces(days).observe(network, Pool(1), linear=linear)
    odds: Floats = np.exp(linear.clip(-30, 30), dtype=float)
    return odds
