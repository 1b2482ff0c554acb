"""The unit of a table of no particular provider."""

from __future__ import annotations

import re

from ..._support.errors import warn
from ..._support.limits import MAX_CATEGORIES
from .. import vocabulary
from ..errors import ReadError, ReadWarning, quoted
from ..options import Options
from ..tables.table import Table
from ..tables.values import Scale


def scale_of(table: Table, options: Options, columns: list[int]) -> Scale:
    """Return the scale of some columns, from their headings and the title."""
    stated, target = _unit_in_headings(table, options, columns), options.target
    if not (stated or target.has_dry_days):
        # A line of the title may explain the heading, as in NASA POWER.
        line = rf"(?m)^\W*{re.escape(table.header[columns[0]] or '?')} .*\(([^()]+)\)\W*$"
        stated = target.parse_unit(match[1]) if (match := re.search(line, table.title)) else None
    if not (stated or options.units or options.codes):
        if [table.keys[column] for column in columns] == ["code"]:
            return Scale(target, None, "the column is named code", options.missing)
        is_numbered = table.has("season", "day") and table.find(*vocabulary.MONTH) is None
        if is_numbered and _holds_codes(table, columns):
            return Scale(target, None, "numbered seasons with no decimal point", options.missing)
        if mention := target.units_in_prose.search(table.title):
            problem = f"the title mentions {quoted(mention[0])}"
            raise ReadError(f"{table.name}: {problem}; give the unit with `units`")
        heading = table.header[columns[0]]
        if target.headings.fullmatch(vocabulary.key(heading)) and vocabulary.BRACKETED.search(
            heading
        ):
            remedy = f"give `units` {target.unit_choices}"
            raise ReadError(f"{table.name}: {quoted(heading)} names no known unit; {remedy}")
        if mention := target.units_in_prose.search(table.stem.replace("_", " ")):
            problem = f"read as {target.unit}, though its name mentions {quoted(mention[0])}"
            warn(ReadWarning(f"{table.name}: {problem}; give the unit with `units`"))
    declared = tuple(re.findall(r"cpt:missing=([-\d.]+)", table.title))
    return Scale.choose(table.name, options, stated, usual=target.unit).with_markers(
        missing=declared
    )


def _unit_in_headings(table: Table, options: Options, columns: list[int]) -> str | None:
    """Return the unit that some columns state, once it is known to hold for the others."""
    target = options.target
    units = [vocabulary.split_unit(table.header[column], target)[1] for column in columns]
    stated = sorted({unit for unit in units if unit})
    if len(stated) > 1:
        both = " and ".join(stated)
        raise ValueError(f"{table.name}: has columns in {both}; save each unit in its own file")
    if stated and None in units and stated[0] != target.parse_unit(options.units or target.unit):
        one, other = (quoted(table.header[columns[units.index(u)]]) for u in (stated[0], None))
        raise ReadError(
            f"{table.name}: {one} states a unit and {other} does not; give `units={stated[0]!r}` "
            "if it holds for every column, or else correct the headings"
        )
    return stated[0] if stated else None


def scale_by_row(table: Table, options: Options, value: int) -> Scale:
    """Return the scale of one column of values, whose rows may name their unit."""
    if (unit := table.find(*vocabulary.UNIT)) is None:
        return scale_of(table, options, [value])
    stated = table.convert(unit, lambda word: options.target.parse_unit(word) or "", object)
    # A row without a reading needs no unit.
    needed = table.convert(unit, bool, bool) | table.convert(value, _is_reading, bool)
    first = stated[needed.argmax()]
    if (odd := needed & ((stated != first) | (stated == ""))).any():
        raise table.error_at(int(odd.argmax()), unit, "is a second or unknown unit; keep to one")
    return Scale.choose(table.name, options, first)


def _is_reading(word: str) -> bool:
    return bool(re.search(r"\d", word))


def _holds_codes(table: Table, columns: list[int]) -> bool:
    """Return whether a simulation holds codes, which ccl writes without a decimal point."""
    words = set(table.distinct(columns)) - {""}
    if not words <= set(map(str, range(MAX_CATEGORIES))):
        return False
    if any(len(word) > 1 for word in words):
        message = f"{table.name}: read as category codes; give `units='mm'` if they are amounts"
        warn(ReadWarning(message))
    return True
