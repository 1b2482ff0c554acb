"""Find the header of a table among its first rows."""

from __future__ import annotations

import re

from ...records.variables import VARIABLES
from .. import vocabulary
from ..errors import NotRainfallError, layout_advice, quoted
from .dates import has_date, has_date_in_parts, looks_like_date
from .numbers import looks_like_number
from .sites import is_site_row

HEAD_CELLS = 60
TIME_HEADINGS = frozenset((*vocabulary.DATE, *vocabulary.CALENDAR))
HEADINGS = TIME_HEADINGS | {*vocabulary.ID, *vocabulary.METADATA}

Cells = list[str]
HeaderRows = tuple[int, int]
"""The row of the header and the first row of data, which are the same if there is no header."""

_LEADING_CELLS = 12
_PLACE_UNIT = re.compile(
    r"((decimal)?[ _]?deg(rees?)?\.?|\u00b0)[ _]?([nsew]|north|south|east|west)?"
    r"|ft|feet|m ?a\.?s\.?l\.?",
    re.IGNORECASE,
)


def is_value(cell: str) -> bool:
    """Return whether a cell is a number or a date, as those of a title or header seldom are."""
    return looks_like_number(cell) or looks_like_date(cell)


def is_time(cell: str) -> bool:
    """Return whether a cell could be a date or a part of one."""
    return is_value(cell) or any(map(vocabulary.month_named, vocabulary.words_of(cell)[:2]))


def unit_in(cell: str) -> str | None:
    """Return the unit, of weather or of a position, that a cell below a heading names."""
    text = cell.strip("()[]")
    is_known = text != "M" and any(variable.parse_unit(text) for variable in VARIABLES.values())
    is_other = vocabulary.WEATHER_UNIT.fullmatch(text) or _PLACE_UNIT.fullmatch(text)
    return text if is_known or is_other else None


def find_header(name: str, rows: list[Cells]) -> HeaderRows:
    """Return where the header and the data begin, trying the most reliable signs first."""
    starts = [row[:_LEADING_CELLS] for row in rows]
    if place := _header_above_dates(rows) or _header_above_coordinates(starts):
        return place
    at, first = _header_by_names(starts) or _header_above_data(name, starts)
    below = starts[first] if at < first < len(starts) else []
    is_row_of_units = any(map(unit_in, below)) and not any(map(is_value, below))
    return at, first + 1 if is_row_of_units else first


def _filled(row: Cells) -> Cells:
    return [cell for cell in row if cell]


def _header_above_dates(rows: list[Cells]) -> HeaderRows | None:
    """Find a heading such as "date" or "year" with a date or a year below it."""
    for at, row in enumerate(rows):
        filled = _filled(row)
        if len(filled) < 2 or is_value(filled[0]) or filled[0].endswith(":"):
            continue
        timed = [column for column, cell in enumerate(row) if vocabulary.key(cell) in TIME_HEADINGS]
        if not timed or (len(filled) == 2 and is_value(filled[1])) or _gives_a_date(filled):
            continue
        below = (n for n in range(at + 1, len(rows)) if not _is_subheading(rows[n], row))
        if (first := next(below, None)) is not None:
            data = rows[first]
            is_as_wide = len(_filled(data)) <= len(filled) + 1 and len(data) > timed[0]
            # A station may be named like a heading, as Tag is, but then a date is beside it.
            is_data = not _names_time(data) or (len(data) == len(row) > 2 and has_date(data))
            if is_as_wide and is_time(data[timed[0]]) and is_data:
                return at, first
    return None


def _gives_a_date(filled: Cells) -> bool:
    """Return whether a short row ends with its only date, as lines of a preamble do."""
    dates = [cell for cell in filled if looks_like_date(cell)]
    is_spelled = len(filled) == 2 or not filled[-1].isdigit()
    return len(filled) <= 3 and dates == filled[-1:] and is_spelled


def _names_time(row: Cells) -> bool:
    names = TIME_HEADINGS - {"mon", "mo"}  # These two are also Monday.
    return any(vocabulary.key(cell) in names for cell in row[:_LEADING_CELLS])


def _is_subheading(row: Cells, header: Cells) -> bool:
    """Return whether a row below a header only adds to it: units, a rule or coordinates."""
    filled = _filled(row)
    is_comment = filled and filled[0][0] in "#!" and len(filled) < len(_filled(header))
    if not filled or is_comment or is_site_row(row):
        return True
    if any(map(is_value, filled)):
        return False
    if _names_time(row):
        return any(map(unit_in, row)) and len(filled) == len(_filled(header)) > 2
    return len(row) == len(header) or not any(map(vocabulary.words_of, filled))


def _header_above_coordinates(rows: list[Cells]) -> HeaderRows | None:
    """Find ids above rows of coordinates above dates, as CDT and CPT write them."""
    filled = [(at, row) for at, row in enumerate(rows) if any(row)]
    for first in range(2, len(filled)):
        if is_site_row(filled[first - 1][1]) and looks_like_date(filled[first][1][0]):
            at = first - 1
            while at > 0 and is_site_row(filled[at][1]):
                at -= 1
            at += len(_filled(filled[at][1])) < max(2, len(_filled(filled[at + 1][1])) - 1)
            return filled[at][0], filled[first][0]
    return None


def _header_by_names(starts: list[Cells]) -> HeaderRows | None:
    """Find the row above the data that has "date", or else the fullest with a known heading."""
    best, most = None, 2
    for at, row in enumerate(starts):
        filled = _filled(row)
        is_data = best is not None and _is_below(starts[best], row)
        if any(vocabulary.key(cell) in HEADINGS for cell in row) and not is_data:
            # A title such as "Date: 2020-01-01" has the word too, but goes on to give a value.
            is_title = _gives_a_date(filled) or filled[0].endswith(":")
            has_dates = any(vocabulary.key(cell) == "date" for cell in row) and len(filled) > 1
            is_repeat = best is not None and row == starts[best]
            if (len(filled) >= most or has_dates) and not is_title and not is_repeat:
                best, most = at, len(filled)
        elif len(filled) > 1 and (
            is_value(filled[0]) or (len(filled) > 2 and any(map(looks_like_date, filled)))
        ):
            # A header as wide as the data, with no known heading, is preferred to a narrower title.
            above = next((row for row in reversed(starts[:at]) if any(row)), [])
            if best is not None and most < min(len(filled), len(_filled(above))):
                return None
            break
    return None if best is None else (best, best + 1)


def _is_below(header: Cells, row: Cells) -> bool:
    """Return whether a row has a value under a known heading, and so is no header itself."""
    pairs = zip(header, row, strict=False)
    is_full = len(row) == len(header) and len(_filled(row)) <= len(_filled(header)) > 2
    return is_full and any(is_value(cell) and vocabulary.key(h) in HEADINGS for h, cell in pairs)


def _header_above_data(name: str, starts: list[Cells]) -> HeaderRows:
    """Find the first row of data, and take the row above as the header if it is wide enough."""
    rows = [(at, row) for at, row in enumerate(starts) if any(row)]
    for is_data in (has_date_in_parts, _is_dated, _is_dated_later, _has_day_of_month, _is_numeric):
        found = [position for position, (_, row) in enumerate(rows) if is_data(row)]
        in_parts = is_data is has_date_in_parts
        if not found or (in_parts and 2 * len(found) < len(rows) - found[0]):
            continue
        first = found[0]
        while in_parts and first and _is_data_too(rows[first - 1][1], rows[first][1]):
            first -= 1
        (at, row), (above_at, above) = rows[first], rows[first - 1]
        named = len(_filled(above)) if first else 0
        slack = is_data is _is_dated or above[0] == ""  # The column of days often has no name.
        is_header = named >= max(len(_filled(row)) - slack, 1) and len(above) <= len(row)
        is_header &= not (in_parts and is_value(above[0]))
        return (above_at, above_at + 1) if is_header and above[0][:1] != "#" else (at, at)
    if not rows:
        raise NotRainfallError(f"{name}: is empty; expected a table of dates and amounts")
    advice = f"; {layout_advice(row for _, row in rows)}" if len(rows[-1][1]) > 1 else ""
    raise NotRainfallError(
        f"{name}: starts with {quoted(' '.join(rows[0][1]))}; expected a table of dates and "
        f"amounts{advice}"
    )


def _is_data_too(row: Cells, data: Cells) -> bool:
    """Return whether a row above the data is data too, though its date may be damaged."""
    return len(row) == len(data) and sum(map(str.isdigit, row[:4])) > 1


def _is_dated(row: Cells) -> bool:
    has_value = any(map(looks_like_number, row[1:]))
    return looks_like_date(row[0]) or (len(row) > 2 and looks_like_date(row[1]) and has_value)


def _is_dated_later(row: Cells) -> bool:
    others = [cell for cell in row if not looks_like_number(cell)]
    has_value = len(others) < len(row) or row[0].lower() in vocabulary.MISSING_OR_TRACE
    return has_value and any(map(looks_like_date, others))


def _has_day_of_month(row: Cells) -> bool:
    words = sorted(vocabulary.words_of(row[0]))
    is_day = len(words) == 2 and len(words[0]) <= 2 and words[0].isdigit()
    return is_day and bool(vocabulary.month_named(words[1])) and len(row) > 1


def _is_numeric(row: Cells) -> bool:
    return all(looks_like_number(c) or c.lower() in vocabulary.MISSING_OR_TRACE for c in row[:2])
