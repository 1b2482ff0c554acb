"""Estimators for discrete vector time series. Nothing here knows about rain."""
