"""Completing a record under exponential amounts."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...._support.once import already_checked
from ...._support.types import Codes, Data, Floats
from ..filling.completion import Completion
from ..filling.gaps import Gaps


class KrigedCompletion(Completion):
    """Takes wet and dry from the HMM, and kriges the wet days' amounts."""

    def probabilities(self) -> Data:
        """Return the HMM's P(dry) and P(wet)."""
        return self._layout.restore(self._posteriors, "categories")

    def median(self) -> Data:
        """Return the record with each gap at 0 if probably dry, else at its kriged median."""
        return self._layout.restore(self._medians.copy(), "stations")

    @cached_property
    def _medians(self) -> Floats:
        return self._krige(self._posteriors.argmax(axis=2).astype(np.int8), None)

    def _quantile(self, gaps: Gaps, probability: float) -> Floats:
        # Under one model, what `median` gives would lie between the quartiles.
        found = gaps.quantile(probability)
        if 0.25 < probability < 0.75:
            return found
        widen = np.minimum if probability < 0.5 else np.maximum
        return np.asarray(widen(found, self._medians[gaps.is_gap]))

    def _p_wet(self) -> Floats:
        return np.asarray(self._posteriors[self._wet < 0, 1])

    @cached_property
    def _posteriors(self) -> Any:
        return self._call_model("impute_proba")

    def _draws(self, count: int) -> list[Data]:
        drawn = self._call_model("sample_missing", count)
        return [self._layout.restore(self._krige(wet, self._rng), "stations") for wet in drawn]

    def _median_given(self, wet: Codes) -> Data:
        return self._layout.restore(self._krige(wet, None), "stations")

    @already_checked
    def _krige(self, wet: Codes, rng: Any) -> Floats:
        states = self._model.predict(wet, lengths=self._layout.lengths, covariates=self._covariates)
        return np.asarray(self._amounts.fill(self._mm, wet > 0, states, rng))
