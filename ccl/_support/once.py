"""Warnings about inputs, given once however often a call hands those inputs on."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, Literal, TypeVar, cast, get_args

from .errors import ArgumentWarning, warn

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])
Topic = Literal["covariates", "amounts", "dates", "model"]

_SAID: ContextVar[set[Topic] | None] = ContextVar("said", default=None)


def warn_once(topic: Topic, *parts: str) -> None:
    """Warn, unless the call under way has already warned on this topic."""
    said = _SAID.get()
    if said is None or topic not in said:
        warn(ArgumentWarning(*parts))
    if said is not None:
        said.add(topic)


def warns_once(function: FunctionT) -> FunctionT:
    """Mark a call that hands the same inputs to a model several times."""
    return _with_said(function, lambda outer: set() if outer is None else outer)


def warns_once_in_all(function: FunctionT, *silent: Topic) -> FunctionT:
    """Mark a call that is repeated for each part of one request."""
    said = set(silent)
    return _with_said(function, lambda outer: said)


def already_checked(function: FunctionT) -> FunctionT:
    """Mark a call whose inputs have had their warnings."""
    return _with_said(function, lambda outer: set(get_args(Topic)))


def _with_said(function: FunctionT, said: Callable[[Any], set[Topic]]) -> FunctionT:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        token = _SAID.set(said(_SAID.get()))
        try:
            return function(*arguments, **keywords)
        finally:
            _SAID.reset(token)

    return cast(FunctionT, call)
