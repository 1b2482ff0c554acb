"""The package as a whole: what importing it costs, and which way its imports run."""

import ast
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ccl
from ccl import _core

PACKAGE = Path(ccl.__file__).parent
LEVELS = {"cli": 4, "plot": 3, "evaluation": 2, "rainfall": 2, "models": 1}


def python(code, cwd=None, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )


def imported_layers(path):
    home = ["ccl", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = home[: len(home) + 1 - node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LEVELS)
def test_imports_run_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for parts in imported_layers(path):
            if parts[0] == "ccl" and layer != "cli":
                target = parts[1] if len(parts) > 1 else "the whole package"
                assert (
                    target == layer
                    or target.startswith("_")
                    or LEVELS.get(target, 9) < LEVELS[layer]
                ), path
                assert target != "_loading", path
                assert target != "_millimetres" or layer != "models", path


def test_importing_loads_nothing_heavier_than_numpy():
    heavy = "{'scipy', 'pandas', 'joblib', 'tqdm', 'matplotlib', 'sklearn'}"
    assert python(f"import sys, ccl; print({heavy} & set(sys.modules))").stdout.strip() == "set()"


def test_every_public_name_exists_and_is_documented():
    for name in set(ccl.__all__) - {"__version__"}:
        value = getattr(ccl, name)
        assert value.__doc__, name
        for member, method in inspect.getmembers(value, inspect.isfunction):
            assert member.startswith("_") or method.__doc__, (name, member)


def test_the_simd_tier_is_the_fastest_unless_forced():
    report = "import ccl; ccl.show_config()"
    assert f"SIMD: {_core.available_tiers()[-1]}" in python(report, CCL_SIMD="").stdout
    assert "SIMD: baseline" in python(report, CCL_SIMD="baseline").stdout
    assert "CCL_SIMD is 'mmx'" in python(report, CCL_SIMD="mmx").stderr
    if (cpu := Path("/proc/cpuinfo")).exists():
        assert ("avx2" in _core.available_tiers()) == ("avx2" in cpu.read_text())


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        PACKAGE, tmp_path / "ccl", ignore=shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    )
    finders = "[finder for finder in sys.meta_path if 'Editable' not in str(finder)]"
    code = f"import sys; sys.meta_path[:] = {finders}; import ccl"
    assert "make build" in python(code, cwd=tmp_path).stderr


def test_a_missing_extra_is_named():
    assert (
        "ccl-hmm[plot]"
        in python("import sys; sys.modules['matplotlib'] = None; import ccl.plot").stderr
    )
