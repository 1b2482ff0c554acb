"""The code in the README, the tutorial and the examples runs."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import ccl
from ccl.cli import build_parser

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return "\n".join(
        re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    )


@pytest.mark.parametrize(
    ("page", "shape"), [("README.md", (100, 184, 24)), ("docs/tutorial.md", (100, 184, 12))]
)
def test_pages(page, shape):
    names = {}
    exec(blocks(page, "python"), names)
    assert names["seasons"].shape == shape


def test_the_commands_in_the_manual_parse():
    lines = [line for page in ROOT.glob("docs/*.md") for line in blocks(page, "sh").splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ccl ")]
    assert len(commands) > 5
    for command in commands:
        assert build_parser().parse_args(command).command == command[0]


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"::: ccl\.(\w+)", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert set(ccl.__all__) - set(listed) == {"__version__"}


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_examples(script, capsys, monkeypatch):
    monkeypatch.setattr("ccl.models.registry._MODELS", dict(ccl.models.registry._MODELS))
    runpy.run_path(str(script), run_name="__main__")
    expected = {
        "traffic": "km 0 follows km 1 an hour earlier",
        "weather_states": "states.png",
        "own_model": "coins",
    }
    assert expected[script.stem] in capsys.readouterr().out
