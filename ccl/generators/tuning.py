"""Fitting seasonal amounts, and the years above them, in rounds of simulation."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.progress import progress
from .._support.threads import Pool
from .._support.types import Codes, Ints
from ..models.logistic_hmm import LogisticHMM
from .amounts.learning import AmountsLearner
from .amounts.series import StationMajor
from .copies import n_copies, simulate_copies
from .sampling import sample_days
from .totals import YearTotals
from .years.learning import YearsLearner
from .years.occurrence import YearlyOccurrence

_ROUNDS = 5
_YEAR_STEPS = {0: 1.0, 2: 0.8, 4: 0.8}  # by round
_EARLY_DAYS = 100_000  # at most, before calibration
_CALIBRATION_ROUND = 2


def tune(
    model: Any,
    record: StationMajor,
    totals: YearTotals,
    amounts: AmountsLearner,
    calendar: tuple[int, int],
    rng: np.random.Generator,
    pool: Pool,
    verbose: bool,
) -> tuple[YearlyOccurrence | None, StationMajor]:
    """Tune `amounts`. Return the wet days of long runs if they are not the model's, and a check.

    `calendar` holds the day on which years start, and the days of spin-up.
    """
    copies, years = n_copies(record, _EARLY_DAYS), None
    bar = progress(verbose, "fitting amounts", _ROUNDS + 2, "step")
    with bar as advance:
        if isinstance(model, LogisticHMM):
            years = YearsLearner(model, record, totals, amounts.cycle, calendar, pool)
            simulated = years.simulate(copies, rng)
        else:
            simulated = simulate_plain(model, record, copies, calendar[1], rng)
        advance(1)
        amounts.begin(years.effects if years else None, simulated, totals)
        advance(1)
        for n in range(_ROUNDS):
            simulated = amounts.step(simulated, copies, _ROUNDS - 1 - n, rng)
            if years and n in _YEAR_STEPS:
                years.match(simulated, _YEAR_STEPS[n])
                if n == 0:
                    years.tune_within_years(amounts.has_seasons, rng)
                if n == _CALIBRATION_ROUND:
                    years.calibrate(rng)
                    copies = n_copies(record)
                if n < _ROUNDS - 1:
                    simulated = years.simulate(copies, rng)
                    amounts.standardise(simulated, years.occurrence.process.local_rank)
            advance(1)
    amounts.correct_means(totals.observed_amounts, totals.amounts(simulated))
    return years.occurrence if years else None, simulated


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
