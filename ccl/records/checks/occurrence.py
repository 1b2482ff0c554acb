"""Faults in which days are wet: absent dry days, false zeros, and weekdays without a reading."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .network import TINY, WEEKDAYS, Fault, Network, count_around, runs_between, stretches

# The least evidence, in nats.
_ABSENT_DRY, _FALSE_ZEROS, _DRY_WEEKDAY = 15.0, 25.0, 15.0
_FEWEST_WET, _FEWEST_GAPS = 20, 8
_FEWEST_ZEROS = 28
_UNREAD_WEEKS = 26
_STILL_READ = 0.03  # the share of a skipped weekday's wet days that are still recorded
_LEVELS = 6


def absent_dry(net: Network, v: int) -> Iterator[Fault]:
    """Find runs of readings with many gaps and no zero, too long for the station's wet spells."""
    rainy, read = net.mm[v] > 0, net.read[v]
    for days, count in runs_between(read & ~rainy, rainy, _FEWEST_WET):
        days = net.span(v, days)
        n_gaps = np.count_nonzero(read[days][:-1] & ~read[days][1:])
        others = np.delete(rainy, days)[np.delete(read, days)]
        stays = (np.count_nonzero(others[1:] & others[:-1]) + 1) / (np.count_nonzero(others) + 2)
        evidence, missing = -count * np.log(stays), 1 - read[days].mean()
        if n_gaps >= _FEWEST_GAPS and missing >= 0.2 and evidence >= _ABSENT_DRY:
            detail = f"{count:,.0f} readings and no zero, while {missing:.0%} of days are missing"
            yield Fault(v, days, "absent_dry", evidence / _ABSENT_DRY, detail)


def _partner_levels(net: Network, v: int) -> Any:
    """Return 0 where no partner is read, 1 where they are dry, and more the more rain they have."""
    root, both = net.reference(v, net.root)
    return both * np.minimum(1 + np.ceil(np.sqrt(2 * root)), _LEVELS - 1).astype(np.intp)


def _chance_of_rain(net: Network, v: int, classes: Any) -> Any:
    """Return the station's share of wet days in each day's class; 0 where it is not read."""
    size = 3 * (int(classes.max()) + 1)
    counts = np.bincount(3 * classes + net.read[v] + net.wet[v], minlength=size).reshape(-1, 3)
    share = counts[:, 2] / (counts[:, 1] + counts[:, 2] + 1)
    return share.astype(np.float32).take(classes) * net.read[v]


def false_zeros(net: Network, v: int) -> Iterator[Fault]:
    """Find runs of zeros whose chance, given the partners' rain and the month, is negligible."""
    levels = _partner_levels(net, v)
    chance = _chance_of_rain(net, v, levels)
    # A gauge may have a dry season of its own.
    chance *= np.minimum(net.monthly_ratio(net.wet[v], chance, prior=1), 1) * (levels > 1)
    for days, evidence in runs_between(net.mm[v] > 0, -np.log1p(-chance), _FALSE_ZEROS):
        if (count := np.count_nonzero(net.read[v, days])) >= _FEWEST_ZEROS:
            detail = (
                f"{count:,} zeros in a row, where the rain at {net.names(net.partners(v)[0])} "
                f"would give {chance[days].sum():,.0f} wet days"
            )
            yield Fault(v, net.span(v, days), "false_zeros", evidence / _FALSE_ZEROS, detail)


def weekday(net: Network, v: int) -> Iterator[Fault]:
    """Find stretches in which a weekday or the weekend is missing, or has next to no rain."""
    if found := [*_unread(net, v), *_never_wet(net, v)]:
        yield max(found, key=lambda fault: fault.strength)


def _unread(net: Network, v: int) -> Iterator[Fault]:
    read = net.read[v]
    alone = ~read & (count_around(read, 3) >= 4)
    for day in np.flatnonzero(np.bincount(net.weekday[alone]) >= _UNREAD_WEEKS):
        rows = np.flatnonzero(net.weekday == day)
        for weeks, count in stretches(alone[rows] - 3.0 * read[rows], _UNREAD_WEEKS):
            days = slice(rows[weeks.start], rows[weeks.stop - 1] + 1)
            detail = f"no reading on {alone[rows[weeks]].sum():,} {WEEKDAYS[day]}s"
            yield Fault(
                v, days, "weekday", count / _UNREAD_WEEKS, detail + " of weeks that are read"
            )


def _never_wet(net: Network, v: int) -> Iterator[Fault]:
    """Sum log(P(reading | the day is skipped) / P(reading)) over the weeks."""
    wet, read = net.wet[v], net.read[v]
    own = np.minimum(count_around(wet, 3), 4).astype(np.intp)
    # Partners sharpen the test, unless they skip the same days.
    for classes in (own, own * _LEVELS + _partner_levels(net, v)):
        chance = _chance_of_rain(net, v, classes)
        gain = np.log((1 - _STILL_READ * chance) / (1 - chance))
        gain *= own > 0  # A week without rain says nothing of one weekday.
        gain[wet] = np.log(_STILL_READ)
        for name, rows in net.skippable.items():
            for weeks, evidence in stretches(gain[rows], _DRY_WEEKDAY):
                days = slice(rows[weeks.start], min(rows[weeks.stop - 1] + 2, len(wet)))
                skipped = np.isin(net.weekday[days], net.weekday[rows[:2]])
                after = np.roll(skipped, 1) & ~skipped
                shares = [
                    wet[days][kind].sum() / (read[days][kind].sum() + TINY)
                    for kind in (skipped, after, ~skipped & ~after)
                ]
                detail = (
                    "wet on {:.0%} of {name}, {:.0%} of the days after and {:.0%} of the others"
                )
                strength = evidence / _DRY_WEEKDAY
                yield Fault(v, days, "weekday", strength, detail.format(*shares, name=name))
