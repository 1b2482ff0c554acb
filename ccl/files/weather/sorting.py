"""Each variable's readings in one file or sheet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..._support.errors import warn
from ...records.variables import PRECIP
from ..assembling import provider_of
from ..documents import Document
from ..errors import NotRainfallError, ReadError
from ..generic import reading as generic
from ..generic.elements import listed
from ..options import Options
from ..readings import Readings
from ..stations import StationList, is_station_list
from ..vocabulary import key
from .labels import is_mentioned, labelled_as

# NOAA's exports state no unit, but keep to one system.
_DEGREES_BESIDE = {"mm": "degC", "0.1mm": "0.1degC", "in": "degF"}
_LONGEST_STEP = 3 * 3600  # Readings further apart miss the day's extremes.
_BY_VARIABLE = re.compile(r"`(units|missing|variable)(?:=([^`{]*))?`")


def read_each(
    document: Document, wanted: Mapping[str, Options]
) -> dict[str, Readings] | StationList:
    """Return the readings of the variables that a document has. The rain comes first in `wanted`.

    A table that names no variable is of rain.
    """
    table, label = document.table, None
    if table is not None and is_station_list(table):
        stations = document.read(wanted["precip"])
        assert isinstance(stations, StationList)
        return stations
    if table is not None and provider_of(table, wanted["precip"]) is None:
        label = labelled_as(table, document.source.name, [o.target for o in wanted.values()])
        label = label or PRECIP
    found: dict[str, Readings] = {}
    refusals: list[NotRainfallError] = []
    rain_unit = PRECIP.parse_unit(wanted["precip"].units or "")
    for name, options in wanted.items():
        needs_name = label is not None and label is not options.target
        usual = _DEGREES_BESIDE.get(rain_unit or "") if name in ("tmax", "tmin") else None
        options = replace(options, needs_name=needs_name, usual_unit=usual)
        try:
            with naming(name):
                found[name] = part = _read(_without_claimed(document, wanted, name), options)
        except NotRainfallError as error:
            refusals.insert(0 if label is options.target else len(refusals), error)
            continue
        if name == "precip":
            rain_unit = part.scale.unit
            is_all_rain = part.format == generic.WIDE and not part.unread
            if is_all_rain and not any(other.variable for other in wanted.values()):
                break  # Even a column TX is a gauge.
    if not found:
        raise refusals[0]
    first, *others = found.values()
    if unread := [text for text in first.unread if all(text in part.unread for part in others)]:
        first.notes.append(f"not read: {listed(unread)}")
        if first.format != generic.LONG and not wanted["precip"].variable:
            warn(f"{first.name}: read {', '.join(found)} and not {listed(unread)}")
    return found


@contextmanager
def naming(variable: str) -> Iterator[None]:
    """Make the options that an error names those of one variable."""
    try:
        yield
    except ReadError as error:
        if variable == "precip" or not _BY_VARIABLE.search(str(error)):
            raise
        message = _BY_VARIABLE.sub(
            lambda option: f"`{option[1]}={{'{variable}': {option[2] or '...'}}}`", str(error)
        ).replace(" or `trace` if it means a trace", "")
        raise (NotRainfallError if isinstance(error, NotRainfallError) else ReadError)(
            message
        ) from None


def _without_claimed(document: Document, wanted: Mapping[str, Options], name: str) -> Document:
    """Return a document without the columns that `variable` gives to the other variables."""
    claimed = {key(options.variable) for options in wanted.values() if options.variable}
    claimed -= {key(wanted[name].variable or "")}
    if (table := document.table) is None or claimed.isdisjoint(table.keys):
        return document
    if provider_of(table, wanted[name]):
        return document
    kept = [column for column, word in enumerate(table.keys) if word not in claimed]
    return replace(document, table=table.keep(kept))


def _read(document: Document, options: Options) -> Readings:
    """Read a variable; failing that, with `sum_hours`, the hourly temperatures behind it."""
    try:
        return _read_named(document, options)
    except NotRainfallError:
        if options.sum_hours and not options.variable:
            names = re.compile(options.target.hourly_names)
            target = replace(options.target, headings=names, standard_names="air_temperature")
            hourly = replace(options, target=target, needs_name=True)
            with suppress(NotRainfallError):
                steps = np.diff(np.unique((hours := _read_named(document, hourly)).times))
                if len(steps) and np.median(steps) <= _LONGEST_STEP:
                    return hours
        raise


def _read_named(document: Document, options: Options) -> Readings:
    table, target = document.table, options.target
    if table is not None and options.needs_name and not is_mentioned(table, options):
        raise NotRainfallError(f"{table.name}: names no {target.long_name}")
    readings = document.read(options)
    assert isinstance(readings, Readings)
    return readings
