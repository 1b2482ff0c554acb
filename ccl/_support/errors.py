"""Errors and warnings. Those about an argument carry its name, so a front end can use its own."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1])
_SILENT: ContextVar[list[str | Warning] | None] = ContextVar("silent", default=None)


class Name(str):
    """The name of an argument, as part of a message."""


class Advice(str):
    """Advice in Python's terms, as part of a message; `topic` says what it is about."""

    topic: str

    def __new__(cls, text: str, topic: str = "") -> Advice:
        """Return the text, marked with its topic."""
        advice = super().__new__(cls, text)
        advice.topic = topic
        return advice


class StructuredMessage(Exception):
    """An exception whose message is made of `parts`: plain text, `Name` and `Advice`."""

    def __init__(self, *parts: str) -> None:
        super().__init__("".join(map(str, parts)))
        self.parts = parts

    @property
    def parameter(self) -> str | None:
        """The first argument that the message names."""
        return next((str(part) for part in self.parts if isinstance(part, Name)), None)


class ArgumentError(StructuredMessage, ValueError):
    """An argument has a value that cannot be used. ``error.parameter`` is its name.

    Examples
    --------
    >>> import ccl
    >>> try:
    ...     ccl.ChowLiuHMM(n_init=0).fit([[0, 1], [1, 1]])
    ... except ccl.ArgumentError as error:
    ...     print(error.parameter)
    n_init
    """


class ArgumentWarning(StructuredMessage, UserWarning):
    """A warning that names an argument."""


class ConvergenceWarning(StructuredMessage, UserWarning):
    """EM reached `max_iter` while still gaining more than `tol`.

    Examples
    --------
    >>> import ccl
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ccl.ConvergenceWarning)
    ...     model = ccl.ChowLiuHMM(max_iter=1).fit(ccl.synthetic_network().seasons())
    >>> len(caught), model.converged_
    (1, False)
    """


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`. Where scikit-learn is loaded, it is that library's too.

    Examples
    --------
    >>> import ccl
    >>> try:
    ...     ccl.ChowLiuHMM().sample(10)
    ... except ccl.NotFittedError as error:
    ...     print(error)
    this ChowLiuHMM is not fitted; call fit first
    """

    def __new__(cls, *args: Any) -> NotFittedError:
        """Return an error that scikit-learn's namesake catches, if it has been imported."""
        theirs = sys.modules.get("sklearn.exceptions")
        if theirs and cls is NotFittedError:
            cls = _also(theirs.NotFittedError)
        return super().__new__(cls, *args)

    def __reduce__(self) -> tuple[Any, ...]:
        return NotFittedError, self.args


@functools.cache
def _also(theirs: type) -> Any:
    return type("NotFittedError", (NotFittedError, theirs), {"__module__": __name__})


@contextmanager
def silenced() -> Iterator[list[str | Warning]]:
    """Collect a block's warnings instead. Unlike a filter, this leaves other threads alone."""
    held: list[str | Warning] = []
    token = _SILENT.set(held)
    try:
        yield held
    finally:
        _SILENT.reset(token)


def warn(warning: str | Warning) -> None:
    """Warn at the first line outside ccl."""
    if (held := _SILENT.get()) is not None:
        held.append(warning)
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def listing(names: Any) -> str:
    """Name the first few of some stations."""
    return ", ".join(map(str, names[:5])) + (", ..." if len(names) > 5 else "")
