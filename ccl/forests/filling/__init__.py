"""Filling gaps under a model of forests."""
