"""Judging models: cross-validation, statistics of simulations, and rivals to compare with."""
