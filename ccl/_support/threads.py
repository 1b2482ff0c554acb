"""Thread pools that live for one call, and that Ctrl-C can stop."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, Generic, TypeVar

import numpy as np

from .checks import whole_number
from .errors import ArgumentError, Name
from .limits import core_limit

Item = TypeVar("Item")
Result = TypeVar("Result")

_STOP: ContextVar[Any] = ContextVar("stop", default=None)  # of the task that this thread runs


class Stopped(Exception):
    """Ends a task whose pool has been told to stop."""


@contextmanager
def obeying(stop: Any) -> Iterator[None]:
    """Make a block a task that ends when `stop` is set, and so do the pools within it."""
    token = _STOP.set(stop)
    try:
        check_stop()
        yield
    finally:
        _STOP.reset(token)


def check_stop() -> None:
    """End the calling task if it has been told to stop."""
    if (stop := _STOP.get()) is not None and stop[0]:
        raise Stopped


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


def split_stream(rng: np.random.Generator, count: int) -> list[np.random.Generator]:
    """Return a random stream for each task, so that the threads cannot change what it draws."""
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


class _BlasLimit:
    """Keeps NumPy's BLAS to one thread while any pool is open.

    Our matrices are small, and its own threads, called from ours, spin against each other.
    """

    def __init__(self) -> None:
        self._lock, self._n_pools = threading.Lock(), 0
        self._libraries: Any = None
        self._limit: Any = None

    def hold(self) -> None:
        with self._lock:
            if not self._n_pools:
                if self._libraries is None:
                    from threadpoolctl import ThreadpoolController

                    self._libraries = ThreadpoolController().select(user_api="blas")
                self._limit = self._libraries.limit(limits=1)
            self._n_pools += 1

    def release(self) -> None:
        with self._lock:
            self._n_pools -= 1
            if not self._n_pools:
                self._limit.restore_original_limits()


_BLAS = _BlasLimit()


class Pool:
    """Runs tasks on threads and returns their results in order.

    Python handles Ctrl-C only in the main thread, and only outside compiled code. So with
    `background` even a single thread of work runs elsewhere. When anything goes wrong the pool
    sets `stop`, which tasks and long kernels poll. A pool within a task shares the outer `stop`.
    """

    def __init__(self, n_threads: int, background: bool = False, stop: Any = None) -> None:
        self.n_threads = n_threads
        stop = _STOP.get() if stop is None else stop
        self.stop = np.zeros(1, dtype=np.uint8) if stop is None else stop
        self._executor = None
        if n_threads > 1 or background:
            self._executor = ThreadPoolExecutor(n_threads, "", _STOP.set, (self.stop,))

    def __enter__(self) -> Pool:
        _BLAS.hold()
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if error:
            self.stop[0] = 1
        try:
            if self._executor:
                self._executor.shutdown(cancel_futures=True)
        finally:
            _BLAS.release()

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply `task` to each item."""
        if not self._executor:
            return [task(item) for item in items]
        futures = [self._executor.submit(task, item) for item in items]
        pending = set(futures)
        while pending:  # On Windows, a wait with no timeout ignores Ctrl-C.
            done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            for future in done:  # A task that was told to stop is not the cause.
                if not isinstance(future.exception(), Stopped):
                    future.result()
        return [future.result() for future in futures]

    def start(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Begin a task, or run it now if there are no threads. Return a call for its result."""
        if self._executor:
            context = copy_context()  # so that the task's warnings go where the caller's do
            context.run(_STOP.set, self.stop)
            return self._executor.submit(context.run, task).result
        result = task()
        return lambda: result

    def beside(self, task: Callable[[], Result], other: Callable[[], Item]) -> tuple[Result, Item]:
        """Run two tasks at once, if there are two threads. Both may use this pool."""
        if self.n_threads == 1:
            second = other()
            return task(), second
        with Pool(2, stop=self.stop) as own:
            result = own.start(other)
            try:
                first = task()
            except Stopped:
                result()  # If the other's error was the cause, this raises it.
                raise
            return first, result()

    def stream(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield the results of short tasks in order, with only a few of them in hand."""
        if not self._executor:
            yield from map(task, items)
            return
        ahead: deque[Future[Result]] = deque()
        for item in items:
            ahead.append(self._executor.submit(task, item))
            if len(ahead) > 2 * self.n_threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    def share(self, task: Callable[[Item], object], items: Iterable[Item]) -> None:
        """Apply `task` to many small items, at the cost of one task for each thread."""
        waiting = list(items)[::-1]
        if len(waiting) == 1:
            task(waiting[0])
            return

        def work(_: int) -> None:
            while True:
                self.check()
                try:
                    item = waiting.pop()
                except IndexError:
                    return
                task(item)

        self.map(work, range(min(self.n_threads, len(waiting))))

    def check(self) -> None:
        """End the calling task if the pool is stopping."""
        if self.stop[0]:
            raise Stopped


class Loan(Generic[Item]):
    """Lends, for a ``with`` block, one of the `idle` workspaces, or a new one if there is none."""

    def __init__(self, idle: list[Item], make: Callable[[], Item]) -> None:
        self._idle = idle
        try:
            self._item = idle.pop()
        except IndexError:
            self._item = make()

    def __enter__(self) -> Item:
        return self._item

    def __exit__(self, *error: object) -> None:
        self._idle.append(self._item)


class Shared:
    """A base for objects that threads share. Their `built` parts are cached, and not pickled."""

    def built(self, name: str, build: Callable[[], Result]) -> Result:
        """Return a part, which the first thread to ask for it builds."""
        parts = vars(self).setdefault("_parts", {})
        if name not in parts:
            with parts.setdefault(f"{name} lock", threading.Lock()):
                if name not in parts:
                    parts[name] = build()
        part: Result = parts[name]
        return part

    def lend(self, name: str, make: Callable[[], Item]) -> Loan[Item]:
        """Lend a workspace. `make` is not kept: a cycle would hold the memory after a fit."""
        return Loan(self.built(name, list), make)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_parts"}
