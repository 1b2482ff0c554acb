"""The command in a process of its own, and what the tests of the shell share."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import ccl
from ccl.rainfall import write_table

PATIENCE = 120  # seconds
CCL = f"{shlex.quote(sys.executable)} -m ccl"
FIT = "fit rain.csv --season 05-01:06-30 --model hmm-ci --states 2 --restarts 2"
ENDLESS = "--tol 0 --max-iter 1000000"


def write_rain():
    write_table(ccl.synthetic_network(4, 4).amounts, "rain.csv")


def drafts():
    return [path.name for path in Path().glob(".*")]


def environment(prelude=""):
    """Return variables under which Python finds this ccl, and first runs `prelude`."""
    paths = [str(Path(ccl.__file__).parents[1])]
    if prelude:
        Path("site").mkdir(exist_ok=True)
        Path("site/sitecustomize.py").write_text(prelude)
        paths.insert(0, str(Path("site").resolve()))
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


@contextmanager
def started(line, prelude=""):
    """Yield a shell's line, running in a group of its own, of which nothing outlives the block."""

    def heed_signals():  # The tests may run in the background, or under nohup.
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    group = {"start_new_session": True, "preexec_fn": heed_signals}
    with subprocess.Popen(["sh", "-c", line], env=environment(prelude), **pipes, **group) as child:
        try:
            yield child
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)


def finish(child):
    out, err = child.communicate(timeout=PATIENCE)
    return child.returncode, out, err


def shell(line, prelude=""):
    with started(line, prelude) as child:
        return finish(child)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
