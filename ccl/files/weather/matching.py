"""The rain gauge to which a series of another variable belongs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable

import pandas as pd

from ...records.variables import READABLE
from ..vocabulary import normalise_id, unaccented

_NAMES = [
    *(variable.words.pattern for variable in READABLE.values()),
    *("pcp", "tmp", "tem", "slr", "pr", "ppt", "rr", "tx", "tn", "sun", "rad", "value"),
]
_VARIABLE = re.compile(f"({'|'.join(_NAMES)})")
_LONGEST_NAME = 3  # words


def gauge_ids(stations: pd.DataFrame, gauges: pd.DataFrame) -> dict[str, str]:
    """Map the ids that no gauge has to those that they stand for.

    Files named Alder_tmax and Alder_rain are of one station, and so are two at one position.
    """
    found: dict[str, str] = {}
    signs: tuple[Callable[[str, pd.DataFrame], Hashable], ...] = (_bare_id, _position)
    for sign in signs:
        own = [id_ for id_ in stations.index if id_ not in gauges.index and id_ not in found]
        taken = {*stations.index, *found.values()}
        free = [id_ for id_ in gauges.index if own and id_ not in taken]
        ours = _unique({id_: sign(id_, stations) for id_ in own})
        theirs = _unique({id_: sign(id_, gauges) for id_ in free})
        found |= {id_: theirs[value] for value, id_ in ours.items() if value in theirs}
    return found


def _unique(signs: dict[str, Hashable]) -> dict[Hashable, str]:
    counts = Counter(signs.values())
    return {sign: id_ for id_, sign in signs.items() if sign is not None and counts[sign] == 1}


def _bare_id(id_: str, stations: pd.DataFrame) -> Hashable:
    """Return an id's words, less those that name a variable."""
    words = re.findall(r"[^\W\d_]+|\d+", unaccented(normalise_id(id_)))
    for length in range(_LONGEST_NAME, 0, -1):
        for start in reversed(range(len(words) - length + 1)):
            if _VARIABLE.fullmatch("".join(words[start : start + length])):
                return tuple(words[:start] + words[start + length :])
    return tuple(words)


def _position(id_: str, stations: pd.DataFrame) -> Hashable:
    place = stations.loc[[id_], ["lat", "lon"]].iloc[0].astype(float)
    return None if place.isna().any() else tuple(place.round(3))
