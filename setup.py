"""Builds the compiled core. Everything else about the package is in pyproject.toml."""

import multiprocessing
import os
import sys
import sysconfig
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = "ccl/_kernels"
SIMD = f"{KERNELS}/simd"
AVX2 = f"{SIMD}/avx2.c"
# Cython writes its memoryview code once, into this module, rather than into every kernel.
SHARED = "ccl._kernels._cython"
JOBS = min(os.cpu_count() or 1, 8)
CHECKED = bool(os.environ.get("CCL_SANITIZE"))
# With CCL_ABI3, one wheel serves Python 3.11 and later. Memoryviews are not in the stable ABI of
# 3.10, and free-threaded Python has no stable ABI.
HAS_STABLE_ABI = sys.version_info >= (3, 11) and not sysconfig.get_config_var("Py_GIL_DISABLED")
ABI3 = HAS_STABLE_ABI and bool(os.environ.get("CCL_ABI3"))
STABLE = (
    {"define_macros": [("Py_LIMITED_API", "0x030B0000")], "py_limited_api": True} if ABI3 else {}
)

# Without fused multiply-adds, every SIMD tier gives the same bits.
UNIX_FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
SANITIZERS = ["-O1", "-fno-wrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
MSVC_FLAGS = ["/O2", "/std:c11", "/fp:precise"]


class BuildCore(build_ext):
    """Chooses flags by compiler, and keeps AVX2 to the one file that is meant for it."""

    def build_extensions(self):
        """Build the modules side by side. No two share a source, and so an object file."""
        if self.compiler.compiler_type == "msvc" and not self.compiler.initialized:
            self.compiler.initialize(self.plat_name)  # or the threads would race to do it
        self.parallel = self.parallel or JOBS
        super().build_extensions()

    def build_extension(self, ext):
        """Build one module."""
        if self.compiler.compiler_type != "msvc":
            ext.extra_link_args = SANITIZERS if CHECKED else []
            debugging = [*SANITIZERS, "-g1"] if CHECKED else ["-g0"]
            ext.extra_compile_args = [*UNIX_FLAGS, "-fvisibility=hidden", *debugging]
        else:
            ext.extra_compile_args = MSVC_FLAGS
            if self.plat_name == "win-amd64" and AVX2 in ext.sources:
                ext.sources.remove(AVX2)
                ext.extra_objects = self.compiler.compile(
                    [AVX2], self.build_temp, extra_postargs=[*MSVC_FLAGS, "/arch:AVX2"]
                )
        super().build_extension(ext)


def kernel(name):
    """Describe a kernel module. Only `dispatch` holds the SIMD loops; the rest call through it."""
    loops = [AVX2, f"{SIMD}/baseline.c", f"{SIMD}/probe.c"] if name == "dispatch" else []
    return Extension(
        f"ccl._kernels.{name}",
        sources=[f"{KERNELS}/{name}.pyx", *loops],
        include_dirs=[SIMD],
        depends=sorted(glob(f"{SIMD}/*.h")),
        **STABLE,
    )


modules = [
    Extension(SHARED, [f"{KERNELS}/_cython.c"], **STABLE),
    *(kernel(path.stem) for path in sorted(Path(KERNELS).glob("*.pyx"))),
    Extension("ccl._core", ["ccl/_core.pyx"], **STABLE),
]
directives = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "freethreading_compatible": True,
}
setup(
    ext_modules=cythonize(
        modules,
        build_dir="build",
        compiler_directives=directives,
        shared_utility_qualified_name=SHARED,
        # A worker that is not forked would run this file again.
        nthreads=JOBS if multiprocessing.get_start_method() == "fork" else 0,
    ),
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
)
