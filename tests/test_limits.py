"""Limits on memory and cores, under made-up cgroups."""

import sys
from types import SimpleNamespace

import pytest

from ccl._support import limits
from ccl._support.threads import thread_count

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there are no cgroups here")

UNIFIED = {
    "self/cgroup": "0::/slurm/job/step",
    "slurm/job/memory.max": "5000000",
    "slurm/job/step/memory.max": "max",
    "slurm/cpu.max": "max 100000",
    "slurm/job/cpu.max": "250000 100000",
}
LEGACY = {
    "self/cgroup": "5:memory:/slurm/job/step\n3:cpu,cpuacct:/slurm/job\n1:name=systemd:/",
    "memory/slurm/job/memory.limit_in_bytes": "5000000",
    "memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712",
    "cpu,cpuacct/slurm/cpu.cfs_quota_us": "-1",
    "cpu,cpuacct/slurm/cpu.cfs_period_us": "100000",
    "cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "250000",
    "cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize("files", [UNIFIED, LEGACY], ids=["v2", "v1"])
def test_nested_cgroups_limit_memory_and_cores(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_PROC", tmp_path / "self")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert limits.memory_limit() == 5_000_000
    assert (thread_count(-1), thread_count(-2), thread_count(8)) == (3, 2, 8)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    assert thread_count(-1) == 2


def test_windows_asks_psutil(monkeypatch):
    psutil = SimpleNamespace(virtual_memory=lambda: SimpleNamespace(available=1e9))
    monkeypatch.setitem(sys.modules, "psutil", psutil)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(ValueError, match=r"2\.0 GB of memory and 1\.0 GB is available"):
        limits.check_memory(2e9, "this", "ask for less")


@pytest.mark.parametrize(
    "files",
    [
        UNIFIED | {"slurm/job/memory.stat": "anon 3000000\nfile 1500000\nshmem 976000"},
        LEGACY | {"memory/slurm/job/memory.stat": "rss 0\ntotal_cache 9\ntotal_rss 3976000"},
        UNIFIED | {"meminfo": "MemFree: 10 kB\nMemAvailable:  1000 kB\nHugePages_Total: 0"},
    ],
    ids=["v2", "v1", "machine"],
)
def test_memory_that_others_use_is_not_available(files, tmp_path, monkeypatch, save):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        save(text, name)
    monkeypatch.setattr(limits, "_PROC", tmp_path / "self")
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    assert limits.memory_limit() == 1_024_000
