"""Tell places apart by their coordinates, where their ids hold only within one file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ..readings import Readings
from .grid import all_times


def tell_places_apart(parts: Sequence[Readings]) -> None:
    """Rename as latitude_longitude the ids that stand for two places, or share one place."""
    files = [part for part in parts if part.by_position]
    if len(files) < 2:
        return
    positions = [_positions(part) for part in files]
    places_of: dict[str, set[str]] = defaultdict(set)
    claims: dict[str, list[tuple[str, Readings]]] = defaultdict(list)
    for part, found in zip(files, positions, strict=True):
        for id_, place in found.items():
            places_of[id_].add(place)
            claims[place].append((id_, part))
    clashing = {place for places in places_of.values() if len(places) > 1 for place in places}
    clashing |= {place for place, claimants in claims.items() if _is_one_series(claimants)}
    for part, found in zip(files, positions, strict=True):
        names = {id_: place for id_, place in found.items() if place in clashing}
        renamed = [names.get(id_, id_) for id_ in part.ids]
        if names and part.stations is not None and len(set(renamed)) == len(renamed):
            part.ids, part.stations = renamed, part.stations.rename(names)


def _positions(part: Readings) -> dict[str, str]:
    if part.stations is None:
        return {}
    known = part.stations[["lat", "lon"]].dropna().round(3) + 0.0
    return {str(id_): f"{lat:g}_{lon:g}" for id_, lat, lon in known.itertuples()}


def _is_one_series(claimants: list[tuple[str, Readings]]) -> bool:
    """Return whether files that name one place differently cover different times."""
    if len({id_ for id_, _ in claimants}) < 2:
        return False
    files = [part for _, part in claimants]
    return len(all_times(files)) == sum(len(all_times([part])) for part in files)
