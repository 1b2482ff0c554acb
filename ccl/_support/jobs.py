"""Independent jobs on the same data, run through joblib and so on any of its backends."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from typing import Any, TypeVar

from .extras import require
from .threads import Pool, thread_count

Result = TypeVar("Result")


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
    import joblib
    from tqdm import tqdm

    n_workers = worker_count(n_jobs)
    if not jobs:
        return
    if client := _dask_client():
        results = _on_cluster(client, task, _send(client, shared), jobs)
    else:
        pool = joblib.Parallel(
            n_workers, prefer=prefer, batch_size=1, return_as="generator_unordered"
        )
        results = pool(joblib.delayed(_numbered)(task, shared, *pair) for pair in enumerate(jobs))
    yield from tqdm(results, progress, len(jobs), leave=False, unit="fit", disable=not progress)


def worker_count(n_jobs: int | None) -> int:
    """Return how many jobs would run at once."""
    import joblib

    n_threads = thread_count(n_jobs)
    if client := _dask_client():
        return max(sum(client.nthreads().values()), 1)
    return n_threads if n_jobs else int(joblib.effective_n_jobs(None))


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Run the jobs of a block on the Dask cluster with this scheduler; with None, run them here."""
    if address is None:
        yield
        return
    import joblib

    distributed = require("distributed", "dask", "a cluster")
    with distributed.Client(address, timeout=10), joblib.parallel_config(backend="dask"):
        yield


@contextmanager
def spread(shared: Any, wanted: bool = True) -> Iterator[Any]:
    """Yield a function like ``map(task(shared, job))`` that runs on the cluster, or else None."""
    if not (client := wanted and _dask_client()):
        yield None
        return
    sent = _send(client, shared)
    yield lambda task, jobs: [
        r for _, r in sorted(_on_cluster(client, task, sent, jobs), key=itemgetter(0))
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


def _send(client: Any, shared: Any) -> Any:
    # Data that a task returns goes to each worker once and, unlike scattered data, can be made
    # again if the worker that holds it dies.
    return client.submit(_identity, shared, pure=False)


def _on_cluster(client: Any, task: Any, sent: Any, jobs: Sequence[Any]) -> Iterator[Any]:
    """Bypass joblib, which would run the jobs here if the cluster had a single thread."""
    distributed = require("distributed", "dask", "a cluster")
    futures = [client.submit(_numbered, task, sent, *pair, pure=False) for pair in enumerate(jobs)]
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)


def _identity(value: Any) -> Any:
    return value


def _numbered(
    task: Callable[[Any, Any], Result], shared: Any, number: int, job: Any
) -> tuple[int, Result]:
    return number, task(shared, job)
