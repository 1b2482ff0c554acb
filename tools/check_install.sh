#!/usr/bin/env bash
# Installs ccl in new environments outside the checkout and runs the demo and the
# paper's comparison in each. The demo checks the core against enumeration, and runs `ccl generate`.
# Arguments: any of wheel, sdist, git. Run `make dist` first.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

check_wheel() {
  local wheel listing
  wheel=$(echo "$root"/dist/*manylinux*.whl)
  listing=$(wheel/bin/python -m zipfile --list "$wheel")
  grep -q 'ccl/py.typed' <<<"$listing"
  if grep -E '\.(c|h|pyx|pxd|csv|json) |tests/' <<<"$listing"; then
    echo "the wheel holds files that it should not" >&2
    exit 1
  fi
  # With only the environment on the path, there is no compiler.
  PATH="$work/wheel/bin" pip install --quiet "$wheel"
  PATH="$work/wheel/bin" ccl demo --quiet -o bare 2>warnings
  grep -qF 'ccl-hmm[plot]' warnings
  PATH="$work/wheel/bin" pip install --quiet "${wheel}[plot]"
}

for source in "$@"; do
  "${PYTHON:-python3}" -m venv "$source"
  case $source in
    wheel) check_wheel ;;
    sdist) sdist/bin/pip install --quiet "$root"/dist/*.tar.gz ;;
    git) git/bin/pip install --quiet "git+file://$root" ;;
  esac
  PATH="$work/$source/bin" ccl demo --quiet -o "$source-demo" | grep enumeration
  test -s "$source-demo/simulated.csv"
  test -s "$source-demo/weather/0S01.WTH"
  PATH="$work/$source/bin" ccl compare "$source-demo/synthetic.csv" --states 3:4 --folds 3 --quiet |
    grep -c hmm-ccl >/dev/null
  echo "$source: $("$source/bin/ccl" --version) ran the demo and the comparison"
done
