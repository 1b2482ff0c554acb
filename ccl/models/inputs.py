"""From the forms in which users hold sequences to one checked, concatenated array."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._limits import MAX_CATEGORIES, MAX_STATIONS
from .checks import first_place, whole_number
from .layout import Layout, Piece, is_frame
from .types import Codes, Data, Floats, Ints

_FORMS = "an array (sequences, days, stations), a list of (days, stations) tables, or one table"


@dataclass(frozen=True)
class Sequences:
    """Checked category codes.

    Attributes
    ----------
    codes : ndarray of int8, shape (days, stations)
        All sequences, one after another; -1 is missing. May be the caller's own memory.
    layout : Layout
    n_categories : int
    """

    codes: Codes
    layout: Layout
    n_categories: int

    @property
    def n_readings(self) -> int:
        """The number of readings that are not missing."""
        return int(np.count_nonzero(self.codes >= 0))


def read_codes(
    X: Data,
    lengths: Any = None,
    *,
    names: Sequence[str] | None = None,
    n_columns: int | None = None,
    n_categories: int | None = None,
    argument: str = "X",
    dated: bool = True,
) -> Sequences:
    """Check category codes. `names` and `n_columns` are those that a fitted model expects."""
    if n_categories is not None:
        n_categories = whole_number("n_categories", n_categories, 2, MAX_CATEGORIES)
    values, layout = _concatenate(X, lengths, names, n_columns, argument, dated)
    limit = n_categories or MAX_CATEGORIES
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), -1, values)
    lowest, largest = _extremes(values)
    if lowest >= -1 and largest < limit:
        codes = np.ascontiguousarray(values, dtype=np.int8)
        if values.dtype.kind != "f" or np.array_equal(codes, values):
            return Sequences(codes, layout, n_categories or max(int(largest) + 1, 2))
    values = values.astype(np.float64)
    place = first_place((values < -1) | (values >= limit) | (values != np.floor(values)))
    value = values[place]
    remedy = f"codes are whole numbers from 0 to {limit - 1}, with -1 or NaN for a missing reading"
    if limit <= value < MAX_CATEGORIES and value.is_integer():
        remedy = f"the model has {limit} categories; fit it with n_categories={int(value) + 1}"
    raise ValueError(f"{argument} has the value {value:.15g} at {layout.place(*place)}: {remedy}")


def refuse_positional_lengths(X: Data, y: Any) -> None:
    """Refuse hmmlearn's ``fit(X, lengths)``, but not scikit-learn's y, which is as long as X."""
    if isinstance(X, Sized) and isinstance(y, Sized) and len(y) != len(X):
        raise ValueError("the second argument is y, which is ignored; pass lengths as lengths=...")


def _extremes(values: Any) -> tuple[Any, Any]:
    """Return a lower bound and the maximum; one pass does for bytes without gaps."""
    if values.dtype == np.int8 and (largest := values.view(np.uint8).max()) < 128:
        return 0, largest
    return values.min(), values.max()


def read_numbers(
    X: Data,
    lengths: Any = None,
    *,
    names: Sequence[str] | None = None,
    n_columns: int | None = None,
    argument: str = "X",
) -> tuple[Floats, Layout]:
    """Concatenate sequences of real numbers, with NaN for missing."""
    values, layout = _concatenate(X, lengths, names, n_columns, argument, True)
    return np.ascontiguousarray(values, dtype=np.float64), layout


def _concatenate(
    X: Data,
    lengths: Any,
    names: Sequence[str] | None,
    n_columns: int | None,
    argument: str,
    dated: bool,
) -> tuple[Any, Layout]:
    names = None if names is None else tuple(names)
    if isinstance(X, list | tuple) and X and _is_table(X[0]):
        if names is None:
            names = next((_column_names(table, argument) for table in X if is_frame(table)), None)
        read = [_table(table, names, f"{argument}[{i}]") for i, table in enumerate(X)]
        for i, (table, _) in enumerate(read):
            _check_shape(table, n_columns or read[0][0].shape[1], f"{argument}[{i}]")
        values = np.concatenate([table for table, _ in read])
        form, pieces = "list", tuple(piece for _, piece in read)
    elif is_frame(X) or (X := _numeric(X, argument)).ndim == 2:
        if names is None and is_frame(X):
            names = _column_names(X, argument)
        values, piece = _table(X, names, argument)
        form, pieces = "table", (piece,)
    elif X.ndim == 3:
        values = X.reshape(X.shape[0] * X.shape[1], X.shape[2])
        form, pieces = "stack", (Piece(X.shape[1]),) * len(X)
    else:
        raise ValueError(f"{argument} has shape {X.shape}; give {_FORMS}")
    _check_shape(values, n_columns, argument)
    if lengths is None:
        cuts = [
            _runs(p.index, argument) if dated and p.index is not None else [p.n_days]
            for p in pieces
        ]
        lengths = np.concatenate(cuts).astype(np.int64)
    elif form == "table":
        lengths = _check_lengths(lengths, len(values))
    else:
        raise ValueError(f"lengths cuts one 2-D table, but {argument} is cut already; leave it out")
    return values, Layout(form, pieces, lengths, names)  # type: ignore[arg-type]


def as_columns(X: Data) -> Data:
    """Take a Series, or each in a list, as a table of one column."""
    if isinstance(X, list | tuple):
        return [part.to_frame() if hasattr(part, "to_frame") else part for part in X]
    return X.to_frame() if not is_frame(X) and hasattr(X, "to_frame") else X


def _is_table(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and hasattr(value[0], "__len__") and not isinstance(value[0], str)
    return getattr(value, "ndim", 0) >= 2


def _column_names(frame: Any, argument: str) -> tuple[str, ...]:
    names = tuple(str(label) for label in frame.columns)
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"{argument} has more than one column {repeated!r}; rename or drop one")
    return names


def _table(table: Any, names: tuple[str, ...] | None, argument: str) -> tuple[Any, Piece]:
    if not is_frame(table):
        values = _numeric(table, argument)
        if values.ndim != 2:
            raise ValueError(f"{argument} has shape {values.shape}; it must be (days, stations)")
        return values, Piece(len(values))
    given, order = _column_names(table, argument), None
    if names is not None and given != names:
        position = {name: i for i, name in enumerate(given)}
        if absent := [name for name in names if name not in position]:
            raise ValueError(
                f"{argument} lacks the column {absent[0]!r}; add it, as NaN if need be"
            )
        if extra := sorted(set(given) - set(names)):
            raise ValueError(f"{argument} has the unexpected column {extra[0]!r}; drop it")
        order = np.array([position[name] for name in names])
    for name, dtype in zip(given, table.dtypes, strict=True):
        if dtype.kind in "mM":
            raise ValueError(f"{argument} has dates in column {name!r}; make them the index")
    values = _numeric(table.to_numpy(), argument, given)
    piece = Piece(len(values), table.index, table.columns, order)
    return (values if order is None else values[:, order]), piece


def _numeric(X: Any, argument: str, names: tuple[str, ...] | None = None) -> Any:
    """Return a plain array of integers or floats, with NaN for every other mark of a gap."""
    try:
        values = np.asarray(X)
    except ValueError as error:
        raise ValueError(f"{argument} has rows of unequal length; give {_FORMS}") from error
    if values.dtype.kind not in "biuf" and values.ndim >= 2:
        values = _floats_from_objects(values, argument, names)
    if np.ma.is_masked(X):
        return np.where(np.ma.getmaskarray(X), np.nan, values)
    return values.astype(np.int8) if values.dtype.kind == "b" else values


def _floats_from_objects(values: Any, argument: str, names: tuple[str, ...] | None) -> Floats:
    values = values.astype(object)
    if "pandas" in sys.modules:
        values[sys.modules["pandas"].isna(values)] = np.nan
    allowed = (int, float, np.integer, np.floating, np.bool_, type(None))
    wrong = ~np.frompyfunc(lambda value: isinstance(value, allowed), 1, 1)(values).astype(bool)
    if wrong.any():
        place = first_place(wrong)
        column = "" if names is None else f" (column {names[place[-1]]!r})"
        raise ValueError(f"{argument}{list(place)}{column} is {values[place]!r}, not a number")
    try:
        return np.asarray(values, dtype=np.float64)
    except OverflowError as error:
        raise ValueError(f"{argument} holds a number too large to use: {error}") from error


def _check_shape(values: Any, n_columns: int | None, argument: str) -> None:
    n_days, width = values.shape
    if n_days == 0 or width == 0:
        raise ValueError(f"{argument} is empty: it has {n_days} rows and {width} columns")
    if n_columns is not None and width != n_columns:
        raise ValueError(f"{argument} has {width} columns where {n_columns} are expected")
    if width > MAX_STATIONS:
        raise ValueError(
            f"{argument} has {width:,} columns and the limit is {MAX_STATIONS:,}; "
            "if its days run across, transpose it"
        )


def _check_lengths(lengths: Any, n_days: int) -> Ints:
    array = np.asarray(lengths)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise ValueError(f"lengths must be a list of whole numbers, not {lengths!r}")
    if (array < 1).any():
        (i,) = first_place(array < 1)
        raise ValueError(f"lengths[{i}] is {array[i]}; a sequence needs at least one day")
    if (total := sum(array.tolist())) != n_days:
        raise ValueError(f"lengths add up to {total}, but there are {n_days} rows")
    return array.astype(np.int64)


def dates_of(index: Any) -> Any:
    """Return an index as a DatetimeIndex of wall-clock times, or None if it holds no dates."""
    if index is None:
        return None
    pandas = sys.modules["pandas"]
    if isinstance(index, pandas.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pandas.DatetimeIndex) or index.inferred_type in ("date", "datetime"):
        return pandas.DatetimeIndex(index).tz_localize(None)
    if index.inferred_type == "string" and index.str.fullmatch(r"\d{4}-\d\d-\d\d").all():
        return pandas.DatetimeIndex(index)
    return None


def _runs(index: Any, argument: str) -> Any:
    """Return the lengths of the unbroken runs in an index of dates."""
    dates = dates_of(index)
    if dates is None or len(dates) < 2:
        return [len(index)]
    # An index with a time zone is stepped in UTC, so that a change of clocks is no break.
    moments = index.values if getattr(index, "tz", None) else dates.values
    steps = np.diff(moments) / np.timedelta64(1, "D")
    if not (steps > 0).all():
        (i,) = first_place(~(steps > 0))
        raise ValueError(
            f"{argument} has the date {index[i + 1]} after {index[i]}; sort it and drop repeats"
        )
    if not ((dates.month == 2) & (dates.day == 29)).any():
        skips_leap_day = (dates.is_leap_year & (dates.month == 3) & (dates.day == 1))[1:]
        steps[skips_leap_day & (steps == 2)] = 1
    # The usual step is a day, but hours and months serve as well.
    breaks = np.flatnonzero(steps > 1.5 * steps.min()) + 1
    return np.diff(breaks, prepend=0, append=len(dates))
