"""Opening model files. It sits above every layer whose classes it loads."""

from __future__ import annotations

from typing import Any

from ._support.files import PathLike
from .models import storage


def load(path: PathLike) -> Any:
    """Open a model that ``save`` wrote, in this or an earlier release.

    The file is checked in full, and nothing in it is run as code.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    fitted model

    Raises
    ------
    ValueError
        If the file is cut short, edited, inconsistent or from a newer release.
    """
    return storage.load(path)
