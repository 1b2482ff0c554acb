import re
import subprocess
import sys
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.evaluation.diagnostics import diagnose
from ccl.evaluation.remedies import remedy
from ccl.plot import write_report
from ccl.plot.diagnostics import STATISTICS

HOSTILE = '<script>"$x^$"</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append((self.lasttag, data.strip()))

    def text(self, tag):
        return [text for where, text in self.texts if where == tag and text]

    def values(self, attribute):
        return [found[attribute] for _, found in self.tags if attribute in found]


@pytest.mark.filterwarnings("error")
def test_a_full_report_is_self_contained_and_keeps_text_as_text(
    tmp_path, seasons, stations, hmm, scores
):
    path, settings = tmp_path / "report.html", matplotlib.rcParams.copy()
    dry = np.zeros((3, 40, 4), dtype=np.int8)
    write_report(
        path,
        title=HOSTILE,
        X=seasons,
        stations=stations,
        model=hmm,
        simulated={HOSTILE: seasons, "dry": dry},
        scores=scores.assign(error=np.nan),
        tables={HOSTILE: pd.DataFrame({HOSTILE: [HOSTILE, None], "n": [1.5, np.nan]})},
        notes=[HOSTILE],
    )
    page = Page(path)
    assert page.text("h2") == [
        "Verdict",
        "The verdict in figures",
        "Scores",
        "Simulations against the record",
        "Stations",
        "Model",
    ]
    for tag in ("title", "h1", "p", "h3", "th", "td"):
        assert HOSTILE in page.text(tag)
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    assert not {"nan", "NaN", "None"} & set(page.text("td"))
    assert {source[:22] for source in page.values("src")} == {"data:image/png;base64,"}
    assert page.values("href") == [f"#{name}" for name in page.values("id")]
    assert dict.items(matplotlib.rcParams) == dict.items(settings)


@pytest.mark.slow
def test_millimetres_add_amounts_and_reach_the_model_as_codes(tmp_path, seasons, hmm):
    rng = np.random.default_rng(0)
    mm = [0.5 + season * rng.uniform(1, 9, season.shape) for season in seasons]
    write_report(
        tmp_path / "mm.html", title="mm", X=mm, model=hmm, simulated={"a": mm}, threshold=0.5
    )
    page = Page(tmp_path / "mm.html")
    # Three seasons are too few for these.
    expected = set(STATISTICS) - {"level_50", "return_level", "areal_total_persistence"}
    expected -= {"areal_driest_1", "areal_driest_3"}
    expected -= {name for name in STATISTICS if name.startswith(("tmax", "tmin", "srad"))}
    assert set(diagnose(mm, mm, threshold=0.5).statistic) == expected
    assert {STATISTICS[s].title for s in expected if "ranked" not in s} <= set(page.text("th"))
    assert "Calendar of states" in page.values("alt")
    assert page.text("p")[0] == (
        "4 stations, 3 seasons, 120 days from 2000-12-10 to 2004-01-18. "
        f"Wet: {np.mean(seasons):.1%} of readings, above 0.5 mm."
    )


def test_a_poor_verdict_has_its_numbers_a_remedy_and_a_few_figures(tmp_path):
    rng, dates = np.random.default_rng(0), pd.date_range("2001-01-01", "2012-12-31")
    simulated = rng.gamma(0.2, 10, (39, len(dates), 3))
    years = np.exp(0.4 * rng.normal(size=12))[dates.year - 2001, None]
    X = pd.DataFrame(rng.gamma(0.2, 10, (len(dates), 3)) * years, dates)
    path = tmp_path / "report.html"
    write_report(path, title="t", X=X, simulated={"hmm-ci": simulated}, threshold=0.3)
    page, html = Page(path), path.read_text("utf-8")
    totals = X.groupby(dates.year).mean()
    words = " ".join(text for _, text in page.texts if text)
    spread = (totals / totals.mean()).mean(axis=1).std()
    assert f"Region: spread of annual totals poor {spread:.1%} " in words
    assert "(hmm-logistic), with amounts" in page.text("dd")[0]
    assert "3 stations, 12 years" in words
    assert "season" not in " ".join([words, *page.values("alt")]).replace("--season", "").lower()
    assert page.values("alt")[:2] == [
        "Observed and simulated: Region: annual totals",
        "Observed and simulated: Region: monthly totals",
    ]
    assert re.sub("(?s)<details>.*?</details>", "", html).count("<img") <= 6 < html.count("<img")


def test_no_remedy_names_the_model_in_use():
    assert any("logistic" in remedy(name) for name in STATISTICS)
    assert not any("logistic" in remedy(name, "hmm-logistic") for name in STATISTICS)


def test_a_bare_report_needs_no_pyplot(tmp_path):
    script = (
        "import sys; from ccl.plot import write_report;"
        "write_report(sys.argv[1], title='t', X=[[0, 1], [1, -1]], model=object());"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "bare.html"], check=True)
    assert Page(tmp_path / "bare.html").text("h2") == ["Stations"]


def test_a_refused_report_leaves_no_file(tmp_path, seasons):
    with pytest.raises(ValueError, match="must be a dict"):
        write_report(tmp_path / "report.html", title="t", X=seasons, simulated=seasons)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("mistyped", [False, True])
def test_faults_of_temperature_are_listed(tmp_path, mistyped):
    record = ccl.synthetic_weather(4, 3)
    lows = record["tmin"].copy()
    lows.loc["1992-07-01", "S02"] -= 25 * mistyped
    record = ccl.Weather({**record, "tmin": lows}, record.stations)
    X = record.rainfall.seasons()
    write_report(tmp_path / "page.html", title="", X=X, record=record)
    text = (tmp_path / "page.html").read_text("utf-8")
    assert ("in temperature and radiation" in text) == ("1992-07-01" in text) == mistyped


def test_the_annual_cycles_are_of_stations_with_every_month(tmp_path):
    rng, dates = np.random.default_rng(0), pd.date_range("2001-01-01", "2006-12-31")
    whole = pd.DataFrame(rng.random((len(dates), 3)) < 0.3, dates, list("abc")).astype(float)
    brief = whole.assign(c=whole["c"].where(dates.month == 8))
    for X, count in ((whole, 3), (brief, 2)):
        write_report(tmp_path / "report.html", title="", X=X, simulated={"model": [whole] * 20})
        assert f"{count} of {count} stations, evenly" in (tmp_path / "report.html").read_text()
