"""Fitting amounts, and the years above them, to a model of wet days, in rounds of simulation."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._support.progress import progress
from .._support.threads import Pool
from .._support.types import Codes, Floats, Ints
from ..models.logistic_hmm import LogisticHMM
from ..records.cycle import Cycle
from .amounts.excess import MixedExponentials, WetDays
from .amounts.exponential import copula
from .amounts.exponential.amounts import ExponentialAmounts
from .amounts.learning import AmountsLearner
from .amounts.seasonal import SeasonalAmounts
from .amounts.series import StationMajor, transposed
from .amounts.simulation import simulate_record
from .copies import n_copies, simulate_copies, tuning_days
from .sampling import sample_days
from .totals import YearTotals
from .years.learning import YearsLearner
from .years.occurrence import YearlyOccurrence

_ROUNDS = 5
_YEAR_STEPS = {0: 1.0, 2: 0.8, 4: 0.8}  # the rounds that tune the years, and their step sizes
_EARLY_DAYS = 100_000  # at most, before calibration
_CALIBRATION_ROUND = 2
_MOST_EXPONENTIAL_DAYS = 100_000  # in the simulation that tunes their copula


class AmountSettings(NamedTuple):
    """A `RainfallGenerator`'s settings, checked, and the calendar of its record."""

    threshold: float
    shrinkage: float
    cycle: Cycle
    year_start: int
    spin_up: int


def fit_seasonal(
    model: Any,
    record: StationMajor,
    totals: YearTotals,
    settings: AmountSettings,
    rng: np.random.Generator,
    pool: Pool,
    verbose: bool,
) -> tuple[MixedExponentials, SeasonalAmounts, YearlyOccurrence | None, StationMajor]:
    """Return the states' excess, the amounts, the years if any, and a simulation to check."""
    threshold, shrinkage, cycle, year_start, spin_up = settings

    def fit_margins() -> tuple[MixedExponentials, AmountsLearner]:
        wet_days = WetDays.binned(record, threshold, _posteriors(model, record))
        by_state, own = MixedExponentials.fit(wet_days, shrinkage)
        return by_state, AmountsLearner(record, threshold, cycle, own, shrinkage, pool)

    def fit_years() -> YearsLearner | None:
        if not isinstance(model, LogisticHMM):
            return None
        return YearsLearner(model, record, totals, cycle, year_start, spin_up, pool)

    years, margins = pool.beside(fit_years, fit_margins)
    excess, amounts = margins
    check = _tune(model, record, totals, amounts, years, spin_up, rng, pool, verbose)
    return excess, amounts.amounts, years.occurrence if years else None, check


def fit_exponential(
    model: Any, record: StationMajor, mm: Floats, settings: AmountSettings, rng: np.random.Generator
) -> tuple[MixedExponentials, ExponentialAmounts]:
    """Return the states' excess and the amounts. `mm` is the record in double precision."""
    threshold, wet = settings.threshold, transposed(record.wet)
    mm = np.where(np.float32(mm) > record.mm.T, record.mm.T, mm)  # Its outliers are capped.
    wet_days = WetDays.each(mm, wet, threshold, _posteriors(model, record))
    excess = MixedExponentials.fit(wet_days, settings.shrinkage)[0]
    n_days = min(tuning_days(mm.shape[1]), _MOST_EXPONENTIAL_DAYS)
    simulated, states = simulate_record(
        model, record.lengths, record.days, record.covariates, n_days, rng
    )
    observed = np.where(wet == 0, 0, mm)
    root = copula.tune(observed, threshold + excess.quantiles, simulated.wet.T > 0, states)
    return excess, ExponentialAmounts(threshold, excess, root)


def _posteriors(model: Any, record: StationMajor) -> Any:
    if not model.capabilities.states:
        return np.ones((len(record.days), 1))
    codes = transposed(record.wet)
    return model.predict_proba(codes, lengths=record.lengths, covariates=record.covariates)


def _tune(
    model: Any,
    record: StationMajor,
    totals: YearTotals,
    amounts: AmountsLearner,
    years: YearsLearner | None,
    spin_up: int,
    rng: np.random.Generator,
    pool: Pool,
    verbose: bool,
) -> StationMajor:
    """Tune the amounts, and the years if the model has them. Return a simulation to check."""
    copies = n_copies(record, _EARLY_DAYS)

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

    return simulate_copies(draw, record, record.lengths, copies)
