#!/usr/bin/env bash
# Runs the tests on a copy built with AddressSanitizer, UndefinedBehaviorSanitizer and Cython's
# bounds checks. Arguments go to pytest.
set -euo pipefail
export CCL_DATA=${CCL_DATA:-$PWD/../shared/data}
rm -rf build/sanitize && mkdir -p build/sanitize
git ls-files -z --cached --others --exclude-standard | xargs -0 tar -c | tar -xC build/sanitize
cd build/sanitize

CCL_SANITIZE=1 "$BIN/python" setup.py --quiet build_ext --inplace
# Python itself never frees everything, and a failed bounds check in a kernel cannot raise.
LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONPATH=$PWD \
  "$BIN/python" -m pytest --quiet --capture=sys -n auto -m "not slow" \
  -W error::pytest.PytestUnraisableExceptionWarning "$@"
