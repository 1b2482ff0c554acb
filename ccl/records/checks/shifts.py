"""Gauges that are a day early or late."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .network import TINY, Fault, Network, stretches

_LEAST_T = 4.0
_LEAST_GAIN = 0.1  # of correlation; a gauge read half a day off gains nothing
_FEWEST_DAYS = 60


def shifted(net: Network, v: int) -> Iterator[Fault]:
    """Find stretches that agree better with the partners' day before, or their day after."""
    others, _ = net.partners(v)
    if len(others) < 2:  # Of two gauges, either may be the wrong one.
        return
    theirs, both = net.reference(v, net.anomaly)
    own = net.anomaly[v] * both
    own, theirs = (a / np.sqrt(a**2 @ both / (both.sum() + 1) + TINY) for a in (own, theirs))
    same_day = own * theirs
    for lag, word, side in ((1, "late", "before"), (-1, "early", "after")):
        gain = own * np.roll(theirs, lag) - same_day
        for days, _ in stretches(gain - _LEAST_GAIN / 2 * own**2, _LEAST_T**2):
            t = gain[days].sum() / np.sqrt(gain[days] @ gain[days])
            if t < _LEAST_T or np.count_nonzero(both[days]) < _FEWEST_DAYS:
                continue
            r = net.correlations(v, others, days)
            moved, same = r[1 - lag], r[1]
            against = np.flatnonzero(moved > same + _LEAST_GAIN)
            # Good partners that keep the same days as this gauge show a convention, not a fault.
            along = (same > moved) & (same > moved.max() / 2)
            if len(against) < 2 or along.sum() >= 2 or same.max() > moved.max() - _LEAST_GAIN / 2:
                continue
            detail = (
                f"a day {word}: correlation {moved[against[:3]].mean():.2f} with the day {side} "
                f"at {net.names(others[against])}, and {same[against[:3]].mean():.2f} with the same"
            )
            yield Fault(v, net.span(v, days), "shifted", float(t / _LEAST_T) ** 2, detail + " day")
