"""A record with gaps, and the ways to complete it."""

from __future__ import annotations

from functools import cached_property, partial
from itertools import repeat
from typing import Any

import numpy as np

from ...._support.checks import first_place, whole_number
from ...._support.errors import ArgumentError, Name
from ...._support.limits import check_memory
from ...._support.once import already_checked
from ...._support.threads import Pool, thread_count
from ...._support.types import Codes, Data, Flags, Floats
from ....data.inputs import read_codes
from ....data.layout import Layout
from ....records.cycle import Cycle
from ....records.millimetres import category_codes
from ..series import StationMajor
from ..simulation import simulate_record
from .evidence import Evidence
from .gaps import Gaps, latin_hypercube

# A simulation of so many readings, within these bounds on its days, helps out a short record.
_SIMULATED_READINGS, _SIMULATED_DAYS = 400_000, (1500, 10_000)
_NOISE_DAYS = 2000


class Completion:
    """What `RainfallGenerator.completion` returns. Results have the form of the record.

    With exponential amounts, `probabilities`, `median` and `draws` take wet and dry from the HMM,
    which does not see amounts, and then krige the wet days' amounts. The outer quarters of
    `quantile` are widened to hold that median.

    Examples
    --------
    >>> import ccl
    >>> mm = ccl.synthetic_network(8).seasons(threshold=None)
    >>> generator = ccl.RainfallGenerator(ccl.ChowLiuHMM(2, n_init=1)).fit(mm)
    >>> mm[0].iloc[:30, 0] = float("nan")
    >>> completion = generator.completion(mm)
    >>> bool((completion.quantile(0.95)[0] >= completion.median()[0]).all(axis=None))
    True
    """

    def __init__(
        self,
        model: Any,
        amounts: Any,
        cycle: Cycle,
        mm: Floats,
        layout: Layout,
        covariates: Floats | None,
        n_sweeps: int,
        rng: np.random.Generator,
        n_jobs: int | None = None,
        verbose: bool = False,
        years: Any = None,
    ) -> None:
        self._model, self._amounts, self._cycle, self._rng = model, amounts, cycle, rng
        # Copies, since the work is done later and the caller may reuse the arrays.
        self._mm, self._layout = mm.copy(), layout
        self._covariates = None if covariates is None else covariates.copy()
        self._wet = category_codes(mm, amounts.threshold)
        self._n_sweeps = whole_number("n_sweeps", n_sweeps)
        self._n_threads, self._verbose = thread_count(n_jobs), verbose
        self._years = years

    def probabilities(self) -> Data:
        """Return P(dry) and P(wet).

        Returns
        -------
        ndarray, shape (..., stations, 2)
        """
        p_wet = self._wet.astype(float)
        if self._gaps:
            p_wet[self._gaps.is_gap] = self._gaps.p_wet
        return self._layout.restore(np.stack([1 - p_wet, p_wet], axis=2), "categories")

    def mean(self) -> Data:
        """Return the record with each gap at its expected amount.

        Returns
        -------
        array, table or list of them
        """
        return self._with(self._gaps and self._gaps.mean())

    def median(self) -> Data:
        """Return the record with each gap at 0 if probably dry, else at a wet day's median.

        Returns
        -------
        array, table or list of them
        """
        gaps = self._gaps
        return self._with(gaps and gaps.when_wet(0.0) * (gaps.p_wet > 0.5))

    def quantile(self, probability: float) -> Data:
        """Return the record with each gap at a quantile.

        Parameters
        ----------
        probability : float
            Between 0 and 1.

        Returns
        -------
        array, table or list of them
        """
        if not 0 < probability < 1:
            raise ValueError(f"probability must be between 0 and 1, not {probability!r}")
        return self._with(self._gaps and self._quantile(self._gaps, probability))

    def median_given(self, wet: Data) -> Data:
        """Return the record with each gap at 0 or, if it is wet, at a wet day's median.

        Parameters
        ----------
        wet : array, table or list of them
            0 or 1 for every reading. Columns without names are in the record's order.

        Returns
        -------
        array, table or list of them
        """
        read = partial(read_codes, wet, argument="completed", dated=False)
        data = read()
        if data.codes.shape != self._mm.shape or data.codes.min() < 0:
            raise ValueError("completed must have a code for every reading of X")
        if data.codes.max() > 1:
            place = first_place(data.codes > 1)
            problem = f" has the value {data.codes[place]} at {data.layout.place(*place)}"
            raise ArgumentError(Name("completed"), problem, "; give 0 for dry or 1 for wet")
        if data.layout.names is None:
            return self._median_given(self._layout.rows_as_fitted(data.codes))
        return self._median_given(read(names=self._layout.names).codes)

    def draws(self, n_draws: int) -> list[Data]:
        """Return completed copies, each a joint draw of the gaps.

        Parameters
        ----------
        n_draws : int

        Returns
        -------
        list
        """
        count = whole_number("n_draws", n_draws, 1, 10**8)
        check_memory(9 * count * self._mm.size, f"{count:,} completed records", "ask for fewer")
        return self._draws(count)

    def _probability_of(self, wet: Flags) -> Floats:
        """Return the probability of each code of (days, stations) in the record's order."""
        table, p_wet = np.ones(wet.shape), self._p_wet()
        if p_wet is not None:
            is_gap = self._wet < 0
            table[is_gap] = p_wet
            np.subtract(1, table, out=table, where=is_gap & ~self._layout.rows_as_fitted(wet))
        return np.asarray(self._layout.as_given(table))

    def _p_wet(self) -> Floats | None:
        return self._gaps.p_wet if self._gaps else None

    def _quantile(self, gaps: Gaps, probability: float) -> Floats:
        return gaps.quantile(probability)

    def _median_given(self, wet: Codes) -> Data:
        return self._with(self._gaps and self._gaps.when_wet(0.0) * wet[self._gaps.is_gap])

    def _draws(self, count: int) -> list[Data]:
        amounts, rng = self._amounts, self._rng
        if not (gaps := self._gaps):
            return [self._with(None) for _ in range(count)]
        gaps.fit_kriging_weights(amounts.noise(np.ones(_NOISE_DAYS, bool), rng))
        wet_days: Any = [None] * count
        if self._model_rows.any():
            drawn = self._call_model("sample_missing", count, rows=self._model_rows)
            wet_days = (self._at_gaps(gaps, wet) for wet in drawn)
        residuals = (
            gaps.kriging_residuals(amounts.noise(firsts, rng))
            for firsts in repeat(self._layout.firsts)
        )
        pairs = zip(latin_hypercube(residuals, count), wet_days, strict=True)
        return [self._with(gaps.draw(*pair)) for pair in pairs]

    @cached_property
    @already_checked
    def _gaps(self) -> Gaps | None:
        if self._wet.min() >= 0:
            return None
        model, layout, amounts = self._model, self._layout, self._amounts
        check_memory(50 * self._mm.size, "filling the record", "fill fewer years at a time")
        record = StationMajor.of(self._mm, self._wet, layout.firsts, self._cycle.days(layout))
        like = layout.lengths, record.days, self._covariates
        n_days = int(np.clip(_SIMULATED_READINGS // len(record.wet), *_SIMULATED_DAYS))
        simulated, states = simulate_record(model, *like, n_days, self._rng, self._years)
        mm = np.empty(simulated.wet.shape, np.float32)
        with Pool(self._n_threads) as pool:
            amounts.draw(simulated, states, self._rng, mm, pool)
        evidence = Evidence(record, simulated._replace(mm=mm), self._cycle.basis, amounts.threshold)
        del record
        found = evidence.predict(self._n_threads, self._verbose)
        del evidence
        gaps = Gaps(self._wet < 0, found, amounts.threshold, self._n_threads)
        # Where no neighbour was read, an HMM or an ensemble knows more than a regression.
        sequences = np.cumsum(layout.firsts)
        is_alone = np.zeros_like(gaps.is_gap)
        is_alone[gaps.is_gap] = gaps.has_no_neighbor
        self._model_rows = np.isin(sequences, sequences[is_alone.any(axis=1)])
        self._model_rows &= model.capabilities.fills and model.capabilities.forecasts
        if self._model_rows.any():
            p_wet = self._at_gaps(
                gaps, self._call_model("impute_proba", rows=self._model_rows)[:, :, 1]
            )
            gaps.p_wet[gaps.has_no_neighbor] = p_wet[gaps.has_no_neighbor]
        return gaps

    @already_checked
    def _call_model(self, method: str, *arguments: Any, rows: Any = slice(None)) -> Any:
        """Call a filling method of the model of occurrence, on whole sequences."""
        firsts = np.append(self._layout.firsts[rows], True)
        return getattr(self._model, method)(
            self._wet[rows],
            *arguments,
            lengths=np.diff(np.flatnonzero(firsts)),
            covariates=None if self._covariates is None else self._covariates[rows],
            n_sweeps=self._n_sweeps,
            random_state=self._rng,
        )

    def _at_gaps(self, gaps: Gaps, values: Any) -> Any:
        """Pick from values for `_model_rows`. Gaps outside those rows get arbitrary ones."""
        return values[np.cumsum(self._model_rows) - 1][gaps.is_gap]

    def _with(self, values: Any) -> Data:
        filled = self._mm.copy()
        if self._gaps:
            filled[self._gaps.is_gap] = values
        return self._layout.restore(filled, "stations")
