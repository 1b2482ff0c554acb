"""The `ccl` command: parses arguments, calls the library and prints."""

from __future__ import annotations

import argparse
import glob
import os
import re
import sys
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import redirect_stdout
from signal import SIGINT
from typing import Any, NoReturn

from .._config import version_line
from .._support.signals import handling
from .commands import (
    compare,
    demo,
    extremes,
    fill,
    fit,
    forecast,
    generate,
    inspect,
    report,
    score,
    simulate,
    states,
)
from .messages import one_line
from .options import check_flags, positive
from .outputs import check_outputs, uses_stdout
from .streams import forgiving_streams

_COMMANDS = (
    demo,
    generate,
    inspect,
    fit,
    score,
    simulate,
    states,
    fill,
    forecast,
    compare,
    report,
    extremes,
)
_MAY_START_WITH_A_DASH = ("--columns", "--missing", "--trace")
_EXPECTED = ValueError, OSError, ImportError, MemoryError, BrokenExecutor
_MISTAKE, _SIGNALLED = 2, 128
_SECONDS_TO_CLEAN_UP = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_MISTAKE, f"{self.prog}: error: {one_line(message)} (see {self.prog} --help)\n")


def _jobs(text: str) -> int:
    return -1 if text == "-1" else positive(text)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    parser = _Parser(
        prog="ccl", description="Hidden Markov models of daily rainfall at many stations."
    )
    parser.add_argument("--version", action="version", version=version_line())
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name, summary = module.__name__.rpartition(".")[2], module.__doc__
        # Abbreviated flags would stop working whenever a later release added a similar one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.configure(command)
        add = command.add_argument_group("running").add_argument
        add("--seed", type=int, default=0, metavar="N", help="for all random numbers (default 0)")
        add("--jobs", type=_jobs, default=-1, metavar="N", help="cores to use (default: all)")
        add("-q", "--quiet", action="store_true", help="show no progress")
        command.set_defaults(run=module.run, parser=parser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = _attached(sys.argv[1:] if argv is None else argv)
    name = f"ccl {words[0]}" if words else "ccl"
    signals: dict[float, int] = {}

    def stop(number: int) -> None:
        # `timeout` signals twice, and people press twice.
        if not signals or time.monotonic() > max(signals) + _SECONDS_TO_CLEAN_UP:
            signals[time.monotonic()] = number
            raise KeyboardInterrupt

    with forgiving_streams(), handling(stop):
        try:
            _run(words)
            return 0
        except BaseException as error:
            # A library may have turned the interruption into an error of its own.
            if signals or isinstance(error, KeyboardInterrupt):
                print(f"{name}: interrupted", file=sys.stderr)
                return _SIGNALLED + next(iter(signals.values()), SIGINT)
            if not isinstance(error, _EXPECTED):
                raise
            print(f"{name}: error: {one_line(error)}", file=sys.stderr)
            return _MISTAKE


def _run(words: list[str]) -> None:
    args, unknown = build_parser().parse_known_args(words)
    if unknown:
        raise ValueError(f"{' '.join(unknown)} is not expected (see ccl {args.command} --help)")
    if "data" in args:
        args.data = [path for pattern in args.data for path in _expanded(pattern)]
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        check_flags(args, [word.partition("=")[0] for word in words])
        check_outputs(args)
        with redirect_stdout(sys.stderr if uses_stdout(args) else sys.stdout):
            args.run(args)
    sys.stdout.flush()


def _expanded(pattern: str) -> list[str]:
    """Expand * and ?, which the shells of Windows pass on as typed."""
    if os.path.lexists(pattern):
        return [pattern]
    return sorted(glob.glob(pattern.replace("[", "[[]"))) or [pattern]


def _attached(argv: Sequence[str]) -> list[str]:
    """Join values such as ``-,date,rain`` to their flags, or they would pass for flags."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in _MAY_START_WITH_A_DASH and re.match(r"-+[^-a-z]|-+$", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _show_warning(message: Any, *where: Any, **more: Any) -> None:
    print(f"warning: {one_line(message)}", file=sys.stderr)
