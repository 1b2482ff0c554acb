"""Ridge regression, from its normal equations."""

from __future__ import annotations

from typing import Any

import numpy as np

from .types import Floats


def solve_ridge(gram: Floats, penalty: Any, moments: Floats | None = None) -> Floats:
    """Return (X'X + diag(penalty))^-1 X'y or, without `moments`, that inverse. Stacks broadcast."""
    identity = np.eye(gram.shape[-1])
    right = identity if moments is None else moments
    return np.asarray(np.linalg.solve(gram + penalty * identity, right))
