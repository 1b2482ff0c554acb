"""What the two rival models share: they know only wet and dry."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.checks import check_random_state, whole_number
from ..._support.limits import check_memory
from ..._support.types import Codes, Data, Seed
from ...data.inputs import Sequences, read_codes
from ..base import Estimator
from ..capabilities import Capabilities


class BinaryRival(Estimator):
    """A model of 0/1 sequences, simulated a day at a time."""

    _capabilities = Capabilities(binary=True)

    n_categories: int | None

    def sample(self, n_days: int, n_sequences: int = 1, *, random_state: Seed = None) -> Codes:
        """Simulate complete sequences."""
        self._check_fitted()
        n_days, count = whole_number("n_days", n_days), whole_number("n_sequences", n_sequences)
        size = self.n_features_in_
        check_memory(count * size * (n_days + 40), "the simulation", "ask for fewer sequences")
        rng = check_random_state(random_state)
        days = np.empty((count, n_days, size), dtype=np.int8)
        for day in range(n_days):
            days[:, day] = self._draw_day(days[:, day - 1] if day else None, count, rng)
        return days

    def _draw_day(self, yesterday: Codes | None, count: int, rng: np.random.Generator) -> Any:
        """Return one day of `count` sequences, as (sequences, stations)."""
        raise NotImplementedError

    def _read_training(self, X: Data, lengths: Any) -> Sequences:
        data = read_codes(X, lengths)
        self._check_readings(data)
        size = data.codes.shape[1]
        n_bytes = 100 * data.codes.size + 500 * size**2
        check_memory(n_bytes, f"fitting {size:,} stations", "use fewer")
        return data
