"""Tables of no particular provider: wide, long, or a bare matrix."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from ..._support.errors import warn
from ...records.report import FILLED
from ...records.variables import PRECIP, Variable
from .. import vocabulary
from ..errors import LineError, NotRainfallError, ReadError, ReadWarning, quoted
from ..options import Options
from ..readings import SEASON_STRIDE, Readings
from ..stations import stations_in_columns
from ..tables.dates import (
    SECONDS_PER_DAY,
    Times,
    as_date,
    clock_changes,
    date_columns,
    false_days,
    read_time_of_day,
    read_times,
)
from ..tables.numbers import holds_readings, looks_like_number, plain_number, read_whole
from ..tables.table import Table
from . import elements
from .gaps import settle_gaps
from .scales import scale_by_row, scale_of

WIDE, LONG, ONE_STATION, MATRIX = "wide table", "long table", "table of one station", "bare matrix"

_CLOCK = re.compile(r"([01]\d|2[0-4])(:[0-5]\d(:\d\d)?|[0-5]0)( UTC)?")
_Days = tuple[Times, bool, set[int]]


def read(table: Table, options: Options) -> Readings:
    """Read a table by the names of its columns."""
    table, other_elements = elements.target_rows(_with_coordinate_ids(table), options)
    if other_elements is not None:
        options = replace(options, needs_name=False)
        if table.find(vocabulary.key(options.variable or "?")) is None:
            options = replace(options, variable=None)  # It selected rows, and names no column.
    try:
        days = _days(table, options)
    except LineError as error:
        # Days that do not exist are passed over if they have no readings.
        when = date_columns(table)
        if not when or not 0 < (padding := false_days(table, when)).sum() < len(table):
            raise
        real = table.select(~padding)
        readings = _read_days(real, options, _days(real, options))
        if not np.isnan(readings.scale.read(table.select(padding), readings.columns)).all():
            raise error
    else:
        readings = _read_days(table, options, days)
    if options.together:
        readings.unread += other_elements or []
    elif other_elements:
        readings.notes.append(f"elements not read: {elements.listed(other_elements)}")
    return readings


def _read_days(table: Table, options: Options, days: _Days | None) -> Readings:
    if days is None:
        return _read_matrix(table, options)
    (times, dated, used), target = days, options.target
    times, changes = clock_changes(table, min(used), times)
    columns = [column for column in range(len(table.header)) if column not in used]
    if 0 in columns and _is_row_number(table, times):
        columns.remove(0)
    if not columns:
        raise NotRainfallError(f"{table.name}: has dates but no readings")
    if not (options.variable or (options.together and target is not PRECIP)):
        elements.refuse_if_named_as_weather(table, columns, target)
    if (station := _station_column(table, times, columns, min(used))) is None:
        readings = _read_columns(table, options, times, columns)
    else:
        readings = _read_long(table, options, times, station, columns)
    readings.dated, readings.clock_changes = dated, changes
    if readings.scale.unit == "W/m2" and (daylight := table.find("dayl")) is not None:
        # Daymet and CAMELS give the mean over the seconds of daylight.
        readings.values *= table.convert([daylight], plain_number) / SECONDS_PER_DAY
    if not dated:
        _warn_if_digits(readings, options)
    limit = target.highest_minimum
    if readings.scale.unit and len(table) >= 30 and np.fmin.reduce(readings.values, None) > limit:
        problem = f"every value exceeds {limit:g} {target.unit}"
        raise NotRainfallError(f"{table.name}: {problem}, so it is not daily {target.heading}")
    return settle_gaps(readings, table, options)


def _days(table: Table, options: Options) -> _Days | None:
    """Return the rows' times, whether they are dates, and the columns that describe them."""
    columns = date_columns(table) if any(table.header) or not options.season_length else []
    numbered = [table.column("season"), table.column("day")] if table.has("season", "day") else []
    if columns:
        times = read_times(table, columns, options.dayfirst)
        # Simulated seasons may all carry the dates of one year.
        if not (numbered == [0, 1] and columns == [2] and len(np.unique(times)) < len(times)):
            hours, seconds = _time_of_day(table, columns)
            # With no year beside it, a column such as MO is a station and not a month.
            has_year = table.find(*vocabulary.YEAR) is not None
            names = vocabulary.CALENDAR if has_year else vocabulary.PARTS_OF_DATE
            named = (table.keys.index(name) for name in names if table.has(name))
            calendar = {c for c in named if c not in columns and not _is_gauge(table, c)}
            return times + seconds, True, {*columns, *hours, *calendar}
    if not numbered:
        return None
    season, day = table.convert(numbered, read_whole, np.int64).T
    return season * SEASON_STRIDE + day, False, {*numbered, *columns}


def _is_gauge(table: Table, column: int) -> bool:
    """Return whether a column named like a part of the date, as Julian is, holds rain."""
    if table.keys[column] in ("season", "week", "weekday", "jday", "julianday"):
        return holds_readings(table, column)
    has_fractions = any(re.fullmatch(r"\d*[.,]0*[1-9]\d*", w) for w in table.distinct(column))
    return has_fractions or (len(table) > 10 and elements.looks_like_rain(table, column))


def _time_of_day(table: Table, dated: list[int]) -> tuple[list[int], Times | int]:
    """Return the columns that give the time of day, and its seconds."""
    hour, after = table.find(*vocabulary.HOUR), max(dated) + 1
    if hour is None and after < len(table.header) - 1 and _CLOCK.fullmatch(table.cell(0, after)):
        words = table.distinct(after)  # Under any heading, these are times and not stations.
        has_midnight_or_zone = any(word[:2] == "00" or not word.isdigit() for word in words)
        hour = after if has_midnight_or_zone and all(map(_CLOCK.fullmatch, words)) else None
    if hour is None or hour in dated or holds_readings(table, hour):
        return [], 0
    # HR is also humidity, or a station; it is an hour only after the parts of a date.
    if len(table.keys[hour]) == 2:
        follows_date = len(dated) > 1 and hour == max(dated) + 1
        if not (follows_date and all(w.isdigit() and int(w) <= 24 for w in table.distinct(hour))):
            return [], 0
    has_minutes = any(re.match(r"\d{3}", word) for word in table.distinct(hour))
    seconds = table.convert(hour, partial(read_time_of_day, has_minutes=has_minutes), np.int64)
    if table.keys[hour] != "time" and (minute := table.find("minute")) is not None:
        return [hour, minute], seconds + 60 * table.convert(minute, read_whole, np.int64)
    return [hour], seconds


def _is_row_number(table: Table, times: Times) -> bool:
    """Return whether the first column holds row numbers, as pandas, R and databases write them."""
    if table.keys[0] == "id":  # Station ids, unlike row numbers, would share dates.
        is_named = len(np.unique(times)) == len(table) > 2
    else:
        is_named = any(table.header) and table.keys[0] in vocabulary.ROW_NUMBER
    return is_named and len(ids := table.distinct(0)) == len(table) and all(map(str.isdigit, ids))


def _is_text(table: Table, column: int) -> bool:
    """Return whether a column holds only words, and so no readings."""

    def is_word(word: str) -> bool:
        return word[:1].isalpha() and word.lower() not in vocabulary.MISSING_OR_TRACE

    return is_word(table.cell(0, column)) and all(is_word(w) for w in table.distinct(column) if w)


def _station_column(table: Table, times: Times, columns: list[int], first: int) -> int | None:
    """Return the column of ids: by its name, or as the one that tells a date's rows apart."""
    named = table.find(*vocabulary.ID, *vocabulary.NAME)
    if len(columns) < 2:
        return None
    if named in columns and not (
        len(np.unique(times)) == len(table) and holds_readings(table, named)
    ):
        return named
    if not any(table.header):
        return columns[0] if columns[0] < first and len(table.distinct(0)) < len(table) else None
    if len(np.unique(times)) == len(table):
        return next((column for column in columns[:2] if _is_station_number(table, column)), None)
    for column in columns[:8]:
        words = table.distinct(column)
        # Short numbers and times of day would be hours.
        is_id = all(re.fullmatch(r"\d{3,}|[^:]*[^\W\d_][^:]*", word) for word in words)
        if is_id and 1 < len(words) <= 0.5 * len(table):
            pairs = np.unique(np.column_stack([times, table.block(column)]), axis=0)
            if len(pairs) > 0.99 * len(table):
                return column
    return None


def _is_station_number(table: Table, column: int) -> bool:
    """Return whether every row has one number, which can be neither rain nor a code for a gap."""
    word = table.cell(0, column)
    is_id = re.fullmatch(r"\d{3,}", word) and len(set(word)) > 1
    return bool(is_id) and len(table) > 7 and len(table.distinct(column)) == 1


def _with_coordinate_ids(table: Table) -> Table:
    """Give ids to the rows of several places that have only coordinates."""
    lat, lon = (table.find(*vocabulary.COORDINATES[name]) for name in ("lat", "lon"))
    if lat is None or lon is None or table.find(*vocabulary.ID, *vocabulary.NAME) is not None:
        return table
    ids = table.convert(lat, str, object) + "_" + table.convert(lon, str, object)
    return table.with_column("station", ids) if (ids != ids[0]).any() else table


def _sole(table: Table, candidates: list[int], target: Variable) -> int:
    if len(candidates) != 1:
        raise ReadError(
            f"{table.name}: cannot tell which column is the {target.long_name}; "
            f"give `variable` one of {elements.names_of(table, candidates)}"
        )
    return candidates[0]


def _unnamed_column(table: Table, columns: list[int], target: Variable) -> int:
    """Return the only column of a table without a header, or the only one that looks like rain."""
    filled = [column for column in columns if elements.numbers_in(table, column).size] or columns
    found = [c for c in filled if target.has_dry_days and elements.looks_like_rain(table, c)]
    if len(filled) > 1 and len(found) != 1:
        raise ReadError(f"{table.name}: has no header; {table.advice()}")
    if len(filled) > 1:
        choice = f"only column {found[0] + 1} looks like rain, so it alone was read"
        warn(ReadWarning(f"{table.name}: has no header, and {choice}; `columns` says otherwise"))
    return (found or filled)[0]


def _read_columns(table: Table, options: Options, times: Times, columns: list[int]) -> Readings:
    """Read a column for each station, or one among the variables of a single station."""
    target = options.target
    texts = [column for column in columns if _is_text(table, column)]
    numeric = [column for column in columns if column not in texts] or columns
    if not any(table.header):
        value = _unnamed_column(table, numeric, target)
        return _read_wide(table, options, times, [value])
    weather = elements.other_weather(table, numeric, target)
    lat, lon = (table.find(*vocabulary.COORDINATES[name]) for name in ("lat", "lon"))
    has_coordinates = lat in columns and lon in columns
    is_variable = len(columns) > 1 or vocabulary.is_name_of(target, table.header[columns[0]])
    is_variable |= table.keys[columns[0]] == "value"
    no_ids = bool(weather) or has_coordinates or (len(numeric) == 1 and is_variable)
    no_ids |= any(table.keys[c] == "code" and not holds_readings(table, c) for c in numeric)
    if options.needs_name and not no_ids:  # B_tmax, beside A_rain and B_rain
        mentioning = [c for c in numeric if elements.mentions(target, table.header[c])]
        no_ids = bool(elements.station_headings(table, mentioning, numeric, target))
    named = elements.target_columns(table, options, numeric, no_ids)
    if options.needs_name and not named:
        raise elements.only_others(table, elements.names_of(table, numeric), target)
    # Beside one word on every row, such as a station's code, the columns are its variables.
    is_labelled = len(numeric) > 1 and any(len(table.distinct(c)) == 1 for c in texts)
    if not (named or weather or has_coordinates or (is_labelled and len(table) > 1)):
        readings = _read_wide(table, options, times, numeric)
        return _note_unread(readings, table, options, sorted(set(columns) - set(numeric)), True)
    if not named and weather == numeric:
        raise elements.only_others(table, elements.names_of(table, numeric), target)
    others = weather or [column for column in numeric if column not in named]
    if ids := elements.station_headings(table, named, others, target):
        readings = _read_wide(table, options, times, named)
        readings.ids = ids
    else:
        value = _sole(table, named or [c for c in numeric if c not in weather], target)
        scale, id_ = scale_by_row(table, options, value), _station_id(table, times)
        readings, named = Readings.from_long(table, ONE_STATION, scale, times, id_, value), [value]
    left_out = [column for column in columns if column not in named]
    return _note_unread(readings, table, options, left_out, not options.variable, named[0])


def _note_unread(
    readings: Readings,
    table: Table,
    options: Options,
    columns: list[int],
    warns: bool,
    read: int | None = None,
) -> Readings:
    """Record the columns that were left out."""
    used = (*vocabulary.UNIT, *vocabulary.ELEMENT)
    columns = [column for column in columns if table.keys[column] not in used]
    if options.together:
        readings.unread = [table.header[column] for column in columns]
    elif columns:
        left_out = elements.names_of(table, columns)
        readings.notes.append(f"columns not read: {left_out}")
        if warns:
            taken = "the numbers" if read is None else quoted(table.header[read])
            warn(f"{table.name}: read {taken} and not {left_out}")
    return readings


def _station_id(table: Table, times: Times) -> str:
    """Return the id above a table without a header, or the name of its sheet or file."""
    if table.site is not None and not any(table.header) and table.site.has("station"):
        return table.site.cell(0, table.site.column("station"))
    years = as_date(times.min())[:4], as_date(times.max())[:4]
    # A workbook may have a sheet for each year of one station.
    return table.file_stem if table.stem == table.sheet and table.sheet in years else table.stem


def _read_long(
    table: Table, options: Options, times: Times, station: int, columns: list[int]
) -> Readings:
    target = options.target
    others = [c for c in columns if c != station and table.keys[c] not in vocabulary.METADATA]
    numeric = [column for column in others if not _is_text(table, column)] or others or columns
    if not any(table.header):
        value = _unnamed_column(table, numeric, target)
    else:
        named = elements.target_columns(table, options, numeric, no_ids=True)
        is_other = options.needs_name or elements.other_weather(table, numeric, target) == numeric
        if not named and is_other:
            raise elements.only_others(table, elements.names_of(table, numeric), target)
        value = _sole(table, named or numeric, target)
    scale = scale_by_row(table, options, value)
    readings = Readings.from_long(table, LONG, scale, times, station, value)
    readings.stations = stations_in_columns(table, station)
    if not table.has("filled", "probability"):
        return _note_unread(readings, table, options, [c for c in others if c != value], False)
    if n_filled := table.convert(table.column("filled"), "1".__eq__, bool).sum():
        readings.notes.append(f"{n_filled:,} {FILLED}")
    return readings


def _read_wide(
    table: Table, options: Options, times: Times, columns: list[int], format: str = WIDE
) -> Readings:
    scale = scale_of(table, options, columns)
    if any(table.header):
        ids = [vocabulary.split_unit(table.header[column], options.target)[0] for column in columns]
    elif format == WIDE:
        ids = [_station_id(table, times)]
    else:
        ids = [str(number + 1) for number in range(len(columns))]
    if "" in ids:
        raise ValueError(f"{table.name}: column {columns[ids.index('')] + 1} has no name; name it")
    for id_, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{table.name}: {count} columns are named {quoted(id_)}; rename them")
    values = scale.read(table, columns)
    station = np.arange(len(ids))
    return Readings(
        table.name, format, scale, times, ids, station, values, table.lines, columns=columns
    )


def _read_matrix(table: Table, options: Options) -> Readings:
    if table.find(*vocabulary.CALENDAR, *vocabulary.ID) is not None:
        raise NotRainfallError(
            f"{table.name}: its columns give no daily dates, as 'date' or 'year', 'month' and "
            f"'day' would; {table.advice()}"
        )
    if options.season_length is None:
        # In a folder, a table of words is some other file; one of numbers may be forgotten data.
        kind = ReadError if any(map(looks_like_number, table.words)) else NotRainfallError
        raise kind(
            f"{table.name}: has no column of dates; give `season_length` if it is a matrix of "
            f"seasons one after another. Otherwise, {table.advice()}"
        )
    if len(table) % options.season_length:
        raise ReadError(
            f"{table.name}: its {len(table):,} rows are not a whole number of seasons of "
            f"{options.season_length} days; check `season_length`"
        )
    season, day = np.divmod(np.arange(len(table), dtype=np.int64), options.season_length)
    times = (season + 1) * SEASON_STRIDE + day + 1
    readings = _read_wide(table, options, times, list(range(len(table.header))), MATRIX)
    readings.dated = False
    _warn_if_digits(readings, options)
    return readings


def _warn_if_digits(readings: Readings, options: Options) -> None:
    """Warn if undated amounts are all single digits, and so may be category codes."""
    if readings.scale.unit and options.target.has_dry_days and not options.units:
        values = readings.values
        if 1 < np.fmax.reduce(values, axis=None) < 10 and not (values > np.floor(values)).any():
            advice = "give `codes=True` if its digits are categories"
            warn(ReadWarning(f"{readings.name}: read as amounts; {advice}"))
