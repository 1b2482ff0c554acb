"""The one list of models: their names on the command line, and their classes in model files."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

PAPER_MODELS = ("chains", "cclf", "hmm-ci", "hmm-cl", "hmm-ccl")


def recommended_ensemble() -> Any:
    """Return the ensemble whose results are published: 48 briefly fitted HMMs of four kinds.

    Returns
    -------
    Ensemble
        Not yet fitted.
    """
    brief: dict[str, Any] = {"n_init": 1, "max_iter": 20, "tol": 0.0}
    kinds = [
        make_model(name).set_params(n_components=n_states, pseudocount=pseudocount, **brief)
        for n_states in (7, 11)
        for name, pseudocount in [("hmm-ccl", 2.0), ("hmm-pcl", 4.0)]
    ]
    return find_class("Ensemble")(kinds, n_members=48, random_state=0)


class _Row(NamedTuple):
    name: str | None  # on the command line, if it can be asked for there
    home: str | type  # the class, or the module from which it is imported on first use
    make: Callable[[], Any] | None = None  # if the class's defaults are not what the name means


_MODELS: dict[str, _Row] = {}  # by class name; `ccl._loading` adds the built-in ones
BUILT_IN: set[str] = set()


def add_built_in(kind: str, name: str | None, home: str, make: Any = None) -> None:
    """List one of ccl's own classes, which is imported from the module `home` on first use."""
    _MODELS[kind] = _Row(name, home, make)
    BUILT_IN.add(kind)


def register_model(kind: type, name: str | None = None) -> None:
    """Let `ccl.load` open a class of your own, and `ccl.compare` know it by name.

    Parameters
    ----------
    kind : class
        A subclass of one of ccl's models. Its ``__name__`` stands for it in model files.
    name : str, optional
        What `compare` and the reports call it.
    """
    if not (isinstance(kind, type) and hasattr(kind, "capabilities")):
        raise ValueError(f"kind must be a subclass of one of ccl's models, not {kind!r}")
    if kind.__name__ in BUILT_IN:
        raise ValueError(f"ccl has a model called {kind.__name__}; rename the class")
    if name and _classes_by_name().get(name, kind.__name__) != kind.__name__:
        raise ValueError(f"there is a model called {name!r} already; choose another name")
    _MODELS[kind.__name__] = _Row(name, kind)


def model_names() -> list[str]:
    """Return the names by which models can be asked for."""
    return list(_classes_by_name())


def find_class(name: str) -> Any:
    """Return the class with this ``__name__``, or None."""
    if name not in _MODELS:
        return None
    home = _MODELS[name].home
    return getattr(import_module(home), name) if isinstance(home, str) else home


def known_class(model: Any) -> Any:
    """Return a model's class or, if that is not registered, its nearest ancestor that is."""
    return next((k for k in type(model).__mro__ if find_class(k.__name__) is k), None)


def make_model(name: str) -> Any:
    """Return a new model with its default settings."""
    if (kind := _classes_by_name().get(name)) is None:
        raise ValueError(f"there is no model {name!r}; choose from {', '.join(model_names())}")
    return (_MODELS[kind].make or find_class(kind))()


def name_of(model: Any) -> str:
    """Return the name of a model's kind."""
    kind = type(model).__name__
    return (_MODELS[kind].name if kind in _MODELS else None) or kind


def _classes_by_name() -> dict[str, str]:
    return {row.name: kind for kind, row in _MODELS.items() if row.name}
