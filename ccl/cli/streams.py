"""Standard output and error, whose reader may leave before the work is done."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

_CLOSED_PIPE = errno.EPIPE, errno.EINVAL  # Windows gives the second.


class _Stream:
    """Drops text that nobody reads, as after `| head`, so that the files are still written."""

    def __init__(self, stream: Any, has_results: bool) -> None:
        self._stream, self._has_results = stream or io.StringIO(), has_results
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")  # A name may not fit the encoding.

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def _try(self, method: str, *text: str) -> None:
        try:
            getattr(self._stream, method)(*text)
        except OSError as error:
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())  # or the exit would fail again
            if self._has_results and error.errno not in _CLOSED_PIPE:
                raise OSError(error.errno, error.strerror, "standard output") from error


@contextmanager
def forgiving_streams() -> Iterator[None]:
    """Let a block run to its end, whatever becomes of the readers of its text."""
    out: Any = _Stream(sys.stdout, has_results=True)
    err: Any = _Stream(sys.stderr, has_results=False)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            with suppress(OSError):
                out.flush()
