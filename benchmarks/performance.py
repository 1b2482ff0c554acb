"""Measures the tables of docs/performance.md again, in place: `make bench`, on an idle machine.

Arguments choose tables; `training_targets` is on no page. AGAINST names the commit to race. With
CCL_WORKLOADS, which names the data, or without the real networks, the page is left alone.
"""

import os
import sys

import ccl
from benchmarks import commands, features, scale, training
from benchmarks.workloads import DATA, publish, tables_of

if __name__ == "__main__":
    ccl.show_config()
    if not DATA.is_dir():
        print(f"No real networks at {DATA}, so their rows are left out; see docs/results.md.")
    is_usual = DATA.is_dir() and not os.environ.get("CCL_WORKLOADS")
    makers = vars(commands) | vars(features) | vars(scale) | vars(training)
    tables = tables_of("performance.md")
    for name in sys.argv[1:] or tables:
        if DATA.is_dir() or name not in ("commands", "streams", "extremes_cost"):
            publish(name, makers[name](), "performance.md" if is_usual and name in tables else None)
