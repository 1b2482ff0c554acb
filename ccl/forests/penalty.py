"""The prior on structure: nats taken off each edge's gain."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import first_place, float_array
from .._support.errors import ArgumentError, Name
from .._support.types import Floats, Ints, Parents
from ..data.days import Days
from ..data.geography import DistancePenalty
from ..data.layout import Layout
from ..data.tables import is_frame


@dataclass(frozen=True)
class _BicPenalty:
    """(B_u - 1) (B_v - 1) / 2 * log N by [parent u, child v], computed when it is asked for.

    As an array it is (M, M), or (M + G, M) with given columns.
    """

    n_free: Ints  # B - 1, for each station and then each given column
    n_stations: int
    log_days: float

    def among(self, stations: Ints) -> _BicPenalty:
        n_free = np.append(self.n_free[stations], self.n_free[self.n_stations :])
        return replace(self, n_free=n_free, n_stations=len(stations))

    def __len__(self) -> int:
        return len(self.n_free)

    def __getitem__(self, pair: tuple[Any, Any]) -> Any:
        return self.n_free[pair[0]] * self.n_free[pair[1]] / 2 * self.log_days

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return self[np.arange(len(self))[:, None], np.arange(self.n_stations)]


def read_penalty(penalty: Any, days: Days, layout: Layout, row_weights: Floats | None) -> Any:
    """Return `edge_penalty` as an (M, M) array or the like, or (1, 1) if all edges have the same.

    An array follows the columns as the caller gave them, and a DataFrame is matched by name.
    """
    if penalty is None:
        return None
    size, names, order = days.codes.shape[1], layout.names, layout.pieces[0].order
    n_days = len(days.codes) if row_weights is None else max(row_weights.sum(), 1)
    if isinstance(penalty, str):
        if penalty != "bic":
            raise ValueError(f"edge_penalty is {penalty!r}; give a number, 'bic' or an array")
        if days.sizes:
            return _BicPenalty(np.array(days.sizes) - 1, size, math.log(n_days))
        penalty = (days.n_categories - 1) ** 2 / 2 * math.log(n_days)
    if isinstance(penalty, numbers.Real):
        if not float(penalty) >= 0:
            raise ArgumentError(Name("edge_penalty"), f" must be at least 0, not {penalty}")
        return np.full((1, 1), float(penalty))
    if days.given is not None:
        raise ValueError("with given columns, edge_penalty must be a number or 'bic'")
    if isinstance(penalty, DistancePenalty) and penalty.is_lazy and len(penalty) == size:
        return penalty if order is None else restrict(penalty, order)
    if is_frame(penalty) and names is not None:
        penalty = penalty.rename(index=str, columns=str)
        if absent := set(names) - (set(penalty.index) & set(penalty.columns)):
            raise ValueError(f"edge_penalty has no row and column for {min(absent)!r}")
        penalty, order = penalty.loc[list(names), list(names)], None
    array = float_array("edge_penalty", penalty, (size, size))
    if (wrong := ~(array >= 0)).any():
        place = first_place(wrong)
        raise ValueError(f"edge_penalty{list(place)} is {array[place]}; it must be at least 0")
    if (wrong := ~np.isclose(array, array.T, rtol=1e-9, atol=1e-12)).any():
        u, v = first_place(wrong)
        raise ValueError(
            f"edge_penalty[{u}, {v}] is {array[u, v]} but [{v}, {u}] is {array[v, u]}; "
            "it must be symmetric"
        )
    return array if order is None else restrict(array, order)


def restrict(penalty: Any, stations: Ints) -> Any:
    """Return the penalty among some stations, in their order."""
    if isinstance(penalty, DistancePenalty | _BicPenalty):
        return penalty.among(stations)
    if penalty is None or len(penalty) == 1:
        return penalty
    return np.ascontiguousarray(penalty[np.ix_(stations, stations)])


def edge_penalties(penalty: Any, parent: Parents) -> Floats:
    """Return the penalty of each station's link, as (K, M)."""
    size = len(penalty)
    return np.where(parent >= 0, penalty[parent % size, np.arange(parent.shape[1]) % size], 0)
