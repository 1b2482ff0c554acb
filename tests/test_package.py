"""The package as a whole: what importing it costs, and which way its imports run."""

import doctest
import inspect
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import ccl
from ccl import _core
from ccl._support.manual import entries, sections

PACKAGE = Path(ccl.__file__).parent


def python(code, cwd=None, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True
    )


def test_importing_loads_nothing_heavier_than_numpy():
    heavy = "{'scipy', 'pandas', 'joblib', 'tqdm', 'matplotlib', 'sklearn'}"
    assert python(f"import sys, ccl; print({heavy} & set(sys.modules))").stdout.strip() == "set()"


PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (ccl, ccl.rainfall)
    for name in package.__all__
    if name != "__version__"
}
CLASSES = {name: kind for name, kind in PUBLIC.items() if inspect.isclass(kind)}


def assert_describes_parameters(function):
    described = entries(sections(function.__doc__)[1].get("Parameters", ""))
    taken = set(inspect.signature(function).parameters) - {"self"}
    assert taken == {name.lstrip("*") for name in described}, function


def test_every_public_name_is_documented():
    assert all(value.__doc__ for value in PUBLIC.values())


@pytest.mark.parametrize("name", [n for n, k in CLASSES.items() if not issubclass(k, Exception)])
def test_help_names_every_parameter_and_result(name):
    kind = CLASSES[name]
    assert_describes_parameters(kind)
    for member, method in inspect.getmembers(kind, inspect.isroutine):
        if not member.startswith("_") and method.__module__.startswith("ccl"):
            assert_describes_parameters(method)
            if inspect.signature(method).return_annotation != "None":
                assert "Returns" in sections(method.__doc__)[1], method


@pytest.mark.parametrize("name", CLASSES)
def test_every_class_has_an_example_that_runs(name):
    examples = doctest.DocTestParser().get_doctest(CLASSES[name].__doc__, {}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 1
    assert not failed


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


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="Python has a GIL")
def test_the_core_leaves_the_gil_off():
    script = (
        "import sys, ccl; ccl.ChowLiuTree().fit([[0, 1], [1, 1]]); print(sys._is_gil_enabled())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
