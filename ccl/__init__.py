"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._config import show_config
from ._loading import load
from ._version import __version__
from .models.base import ConvergenceWarning, NotFittedError
from .models.chains import ChainChowLiuForest, IndependentChains
from .models.forest import Forest
from .models.hmm import ChowLiuHMM, ConditionalChowLiuHMM, IndependentHMM, PersistentChowLiuHMM
from .models.rows import ChowLiuTree, ConditionalChowLiuForest, TreeMixture

if TYPE_CHECKING:
    from .evaluation.diagnostics import diagnose
    from .evaluation.logistic import LogisticNetwork
    from .evaluation.wilks import WilksGenerator
    from .rainfall import Rainfall, read_rainfall

# These need pandas or SciPy, so they are imported on first use.
_LAZY = {
    "LogisticNetwork": "evaluation.logistic",
    "Rainfall": "rainfall",
    "WilksGenerator": "evaluation.wilks",
    "diagnose": "evaluation.diagnostics",
    "read_rainfall": "rainfall",
}

__all__ = [
    "ChainChowLiuForest",
    "ChowLiuHMM",
    "ChowLiuTree",
    "ConditionalChowLiuForest",
    "ConditionalChowLiuHMM",
    "ConvergenceWarning",
    "Forest",
    "IndependentChains",
    "IndependentHMM",
    "LogisticNetwork",
    "NotFittedError",
    "PersistentChowLiuHMM",
    "Rainfall",
    "TreeMixture",
    "WilksGenerator",
    "__version__",
    "diagnose",
    "load",
    "read_rainfall",
    "show_config",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _LAZY:
        raise AttributeError(f"module 'ccl' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])
