"""Opening model files. It sits above every layer whose classes it loads."""

from __future__ import annotations

import sys
from typing import Any

from ._files import PathLike
from .models import storage
from .models.base import Estimator


def load(path: PathLike) -> Any:
    """Open a model that ``save`` wrote, in this or an earlier release.

    The file is checked in full, and nothing in it is run as code.

    Raises
    ------
    ValueError
        If the file is cut short, edited, inconsistent or from a newer release.
    """
    return storage.load(path, _public_class)


def _public_class(name: str) -> type[Estimator]:
    package = sys.modules["ccl"]
    found = getattr(package, name) if name in package.__all__ else None
    if not (isinstance(found, type) and issubclass(found, Estimator)):
        raise ValueError(f"ccl has no model called {name!r}")
    return found
