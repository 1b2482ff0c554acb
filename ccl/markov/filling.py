"""What every way of filling gaps shares: batches of whole sequences, and their random streams."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._support.checks import seed_sequence, whole_number
from .._support.limits import check_memory
from .._support.progress import progress
from .._support.threads import Pool
from .._support.types import Codes, Flags, Floats, Ints, Seed
from ..data.days import Days
from .parameters import Parameters

N_SWEEPS = 60  # of a sampler of gaps, by default
BURN_IN = 20
BATCH_READINGS = 300_000


def chains_for(n_readings: int) -> int:
    """Return how many Gibbs chains to run side by side: on small data they cost as one."""
    return min(max(16_000 // n_readings, 1), 500)


class Effort(NamedTuple):
    """A filler's settings, as the models take them."""

    n_threads: int
    n_sweeps: int
    random_state: Seed
    verbose: bool


class Filler(ABC):
    """Posteriors and draws of the readings of some days."""

    def __init__(self, model: Parameters, days: Days, effort: Effort) -> None:
        self._model, self._days = model, days
        self._n_threads, self._verbose = effort.n_threads, effort.verbose
        self._n_sweeps = whole_number("n_sweeps", effort.n_sweeps)
        self._seed = seed_sequence(effort.random_state)
        sequence = np.cumsum(days.firsts) - 1
        has_gap = np.zeros(sequence[-1] + 1, dtype=bool)
        if days.codes.min() < 0:
            has_gap[sequence[days.codes.min(axis=1) < 0]] = True
        self._in_gappy_sequence: Flags = has_gap[sequence]

    @abstractmethod
    def gap_probabilities(self) -> Floats:
        """Return (N, M, B): each reading's posterior, certain where it was observed."""

    @abstractmethod
    def leave_one_out(self) -> Floats:
        """Return (N, M, B): each reading's distribution given all the others."""

    def draws(self, n_draws: int) -> Codes:
        """Return (n_draws, N, M): independent joint draws of the gaps."""
        n_draws = whole_number("n_draws", n_draws)
        check_memory(n_draws * self._days.codes.size, f"{n_draws:,} draws", "ask for fewer")
        out = np.repeat(self._days.codes[None], n_draws, axis=0)

        def draw(rows: Ints, rng: np.random.Generator, pool: Pool) -> None:
            at_once = max(BATCH_READINGS // (len(rows) * out.shape[2]), 1)
            for first in range(0, n_draws, at_once):
                count = min(at_once, n_draws - first)
                codes = self._complete(self._days.take(np.tile(rows, count)), rng, pool)
                out[first : first + count, rows] = codes.reshape(count, len(rows), -1)

        self._for_batches(draw, self._in_gappy_sequence)
        return out

    @abstractmethod
    def _complete(self, days: Days, rng: np.random.Generator, pool: Pool) -> Codes:
        """Return the codes of some whole sequences, with one joint draw of their gaps."""

    def _for_batches(
        self, task: Callable[[Ints, np.random.Generator, Pool], None], chosen: Flags
    ) -> None:
        batches = list(self._batches(chosen))
        streams = map(np.random.default_rng, self._seed.spawn(len(batches)))
        is_slow = self._days.codes.size > 10 * BATCH_READINGS
        bar = progress(self._verbose, "filling", len(batches), " batches")
        with bar as advance, Pool(max(min(self._n_threads, len(batches)), 1), is_slow) as pool:

            def run(job: tuple[Ints, np.random.Generator]) -> None:
                task(*job, pool)
                advance(1)

            pool.map(run, zip(batches, streams, strict=True))

    def _batches(self, chosen: Flags) -> Iterator[Ints]:
        rows = np.flatnonzero(chosen)
        begins = np.flatnonzero(self._days.firsts[rows])
        batch = begins * self._days.codes.shape[1] // BATCH_READINGS
        yield from np.split(rows, begins[np.flatnonzero(np.diff(batch, prepend=-1))])[1:]

    def _check_memory(self) -> None:
        n_bytes = 8 * self._days.codes.size * self._days.n_categories
        check_memory(n_bytes, "a probability for every reading", "give fewer sequences at a time")

    def _allocate(self) -> Floats:
        self._check_memory()
        return np.empty((*self._days.codes.shape, self._days.n_categories))

    def _certainties(self) -> Floats:
        out = self._allocate()
        np.equal(self._days.codes[:, :, None], np.arange(out.shape[2]), out=out, casting="unsafe")
        return out
