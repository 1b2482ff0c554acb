#!/usr/bin/env bash
# Cross-compiles the core for `arm` or `windows`, and runs the kernel and enumeration tests there
# under emulation, or else those in TESTS.
# Needs micromamba for that platform's Python, and Debian's
# gcc-aarch64-linux-gnu and qemu-user, or gcc-mingw-w64-x86-64 and wine.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
prefix=$work/python

case $1 in
  arm)
    platform=linux-aarch64 wheels=manylinux2014_aarch64 suffix=so
    packages=$prefix/lib/python3.11/site-packages
    compiler=(aarch64-linux-gnu-gcc -fPIC "-I$prefix/include/python3.11") libraries=(-lm)
    python=(qemu-aarch64 -L /usr/aarch64-linux-gnu "$prefix/bin/python3.11")
    ;;
  windows)
    platform=win-64 wheels=win_amd64 suffix=pyd packages=$prefix/Lib/site-packages
    # GCC does not align the Windows stack for AVX.
    compiler=(x86_64-w64-mingw32-gcc -DMS_WIN64 "-Wa,-muse-unaligned-vector-move" "-I$prefix/include")
    libraries=(-static-libgcc "-L$prefix/libs" -lpython311)
    python=(env WINEDEBUG=-all "WINEPREFIX=$work/wine" wine "$prefix/python.exe")
    ;;
  *) echo "usage: $0 arm|windows" >&2 && exit 2 ;;
esac

CONDA_OVERRIDE_GLIBC=2.28 micromamba create --quiet --yes --prefix "$prefix" \
  --platform "$platform" --channel conda-forge --no-pyc python=3.11 >/dev/null
# Wine 8 lacks functions that Python 3.12 and NumPy 2 call.
"$BIN/python" -m pip install --quiet --target "$packages" --upgrade --no-compile \
  --platform "$wheels" --python-version 3.11 --only-binary :all: \
  "numpy<2" "scipy<1.14" "pandas<2.3" joblib tqdm threadpoolctl psutil pytest pytest-xdist colorama hypothesis networkx

mkdir "$work/c" "$work/checkout"
git ls-files -z --cached --others --exclude-standard | xargs -0 tar -c | tar -xC "$work/checkout"
tools/write_c.sh "$work/c"
cd "$work/checkout"
for source in "$work"/c/*.c; do
  name=$(basename "$source" .c) folder=ccl/_kernels loops=()
  [ "$name" = _core ] && folder=ccl
  [ "$name" = dispatch ] && loops=(ccl/_kernels/simd/*.c)
  "${compiler[@]}" -shared -O3 -std=c11 -fwrapv -ffp-contract=off -fno-trapping-math \
    -fno-math-errno -DNDEBUG -Iccl/_kernels/simd "$source" "${loops[@]}" "${libraries[@]}" \
    -o "$folder/$name.$suffix"
done
"${python[@]}" -m ccl --version </dev/null 2>&1 | cat
"${python[@]}" -m pytest --quiet ${TESTS:-tests/kernels tests/*/test_enumeration.py} </dev/null 2>&1 | cat
