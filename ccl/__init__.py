"""Chow-Liu trees, conditional Chow-Liu forests and hidden Markov models that emit them."""
