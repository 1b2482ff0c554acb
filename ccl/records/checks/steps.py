"""Amounts that jump against the partners': another unit, or a new site."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .network import TINY, Fault, Network, count_around, most_unlike, running_sum

# |log factor| must reach _LEAST_JUMP, and _WEAK_JUMP / strength: a few odd years give a weak step.
_LEAST_JUMP, _WEAK_JUMP = np.log(1.3), np.log(1.65)
_MOST_TRIES = 3
_OTHER_UNIT = 5.0  # No site has rainy days so many times heavier or lighter than its partners'.
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 20, 8, 120  # A block has at least 20 rainy days.


def step(net: Network, v: int) -> Iterator[Fault]:
    """Find the stretch whose rainy days differ most from the others, given the partners' rain."""
    others, _ = net.partners(v)
    if len(others) < 2:  # Of two gauges, either may be the wrong one.
        return
    rows, own, expected = _rainy_days(net, v)
    for _ in range(_MOST_TRIES):
        start, stop, strength = _scan(own, expected)
        if strength < 1:
            break
        inside = np.zeros(len(rows), bool)
        inside[start:stop] = True
        ratios = [own[days].sum() / expected[days].sum() for days in (inside, ~inside)]
        days = slice(rows[start] if start else 0, rows[stop] if stop < len(rows) else None)
        if faults := _confirm(net, v, days, np.sign(ratios[0] - ratios[1]), strength):
            yield from faults
            return
        expected[inside] *= ratios[0] / ratios[1]  # Remove this jump, which may hide a true step.
    yield from _whole_record(net, v)


def _confirm(net: Network, v: int, days: slice, sign: float, strength: float) -> list[Fault]:
    """Return the faulty part, if the log of the totals jumps too, against most of the partners.

    Otherwise only drizzle went unread, or a partner is wrong.
    """
    others, _ = net.partners(v)
    within = np.zeros(size := len(net.dates), bool)
    within[days] = True
    totals = [np.log(_ratios(net, v, part)) for part in (within, ~within)]
    jumps = totals[0] - totals[1]
    agree, known = jumps * sign > _LEAST_JUMP / 2, np.isfinite(jumps)
    if agree.sum() < max(2, 0.7 * known.sum()):
        return []
    jump = float(np.median(jumps[known]))
    if abs(jump) < max(_LEAST_JUMP, _WEAK_JUMP / strength):
        return []
    # The faulty part tends to be the shorter, to lie inside the record, and to be unlike partners.
    begin, end, _ = days.indices(size)
    share = net.read[v, days].sum() / net.read[v].sum()
    unlike = abs(np.nanmedian(totals[0])) - abs(np.nanmedian(totals[1]))
    is_inside = (1 - 2 * share) + 0.3 * (begin > 0 and end < size) + unlike > 0
    detail = (
        f"{np.exp(jump if is_inside else -jump):.3g} times as much rain as on its other days, "
        f"measured against {net.names(others[agree])}"
    )
    parts = [slice(begin, end)] if is_inside else [slice(0, begin), slice(end, size)]
    return [
        Fault(v, net.span(v, p), "step", strength, detail) for p in parts if net.wet[v, p].any()
    ]


def _rainy_days(net: Network, v: int) -> tuple[Any, Any, Any]:
    """Return the rainy days' rows, the roots of their amounts, and the fitted roots.

    Both are divided by the square root of the fit, which evens the variance. Dry days are left
    out: a factor does not change them, so they would only add noise.
    """
    theirs, both = net.reference(v, net.root)
    rows = np.flatnonzero((rainy := net.mm[v] > 0) & both)
    angle = 2 * np.pi * net.month[rows] / 12
    nearby = (theirs.take(rows + lag, mode="clip") for lag in (-1, 0, 1))
    X = np.array(
        [np.ones(len(rows)), np.cos(angle), np.sin(angle), count_around(rainy, 1)[rows], *nearby]
    )
    own = net.root[v, rows].astype(float)
    slopes = np.linalg.solve(X @ X.T + 1e-3 * np.eye(len(X)), X @ own)
    scale = np.sqrt(np.maximum(slopes @ X, 0.3 * own.sum() / (len(own) + TINY)))
    return rows, own / scale, scale


def _scan(own: Any, expected: Any) -> tuple[int, int, float]:
    """Return the start and stop of the stretch with the greatest |z|, and its strength.

    Of the log ratios in n blocks, z = (mean inside - mean outside) / (s sqrt(1/n_in + 1/n_out)),
    as in the standard normal homogeneity test. The strength is z^2 over a limit that sound gauges
    seldom reach in simulations.
    """
    if (n := min(len(own) // _BLOCK, _MOST_BLOCKS)) < _FEWEST_BLOCKS:
        return 0, 0, 0.0
    edges = np.linspace(0, len(own), n + 1).astype(int)
    a, b = running_sum(own), running_sum(expected)
    y = np.log(np.diff(a[edges]) / np.diff(b[edges]))
    # s is from blocks 3 apart (the lowest 90% of |N(0, 2 s^2)| average 0.93 s), or from the days.
    spread = max(
        np.sort(np.abs(y[3:] - y[:-3]))[: int(0.9 * (n - 3))].mean() / 0.93,
        np.diff(own - expected).std() / expected.mean() / np.sqrt(2 * len(own) / n),
    )
    i, j, score = most_unlike(y)
    strength = float((score / (spread + 1e-3)) ** 2 / max(6 * np.log(n) - 9, 13))
    if strength < 1:
        return 0, 0, strength
    # Each end moves to the day where the running sum of own - (the middle ratio) expected turns.
    inside, outside = y[i:j].mean(), np.delete(y, np.s_[i:j]).mean()
    turn = (a - np.exp((inside + outside) / 2) * b) * np.sign(inside - outside)
    start = i and edges[i - 1] + turn[edges[i - 1] : edges[i + 1]].argmin()
    stop = edges[n] if j == n else edges[j - 1] + 1 + turn[edges[j - 1] + 1 : edges[j + 1]].argmax()
    return int(start), int(stop), strength


def _ratios(net: Network, v: int, days: Any) -> Any:
    """Return the station's total over each partner's, on those of the days that both have."""
    others, _ = net.partners(v)
    own = net.read[others] @ (net.mm[v] * days)
    theirs = net.mm[others] @ (net.read[v] & days)
    enough = np.count_nonzero(net.wet[others] & (net.read[v] & days), axis=1) >= _BLOCK / 2
    return np.where(enough, (own + TINY) / (theirs + TINY), np.nan)


def _whole_record(net: Network, v: int) -> Iterator[Fault]:
    others, _ = net.partners(v)
    factors = net.intensity[v] / net.intensity[others]
    if (np.abs(np.log(factors)) > np.log(_OTHER_UNIT)).mean() > 0.7 and net.wet[v].sum() >= _BLOCK:
        factor = float(np.median(factors))
        detail = f"its rainy days have {factor:.3g} times the rain of those at {net.names(others)}"
        days = net.span(v, slice(0, len(net.dates)))
        yield Fault(v, days, "step", max(factor, 1 / factor), detail)
