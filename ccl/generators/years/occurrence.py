"""Wet days for long runs: a logistic HMM in which the year's effects replace the moving averages.

Moving averages predict well, but in a free run they feed on themselves, and the climate drifts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.checks import finite_array, whole_number
from ..._support.threads import Pool, split_stream
from ..._support.types import Codes, Floats, Ints
from ...data.days import Days
from ...data.layout import first_days
from ...logistic.emissions import Modulation
from ...logistic.long_runs import SHORTEST_RUN, draw_long_run
from ...markov import simulation
from ...markov.parameters import Parameters
from ...models.logistic_hmm import LogisticHMM
from ...records.calendar import YEAR, year_numbers
from ...records.cycle import Cycle
from ..amounts.series import StationMajor, YearEffects
from ..sampling import spun_up
from .index import RegionalRain
from .process import YearProcess

BLOCK_DAYS = 30
_GAIN_DAYS = 5  # A gain holds for so many days.
_GAINS = 0.3, 2.0
_MONTHS = np.repeat(np.arange(12), [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_BATCH_READINGS, _LANES = 1_000_000, 8
_FILTERED_DAYS = 90  # of a history; the states forget those before


@dataclass(frozen=True)
class YearlyOccurrence:
    """Simulates wet days under the effects of their years.

    Attributes
    ----------
    model : LogisticHMM
        Without memory. Its last covariates are the regions' indices.
    gains : ndarray, shape (M, 2)
        A station's weights on the same day are multiplied by 1 + gains @ (sin1, cos1).
    rain : RegionalRain
    process : YearProcess
    cycle : Cycle
    year_start : int
        The day of the year on which the index changes.
    spin_up : int
        Days that are simulated and dropped before a sequence that has no history.
    odds : ndarray, shape (12, M), optional
        A scenario's offsets to the log odds, by month.
    """

    model: LogisticHMM
    gains: Floats
    rain: RegionalRain
    process: YearProcess
    cycle: Cycle
    year_start: int
    spin_up: int
    odds: Floats | None = None

    @classmethod
    def checked(
        cls, fields: dict[str, Any], like: Any, cycle: Cycle, spin_up: int
    ) -> YearlyOccurrence:
        """Return what a model file describes, for the stations and covariates of `like`."""
        model, size, origin = fields["model"], like.n_features_in_, like.covariate_origin_
        n_given = 0 if origin is None else len(origin)
        rain = RegionalRain.checked(fields["rain"], size, cycle.basis.shape[1] + n_given)
        n_regions = rain.slopes.shape[1]
        shape = model.n_features_in_, len(model.covariate_origin_)
        if not isinstance(model, LogisticHMM) or shape != (size, n_given + n_regions):
            raise ValueError("its model of years does not match its model of days")
        gains = finite_array("gains", fields["gains"], (size, 2))
        process = YearProcess.checked(fields["process"], n_regions)
        year_start = whole_number("year_start", fields["year_start"], 0, YEAR - 1)
        return cls(model, gains, rain, process, cycle, year_start, spin_up)

    def state(self) -> dict[str, Any]:
        """Return the fields of a model file."""
        parts = {"rain": self.rain.state(), "process": self.process.state()}
        return {"model": self.model, "gains": self.gains, "year_start": self.year_start, **parts}

    @property
    def parameters(self) -> Parameters:
        """Those of `model`."""
        model = self.model
        return Parameters(model.startprob_, model.transmat_, model.emissions_, model.coef_)

    @property
    def waves(self) -> Floats:
        """The two centred waves of the gains, by day of the year."""
        return replace(self.cycle, count=1).basis[:, 1:]

    def sample(
        self,
        days: Ints,
        covariates: Floats | None,
        rng: np.random.Generator,
        history: StationMajor | None = None,
        known_index: Floats | None = None,
        pool: Pool | None = None,
    ) -> tuple[Codes, Ints, YearEffects]:
        """Return wet days, their states and their years' effects. `days` is (sequences, days).

        `known_index` is (1 or sequences, years, regions), of the first years.
        """
        count, past = len(days), None
        if history is not None:
            mean, covariance = self._posterior(history, days[0, 0])
            if known_index is None:
                normal = rng.standard_normal((count, 1, len(mean)))
                known_index = mean + self.process.noise(normal, covariance)
            past = self._past(history, mean)
        year = year_numbers(days, self.year_start)
        n_years = int(year.max()) + 1
        normal = rng.standard_normal((count, n_years, len(self.process.chance)))
        index = self.process.indices(normal, known_index).reshape(count * n_years, -1)
        local = rng.standard_normal((len(index), len(self.gains)), np.float32)
        effects = YearEffects(year + n_years * np.arange(count)[:, None], index, local)
        pool = pool or Pool(1)
        wet, states = self.draw(self.parameters, days, covariates, effects, rng, pool, past)
        return wet, states, effects._replace(year=effects.year.ravel())

    def draw(
        self,
        model: Parameters,
        days: Ints,
        covariates: Floats | None,
        effects: YearEffects,
        rng: np.random.Generator,
        pool: Pool,
        past: Days | None = None,
    ) -> tuple[Codes, Ints]:
        """Return wet days and states under given effects, whose `year` has the shape of `days`."""
        (count, n_days), size, lead = days.shape, len(self.gains), 0 if past else self.spin_up
        gains = np.clip(1 + self.waves[_GAIN_DAYS // 2 :: _GAIN_DAYS] @ self.gains.T, *_GAINS)
        wet, states = np.empty((count, n_days, size), np.int8), np.empty(days.shape, np.int64)
        step = _LANES * max(_BATCH_READINGS // (_LANES * (n_days + lead) * (size + 30)), 1)
        step = 1 if (is_long := n_days >= SHORTEST_RUN) else step

        def draw_batch(job: tuple[int, np.random.Generator]) -> None:
            pool.check()
            part, stream = slice(job[0], job[0] + step), job[1]
            year = effects.year[part]
            given = covariates if covariates is None or len(covariates) == 1 else covariates[part]
            features = spun_up(self._features(given, effects.regional[year]), lead)
            offsets, block = self._offsets(year, effects.local, stream)
            if self.odds is not None:
                parts, block = np.unique(12 * block + _MONTHS[days[part]], return_inverse=True)
                offsets = offsets[parts // 12] + self.odds[parts % 12]
                block = block.reshape(year.shape)
            table = np.vstack([gains, offsets], dtype=np.float32)
            rows = np.stack([len(gains) + block, days[part] // _GAIN_DAYS], axis=2)
            modulation = Modulation(table, spun_up(rows.astype(np.int32), lead))
            origin = simulation.origin_after(model, past, features)
            uniforms = self.process.state_uniforms(year, len(self.cycle.seen), stream)
            uniforms = np.hstack([stream.random((len(year), lead)), uniforms])
            path = simulation.states_at(model, origin, uniforms)
            if is_long:
                codes = draw_long_run(
                    model.emissions.network, path, origin, modulation, stream, pool
                )
            else:
                codes = model.emissions.draw(path, origin, stream, modulation)
            wet[part], states[part] = codes[:, lead:], path[:, lead:]

        firsts = range(0, count, step)
        jobs = zip(firsts, split_stream(rng, len(firsts)), strict=True)
        (Pool(1) if is_long else pool).map(draw_batch, jobs)
        return wet, states

    def _offsets(self, year: Ints, local: Any, rng: np.random.Generator) -> tuple[Any, Ints]:
        """Return offsets to the log odds by block and station, and the block of each day."""
        phases = rng.integers(BLOCK_DAYS, size=(len(year), 1))
        is_new = (np.arange(year.shape[1]) % BLOCK_DAYS == phases) | (
            np.diff(year, prepend=-1) != 0
        )
        block, process = np.cumsum(is_new).reshape(year.shape) - 1, self.process
        noise = rng.standard_normal((block[-1, -1] + 1, local.shape[1]), np.float32)
        noise *= process.local_block_odds
        noise += process.block_odds * rng.standard_normal((len(noise), 1))
        # A whole year's blocks cancel, so that they leave its total to the year's own effects.
        years, n_days = year[is_new], np.bincount(block.ravel()).astype(np.float32)
        begins = np.flatnonzero(is_first := np.diff(years, prepend=-1) != 0)
        lengths = np.maximum(np.add.reduceat(n_days, begins), len(self.cycle.seen))
        means = np.add.reduceat(noise * n_days[:, None], begins) / lengths[:, None]
        return noise - means[np.cumsum(is_first) - 1] + process.local_odds * local[years], block

    def _features(self, covariates: Floats | None, index: Floats) -> Floats:
        """Return the model's covariates, measured from their origin."""
        if covariates is None:
            return index
        covariates = np.broadcast_to(covariates, (*index.shape[:-1], covariates.shape[-1]))
        origin: Any = self.model.covariate_origin_
        return np.asarray(np.concatenate([covariates, index], -1) - origin)

    def _posterior(self, history: StationMajor, next_day: int) -> tuple[Floats, Floats]:
        """Return the mean and covariance of the index on the day after a history."""
        *year, next_year = year_numbers(np.append(history.days, next_day), self.year_start)
        design = design_of(history, self.cycle, self.model.covariate_origin_)
        observed, expected = self.rain.totals(history.rain(), design, np.array(year))
        if next_year > year[-1]:
            observed, expected = (np.pad(part, ((0, 1), (0, 0))) for part in (observed, expected))
        # A region's rain averages 1 a day, so a year's is its number of days.
        shares = np.minimum(expected / len(self.cycle.seen), 1)
        return self.process.posterior(np.minimum(observed / np.maximum(expected, 1e-9), 5), shares)

    def _past(self, history: StationMajor, index: Floats) -> Days:
        codes = np.ascontiguousarray(history.wet[:, -_FILTERED_DAYS:].T)
        given = None if history.covariates is None else history.covariates[-_FILTERED_DAYS:]
        features = self._features(given, np.tile(index, (len(codes), 1)))
        return Days(codes, 2, first_days(np.array([len(codes)])), covariates=features)


def design_of(record: StationMajor, cycle: Cycle, origin: Any) -> Floats:
    """Return the predictors of `RegionalRain`: the annual cycle and the covariates."""
    waves = cycle.basis[record.days]
    if record.covariates is None:
        return waves
    return np.hstack([waves, record.covariates - origin[: record.covariates.shape[1]]])
