"""Model files: JSON with a version, exact floats, a checksum and no code."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._files import PathLike, write_text
from .._limits import check_memory
from .layout import is_frame

FORMAT_VERSION = 1

ClassFinder = Callable[[str], Any]


def save(model: Any, path: PathLike) -> None:
    """Write a fitted model."""
    document = {"format": "ccl-model", "format_version": FORMAT_VERSION, **_describe(model)}
    write_text(path, json.dumps({**document, "sha256": _checksum(document)}) + "\n")


def load(path: PathLike, find_class: ClassFinder) -> Any:
    """Read a model, checking all of it; `find_class` maps a class's name to the class."""
    name = os.fspath(path)
    check_memory(8 * Path(path).stat().st_size, f"reading {name}", "is it a model file?")
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is not a model file, or is cut short: {error}") from error
    if not isinstance(document, dict) or "format_version" not in document:
        raise ValueError(f"{name} is not a model file: it has no format_version")
    version = document["format_version"]
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{name} has format_version {version!r}, and this ccl reads up to {FORMAT_VERSION}; "
            "if a newer ccl wrote it, upgrade ccl-hmm"
        )
    try:
        model = _build(document, find_class)
        if document.pop("sha256") != _checksum(document):
            raise ValueError("its checksum does not match, so it was edited")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{name} is damaged: {cause}; restore it or fit again") from error
    return model


def names(values: Any, count: int) -> tuple[str, ...] | None:
    """Check the column names in a model file."""
    if values is None:
        return None
    if (
        not all(isinstance(name, str) for name in values)
        or not len(set(values)) == len(values) == count
    ):
        raise ValueError(f"there must be {count} different names, not {values!s:.80}")
    return tuple(values)


def _checksum(document: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _describe(model: Any) -> dict[str, Any]:
    description = {
        "class": type(model).__name__,
        "parameters": {k: _encode_parameter(v) for k, v in model.get_params(deep=False).items()},
    }
    if model.__sklearn_is_fitted__():
        description["fitted"] = _encode(model._state())
        try:
            description["metadata"] = _encode(model.metadata_)
        except TypeError as error:
            raise ValueError(f"metadata_ cannot be saved: {error}") from error
    return description


def _build(description: dict[str, Any], find_class: ClassFinder) -> Any:
    model = find_class(description["class"])(**_decode(description["parameters"], find_class))
    if "fitted" in description or "format_version" in description:
        model._restore(_decode(description["fitted"], find_class))
        model.metadata_ = dict(_decode(description["metadata"], find_class))
    return model


def _encode_parameter(value: Any) -> Any:
    if isinstance(value, np.random.Generator | np.random.RandomState | np.random.SeedSequence):
        return None  # A stream that has moved on would not repeat the fit.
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
    elif hasattr(value, "_state"):
        return {"$model": _describe(value)}
    raise TypeError(f"{value!r:.80} is not text, a number, or a list or dict of them")


def _decode(value: Any, find_class: ClassFinder) -> Any:
    if isinstance(value, list):
        return [_decode(v, find_class) if isinstance(v, list | dict) else v for v in value]
    if not isinstance(value, dict):
        return value
    if "$model" in value:
        return _build(value["$model"], find_class)
    decoded = {key: _decode(item, find_class) for key, item in value.items()}
    if "$frame" in decoded:
        import pandas

        return pandas.DataFrame(**decoded["$frame"])
    readers: dict[str, Callable[[Any], Any]] = {"$float": float, "$array": np.array, "$items": dict}
    return next((read(decoded[tag]) for tag, read in readers.items() if tag in decoded), decoded)
