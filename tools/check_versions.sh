#!/usr/bin/env bash
# Runs the tests on several Pythons: the first with the oldest declared NumPy, SciPy, pandas,
# joblib and tqdm, the rest with the newest. PYTHONS lists the interpreters.
# The core is built as for the wheels.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CCL_DATA=${CCL_DATA:-$root/../shared/data}

# `name>=1.2` in pyproject.toml becomes `name==1.2.*`.
pins=${PINS-$(grep -A1 '^dependencies' "$root/pyproject.toml" | grep -oE '[a-z]+>=[0-9.]+' | sed 's/>=\(.*\)/==\1.*/')}
for python in ${PYTHONS:-python3.10 python3.11 python3.12 python3.13 python3.14 python3.14t}; do
  rm -rf "$work/checkout" && mkdir "$work/checkout" && cd "$work/checkout"
  (cd "$root" && git ls-files -z | xargs -0 tar -c) | tar -x
  "$python" -m venv .venv
  .venv/bin/pip install --quiet "pip>=25.1"
  echo "$pins" >pins.txt
  group=test$(.venv/bin/python -c "import sys; print('-core' * ('t' in sys.abiflags))")
  CCL_ABI3=1 .venv/bin/pip install --quiet --constraint pins.txt --editable . --group "$group"
  .venv/bin/python --version
  .venv/bin/pip freeze | grep -E '^(numpy|scipy|pandas)='
  .venv/bin/pytest --quiet -n auto -m "not slow"
  pins=""
done
