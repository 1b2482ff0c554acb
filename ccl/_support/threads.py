"""Thread pools that live for one call, and that Ctrl-C can stop."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

from .checks import whole_number
from .errors import ArgumentError, Name
from .limits import core_limit

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stopped(Exception):
    """Ends a task whose pool has been told to stop."""


def thread_count(n_jobs: Any) -> int:
    """Return the number of threads: None is 1, -1 is every core, -2 all but one."""
    if n_jobs is None:
        return 1
    count = whole_number("n_jobs", n_jobs, -(2**16), 2**16)
    if count == 0:
        raise ArgumentError(
            Name("n_jobs"), " must not be 0; give a number of threads, or -1 for all cores"
        )
    return count if count > 0 else max(core_limit() + 1 + count, 1)


class Pool:
    """Runs tasks on threads and returns their results in order.

    Python hears Ctrl-C only in the main thread, and only outside compiled code. So with
    `background` even a single thread of work runs elsewhere. When anything goes wrong the pool
    sets `stop`, which tasks and long kernels poll. A pool within a task shares the outer `stop`.
    """

    def __init__(self, n_threads: int, background: bool = False, stop: Any = None) -> None:
        self.n_threads = n_threads
        self.stop = np.zeros(1, dtype=np.uint8) if stop is None else stop
        self._executor = ThreadPoolExecutor(n_threads) if n_threads > 1 or background else None

    def __enter__(self) -> Pool:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error:
            self.stop[0] = 1
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `task` to each item."""
        if not self._executor:
            return [task(item) for item in items]
        futures = [self._executor.submit(task, item) for item in items]
        pending = set(futures)
        while pending:  # On Windows, a wait with no timeout is deaf to Ctrl-C.
            done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in done:  # A task that was told to stop is not the cause.
                if not isinstance(future.exception(), Stopped):
                    future.result()
        return [future.result() for future in futures]

    def check(self) -> None:
        """End the calling task if the pool is stopping."""
        if self.stop[0]:
            raise Stopped
