"""The readers' errors and warnings, and the wording they share.

A message marks an option as `units` or `units='mm'`, which the command line swaps for its flag.
The mark is in the text, so it survives when one message is quoted in another.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import islice

from .._support.errors import Advice, ArgumentError, ArgumentWarning, StructuredMessage
from .options import KEYWORDS

_OPTION = re.compile(rf"(`(?:stations|{'|'.join(sorted(KEYWORDS))})(?:=[^`]*)?`)")


class _MarkedMessage(StructuredMessage):
    """A message in which each marked option is a part of its own."""

    def __init__(self, message: str) -> None:
        pieces = enumerate(_OPTION.split(message))
        super().__init__(*(Advice(text, "option") if n % 2 else text for n, text in pieces))

    @property
    def parameter(self) -> str | None:
        """The first option that the message names."""
        return re.split("[`=]", self.parts[1])[1] if len(self.parts) > 1 else None


class ReadWarning(_MarkedMessage, ArgumentWarning):
    """A warning that may name an option."""


class ReadError(_MarkedMessage, ArgumentError):
    """An error that may name an option."""


class LineError(ReadError):
    """An error at one line of a file."""

    def __init__(self, name: str, line: int, problem: str) -> None:
        super().__init__(f"{name}, line {line}: {problem}")
        self.args, self.line = (name, line, problem), line  # Pickle passes `args` back.

    def __str__(self) -> str:
        return "".join(self.parts)


class NotRainfallError(ReadError):
    """A file that holds something else, which is skipped when it is one of a folder."""


class OtherWeatherError(NotRainfallError):
    """A file or sheet that is named after another variable."""


def quoted(text: str) -> str:
    """Quote text from a file for a message of one line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def layout_advice(rows: Iterable[Iterable[str]]) -> str:
    """Show the first rows of a table that was not understood, and the way to describe it."""
    start = " / ".join(quoted(",".join(islice(row, 40))) for row in islice(rows, 3))
    return (
        f"its rows begin {start}; say what the columns are, as in "
        "`columns='year,month,day,rain,-,-'` (and `skip_rows=N` to pass over lines above them)"
    )
