"""Emissions that are a sparse network of logistic regressions, shared by all the states."""
