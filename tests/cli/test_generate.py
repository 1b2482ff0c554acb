"""`ccl generate`, and scenario files."""

import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl
from ccl.cli import main
from tests.files.export.weathers import contents
from tests.generators.weathers import known_generator, known_weather

GRID = "scenario,precip_factor,wet_days_factor,tmax_shift\ndry,0.8,0.9,2\n../wet,1.2,,\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known_generator().save("model.json")
    Path("grid.csv").write_text(GRID)


def generate(line, status=0):
    assert main(["generate", *line.split(), "--quiet"]) == status


def table(path):
    return pd.read_csv(path, index_col=0)


def test_from_a_record_to_a_crop_model_and_again_from_the_model_file():
    known_weather(12).write("download")
    generate("download --n-years 3 --format dssat -o first")
    report = Path("first/report.html").read_text("utf-8")
    assert "Hottest day of a year" in report
    assert "Daily highs: months" in report
    generate("first/model.json --n-years 3 --format dssat -o second")
    assert "Only a model was given" in Path("second/report.html").read_text("utf-8")
    first, second = (
        {k: v for k, v in contents(Path(name)).items() if k.endswith("WTH")}
        for name in ("first", "second")
    )
    assert len(first) == 5
    assert first == second


@pytest.mark.parametrize("option", ["--units in", "--mask-faults", "--month-first", "--years 2001"])
def test_a_model_file_refuses_the_options_of_a_record(capsys, option):
    generate(f"model.json {option} -o out", 2)
    assert f"{option.split()[0]} is for a record" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("download -o download", "precip.csv is not from ccl's last run"),
        ("download --n-years 1000 -o out", "out needs over"),
        ("model.json --n-years 100 --realizations 5 --scenario grid.csv -o out", "out needs over"),
    ],
)
def test_a_folder_without_room_is_refused_before_the_work(monkeypatch, capsys, line, message):
    known_weather(12).write("download")
    Path("download/.ccl-files.json").unlink()
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1e7))
    monkeypatch.delattr(ccl.WeatherGenerator, "fit")
    monkeypatch.delattr("ccl.evaluation.runs.Runs.write")
    generate(line, 2)
    assert message in capsys.readouterr().err


def test_what_is_generated_reads_back_without_a_word(recwarn):
    for format in ("dssat", "swat"):
        generate(f"model.json --n-years 1 --no-report --format {format} -o out")
        assert list(ccl.read_weather("out")) == ["precip", "tmax", "tmin", "srad"]
    assert not recwarn.list


def test_realizations_are_those_of_python():
    generate("model.json --n-years 2 --realizations 3 --seed 4 --no-report -o out")
    for number, years in enumerate(known_generator().realizations(3, 2, random_state=4), 1):
        assert_array_equal(table(f"out/baseline/00{number}/tmin.csv"), years["tmin"])


@pytest.mark.slow
def test_a_grid_of_scenarios_and_its_summary():
    generate("model.json --n-years 40 --realizations 2 --scenario grid.csv --no-report -o out")
    summary = table("out/scenarios.csv")
    assert summary["precip_factor_asked"].to_dict() == {"dry": 0.8, "../wet": 1.2}
    assert summary["tmax_shift_asked"].tolist() == [2, 0]
    base = sum(w["precip"].sum() for w in known_generator().realizations(2, 40, random_state=0))
    for _, row in summary.iterrows():
        files = list(Path("out", row["folder"]).glob("*/precip.csv"))
        assert len(files) == 2
        got = (sum(table(file).sum() for file in files) / base).median()
        assert row["precip_factor_got"] == pytest.approx(got, abs=0.001)
        assert got == pytest.approx(row["precip_factor_asked"], abs=0.02)
    assert not Path("wet").exists()


def test_a_file_by_month_in_a_european_spreadsheet():
    Path("summer.csv").write_text("Month;Tmax shift\nJuly;2,5\n8;1,5\n")
    generate("model.json --n-years 2 --scenario summer.csv --no-report -o out")
    shifts = np.zeros(12)
    shifts[6:8] = 2.5, 1.5
    base = known_generator().simulate(2, random_state=0)["tmax"]
    warmer = (table("out/tmax.csv").set_axis(base.index) - base).groupby(base.index.month).mean()
    assert_allclose(warmer.mean(axis=1), shifts, atol=0.1)


@pytest.mark.slow
def test_threads_and_a_cluster_with_no_shared_disk_write_the_same(monkeypatch):
    distributed = pytest.importorskip("distributed")
    line = "model.json --n-years 2 --scenario grid.csv --no-report"
    generate(f"{line} --jobs 1 -o one")
    generate(f"{line} --jobs 2 -o two")

    def is_dir(path, original=Path.is_dir):  # The worker does not see the draft.
        is_worker = threading.current_thread() is not threading.main_thread()
        return not (is_worker and path.name == "new") and original(path)

    monkeypatch.setattr(Path, "is_dir", is_dir)
    options = {"processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        generate(f"{line} --scheduler {cluster.scheduler_address} -o three")
    assert contents(Path("one")) == contents(Path("two")) == contents(Path("three"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario,precip_factor\na,0.9\nb,0.01\n", "scenario 'b': precip_factor cannot be 0.01"),
        ("scenario,rain\na,0.9\n", "unexpected column 'rain'"),
        ("scenario,precip_factor\na,-10\n", "scenario 'a': precip_factor has -10"),
        ("scenario,precip_factor\na,much\n", "line 2"),
        ("month,tmax_shift\n13,1\n", "month 13"),
        ("station,tmax_shift\nx,1\n", "names x"),
    ],
)
def test_a_bad_scenario_leaves_the_last_run(capsys, text, message):
    generate("model.json --n-years 1 --no-report -o out")
    before = contents(Path("out"))
    Path("bad.csv").write_text(text)
    generate("model.json --n-years 1 --scenario bad.csv -o out", 2)
    assert message in capsys.readouterr().err
    assert contents(Path("out")) == before


def test_a_model_of_ccl_fit_and_one_without_amounts(capsys):
    ccl.rainfall.write_table(known_weather(12)["precip"], "rain.csv")
    fit = "fit rain.csv --season 05-01:08-31 --model hmm-cl --states 2 --restarts 1 --quiet"
    for options, status in (("--amounts", 0), ("", 2)):
        assert main(f"{fit} {options} -o fitted.json".split()) == 0
        generate("fitted.json --n-years 2 --no-report -o out", status)
    assert len(table("out/precip.csv")) == 2 * 123
    assert "has no dated amounts" in capsys.readouterr().err


def test_a_crop_format_refuses_rain_alone_before_the_fit(capsys, monkeypatch):
    ccl.rainfall.write_table(known_weather(12)["precip"], "rain.csv")
    monkeypatch.delattr(ccl.WeatherGenerator, "fit")
    generate("rain.csv --format dssat -o out", 2)
    assert "tmax" in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.slow
def test_extremes_under_each_scenario():
    ccl.rainfall.write_table(known_weather(12)["precip"], "rain.csv")
    line = (
        "extremes rain.csv --days 1 --periods 10 --refits 2 --scenario grid.csv --jobs 1 -o d.csv"
    )
    assert main([*line.split(), "--quiet"]) == 0
    depths = table("d.csv")["estimate"]
    assert depths["../wet"] / depths["dry"] == pytest.approx(1.2 / (0.8 / 0.9), abs=0.1)


@pytest.mark.parametrize("option", ["--threshold 5", "--covariates index.csv"])
def test_a_report_on_weather_refuses_what_the_generator_was_not_fitted_with(capsys, option):
    known_weather(2).write("download")
    Path("index.csv").write_text("date,soi\n2001-01-01,1\n2001-01-02,2\n")
    assert main(f"report model.json download {option} -o report.html".split()) == 2
    assert f"leave out {option.split()[0]}" in capsys.readouterr().err
