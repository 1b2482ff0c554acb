"""The list of built-in models, and `load`. It sits above every layer whose classes it names."""

from __future__ import annotations

from typing import Any

from ._support.atomic import PathLike
from .generators.recipe_keys import RECIPE_KEYS, has_recipe
from .models import storage
from .models.base import note_fit
from .models.registry import add_built_in, recommended_ensemble

# The class, its name on the command line, and its module.
add_built_in("IndependentChains", "chains", "ccl.models.chains")
add_built_in("ChainChowLiuForest", "cclf", "ccl.models.chains")
add_built_in("IndependentHMM", "hmm-ci", "ccl.models.hmm")
add_built_in("ChowLiuHMM", "hmm-cl", "ccl.models.hmm")
add_built_in("ConditionalChowLiuHMM", "hmm-ccl", "ccl.models.hmm")
add_built_in("PersistentChowLiuHMM", "hmm-pcl", "ccl.models.hmm")
add_built_in("LogisticHMM", "hmm-logistic", "ccl.models.logistic_hmm")
add_built_in("Ensemble", "ensemble", "ccl.models.ensemble", recommended_ensemble)
add_built_in("WilksGenerator", "wilks", "ccl.models.rivals.wilks")
add_built_in("LogisticNetwork", "logistic", "ccl.models.rivals.logistic_network")
add_built_in("ChowLiuTree", None, "ccl.models.rows")
add_built_in("ConditionalChowLiuForest", None, "ccl.models.rows")
add_built_in("TreeMixture", None, "ccl.models.rows")
add_built_in("RainfallGenerator", None, "ccl.generators.rainfall")
add_built_in("WeatherGenerator", None, "ccl.generators.weather")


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
    model = storage.load(path)
    if has_recipe(metadata := model.metadata_):
        note_fit(model, {key: metadata[key] for key in RECIPE_KEYS if key in metadata})
    return model
