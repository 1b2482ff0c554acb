#!/usr/bin/env bash
# Compiles the core without warnings for three targets, and runs the wheel without AVX2.
# Needs Debian's clang, gcc-aarch64-linux-gnu and qemu-user, and `make dist`.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

headers=$("$BIN/python" -c "import sysconfig; print(sysconfig.get_path('include'))")
tools/write_c.sh "$work"
for compiler in gcc clang aarch64-linux-gnu-gcc; do
  printf '%s\0' "$work"/*.c ccl/_kernels/simd/*.c | xargs -0 -n1 -P"$(nproc)" \
    $compiler -O3 -std=c11 -fwrapv -ffp-contract=off -fno-trapping-math -fno-math-errno -DNDEBUG \
    -Wall -Wsign-compare -Werror -fPIC -isystem "$headers" -Iccl/_kernels/simd -c -o /dev/null
  echo "$compiler: no warnings"
done

"$BIN/python" -m zipfile --extract dist/*manylinux*.whl "$work/wheel"
python=$(cd "$BIN" && pwd)/python
cd "$work/wheel"
qemu-x86_64 -cpu Nehalem "$python" -c "
import ccl, numpy, os
assert ccl.__file__.startswith(os.getcwd()) and ccl._core.available_tiers() == ('baseline',)
X = numpy.random.default_rng(0).random((3, 200, 40)) < 0.3
print('without AVX2:', ccl.ConditionalChowLiuHMM(3, n_init=1, max_iter=5, tol=0).fit(X).score(X))"
