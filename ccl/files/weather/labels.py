"""Which variables a table has, as its headings or else its name tell."""

from __future__ import annotations

from pathlib import PurePath

from ...records.variables import PRECIP, SUNSHINE, Variable
from ..generic import elements
from ..options import Options
from ..tables.table import Table
from ..vocabulary import is_name_of, key, split_unit, words_of

_ALSO_PLACES = "sunshine", "solar"
_LEAST_SUNSHINE = 2.0  # hours, as the mean of a record


def is_mentioned(table: Table, options: Options) -> bool:
    """Return whether a heading or an element may name the variable. It is quick, and not final."""
    target, names = options.target, table.header
    if (column := elements.element_column(table, target)) is not None:
        names = [*names, *table.distinct(column)]
    if options.variable:
        return key(options.variable) in map(key, names)
    # Numbers may be those of days across the top, as in Tmax1.
    return any(_names(target, name) or _names(target, name.rstrip("0123456789")) for name in names)


def labelled_as(table: Table, path: str, variables: list[Variable]) -> Variable | None:
    """Return the variable after which a table's sheet, file, folder or title is named, if any.

    Headings outrank these.
    """
    folder = PurePath(path).parent.name
    for label in filter(None, (table.sheet, table.file_stem, folder, table.title[:200])):
        found = [v for v in variables if _is_label(v, label, table, in_part=label is not folder)]
        if found:
            others = [variable for variable in variables if variable is not found[0]]
            headings = [text for text in table.header if key(text) not in elements.ANY_VALUE]
            has_others = any(v.headings.fullmatch(key(text)) for v in others for text in headings)
            return None if len(found) > 1 or has_others else found[0]
        if label == table.sheet == table.stem and elements.may_be_other(PRECIP, label):
            break
    return None


def _names(variable: Variable, text: str) -> bool:
    return is_name_of(variable, text) or elements.mentions(variable, text)


def _is_label(variable: Variable, label: str, table: Table, in_part: bool) -> bool:
    """Return whether a label names a variable. If it may name a place, the values must agree."""
    if variable.headings.fullmatch(key(label)):
        return True
    words = words_of(label) if in_part else [key(label)]
    if in_part and elements.mentions(variable, " ".join(w for w in words if w not in _ALSO_PLACES)):
        return True
    is_short = variable is not PRECIP and not set(variable.short_names).isdisjoint(words)
    if not (is_short or (in_part and elements.mentions(variable, label))):
        return False
    if split_unit(table.header[-1], variable)[1]:
        return True
    columns = range(len(table.header))[-2:]
    if variable is SUNSHINE:  # It is often zero too.
        hours = elements.numbers_in(table, columns[-1])
        return bool(len(hours) and hours.mean() > _LEAST_SUNSHINE and hours.max() <= variable.high)
    return not any(elements.looks_like_rain(table, column) for column in columns)
