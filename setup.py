"""Builds the compiled core. Everything else about the package is in pyproject.toml."""

import os
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SIMD = "ccl/_kernels/simd"
CHECKED = bool(os.environ.get("CCL_SANITIZE"))

# Without fused multiply-adds, every SIMD tier gives the same bits.
UNIX_FLAGS = ["-O3", "-std=c11", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
SANITIZERS = ["-O1", "-fno-wrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
MSVC_FLAGS = ["/O2", "/std:c11", "/fp:precise"]


class BuildCore(build_ext):
    """Chooses flags by compiler, and keeps AVX2 to the one file that is meant for it."""

    def build_extension(self, ext):
        """Build the core."""
        if self.compiler.compiler_type != "msvc":
            ext.extra_link_args = SANITIZERS if CHECKED else []
            debugging = [*SANITIZERS, "-g1"] if CHECKED else ["-g0"]
            ext.extra_compile_args = [*UNIX_FLAGS, "-fvisibility=hidden", *debugging]
        else:
            ext.extra_compile_args = MSVC_FLAGS
            if self.plat_name == "win-amd64":
                ext.sources.remove(avx2 := f"{SIMD}/avx2.c")
                ext.extra_objects = self.compiler.compile(
                    [avx2], self.build_temp, extra_postargs=[*MSVC_FLAGS, "/arch:AVX2"]
                )
        super().build_extension(ext)


core = Extension(
    "ccl._core",
    sources=[
        "ccl/_core.pyx",
        *sorted(f"{SIMD}/{name}.c" for name in ("avx2", "baseline", "probe")),
    ],
    include_dirs=[SIMD],
    depends=sorted(glob(f"{SIMD}/*.h")),
)
directives = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}
setup(
    ext_modules=cythonize([core], build_dir="build", compiler_directives=directives),
    cmdclass={"build_ext": BuildCore},
)
