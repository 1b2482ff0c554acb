"""Estimators for discrete vector time series. Nothing here knows about rain."""

from .._support.lazy import on_first_use

__getattr__ = on_first_use(__name__)
