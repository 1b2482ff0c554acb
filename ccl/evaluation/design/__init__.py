"""Depths of catchment rain by duration and return period."""
