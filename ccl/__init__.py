"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._config import show_config
from ._loading import load
from ._version import __version__
from .models.base import ConvergenceWarning, NotFittedError
from .models.chains import ChainChowLiuForest, IndependentChains
from .models.ensemble import Ensemble
from .models.forest import Forest
from .models.geography import distance_penalty
from .models.hmm import ChowLiuHMM, ConditionalChowLiuHMM, IndependentHMM, PersistentChowLiuHMM
from .models.rows import ChowLiuTree, ConditionalChowLiuForest, TreeMixture

if TYPE_CHECKING:
    from .evaluation.catalogue import recommended_ensemble
    from .evaluation.comparison import Comparison, compare
    from .evaluation.cross_validation import cross_validate
    from .evaluation.diagnostics import diagnose
    from .evaluation.logistic import LogisticNetwork
    from .evaluation.wilks import WilksGenerator
    from .rainfall import Rainfall, read_dated_table, read_rainfall
    from .rainfall.amounts import RainfallGenerator
    from .rainfall.drivers import daily_covariates
    from .rainfall.outlook import season_outlook, wet_terciles
    from .rainfall.synthetic import synthetic_network

# These need pandas or SciPy, so they are imported on first use.
_LAZY = {
    "Comparison": "evaluation.comparison",
    "LogisticNetwork": "evaluation.logistic",
    "Rainfall": "rainfall",
    "RainfallGenerator": "rainfall.amounts",
    "WilksGenerator": "evaluation.wilks",
    "compare": "evaluation.comparison",
    "cross_validate": "evaluation.cross_validation",
    "daily_covariates": "rainfall.drivers",
    "diagnose": "evaluation.diagnostics",
    "read_dated_table": "rainfall",
    "read_rainfall": "rainfall",
    "recommended_ensemble": "evaluation.catalogue",
    "season_outlook": "rainfall.outlook",
    "synthetic_network": "rainfall.synthetic",
    "wet_terciles": "rainfall.outlook",
}

__all__ = [
    "ChainChowLiuForest",
    "ChowLiuHMM",
    "ChowLiuTree",
    "Comparison",
    "ConditionalChowLiuForest",
    "ConditionalChowLiuHMM",
    "ConvergenceWarning",
    "Ensemble",
    "Forest",
    "IndependentChains",
    "IndependentHMM",
    "LogisticNetwork",
    "NotFittedError",
    "PersistentChowLiuHMM",
    "Rainfall",
    "RainfallGenerator",
    "TreeMixture",
    "WilksGenerator",
    "__version__",
    "compare",
    "cross_validate",
    "daily_covariates",
    "diagnose",
    "distance_penalty",
    "load",
    "read_dated_table",
    "read_rainfall",
    "recommended_ensemble",
    "season_outlook",
    "show_config",
    "synthetic_network",
    "wet_terciles",
]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".plot", __name__)
    if name not in _LAZY:
        raise AttributeError(f"module 'ccl' has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])
