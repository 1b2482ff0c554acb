"""Every example in the README and the manual runs, in the order of its page."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.cli import build_parser, main
from ccl.rainfall import write_table

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["README.md", *(f"docs/{path.name}" for path in sorted(ROOT.glob("docs/*.md")))]
# The same commands, with less of the same work.
SHORTER = {
    "--refits 20": "--refits 2",
    "--days 1,3 --periods 100": "--days 1,3 --periods 100 --refits 2",
    "--n-years 30 --realizations 10": "--n-years 3 --realizations 2",
    "05-01:10-31 -o report.html": "05-01:10-31 --states 2:3 --folds 3 -o report.html",
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def examples(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def blocks(page, language):
    return "\n".join(text for kind, text in examples(page) if kind == language)


def commands(text):
    return [shlex.split(line, comments=True)[1:] for line in re.findall(r"(?m)^ccl .*", text)]


def write_inputs():
    """Write the files that the pages name."""
    record = ccl.synthetic_weather(4, 12)
    record.write("download")
    mm, rng = record["precip"], np.random.default_rng(0)
    for name in ("precip.csv", "noce.csv"):
        write_table(mm, name)
    write_table(pd.DataFrame(rng.normal(1010, 5, mm.shape), mm.index).round(1), "pressure.csv")
    months = pd.period_range("1990-01", "2002-12", freq="M", name="month")
    pd.Series(rng.normal(size=len(months)), months, name="soi").to_csv("soi.csv")
    Path("basin.csv").write_text("station,weight\nS01,2\nS02,1\n")
    Path("climates.csv").write_text(blocks("docs/catchments.md", "text"))
    np.savetxt("occurrence.txt", mm[:900] > 0.3, "%d")
    rows = (f"{day:%Y %m %d} {rain} 20.5 9.5" for day, rain in mm.iloc[:, 0].items())
    Path("gauge.txt").write_text("\n".join(["A gauge", "in mm", "y m d r hi lo", *rows]))


def run(page):
    write_inputs()
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(text, names)
        for long, short in SHORTER.items():
            text = text.replace(long, short)
        for words in commands(text) if language == "sh" else ():
            assert main(words) == 0, words
    return names


def n_rows(name):
    return len(pd.read_csv(name))


def harsher(name):
    today, changed = pd.read_csv(name)["estimate"]
    return changed / today


# What each page leaves behind. tests/cli/test_python.py runs the page on the command line.
OUTCOMES = {
    "README.md": lambda n: n["seasons"].shape == (100, 184, 16) and n_rows("years.csv") == 73_000,
    "docs/catchments.md": lambda n: harsher("drought.csv") < 1 < harsher("flood.csv"),
    "docs/formats.md": lambda n: n_rows("wide.csv") == n_rows("precip.csv"),
    "docs/gaps.md": lambda n: set(pd.read_csv("outlook.csv")["first_date"]) == {"2003-02-01"},
    "docs/gauges.md": lambda n: n["findings"]["problem"].tolist() == ["step"],
    "docs/migrating.md": lambda n: len(ccl.load("model.json").forests_) == 4,
    "docs/models.md": lambda n: n_rows("1995.csv") == 500 * 90,
    "docs/tutorial.md": lambda n: n["seasons"].shape == (100, 184, 12),
}


@pytest.mark.slow
@pytest.mark.parametrize("page", OUTCOMES)
def test_pages(page):
    assert OUTCOMES[page](run(page))


@pytest.mark.crops
def test_from_a_download_to_yields(crop_model):
    crop_model("aquacrop")
    yields = run("docs/generate.md")["yields"]
    assert len(yields) == 6
    assert 0 < np.mean(yields) < 20


def test_no_page_with_an_example_is_left_out():
    shown = {page for page in PAGES if blocks(page, "sh") or blocks(page, "python")}
    assert shown == {*OUTCOMES, "docs/generate.md", "docs/command-line.md"}
    for words in commands("\n".join(blocks(page, "sh") for page in shown)):
        assert build_parser().parse_args(words).command == words[0]


@pytest.mark.slow
def test_inspect_prints_what_the_manual_shows(data_dir, capsys):
    """France's series are written back as ECA&D hands them out."""
    Path("download").mkdir()
    shutil.copy(data_dir / "formats" / "ecad" / "stations.txt", "download")
    for station, mm in ccl.read_rainfall(data_dir / "france" / "precip.csv").amounts.items():
        tenths = (10 * mm).round().fillna(-9999).astype(int)
        rows = [f"{station},1,{day:%Y%m%d},{n},{9 * (n < 0)}" for day, n in tenths.items()]
        text = "\n".join(["STAID, SOUID,    DATE,   RR, Q_RR", *rows])
        Path("download", f"RR_STAID{station:0>6}.txt").write_text(text)
    assert main(["inspect", "download/"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for line in blocks("docs/generate.md", "text").splitlines():
        assert " ".join(line.split()) in printed


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"::: ccl\.(\w+)", (ROOT / "docs" / "reference.md").read_text("utf-8"))
    assert set(ccl.__all__) - set(listed) == {"__version__"}


@pytest.mark.parametrize("page", ["README.md", "CHANGELOG.md"])
def test_links_into_the_manual_lead_somewhere(page):
    """`make docs` checks those within it."""
    links = re.findall(r"\((docs/[\w/.-]+)#?([\w-]*)\)", (ROOT / page).read_text("utf-8"))
    assert links
    for path, anchor in links:
        headings = re.findall(rb"(?m)^#+ (.*)", (ROOT / path).read_bytes()) if anchor else []
        anchors = [re.sub(r"[^\w ]", "", h.decode().lower()).replace(" ", "-") for h in headings]
        assert (ROOT / path).exists(), path
        assert anchor in ["", *anchors], (path, anchor)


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
