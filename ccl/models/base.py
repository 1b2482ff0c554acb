"""What every estimator shares: parameters, cloning, labels and saving."""

from __future__ import annotations

import copy
import inspect
import reprlib
from typing import Any, TypeVar

import numpy as np

from .._support.atomic import PathLike
from .._support.checks import first_place, whole_number
from .._support.errors import ArgumentError, ConvergenceWarning, Name, NotFittedError, listing, warn
from .._support.limits import MAX_CATEGORIES, MAX_STATIONS
from .._support.manual import document
from .._support.types import Data, Ints
from ..data.inputs import Sequences, read_codes
from ..data.sizes import Categories, Sizes, is_by_column
from . import scikit_learn, storage
from .capabilities import Capabilities
from .glossary import GLOSSARY

EstimatorT = TypeVar("EstimatorT", bound="Estimator")


__all__ = ["ConvergenceWarning", "Estimator", "NotFittedError", "clone"]


class Estimator:
    """The scikit-learn estimator protocol, without the dependency.

    Attributes
    ----------
    n_features_in_ : int
        The number of stations.
    feature_names_in_ : ndarray of str
        Their names; present if the model was fitted on DataFrames.
    n_categories_ : int
        The number of categories; the largest, if the columns differ.
    metadata_ : dict
        Free for the caller's use, and saved with the model.
    """

    n_features_in_: int
    n_categories_: int
    metadata_: dict[str, Any]

    _capabilities = Capabilities()
    # Whoever fits many models turns this off, and warns once for them all.
    _warns = True

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        document(cls, GLOSSARY)

    @property
    def capabilities(self) -> Capabilities:
        """What this model can do."""
        return self._capabilities

    @property
    def categorical_(self) -> Any:
        """The fitted model of categories: this one, or the one beneath a model of amounts."""
        self._check_fitted()
        return self

    @property
    def category_sizes_(self) -> Ints:
        """Each column's number of categories."""
        self._check_fitted()
        return np.full(self.n_features_in_, self._sizes or self.n_categories_, dtype=np.int64)

    def parts(self, fitted: bool = False) -> list[Any]:
        """Return the single models that this one is made of: itself, unless it wraps others.

        Parameters
        ----------
        fitted : bool
            Return the fitted copies, rather than the models that were given to the constructor.

        Returns
        -------
        list of models
        """
        return [self]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments.

        Parameters
        ----------
        deep : bool
            Also give those of a wrapped ``model``, as ``model__name``.

        Returns
        -------
        dict
        """
        params = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        if deep and isinstance(inner := params.get("model"), Estimator):
            params |= {f"model__{name}": value for name, value in inner.get_params().items()}
        return params

    def set_params(self: EstimatorT, **params: Any) -> EstimatorT:
        """Change constructor arguments for the next `fit`."""
        for name in sorted(params, key=lambda name: "__" in name):
            if name not in (known := self.get_params()):
                raise ValueError(
                    f"{type(self).__name__} has no parameter {name!r}; it has {', '.join(known)}"
                )
            outer, _, inner = name.partition("__")
            if inner:
                getattr(self, outer).set_params(**{inner: params[name]})
            else:
                setattr(self, name, params[name])
        return self

    def save(self, path: PathLike) -> None:
        """Write the fitted model as JSON, for `ccl.load`. The file appears whole or not at all."""
        self._check_fitted()
        storage.save(self, path)

    def get_metadata_routing(self) -> Any:
        """Ask scikit-learn's metadata routing for `covariates`, `given` and `sample_weight`.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
        """
        return scikit_learn.metadata_request(self, vars(self).get("_requests", {}))

    def set_fit_request(self: EstimatorT, **requests: bool | str | None) -> EstimatorT:
        """Change what `get_metadata_routing` asks for on behalf of `fit`."""
        vars(self)["_requests"] = vars(self).get("_requests", {}) | {"fit": requests}
        return self

    def set_score_request(self: EstimatorT, **requests: bool | str | None) -> EstimatorT:
        """Change what `get_metadata_routing` asks for on behalf of `score`."""
        vars(self)["_requests"] = vars(self).get("_requests", {}) | {"score": requests}
        return self

    def __sklearn_clone__(self: EstimatorT) -> EstimatorT:
        # `init` is data, not a setting: it must stay fitted.
        params = self.get_params(deep=False).items()
        twin = type(self)(**{k: v if k == "init" else _fresh(v) for k, v in params})
        if "_requests" in vars(self):
            vars(twin)["_requests"] = vars(self)["_requests"]
        return twin

    def _get_default_requests(self) -> Any:
        """Answer the default scorer of scikit-learn before 1.8, which asks by this name."""
        return self.get_metadata_routing()

    def __sklearn_is_fitted__(self) -> bool:
        return "n_features_in_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        return scikit_learn.tags(self)

    @reprlib.recursive_repr()
    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value = getattr(self, name)
            if shape := getattr(value, "shape", ()):
                shown.append(f"{name}=<array {shape}>")
            elif value != parameter.default:
                shown.append(f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"this {type(self).__name__} is not fitted; call fit first")

    @property
    def _names(self) -> tuple[str, ...] | None:
        names = vars(self).get("feature_names_in_")
        return None if names is None else tuple(names)

    @property
    def _sizes(self) -> Sizes | None:
        """The fitted columns' numbers of categories, unless all have `n_categories_`."""
        return None

    @property
    def _fell_short(self) -> bool:
        """Whether fitting reached its cap on iterations when asked to converge."""
        return False

    def _matches(self, part: Any) -> bool:
        """Whether `part` is a fitted model of this model's data."""
        keys = "n_features_in_", "n_categories_", "_sizes", "_names"
        return isinstance(part, Estimator) and all(
            getattr(part, k, 0) == getattr(self, k) for k in keys
        )

    def _set_features(self, count: int, names: Any, n_categories: int) -> None:
        """Record what the model was fitted on. This marks it as fitted, so call it last."""
        self.n_features_in_, self.n_categories_ = count, n_categories
        vars(self).pop("feature_names_in_", None)
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
        stale = vars(self).pop("_fit_notes", ())
        metadata = vars(self).setdefault("metadata_", {})
        if stale:
            self.metadata_ = {key: value for key, value in metadata.items() if key not in stale}

    def _check_readings(self, data: Sequences) -> None:
        """Refuse training data without a reading, and warn of stations that have none."""
        if is_by_column(stated := vars(self).get("n_categories")) and not self.capabilities.forests:
            raise ArgumentError(
                Name("n_categories"),
                f" is {stated!r:.80}, but only models of forests take it by column, and "
                f"{type(self).__name__} is not one; leave it as None",
            )
        self._check_binary(data)
        if data.codes[0].min() >= 0 or not len(empty := np.flatnonzero(data.codes.max(axis=0) < 0)):
            return
        if len(empty) == data.codes.shape[1]:
            raise ArgumentError(Name("X"), " has no readings to learn from: every value is missing")
        if self._warns:
            names = [data.layout.names[v] for v in empty] if data.layout.names else empty
            warn(
                f"{len(empty):,} station(s) have no reading, so what the model says of them is "
                f"only its prior; leave them out: {listing(names)}"
            )

    def _check_binary(self, data: Sequences) -> Sequences:
        """Refuse more than two categories, if the model knows only two."""
        stated, fault = vars(self).get("n_categories"), None
        if not self.capabilities.binary:
            return data
        if data.codes.max() > 1:
            place = first_place(data.codes > 1)
            fault = f"X has the value {data.codes[place]} at {data.layout.place(*place)}"
        elif data.n_categories > 2 or stated not in (None, 2):
            fault = f"n_categories is {stated or data.n_categories!r}"
        if fault:
            raise ValueError(
                f"{fault}, but {type(self).__name__} knows only 0 (dry) and 1 (wet); "
                "use a single threshold"
            )
        return data

    def _read(
        self, X: Data, lengths: Any = None, argument: str = "X", dated: bool = True
    ) -> Sequences:
        """Check data against what the model was fitted on."""
        self._check_fitted()
        data = read_codes(
            X,
            lengths,
            names=self._names,
            n_columns=self.n_features_in_,
            n_categories=None if self.capabilities.binary else self.n_categories_,
            sizes=self._sizes,
            argument=argument,
            dated=dated,
        )
        return self._check_binary(data)

    def _state(self) -> dict[str, Any]:
        """Return what `fit` learned, for the model file. Subclasses add to it."""
        return {
            "n_features": self.n_features_in_,
            "feature_names": self._names,
            "n_categories": self.n_categories_,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        """Check and adopt what `_state` gave; arrays arrive as nested lists."""
        count = whole_number("n_features", state["n_features"], 1, MAX_STATIONS)
        most = 2 if self._capabilities.binary else MAX_CATEGORIES
        categories = whole_number("n_categories", state["n_categories"], 2, most)
        self._set_features(count, storage.names(state["feature_names"], count), categories)


document(Estimator, GLOSSARY)


def clone(model: EstimatorT, **changes: Any) -> EstimatorT:
    """Return an unfitted copy of `model`, with some parameters changed."""
    return model.__sklearn_clone__().set_params(**changes)


def quiet_clone(model: EstimatorT) -> EstimatorT:
    """Return a copy whose `fit` does not warn: whoever fits many warns once for them all."""
    twin = clone(model)
    twin._warns = False
    return twin


def set_known(model: EstimatorT, **settings: Any) -> EstimatorT:
    """Give a model those of the settings that it has, and return it."""
    return model.set_params(**{k: v for k, v in settings.items() if k in model.get_params()})


def stated_categories(parts: list[Any]) -> Categories:
    """Return the one `n_categories` that some of a model's parts state, or None if none does."""
    values = (getattr(part, "n_categories", None) for part in parts)
    stated: list[Any] = []
    for value in values:
        if value is not None and not any(np.array_equal(value, other) for other in stated):
            stated.append(value)
    if len(stated) > 1:
        raise ValueError(f"the members disagree on n_categories: {stated}; give them one value")
    return stated[0] if stated else None


def station_names(model: Any) -> tuple[str, ...] | None:
    """Return the names of a fitted model's stations, or None if it has none."""
    return model._names if isinstance(model, Estimator) else None


def metadata_of(model: Estimator) -> dict[str, Any]:
    """Return the ``metadata_`` of a model, which must be fitted."""
    model._check_fitted()
    return model.metadata_


def note_fit(model: EstimatorT, notes: dict[str, Any]) -> EstimatorT:
    """Add entries to ``metadata_`` that describe this fit, and that the next one removes."""
    metadata_of(model).update(notes)
    vars(model)["_fit_notes"] = tuple(notes)
    return model


def fell_short(model: Estimator) -> bool:
    """Whether a fit reached its cap on iterations when asked to converge."""
    return model._fell_short


def warn_unconverged(count: int, what: str) -> None:
    """Warn if `count` is not zero."""
    if count:
        where = f" before converging in {count} of the {what}; raise "
        remedy = Name("max_iter"), " or ", Name("tol")
        warn(ConvergenceWarning("EM reached ", Name("max_iter"), where, *remedy))


def _fresh(value: Any) -> Any:
    if isinstance(value, Estimator):
        return clone(value)
    if type(value) in (list, tuple):
        return type(value)(_fresh(item) for item in value)
    return copy.deepcopy(value)
