"""The models by the names that the command line and the reports use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..models.chains import ChainChowLiuForest, IndependentChains
from ..models.ensemble import Ensemble
from ..models.hmm import ChowLiuHMM, ConditionalChowLiuHMM, IndependentHMM, PersistentChowLiuHMM
from .logistic import LogisticNetwork
from .wilks import WilksGenerator

PAPER_MODELS = ("chains", "cclf", "hmm-ci", "hmm-cl", "hmm-ccl")


def recommended_ensemble() -> Ensemble:
    """Return the ensemble whose results are published: 48 briefly fitted HMMs of four kinds."""
    brief: dict[str, Any] = {"n_init": 1, "max_iter": 20, "tol": 0.0}
    kinds = [
        kind(n_states, pseudocount=pseudocount, **brief)
        for n_states in (7, 11)
        for kind, pseudocount in [(ConditionalChowLiuHMM, 2.0), (PersistentChowLiuHMM, 4.0)]
    ]
    return Ensemble(kinds, n_members=48, random_state=0)


_MAKERS: dict[str, Callable[[], Any]] = {
    "chains": IndependentChains,
    "cclf": ChainChowLiuForest,
    "hmm-ci": IndependentHMM,
    "hmm-cl": ChowLiuHMM,
    "hmm-ccl": ConditionalChowLiuHMM,
    "hmm-pcl": PersistentChowLiuHMM,
    "ensemble": recommended_ensemble,
    "wilks": WilksGenerator,
    "logistic": LogisticNetwork,
}


def make_model(name: str) -> Any:
    """Return a new model with its default settings."""
    if name not in _MAKERS:
        raise ValueError(f"there is no model {name!r}; choose from {', '.join(_MAKERS)}")
    return _MAKERS[name]()


def name_of(model: Any) -> str:
    """Return the name of a model's kind."""
    names = {maker: name for name, maker in _MAKERS.items()} | {Ensemble: "ensemble"}
    return names.get(type(model), type(model).__name__)
