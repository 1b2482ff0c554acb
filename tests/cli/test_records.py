"""Records and model files that are a little out of the ordinary."""

import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.rainfall import write_table
from tests.cli.test_commands import call

FIT = "fit rain.csv --model hmm-ci --states 2 --restarts 1 -o m.json"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(dates, **more):
    rng = np.random.default_rng(0)
    mm = (rng.random((len(dates), 3)) < 0.4) * rng.exponential(5, (len(dates), 3)).round(1)
    write_table(pd.DataFrame(mm, dates.rename("date"), list("abc")).assign(**more), "rain.csv")


@pytest.mark.parametrize(("start", "leap"), [("2021-01-01", True), ("2020-01-01", False)])
def test_only_a_skipped_29_february_makes_a_calendar_without_it(start, leap):
    dates = pd.date_range(start, "2024-02-27")
    write(dates[dates != "2020-02-29"])
    assert call(FIT) == call("forecast m.json rain.csv --days 3 -o f.csv") == 0
    assert ("2024-02-29" in pd.read_csv("f.csv")["date"].tolist()) == leap
    assert call("simulate m.json --season 02-27:03-01 --years 2028 --seasons 1 -o s.csv") == 0
    assert len(pd.read_csv("s.csv")) == 3 + leap


def test_a_station_with_no_reading_in_the_season_is_left_out(capsys):
    dates = pd.date_range("2001-01-01", "2002-12-31")
    write(dates, winter=np.where(dates.month == 1, 1.5, np.nan))
    assert call(f"{FIT} --season 06-01:08-31") == 0
    assert capsys.readouterr().err.endswith("are left out: winter\n")
    assert list(ccl.load("m.json").feature_names_in_) == ["a", "b", "c"]


def test_a_rival_saved_from_python_is_used(capsys):
    write(pd.date_range("2001-01-01", periods=300))
    X = ccl.read_rainfall("rain.csv").seasons()
    (model := ccl.LogisticNetwork().fit(X)).save("m.json")
    assert call("score m.json rain.csv --json") == 0
    assert json.loads(capsys.readouterr().out)["log_likelihood"] == model.score(X)


def test_the_outlook_warns_of_nothing(capsys):
    write(pd.date_range("2001-01-01", "2004-06-30"))
    assert call(f"{FIT} --season 06-01:08-31") == 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert call("forecast m.json rain.csv --outlook o.csv -o f.csv") == 0
    assert pd.read_csv("o.csv")["days_simulated"].tolist() == [62] * 3


def test_states_are_those_of_an_ensembles_members_in_fit_and_in_compare(capsys):
    write(pd.date_range("2001-01-01", "2002-12-31"))
    options = "rain.csv --season 06-01:08-31 --members 4 --states 2"
    assert call(f"fit {options} --model ensemble -o m.json") == 0
    model = ccl.load("m.json")
    assert [member.n_components for member in model.members_] == [2] * 4
    capsys.readouterr()
    assert call(f"compare {options} --models ensemble --json --jobs 1") == 0
    (best,) = json.loads(capsys.readouterr().out)["best"]
    expected = ccl.cross_validate({"": model}, ccl.read_rainfall("rain.csv").seasons("06-01:08-31"))
    assert (best["states"], best["log_likelihood"]) == (
        2,
        pytest.approx(expected["log_likelihood"].mean()),
    )


@pytest.mark.parametrize("name", ["x.WTH", "x.met", "x.parquet", "x.tsv", "x.csv.bz2"])
def test_a_name_that_promises_another_format_is_refused(name, capsys):
    write(pd.date_range("2001-01-01", periods=30))
    assert call(f"inspect rain.csv -o {name}") == 2
    assert "that format is not written" in capsys.readouterr().err


def test_a_name_that_the_terminal_cannot_show_is_escaped(monkeypatch):
    write(pd.date_range("2001-01-01", periods=30), **{"\u0141\u00f3d\u017a": 1.5})
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert call("inspect rain.csv") == 0
    assert rb"\u0141\xf3d\u017a" in sys.stdout.buffer.getvalue()


@pytest.mark.slow
def test_a_cluster_of_one_thread_does_the_work(capsys):
    from distributed import LocalCluster

    write(pd.date_range("2001-01-01", "2002-12-31"))
    command = "compare rain.csv --season 06-01:08-31 --models hmm-cl --states 2 --jobs 1"
    assert call(command) == 0
    local = capsys.readouterr().out
    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert call(f"{command} --scheduler {cluster.scheduler_address}") == 0
        assert cluster.scheduler.n_tasks >= 2
    assert capsys.readouterr().out == local


@pytest.mark.slow
def test_a_fit_on_a_cluster_is_the_local_one():
    from distributed import LocalCluster

    amounts = ccl.synthetic_network(40, 3).amounts
    write_table(amounts.mask(np.random.default_rng(0).random(amounts.shape) < 0.2), "rain.csv")
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        for options in ("--restarts 4", "--members 3 --neighbors 5"):
            command, before = f"fit rain.csv --states 3 {options}", cluster.scheduler.n_tasks
            assert call(f"{command} --scheduler {cluster.scheduler_address} -o remote.json") == 0
            assert cluster.scheduler.n_tasks - before >= 3
            assert call(f"{command} -o local.json") == 0
            assert Path("remote.json").read_bytes() == Path("local.json").read_bytes()
