"""Model files: JSON with a version, exact floats, a checksum and no code."""

from __future__ import annotations

import hashlib
import inspect
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._support.atomic import PathLike, write_text
from .._support.errors import Advice, ArgumentError, warn
from .._support.limits import check_memory
from ..data.geography import DistancePenalty
from ..data.tables import is_frame
from .registry import find_class, known_class

FORMAT_VERSION = 3


class _UnknownClassError(Exception):
    """A file names a class that is not registered."""


def save(model: Any, path: PathLike) -> None:
    """Write a fitted model."""
    document = {"format": "ccl-model", "format_version": FORMAT_VERSION, **_describe(model)}
    write_text(path, json.dumps({**document, "sha256": _checksum(document)}) + "\n")


def load(path: PathLike) -> Any:
    """Read a model, checking all of it."""
    name = os.fspath(path)
    check_memory(8 * Path(path).stat().st_size, f"reading {name}", "is it a model file?")
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        advice = Advice(str(error), "model_file")
        raise ArgumentError(f"{name} is not a model file, or is cut short: ", advice) from error
    if not isinstance(document, dict) or "format_version" not in document:
        advice = Advice("it has no format_version", "model_file")
        raise ArgumentError(f"{name} is not a model file: ", advice)
    version = document["format_version"]
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{name} has format_version {version!r}, and this ccl reads up to {FORMAT_VERSION}; "
            "if a newer ccl wrote it, upgrade ccl-hmm"
        )
    try:
        model = _build(document)
        if document.pop("sha256") != _checksum(document):
            raise ValueError("its checksum does not match, so it was edited")
    except _UnknownClassError as error:
        raise ValueError(
            f"{name} holds a {error.args[0]!r:.80}, and ccl has no model called that; if it is a "
            "class of your own, pass it to ccl.register_model first"
        ) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{name} is damaged: {cause}; restore it or fit again") from error
    return model


def names(values: Any, count: int) -> tuple[str, ...] | None:
    """Check the column names in a model file."""
    if values is None:
        return None
    is_text = all(isinstance(name, str) for name in values)
    if not (is_text and len(set(values)) == len(values) == count):
        raise ValueError(f"there must be {count} different names, not {values!s:.80}")
    return tuple(values)


def labels(argument: str, values: Any, count: int) -> tuple[str, ...] | None:
    """Check column names that a caller gives."""
    try:
        return names(None if values is None else [str(value) for value in values], count)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{argument}: {error}") from error


def _checksum(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _describe(model: Any, within: tuple[Any, ...] = ()) -> dict[str, Any]:
    """Describe a model; `within` are those of which it is a parameter."""
    if (kind := known_class(model)) is None:
        raise ValueError(
            f"pass {type(model).__name__} to ccl.register_model, so that it can be loaded"
        )
    if kind is not type(model):
        warn(
            f"{type(model).__name__} is saved as a {kind.__name__}, and will load as that; to get "
            "your own class back, pass it to ccl.register_model first"
        )
    parameters = inspect.signature(kind).parameters
    own = {name: getattr(model, name, p.default) for name, p in parameters.items()}
    if any(model is outer for outer in within):  # It starts from itself, as it now stands.
        own["init"] = None
    description = {
        "class": kind.__name__,
        "parameters": {k: _encode_parameter(v, (*within, model)) for k, v in own.items()},
    }
    if model.__sklearn_is_fitted__():
        description["fitted"] = _encode(model._state())
        try:
            description["metadata"] = _encode(model.metadata_)
        except TypeError as error:
            raise ValueError(f"metadata_ cannot be saved: {error}") from error
    return description


def _build(description: dict[str, Any]) -> Any:
    if (kind := find_class(description["class"])) is None:
        raise _UnknownClassError(description["class"])
    model = kind(**_decode(description["parameters"]))
    if "fitted" in description or "format_version" in description:
        model._restore(_decode(description["fitted"]))
        model.metadata_ = dict(_decode(description["metadata"]))
    return model


def _encode_parameter(value: Any, within: tuple[Any, ...]) -> Any:
    if hasattr(value, "capabilities"):
        return {"$model": _describe(value, within)}
    if isinstance(value, np.random.Generator | np.random.RandomState | np.random.SeedSequence):
        return None  # A stream that has advanced would not repeat the fit.
    if isinstance(value, DistancePenalty):
        if value.is_lazy:
            return {"$distances": _encode([value.places, value.scale_km, value.constant])}
        value = np.asarray(value)
    if is_frame(value):
        labels = {"index": list(map(str, value.index)), "columns": list(map(str, value.columns))}
        return {"$frame": {**labels, "data": _encode(value.to_numpy())}}
    return {"$array": _encode(value)} if isinstance(value, np.ndarray) else _encode(value)


def _encode(value: Any) -> Any:
    """Return plain JSON values. What JSON lacks becomes a dict with one key that starts with $."""
    if isinstance(value, np.ndarray | np.generic):
        plain = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if plain else _encode(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, dict):
        if all(isinstance(key, str) and not key.startswith("$") for key in value):
            return {key: _encode(item) for key, item in value.items()}
        if all(isinstance(key, str | int | float) for key in value):
            return {"$items": _encode(list(value.items()))}
    elif hasattr(value, "capabilities"):
        return {"$model": _describe(value)}
    raise TypeError(f"{value!r:.80} is not text, a number, or a list or dict of them")


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(v) if isinstance(v, list | dict) else v for v in value]
    if not isinstance(value, dict):
        return value
    if "$model" in value:
        return _build(value["$model"])
    decoded = {key: _decode(item) for key, item in value.items()}
    if "$distances" in decoded:
        return DistancePenalty(*decoded["$distances"])
    if "$frame" in decoded:
        import pandas

        return pandas.DataFrame(**decoded["$frame"])
    readers: dict[str, Callable[[Any], Any]] = {"$float": float, "$array": np.array, "$items": dict}
    return next((read(decoded[tag]) for tag, read in readers.items() if tag in decoded), decoded)
