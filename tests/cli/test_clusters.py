"""Real Dask clusters that are unfit for the work, or fail in the middle of it."""

import json
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import joblib
import pytest

import ccl
from ccl._support import limits
from tests.cli.shell import CCL, ENDLESS, FIT, finish, started, wait_until, write_rain
from tests.cli.test_commands import call

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs signals")]

PYTHON = CCL.removesuffix(" -m ccl")
LOCAL = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s.json"
COMPARE = "compare rain.csv --season 05-01:06-30 --models hmm-ci --states 2"
# A file marks each process that is inside EM, where it stays while the file "hold" exists.
MARK_FITS = """
import os, time
from ccl.markov import em
def advance(*args, original=em._EMSteps.advance):
    open(mark := f"{os.getpid()}.fitting", "w").close()
    try:
        while os.path.exists("hold"):
            time.sleep(0.02)
        return original(*args)
    finally:
        os.remove(mark)
advance.__module__, advance.__qualname__ = em.__name__, "_EMSteps.advance"
em._EMSteps.advance = advance
"""
OLD_PANDAS = """
from importlib import metadata
metadata.version = lambda name, real=metadata.version: "1.0" if name == "pandas" else real(name)
import pandas
pandas.__version__ = "1.0"
"""
IMPATIENT = "from ccl._support import clusters; clusters._TO_RESTART = 1"


class Cluster(ExitStack):
    """A scheduler and its workers, each a process that the test may kill."""

    def start(self, prelude=""):
        line = f"exec {PYTHON} -m distributed.cli.dask_scheduler --port 0 {LOCAL} 2> log"
        self.scheduler = self.enter_context(started(line, prelude))
        wait_until(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
        self.address = json.loads(Path("s.json").read_text())["address"]

    def add_worker(self, prelude=MARK_FITS, options=""):
        log = Path(f"log{len(list(Path().glob('log*')))}")
        log.touch()
        line = f"exec {PYTHON} -m distributed.cli.dask_worker --no-nanny --nthreads 1 {LOCAL}"
        worker = self.enter_context(
            started(f"{line} --local-directory . {options} 2>{log}", prelude)
        )
        wait_until(lambda: "Registered to" in log.read_text())
        return worker

    def run(self, command, prelude=""):
        line = f"exec {CCL} {command} -q --scheduler {self.address}"
        return self.enter_context(started(line, prelude))


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    write_rain()
    with Cluster() as cluster:
        yield cluster


def fitting():
    return list(Path().glob("*.fitting"))


def refusal(child):
    status, _, err = finish(child)
    assert (status, len(err.splitlines())) == (2, 1), err
    return err


def test_no_worker_and_then_no_scheduler(cluster):
    cluster.start()
    assert f"{cluster.address} has had no worker" in refusal(cluster.run(f"{FIT} -o m.json"))
    cluster.scheduler.kill()
    cluster.scheduler.wait()
    assert f"no Dask scheduler answers at {cluster.address}" in refusal(cluster.run(COMPARE))


@pytest.mark.parametrize("who", ["worker", "scheduler"])
@pytest.mark.parametrize(
    ("prelude", "message"),
    [
        ("import sys; sys.modules['ccl'] = None", "cannot import ccl"),
        ("import ccl; ccl.__version__ = '0.1'", "has ccl 0.1 on Python"),
    ],
    ids=["none", "another"],
)
def test_a_machine_without_this_ccl(cluster, who, prelude, message):
    cluster.start(prelude if who == "scheduler" else "")
    cluster.add_worker(prelude if who == "worker" else "")
    line = refusal(cluster.run(COMPARE))
    assert f"the {who} " in line
    assert message in line


def test_another_version_of_a_library_is_one_warning(cluster):
    cluster.start()
    cluster.add_worker(OLD_PANDAS)
    status, _, err = finish(cluster.run(COMPARE))
    (line,) = err.splitlines()
    assert status == 0
    assert line.startswith("warning: the worker tcp://127.0.0.1:")


@pytest.mark.parametrize("command", [f"{FIT} -o", f"{COMPARE} --scores"])
def test_a_worker_killed_in_the_middle_changes_nothing(cluster, command):
    Path("hold").touch()
    cluster.start()
    workers = cluster.add_worker(), cluster.add_worker()
    child = cluster.run(f"{command} remote")
    wait_until(fitting)
    next(worker for worker in workers if Path(f"{worker.pid}.fitting").exists()).kill()
    Path("hold").unlink()
    assert finish(child)[::2] == (0, "")
    assert call(f"{command} local --jobs 1") == 0
    assert Path("remote").read_bytes() == Path("local").read_bytes()


@pytest.mark.parametrize(
    ("who", "message"), [("scheduler", "lost its scheduler"), ("worker", "has had no worker")]
)
def test_a_cluster_lost_in_the_middle(cluster, who, message):
    cluster.start()
    worker = cluster.add_worker()
    child = cluster.run(f"{COMPARE} {ENDLESS}", IMPATIENT)
    wait_until(fitting)
    (worker if who == "worker" else cluster.scheduler).kill()
    assert message in refusal(child)


@pytest.mark.parametrize(
    ("command", "number"),
    [
        (f"{FIT} -o m.json", signal.SIGINT),
        (f"{COMPARE} --folds 2", signal.SIGINT),
        (f"{FIT} --members 2 -o m.json", getattr(signal, "SIGKILL", None)),
    ],
)
def test_running_tasks_stop_with_the_command(cluster, command, number):
    cluster.start()
    for _ in range(4 if "compare" in command else 1):  # With workers to spare, threads send jobs.
        cluster.add_worker()
    child = cluster.run(f"{command} {ENDLESS}")
    wait_until(fitting)
    child.send_signal(number)
    status, _, err = finish(child)
    if number == signal.SIGINT:
        assert (status, err) == (130, f"ccl {command.split()[0]}: interrupted\n")
    wait_until(lambda: not fitting())


def test_a_callers_own_cluster_may_get_workers_later_and_they_are_checked(cluster, monkeypatch):
    from distributed import Client

    def add_worker(message):
        assert "has no worker; waiting" in message
        cluster.add_worker("import ccl; ccl.__version__ = '0.1'")

    cluster.start()
    monkeypatch.setattr("ccl._support.clusters.warn", add_worker)
    model = ccl.ChowLiuHMM(2, n_init=2, tol=0, max_iter=10**6)
    with (
        Client(cluster.address),
        joblib.parallel_config("dask"),
        pytest.raises(ImportError, match=r"has ccl 0\.1"),
    ):
        model.fit(ccl.read_rainfall("rain.csv").seasons())


def test_a_workers_memory_limit_counts(cluster):
    from distributed import Client

    cluster.start()
    cluster.add_worker(options="--memory-limit 1e9")
    with Client(cluster.address) as client:
        assert client.submit(limits.memory_limit).result(120) < 1e9
