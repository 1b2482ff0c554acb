"""Amounts that jump against the partners': another unit, or a new site."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .network import TINY, Fault, Network

_LEAST_Z, _LEAST_FACTOR = 5.0, 1.35
_OTHER_UNIT = 5.0  # No site has wet days so many times heavier or lighter than all its partners.
_BLOCK_WET_DAYS, _FEWEST_BLOCKS, _MOST_BLOCKS = 20, 8, 120


def step(net: Network, v: int) -> Iterator[Fault]:
    """Find the stretch whose ratio to the partners differs most from that of the other days.

    The days are cut into blocks of equal expected rain, so that a dry season weighs little. With
    y the blocks' log ratios, z = (mean inside - mean outside) / (s sqrt(1 / n_in + 1 / n_out)), as
    in the standard normal homogeneity test; s comes from the differences between blocks.
    """
    others, _ = net.partners(v)
    n_blocks = min(np.count_nonzero(net.wet[v]) // _BLOCK_WET_DAYS, _MOST_BLOCKS)
    if len(others) < 2 or n_blocks < _FEWEST_BLOCKS:
        return
    expected, both = net.reference(v, net.power)
    own, expected = net.power[v] * both, expected * both
    expected *= net.monthly_ratio(own, expected, prior=30)
    a, b = (np.append(0.0, np.cumsum(x, dtype=float)) for x in (own, expected))
    edges = np.unique(np.searchsorted(b, np.linspace(0, b[-1], n_blocks + 1)))
    if len(edges) <= _FEWEST_BLOCKS:
        return
    floor = 0.02 * b[-1] / n_blocks
    start, stop, z = _scan(np.log((np.diff(a[edges]) + floor) / np.diff(b[edges])))
    if z < _LEAST_Z:
        yield from _whole_record(net, v)
        return
    # Each end moves to where the running sum of own - (the mean of the two ratios) expected turns.
    inside = [np.diff(x[edges[[start, stop]]])[0] + floor for x in (a, b)]
    ratios = inside[0] / inside[1], (a[-1] - inside[0] + 2 * floor) / (b[-1] - inside[1] + floor)
    turn = (a - np.sqrt(np.prod(ratios)) * b) * np.sign(ratios[0] - ratios[1])
    near = [slice(edges[max(k - 1, 0)], edges[min(k + 1, len(edges) - 1)] + 1) for k in (start, stop)]
    begin = 0 if start == 0 else near[0].start + turn[near[0]].argmin()
    end = len(own) if stop == len(edges) - 1 else near[1].start + turn[near[1]].argmax()
    within = np.zeros(len(own), bool)
    within[begin:end] = True
    factors = _ratios(net, v, within) / _ratios(net, v, ~within)
    known = np.isfinite(factors)
    if known.sum() < 2:
        return
    factor = float(np.median(factors[known]))
    agree = known & (np.log(factors) * np.sign(ratios[0] - ratios[1]) > np.log(_LEAST_FACTOR) / 2)
    if max(factor, 1 / factor) < _LEAST_FACTOR or agree.sum() < 0.7 * known.sum():
        return
    # The fault is the shorter part, or if the unit changed, the part unlike the partners.
    is_inside = np.count_nonzero(both[begin:end]) <= np.count_nonzero(both) / 2
    if max(factor, 1 / factor) > _OTHER_UNIT:
        levels = [np.nanmedian(np.log(_ratios(net, v, days))) for days in (within, ~within)]
        is_inside = abs(levels[0]) > abs(levels[1])
    detail = (
        f"{factor if is_inside else 1 / factor:.2g} times as much rain as on its other days, "
        f"measured against {net.names(others[agree])}"
    )
    for days in [slice(begin, end)] if is_inside else [slice(0, begin), slice(end, len(own))]:
        if net.wet[v, days].any():
            yield Fault(v, net.span(v, days), "step", (z / _LEAST_Z) ** 2, detail)


def _scan(y: Any) -> tuple[int, int, float]:
    """Return the first block and the end of the stretch with the greatest |z|, and that |z|."""
    n = len(y)
    differences = np.sort(np.abs(np.r_[y[1:] - y[:-1], y[3:] - y[:-3]]))
    # The smallest nine tenths of |N(0, 2 s^2)| have the mean 0.93 s.
    spread = differences[: int(0.9 * len(differences))].mean() / 0.93 + 1e-3
    total = np.append(0, np.cumsum(y - y.mean())).astype(np.float32)
    length = np.arange(n + 1)
    scale = np.sqrt(n / np.maximum(length * (n - length), 1)) * ((length >= 2) & (length <= n - 2))
    z = np.abs(total - total[:, None]) * scale[np.abs(length - length[:, None])]
    start, stop = sorted(divmod(int(z.argmax()), n + 1))
    return start, stop, float(z.max() / spread)


def _ratios(net: Network, v: int, days: Any) -> Any:
    """Return the station's total over each partner's, on those of the days that both have."""
    others, _ = net.partners(v)
    own = net.read[others] @ (net.mm[v] * days)
    theirs = net.mm[others] @ (net.read[v] & days)
    enough = np.count_nonzero(net.wet[others] & (net.read[v] & days), axis=1) >= _BLOCK_WET_DAYS
    return np.where(enough, (own + TINY) / (theirs + TINY), np.nan)


def _whole_record(net: Network, v: int) -> Iterator[Fault]:
    others, _ = net.partners(v)
    means = np.array([net.mm[u].sum() / (np.count_nonzero(net.mm[u] > 0) + TINY) for u in (v, *others)])
    factors = means[0] / (means[1:] + TINY)
    factor = float(np.median(factors))
    if (np.abs(np.log(factors)) > np.log(_OTHER_UNIT)).mean() > 0.7:
        detail = f"its rainy days have {factor:.2g} times the rain of those at {net.names(others)}"
        days = net.span(v, slice(0, len(net.dates)))
        yield Fault(v, days, "step", max(factor, 1 / factor), detail)
