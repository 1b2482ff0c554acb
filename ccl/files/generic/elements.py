"""Tell rain from the other weather, by names and by values."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from ..._support.errors import warn
from ...records.millimetres import DEFAULT_THRESHOLD
from .. import vocabulary
from ..errors import NotRainfallError, ReadError, shown
from ..options import Options
from ..tables.numbers import plain_number
from ..tables.table import Table

_SHORT = (*vocabulary.SHORT_FOR_RAIN, *vocabulary.RARER_FOR_RAIN)
_ENOUGH_READINGS = 8
_MOST_ELEMENTS = 100
_SEPARATORS = re.compile(r"[\W_]+")


def names_of(table: Table, columns: list[int]) -> str:
    """List some headings for a message."""
    names = [shown(table.header[column] or f"column {column + 1}") for column in columns[:8]]
    return ", ".join(names if len(columns) <= 8 else [*names, "..."])


def is_rain(name: str) -> bool:
    """Return whether the name of a variable, not of a station, means rain."""
    word = vocabulary.key(name)
    return bool(vocabulary.RAIN.fullmatch(word)) or word in _SHORT


def looks_like_rain(table: Table, column: int) -> bool:
    """Return whether a column is often dry, and has at most one negative code."""
    numbers = _numbers(table, column)
    is_often_dry = int(np.sum(numbers <= 0.1)) > 0.1 * len(numbers)
    return is_often_dry and len(np.unique(numbers[numbers < 0])) < 2


def is_empty(table: Table, column: int) -> bool:
    """Return whether a column has no reading."""
    return not len(_numbers(table, column))


def rain_columns(table: Table, options: Options, columns: list[int], sure: bool) -> list[int]:
    """Return the columns asked for, or else those named most like rain.

    Names that a station could have count only if the columns are `sure` to be variables.
    """
    keys = {column: table.keys[column] for column in columns}
    if options.variable is not None:
        exact = [column for column in columns if table.header[column] == options.variable]
        wanted = vocabulary.key(options.variable)
        if found := exact or [column for column in columns if keys[column] == wanted]:
            return found
        raise ReadError(
            f"{table.name}: has no column {options.variable!r}; give `variable` one of "
            + names_of(table, columns)
        )
    named = [column for column in columns if vocabulary.RAIN.fullmatch(keys[column])]
    if not sure:
        return named
    short = [column for column in columns if keys[column] in vocabulary.SHORT_FOR_RAIN]
    plain = [column for column in named if keys[column] not in ("value", "amount")]
    return (
        plain
        or named + [column for column in short if keys[column] != "code" or not named]
        or [column for column in columns if keys[column] in vocabulary.RARER_FOR_RAIN]
        or [column for column in columns if _mentions_rain(table.header[column])]
        or [column for column in columns if keys[column] in vocabulary.VALUE]
    )


def other_weather(table: Table, columns: list[int]) -> list[int]:
    """Return the columns of other elements, or none if the columns may all be stations."""
    certain = [column for column in columns if _is_weather(table.header[column])]
    likely = [c for c in columns if c in certain or _may_be_weather(table.header[c])]
    n_rain = sum(is_rain(table.header[column]) for column in columns) if likely else 0
    is_mostly_weather = n_rain and 2 * len(likely) >= len(columns) - n_rain
    if certain or is_mostly_weather or any(_cannot_be_rain(table, column) for column in likely):
        return likely
    return []


def station_headings(table: Table, rain: list[int], weather: list[int]) -> list[str]:
    """Return the ids in headings such as Alder_rain and Birch_rain, given Alder_tmax too."""

    def without(pattern: re.Pattern[str], heading: str) -> str:
        parts = _SEPARATORS.split(vocabulary.BRACKETED.sub("", heading))
        element = [part for part in parts if pattern.fullmatch(vocabulary.unaccented(part))]
        return "_".join(part for part in parts if part not in element) if element else ""

    ids = [without(vocabulary.RAIN_WORD, table.header[column]) for column in rain]
    others = {without(vocabulary.OTHER_WEATHER, table.header[column]) for column in weather}
    return ids if len(set(ids) - {""}) == len(ids) > 1 and others & set(ids) else []


def rain_rows(table: Table, options: Options) -> tuple[Table, str | None]:
    """Where a column names each row's element, return the rows of rain and the others' names."""
    column = table.find(*vocabulary.ELEMENT)
    if column is None:
        described = (*vocabulary.ID, *vocabulary.NAME, *vocabulary.UNIT)
        texts = (
            at
            for at, word in enumerate(table.keys[:20])
            if word not in described and table.cell(0, at)[:1].isalpha()
        )
        column = next((at for at in texts if _lists_elements(table.distinct(at))), None)
    if column is None:
        return table, None
    kinds = list({vocabulary.key(kind): kind for kind in table.distinct(column)}.values())
    where = f"in the column {shown(table.header[column])}"
    wanted = options.variable and vocabulary.key(options.variable)
    found = [kind for kind in kinds if vocabulary.key(kind) == wanted] or [
        kind for kind in kinds if is_rain(kind) or _mentions_rain(kind)
    ]
    if not found and all(_is_weather(kind) or _may_be_weather(kind) for kind in kinds):
        raise NotRainfallError(f"{table.name}: has {shown(kinds[0])} {where} but no rainfall")
    if len(kinds) == 1:
        return table, "" if vocabulary.key(kinds[0]) == wanted else None
    if len(found) != 1:
        choices = ", ".join(map(shown, (found or kinds)[:8]))
        raise ReadError(f"{table.name}: mixes elements {where}; give `variable` one of {choices}")
    others = ", ".join([shown(kind) for kind in kinds if kind != found[0]][:8])
    if not wanted:
        warn(f"{table.name}: read the rows of {shown(found[0])} and not of {others}")
    chosen = vocabulary.key(found[0])
    return table.select(table.convert(column, lambda w: vocabulary.key(w) == chosen, bool)), others


def refuse_if_named_as_weather(table: Table, columns: list[int]) -> None:
    """Refuse a sheet or a file that is named after another element, unless a column is rain."""
    name = table.stem
    if _mentions_rain(name) or not (_is_weather(name) or _may_be_weather(name)):
        return
    headings = [table.header[column] for column in columns]
    if any(_mentions_rain(heading) or heading.lower() in ("pr", "ppt") for heading in headings):
        return
    # A file called temp may only be temporary, and Snow Hill is a gauge.
    is_certain = _is_weather(name) and vocabulary.key(name) not in ("temp", "quality")
    if is_certain or _cannot_be_rain(table, columns[-1]):
        raise NotRainfallError(
            f"{table.name}: {shown(name)} names other weather than rain; rename it if it is rain"
        )


def _numbers(table: Table, column: int) -> NDArray[np.float64]:
    def number(word: str) -> float:
        return 0.0 if word.lower() in vocabulary.TRACE else plain_number(word)

    numbers = table.convert(column, number)
    return numbers[numbers > -99]


def _cannot_be_rain(table: Table, column: int) -> bool:
    numbers = _numbers(table, column)
    is_never_dry = len(numbers) >= _ENOUGH_READINGS and numbers.min() > DEFAULT_THRESHOLD
    return is_never_dry or len(np.unique(numbers[numbers < -0.1])) > 1


def _is_weather(name: str) -> bool:
    remark = vocabulary.BRACKETED.search(name)
    has_its_unit = remark and vocabulary.WEATHER_UNIT.fullmatch(remark[1]) and not is_rain(name)
    return bool(vocabulary.OTHER_WEATHER.fullmatch(vocabulary.key(name)) or has_its_unit)


def _may_be_weather(name: str) -> bool:
    return bool(vocabulary.PERHAPS_WEATHER.fullmatch(vocabulary.key(name))) or any(
        map(vocabulary.OTHER_WEATHER.fullmatch, vocabulary.words_of(name))
    )


def _mentions_rain(name: str) -> bool:
    words = vocabulary.words_of(name)
    has_rain = "rr" in words or any(
        vocabulary.RAIN.fullmatch(word) and vocabulary.RAIN_WORD.search(word) for word in words
    )
    return has_rain and not any(map(vocabulary.ABOUT_RAIN.fullmatch, words))


def _lists_elements(words: list[str]) -> bool:
    known = [word for word in words if _is_weather(word) or _may_be_weather(word) or is_rain(word)]
    is_clear = any(_is_weather(word) or len(word) > 1 for word in known)
    return len(words) <= _MOST_ELEMENTS and is_clear and 2 * len(known) > len(words)
