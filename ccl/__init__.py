"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from . import _moved as _moved
from ._config import show_config
from ._loading import load
from ._support.errors import ArgumentError
from ._support.lazy import on_first_use
from ._version import __version__
from .data.geography import distance_penalty
from .forests.forest import Forest
from .models.base import ConvergenceWarning, NotFittedError
from .models.capabilities import Capabilities
from .models.chains import ChainChowLiuForest, IndependentChains
from .models.ensemble import Ensemble
from .models.hmm import ChowLiuHMM, ConditionalChowLiuHMM, IndependentHMM, PersistentChowLiuHMM
from .models.logistic_hmm import LogisticHMM
from .models.markov_model import HiddenMarkovModel
from .models.registry import BUILT_IN, recommended_ensemble, register_model
from .models.rows import ChowLiuTree, ConditionalChowLiuForest, TreeMixture

if TYPE_CHECKING:
    from .evaluation.comparison import Comparison, compare
    from .evaluation.cross_validation import cross_validate
    from .evaluation.diagnostics import diagnose
    from .evaluation.verdicts import verdict
    from .models.rivals.logistic_network import LogisticNetwork
    from .models.rivals.wilks import WilksGenerator
    from .rainfall import Rainfall, read_dated_table, read_rainfall
    from .rainfall.amounts.generator import RainfallGenerator
    from .rainfall.covariates import daily_covariates
    from .rainfall.cycle import choose_harmonics
    from .rainfall.forecasting import forecast_days, forecast_season
    from .rainfall.outlook import season_outlook, wet_terciles
    from .rainfall.recipe import Recipe, prepare_for, prepare_training
    from .rainfall.simulation import simulate_seasons
    from .rainfall.synthetic import synthetic_network

# These need pandas or SciPy, so they are imported on first use.
_LAZY = {
    "Comparison": "evaluation.comparison",
    "Rainfall": "rainfall",
    "Recipe": "rainfall.recipe",
    "choose_harmonics": "rainfall.cycle",
    "compare": "evaluation.comparison",
    "cross_validate": "evaluation.cross_validation",
    "daily_covariates": "rainfall.covariates",
    "diagnose": "evaluation.diagnostics",
    "forecast_days": "rainfall.forecasting",
    "forecast_season": "rainfall.forecasting",
    "prepare_for": "rainfall.recipe",
    "prepare_training": "rainfall.recipe",
    "read_dated_table": "rainfall",
    "read_rainfall": "rainfall",
    "season_outlook": "rainfall.outlook",
    "simulate_seasons": "rainfall.simulation",
    "synthetic_network": "rainfall.synthetic",
    "verdict": "evaluation.verdicts",
    "wet_terciles": "rainfall.outlook",
}

__all__ = [
    "ArgumentError",
    "Capabilities",
    "ChainChowLiuForest",
    "ChowLiuHMM",
    "ChowLiuTree",
    "Comparison",
    "ConditionalChowLiuForest",
    "ConditionalChowLiuHMM",
    "ConvergenceWarning",
    "Ensemble",
    "Forest",
    "HiddenMarkovModel",
    "IndependentChains",
    "IndependentHMM",
    "LogisticHMM",
    "LogisticNetwork",
    "NotFittedError",
    "PersistentChowLiuHMM",
    "Rainfall",
    "RainfallGenerator",
    "Recipe",
    "TreeMixture",
    "WilksGenerator",
    "__version__",
    "choose_harmonics",
    "compare",
    "cross_validate",
    "daily_covariates",
    "diagnose",
    "distance_penalty",
    "forecast_days",
    "forecast_season",
    "load",
    "prepare_for",
    "prepare_training",
    "read_dated_table",
    "read_rainfall",
    "recommended_ensemble",
    "register_model",
    "season_outlook",
    "show_config",
    "simulate_seasons",
    "synthetic_network",
    "verdict",
    "wet_terciles",
]


__getattr__ = on_first_use(__name__, BUILT_IN | _LAZY)


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])
