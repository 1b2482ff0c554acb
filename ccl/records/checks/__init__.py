"""Checks of gauges. The readers import this, so it leaves out `faults`, which takes records."""

from .doubts import station_doubts, warn_of_doubts

__all__ = ["station_doubts", "warn_of_doubts"]
