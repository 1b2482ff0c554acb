"""The code in the README, the tutorial and the examples runs."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import ccl
from ccl.cli import build_parser, main
from tests.generators.weathers import known_weather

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


@pytest.mark.slow
def test_from_a_download_to_a_generator(data_dir, capsys):
    """The page's commands, on France's series written back as ECA&D hands them out."""
    page = "docs/real-rain.md"
    Path("download").mkdir()
    shutil.copy(data_dir / "formats" / "ecad" / "stations.txt", "download")
    for station, mm in ccl.read_rainfall(data_dir / "france" / "precip.csv").amounts.items():
        tenths = (10 * mm).round().fillna(-9999).astype(int)
        rows = [f"{station},1,{day:%Y%m%d},{n},{9 * (n < 0)}" for day, n in tenths.items()]
        text = "\n".join(["STAID, SOUID,    DATE,   RR, Q_RR", *rows])
        Path("download", f"RR_STAID{station:0>6}.txt").write_text(text)
    for line in filter(None, blocks(page, "sh").replace("\\\n", "").splitlines()):
        assert main(shlex.split(line)[1:]) == 0, line
    printed = " ".join(capsys.readouterr().out.split())
    for line in blocks(page, "text").splitlines():
        assert " ".join(line.split()) in printed
    report = " ".join(re.sub("<[^>]*>", " ", Path("report.html").read_text("utf-8")).split())
    rows = re.findall(r"(?m)^\|(.*(?:good|fair).*)\|.*\|$", (ROOT / page).read_text("utf-8"))
    assert len(rows) == 5
    for row in rows:
        name, verdict, observed, _ = map(str.strip, row.split("|"))
        assert f"{name} {verdict} {observed}" in report
    assert len(pd.read_csv("years.csv")) == 200 * 365


def test_the_scenario_of_the_page_on_catchments():
    names = {}
    exec(blocks("docs/catchments.md", "python"), names)
    usual = names["generator"].simulate(100, random_state=0)["precip"].sum().sum()
    assert names["seasons"]["precip"].sum().sum() / usual == pytest.approx(0.8, abs=0.02)


@pytest.mark.crops
def test_from_a_download_to_yields(crop_model):
    crop_model("aquacrop")
    known_weather(12).write("download")
    for line in blocks("docs/weather.md", "sh").splitlines():
        fewer = line.replace("30 --realizations 10", "3 --realizations 2 --no-report")
        assert main(shlex.split(fewer)[1:]) == 0
    names = {}
    exec(blocks("docs/weather.md", "python"), names)
    assert len(names["yields"]) == 6
    assert 0 < pd.Series(names["yields"]).mean() < 20


def test_the_commands_in_the_manual_parse():
    text = "".join(blocks(page, "sh") for page in [*ROOT.glob("docs/*.md"), "README.md"])
    lines = text.replace("\\\n", "").splitlines()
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
