"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""

from .models.forest import Forest

__all__ = ["Forest"]
