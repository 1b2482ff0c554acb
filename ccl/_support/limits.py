"""Limits on sizes, memory and cores, and a check of memory before it is allocated."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MAX_STATIONS = 50_000
MAX_STATES = 2_000
MAX_CATEGORIES = 127

_ALWAYS_AFFORDABLE = 64 * 2**20
_PROC, _CGROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def memory_limit() -> float:
    """Return the bytes that this process may still use, beside what others use now."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.virtual_memory().available)
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped = resident = 0
    with suppress(OSError):
        mapped, resident = map(int, (_PROC / "statm").read_text().split()[:2])
    caps = [os.sysconf("SC_PHYS_PAGES") * page, _worker_limit()]
    limit = min(caps) - resident * page
    limit = min(limit, 1024 * _fields(_PROC.parent / "meminfo").get("MemAvailable:", math.inf))
    for folder, (cap,) in _control_groups("memory", "memory.max", "memory.limit_in_bytes"):
        used = _fields(folder / "memory.stat")  # Cached files give way, so they do not count.
        names = ("total_rss", "total_shmem") if "total_rss" in used else ("anon", "shmem")
        limit = min(limit, cap - max(sum(used.get(name, 0) for name in names), resident * page))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limit = min(limit, address_space - mapped * page)
    return max(limit, 0)


def _worker_limit() -> float:
    """Return the size at which Dask kills this process, if it is a worker."""
    with suppress(KeyError, ValueError, AttributeError):
        return float(sys.modules["distributed"].get_worker().memory_manager.memory_limit or "inf")
    return math.inf


def _fields(path: Path) -> dict[str, float]:
    """Return the numbers of a file whose lines begin with a name and a number."""
    with suppress(OSError, ValueError):
        return {name: int(n) for name, n, *_ in map(str.split, path.read_text().splitlines())}
    return {}


def core_limit() -> int:
    """Return the number of cores that this process may keep busy."""
    quotas = _control_groups("cpu", "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    shares = [math.ceil(quota / period) for _, (quota, period) in quotas if quota > 0]
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    stated = os.environ.get("LOKY_MAX_CPU_COUNT", "")  # joblib obeys it, but is slow to import.
    return max(min([allowed or 1, *shares, *([int(stated)] if stated.isdecimal() else [])]), 1)


def _control_groups(
    controller: str, unified: str, *legacy: str
) -> Iterator[tuple[Path, list[int]]]:
    """Yield this process's cgroup and each that contains it, with the numbers in some files."""
    try:
        memberships = [line.split(":", 2) for line in (_PROC / "cgroup").read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            folder = _CGROUPS / controllers / level
            with suppress(OSError, ValueError):  # The word "max" is no limit.
                texts = [(folder / n).read_text() for n in (legacy if controllers else [unified])]
                yield folder, [int(word) for word in " ".join(texts).split()]


def check_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Refuse work that cannot fit in memory."""
    if n_bytes > _ALWAYS_AFFORDABLE and n_bytes > (limit := memory_limit()):
        raise ValueError(
            f"{purpose} needs about {n_bytes / 1e9:,.1f} GB of memory and "
            f"{limit / 1e9:,.1f} GB is available; {remedy}"
        )
