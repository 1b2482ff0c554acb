"""Tell the variable to be read from the other weather elements, by names and by values."""

from __future__ import annotations

import re
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._support.errors import warn
from ...records.millimetres import DEFAULT_THRESHOLD
from ...records.variables import PRECIP, READABLE, Variable
from .. import vocabulary
from ..errors import NotRainfallError, OtherWeatherError, ReadError, quoted
from ..options import Options
from ..readings import Readings
from ..tables.numbers import plain_number
from ..tables.table import Table
from ..vocabulary import is_hourly_name, is_name_of, key

_MIN_READINGS = 8
_MAX_ELEMENTS = 100
ANY_VALUE = ("value", "amount", *vocabulary.VALUE)
_LONGEST_NAME = 4  # words
_SEPARATORS = re.compile(r"[\W_]+")


def names_of(table: Table, columns: list[int]) -> str:
    """List some headings for a message."""
    names = [quoted(table.header[column] or f"column {column + 1}") for column in columns[:8]]
    return ", ".join(names if len(columns) <= 8 else [*names, "..."])


def listed(names: list[str]) -> str:
    """List the first few names for a message."""
    return ", ".join(map(quoted, names[:8]))


def only_others(table: Table, names: str, target: Variable) -> NotRainfallError:
    """Return the error for a table that has only other elements."""
    return NotRainfallError(f"{table.name}: has {names} but no {target.long_name}")


def looks_like_rain(table: Table, column: int) -> bool:
    """Return whether a column is often dry, and has at most one negative code."""
    numbers = numbers_in(table, column)
    is_often_dry = int(np.sum(numbers <= 0.1)) > 0.1 * len(numbers)
    return is_often_dry and len(np.unique(numbers[numbers < 0])) < 2


def target_columns(table: Table, options: Options, columns: list[int], no_ids: bool) -> list[int]:
    """Return the columns asked for, or else those named most like the variable.

    Names that a station could have count only with `no_ids`, when no column can be a station.
    """
    keys, target = table.keys, options.target
    if options.variable is not None:
        exact = [column for column in columns if table.header[column] == options.variable]
        wanted = key(options.variable)
        if found := exact or [column for column in columns if keys[column] == wanted]:
            return found
        raise (NotRainfallError if options.together else ReadError)(
            f"{table.name}: has no column {options.variable!r}; give `variable` one of "
            + names_of(table, columns)
        )
    if options.needs_name:
        columns = [column for column in columns if keys[column] not in ANY_VALUE]
    named = [column for column in columns if target.headings.fullmatch(keys[column])]
    if not no_ids:
        return named
    short = [column for column in columns if keys[column] in target.short_names]
    # "code" is ccl's own heading for categories. Elsewhere it is an element's or a station's.
    if len(columns) > 1 and not table.has("filled", "probability"):
        short = [column for column in short if keys[column] != "code"]
    plain = [column for column in named if keys[column] not in ("value", "amount")]
    return (
        plain
        or named + short
        or [column for column in columns if keys[column] in target.rare_names]
        or [column for column in columns if mentions(target, table.header[column])]
        or [column for column in columns if keys[column] in ANY_VALUE]
        or [c for c in columns if not options.needs_name and is_hourly_name(target, keys[c])]
    )


def other_weather(table: Table, columns: list[int], target: Variable) -> list[int]:
    """Return the columns of other elements, or none if the columns may all be stations."""
    likely = [column for column in columns if may_be_other(target, table.header[column])]
    is_certain = any(_is_other(target, table.header[column]) for column in likely)
    n_named = sum(is_name_of(target, table.header[column]) for column in columns) if likely else 0
    is_mostly_weather = n_named and 2 * len(likely) >= len(columns) - n_named
    if is_certain or is_mostly_weather or any(_cannot_be(target, table, c) for c in likely):
        return likely
    return []


def station_headings(table: Table, own: list[int], other: list[int], target: Variable) -> list[str]:
    """Return the ids in headings such as Alder_rain and Birch_rain, given Alder_tmax too."""

    def without(pattern: re.Pattern[str], heading: str) -> str:
        parts = _SEPARATORS.split(vocabulary.BRACKETED.sub("", heading))
        element = [part for part in parts if pattern.fullmatch(vocabulary.unaccented(part))]
        return "_".join(part for part in parts if part not in element) if element else ""

    ids = [without(target.words, table.header[column]) for column in own]
    others = {without(_other_names(target), table.header[column]) for column in other}
    # Units are no stations, as in tmax_c and tmax_f.
    are_several = len(ids) > 1 and not all(map(target.parse_unit, ids))
    if len(ids) == 1 and target is not PRECIP:  # One of the stations alone may have a thermometer.
        each = ({without(v.words, text) for text in table.header} for v in READABLE.values())
        are_several = any(ids[0] in seen and len(seen - {""}) > 1 for seen in each)
    return ids if len(set(ids) - {""}) == len(ids) and are_several and others & set(ids) else []


def element_column(table: Table, target: Variable) -> int | None:
    """Return the column that names each row's element, if there is one."""
    if (column := table.find(*vocabulary.ELEMENT)) is not None:
        return column
    described = (*vocabulary.ID, *vocabulary.NAME, *vocabulary.UNIT)
    unknown = (at for at, word in enumerate(table.keys[:20]) if word not in described)
    texts = (at for at in unknown if table.cell(0, at)[:1].isalpha())
    return next((at for at in texts if _lists_elements(target, table.distinct(at))), None)


def target_rows(table: Table, options: Options) -> tuple[Table, list[str] | None]:
    """Return the rows whose element is the variable, and the other elements; None if unnamed."""
    target = options.target
    if (column := element_column(table, target)) is None:
        return table, None
    kinds = list({key(kind): kind for kind in table.distinct(column)}.values())
    where = f"in the column {quoted(table.header[column])}"
    wanted = options.variable and key(options.variable)
    found = [kind for kind in kinds if key(kind) == wanted]
    found = found or [kind for kind in kinds if is_name_of(target, kind) or mentions(target, kind)]
    if not found and (options.needs_name or all(may_be_other(target, kind) for kind in kinds)):
        raise only_others(table, f"{quoted(kinds[0])} {where}", target)
    if len(kinds) == 1:
        return table, [] if key(kinds[0]) == wanted or (found and options.together) else None
    if len(found) != 1:
        choices = listed(found or kinds)
        raise ReadError(f"{table.name}: mixes elements {where}; give `variable` one of {choices}")
    others = [kind for kind in kinds if kind != found[0]]
    if not (wanted or options.together):
        warn(f"{table.name}: read the rows of {quoted(found[0])} and not of {listed(others)}")
    chosen = key(found[0])
    return table.select(table.convert(column, lambda w: key(w) == chosen, bool)), others


def refuse_if_named_as_weather(table: Table, columns: list[int], target: Variable) -> None:
    """Refuse a sheet or file named after another element, unless a column names the variable."""
    name = table.stem
    if mentions(target, name) or not may_be_other(target, name):
        return
    headings = [table.header[column] for column in columns]
    if any(mentions(target, text) or text.lower() in target.clear_names for text in headings):
        return
    # A file called temp may only be temporary, and Snow Hill is a gauge.
    is_certain = _is_other(target, name) and key(name) not in ("temp", "quality")
    if is_certain or _cannot_be(target, table, columns[-1]):
        raise OtherWeatherError(
            f"{table.name}: {quoted(name)} names other weather than {target.heading}; "
            f"rename it if it is {target.heading}"
        )


def without_other_sheets(sheets: dict[str, Readings], target: Variable) -> list[Readings]:
    """Where a sheet is named after the variable, skip those that are evidently of other weather."""

    def share_dry(part: Readings) -> float:
        return int(np.sum(part.values <= 0.1)) / max(1, int(np.sum(part.values >= 0)))

    named = [name for name in sheets if mentions(target, name) or is_name_of(target, name)]
    kept = []
    for name, part in sheets.items():
        has_word = any(map(vocabulary.PERHAPS_WEATHER.fullmatch, vocabulary.words_of(name)))
        if named and name not in named:
            is_wetter = target.has_dry_days and share_dry(part) < share_dry(sheets[named[0]]) / 4
            if has_word or is_wetter or may_be_other(target, name):
                warn(
                    f"skipped {part.name}: beside the sheet {quoted(named[0])}, it seems to be of "
                    f"other weather; put {target.heading!r} in its name if it is not"
                )
                continue
        kept.append(part)
    return kept


def numbers_in(table: Table, column: int) -> NDArray[np.float64]:
    """Return a column's numbers, with 0 for a trace, and without codes from -99 down."""

    def number(word: str) -> float:
        return 0.0 if word.lower() in vocabulary.TRACE else plain_number(word)

    numbers = table.convert(column, number)
    return numbers[numbers > -99]


def _cannot_be(target: Variable, table: Table, column: int) -> bool:
    """Return whether a column is never dry, or has several values below the valid range."""
    numbers = numbers_in(table, column)
    is_never_dry = len(numbers) >= _MIN_READINGS and numbers.min() > DEFAULT_THRESHOLD
    too_low = np.unique(numbers[numbers < target.low - 0.1])
    return (target.has_dry_days and is_never_dry) or len(too_low) > 1


@cache
def _other_names(target: Variable) -> re.Pattern[str]:
    """Return the pattern of the words for every element but `target`."""
    names = [vocabulary.WEATHER, *(v.words for v in READABLE.values() if v.name != target.name)]
    return re.compile(f"(?!({target.words.pattern})$)({'|'.join(n.pattern for n in names)})")


def _is_other(target: Variable, name: str) -> bool:
    """Return whether a name is certainly that of another element, by itself or by its unit."""
    unit = remark[1] if (remark := vocabulary.BRACKETED.search(name)) else ""
    has_unit = unit and vocabulary.WEATHER_UNIT.fullmatch(unit) and not is_name_of(target, name)
    if has_unit and ((target is PRECIP and target.is_rate(unit)) or not target.parse_unit(unit)):
        return True  # Rain may be in m/s too, but that is nearly always wind.
    return bool(_other_names(target).fullmatch(key(name)))


def may_be_other(target: Variable, name: str) -> bool:
    """Return whether a name is that of another element, or else of a station."""
    is_short = vocabulary.PERHAPS_WEATHER.fullmatch(key(name)) and not is_name_of(target, name)
    has_word = any(map(_other_names(target).fullmatch, vocabulary.words_of(name)))
    is_rain = target is not PRECIP and key(name) not in ANY_VALUE and is_name_of(PRECIP, name)
    return bool(is_short) or has_word or is_rain or _is_other(target, name)


def mentions(target: Variable, name: str) -> bool:
    """Return whether some words in a row name the variable, and none of the rest qualifies it."""
    words = vocabulary.words_of(name)
    for start in range(len(words)):
        for stop in range(start + 1, min(start + _LONGEST_NAME, len(words)) + 1):
            text, rest = "".join(words[start:stop]), words[:start] + words[stop:]
            is_name = target.headings.fullmatch(text) and target.words.search(text)
            if (is_name or text in target.short_words) and not any(
                vocabulary.QUALIFIER.fullmatch(word) or re.fullmatch(target.unlike, word)
                for word in rest
            ):
                return True
    return False


def _lists_elements(target: Variable, words: list[str]) -> bool:
    known = [word for word in words if may_be_other(target, word) or is_name_of(target, word)]
    is_clear = any(_is_other(target, word) or len(word) > 1 for word in known)
    return len(words) <= _MAX_ELEMENTS and is_clear and 2 * len(known) > len(words)
