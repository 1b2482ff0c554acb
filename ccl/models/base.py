"""What every estimator shares: parameters, cloning, labels and saving."""

from __future__ import annotations

import copy
import inspect
import warnings
from typing import Any, TypeVar

import numpy as np

from .._files import PathLike
from .._limits import MAX_CATEGORIES, MAX_STATIONS
from . import storage
from .checks import whole_number
from .inputs import Sequences, read_codes
from .types import Data

EstimatorT = TypeVar("EstimatorT", bound="Estimator")


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class ConvergenceWarning(UserWarning):
    """EM reached `max_iter` while still gaining more than `tol`."""


class Estimator:
    """The scikit-learn estimator protocol, without the dependency.

    Attributes
    ----------
    n_features_in_ : int
        The number of stations.
    feature_names_in_ : ndarray of str
        Their names; present if the model was fitted on DataFrames.
    n_categories_ : int
    metadata_ : dict
        Free for the caller's use, and saved with the model.
    """

    n_features_in_: int
    n_categories_: int
    metadata_: dict[str, Any]

    # Whoever fits many models turns this off, and warns once for them all.
    _warns = True

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's arguments; with `deep`, also those of a wrapped ``model``."""
        params = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        if deep and isinstance(inner := params.get("model"), Estimator):
            params |= {f"model__{name}": value for name, value in inner.get_params().items()}
        return params

    def set_params(self: EstimatorT, **params: Any) -> EstimatorT:
        """Change constructor arguments for the next `fit`, and return the model."""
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

    def __sklearn_clone__(self: EstimatorT) -> EstimatorT:
        # `init` is data, not a setting: it must stay fitted.
        params = self.get_params(deep=False).items()
        return type(self)(**{k: v if k == "init" else _fresh(v) for k, v in params})

    def __sklearn_is_fitted__(self) -> bool:
        return "n_features_in_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(three_d_array=True, categorical=True, allow_nan=True)
        return Tags("density_estimator", TargetTags(required=False), input_tags=inputs)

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
    def _fell_short(self) -> bool:
        """Whether fitting reached its cap on iterations when asked to converge."""
        return False

    def _matches(self, part: Any, kind: type[Estimator]) -> bool:
        """Whether `part` is a fitted model of this kind, for this model's data."""
        keys = "n_features_in_", "n_categories_", "_names"
        return isinstance(part, kind) and all(getattr(part, k, 0) == getattr(self, k) for k in keys)

    def _set_features(self, count: int, names: Any, n_categories: int) -> None:
        """Record what the model was fitted on. This marks it as fitted, so call it last."""
        self.n_features_in_, self.n_categories_ = count, n_categories
        vars(self).pop("feature_names_in_", None)
        if names is not None:
            self.feature_names_in_ = np.array(names, dtype=object)
        vars(self).setdefault("metadata_", {})

    def _read(
        self, X: Data, lengths: Any = None, argument: str = "X", dated: bool = True
    ) -> Sequences:
        """Check data against what the model was fitted on."""
        self._check_fitted()
        return read_codes(
            X,
            lengths,
            names=self._names,
            n_columns=self.n_features_in_,
            n_categories=self.n_categories_,
            argument=argument,
            dated=dated,
        )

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
        categories = whole_number("n_categories", state["n_categories"], 2, MAX_CATEGORIES)
        self._set_features(count, storage.names(state["feature_names"], count), categories)


def clone(model: EstimatorT, **changes: Any) -> EstimatorT:
    """Return an unfitted copy of `model`, with some parameters changed."""
    return model.__sklearn_clone__().set_params(**changes)


def warn_unconverged(count: int, what: str, stacklevel: int = 2) -> None:
    """Warn if `count` is not zero; `stacklevel` is counted from the caller."""
    if count:
        message = f"EM reached max_iter before converging in {count} of the {what}"
        warnings.warn(f"{message}; raise max_iter or tol", ConvergenceWarning, stacklevel + 1)


def _fresh(value: Any) -> Any:
    if isinstance(value, Estimator):
        return clone(value)
    if type(value) in (list, tuple):
        return type(value)(_fresh(item) for item in value)
    return copy.deepcopy(value)
