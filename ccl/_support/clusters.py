"""Jobs on a Dask cluster, whose scheduler and workers may be unfit, or go away."""

from __future__ import annotations

import logging
import math
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from .._version import __version__
from .errors import warn
from .extras import require
from .threads import Pool, Stopped, check_stop, obeying

# Seconds to wait for the scheduler and a first worker, for a worker to restart, and for an answer.
_TO_START, _TO_RESTART, _TO_ANSWER = 10, 30, 60
_BETWEEN_CHECKS = 2
# Sent as text, which a machine without ccl or with another Python can still run.
_VERSIONS = "__import__('ccl').__version__, '%d.%d' % __import__('sys').version_info[:2]"


@dataclass
class _Health:
    """What is known of a client's cluster."""

    name: str
    patience: float = math.inf  # A caller's own cluster may start workers on demand.
    checked: set[str] = field(default_factory=set)


_HEALTH: WeakKeyDictionary[Any, _Health] = WeakKeyDictionary()


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Make a checked cluster Dask's default for a block."""
    distributed = _distributed()
    before, client = logging.root.manager.disable, None
    logging.disable()  # Dask logs a traceback for each failure that is raised here.
    try:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
                client = distributed.Client(address, timeout=_TO_START)
        except Exception as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address}; give the address that "
                "`dask scheduler` printed, and use the same version of Dask"
            ) from error
        _health(client).patience = _TO_RESTART
        began = time.monotonic()
        while not _checked_workers(client):
            _check_patience(client, began, _TO_START)
            time.sleep(0.2)
        _warn_of_libraries(client)
        yield
    finally:
        if client:
            with suppress(Exception):
                client.close(timeout=_TO_START)
        logging.disable(before)


def cluster_threads(client: Any) -> int:
    """Return how many jobs the cluster runs at once."""
    return max(sum(_checked_workers(client).values()), 1)


def send(client: Any, shared: Any) -> Any:
    """Put on the cluster the data that jobs share."""
    if not _checked_workers(client) and _health(client).patience == math.inf:
        warn(f"{_name(client)} has no worker; waiting for one")
    # Data that a task returns goes to each worker once and, unlike scattered data, can be made
    # again if the worker that holds it dies.
    with _explained(client):
        return client.submit(_identity, shared, pure=False)


def results(client: Any, task: Any, sent: Any, jobs: Sequence[Any]) -> Iterator[tuple[int, Any]]:
    """Yield (number, task(shared, job)) as each job ends, and stop the rest on any failure."""
    futures: list[Any] = []
    try:
        with _explained(client):
            for pair in enumerate(jobs):
                futures += [client.submit(_until_cancelled, task, sent, *pair, pure=False)]
            finished = _distributed().as_completed(futures, loop=client.loop)
        for _ in jobs:
            result, staffed = _in_background(lambda: next(finished).result()), time.monotonic()
            while not _is_done(result, _BETWEEN_CHECKS):
                staffed = time.monotonic() if _checked_workers(client) else staffed
                _check_patience(client, staffed, _health(client).patience)
            with _explained(client):
                value = result.result()
            yield value
    finally:
        with suppress(Exception):  # The scheduler may be gone.
            client.cancel(futures)


def _identity(value: Any) -> Any:
    return value


def _until_cancelled(task: Any, shared: Any, number: int, job: Any) -> tuple[int, Any]:
    """Run a job on a worker. Dask marks a running task as cancelled, but lets it run on."""
    distributed = _distributed()
    worker, done, stop = distributed.get_worker(), threading.Event(), Pool(1).stop
    record = worker.state.tasks[worker.get_current_task()]

    def watch() -> None:
        while not done.wait(0.2):
            if record.state == "cancelled":
                stop[0] = 1

    _in_background(watch)
    try:
        with obeying(stop):
            return number, task(shared, job)
    except Stopped:
        raise distributed.Reschedule from None  # in case it is wanted again
    finally:
        done.set()


def _checked_workers(client: Any) -> dict[str, int]:
    """Return each worker's threads, once the scheduler and any new workers have proved fit."""
    checked = _health(client).checked
    workers: dict[str, int] = _ask(client, client.nthreads)
    if not checked:
        try:
            found = _ask(client, partial(client.run_on_scheduler, eval, _VERSIONS))
        except (ImportError, AttributeError) as error:
            found = error
        _check_versions(f"the scheduler of {_name(client)}", found)
        checked.add("scheduler")
    if new := sorted(workers.keys() - checked):
        run = partial(client.run, eval, _VERSIONS, workers=new, on_error="return")
        for address, found in _ask(client, run).items():
            if not isinstance(found, OSError):  # Dask replaces a worker that has just died.
                _check_versions(f"the worker {address}", found)
                checked.add(address)
    return workers


def _check_versions(who: str, found: Any) -> None:
    here = __version__, "{}.{}".format(*sys.version_info)
    wanted = "install ccl-hmm {} on Python {} there, and restart it".format(*here)
    if isinstance(found, Exception):
        raise ImportError(f"{who} cannot import ccl ({found}); {wanted}")
    if tuple(found) != here:
        raise ImportError("{} has ccl {} on Python {}; {}".format(who, *found, wanted))


def _warn_of_libraries(client: Any) -> None:
    found = _ask(client, client.get_versions)
    machines = {"the scheduler": found["scheduler"]}
    machines |= {f"the worker {address}": v for address, v in found["workers"].items()}
    for package in ("distributed", "numpy", "pandas"):
        here = found["client"]["packages"].get(package)
        for who, versions in machines.items():
            if (there := versions["packages"].get(package)) != here:
                warn(f"{who} has {package} {there}, not {here}; if jobs fail, install the same")
                break


def _check_patience(client: Any, since: float, seconds: float) -> None:
    if time.monotonic() - since > seconds:
        raise ConnectionError(
            f"{_name(client)} has had no worker for {seconds} s; start some with `dask worker`"
        )


def _ask(client: Any, question: Callable[[], Any]) -> Any:
    """Return the scheduler's answer, without waiting for ever."""
    answer = _in_background(question)
    if not _is_done(answer, _TO_ANSWER):
        raise ConnectionError(f"{_name(client)} has not answered for {_TO_ANSWER} s; restart it")
    with _explained(client):
        return answer.result()


@contextmanager
def _explained(client: Any) -> Iterator[None]:
    """Say in one line how the cluster failed. A job's own error passes."""
    distributed = _distributed()
    try:
        yield
    except distributed.KilledWorker as error:
        raise ChildProcessError(
            f"{_name(client)} lost each worker that tried one job; give the workers more memory"
        ) from error
    except (KeyboardInterrupt, Stopped):
        raise
    except BaseException as error:
        lost = distributed.CancelledError, distributed.comm.CommClosedError
        if client.status == "running" and not isinstance(error, lost):
            raise
        raise ConnectionError(
            f"{_name(client)} lost its scheduler, or dropped the jobs; restart it and run again"
        ) from error


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Start a call that may never return. Unlike a pool's threads, it cannot hold up the exit."""
    future: Future[Any] = Future()

    def run() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def _is_done(future: Future[Any], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not wait([future], 0.1).done and time.monotonic() < deadline:
        check_stop()
    return future.done()


def _health(client: Any) -> _Health:
    if client not in _HEALTH:
        where = f" at {client.scheduler.address}" if client.scheduler else ""
        _HEALTH[client] = _Health(f"the cluster{where}")
    return _HEALTH[client]


def _name(client: Any) -> str:
    return _health(client).name


def _distributed() -> Any:
    return require("distributed", "dask", "a cluster")
