"""The two kinds of refusal that the readers treat specially."""

from __future__ import annotations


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
