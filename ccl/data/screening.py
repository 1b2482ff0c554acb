"""Each station's strongest partners, from one pass over all the days together."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.progress import progress
from .._support.threads import Loan, Pool
from .._support.types import Parents
from .planes import STRIP, Planes


class Partners(NamedTuple):
    """Stations by [station, rank], strongest first; -1 where there are too few."""

    today: Parents
    yesterday: Parents


def screen(
    planes: Planes,
    counts: tuple[int, int],
    pool: Pool,
    *,
    penalty: Any = None,
    penalty_weight: float = 1.0,
    earlier_only: bool = False,
    verbose: bool = False,
) -> Partners:
    """Rank all pairs by their information times the days that they have in common.

    Time is quadratic in stations, but memory is linear.

    Parameters
    ----------
    planes : Planes
    counts : (int, int)
        How many partners to keep today, and yesterday.
    pool : Pool
    penalty : (M, M) array or the like, optional
        Nats taken off each pair's strength, `penalty_weight` times. It is read a strip at a time.
    earlier_only : bool
        Whether a partner today must come earlier in the order of the stations.
    verbose : bool
    """
    size = planes.n_stations
    kept = [min(max(count, 1), size) for count in counts]
    screens: list[_core.Screen] = []
    make = partial(_core.Screen, *planes.arguments, kept[0], kept[1], earlier_only)
    stations, strips = np.arange(size), range(-(-size // STRIP))

    def visit(strip: int) -> None:
        columns = stations[strip * STRIP : (strip + 1) * STRIP]
        block = None if penalty is None else penalty_weight * penalty[stations[:, None], columns]
        with Loan(screens, make) as workspace:
            workspace.visit(strip, block, pool.stop)
        pool.check()
        advance(1)

    with progress(verbose and size > 1000, "screening", len(strips), "strip") as advance:
        pool.map(visit, strips)
    return Partners(*(_merge(screens, side, counts[side]) for side in (0, 1)))


def _merge(screens: list[_core.Screen], side: int, count: int) -> Parents:
    partners = np.hstack([each.partners[side] for each in screens])
    if len(screens) > 1:
        strengths = np.hstack([each.strengths[side] for each in screens])
        partners = np.take_along_axis(partners, np.lexsort((partners, -strengths)), axis=1)
    return partners[:, : min(count, len(partners))]
