"""Fitting seasonal amounts, and the years above them, in rounds of simulation."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._support.progress import progress
from .._support.threads import Pool
from .._support.types import Codes, Ints
from .amounts.learning import AmountsLearner
from .amounts.series import StationMajor
from .copies import n_copies, simulate_copies
from .sampling import sample_days
from .totals import YearTotals
from .years.learning import YearsLearner

_ROUNDS = 5
_YEAR_STEPS = {0: 1.0, 2: 0.8, 4: 0.8}  # by round
_EARLY_DAYS = 100_000  # at most, before calibration
_CALIBRATION_ROUND = 2


def tune(
    model: Any,
    record: StationMajor,
    totals: YearTotals,
    learners: tuple[AmountsLearner, YearsLearner | None],
    spin_up: int,
    rng: np.random.Generator,
    pool: Pool,
    verbose: bool,
) -> StationMajor:
    """Tune the amounts, and the years if the model has them. Return a simulation to check."""
    (amounts, years), copies = learners, n_copies(record, _EARLY_DAYS)

    def tune_years(n: int, drawn: StationMajor) -> StationMajor:
        """Return the wet days of the next round."""
        if not (years and n in _YEAR_STEPS):
            return drawn
        years.match(drawn, _YEAR_STEPS[n])
        if n == 0:
            years.tune_within_years(amounts.has_seasons, rng)
        if n == _CALIBRATION_ROUND:
            years.calibrate(rng)
        count = copies if n < _CALIBRATION_ROUND else n_copies(record)
        return years.simulate(count, rng) if n < _ROUNDS - 1 else drawn

    with progress(verbose, "fitting amounts", _ROUNDS + 2, "step") as advance:
        if years:
            simulated = years.simulate(copies, rng)
        else:
            simulated = simulate_plain(model, record, copies, spin_up, rng)
        advance(1)
        amounts.begin(years.effects if years else None, simulated, totals)
        advance(1)
        for n in range(_ROUNDS):
            drawn = amounts.draw(simulated, rng)
            step = partial(
                amounts.step, drawn, len(drawn.days) // len(record.days), _ROUNDS - 1 - n
            )
            simulated = pool.beside(partial(tune_years, n, drawn), step)[0]
            is_new = simulated is not drawn
            del drawn, step
            if years and is_new:
                amounts.standardise(simulated, years.occurrence.process.local_rank)
            advance(1)
    amounts.correct_means(totals.observed_amounts, totals.amounts(simulated))
    return simulated


def simulate_plain(
    model: Any, record: StationMajor, copies: int, spin_up: int, rng: np.random.Generator
) -> StationMajor:
    """Return copies of a record's wet days, from a model's own `sample`."""

    def draw(rows: Ints, numbers: Ints) -> Codes:
        covariates = None if record.covariates is None else record.covariates[rows]
        keywords: dict[str, Any] = {
            "spin_up": spin_up,
            "covariates": covariates,
            "random_state": rng,
        }
        codes: Codes = sample_days(model, rows.shape[1], len(rows), **keywords)[0]
        return codes

    lengths = np.diff(np.flatnonzero(record.firsts), append=len(record.firsts))
    return simulate_copies(draw, record, lengths, copies)
