"""The two kinds of refusal that the readers treat specially, and the wording they share."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice


class LineError(ValueError):
    """A fault at one line of a file."""

    def __init__(self, name: str, line: int, problem: str) -> None:
        super().__init__(name, line, problem)
        self.line = line

    def __str__(self) -> str:
        return "{}, line {}: {}".format(*self.args)


class NotRainfallError(ValueError):
    """A file that holds something else, which is passed over when it is one of a folder."""


def shown(text: str) -> str:
    """Quote text from a file for a message of one line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def layout_advice(rows: Iterable[Iterable[str]]) -> str:
    """Show the first rows of a table that was not understood, and the way to describe it."""
    start = " / ".join(shown(",".join(islice(row, 40))) for row in islice(rows, 3))
    return (
        f"its rows begin {start}; say what the columns are, as in --columns "
        "year,month,day,rain,-,- (and --skip-rows N to pass over lines above them)"
    )
