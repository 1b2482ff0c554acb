"""What the `ccl` command must settle before NumPy loads. Other programs are left alone."""

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # Python is still looking for the module.
        return sys.orig_argv[-len(sys.argv) :][:1] in (["ccl"], ["-mccl"])
    return bool(sys.argv) and os.path.split(sys.argv[0])[1] in ("ccl", "ccl.exe")


# The package, and so NumPy, is imported before any line of the command runs.
if _is_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    with suppress(ValueError):  # Only the main thread may do this.
        signal.signal(signal.SIGINT, lambda number, frame: os._exit(128 + number))
if _is_command():  # --jobs shares out the cores, and idle BLAS threads would spin on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for garbage, as they load and at the end, finds none.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
