"""Checks of arguments and of probability arrays."""

from __future__ import annotations

import copy
import math
import numbers
from typing import Any

import numpy as np

from .errors import ArgumentError, Name
from .types import Floats, Seed

_SUM_TOLERANCE = 1e-6


def whole_number(name: str, value: Any, low: int = 1, high: int = 2**31 - 1) -> int:
    """Return `value` as an int from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ArgumentError(Name(name), f" must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        bound = f"at least {low}" if int(value) < low else f"at most {high:,}"
        raise ArgumentError(Name(name), f" must be {bound}, not {value}")
    return int(value)


def non_negative(name: str, value: Any) -> float:
    """Return `value` as a finite float of at least zero."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= float(value) < math.inf:
        raise ArgumentError(Name(name), f" must be a finite number of at least 0, not {value!r}")
    return float(value)


def first_place(flags: Any) -> tuple[int, ...]:
    """Return the index of the first true entry."""
    return tuple(int(i) for i in np.unravel_index(np.argmax(flags), np.shape(flags)))


def float_array(name: str, values: Any, shape: tuple[int | None, ...] | None = None) -> Floats:
    """Return a float64 copy of `values`; None in `shape` allows any length."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from error
    if shape is not None and (
        array.ndim != len(shape)
        or any(wanted not in (None, got) for wanted, got in zip(shape, array.shape, strict=True))
    ):
        wanted = str(shape).replace("None", "any")
        raise ValueError(f"{name} must have shape {wanted}, not {array.shape}")
    return array


def finite_array(name: str, values: Any, shape: tuple[int | None, ...] | None = None) -> Floats:
    """Return a float64 copy of `values`, none of them NaN or infinite."""
    array = float_array(name, values, shape)
    if not np.isfinite(array).all():
        place = first_place(~np.isfinite(array))
        raise ValueError(f"{name}{list(place)} is {array[place]}; it must be a finite number")
    return array


def distributions(name: str, values: Any, shape: tuple[int | None, ...] | None = None) -> Floats:
    """Return a float64 copy of `values`, whose last axis holds probabilities that sum to 1."""
    array = finite_array(name, values, shape)
    if array.size == 0 or array.ndim == 0:
        raise ValueError(f"{name} must hold probabilities, but has shape {array.shape}")
    if (outside := (array < 0) | (array > 1 + _SUM_TOLERANCE)).any():
        place = first_place(outside)
        raise ValueError(f"{name}{list(place)} is {array[place]}, which is not a probability")
    sums = array.sum(axis=-1)
    if (off := np.abs(sums - 1) > _SUM_TOLERANCE).any():
        place = first_place(off)
        raise ValueError(f"{name}{list(place) or ''} sums to {sums[place]:.9g}; it must sum to 1")
    return array


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """Return the root of the random streams of one call."""
    if isinstance(random_state, np.random.SeedSequence):
        # A copy: spawning would otherwise change the caller's object.
        return copy.copy(random_state)
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
    if random_state is None:
        return np.random.SeedSequence()
    return np.random.SeedSequence(whole_number("random_state", random_state, 0, 2**128))


def check_random_state(random_state: Seed) -> np.random.Generator:
    """Return the random stream of one call."""
    return np.random.default_rng(seed_sequence(random_state))
