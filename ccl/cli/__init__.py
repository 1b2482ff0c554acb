"""The `ccl` command: parses arguments, calls the library and prints."""

from __future__ import annotations

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._config import version_line
from .commands import compare, demo, fill, fit, forecast, inspect, report, score, simulate, states
from .messages import one_line
from .options import positive
from .outputs import check_outputs

_COMMANDS = (demo, inspect, fit, score, simulate, states, fill, forecast, compare, report)
_MAY_START_WITH_A_DASH = ("--columns", "--missing", "--trace")
_MISTAKE, _INTERRUPTED = 2, 130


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
    for stream in (sys.stdout, sys.stderr):  # A station's name may not fit the encoding.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    words = _attached(sys.argv[1:] if argv is None else argv)
    args, unknown = build_parser().parse_known_args(words)
    try:
        if unknown:
            raise ValueError(f"{' '.join(unknown)} is not expected (see ccl {args.command} --help)")
        if args.seed < 0:
            raise ValueError(f"--seed must be at least 0, not {args.seed}")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            check_outputs(args)
            args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:  # As after `| head`; Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"ccl {args.command}: error: {one_line(error)}", file=sys.stderr)
        return _MISTAKE
    except KeyboardInterrupt:
        print(f"ccl {args.command}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    return 0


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
