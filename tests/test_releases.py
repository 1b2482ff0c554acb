"""Programs written against a release keep working. The files in releases/ never change."""

import importlib
import json
import pkgutil
from pathlib import Path

import pytest

from tests import interface


@pytest.fixture(
    scope="module",
    params=sorted(Path(__file__).with_name("releases").glob("*.json")),
    ids=lambda path: path.stem,
)
def release(request):
    return json.loads(request.param.read_text("utf-8"))


def assert_accepts(now, then, label):
    """Old parameters keep their names, defaults and places, and new ones are optional."""
    positional = [row for row in then if row[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional, label
    assert all(row in now for row in then), label
    assert all(row[2] != "required" for row in now if row not in then), label


def test_names_and_signatures(release):
    present = interface.names()
    for name, then in release["names"].items():
        now = present[name]
        assert set(then.get("bases", [])) <= set(now.get("bases", [])), name
        assert_accepts(now.get("signature", []), then.get("signature", []), name)
        for member, parameters in then.get("members", {}).items():
            assert member in now["members"], (name, member)
            if parameters is not None:
                assert_accepts(now["members"][member], parameters, (name, member))


def test_names_are_still_in_the_modules_that_defined_them(release):
    for name, then in release["names"].items():
        if then["module"]:
            module = importlib.import_module(then["module"])
            assert getattr(module, name.rpartition(".")[2]) is pkgutil.resolve_name(name), name


def test_fitted_attributes(release):
    present = interface.fitted_attributes()
    for kind, attributes in release["fitted"].items():
        assert not set(attributes) - set(present[kind]), kind


def test_flags(release):
    present = interface.flags()
    for command, then in release["flags"].items():
        now = present[command]
        for flag, (count, default, required, choices) in then.items():
            assert now[flag][:2] == [count, default], (command, flag)
            assert required or not now[flag][2], (command, flag)
            assert set(choices) <= set(now[flag][3]), (command, flag)
        assert not any(now[flag][2] for flag in now.keys() - then.keys()), command
