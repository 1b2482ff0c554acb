"""A check of the compiled core on this machine, against sums over every hidden path."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from .. import _core
from .._support.types import Floats
from ..models.hmm import ChowLiuHMM

_DAYS = np.array([[1, 1, 0, 1], [0, -1, 0, 0], [1, -1, -1, 1], [0, 0, 1, 0], [-1, 1, 1, 1]])


def check_core() -> tuple[str, ...]:
    """Fit and score a Chow-Liu HMM on each SIMD tier, and return the tiers' names.

    A `RuntimeError` says that one disagrees with enumeration, or that two differ in a bit.
    """
    rng, before, fits = np.random.default_rng(0), _core.active_tier(), set()
    field = rng.standard_normal((3, 200, 40)).cumsum(axis=2) + 3 * rng.standard_normal((3, 200, 1))
    X = np.where(rng.random(field.shape) < 0.05, -1, field > 0)
    try:
        for tier in (tiers := _core.available_tiers()):
            _core.use_tier(tier)
            small, wide = (
                ChowLiuHMM(3, n_init=1, max_iter=5, tol=0).fit(x) for x in (X[..., :4], X)
            )
            if not _agrees(small):
                raise RuntimeError(f"the {tier} tier disagrees with enumeration; please report it")
            fits.add(wide.history_.tobytes())
    finally:
        _core.use_tier(before)
    if len(fits) > 1:
        raise RuntimeError("the SIMD tiers differ; build ccl without fused multiply-adds")
    return tiers


def _agrees(model: ChowLiuHMM) -> bool:
    """Whether the likelihood, the posteriors and the likeliest path are those of all the paths."""
    paths = np.array(list(product(range(len(model.startprob_)), repeat=len(_DAYS))))
    emissions = np.array([[_emission(forest, day) for forest in model.forests_] for day in _DAYS])
    joint: Floats = model.startprob_[paths[:, 0]]
    joint *= model.transmat_[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    joint *= emissions[np.arange(len(_DAYS)), paths].prod(axis=1)
    posteriors = [np.bincount(states, joint) / joint.sum() for states in paths.T]
    return bool(
        abs(model.score(_DAYS) - np.log(joint.sum())) < 1e-10
        and np.abs(model.predict_proba(_DAYS) - posteriors).max() < 1e-10
        and np.array_equal(model.predict(_DAYS), paths[joint.argmax()])
    )


def _emission(forest: Any, day: Any) -> float:
    """Sum the product of the tables over every value of the gaps. A root's rows are all alike."""
    days = np.array(list(product(*([0, 1] if code < 0 else [code] for code in day))))
    return float(forest.table[np.arange(len(day)), days[:, forest.parent], days].prod(axis=1).sum())
