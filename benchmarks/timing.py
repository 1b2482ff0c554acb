"""Ways to measure."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np


def race(*contenders, seconds=4.0, rounds=3):
    """Each one's shortest time in ms. They take turns, so that a slow spell hits them alike."""
    times, began = [], time.perf_counter()
    while len(times) < rounds or time.perf_counter() - began < seconds:
        times.append([])
        for contender in contenders:
            start = time.perf_counter()
            contender()
            times[-1].append(1e3 * (time.perf_counter() - start))
    return np.min(times, axis=0)


@contextmanager
def one_core():
    """JAX has no setting for one thread."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def peak_megabytes(code, *arguments):
    """Run Python code in a new process."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", f"import sys\n{code}\n{report}", *map(str, arguments)]
    return f"{int(subprocess.check_output(command).split()[-1]) * 1024 / 1e6:.0f}"
