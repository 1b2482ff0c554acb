"""The package as a whole: what importing it costs, and which way its imports run."""

import ast
import doctest
import inspect
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import pytest

import ccl
from ccl import _core
from ccl._moved import MOVED
from ccl._support.manual import entries, sections

PACKAGE = Path(ccl.__file__).parent
ORDER = [
    "_support",
    "data",
    "markov",
    "forests",
    "logistic",
    "models",
    "rainfall",
    "evaluation",
    "plot",
    "cli",
]
LEVELS = {layer: level for level, layer in enumerate(ORDER)}
OTHERS = {"_core": -1, "_version": -1, "_config": 0, "the whole package": LEVELS["cli"] - 0.5}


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
    paths = list((PACKAGE / layer).rglob("*.py"))
    assert paths
    for path in paths:
        for parts in imported_layers(path):
            target = parts[1] if len(parts) > 1 else "the whole package"
            if parts[0] == "ccl" and target != layer:
                assert LEVELS.get(target, OTHERS.get(target, 99)) < LEVELS[layer], (path, parts)


@pytest.mark.parametrize("layer", LEVELS)
def test_no_package_reaches_into_the_private_parts_of_another(layer):
    sources = [ast.parse(path.read_text("utf-8")) for path in (PACKAGE / layer).rglob("*.py")]
    nodes = [node for source in sources for node in ast.walk(source)]
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    used = {n.attr for n in attributes if ast.unparse(n.value) not in ("self", "cls", "super()")}
    standard = {"_replace", "_asdict", "_getframe", "_ArgumentGroup"}
    assert not {name for name in used - own - standard if re.fullmatch(r"_[^_].*", name)}


def test_the_command_line_holds_no_library_logic():
    """It may use the library, but not the engine beneath it."""
    for path in (PACKAGE / "cli").rglob("*.py"):
        layers = {parts[1] for parts in imported_layers(path) if parts[0] == "ccl" and parts[1:]}
        assert not layers & {"_core", "data", "markov", "forests", "logistic"}, path


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_module_is_still_at_its_old_path(old, new):
    assert import_module(f"ccl.{old}") is import_module(f"ccl.{new}")


def test_old_paths_are_attributes_as_they_were():
    code = (
        "import ccl; print(ccl.models.forest.Forest is ccl.Forest, ccl.rainfall.drivers.__name__)"
    )
    assert python(code).stdout.split() == ["True", "ccl.rainfall.covariates"]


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
        if not member.startswith("_"):
            assert_describes_parameters(method)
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
