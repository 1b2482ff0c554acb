"""Judging models: cross-validation, and statistics of simulations."""

from .._support.lazy import on_first_use

__getattr__ = on_first_use(__name__)
