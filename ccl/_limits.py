"""Limits on sizes, and a check of memory before it is allocated."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

MAX_STATIONS = 50_000
MAX_STATES = 2_000
MAX_CATEGORIES = 127

_ALWAYS_AFFORDABLE = 64 * 2**20


def memory_limit() -> float:
    """Return the bytes this process may still use, or infinity where the system does not say."""
    limits = [float("inf")]
    if sys.platform != "win32":
        import resource

        page = os.sysconf("SC_PAGE_SIZE")
        mapped = resident = 0
        with suppress(OSError):
            mapped, resident = map(int, Path("/proc/self/statm").read_text().split()[:2])
        limits.append((os.sysconf("SC_PHYS_PAGES") - resident) * page)
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        if address_space != resource.RLIM_INFINITY:
            limits.append(address_space - mapped * page)
        for name in ("memory.max", "memory/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int(Path("/sys/fs/cgroup", name).read_text()) - resident * page)
    return max(min(limits), 0)


def check_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Refuse work that cannot fit in memory."""
    if n_bytes > _ALWAYS_AFFORDABLE and n_bytes > (limit := memory_limit()):
        raise ValueError(
            f"{purpose} needs about {n_bytes / 1e9:,.1f} GB of memory and "
            f"{limit / 1e9:,.1f} GB is available; {remedy}"
        )
