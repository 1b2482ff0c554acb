import csv
import gzip

import numpy as np
import pandas as pd
import pytest

from ccl.files import writing
from ccl.rainfall import read_rainfall, write_filled, write_simulation, write_table
from tests.files.helpers import NAN

IDS = ["009021", "=1+1", "'@x", 'Évora, "old"']
VALUES = [[0, 2, 1, 0], [1, 0, NAN, 2], [2, 2, 0, 1], [0, 1, 1, 0]]
NUMBERED = pd.MultiIndex.from_product([[1, 2], [1, 2]])
DATES = pd.DatetimeIndex(["2001-05-01", "2001-05-02", "2002-05-01", "2002-05-02"])


def with_dates(dates):
    return pd.MultiIndex.from_arrays([*zip(*NUMBERED, strict=True), dates])


@pytest.fixture(params=["out.csv", "out.csv.gz", "out.nc"])
def path(request, tmp_path):
    if request.param.endswith(".nc"):
        pytest.importorskip("xarray")
    return tmp_path / request.param


def test_codes_in_parquet_stay_codes(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(VALUES, NUMBERED, [*IDS[:2], "day", "D"])
    write_simulation(frame.astype("Int8"), tmp_path / "out.parquet", units=None)
    rain = read_rainfall(tmp_path / "out.parquet")
    assert (rain.codes, list(rain.amounts)) == (True, list(frame))
    np.testing.assert_array_equal(rain.amounts, frame)


def assert_reads_back(path, frame, units, dated):
    rain = read_rainfall(path)
    assert (rain.codes, rain.dated, list(rain.amounts)) == (units is None, dated, IDS)
    np.testing.assert_array_equal(rain.seasons(threshold=None), frame.to_numpy().reshape(2, 2, 4))
    if dated:
        assert list(rain.amounts.index) == list(DATES)


@pytest.mark.parametrize("units", ["mm", None])
@pytest.mark.parametrize(
    ("index", "dated"),
    [(NUMBERED, False), (with_dates(DATES), True), (with_dates(DATES[[0, 1, 0, 1]]), False)],
)
def test_simulation_reads_back(path, units, index, dated):
    frame = pd.DataFrame(VALUES, index, IDS) * (10 if units else 1)
    write_simulation(frame, path, units=units)
    assert_reads_back(path, frame, units, dated)


@pytest.mark.parametrize("units", ["mm", None])
@pytest.mark.parametrize("index", [NUMBERED, DATES])
def test_filled_record_reads_back(path, units, index):
    frame = pd.DataFrame(VALUES, index, IDS) * (1.25 if units else 1)
    write_filled(frame.fillna(1), frame.isna(), frame.fillna(0.75), path, units=units)
    assert_reads_back(path, frame.fillna(1), units, index is DATES)


def test_filled_csv_gives_a_probability_only_where_it_filled(tmp_path):
    frame = pd.DataFrame({"A": [1, 0]}, DATES[:2])
    write_filled(frame, frame == 0, frame + 0.25, tmp_path / "f.csv", units=None)
    assert (tmp_path / "f.csv").read_text().split() == [
        "date,station,code,filled,probability",
        "2001-05-01,A,1,0,",
        "2001-05-02,A,0,1,0.25",
    ]


def test_netcdf_opens_in_xarray_with_dates_and_coordinates(tmp_path):
    xarray = pytest.importorskip("xarray")
    frame = pd.DataFrame({"A": [1.5, 0, 2, 0]}, with_dates(DATES))
    stations = pd.DataFrame({"name": ["Beja"], "lat": [38.0], "lon": [-7.9]}, ["A"])
    write_simulation(frame, tmp_path / "s.nc", units="mm", stations=stations)
    with xarray.open_dataset(tmp_path / "s.nc") as dataset:
        day = dataset["pr"].sel(time="2002-05-01", station="A")
        assert (float(day), float(day["lat"]), day.attrs["units"]) == (2, 38, "mm d-1")
    assert read_rainfall(tmp_path / "s.nc").stations.iloc[0].tolist()[:3] == ["Beja", 38, -7.9]


@pytest.mark.parametrize("units", ["mm", None])
@pytest.mark.parametrize(
    "index", [NUMBERED, with_dates(DATES), with_dates(DATES[[0, 1, 0, 1]]), DATES]
)
@pytest.mark.parametrize("is_located", [True, False])
@pytest.mark.slow
def test_netcdf_passes_the_ioos_compliance_checker(tmp_path, units, index, is_located):
    runner = pytest.importorskip("compliance_checker.runner")
    frame, path = pd.DataFrame(VALUES, index, IDS), tmp_path / "out.nc"
    stations = pd.DataFrame({"name": IDS, "lat": 38.0, "lon": -7.9, "elev": 10.0}, IDS)
    stations = stations if is_located else None
    if index is DATES:
        write_filled(frame.fillna(1), frame.isna(), frame / 2, path, units=units, stations=stations)
    else:
        write_simulation(frame, path, units=units, stations=stations)
    runner.CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    passed, crashed = runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert (passed, crashed) == (True, False), report.read_text()


def test_text_is_safe_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "_CELLS_AT_ONCE", 4)
    frame = pd.DataFrame(
        {"=x": [-1.5, NAN], "text": ["-2+3", "a\nb"], "n": np.float32([0.3, 1])},
        pd.Index(["@a", "b"], name="station"),
    )
    write_table(frame, tmp_path / "t.csv.gz")
    with gzip.open(tmp_path / "t.csv.gz", "rt", newline="") as file:
        assert list(csv.reader(file)) == [
            ["station", "'=x", "text", "n"],
            ["'@a", "-1.5", "'-2+3", "0.3"],
            ["b", "", "a\nb", "1.0"],
        ]


def test_a_failed_write_leaves_the_old_file(save):
    class FullDisk:
        def __str__(self):
            raise OSError(28, "No space left on device")

    path = save("old")
    with pytest.raises(OSError, match="No space"):
        write_table(pd.DataFrame({"A": [FullDisk()]}), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
