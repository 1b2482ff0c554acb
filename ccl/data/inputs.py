"""From the forms in which users hold sequences to one checked, concatenated array."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import first_place, whole_number
from .._support.errors import Advice, ArgumentError, Name
from .._support.limits import MAX_CATEGORIES, MAX_STATIONS
from .._support.types import Codes, Data, Floats, Ints
from .dates import run_lengths
from .days import Days
from .layout import Layout, Piece
from .sizes import PER_COLUMN, Categories, Sizes, is_by_column, read_sizes, unless_equal
from .tables import LabelledArray, is_columnar, open_table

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
    sizes : tuple of int, optional
        Each column's number of categories, if they differ. `n_categories` is then the largest.
    """

    codes: Codes
    layout: Layout
    n_categories: int
    sizes: Sizes | None = None

    @property
    def all_sizes(self) -> Sizes:
        """Each column's number of categories, whether or not they differ."""
        return self.sizes or (self.n_categories,) * self.codes.shape[1]

    @property
    def setting(self) -> int | list[int]:
        """The `n_categories` that gives a model these sizes, whichever rows it sees."""
        return list(self.sizes) if self.sizes else self.n_categories

    @property
    def n_readings(self) -> int:
        """The number of readings that are not missing."""
        return int(np.count_nonzero(self.codes >= 0))

    def days(self, covariates: Floats | None = None) -> Days:
        """Return the sequences as the engine passes them around."""
        firsts, place = self.layout.firsts, self.layout.place
        return Days(self.codes, self.n_categories, firsts, place, None, covariates, self.sizes)

    def by_column(self, n_categories: Categories, argument: str = "X") -> Sequences:
        """Return these codes with sizes: "per_column", or a list in the caller's order."""
        if isinstance(n_categories, str) and n_categories == PER_COLUMN:
            return self.within(tuple((np.maximum(self.codes.max(axis=0), 1) + 1).tolist()))
        sizes = read_sizes("n_categories", n_categories)
        if len(sizes) != (width := self.codes.shape[1]):
            raise ArgumentError(
                Name("n_categories"), f" has {len(sizes)} sizes, but {argument} has {width} columns"
            )
        return self.within(tuple(self.layout.as_fitted(np.array(sizes)).tolist()), argument)

    def within(self, sizes: Sizes, argument: str = "X") -> Sequences:
        """Return these codes with sizes, in the order of `codes`. No code may reach its size."""
        if len(sizes) != (width := self.codes.shape[1]):
            raise ValueError(f"{argument} has {width} columns where {len(sizes)} are expected")
        if (self.codes.max(axis=0) >= sizes).any():
            row, column = first_place(self.codes >= np.array(sizes))
            value = int(self.codes[row, column])
            raise ArgumentError(
                Name(argument),
                f" has the value {value} at {self.layout.place(row, column)}: ",
                f"that column has {sizes[column]} categories; ",
                Advice(f"fit with {value + 1} for it in n_categories", "n_categories"),
            )
        return replace(self, n_categories=max(sizes), sizes=unless_equal(sizes))


def read_codes(
    X: Data,
    lengths: Any = None,
    *,
    names: Sequence[str] | None = None,
    n_columns: int | None = None,
    n_categories: Categories = None,
    sizes: Sizes | None = None,
    argument: str = "X",
    dated: bool = True,
) -> Sequences:
    """Check category codes.

    `names`, `n_columns` and `sizes` are those that a fitted model expects; `sizes` overrules
    `n_categories`.
    """
    common = None
    if n_categories is not None and not is_by_column(n_categories) and not sizes:
        common = whole_number("n_categories", n_categories, 2, MAX_CATEGORIES)
    data = _narrow(*_concatenate(X, lengths, names, n_columns, argument, dated), common, argument)
    if sizes:
        return data.within(sizes, argument)
    return data.by_column(n_categories, argument) if is_by_column(n_categories) else data


def _narrow(values: Any, layout: Layout, n_categories: int | None, argument: str) -> Sequences:
    limit = n_categories or MAX_CATEGORIES
    codes = _as_bytes(values) if values.dtype.kind == "f" else values
    if codes is not None:
        lowest, largest = _extremes(codes)
        if lowest >= -1 and largest < limit:
            codes = np.ascontiguousarray(codes, dtype=np.int8)
            return Sequences(codes, layout, n_categories or max(int(largest) + 1, 2))
    values = np.where(np.isnan(values), -1, values.astype(np.float64))
    place = first_place((values < -1) | (values >= limit) | (values != np.floor(values)))
    value = values[place]
    remedy = [
        f"codes are whole numbers from 0 to {limit - 1}, with -1 or NaN for a missing reading"
    ]
    if limit <= value < MAX_CATEGORIES and value.is_integer():
        advice = Advice(f"fit it with n_categories={int(value) + 1}", "n_categories")
        remedy = [f"the model has {limit} categories; ", advice]
    raise ArgumentError(
        Name(argument), f" has the value {value:.15g} at {layout.place(*place)}: ", *remedy
    )


def _as_bytes(values: Any) -> Codes | None:
    """Return floats as bytes, with -1 for NaN; None if some are not small whole numbers."""
    codes = np.empty_like(values, np.int8)
    flags: Any = ["external_loop", "buffered"]
    modes: Any = [["readonly"], ["writeonly"]]
    with np.nditer([values, codes], flags, modes, buffersize=2**16) as chunks:
        for numbers, part in chunks:
            part[:] = np.fmin(np.fmax(numbers, -1), MAX_CATEGORIES)
            if np.count_nonzero(part != numbers) > np.count_nonzero(np.isnan(numbers)):
                return None
    return codes


def refuse_positional_lengths(X: Data, y: Any) -> None:
    """Refuse hmmlearn's ``fit(X, lengths)``, but not scikit-learn's y, which is as long as X."""
    if not (isinstance(X, Sized) and isinstance(y, Sized)) or hasattr(X, "toarray"):
        return
    if len(y) != len(X):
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
        tables = [open_table(table, f"{argument}[{i}]", names) for i, table in enumerate(X)]
        names = names or next(filter(None, (_column_names(t, argument) for t in tables)), None)
        read = [_match(table, names, f"{argument}[{i}]") for i, table in enumerate(tables)]
        for i, (part, _) in enumerate(read):
            label = f"{argument}[{i}]"
            if part.ndim != 2:
                raise ValueError(f"{label} has shape {part.shape}; it must be (days, stations)")
            _check_shape(part, n_columns or read[0][0].shape[1], label)
        values = np.concatenate([part for part, _ in read]) if len(read) > 1 else read[0][0]
        form, pieces = "list", tuple(piece for _, piece in read)
    else:
        table = open_table(X, argument, names)
        names = names or _column_names(table, argument)
        values, piece = _match(table, names, argument)
        if values.ndim not in (2, 3):
            raise ValueError(f"{argument} has shape {values.shape}; give {_FORMS}")
        form = "table" if values.ndim == 2 else "stack"
        pieces = (piece,) * (1 if form == "table" else len(values))
        if table.indexes:
            pieces = tuple(replace(piece, index=index) for index in table.indexes)
        values = values.reshape(len(pieces) * piece.n_days, values.shape[-1])
    _check_shape(values, n_columns, argument)
    if lengths is None:
        cuts = [
            run_lengths(p.index, argument) if dated and p.index is not None else [p.n_days]
            for p in pieces
        ]
        lengths = np.concatenate(cuts).astype(np.int64)
    elif form == "table":
        lengths = _check_lengths(lengths, len(values))
    else:
        raise ValueError(f"lengths cuts one 2-D table, but {argument} is cut already; leave it out")
    return values, Layout(form, pieces, lengths, names)  # type: ignore[arg-type]


def _is_table(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and hasattr(value[0], "__len__") and not isinstance(value[0], str)
    return getattr(value, "ndim", 0) >= 2 or is_columnar(value)


def _column_names(table: LabelledArray, argument: str) -> tuple[str, ...] | None:
    if table.columns is None:
        return None
    names = tuple(map(str, getattr(table.columns, "tolist", lambda: table.columns)()))
    if len(set(names)) < len(names):
        repeated = Counter(names).most_common(1)[0][0]
        raise ValueError(f"{argument} has more than one column {repeated!r}; rename or drop one")
    return names


def _match(table: LabelledArray, names: tuple[str, ...] | None, argument: str) -> tuple[Any, Piece]:
    """Return a table's numbers, with its columns in the order of `names`."""
    given, order = _column_names(table, argument), None
    if names is not None and given is not None and given != names:
        position = {name: i for i, name in enumerate(given)}
        if absent := [name for name in names if name not in position]:
            raise ValueError(
                f"{argument} lacks the column {absent[0]!r}; add it, as NaN if need be"
            )
        if extra := sorted(set(given) - set(names)):
            raise ValueError(f"{argument} has the unexpected column {extra[0]!r}; drop it")
        order = np.array([position[name] for name in names])
    values = _numeric(table.values, argument, given)
    piece = Piece(values.shape[-2] if values.ndim > 1 else 0, table.index, table.wrap, order)
    return (values if order is None else values[..., order]), piece


def _numeric(X: Any, argument: str, names: tuple[str, ...] | None = None) -> Any:
    """Return a plain array of integers or floats, with NaN for every other mark of a gap."""
    if hasattr(X, "toarray"):
        raise ValueError(f"{argument} is sparse, which is not supported; give {argument}.toarray()")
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
