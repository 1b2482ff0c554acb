"""Measures the tables of docs/performance.md again, in place: `make bench`, on an idle machine.

Arguments choose tables. AGAINST names the commit to race, and CCL_WORKLOADS the data; with either,
or without the real networks, the tables are printed and the page is left alone.
"""

import os
import sys

import ccl
from benchmarks import amounts, commands, features, logistic, scale, training
from benchmarks.workloads import DATA, publish, tables_of

if __name__ == "__main__":
    ccl.show_config()
    if not DATA.is_dir():
        print(f"No real networks at {DATA}, so their rows are left out; see docs/data.md.")
    is_usual = DATA.is_dir() and not (os.environ.get("AGAINST") or os.environ.get("CCL_WORKLOADS"))
    makers = vars(amounts) | vars(features) | vars(logistic) | vars(scale) | vars(training)
    makers |= vars(commands)
    for name in sys.argv[1:] or tables_of("performance.md"):
        if name != "reading" or DATA.is_dir():
            publish(name, makers[name](), "performance.md" if is_usual else None)
