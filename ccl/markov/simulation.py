"""New days: simulated, or forecast."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.checks import whole_number
from .._support.limits import check_memory
from .._support.types import Codes, Floats, Ints
from ..data.days import Days
from .forward_backward import quiet_log
from .inference import Inference
from .parameters import LARGEST_OFFSET, Parameters

CHUNK_READINGS = 65_536  # whose random numbers stay in the cache


class Origin(NamedTuple):
    """Where new days start from. There is one for all the sequences, or one each: n in all.

    Attributes
    ----------
    states : ndarray, shape (n, K)
        The distribution of the first new day's state.
    past : Days or None
        The n sequences that the new days continue.
    covariates : ndarray, shape (n, days, F), or None
        Of the new days.
    """

    states: Floats
    past: Days | None
    covariates: Floats | None

    def covariates_on(self, day: int, n_sequences: int) -> Floats | None:
        """Return a day's covariates, with a row for each sequence."""
        if self.covariates is None:
            return None
        return np.resize(self.covariates[:, day], (n_sequences, self.covariates.shape[2]))

    def first_day(self) -> Origin:
        """Return the origin of a single new day."""
        return self if self.covariates is None else self._replace(covariates=self.covariates[:, :1])

    def of_sequence(self, number: int) -> Origin:
        """Return one of the n origins."""
        past = self.past and self.past.sequence(number)
        covariates = None if self.covariates is None else self.covariates[[number]]
        return Origin(self.states[[number]], past, covariates)


def origin_after(model: Parameters, past: Days | None, covariates: Floats | None) -> Origin:
    """Return where the days after `past` start from or, without it, those of a new sequence."""
    rows = (model.start[None] if past is None else model.transitions)[None]
    offsets = model.logit_offsets(None if covariates is None else covariates[:, :1])
    if offsets is not None:
        logs = quiet_log(rows) + offsets
        rows = np.exp(logs - np.logaddexp.reduce(logs, axis=2, keepdims=True))
    if past is None:
        return Origin(np.ascontiguousarray(rows[:, 0]), None, covariates)
    filtered = Inference(model, past).filtered()[past.lasts]
    return Origin((filtered[:, :, None] * rows).sum(axis=1), past, covariates)


def check_request(n_days: Any, n_sequences: Any, bytes_per_day: float) -> tuple[int, int]:
    """Check how much is asked for."""
    n_days, n_sequences = whole_number("n_days", n_days), whole_number("n_sequences", n_sequences)
    purpose = f"making {n_sequences:,} sequence(s) of {n_days:,} days"
    check_memory(n_days * n_sequences * bytes_per_day, purpose, "ask for fewer at a time")
    return n_days, n_sequences


def random_words(rng: np.random.Generator, n_days: int, size: int) -> Any:
    """Return 32 random bits for each reading."""
    raw = rng.bit_generator.random_raw((n_days * size + 1) // 2)
    return raw.view(np.uint32)[: n_days * size].reshape(n_days, size)


def simulate(
    model: Parameters, origin: Origin, n_days: int, n_sequences: int, rng: np.random.Generator
) -> tuple[Codes, Ints]:
    """Return readings (sequences, days, stations) and states (sequences, days)."""
    states = draw_states(model, origin, n_days, n_sequences, rng)
    return model.emissions.draw(states, origin, rng), states


def draw_states(
    model: Parameters, origin: Origin, n_days: int, n_sequences: int, rng: np.random.Generator
) -> Ints:
    """Return states (sequences, days)."""
    return states_at(model, origin, rng.random((n_sequences, n_days)))


def states_at(model: Parameters, origin: Origin, uniforms: Floats) -> Ints:
    """Return the states that a uniform number for each sequence and day picks."""
    if origin.covariates is None or model.coefficients is None:
        return _core.draw_states(origin.states, model.transitions, None, None, uniforms)
    covariates, by_covariate = map(np.ascontiguousarray, (origin.covariates, model.coefficients.T))
    if not max(covariates.max(), -covariates.min()) * np.abs(by_covariate).sum() < LARGEST_OFFSET:
        model.logit_offsets(covariates)  # It refuses those that really are so large.
    return _core.draw_states(origin.states, model.transitions, covariates, by_covariate, uniforms)


def walk_average(
    models: Sequence[Parameters],
    origins: Sequence[Origin],
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Codes:
    """Draw each day from a random one of the models, all of which then filter on it."""
    n_sequences, n_days = shape
    walks = [m.emissions.walk(o.past, n_sequences) for m, o in zip(models, origins, strict=True)]
    logs = [quiet_log(np.resize(o.states, (n_sequences, o.states.shape[1]))) for o in origins]
    out = np.empty((n_days, n_sequences, models[0].emissions.marginals.shape[1]), np.int8)
    for day, codes in enumerate(out):
        chosen = rng.integers(len(models), size=n_sequences)
        for m in np.unique(chosen):
            states = (logs[m] + rng.gumbel(size=logs[m].shape)).argmax(axis=1)
            drawn = walks[m].draw(states, origins[m].covariates_on(day, n_sequences), rng)
            codes[chosen == m] = drawn[chosen == m]
        if day + 1 == n_days:
            break
        for m, (model, origin) in enumerate(zip(models, origins, strict=True)):
            joint = logs[m] + walks[m].advance(codes, origin.covariates_on(day, n_sequences)).T
            # A day that this model finds impossible does not update its state probabilities.
            joint = np.where(np.isfinite(joint).any(axis=1, keepdims=True), joint, logs[m])
            offsets = model.logit_offsets(origin.covariates_on(day + 1, n_sequences))
            rows = model.transitions + 1e-300
            if offsets is not None:
                rows = rows * np.exp(offsets - offsets.max(axis=1, keepdims=True))[:, None]
            rows /= rows.sum(axis=-1, keepdims=True)
            filtered = np.exp(joint - joint.max(axis=1, keepdims=True))
            logs[m] = quiet_log((filtered[:, :, None] * rows).sum(axis=1))
    return np.ascontiguousarray(out.swapaxes(0, 1))


def simulated_frequencies(
    paths: Callable[[int], Codes], shape: tuple[int, ...], n_paths: int
) -> Floats:
    """Return how often each value occurs in `paths(count)`, drawn a batch at a time."""
    counts = np.zeros(shape)
    batch = max(20_000_000 // (shape[0] * shape[1]), 1)
    for done in range(0, n_paths, batch):
        drawn = paths(min(batch, n_paths - done))
        for value in range(shape[2]):
            counts[:, :, value] += np.count_nonzero(drawn == value, axis=0)
    return counts / n_paths
