"""Checks of gauges. The readers import this, so `faults`, which takes records, is not named here."""

from .doubts import station_doubts, warn_of_doubts

__all__ = ["station_doubts", "warn_of_doubts"]
