#!/usr/bin/env bash
# Writes the C of every compiled module into a folder, for compilers that setup.py does not drive.
set -euo pipefail
"$BIN/cython" -3 -X freethreading_compatible=True --generate-shared "$1/_cython.c"
for source in ccl/_core.pyx ccl/_kernels/*.pyx; do
  printf '%s\0' "$source" -o "$1/$(basename "$source" .pyx).c"
done | xargs -0 -n3 -P"$(nproc)" "$BIN/cython" -3 --shared ccl._kernels._cython \
  -X boundscheck=False,wraparound=False,initializedcheck=False,cdivision=True \
  -X auto_pickle=False,freethreading_compatible=True
