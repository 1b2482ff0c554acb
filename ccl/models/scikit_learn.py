"""The parts of scikit-learn's protocol that need its classes. Only its own users get here."""

from __future__ import annotations

import inspect
from typing import Any

# They have a row for each of X's, so they can be split with it. `lengths` cannot.
_ROUTED = ("covariates", "given", "sample_weight")


def tags(model: Any) -> Any:
    """Return the tags that describe a model and its input."""
    from sklearn.utils import InputTags, Tags, TargetTags

    can = model.capabilities
    inputs = InputTags(
        three_d_array=can.sequences,
        categorical=not can.amounts,
        positive_only=can.amounts,  # Among codes, -1 is a gap.
        allow_nan=True,
    )
    kind = "density_estimator" if can.scores else None
    return Tags(kind, TargetTags(required=False), input_tags=inputs)


def metadata_request(model: Any, overrides: dict[str, dict[str, Any]]) -> Any:
    """Ask for whatever a method takes beside X, unless `overrides` says otherwise."""
    from sklearn.utils.metadata_routing import MetadataRequest

    request = MetadataRequest(owner=type(model).__name__)
    for method in ("fit", "score", "predict", "predict_proba"):
        taken = inspect.signature(getattr(model, method, lambda: None)).parameters
        usual: dict[str, Any] = {name: True for name in _ROUTED if name in taken}
        if "covariates" in usual:
            usual["covariates"] = model.capabilities.covariates
        if "given" in usual:
            usual["given"] = model.capabilities.given
        for name, alias in (usual | overrides.get(method, {})).items():
            getattr(request, method).add_request(param=name, alias=alias)
    return request
