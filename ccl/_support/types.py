"""Names for the array and argument types used throughout."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Codes = NDArray[np.int8]
Ints = NDArray[np.int64]
Parents = NDArray[np.int32]
Flags = NDArray[np.bool_]

Data = Any
"""Sequences in any accepted form: an array, a DataFrame, or a list of either."""

Seed = Any
"""None, a whole number, or a NumPy `Generator`, `SeedSequence` or `RandomState`."""
