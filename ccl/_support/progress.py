"""Progress bars that several threads may advance."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], None]


def silent(steps: int) -> None:
    """Advance no bar."""


@contextmanager
def progress(verbose: bool, label: str, total: int | None, unit: str) -> Iterator[Advance]:
    """Yield a function that advances a progress bar by so many steps."""
    if not verbose:
        yield silent
        return
    from tqdm import tqdm

    lock = threading.Lock()
    with tqdm(total=total, desc=label, unit=unit, leave=False, mininterval=0.5) as bar:

        def advance(steps: int) -> None:
            with lock:
                bar.update(steps)

        yield advance
