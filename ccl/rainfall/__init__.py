"""Station files, seasons and amounts: public names of `records`, `files` and `generators`."""

from .._support.lazy import exports, on_first_use

__all__ = sorted(_HOMES := exports(__file__))
__getattr__ = on_first_use(__name__, _HOMES)
