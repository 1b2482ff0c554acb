"""Completing a record under exponential amounts."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...._support.types import Codes, Data
from ..filling.completion import Completion


class KrigedCompletion(Completion):
    """Takes wet and dry from the HMM, and kriges the wet days' amounts."""

    def probabilities(self) -> Data:
        """Return the HMM's P(dry) and P(wet)."""
        return self._layout.restore(self._posteriors, "categories")

    def median(self) -> Data:
        """Return the record with each gap at 0 if probably dry, else at its kriged median."""
        return self._median_given(self._posteriors.argmax(axis=2).astype(np.int8))

    @cached_property
    def _posteriors(self) -> Any:
        return self._call_model("impute_proba")

    def _draws(self, count: int) -> list[Data]:
        return [self._krige(wet, self._rng) for wet in self._call_model("sample_missing", count)]

    def _median_given(self, wet: Codes) -> Data:
        return self._krige(wet, None)

    def _krige(self, wet: Codes, rng: Any) -> Data:
        states = self._model.predict(wet, lengths=self._layout.lengths, covariates=self._covariates)
        return self._layout.restore(self._amounts.fill(self._mm, wet > 0, states, rng), "stations")
