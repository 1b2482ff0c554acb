"""Each format's layout and traps. `test_crop_models.py` gives the files to the models."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.files.export import fao56
from ccl.files.export.codes import station_codes
from ccl.files.export.weather import FORMATS
from ccl.records import sun
from tests.files.export.weathers import (
    IDS,
    changed,
    contents,
    file_of,
    made_up,
    rows,
    without_leap_days,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CROP_MODELS = ["dssat", "apsim", "aquacrop", "pcse"]
WEATHER = made_up()
NAN = np.nan


def needs(format):
    if module := {"netcdf": "xarray", "parquet": "pyarrow"}.get(format):
        pytest.importorskip(module)


def parsed(folder, format, station="A1"):
    """Read a station's days as each model does."""
    lines = file_of(folder, station).read_text("ascii").splitlines()
    lines = [line for line in lines if line[:1].isdigit()]
    if format == "dssat":
        cells = [[x[:4], x[4:7], *(x[n + 1 : n + 6] for n in (7, 13, 19, 25))] for x in lines]
        assert {(len(line), line[7::6]) for line in lines} == {(31, "    ")}
    else:
        cells = [re.split("[ ,]", line) for line in lines]
    names = {
        "aquacrop": "day month year tmin tmax precip et0",
        "pcse": "date srad tmin tmax vapour wind precip snow",
    }.get(format, "year of_year srad tmax tmin precip")
    table = pd.DataFrame(cells, columns=names.split()).astype(float)
    if format == "pcse":
        table["srad"] /= 1000
        dates = pd.to_datetime(table["date"].astype(int).astype(str))
    elif format == "aquacrop":
        dates = pd.to_datetime(table[["year", "month", "day"]])
    else:
        days = (1000 * table["year"] + table["of_year"]).astype(int).astype(str)
        dates = pd.to_datetime(days, format="%Y%j")
    assert (dates.diff()[1:] == pd.Timedelta(days=1)).all()
    return table.set_index(dates)


@pytest.mark.parametrize("format", ["csv", "parquet", "netcdf", "dssat", "apsim", "swat"])
def test_what_is_written_reads_back_equal(tmp_path, format):
    needs(format)
    weather = made_up(ids=["0007", "BEJA", "X9Y9"], name=["=1+1", "Évora, 'old'", "Wind River"])
    if format not in CROP_MODELS:
        weather = changed(weather, "2003-05", "BEJA", precip=NAN, tmax=NAN, tmin=NAN, srad=NAN)
    weather.write(tmp_path, format)
    back = ccl.read_weather(tmp_path)
    assert list(back) == list(weather)
    for name, table in weather.items():
        pd.testing.assert_frame_equal(back[name], table, check_names=False, check_freq=False)
    pd.testing.assert_frame_equal(back.stations, weather.stations, check_dtype=False)


@pytest.mark.parametrize("format", CROP_MODELS)
def test_each_value_is_in_its_column(tmp_path, format):
    WEATHER.write(tmp_path, format)
    for station in IDS:
        table = parsed(tmp_path, format, station)
        assert list(table.index) == list(WEATHER["precip"].index)
        for name in set(WEATHER) & set(table):
            np.testing.assert_allclose(table[name], WEATHER[name][station], atol=1e-9)


@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"netcdf"}))
def test_blocks_and_threads_change_no_byte(tmp_path, format):
    needs(format)
    weather = changed(made_up(2003, 3), "2003-12-31", precip=400)
    weather.write(tmp_path / "whole", format)
    parts = [slice("2003"), slice("2004", "2004-09"), slice("2004-10", None)]
    ccl.write_weather((rows(weather, p) for p in parts), tmp_path / "cut", format, n_jobs=2)
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")


@pytest.mark.slow
def test_netcdf_suits_xclim_and_the_ioos_checker(tmp_path):
    atmos = pytest.importorskip("xclim.indicators.atmos")
    runner = pytest.importorskip("compliance_checker.runner")
    WEATHER.write(tmp_path, "netcdf")
    dataset = pytest.importorskip("xarray").load_dataset(path := tmp_path / "weather.nc")
    totals = atmos.precip_accumulation(dataset["pr"], freq="YS")
    np.testing.assert_allclose(totals, WEATHER["precip"].resample("YS").sum())
    frosts = atmos.frost_days(dataset["tasmin"], thresh="2.05 degC", freq="YS")
    np.testing.assert_array_equal(frosts, (WEATHER["tmin"] < 2.05).resample("YS").sum())
    runner.CheckSuite.load_all_available_checkers()
    report = tmp_path / "report.txt"
    result = runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "strict", output_filename=str(report)
    )
    assert result == (True, False), report.read_text()


@pytest.mark.parametrize("format", CROP_MODELS)
def test_a_calendar_without_leap_days_gets_them(tmp_path, format):
    with pytest.warns(UserWarning, match=r"29 February is added.*3 day\(s\)"):
        without_leap_days(WEATHER).write(tmp_path, format)
    table = parsed(tmp_path, format)
    assert table.loc["2004-02-29", ["precip", "tmax"]].tolist() == [0, table["tmax"]["2004-02-28"]]
    assert table["tmax"]["2004-03-01"] == WEATHER["tmax"]["A1"]["2004-03-01"]


@pytest.mark.parametrize("format", CROP_MODELS)
@pytest.mark.parametrize(
    ("weather", "message"),
    [
        (changed(WEATHER, "2003-06-01", precip=NAN), "'A1' has no rain on 2003-06-01.*fill_gaps"),
        (changed(WEATHER, "2003-06-01", tmin=NAN), "'A1' has no temperature on 2003-06-01"),
        (changed(WEATHER, "2003-06-01", tmin=45), "'A1' has tmin above tmax on 2003-06-01"),
        (rows(WEATHER, WEATHER["precip"].index != "2004-07-04"), "no rain on 2004-07-04"),
        (rows(WEATHER, WEATHER["precip"].index.month < 7), "give whole years"),
        (made_up(without=["tmin"]), "needs tmax and tmin"),
        (made_up(lon=[1, NAN, 1]), "latitude and longitude of B2"),
    ],
)
def test_what_a_model_would_misread_is_refused(tmp_path, format, weather, message):
    with pytest.raises(ValueError, match=message):
        weather.write(tmp_path, format)
    assert not list(tmp_path.iterdir())


def test_gaps_come_from_the_nearest_station_or_year(tmp_path):
    tables = {name: table.copy() for name, table in made_up(2003, 4).items()}
    tables["precip"]["A1"] = 2 * tables["precip"]["B2"]
    for name in ("tmax", "tmin"):
        tables[name]["A1"] = tables[name]["B2"] - 4
    truth = ccl.Weather(tables, WEATHER.stations)
    gappy = changed(truth, "2003-06", precip=NAN, tmax=NAN)
    with pytest.warns(UserWarning, match=r"rain is taken from a neighbour.*33 day"):
        rows(gappy, gappy["precip"].index != "2006-07-04").write(tmp_path, "apsim", fill_gaps=True)
    table = parsed(tmp_path, "apsim")
    for name in ("precip", "tmax", "tmin"):
        expected = truth[name]["A1"].copy()
        expected["2006-07-04"] = expected["2005-07-04"]
        np.testing.assert_allclose(table[name], expected, rtol=0.02 * (name == "precip"), atol=1e-9)
    assert "On 31 day(s), rain is taken" in file_of(tmp_path).read_text()


def test_a_station_without_temperature_is_left_out_or_borrows(tmp_path):
    weather = changed(made_up(elev=[1246, 246, 246]), slice(None), tmax=NAN, tmin=NAN)
    with pytest.warns(UserWarning, match="left out for lack of temperature: A1"):
        weather.write(tmp_path, "apsim")
    assert sorted(path.stem for path in tmp_path.glob("*.met")) == ["B2", "C3"]
    weather.write(tmp_path, "apsim", fill_gaps=True)
    np.testing.assert_allclose(parsed(tmp_path, "apsim")["tmax"], WEATHER["tmax"]["B2"] - 6.5)


@pytest.mark.parametrize("format", CROP_MODELS)
def test_estimates_are_said_in_the_files_and_on_the_screen(tmp_path, format):
    with pytest.warns(UserWarning, match=r"radiation is estimated.*FAO-56.*2,193 day"):
        made_up(without=["srad"]).write(tmp_path, format)
    assert "FAO-56" in file_of(tmp_path).read_text()
    assert "A1: On 731 day(s), radiation is estimated" in (tmp_path / "notes.txt").read_text()
    if "srad" in (table := parsed(tmp_path, format)):
        top = sun.top_of_atmosphere(table.index.day_of_year, 38)
        expected = 0.16 * (table["tmax"] - table["tmin"]) ** 0.5 * top.to_numpy()
        np.testing.assert_allclose(table["srad"], expected, atol=0.06)


def test_estimates_match_the_worked_examples_of_fao_56():
    """Examples 15 and 20: Lyon in July, from temperatures alone."""
    top, clear_sky = sun.top_of_atmosphere(196, 45.72), sun.clear_sky(196, 45.72, 200)
    srad = fao56.radiation(26.6, 14.8, top, clear_sky)
    assert (srad, fao56.saturation(14.8)) == pytest.approx((22.29, 1.68), abs=0.01)
    et0 = fao56.reference_evapotranspiration(26.6, 14.8, srad, clear_sky, 200)
    assert et0 == pytest.approx(4.56, abs=0.01)


def test_the_polar_night_has_evapotranspiration(tmp_path):
    made_up(without=["srad"], lat=80).write(tmp_path, "aquacrop")
    assert parsed(tmp_path, "aquacrop")["et0"].between(0, 10).all()


def test_dssat_has_no_day_of_two_zeros_and_no_touching_columns(tmp_path):
    weather = changed(WEATHER, "2003-01-05", tmax=0.04, tmin=-0.04, precip=1234.4, srad=-1e-5)
    changed(weather, "2003-01-06", tmax=-10, tmin=-45.5, precip=999.96).write(tmp_path, "dssat")
    text = file_of(tmp_path).read_text()
    assert "2003005   0.0   0.1   0.0  1234\n" in text
    assert " -10.0 -45.5  1000\n" in text


def test_the_two_amplitudes_differ(tmp_path):
    """The warmest month is July in one year and August in the next, in a climate of 10 degrees."""
    weather = changed(WEATHER, slice(None), tmax=11, tmin=9)
    for month in ("2003-07", "2004-08"):
        weather = changed(weather, month, tmax=23, tmin=21)
    weather.write(tmp_path, "dssat")
    assert "  00A1   38.000   -7.900   246  11.0   6.0 " in file_of(tmp_path).read_text()
    weather.write(tmp_path, "apsim")
    assert "tav = 11.00 (oC)\namp = 12.00 (oC)" in file_of(tmp_path).read_text()


@pytest.mark.parametrize("format", ["dssat", "aquacrop"])
def test_long_runs_are_cut_into_centuries_with_usual_dates(tmp_path, format):
    weather = made_up(2301, 102, ["A1"])
    with pytest.warns(UserWarning, match="cut into the folders 001 to 002"):
        weather.write(tmp_path, format)
    first, second = (parsed(tmp_path / part, format) for part in ("001", "002"))
    assert [(t.index[0].year, t.index[-1].year) for t in (first, second)] == [
        (2001, 2100),
        (2001, 2002),
    ]
    expected = weather["precip"]["A1"][lambda mm: mm.index != np.datetime64("2400-02-29")]
    np.testing.assert_array_equal(pd.concat([first, second])["precip"], expected)


@pytest.mark.parametrize(("year", "written"), [(1890, 1890), (1, 2001), (10_004, 2004)])
def test_dates_move_only_if_they_must(tmp_path, year, written):
    made_up(year, 1).write(tmp_path, "pcse")
    assert parsed(tmp_path, "pcse").index[0] == pd.Timestamp(written, 1, 1)


def test_pcse_stays_within_its_limits_and_keeps_the_water(tmp_path):
    weather = changed(WEATHER, slice("2003-06-01", "2003-06-03"), precip=[600, 10, 0], srad=41)
    with pytest.warns(UserWarning, match=r"250 mm is moved.*2 day"):
        weather.write(tmp_path, "pcse")
    days = parsed(tmp_path, "pcse")["2003-06-01":"2003-06-03"]
    assert (days["precip"].tolist(), days["srad"].max()) == ([250, 250, 110], 40)


def test_names_stay_text(tmp_path):
    weather = made_up(name=(name := "Łódź's; a = (b)\n@DATE \\"))
    weather.write(tmp_path, "pcse")
    lines = file_of(tmp_path).read_text("ascii").splitlines()[1:7]
    pairs = (part.split("=") for line in lines for part in line.split(";"))
    assert {k.strip(): ast.literal_eval(v.strip()) for k, v in pairs}["Station"] == f"A1 {name}"
    weather.write(tmp_path, "apsim")
    assert file_of(tmp_path).read_text("ascii").splitlines()[1] == "! Station A1 odz's a b DATE"


def test_swat_lists_are_sorted_as_text_and_name_only_what_exists(tmp_path):
    weather = made_up(ids=["9", "a", "10", "B"], without=["srad"])
    changed(weather, slice(None), "a", tmax=NAN).write(tmp_path, "swat")
    lists = {path.stem: path.read_text().split("\n")[2:-1] for path in tmp_path.glob("*.cli")}
    assert lists == {
        "pcp": ["10.pcp", "9.pcp", "B.pcp", "a.pcp"],
        "tmp": ["10.tmp", "9.tmp", "B.tmp"],
    }
    assert not (tmp_path / "a.tmp").exists()


def test_swat_has_a_row_for_every_day_that_it_counts(tmp_path):
    weather = made_up(2099, 3, without=["tmax", "tmin", "srad"])
    seasons = rows(weather, weather["precip"].index.month != 6)
    ccl.write_weather([rows(seasons, slice("2100")), rows(seasons, "2101")], tmp_path, "swat")
    _, _, place, *lines = (tmp_path / "A1.pcp").read_text().splitlines()
    assert place == "3 0 38.0000 -7.9000 246.0"
    days = np.loadtxt(lines)
    assert days[:, 1].tolist() == [*range(1, 366), *range(1, 367), *range(1, 366)]
    assert (days[:, 2] == -99).sum() == 3 * 30 + 1
    back = ccl.read_rainfall(tmp_path).amounts.dropna()
    np.testing.assert_array_equal(back, seasons["precip"])


@pytest.mark.parametrize("length", [4, None])
def test_codes_never_clash(length):
    ids = ["0251", "251", "10251", "S001", "ab", "AB", "../x", "東京", "大阪", "nul", "stations"]
    ids += [f"{prefix}{n:04}" for prefix in ("ASN", "USC") for n in range(2000)]
    codes = station_codes(ids, length)
    assert len({code.upper() for code in codes}) == len(ids)
    assert all(re.fullmatch("[A-Z0-9]{4}" if length else "[A-Za-z0-9]+", code) for code in codes)
    assert (codes[0], codes[3]) == ("0251", "S001")
    assert not {"nul", "stations"} & set(map(str.lower, codes))
