"""Crosstabs: tables with days, months or years across the top."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._support.errors import warn
from ..._support.types import Ints
from ...records.variables import Variable
from .. import vocabulary
from .dates import (
    YEAR_SHAPE,
    Dates,
    date_columns,
    days_of,
    looks_like_date,
    months_in_column,
    months_of,
    read_month,
    read_year,
)
from .numbers import looks_like_number, plain_number, read_whole
from .table import Table

Crosstab = tuple[Table, list[int], Dates]
"""A table's rows of readings, its columns of them, and each cell's date or NaT."""

_MONTH = (*vocabulary.MONTH, "mm", "mn", "m")
_YEAR_AND_MONTH = ("yyyymm", "yearmonth", *vocabulary.DATE)
_NUMBERED = re.compile(r"(\D*)(\d{1,3})(?:st$|nd$|rd$|th$)?(\D*)")
_YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(?:1[6-9]|2[0-2])\d\d(?!\d|[.,]\d)")
_PADDING_FROM = 888  # Codes from here up, like zeros and negative codes, pad short months.


def melt_crosstab(table: Table, target: Variable) -> Table:
    """Return a crosstab as a table with a row for each reading, and any other table as it is."""
    if not any(table.header):
        table = _name_days_of_month(table)
    spread = _days_across(table, target) or _months_across(table) or _years_across(table, target)
    if spread is None:
        return table
    table, columns, dates = spread
    heading = table.header[columns[0]]
    element = vocabulary.key(re.sub(r"\d", "", heading))
    is_named = vocabulary.WEATHER.fullmatch(element) or (
        not target.has_dry_days and target.headings.fullmatch(element)
    )
    name = element if is_named else "value"
    name += f" ({unit})" if (unit := vocabulary.split_unit(heading, target)[1]) else ""
    code = table.find("code", "codigo", "cod")
    if code is not None and table.find(*vocabulary.ID) is None:
        table = replace(table, header=[*table.header[:code], "station", *table.header[code + 1 :]])
    return melt(table, dates, {name: columns}, _label_columns(table, columns, target), target)


def numbered_columns(table: Table, count: int) -> dict[str, list[int]]:
    """Return each full series of headings such as Day1, Day2, ..., by its letters."""
    if not count <= len(table.header) <= 4 * count:
        return {}
    series: dict[str, dict[int, int]] = defaultdict(dict)
    for column, name in enumerate(table.header):
        if match := _NUMBERED.fullmatch(vocabulary.key(name.removesuffix(".0"))):
            series[match[1] + match[3]].setdefault(int(match[2]), column)
    numbers = list(range(1, count + 1))
    complete = {letters: found for letters, found in series.items() if sorted(found) == numbers}
    return {letters: [found[number] for number in numbers] for letters, found in complete.items()}


def row_months(table: Table) -> Dates | None:
    """Return the month of each row as a column, if the rows are months."""
    year, month = table.find(*vocabulary.YEAR), table.find(*_MONTH)
    dated = date_columns(table)
    if len(dated) == 1 and not looks_like_date(table.cell(0, dated[0])):
        dated = []  # A time of day, or a month as YYYYMM.
    if len(dated) > 1 or table.find(*vocabulary.DAY) is not None:
        return None
    if dated or year is None or month is None:
        if (column := dated[0] if dated else table.find(*_YEAR_AND_MONTH)) is not None:
            months = months_in_column(table, column)
            return None if months is None else months.astype("M8[M]")[:, None]
        if month is None:
            return None
    numbers = table.convert(month, read_month, np.int64)
    return months_of(_years(table, numbers), numbers)[:, None]


def melt(
    table: Table, dates: Dates, spread: Mapping[str, list[int]], kept: list[int], target: Variable
) -> Table:
    """Return a row for each date: the `kept` columns, one for each of `spread`, and the date."""
    real = ~np.isnat(dates)
    readings = next(iter(spread.values()))  # Any others are their flags.
    misplaced = table.convert(readings, partial(_is_nonzero_reading, target), bool) & ~real
    if misplaced.any():
        row, position = np.argwhere(misplaced)[0]
        problem = "is on a day that the calendar does not have; correct it or leave it empty"
        raise table.error_at(row, readings[position], problem)
    rows, positions = np.nonzero(real)
    cells = [_filled_down(table, column)[rows] for column in kept]
    cells += [table.cells[rows, np.array(columns)[positions]] for columns in spread.values()]
    header = [*(table.header[column] for column in kept), *spread]
    long = replace(table, header=header, cells=np.column_stack(cells), lines=table.lines[rows])
    days, numbers = np.unique(dates[real], return_inverse=True)
    return long.with_column("date", days.astype(str).astype(object)[numbers])


def _is_nonzero_reading(target: Variable, word: str) -> bool:
    return target.low <= (number := plain_number(word)) < _PADDING_FROM and number != 0


def _filled_down(table: Table, column: int) -> NDArray[np.int32]:
    """Return a column's cells; where a year or a station heads a block, it holds for all of it."""
    if table.keys[column] not in (*vocabulary.YEAR, *vocabulary.ID, *vocabulary.NAME):
        return table.cells[:, column]
    source = np.where(table.convert(column, bool, bool), np.arange(len(table)), 0)
    return table.block(column).take(np.maximum.accumulate(source))


def _label_columns(table: Table, readings: list[int], target: Variable) -> list[int]:
    """Return the columns that may give a row's station, element or unit."""
    known = (*vocabulary.ID, *vocabulary.METADATA, *vocabulary.ELEMENT, *vocabulary.UNIT)
    timed = (*vocabulary.CALENDAR, *_MONTH, *_YEAR_AND_MONTH, "")

    def is_label(word: str) -> bool:
        is_value = vocabulary.SUMMARY.match(word) or target.headings.fullmatch(word)
        return word not in timed and not is_value

    first = min(readings)
    return [c for c, key in enumerate(table.keys) if key in known or (c < first and is_label(key))]


def _without_summaries(table: Table, column: int) -> Table:
    """Drop rows of totals and means, and take a row that only gives the year as a remark."""

    def is_summary(word: str) -> bool:
        counts_days = {"days", "dias", "jours", "tage"} & set(vocabulary.words_of(word))
        return not word or bool(counts_days or vocabulary.SUMMARY.match(vocabulary.key(word)))

    def is_caption(word: str) -> bool:
        return bool(YEAR_SHAPE.fullmatch(word)) or vocabulary.key(word) in vocabulary.YEAR

    captions = table.convert(column, is_caption, bool)
    remarks = [
        (int(table.lines[row]), " ".join(table.words[number] for number in table.cells[row]))
        for row in np.flatnonzero(captions)
    ]
    kept = ~(captions | table.convert(column, is_summary, bool))
    if not kept.any():
        return table
    return replace(table.select(kept), remarks=tuple(sorted([*table.remarks, *remarks])))


def _years(table: Table, counter: Ints) -> Ints:
    """Return each row's year, from a column, or from the text above it or the name of its sheet.

    `counter` numbers the rows within a year.
    """
    if (column := table.find(*vocabulary.YEAR)) is not None:
        filled = replace(table.keep([column]), cells=_filled_down(table, column)[:, None])
        return filled.convert(0, read_year, np.int64)
    texts = (table.header[0], table.sheet, table.title, table.file_stem)
    named = [found for text in texts if len(found := set(_YEAR_IN_TEXT.findall(text))) == 1]
    if not named:
        raise ValueError(
            f"{table.name}: names no one year; add a column 'year', or put the year in the "
            "name of the sheet or the file"
        )
    years = np.full(len(table), int(named[0].pop()))
    for line, text in table.remarks:
        if len(found := set(_YEAR_IN_TEXT.findall(text))) == 1:
            years[table.lines > line] = int(found.pop())
    is_one_station = table.find(*vocabulary.ID, *vocabulary.NAME, *vocabulary.ELEMENT) is None
    if is_one_station and len(np.unique(1000 * years + counter)) < len(table):
        raise ValueError(f"{table.name}: holds several years or stations; name them in a column")
    return years


def _name_days_of_month(table: Table) -> Table:
    """Name the columns of a year, a month and 31 days, perhaps after a station."""
    names = ["station", "year", "month", *map(str, range(1, 32))][-len(table.header) :]
    if len(names) != len(table.header) or "year" not in names or date_columns(table):
        return table
    has_years = all(map(YEAR_SHAPE.fullmatch, table.distinct(names.index("year"))))
    return replace(table, header=names) if has_years else table


def _days_across(table: Table, target: Variable) -> Crosstab | None:
    for count in (31, 365, 366):
        series = numbered_columns(table, count)
        letters = [word for word in series if not vocabulary.QUALIFIER.search(word)]
        if len(letters) > 1:
            letters = list(filter(target.headings.fullmatch, letters)) or letters[:1]
        if not letters:
            continue
        columns, days = series[letters[0]], np.arange(1, count + 1)
        if count > 31:
            if table.find(*vocabulary.YEAR) is None or date_columns(table):
                return None
            return _by_day_of_year(table, columns, _years(table, days)[:, None], days, target)
        month = table.find(*vocabulary.MONTH)
        rows = table if month is None else _without_summaries(table, month)
        # One row on the first of a month could as well be a day at 31 numbered stations.
        if (months := row_months(rows)) is not None and (len(rows) > 1 or month is not None):
            return rows, columns, days_of(months, days)
    return None


def _months_by_number_or_initial(table: Table) -> dict[int, int]:
    """Return the months by column, if they are numbers or initials beside days up to 31."""
    day = table.find(*vocabulary.DAY)
    if day is None:
        return {}
    if max(filter(math.isfinite, map(plain_number, table.distinct(day))), default=0) != 31:
        return {}
    names = table.header[day + 1 : day + 13]
    is_numbered = list(map(plain_number, names)) == list(range(1, 13))
    if is_numbered or list(map(vocabulary.key, names)) == list("jfmamjjasond"):
        return {day + month: month for month in range(1, 13)}
    return {}


def _months_across(table: Table) -> Crosstab | None:
    if len(table.header) > 60:
        return None
    named = enumerate(map(vocabulary.month_named, table.keys))
    months = {column: month for column, month in named if month} or _months_by_number_or_initial(
        table
    )
    if len(set(months.values())) < max(3, len(months)):
        return None
    day = table.find(*vocabulary.DAY, *vocabulary.DATE)
    if day is None and table.keys[0] not in (*vocabulary.YEAR, *vocabulary.ID, *vocabulary.NAME):
        day = 0
    if day is None or not 0 <= plain_number(table.cell(0, day)) < 100 or table.has("season"):
        return None
    if table.find(*vocabulary.MONTH) is not None:
        return None
    numbers = np.array(list(months.values()))
    if (np.diff(numbers) < 0).any():
        raise ValueError(
            f"{table.name}: its months run across New Year, so their years are not known; "
            "give each calendar year its own rows"
        )
    table = _without_summaries(table, day)
    days = table.convert(day, read_whole, np.int64)
    header = [*table.header[:day], "day", *table.header[day + 1 :]]
    dates = days_of(months_of(_years(table, days)[:, None], numbers), days[:, None])
    return replace(table, header=header), list(months), dates


def _years_across(table: Table, target: Variable) -> Crosstab | None:
    columns = [c for c, word in enumerate(table.keys) if YEAR_SHAPE.fullmatch(word.lstrip("xy"))]
    if not columns or table.find(*vocabulary.YEAR, "season") is not None:
        return None
    if any(looks_like_date(table.cell(0, column)) for column in date_columns(table)):
        if len(columns) == len(table.header) - 1 > 1 and len(table) in (365, 366):
            warn(
                f"{table.name}: columns such as {table.header[columns[0]]} were read as stations; "
                "if they are years, write the dates without one, as 01-Jan"
            )
        return None
    years = np.array([int(table.keys[column].lstrip("xy")) for column in columns])
    month = table.find(*vocabulary.MONTH)
    counts = vocabulary.DAY_OF_YEAR if month is None else ()
    if (day := table.find(*counts, *vocabulary.DAY, *vocabulary.DATE, "")) is None:
        return None
    table = _without_summaries(table, day)
    if month is not None:
        months = table.convert(month, read_month, np.int64)
        days = table.convert(day, read_whole, np.int64)
    elif not looks_like_number(table.cell(0, day)):
        dayfirst = any(re.fullmatch(r"(1[3-9]|[23]\d)\W\d\d?", w) for w in table.distinct(day))
        codes = table.convert(day, partial(_month_and_day, dayfirst), np.int64)
        months, days = np.divmod(codes, 100)
    elif table.keys[day] and all(len(word) <= 3 for word in table.distinct(day)):
        days = table.convert(day, read_whole, np.int64)
        return _by_day_of_year(table, columns, years, days[:, None], target)
    else:
        return None
    return table, columns, days_of(months_of(years, months[:, None]), days[:, None])


def _by_day_of_year(
    table: Table, columns: list[int], years: Ints, days: Ints, target: Variable
) -> Crosstab:
    """Date days of the year. Day 60 may be reserved for 29 February, and empty in other years."""
    periods = (years - 1970).astype("M8[Y]")
    dates, is_short = days_of(periods, days), np.isnat(days_of(periods, np.array(366)))
    present = table.convert(columns, partial(_is_reading, target), bool) & is_short
    if (present & (days == 366)).any() and not (present & (days == 60)).any():
        dates = days_of(periods, days - (is_short & (days > 60)))
        dates[is_short & (days == 60)] = np.datetime64("NaT", "D")
    return table, columns, dates


def _is_reading(target: Variable, word: str) -> bool:
    return _is_nonzero_reading(target, word) or bool(re.fullmatch(r"0+([.,]0*)?", word))


def _month_and_day(dayfirst: bool, word: str) -> int:
    """Read a day without a year, such as 1-Jan, as 100 times its month plus its day."""
    parts = re.findall(r"\d+|[^\W\d_]+", word)
    if len(parts) == 2 and parts[0].isdigit() != parts[1].isdigit():
        day, month = sorted(parts, key=str.isalpha)
    elif re.fullmatch(r"\d\d?[-/]\d\d?", word):
        month, day = parts[::-1] if dayfirst else parts
    else:
        raise ValueError("is not a day of the year; write it as 01-Jan or MM-DD")
    return 100 * read_month(month) + min(int(day), 99)
