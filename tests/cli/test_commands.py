"""The commands, against the library."""

import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.cli import main
from ccl.rainfall import write_table

SEASON = "06-01:08-31"
FIT = f"fit rain.csv --season {SEASON} --years 2001:2004 --restarts 2 --states 3"
LOCATED = "fit rain.csv --stations stations.csv -o m.json"


def call(command):
    try:
        return main([*shlex.split(command), "--quiet"])
    except SystemExit as stop:
        return stop.code


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rain = tmp_path_factory.mktemp("cli"), ccl.synthetic_network(5, 6)
    names = dict(zip(rain.amounts, ["009021", "=1+1", "c", "d", "e"], strict=True))
    amounts = rain.amounts.mask(np.random.default_rng(0).random(rain.amounts.shape) < 0.03)
    write_table(amounts.rename(columns=names)[:"2006-07-31"], folder / "rain.csv")
    write_table(rain.stations.rename(index=names), folder / "stations.csv")
    (folder / "elsewhere.csv").write_text("date,x\n2001-01-01,1\n2001-01-02,0\n")
    months = pd.period_range("2001-01", "2006-12", freq="M", name="month").astype(str)
    write_table(pd.DataFrame({"soi": np.sin(np.arange(72))}, months), folder / "soi.csv")
    write_table(
        pd.DataFrame({"soi": range(72)}, (months + "-01").rename("date")), folder / "firsts.csv"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert call(f"{FIT} --stations stations.csv -o model.json") == 0
        assert call("simulate model.json --seasons 2 -o undated.csv") == 0
        assert call("fit rain.csv --model wilks -o wilks.json") == 0
        assert call("fit rain.csv --model chains --threshold 0.3,5 -o three.json") == 0
        assert call("simulate three.json --seasons 2 -o three.csv") == 0
    return folder


@pytest.fixture(autouse=True)
def inside(folder, monkeypatch):
    monkeypatch.chdir(folder)


def seasons(years=None, **options):
    return ccl.read_rainfall("rain.csv").seasons(SEASON, years, **options)


def test_fit_and_score(folder, capsys):
    expected = ccl.ConditionalChowLiuHMM(3, n_init=2).fit(seasons((2001, 2004)))
    assert ccl.load("model.json").forests_ == expected.forests_
    assert call(f"{FIT} --stations stations.csv --jobs 1 -o again.json") == 0
    assert (folder / "again.json").read_bytes() == (folder / "model.json").read_bytes()
    capsys.readouterr()
    assert call("score model.json rain.csv --years 2005 --json") == 0
    (test,) = seasons((2005, 2005))
    count, score = int(test.count().sum()), expected.score(test)
    assert json.loads(capsys.readouterr().out) == {
        "log_likelihood": score,
        "per_reading": score / count,
        "n_readings": count,
    }


@pytest.mark.parametrize("name", ["sim.csv", "sim.nc"])
def test_simulate(name):
    if name.endswith(".nc"):
        pytest.importorskip("xarray")
    assert call(f"simulate model.json --seasons 4 --days 30 --seed 3 -o {name}") == 0
    back, model = ccl.read_rainfall(name).seasons(), ccl.load("model.json")
    assert list(back[0]) == list(model.feature_names_in_)
    assert np.array_equal(back, model.sample(30, 4, random_state=np.random.default_rng(3)))


def test_states():
    assert call("states model.json rain.csv -o states.csv") == 0
    table, model = pd.read_csv("states.csv", index_col="date"), ccl.load("model.json")
    assert table.index[92] == "2002-06-01"
    assert np.array_equal(table["state"], np.concatenate(model.predict(seasons())))
    assert_allclose(
        table[["p0", "p1", "p2"]], np.concatenate(model.predict_proba(seasons())), atol=1e-6
    )


def test_fill():
    assert call("fill model.json rain.csv -o filled.csv") == 0
    table, record = pd.read_csv("filled.csv"), np.concatenate(seasons()).ravel()
    posterior, gaps = (
        np.concatenate(ccl.load("model.json").impute_proba(seasons())).reshape(-1, 2),
        np.isnan(record),
    )
    assert np.array_equal(table["filled"], gaps)
    assert np.array_equal(table["code"], np.where(gaps, posterior.argmax(axis=1), record))
    assert_allclose(table["probability"][gaps], posterior[gaps].max(axis=1), atol=1e-4)


def test_forecast_and_outlook(capsys):
    assert call("forecast model.json rain.csv --days 3 -o forecast.csv --outlook outlook.csv") == 0
    table, outlook, last = (
        pd.read_csv("forecast.csv", index_col="date"),
        pd.read_csv("outlook.csv"),
        seasons()[-1],
    )
    assert list(table.index) == ["2006-08-01", "2006-08-02", "2006-08-03"]
    model = ccl.load("model.json")
    assert_allclose(table, model.forecast_proba(last, 3)[:, :, 1], atol=1e-6)
    expected = model.impute_proba(last)[:, :, 1].sum(axis=0) + model.forecast_proba(last, 31)[
        :, :, 1
    ].sum(axis=0)
    assert_allclose(outlook["wet_days_mean"], expected, atol=0.7)
    assert_allclose(outlook.iloc[:, -3:].sum(axis=1), 1, atol=1e-3)
    assert "2006-06-01 to 2006-08-31, 31 days" in capsys.readouterr().out


def test_covariates_are_read_with_the_options_for_text(capsys):
    days = pd.date_range("2001-01-01", "2006-12-31", name="date")
    table = pd.DataFrame({"ci\u015bnienie": np.cos(np.arange(len(days)))}, days)
    table.to_csv("polish.csv", encoding="cp1250", date_format="%d/%m/%Y")
    text = "--covariates polish.csv --encoding cp1250 --day-first"
    assert call(f"{FIT} {text} -o driven.json") == 0
    assert ccl.load("driven.json").covariate_names_ == tuple(table)
    assert call(f"simulate driven.json {text} --season 07-01:07-31 -o s.csv") == 0
    assert not capsys.readouterr().err


def test_amounts_with_covariates():
    assert call(f"{FIT} --amounts --covariates soi.csv --harmonics 1 -o mm.json") == 0
    assert ccl.load("mm.json").model_.covariate_names_ == ("soi", "sin1", "cos1")
    assert (
        call("simulate mm.json --covariates soi.csv --years 2005:2006 --seasons 3 -o mm.csv") == 0
    )
    table = pd.read_csv("mm.csv")
    assert table.groupby("season")["date"].first().tolist() == [
        "2005-06-01",
        "2006-06-01",
        "2005-06-01",
    ]
    assert table["c"].max() > 2
    pytest.importorskip("xarray")
    assert call("fill mm.json rain.csv --covariates soi.csv -o mm.nc") == 0
    filled, record = (
        np.concatenate(
            ccl.read_rainfall("mm.nc", keep_flagged=True).seasons(SEASON, threshold=None)
        ),
        np.concatenate(seasons(threshold=None)),
    )
    assert_allclose(filled[~np.isnan(record)], record[~np.isnan(record)])
    assert not np.isnan(filled).any()
    assert (
        call(
            "forecast mm.json rain.csv --covariates soi.csv --years 2001:2004 "
            "-o next.csv --outlook o.csv"
        )
        == 0
    )
    assert (
        pd.read_csv("next.csv")["date"][0] == pd.read_csv("o.csv")["first_date"][0] == "2005-06-01"
    )


@pytest.mark.parametrize(
    "options",
    [
        "--model hmm-pcl --states 2 --edge-penalty bic",
        "--model hmm-logistic --states 2 --neighbors 2 --harmonics 1",
        "--members 3 --states 2",
        "--model cclf --distance-scale 50 --stations stations.csv",
        "--model logistic",
        "--model chains --threshold 0.3,5",
    ],
)
def test_other_models(options, capsys):
    assert call(f"fit rain.csv {options} -o other.json") == 0
    model, data = (
        ccl.load("other.json"),
        ccl.prepare_for(ccl.load("other.json"), ccl.read_rainfall("rain.csv")),
    )
    keywords = ccl.Recipe.of(model).covariates(data.codes, None)
    capsys.readouterr()
    assert call("score other.json rain.csv --json") == 0
    score = json.loads(capsys.readouterr().out)["log_likelihood"]
    assert score == model.categorical_.score(data.codes, **keywords)

    assert call("simulate other.json -o s.csv") == 0
    simulated, wet = pd.read_csv("s.csv", index_col=[0, 1]), pd.concat(data.codes) > 0
    assert list(simulated) == ["009021", "'=1+1", "c", "d", "e"]
    assert_allclose((simulated > 0).mean(), wet.sum() / pd.concat(data.codes).count(), atol=0.04)

    assert call("fill other.json rain.csv --years 2001 -o f.csv") == 0
    filled, observed = pd.read_csv("f.csv"), data.codes[0].to_numpy().ravel()
    assert np.array_equal(filled["filled"], np.isnan(observed))
    assert np.array_equal(
        (filled.iloc[:, 2] > 0.3)[filled["filled"] == 0], observed[observed >= 0] > 0
    )

    forecasts = "--model logistic" not in options
    assert call("forecast other.json rain.csv -o f.csv") == (0 if forecasts else 2)
    if forecasts:
        chances = pd.read_csv("f.csv", index_col="date")
        assert chances.index[0] == "2006-08-01"
        assert chances.drop(columns="code", errors="ignore").stack().between(0, 1, "neither").all()


def test_compare(capsys):
    assert (
        call(
            f"compare rain.csv --season {SEASON} --models chains,hmm-cl,wilks --states 2:3 "
            "--folds 2 --restarts 1 --jobs 1 --json -o page.html"
        )
        == 0
    )
    scores = pd.DataFrame(json.loads(capsys.readouterr().out)["scores"]).query("states == 3")
    expected = ccl.cross_validate({"": ccl.ChowLiuHMM(3, n_init=1)}, seasons(), 2)
    assert_allclose(scores[["log_likelihood", "error"]], expected[["log_likelihood", "error"]])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit absent.csv -o m.json", "absent.csv"),
        ("fit rain.csv -o rain.csv", "also an input"),
        ("simulate model.json -o model.json", "also an input"),
        ("fit rain.csv -o nowhere/m.json", "does not exist"),
        ("fit rain.csv", "-o"),
        ("fit rain.csv --states 1000000 -o m.json", "at most 2,000"),
        ("fit rain.csv --model hmm -o m.json", "choose from"),
        ("fit rain.csv --model chains --states 3 -o m.json", "--states does not apply"),
        ("fit rain.csv --model hmm-ci --edge-penalty 1 -o m.json", "does not apply"),
        ("fit rain.csv --distance-scale 100 -o m.json", "--stations"),
        ("fit rain.csv --season 13-01:14-01 -o m.json", "13-01"),
        ("fit rain.csv --years 1950:1960 -o m.json", "2001-05-01"),
        ("fit rain.csv --model chains --amounts --margins exponential -o m.json", "single HMM"),
        ("score rain.csv model.json", "not a model file"),
        ("score model.json rain.csv --threshold 1", "threshold 0.3"),
        ("score model.json rain.csv --covariates soi.csv", "without covariates"),
        ("simulate model.json --seasons 999999999999 -o s.csv", "at most 100,000,000"),
        ("compare rain.csv --models cclf --states 3", "--states does not apply"),
        ("simulate model.json -o s.xlsx", "not written"),
        ("compare rain.csv --states 5:2", "must rise"),
        (f"inspect undated.csv --season {SEASON}", "leave out --season"),
        ("fit rain.csv --states 2001 -o m.json", "--states must be at most 2,000, not 2001"),
        (f"{FIT} --restarts 999999 -o m.json", "--restarts must"),
        (f"{FIT} --members 999999 -o m.json", "--members must"),
        (f"{FIT} --max-iter 9999999999 -o m.json", "--max-iter must"),
        (f"{FIT} --tol -1 -o m.json", "--tol must"),
        (f"{FIT} --pseudocount nan -o m.json", "--pseudocount must"),
        (f"{FIT} --harmonics 999 -o m.json", "--harmonics must"),
        (f"{FIT} --covariates soi.csv --components 2 -o m.json", "--components must"),
        (f"{LOCATED} --distance-scale 0", "--distance-scale must"),
        (f"{LOCATED} --distance-scale 9 --elevation-scale -1", "--elevation-scale must"),
        (f"{LOCATED} --distance-scale 9 --edge-penalty -1", "--edge-penalty: '-1'"),
        (f"{LOCATED} --distance-scale 9 --model chains", "error: --distance-scale does not"),
        (f"{LOCATED} --edge-penalty 1 --model chains", "error: --edge-penalty does not"),
        (f"{LOCATED} --model logistic --logistic-penalty 0", "--logistic-penalty must"),
        (f"{LOCATED} --model ensemble --members 2", "at least 4, not 2"),
        (f"{LOCATED} --amounts --margins exponential --members 2", "leave out --members"),
        (f"{LOCATED} --amounts --threshold 1,5", "--threshold one amount"),
        (f"{LOCATED} --amounts --threshold 999", "record has no reading above 999 mm; check --"),
        (f"{LOCATED} --jobs -5", "--jobs: '-5'"),
        (f"{LOCATED} --seed -5", "--seed must be at least 0, not -5"),
        (f"{LOCATED} --state 2", "--state 2 is not expected (see ccl fit --help)"),
        ("fit undated.csv --amounts -o m.json", "leave out --amounts"),
        ("fit undated.csv --harmonics 1 -o m.json", "--harmonics need dated files"),
        ("fit tol.csv -o m.json", "error: tol.csv: No such file or directory; check the name"),
        ("states rain.csv model.json -o s.csv", "a file from `ccl fit`, before DATA"),
        ("score model.json elsewhere.csv", "none of the model's 5 stations"),
        ("score model.json three.csv", "2 categories; give data with the codes"),
        ("score wilks.json rain.csv", "(wilks) has no likelihood"),
        ("forecast model.json undated.csv -o f.csv --outlook o.csv", "an outlook needs"),
        ("compare rain.csv --states 2-4", "as in 2:8"),
        ("compare rain.csv --folds 7", "--folds must be at most 6"),
        ("compare rain.csv --holes 10", "--holes must"),
        ("compare rain.csv --holes-in training", "give --holes"),
        ("compare rain.csv --years 2001", "widen --years"),
        ("compare rain.csv --models chains,wilks --threshold 1,5", "wilks knows only wet and dry"),
        ("demo -o rain.csv", "name a folder"),
        ("fit rain.csv -o soi.csv", "end the name in .json"),
        ("simulate model.json -o wilks.json", "end the name in .csv or .csv.gz or .nc"),
        ("states model.json rain.csv -o s.nc", "end the name in .csv"),
        ("report model.json rain.csv -o page.pdf", "end the name in .html"),
        ("compare rain.csv --scores s.json", "s.json: that format"),
        (f"{FIT} --covariates firsts.csv -o m.json", "write its date as YYYY-MM"),
        ("fit rain.csv -o new/", "is a folder"),
        ("fit rain.csv -o ''", "is a folder"),
        ("inspect rain.csv --stations stations.csv -o stations.csv", "also an input"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(command, message, capsys, folder):
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    assert call(command) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert before == {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{FIT} --max-iter 2 -o m.json", "after 2 iterations; raise --max-iter or --tol"),
        (
            "compare rain.csv --models hmm-ci --states 2 --folds 2 --max-iter 2 --jobs 1",
            "reached --max-iter",
        ),
        ("compare rain.csv --models chains,wilks --folds 2 --jobs 1", "wilks has no scores"),
        (f"{FIT} --threshold 999 -o m.json", "no reading is wet"),
        ("inspect undated.csv --threshold 1", "--threshold is not used"),
        ("simulate model.json --years 2001:2009 --seasons 2 -o s.csv", "stops at 2002"),
        ("simulate model.json --season 08-01:09-01 -o s.csv", f"outside {SEASON}"),
        ("score model.json rain.csv --season 05-31:06-30", f"outside {SEASON}"),
    ],
)
def test_a_doubt_is_one_warning(command, message, capsys):
    assert call(command) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: ")
    assert message in line


def test_an_undated_forecast_counts_days(capsys):
    assert call("forecast model.json undated.csv -o f.csv") == 0
    assert "from day 93" in capsys.readouterr().out


def test_a_read_only_folder_is_refused_before_the_work(monkeypatch, capsys):
    monkeypatch.setattr("os.access", lambda path, mode: False)
    assert call("fit rain.csv -o never.json") == 2
    assert "read-only" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("fit", "wet means above this (default 0.3)"),
        ("score", "wet means above this (default: the model's)"),
        ("fit", "average so many fits of --model"),
        ("compare", "add the recommended ensemble"),
    ],
)
def test_help_is_true_to_the_command(command, phrase, capsys):
    assert call(f"{command} --help") == 0
    assert phrase in " ".join(capsys.readouterr().out.split())


def test_help_names_the_models_that_exist(capsys):
    assert call("fit rain.csv --model none -o m.json") == 2
    assert "choose from chains, cclf, hmm-ci, hmm-cl, hmm-ccl, hmm-pcl" in capsys.readouterr().err


@pytest.mark.slow
def test_demo(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "ccl", "demo", "-q"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "synthetic" in done.stdout
    assert "agrees with enumeration on each tier" in done.stdout
    assert len(ccl.read_weather(tmp_path / "ccl-demo" / "weather")["tmax"]) == 36524
    assert "These data are synthetic" in (tmp_path / "ccl-demo" / "report.html").read_text("utf-8")


def test_a_model_saved_from_python_needs_what_its_file_lacks(capsys):
    X = seasons(threshold=(0.3, 5))
    model = ccl.ChainChowLiuForest().fit(X)
    model.metadata_ = {"stations": "my own note"}
    model.save("python.json")
    assert call(f"score python.json rain.csv --season {SEASON}") == 2
    assert call("simulate python.json --days 5 --years 2001 -o s.csv") == 2
    assert call(f"score python.json rain.csv --season {SEASON} --threshold 0.3,5 --json") == 0
    assert json.loads(capsys.readouterr().out)["log_likelihood"] == model.score(X)
    assert call(f"simulate python.json --season {SEASON} --years 2001 --seasons 2 -o s.csv") == 0
    assert len(pd.read_csv("s.csv")) == 2 * 92
