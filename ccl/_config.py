"""Loading the compiled core, choosing its SIMD tier, and reporting both."""

from __future__ import annotations

import os
import platform
from importlib import import_module
from pathlib import Path

import numpy as np

from ._version import __version__

try:
    _core = import_module("._core", __package__)
except ModuleNotFoundError as error:
    if error.name != f"{__package__}._core":
        raise
    raise ImportError(
        f"ccl's compiled core is not built for this Python in {Path(__file__).parent}. In the "
        "checkout, run `make build` or `pip install -e .`; to use an installed ccl instead, "
        "start Python in another folder."
    ) from None

_core.use_tier(os.environ.get("CCL_SIMD") or _core.available_tiers()[-1])


def version_line() -> str:
    """Return the version and the SIMD tier in use."""
    return f"ccl {__version__} (SIMD: {_core.active_tier()})"


def show_config() -> None:
    """Print the version, the SIMD tier in use and the platform, for bug reports."""
    print(version_line())
    print(f"SIMD tiers on this machine: {', '.join(_core.available_tiers())} (set CCL_SIMD)")
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, {platform.platform()}")
