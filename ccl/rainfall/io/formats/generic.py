"""Tables of no particular provider: wide, long, or a bare matrix."""

from __future__ import annotations

import warnings
from collections import Counter

import numpy as np

from ...._support.limits import MAX_CATEGORIES
from .. import vocabulary
from ..errors import NotRainfallError, shown
from ..options import Options
from ..readings import SEASON_STRIDE, Readings
from ..stations import stations_beside
from ..tables.dates import Times, clock_seconds, date_columns, read_times
from ..tables.numbers import looks_like_number, whole_number
from ..tables.table import Table
from ..tables.values import Scale
from ..units import CHOICES, parse_unit, split_unit, unit_in_title

WIDE, LONG, ONE_STATION, MATRIX = "wide table", "long table", "table of one station", "bare matrix"


def read(table: Table, options: Options) -> Readings:
    """Read a table by the names of its columns."""
    if not (days := _days(table, options)):
        return _read_matrix(table, options)
    times, dated, used = days
    columns = [column for column in range(len(table.header)) if column not in used]
    if 0 in columns and _counts_rows(table, times):
        columns.remove(0)
    if not columns:
        raise NotRainfallError(f"{table.name}: has dates but no readings")
    station = table.find(*vocabulary.ID, *vocabulary.NAME)
    if station in columns and len(columns) > 1:
        readings = _read_long(table, options, times, station, columns)
    elif (value := _lone_rain_column(table, options, columns)) is not None:
        scale = _scale_by_row(table, options, value)
        readings = Readings.from_long(table, ONE_STATION, scale, times, table.stem, value)
        if left_out := _left_out(table, columns, value):
            readings.notes.append(f"columns not read: {left_out}")
            if not options.variable:
                message = f"{table.name}: read {shown(table.header[value])} and not {left_out}"
                warnings.warn(message, stacklevel=2)
    else:
        readings = _read_wide(table, WIDE, _scale(table, options, columns), times, columns)
    readings.dated = dated
    readings.require_daily()
    if not dated:
        _warn_if_digits(readings, options)
    if (
        readings.scale.unit
        and len(table) >= 30
        and np.fmin.reduce(readings.values, axis=None) > 100
    ):
        raise NotRainfallError(f"{table.name}: every value exceeds 100 mm, so it is not daily rain")
    return readings


def _days(table: Table, options: Options) -> tuple[Times, bool, set[int]] | None:
    """Return the rows' times, whether they are dates, and the columns that describe them."""
    columns = date_columns(table)
    numbered = [table.column("season"), table.column("day")] if table.has("season", "day") else []
    if columns:
        times = read_times(table, columns, options.dayfirst)
        # Simulated seasons may all carry the dates of one year.
        if not (numbered == [0, 1] and columns == [2] and len(np.unique(times)) < len(times)):
            clocks = [c for c in [table.find("hour", "time")] if c is not None and c not in columns]
            for clock in clocks:
                times = times + table.convert(clock, clock_seconds, np.int64)
            if table.has("hour", "minute"):
                clocks.append(table.column("minute"))
                times = times + 60 * table.convert(clocks[-1], whole_number, np.int64)
            # With no year beside it, a column such as MO is a station and not a month.
            has_year = table.find(*vocabulary.YEAR) is not None
            names = vocabulary.CALENDAR if has_year else vocabulary.PARTS_OF_DATE
            calendar = {table.keys.index(name) for name in names if table.has(name)}
            return times, True, {*columns, *clocks, *calendar}
    if not numbered:
        return None
    season, day = table.convert(numbered, whole_number, np.int64).T
    return season * SEASON_STRIDE + day, False, {*numbered, *columns}


def _counts_rows(table: Table, times: Times) -> bool:
    """Return whether the first column holds row numbers, as pandas, R and databases write them."""
    if table.keys[0] == "id":  # Or else the stations, of which several would share a day.
        is_named = len(np.unique(times)) == len(table) > 2
    else:
        is_named = any(table.header) and table.keys[0] in vocabulary.ROW_NUMBER
    words = table.distinct(0) if is_named else []
    return len(words) == len(table) and all(word.isdigit() for word in words)


def _names(table: Table, columns: list[int]) -> str:
    names = [shown(table.header[column]) for column in columns[:8]]
    return ", ".join(names if len(columns) <= 8 else [*names, "..."])


def _left_out(table: Table, columns: list[int], value: int) -> str:
    return _names(table, [c for c in columns if c not in (value, table.find(*vocabulary.UNIT))])


def _scale(table: Table, options: Options, columns: list[int]) -> Scale:
    stated = _unit_in_headings(table, options, columns)
    if not (stated or options.units or options.codes):
        if [table.keys[column] for column in columns] == ["code"]:
            return Scale(None, "the column is named code", options.missing)
        is_numbered = table.has("season", "day") and table.find(*vocabulary.MONTH) is None
        if is_numbered and _holds_codes(table, columns):
            return Scale(None, "numbered seasons with no decimal point", options.missing)
        if mention := unit_in_title(table.title):
            raise ValueError(
                f"{table.name}: the title mentions {shown(mention)}; give the unit with --units"
            )
        heading = table.header[columns[0]]
        if vocabulary.RAIN.fullmatch(vocabulary.key(heading)) and heading.endswith((")", "]")):
            raise ValueError(
                f"{table.name}: {shown(heading)} names no known unit; give --units {CHOICES}"
            )
    return Scale.choose(table.name, options, stated, usual="mm")


def _unit_in_headings(table: Table, options: Options, columns: list[int]) -> str | None:
    """Return the unit that some columns state, once it is known to hold for the others."""
    units = [split_unit(table.header[column])[1] for column in columns]
    stated = sorted({unit for unit in units if unit})
    if len(stated) > 1:
        raise ValueError(
            f"{table.name}: has columns in {' and '.join(stated)}; save each unit in its own file"
        )
    if stated and None in units and stated[0] != parse_unit(options.units or "mm"):
        one, other = (shown(table.header[columns[units.index(u)]]) for u in (stated[0], None))
        raise ValueError(
            f"{table.name}: {one} states a unit and {other} does not; give --units {stated[0]} "
            "if it holds for every column, or else correct the headings"
        )
    return stated[0] if stated else None


def _scale_by_row(table: Table, options: Options, value: int) -> Scale:
    """Return the scale of one column of values, whose rows may name their element and unit."""
    if (element := table.find("element", "variable", "parameter", "datatype")) is not None:
        kinds, where = table.distinct(element), f"in the column {shown(table.header[element])}"
        if len(kinds) > 1:
            raise ValueError(
                f"{table.name}: mixes {shown(kinds[0])} with {shown(kinds[1])} {where}; "
                "keep only the rows of rainfall"
            )
        if vocabulary.OTHER_WEATHER.fullmatch(vocabulary.key(kinds[0])):
            raise NotRainfallError(f"{table.name}: has {shown(kinds[0])} {where} but no rainfall")
    if (unit := table.find(*vocabulary.UNIT)) is None:
        return _scale(table, options, [value])
    stated = table.convert(unit, lambda word: parse_unit(word) or "", object)
    if (odd := (stated != stated[0]) | (stated == "")).any():
        raise table.fault(int(odd.argmax()), unit, "is a second or unknown unit; keep to one")
    return Scale.choose(table.name, options, stated[0])


def _holds_codes(table: Table, columns: list[int]) -> bool:
    """Tell our simulations apart: millimetres have a decimal point, and codes have none."""
    words = set(table.distinct(columns)) - {""}
    if not words <= set(map(str, range(MAX_CATEGORIES))):
        return False
    if any(len(word) > 1 for word in words):
        message = f"{table.name}: read as category codes; give --units mm if they are amounts"
        warnings.warn(message, stacklevel=2)
    return True


def _rain_columns(table: Table, options: Options, columns: list[int], short: bool) -> list[int]:
    """Return the columns asked for, or else those named like rainfall."""
    if options.variable is None:
        names = vocabulary.SHORT_FOR_RAIN if short else ()
        keys = {column: table.keys[column] for column in columns}
        return [c for c, key in keys.items() if vocabulary.RAIN.fullmatch(key) or key in names]
    exact = [column for column in columns if table.header[column] == options.variable]
    wanted = vocabulary.key(options.variable)
    if found := exact or [column for column in columns if table.keys[column] == wanted]:
        return found
    raise ValueError(
        f"{table.name}: has no column {options.variable!r}; give --variable one of "
        + _names(table, columns)
    )


def _only(table: Table, candidates: list[int]) -> int:
    if len(candidates) != 1:
        raise ValueError(
            f"{table.name}: cannot tell which column is the rainfall; give --variable one of "
            + _names(table, candidates)
        )
    return candidates[0]


def _lone_rain_column(table: Table, options: Options, columns: list[int]) -> int | None:
    """Return the rainfall column, if the columns are variables rather than stations."""
    weather = any(vocabulary.OTHER_WEATHER.fullmatch(table.keys[column]) for column in columns)
    placed = all(table.find(*vocabulary.COORDINATES[name]) in columns for name in ("lat", "lon"))
    named = _rain_columns(table, options, columns, short=weather or placed or len(columns) == 1)
    if named or weather or placed:
        if not named and all(vocabulary.OTHER_WEATHER.fullmatch(table.keys[c]) for c in columns):
            raise NotRainfallError(f"{table.name}: has {_names(table, columns)} but no rainfall")
        return _only(table, named or columns)
    return None


def _read_long(
    table: Table, options: Options, times: Times, station: int, columns: list[int]
) -> Readings:
    others = [c for c in columns if c != station and table.keys[c] not in vocabulary.METADATA]
    named = _rain_columns(table, options, others, short=True)
    if len(others) == 1 and not named and vocabulary.OTHER_WEATHER.fullmatch(table.keys[others[0]]):
        raise NotRainfallError(f"{table.name}: has {_names(table, others)} but no rainfall")
    value = _only(table, named or others or columns)
    scale = _scale_by_row(table, options, value)
    readings = Readings.from_long(table, LONG, scale, times, station, value)
    readings.stations = stations_beside(table, station)
    if table.has("filled", "probability"):
        n_filled = table.convert(table.column("filled"), "1".__eq__, bool).sum()
        readings.notes.append(f"{n_filled:,} of the readings were filled in by a model")
    elif left_out := _left_out(table, others, value):
        readings.notes.append(f"columns not read: {left_out}")
    return readings


def _read_wide(
    table: Table, format: str, scale: Scale, times: Times, columns: list[int]
) -> Readings:
    if any(table.header):
        ids = [split_unit(table.header[column])[0] for column in columns]
    elif format == WIDE and len(columns) == 1:
        ids = [table.stem]
    elif format == WIDE:
        raise ValueError(f"{table.name}: has no header; add a first row that names the columns")
    else:
        ids = [str(number + 1) for number in range(len(columns))]
    if "" in ids:
        raise ValueError(f"{table.name}: column {columns[ids.index('')] + 1} has no name; name it")
    for id_, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{table.name}: {count} columns are named {shown(id_)}; rename them")
    values = scale.read(table, columns)
    return Readings(table.name, format, scale, times, ids, np.arange(len(ids)), values, table.lines)


def _read_matrix(table: Table, options: Options) -> Readings:
    if table.find(*vocabulary.CALENDAR, *vocabulary.ID) is not None:
        raise NotRainfallError(
            f"{table.name}: its columns {_names(table, list(range(len(table.header))))} give no "
            "daily dates; it needs 'date', or 'year', 'month' and 'day'"
        )
    if options.season_length is None:
        # In a folder, a table of words is some other file; one of numbers may be forgotten data.
        kind = ValueError if any(map(looks_like_number, table.words)) else NotRainfallError
        raise kind(
            f"{table.name}: has no column of dates; name one 'date', or give --season-length if "
            "it is a matrix of seasons one after another"
        )
    if len(table) % options.season_length:
        raise ValueError(
            f"{table.name}: its {len(table):,} rows are not a whole number of seasons of "
            f"{options.season_length} days; check --season-length"
        )
    season, day = np.divmod(np.arange(len(table), dtype=np.int64), options.season_length)
    columns = list(range(len(table.header)))
    scale = _scale(table, options, columns)
    readings = _read_wide(table, MATRIX, scale, (season + 1) * SEASON_STRIDE + day + 1, columns)
    readings.dated = False
    _warn_if_digits(readings, options)
    return readings


def _warn_if_digits(readings: Readings, options: Options) -> None:
    """Warn if undated millimetres look like three or more categories, which would be merged."""
    if readings.scale.unit and not options.units:
        values = readings.values
        if 1 < np.fmax.reduce(values, axis=None) < 10 and not (values > np.floor(values)).any():
            message = f"{readings.name}: read as amounts; give --codes if its digits are categories"
            warnings.warn(message, stacklevel=2)
