"""Gauges that are a day early or late."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .network import TINY, Fault, Network, stretches

_LEAST_T = 4.3
_LEAST_GAIN = 0.1  # of correlation; a gauge read half a day off gains nothing
_FEWEST_WET_DAYS = 40


def shifted(net: Network, v: int) -> Iterator[Fault]:
    """Find stretches that agree better with the partners' day before, or their day after."""
    others, _ = net.partners(v)
    if len(others) < 2:  # Of two gauges, either may be the wrong one.
        return
    theirs, both = net.reference(v, net.anomaly)
    own, n_days = net.anomaly[v] * both, np.count_nonzero(both)
    own, theirs = (a / float(np.sqrt((a * both) @ a / (n_days + 1) + TINY)) for a in (own, theirs))
    same_day = own * theirs
    for lag, word, side in ((1, "late", "before"), (-1, "early", "after")):
        gain = own * np.roll(theirs, lag) - same_day
        for days, _ in stretches(gain - _LEAST_GAIN / 2 * own**2, _LEAST_T**2):
            if np.count_nonzero(net.wet[v, days]) < _FEWEST_WET_DAYS:
                continue
            # The null is halfway between no gain and the loss on the gauge's other days.
            inside, variance = gain[days], own[days] @ own[days]
            usual = min((gain.sum() - inside.sum()) / (n_days - variance + 365), 0)
            t = (inside.sum() - variance * usual / 2) / np.sqrt(inside @ inside)
            if t < _LEAST_T:
                continue
            r = net.correlations(v, others, days)
            moved, same = r[1 - lag], r[1]
            against = np.flatnonzero(moved > same + _LEAST_GAIN)
            # Good partners that keep the same days as this gauge show a convention, not a fault.
            along = (same > moved + _LEAST_GAIN) & (same > 0.6 * moved.max())
            if len(against) < 2 or along.sum() >= 2 or same.max() > moved.max() - _LEAST_GAIN / 2:
                continue
            detail = (
                f"a day {word}: correlation {moved[against[:3]].mean():.2f} with the day {side} "
                f"at {net.names(others[against])}, and {same[against[:3]].mean():.2f} with the same"
            )
            yield Fault(v, net.span(v, days), "shifted", float(t / _LEAST_T) ** 2, detail + " day")
