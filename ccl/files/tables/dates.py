"""Dates as people write them. Times are counted in seconds from the start of 1970."""

from __future__ import annotations

import calendar
import datetime
import re
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._support.errors import warn
from ...records.calendar import DAY
from .. import vocabulary
from ..errors import LineError, NotRainfallError
from .exchanged import in_sequence, is_daily
from .numbers import looks_like_number, read_whole
from .table import Table

Times = NDArray[np.int64]
Dates = NDArray[np.datetime64]

SECONDS_PER_DAY = 86_400

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal()

_TIME_OF_DAY = re.compile(
    r"(?:^|[t_ ,]+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt)?(?:[+-][\d:]+)?$"
)
_OFFSET = re.compile(r":\d\d(?:[.,]\d+)? ?(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_COMPACT = re.compile(r"([12]\d{3})(0\d|1[0-2])([0-3]\d)(?:([0-2]\d)([0-5]\d)?(?:\d\d)?)?(?:\.0)?")
_THREE_PARTS = re.compile(
    r"(\d{1,5}|[a-z]{3,10})(?:st|nd|rd|th|er)?(?:[-/. ]+|(?=[a-z]))"
    r"(\d\d?|[a-z]{3,10})(?:st|nd|rd|th|er)?(?:[-/., ]+|(?<=[a-z]))(\d{1,5})\.?"
)
YEAR_SHAPE = re.compile(r"(1[6-9]|2[0-2])\d\d(\.0)?")
_DATE_IN_PARTS = re.compile(
    rf"(\S+ ){{0,3}}({YEAR_SHAPE.pattern} \d\d? \d\d?|\d\d? \d\d? {YEAR_SHAPE.pattern}) "
)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d?)|(0?[1-9]|1[0-2])[-/.]([12]\d{3})")
_FAR_DATE = re.compile(r"([1-9]\d{4}|1\d{5})-(\d\d)-(\d\d)")  # of a long simulation
_ORDINAL = re.compile(r"[12]\d{3}[0-3]\d\d")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_CHANGES_ORDER = "day and month change places, so the dates follow the order of the rows"
_NOT_A_DATE = "is not a date; write it as YYYY-MM-DD or remove the row"


def looks_like_date(word: str) -> bool:
    """Return whether `word` has the shape of a date, or of a month such as 1951-01."""
    if len(word) > 60:
        return False
    date = _split_time(word)[0]
    if match := _THREE_PARTS.fullmatch(date):
        return all(part.isdigit() or vocabulary.month_named(part) for part in match.group(1, 2))
    return bool(_COMPACT.fullmatch(date) or _YEAR_MONTH.fullmatch(date))


def has_date_in_parts(row: list[str]) -> bool:
    """Return whether a year, a month and a day are among a row's first cells."""
    return bool(_DATE_IN_PARTS.match(" ".join(row[:12])))


def has_date(row: list[str]) -> bool:
    """Return whether a date, whole or in parts, is among a row's first cells."""
    return has_date_in_parts(row) or any(map(looks_like_date, row[:12]))


def date_columns(table: Table) -> list[int]:
    """Return the columns of the date; of year and day of year; of year, month and day; or none."""
    year, month = table.find(*vocabulary.YEAR), table.find(*vocabulary.MONTH)
    day = table.find(*vocabulary.DAY)
    named = [table.keys.index(name) for name in vocabulary.DATE if table.has(name)]
    for column in named:
        if looks_like_date(table.cell(0, column)):
            return [column]
    if table.has("yyyy", "mm", "dd"):
        return [table.column(name) for name in ("yyyy", "mm", "dd")]
    if year is not None and month is not None and day is not None:
        return [year, month, day]
    if year is not None and (count := table.find(*vocabulary.DAY_OF_YEAR)) is not None:
        return [year, count]
    # A number such as 20010113 can be a date only in the first three columns.
    by_content = [
        column
        for column in range(len(table.header))
        for word in [table.cell(0, column)]
        if (column == 0 or (column < 3 and "." not in word[:3]) or not looks_like_number(word))
        and looks_like_date(word)
    ]
    if by_content and not named:
        return by_content[:1]
    if parts := _parts_by_content(table):
        return parts
    if year is not None and day is not None and _counts_days_of_year(table, year, day):
        return [year, day]
    return named[:1]


def _counts_days_of_year(table: Table, year: int, day: int) -> bool:
    """Return whether "day" is of the year, as in APSIM, and not of a month or a season."""
    with suppress(LineError):
        days = table.convert(day, read_whole)
        n_years, only_rises = len(table.distinct(year)), bool((np.diff(days) > 0).all())
        is_crosstab = days.max() == 31 and len(table.header) >= 14  # beside twelve months
        is_start = n_years == 1 and only_rises and not is_crosstab
        return not table.has("season") and (days.max() >= 365 or is_start)
    return False


def _parts_by_content(table: Table) -> list[int]:
    """Find adjacent year, month and day columns, whatever their names, that give daily dates."""
    head, width = table.select(np.arange(len(table)) < 2000), len(table.header)
    for at in (at for at in range(min(width, 8)) if YEAR_SHAPE.fullmatch(table.cell(0, at))):
        for parts in [at, at + 1, at + 2], [at, at - 1, at - 2], [at, at - 2, at - 1], [at, at + 1]:
            if min(parts) < 0 or max(parts) >= width:
                continue
            with suppress(LineError):
                times = _from_parts(head, *parts)
                latest = head.convert(parts[-1], read_whole).max()
                # A lower maximum may be of months (12) or weeks (53), and 73 is of pentads.
                enough = 54 if len(parts) == 2 else 13 if parts[1] < at else 1
                if latest >= enough and latest != 73 and _are_daily(times):
                    return parts
    return []


def _are_daily(times: Times) -> bool:
    steps = np.diff(np.unique(times))
    return int(np.sum(steps == SECONDS_PER_DAY)) > 0.8 * len(steps)


def _from_ordinal(word: str) -> int:
    """Read YYYYDDD."""
    new_year, day = midnight(int(word[:4]), 1, 1), int(word[4:])
    if not 1 <= day <= 365 + calendar.isleap(int(word[:4])):
        raise ValueError(_NOT_A_DATE)
    return new_year + (day - 1) * SECONDS_PER_DAY


def months_in_column(table: Table, column: int) -> Times | None:
    """Return months since 1970, if a column holds months or only the first days of months."""
    with suppress(LineError):
        return table.convert(column, _parse_month, np.int64)
    for dayfirst in (True, False):
        with suppress(LineError):
            times = table.convert(column, partial(_parse, dayfirst=dayfirst), np.int64)
            days = (times // SECONDS_PER_DAY).astype("M8[D]")
            if (days == days.astype("M8[M]")).all():
                return np.asarray(days.astype("M8[M]"), np.int64)
    return None


def _are_months(times: Times) -> bool:
    """Return whether dates are firsts of months, or would be with day and month exchanged."""
    days = (times // SECONDS_PER_DAY).astype("M8[D]")
    into_year = (days - days.astype("M8[Y]")).astype(np.int64)
    return bool((days == days.astype("M8[M]")).all() or into_year.max() == 11)


def read_times(table: Table, columns: list[int], dayfirst: bool | None) -> Times:
    """Return the time of each row, from the columns that `date_columns` gives."""
    if (asked := (*columns, dayfirst)) not in table.times:
        table.times[asked] = _read_times(table, columns, dayfirst)
    return np.array(table.times[asked])


def _read_times(table: Table, columns: list[int], dayfirst: bool | None) -> Times:
    if len(columns) > 1:
        times = _from_parts(table, *columns)
        is_short = len(table.cell(0, columns[0])) == 2
        return _with_warning(table, columns[0], times, "a two-digit year") if is_short else times
    [column] = columns
    words = table.distinct(column)
    if all(map(_YEAR_MONTH.fullmatch, words)):
        raise NotRainfallError(f"{table.name}: its rows are months; daily readings are needed")
    if table.keys[column] != "time" and all(map(_SERIAL.fullmatch, words)):
        times = table.convert(column, _from_serial, np.int64)
        return _with_warning(table, column, times, "a spreadsheet's day number")
    # Seven digits may also be a year, a month and its dekad.
    if all(map(_ORDINAL.fullmatch, words)):
        times = table.convert(column, _from_ordinal, np.int64)
        if _are_daily(times):
            return times

    outcomes, errors = [], []
    may_vary = dayfirst is None and not all(word[:4].isdigit() for word in words)
    for order in (True, False) if may_vary else (dayfirst,):
        try:
            outcomes.append(table.convert(column, partial(_parse, dayfirst=order), np.int64))
        except LineError as error:
            errors.append(error)
    if not outcomes:
        with suppress(LineError):
            times = table.convert(column, _parse_either, np.int64)
            times = _mended(table, column, times, warns=False)
            if may_vary and len(words) > 31 and is_daily(times // SECONDS_PER_DAY):
                warn(f"{table.name}: {_CHANGES_ORDER}")
                return times
        raise max(errors, key=lambda error: error.line)  # from the order that read more rows
    if len(words) > 12 and not words[0][:4].isdigit() and _are_months(outcomes[0]):
        raise NotRainfallError(f"{table.name}: its rows are months; daily readings are needed")
    if (differ := outcomes[0] != outcomes[-1]).any():
        problem = "may have the day or the month first; give `dayfirst=True` or `dayfirst=False`"
        raise table.error_at(int(differ.argmax()), column, problem)
    times = _mended(table, column, outcomes[0])
    if not re.search(r"\d{4}", _split_time(words[0])[0]):
        return _with_warning(table, column, times, "a two-digit year")
    return times


def _mended(table: Table, column: int, times: Times, warns: bool = True) -> Times:
    """Return the times, with day and month put back where they have been exchanged."""
    days, seconds = np.divmod(times, SECONDS_PER_DAY)
    if (mended := in_sequence(days)) is None:
        return times
    times, row = mended * SECONDS_PER_DAY + seconds, int(np.argmax(mended != days))
    if warns:
        problem = f"was read as {as_date(times[row])}: {_CHANGES_ORDER}"
        warn(str(table.error_at(row, column, problem)))
    return times


def false_days(table: Table, columns: list[int]) -> NDArray[np.bool_]:
    """Return the rows of days such as 30 February, with which some tables pad their months."""

    def is_false(word: str) -> bool:
        with suppress(ValueError):
            _parse_either(word)
            return False
        return looks_like_date(word)

    if len(columns) == 1:
        return table.convert(columns[0], is_false, bool)
    return np.asarray(np.isnat(_dates_of_parts(table, *columns)[1]))


def clock_changes(table: Table, column: int, times: Times) -> tuple[Times, dict[int, int]]:
    """Return times in which a repeated hour is a second later, and the seconds that days gain."""
    if not _OFFSET.search(table.cell(0, column)) and not table.cell(0, column).endswith("Z"):
        return times, {}
    offsets = table.convert(column, zone_offset, np.int64)
    order = np.argsort(times - offsets, kind="stable")
    gains, steps = -np.diff(offsets[order]), np.diff((times - offsets)[order])
    at = np.flatnonzero((gains != 0) & (steps > 0) & (steps < SECONDS_PER_DAY // 2))
    # Clocks change twice a year. More changes are those between stations in different zones.
    if len(at) > 2 + np.ptp(times) // (90 * SECONDS_PER_DAY):
        return times, {}
    is_repeat = np.isin(times, times[offsets == offsets.max()]) & (offsets < offsets.max())
    changes = zip(
        (times[order[at + 1]] // SECONDS_PER_DAY).tolist(), gains[at].tolist(), strict=True
    )
    return times + is_repeat, dict(changes)


def read_months(table: Table) -> tuple[list[int], Times] | None:
    """Return the columns that name a month, and months since 1970, if the rows are months."""
    columns = date_columns(table)
    if len(columns) == 1 and _YEAR_MONTH.fullmatch(table.cell(0, columns[0])):
        return columns, table.convert(columns[0], _parse_month, np.int64)
    year, month = table.find(*vocabulary.YEAR), table.find(*vocabulary.MONTH)
    if columns or year is None or month is None:
        return None
    years = table.convert(year, read_year, np.int64)
    months = months_of(years, table.convert(month, read_month, np.int64))
    return [year, month], months.astype(np.int64)


def months_of(years: NDArray[np.int64], months: NDArray[np.int64]) -> Dates:
    """Return the months that are numbered from 1 in some years."""
    return (12 * (years - 1970) + months - 1).astype("M8[M]")


def days_of(periods: Dates, days: NDArray[np.int64]) -> Dates:
    """Return the dates of days counted from 1 in months or years, and NaT beyond their ends."""
    dates = periods.astype("M8[D]") + (days - 1) * DAY
    return np.where(dates.astype(periods.dtype) == periods, dates, np.datetime64("NaT", "D"))


def read_time_of_day(word: str, has_minutes: bool = False) -> int:
    """Read a time of day: HH:MM, or else an hour, or HHMM if it `has_minutes`."""
    if has_minutes and (match := re.fullmatch(r"([0-2]\d)([0-5]\d)", word.split(" ")[0].zfill(4))):
        return _seconds(int(match[1]), int(match[2]))
    rest, seconds = _split_time(word if ":" in word else f"{word or 0}:00")
    if rest:
        raise ValueError("is not a time of day; write it as HH:MM")
    return seconds


def zone_offset(word: str) -> int:
    """Return the seconds by which a time such as 09:00+02:00 is ahead of UTC, or else 0."""
    if not (match := _OFFSET.search(word)):
        return 0
    return int(match[1] + "1") * (3600 * int(match[2]) + 60 * int(match[3] or 0))


def as_date(time: int) -> str:
    """Return the date of a time, as YYYY-MM-DD."""
    return str(np.datetime64(int(time) // SECONDS_PER_DAY, "D"))


def midnight(year: int, month: int, day: int) -> int:
    """Return the time at which a date begins."""
    cycles = max(0, year // 400 - 24)  # Python stops at 9999, and the calendar repeats.
    try:
        ordinal = datetime.date(year - 400 * cycles, month, day).toordinal() + 146_097 * cycles
        return (ordinal - _EPOCH) * SECONDS_PER_DAY
    except ValueError:
        raise ValueError("is not in the calendar; correct it or remove the row") from None


def _with_warning(table: Table, column: int, times: Times, form: str) -> Times:
    problem = f"has {form} and was read as {as_date(times[0])}; if that is wrong, write YYYY-MM-DD"
    warn(str(table.error_at(0, column, problem)))
    return times


def _split_time(word: str) -> tuple[str, int]:
    """Separate a date from its time of day. The zone is ignored: a day is the one written."""
    word = _WEEKDAY.sub("", " ".join(vocabulary.unaccented(word).split()).replace(" de ", " "))
    if ":" not in word or not (match := _TIME_OF_DAY.search(word)):
        return word, 0
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[4]:
        hour = hour % 12 + 12 * (match[4] == "pm")
    return word[: match.start()], _seconds(hour, minute, second)


def _seconds(hour: int, minute: int, second: int = 0) -> int:
    return min(3600 * hour + 60 * minute + second, SECONDS_PER_DAY - 1)  # 24:00 ends its own day.


def _parse(word: str, dayfirst: bool | None) -> int:
    if len(word) == 10 and word[4] == word[7] == "-":
        with suppress(ValueError):  # A fast path for ISO dates.
            return (datetime.date.fromisoformat(word).toordinal() - _EPOCH) * SECONDS_PER_DAY
    if len(word) > 10 and (match := _FAR_DATE.fullmatch(word)):
        return midnight(*map(int, match.groups()))
    text, seconds = _split_time(word[:100])
    if match := _COMPACT.fullmatch(text):
        year, month, day, hour, minute = (int(part or 0) for part in match.groups())
        return midnight(year, month, day) + (seconds or _seconds(hour, minute))
    if not (match := _THREE_PARTS.fullmatch(text)):
        raise ValueError(_NOT_A_DATE)
    first, middle, last = match.groups()
    if first.isdigit() and len(first) > 2:
        parts = first, middle, last
    elif first.isdigit() and (dayfirst or middle.isalpha()):
        parts = last, middle, first
    else:
        parts = last, first, middle
    if not parts[2].isdigit() or len(parts[0]) not in (2, 4):
        raise ValueError(_NOT_A_DATE)
    return midnight(read_year(parts[0]), read_month(parts[1]), int(parts[2])) + seconds


def _parse_either(word: str) -> int:
    try:
        return _parse(word, True)
    except ValueError:
        return _parse(word, False)


def _from_serial(word: str) -> int:
    return round((float(word.replace(",", ".")) + _EXCEL_EPOCH - _EPOCH) * SECONDS_PER_DAY)


def read_year(word: str) -> int:
    """Read a year; one of two digits is the latest that is not in the future."""
    year = read_whole(word)
    if len(word) == 2:
        this_year = datetime.date.today().year
        return this_year - (this_year - year) % 100
    if not datetime.MINYEAR <= year <= datetime.MAXYEAR:
        raise ValueError("is not a year; correct it or remove the row")
    return year


def read_month(word: str) -> int:
    """Read the number or the name of a month."""
    month = read_whole(word) if word[:1].isdigit() else vocabulary.month_named(word)
    if not 1 <= month <= 12:
        raise ValueError("names no month; correct it, or check `dayfirst`")
    return month


def _parse_month(word: str) -> int:
    if not (match := _YEAR_MONTH.fullmatch(re.sub(r"^(\d{4})(\d\d)$", r"\1-\2", word))):
        raise ValueError("is not a month; write it as YYYY-MM or remove the row")
    return 12 * (int(match[1] or match[4]) - 1970) + read_month(match[2] or match[3]) - 1


def _dates_of_parts(table: Table, year: int, *others: int) -> tuple[Dates, Dates]:
    """Return each row's year or month, and its date, which is NaT beyond the end of that."""
    *month, day = others
    years = table.convert(year, read_year, np.int64)
    periods = (years - 1970).astype("M8[Y]")
    if month:
        periods = months_of(years, table.convert(month[0], read_month, np.int64))
    return periods, days_of(periods, table.convert(day, read_whole, np.int64))


def _from_parts(table: Table, *columns: int) -> Times:
    """Return the times of a year, a month and its day, or of a year and its day."""
    periods, dates = _dates_of_parts(table, *columns)
    if (outside := np.isnat(dates)).any():
        row = int(outside.argmax())
        problem = f"is not a day of {periods[row]}; correct it or remove the row"
        raise table.error_at(row, columns[-1], problem)
    times: Times = dates.astype(np.int64) * SECONDS_PER_DAY
    return times
