"""Each station's strongest partners, from one pass over all the days together."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.progress import progress
from .._support.threads import Loan, Pool
from .._support.types import Parents
from .landmarks import LandmarkSearch
from .planes import STRIP, Planes

# All pairs are ranked up to this many stations, or this many for each partner kept.
_FEW_STATIONS, _FEW_PER_PARTNER = 2_500, 100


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
    """Rank pairs by their information times the days that they have in common.

    A small network has all its pairs ranked. A large one is searched from landmarks, which may miss
    a partner, unless the penalty is an array: that may favour any pair. Memory is linear in
    stations.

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
    is_small = size <= max(_FEW_STATIONS, _FEW_PER_PARTNER * max(counts))
    if not is_small and not isinstance(penalty, np.ndarray):
        search = LandmarkSearch(planes, pool, penalty, penalty_weight)
        with progress(verbose, "screening", None, " passes") as search.report:
            return Partners(*search.partners(counts, earlier_only))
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
