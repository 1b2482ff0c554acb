"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""

from . import _command as _command
from . import _config as _config
from . import _loading as _loading
from . import _moved as _moved
from ._support.lazy import exports, on_first_use

# `__init__.pyi` lists the public names.
__all__ = sorted(_HOMES := exports(__file__))
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])
