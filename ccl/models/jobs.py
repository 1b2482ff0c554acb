"""Independent jobs on the same data, run through joblib and so on any of its backends."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from .threads import thread_count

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

    thread_count(n_jobs)
    if not jobs:
        return
    if client := getattr(joblib.parallel.get_active_backend()[0], "client", None):
        # On Dask, data that a task returns goes to each worker once and, unlike scattered data,
        # can be made again if the worker that holds it dies.
        shared = client.submit(_identity, shared, pure=False)
    pool = joblib.Parallel(n_jobs, prefer=prefer, batch_size=1, return_as="generator_unordered")
    results = pool(joblib.delayed(_numbered)(task, shared, *pair) for pair in enumerate(jobs))
    yield from tqdm(results, progress, len(jobs), leave=False, unit="fit", disable=not progress)


def worker_count(n_jobs: int | None) -> int:
    """Return how many jobs joblib would run at once."""
    import joblib

    thread_count(n_jobs)
    return int(joblib.effective_n_jobs(n_jobs))


def _identity(value: Any) -> Any:
    return value


def _numbered(
    task: Callable[[Any, Any], Result], shared: Any, number: int, job: Any
) -> tuple[int, Result]:
    return number, task(shared, job)
