#!/usr/bin/env bash
# Runs the tests on the interpreters in PYTHONS, with the core built as for the wheels.
# Python 3.10 gets the exact floor of every library, extra and build tool; the rest get the newest.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CCL_DATA=/nonexistent

for python in ${PYTHONS:-python3.10 python3.11 python3.12 python3.13 python3.14 python3.14t}; do
  cd "$work" && rm -rf checkout && mkdir checkout && cd checkout
  (cd "$root" && git ls-files -z | xargs -0 tar -c) | tar -x
  "$python" -m venv .venv
  .venv/bin/pip install --quiet "pip>=25.3"
  : >floors.txt
  case $(.venv/bin/python -c "import sys; print(sys.version_info[1], sys.abiflags, sep='')") in
    10)
      sed '/^\[project.scripts\]/q; s/\[distributed\]//' pyproject.toml |
        grep -oE '[A-Za-z][A-Za-z0-9]*>=[0-9.]+' | sed 's/>=/==/' >floors.txt
      wanted=(".[plot,netcdf,excel,parquet,geo,dask]" --group test-core)
      ;;
    *t) wanted=(. --group test-core) ;;
    *) wanted=(. --group test) ;;
  esac
  CCL_ABI3=1 .venv/bin/pip install --quiet --constraint floors.txt --build-constraint floors.txt \
    --editable "${wanted[@]}"
  .venv/bin/python --version
  .venv/bin/pip freeze | grep -E '^(numpy|scipy|pandas)='
  .venv/bin/pytest --quiet -n auto -m "not slow"
done
