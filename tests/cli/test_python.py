"""Each command gives what the manual's Python for it gives, on whole years with gaps."""

import contextlib
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import ccl
from ccl.cli import main
from ccl.evaluation.verdicts import grades
from tests.test_manual import blocks

pytestmark = pytest.mark.slow

CODE = blocks("docs/command-line.md", "python")


def run(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*line.split(), "--quiet", "--jobs", "1"]) == 0
    return printed.getvalue()


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    """The folder, the names that the Python defined, and what each command printed."""
    rng, dates = np.random.default_rng(0), pd.date_range("1998-01-01", "2008-09-30", name="date")
    slow = lfilter([0.06], [1, -0.997], rng.normal(size=(len(dates), 4)), axis=0)
    cycle = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)[:, None]
    field = slow + cycle + rng.normal(size=(len(dates), 1)) + rng.normal(size=slow.shape)
    mm = pd.DataFrame((4 * np.maximum(field, 0)).round(1), dates, list("abcd"))
    mm.loc["2003-03":"2003-04", "b"] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder := tmp_path_factory.mktemp("both"))
        ccl.rainfall.write_table(mm, "rain.csv")
        exec(CODE, names := {})
        printed = {line.split()[0]: run(line) for line in re.findall(r"# ccl (.*)", CODE)}
    return folder, names, printed


@pytest.fixture
def python(both, monkeypatch):
    monkeypatch.chdir(both[0])
    return both[1]


def table(name, **options):
    return pd.read_csv(name, float_precision="round_trip", **options)


def test_every_command_has_its_python(both):
    commands = re.search(r"\(choose from (.*?)\)", usage_error())[1]
    assert set(re.findall(r"\w+", commands)) == {"demo", *both[2]}


def usage_error():
    with contextlib.redirect_stderr(io.StringIO()) as printed, pytest.raises(SystemExit):
        main(["nothing"])
    return printed.getvalue()


def test_inspect(both, python):
    assert json.loads(both[2]["inspect"]) == python["summary"]


def test_generate(python):
    np.testing.assert_array_equal(
        table("weather/precip.csv", index_col=0), python["weather"]["precip"]
    )


def test_extremes(python):
    np.testing.assert_allclose(table("depths.csv"), python["depths"], atol=0.005)


def test_fit(python):
    python["model"].save("python.json")
    assert Path("python.json").read_bytes() == Path("model.json").read_bytes()


def test_a_weather_generator_is_that_fit_and_the_commands_open_it(python):
    generator = ccl.WeatherGenerator().fit(python["rain"])
    generator.rain_.save("inner.json")
    assert Path("inner.json").read_bytes() == Path("model.json").read_bytes()
    generator.save("generator.json")
    run("simulate generator.json --years 2003:2005 --seasons 3 -o three.csv")
    years = generator.simulate(3, 2003, random_state=0)["precip"]
    np.testing.assert_array_equal(table("three.csv")[list("abcd")], years)


def test_score(both, python):
    assert json.loads(both[2]["score"])["log_likelihood"] == python["score"]
    years = python["years"].codes
    apart = python["model"].categorical_.score(years, **python["recipe"].covariates(years, None))
    assert apart != pytest.approx(python["score"], abs=0.1)


def test_states(python):
    np.testing.assert_array_equal(table("states.csv")["state"], python["states"])


def test_simulate(python):
    np.testing.assert_array_equal(table("simulated.csv", index_col=[0, 1]), python["simulated"])


def test_fill(python):
    written, filled = table("filled.csv"), python["filled"]
    gaps = filled.filled.to_numpy().ravel()
    assert written["filled"].sum() == gaps.sum() == 61
    columns = {"mm": filled.values, "probability": filled.probability, "draw2": filled.draws[1]}
    for name, frame in (columns | dict(zip(("low", "high"), filled.interval, strict=True))).items():
        np.testing.assert_array_equal(written[name][gaps], frame.to_numpy().ravel()[gaps])


def test_forecast(python):
    np.testing.assert_array_equal(table("week.csv", index_col=0), python["week"].round(6))
    written, outlook = table("outlook.csv").select_dtypes("number"), python["outlook"]
    np.testing.assert_array_equal(written, outlook.select_dtypes("number").round(4))


def test_report(python):
    text = " ".join(re.sub("<[^>]*>", " ", Path("report.html").read_text("utf-8")).split())
    graded = grades(ccl.diagnose(python["years"].values, python["copies"], threshold=0.3)).grade
    for statistic in ("seasonal_total", "seasonal_total_sd", "annual_maximum_5"):
        row = python["verdict"].loc[statistic]
        means = (f"{mm:,.0f}" if mm >= 100 else f"{mm:#.3g}" for mm in row[:2])
        assert "{} {} mm {} mm".format(graded[statistic], *means) in text


def test_compare(python):
    columns = ["log_likelihood", "error", "n_readings"]
    np.testing.assert_array_equal(table("scores.csv")[columns], python["scores"][columns])


def test_options_reach_the_amounts(python):
    def fit(options):
        run(f"fit rain.csv --season 01-01:12-31 --amounts {options} -o other.json")
        return ccl.load("other.json")

    assert fit("--model wilks --harmonics 0").harmonics_ == 0
    first, second = (fit(f"--model wilks --seed {seed}") for seed in (1, 2))
    assert first.harmonics_ == 3
    assert not np.array_equal(first.correlation_, second.correlation_)
