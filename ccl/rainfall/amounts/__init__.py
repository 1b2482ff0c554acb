"""Millimetres on top of a model of wet and dry days."""

from .generator import RainfallGenerator

__all__ = ["RainfallGenerator"]
