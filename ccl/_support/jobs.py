"""Independent jobs on the same data, run through joblib and so on any of its backends."""

from __future__ import annotations

import json
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from operator import itemgetter
from pathlib import Path
from typing import Any, Generic, TypeVar

from .._version import __version__
from . import clusters
from .atomic import PathLike, check_writable, write_text
from .threads import Pool, Stopped, obeying, thread_count

Result = TypeVar("Result")

_JOBS_PER_WORKER = 4  # in a batch, where results come only in batches


def run_jobs(
    task: Callable[[Any, Any], Result],
    shared: Any,
    jobs: Sequence[Any],
    n_jobs: int | None,
    *,
    prefer: str | None = None,
    progress: str | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yield (number, task(shared, job)) as each job ends. `progress` labels a progress bar."""
    from tqdm import tqdm

    n_workers = worker_count(n_jobs)
    if not jobs:
        return
    if client := _dask_client():  # joblib would run them here if the cluster had a single thread.
        results = clusters.results(client, task, clusters.send(client, shared), jobs)
    else:
        results = _through_joblib(task, shared, jobs, n_workers, prefer)
    yield from tqdm(results, progress, len(jobs), leave=False, unit="fit", disable=not progress)


class Checkpoints(Generic[Result]):
    """The results of jobs, kept in a folder if there is one, so that a repeated call resumes.

    A result is a NamedTuple of the class `kind`, whose fields are JSON. `waiting` numbers the jobs
    that the folder did not have.
    """

    def __init__(
        self, folder: PathLike | None, shared: Any, jobs: Sequence[Any], kind: type[Result]
    ) -> None:
        import joblib

        self._results: dict[int, Result] = {}
        self._files: list[Path] = []
        if folder is not None:
            Path(folder).mkdir(parents=True, exist_ok=True)
            stamp = joblib.hash((__version__, shared))
            self._files = [Path(folder, f"{joblib.hash((stamp, job))}.json") for job in jobs]
        for number, file in enumerate(self._files):
            with suppress(OSError, ValueError, TypeError):  # A damaged result is made again.
                self._results[number] = kind(**json.loads(file.read_text()))
        self.waiting = [number for number in range(len(jobs)) if number not in self._results]
        if self._files and self.waiting:
            check_writable(self._files[self.waiting[0]])

    def completed(self, finished: Iterator[tuple[int, Any]]) -> list[Result]:
        """Keep what `run_jobs` yields for the waiting jobs, and return all results in order."""
        for position, result in finished:
            self._results[number := self.waiting[position]] = result
            if self._files:
                write_text(self._files[number], json.dumps(result._asdict()))
        return [self._results[number] for number in range(len(self._results))]


def worker_count(n_jobs: int | None) -> int:
    """Return how many jobs would run at once."""
    import joblib

    n_threads = thread_count(n_jobs)
    if client := _dask_client():
        return clusters.cluster_threads(client)
    return n_threads if n_jobs else int(joblib.effective_n_jobs(None))


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Run the jobs of a block on the Dask cluster with this scheduler; with None, run them here."""
    if address is None:
        yield
        return
    import joblib

    with clusters.connected(address), joblib.parallel_config(backend="dask"):
        yield


@contextmanager
def spread(shared: Any, wanted: bool = True) -> Iterator[Any]:
    """Yield a function like ``map(task(shared, job))`` that runs on the cluster, or else None."""
    if not (client := wanted and _dask_client()):
        yield None
        return
    sent = clusters.send(client, shared)
    yield lambda task, jobs: [
        r for _, r in sorted(clusters.results(client, task, sent, jobs), key=itemgetter(0))
    ]


def from_threads(task: Callable[[Any], Result], jobs: Sequence[Any]) -> list[Result]:
    """Run jobs side by side here, so that each can spread its own work over the cluster."""
    import joblib

    backend = joblib.parallel.get_active_backend()[0]

    def run(job: Any) -> Result:
        with joblib.parallel_config(backend=backend):
            return task(job)

    with Pool(len(jobs)) as pool:
        return pool.map(run, jobs)


def on_cluster() -> bool:
    """Whether jobs now go to a Dask cluster."""
    return _dask_client() is not None


def _dask_client() -> Any:
    joblib = sys.modules.get("joblib")  # Without it there is no backend, and it is slow to import.
    return joblib and getattr(joblib.parallel.get_active_backend()[0], "client", None)


def _through_joblib(
    task: Any, shared: Any, jobs: Sequence[Any], n_workers: int, prefer: str | None
) -> Iterator[Any]:
    import joblib

    options, size = {"prefer": prefer, "batch_size": 1}, len(jobs)
    try:
        parallel = joblib.Parallel(n_workers, return_as="generator_unordered", **options)
    except ValueError:  # as from the backend "multiprocessing"
        parallel, size = joblib.Parallel(n_workers, **options), _JOBS_PER_WORKER * n_workers
    backend = joblib.parallel.get_active_backend(prefer)[0]
    spawns = n_workers > 1 and isinstance(backend, joblib.parallel.LokyBackend)
    # joblib ends its processes after a failure, but leaves its threads running.
    running: list[int] = []
    try:
        with Pool(1) as pool:
            call = joblib.delayed(_numbered)
            calls = [call(task, shared, *pair, pool.stop, running) for pair in enumerate(jobs)]
            for first in range(0, len(calls), size):
                with _children_deaf_to_ctrl_c() if spawns else nullcontext():
                    results = parallel(calls[first : first + size])
                yield from filter(None, results)
            pool.check()
    finally:
        while running:
            time.sleep(0.01)


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Keep Ctrl-C from the workers that a block starts, or each would print a traceback."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as lokys_tracker

    for tracker in (resource_tracker, lokys_tracker):  # Starting one unblocks the signal.
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _numbered(
    task: Any, shared: Any, number: int, job: Any, stop: Any, running: list[int]
) -> tuple[int, Any] | None:
    try:
        running.append(number)
        with obeying(stop):
            return number, task(shared, job)
    except Stopped:  # It must not hide the error that caused it.
        return None
    finally:
        running.remove(number)
