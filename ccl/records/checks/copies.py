"""Stretches that repeat another station, or another time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .network import Fault, Network

# So many days of at least 1 mm must match in amount and spacing, with so many different amounts.
_WINDOW, _FEWEST_VALUES = 8, 6
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def copies(net: Network) -> Iterator[Fault]:
    """Name the side that is the copy, or both where the partners cannot tell."""
    for v, days, u, source in _matches(net):
        sides = [(v, days, u, source), (u, source, v, days)]
        if days.start == source.start:  # A station that is nothing but a copy clears the other.
            shares = [net.read[w, days].sum() / net.read[w].sum() for w in (v, u)]
            sides = [sides[int(shares[1] > shares[0])]] if max(shares) > 0.9 else sides
        else:
            fits = [_agreement(net, w, own) for w, own, _, _ in sides]
            sides = [sides[int(fits[1] < fits[0])]] if abs(fits[0] - fits[1]) > 0.2 else sides
        for w, own, other, theirs in sides:
            count = np.count_nonzero(net.mm[w, own] >= 1)
            whose = "its own" if other == w else f"those of {net.ids[other]}"
            when = f" from {net.dates[theirs.start].date()}" if own.start != theirs.start else ""
            detail = f"{count:,} rainy days repeat {whose}{when}"
            detail += "; either may be the copy" * (len(sides) == 2)
            yield Fault(w, own, "copy", count / _WINDOW, detail, (other, theirs))


def _agreement(net: Network, v: int, days: slice) -> float:
    """Return the best correlation with a partner, and NaN if none is read."""
    r = net.correlations(v, net.partners(v)[0], days)[1]
    return float(r.max()) if r.any() else np.nan


def _windows(mm: Any) -> tuple[Any, Any]:
    """Return a hash of each window of rainy days, and the rainy days."""
    rows = np.flatnonzero(mm >= 1)
    n = max(len(rows) - _WINDOW + 1, 0)
    amounts, gaps = np.rint(100 * mm[rows]).astype(np.uint64), np.diff(rows).astype(np.uint64)
    hashes, steps = amounts[:n], (gaps << np.uint64(24)) + amounts[1:]
    for k in range(_WINDOW - 1):
        hashes = hashes * _MULTIPLIER + steps[k : k + n]
    return hashes, rows


def _matches(net: Network) -> Iterator[tuple[int, slice, int, slice]]:
    """Sort all windows by their hash, and join the equal ones that follow one another."""
    hashes, rainy = zip(*map(_windows, net.mm), strict=True)
    begins, keys = np.cumsum([0, *map(len, hashes)]), np.concatenate(hashes)
    order = np.argsort(keys)
    equal = np.diff(keys[order]) == 0
    repeated = np.union1d(order[1:][equal], order[:-1][equal])
    _, first, group = np.unique(keys[repeated], return_index=True, return_inverse=True)
    later, source = repeated, repeated[first][group]
    later, source = later[later != source], source[later != source]
    order = np.lexsort((later, later - source))
    later, source = later[order], source[order]
    v, u = (np.searchsorted(begins, k, side="right") - 1 for k in (later, source))
    # A leap day or a corrected value breaks the windows that hold it.
    breaks = np.diff(later) > 2 * _WINDOW
    breaks |= np.diff([later - source, v, u]).any(axis=0)
    for run in np.split(np.arange(len(later)), np.flatnonzero(breaks) + 1) if len(later) else []:
        a, b = v[run[0]], u[run[0]]
        own, theirs = (
            rainy[w][k[run[0]] - begins[w] : k[run[-1]] - begins[w] + _WINDOW]
            for w, k in ((a, later), (b, source))
        )
        if len(np.unique(net.mm[a, own])) >= _FEWEST_VALUES:
            yield int(a), slice(own[0], own[-1] + 1), int(b), slice(theirs[0], theirs[-1] + 1)
