"""Which way imports run, and the paths of earlier releases."""

import ast
import graphlib
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import ccl
from ccl._moved import MOVED

PACKAGE = Path(ccl.__file__).parent
# Lowest first. Layers on one line may not import each other.
ORDER = """
    _command _core _version
    _support
    data _config
    markov
    forests logistic
    models
    records
    files generators
    evaluation rainfall
    plot
    _loading _moved
    __init__
    cli
    __main__
"""
LEVELS = {layer: n for n, line in enumerate(ORDER.splitlines()) for layer in line.split()}
FOLDERS = [layer for layer in LEVELS if (PACKAGE / layer).is_dir()]
# Conveniences that call upward, as a DataFrame's `to_csv` does.
UPWARD = {
    ("ccl.generators.scenarios.scenario", "ccl.files.netcdf.model_runs"),
    ("ccl.records.rainfall", "ccl.files.in_memory"),
    ("ccl.records.weather", "ccl.files.export.weather"),
}


def module_of(path):
    parts = ("ccl", *path.relative_to(PACKAGE).with_suffix("").parts)
    return ".".join(parts).removesuffix(".__init__")


FILES = [path for path in PACKAGE.rglob("*.py*") if path.suffix in (".py", ".pyi")]
MODULES = set(map(module_of, FILES))


def named_modules(source, home):
    """Yield what a file imports anywhere in it, and the modules that it names in strings."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = home[: len(home) + 1 - node.level] if node.level else []
            module = ".".join([*base, *filter(None, [node.module])])
            for alias in node.names:
                yield f"{module}.{alias.name}" if f"{module}.{alias.name}" in MODULES else module
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and "." in node.value:
            yield from (node.value, f"ccl.{node.value}")


@pytest.fixture(scope="module")
def graph():
    found = {module: set() for module in MODULES}
    for path in set(FILES) - {PACKAGE / "_moved.py"}:  # which no module of today goes through
        home = ["ccl", *path.relative_to(PACKAGE).parts[:-1]]
        found[module_of(path)] |= set(named_modules(path.read_bytes(), home)) & MODULES
    return {module: others - {module} for module, others in found.items()}


def layer_of(module):
    return [*module.split("."), "__init__"][1]


def test_hidden_imports_are_seen():
    source = """
if TYPE_CHECKING:
    from . import em
def late():
    from ..data.days import Days
    return import_module("ccl.models.hmm"), "models.rows"
"""
    found = set(named_modules(source, ["ccl", "markov"])) & MODULES
    assert found == {"ccl.markov.em", "ccl.data.days", "ccl.models.hmm", "ccl.models.rows"}


def test_imports_run_one_way(graph):
    upward = {
        (module, other)
        for module, others in graph.items()
        for other in others
        if layer_of(other) != layer_of(module)
        and LEVELS[layer_of(other)] >= LEVELS[layer_of(module)]
    }
    assert upward == UPWARD


def test_there_is_no_circle_among_files(graph):
    down = {m: {other for other in graph[m] if (m, other) not in UPWARD} for m in graph}
    assert len(list(graphlib.TopologicalSorter(down).static_order())) == len(MODULES)


def test_the_command_line_does_not_reach_into_the_engine(graph):
    used = {layer_of(other) for m in graph if layer_of(m) == "cli" for other in graph[m]}
    assert not used & {"_core", "data", "markov", "forests", "logistic"}


@pytest.mark.parametrize("layer", FOLDERS)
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


@pytest.mark.parametrize(
    "listing", sorted(Path(__file__).with_name("releases").glob("*.txt")), ids=lambda p: p.stem
)
def test_every_module_of_a_release_still_imports(listing):
    for name in listing.read_text().split():
        assert import_module(name).__name__ == name


def test_no_old_path_is_also_a_file():
    assert not {f"ccl.{old}" for old in MOVED} & MODULES


def test_a_path_that_never_existed_does_not_import():
    with pytest.raises(ModuleNotFoundError):
        import_module("ccl.rainfall.io.nothing")


def test_old_paths_are_attributes_as_they_were():
    code = """import ccl
assert ccl.models.forest.Forest is ccl.Forest
assert ccl.rainfall.drivers.daily_covariates is ccl.daily_covariates
assert ccl.rainfall.amounts.RainfallGenerator is ccl.RainfallGenerator
assert ccl.rainfall.amounts.filling.completion.Completion
"""
    subprocess.run([sys.executable, "-c", code], check=True)
