"""Calendars, preambles and other weather: the right column, on the right days."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccl import Rainfall, read_rainfall
from ccl.cli import main
from tests.files.helpers import NAN, assert_record
from tests.files.layouts import LAYOUTS, PLACED, PORTUGUESE, numbered

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def series(start, tenths):
    days = pd.date_range(start, periods=len(tenths))
    return pd.Series([NAN if n is None else n / 10 for n in tenths], days)


RECORD = series("2003-12-20", [0, 27, None, 0, 5, 120, 0] * 60)


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return read_rainfall(*arguments, **options)


def assert_reads_back(rain, mm):
    assert rain.amounts.shape[1] == 1
    read, written = rain.amounts.iloc[:, 0].dropna(), mm.dropna()
    assert list(read.index.date) == list(written.index.date)
    np.testing.assert_allclose(read, written, rtol=1e-12)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_reads_back(save, layout):
    rain = quietly(save(LAYOUTS[layout](RECORD), "alder.txt"))
    assert_reads_back(rain, RECORD)
    if layout in PLACED:
        assert rain.stations[["lat", "lon"]].to_numpy().tolist() == [[9.5, -38.25]]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("generated") / "alder.txt"


# With a row kept for 29 February, only a reading on 31 December tells it from day 60.
@settings(max_examples=250, deadline=None)
@given(
    layout=st.sampled_from(sorted(set(LAYOUTS) - {"years with a row for 29 February"})),
    start=st.dates(datetime.date(1850, 1, 1), datetime.date(2090, 1, 1)),
    tenths=st.lists(st.none() | st.integers(0, 999), min_size=12, max_size=25),
)
def test_any_record_reads_back_from_any_layout(scratch, layout, start, tenths):
    mm = series(start, [value for n in tenths for value in (n, 0, 0)])
    scratch.write_text(LAYOUTS[layout](mm), encoding="utf-8")
    assert_reads_back(quietly(scratch), mm)


def days(header, *rows):
    return "\n".join([header, *(f"2001-01-{day},{row}" for day, row in enumerate(rows, 13)), ""])


@pytest.mark.parametrize(
    "header",
    [
        *("RR,TX,TN", "pp,tmax,tmin", "PRECTOTCORR,T2M,RH2M", "Chuva,Umidade,Vento"),
        *("Pluviométrie,Tmoy,Insolation", "Rain in gauge,Air (°C),Soil (°C)"),
    ],
)
def test_other_weather_is_left_out_and_named(save, header):
    with pytest.warns(UserWarning, match="read .* and not"):
        rain = read_rainfall(save(days(f"date,{header}", "0,31,19", "2.5,30,18")))
    assert_record(rain, "2001-01-13", {"rain": [0, 2.5]})


@pytest.mark.parametrize(
    "header", ["TX,TN,CA", "RR,PR,RS", "Vent,Snow Hill,Wind River", "Julian,Anos,Dias"]
)
def test_stations_named_like_weather_stay_stations(save, header):
    rain = read_rainfall(save(days(f"date,{header}", *["0,1,0", "2.5,0,3"] * 6)))
    assert list(rain.amounts) == header.split(",")


def test_rain_of_several_stations_beside_their_temperatures(save):
    text = days("date,A_rain,A_tmax,B_rain,B_tmax", *["0,30,1,31", "2,29,0,28"] * 5)
    with pytest.warns(UserWarning, match="not 'A_tmax', 'B_tmax'"):
        assert_record(read_rainfall(save(text)), "2001-01-13", {"A": [0, 2] * 5, "B": [1, 0] * 5})


@pytest.mark.parametrize(
    ("header", "ids"),
    [("indicativo,fecha,prec", ["3195X", "9434"]), ("lat,lon,date,pr", ["1,31", "1,94"])],
)
def test_the_column_that_tells_rows_apart_is_the_station(save, header, ids):
    rows = [f"{id_},2001-01-{day},{day + n}" for n, id_ in enumerate(ids) for day in (13, 14)]
    first, second = (id_.replace(",", "_") for id_ in ids)
    rain = read_rainfall(save("\n".join([header, *rows])))
    assert_record(rain, "2001-01-13", {first: [13, 14], second: [14, 15]})


def workbook(path, sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_for_each_element(tmp_path):
    sheets = {
        title: [["date", "A", "B"], [datetime.date(2001, 1, 13), value, value + 1]]
        for title, value in [("Tmax", 30), ("Rain", 0), ("Sunshine", 0)]
    }
    with pytest.warns(UserWarning, match="skipped .*names other weather"):
        rain = read_rainfall(workbook(tmp_path / "w.xlsx", sheets))
    assert_record(rain, "2001-01-13", {"A": [0], "B": [1]})


def test_a_sheet_for_each_year_is_one_station(tmp_path):
    def sheet(year):
        rows = [
            [day, *[(year - 2000) * (day % 2) if day < 29 else None] * 12] for day in range(1, 32)
        ]
        return [["Alder"], [None, *PORTUGUESE], *rows, ["Total", *[99] * 12]]

    rain = read_rainfall(
        workbook(tmp_path / "alder.xlsx", {"2001": sheet(2001), "2002": sheet(2002)})
    )
    totals = rain.amounts["alder"].groupby(rain.amounts.index.year).sum()
    assert (rain.amounts.shape, totals.to_dict()) == ((730, 1), {2001: 168, 2002: 336})


FEBRUARY = f"year,month,{numbered('{}')}\n2001,2,{'0,' * 29}4.5,\n"
NO_YEAR = "day," + ",".join(PORTUGUESE) + "\n1" + ",0" * 12 + "\n"
FIRSTS = "date,A\n" + "".join(f"01/{m:02}/{y},9\n" for y in (2001, 2002) for m in range(1, 13))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FEBRUARY, {}, "line 2: '4.5' in column '30' is on a day that the calendar does not have"),
        (NO_YEAR, {}, "names no one year"),
        ("Rain in 2001\n" + NO_YEAR + "1" + ",1" * 12, {}, "several years or stations"),
        ("year,day,Oct,Nov,Dec,Jan\n2001,1,0,0,0,0\n", {}, "across New Year"),
        ("year,doy,A\n2001,366,1\n", {}, "line 2: '366'.*not a day of 2001"),
        ("year,day,A\n2001,31,1\n2001,1,0\n", {}, "no daily dates.*`columns="),
        ("year,day,A\n2001,1,1\n2002,1,0\n", {}, "no daily dates.*`columns="),
        ("year,month,day,A\n#REF!,1,1,0\n2001,1,2,0\n2001,1,3,1\n", {}, "'#REF!'"),
        ("A,x,1,13,0\nA,2001,1,14,0\nA,2001,1,15,1\n", {}, "begin 'A,x,1,13,0'"),
        (days("date,who,a1,b2", "BAS,0,9", "BAS,1,8"), {}, "`variable` one of 'a1', 'b2'"),
        ("date,A\n2001011,1\n2001012,0\n2001013,0\n2001021,1\n", {}, "is not a date"),
        (LAYOUTS["days by initials"](RECORD[:5]).replace("J,F", "J,?"), {}, "no daily dates"),
        (FIRSTS, {}, "rows are months"),
        (FIRSTS, {"dayfirst": False}, "rows are months"),
        ("2001 1 13 0 1\n2001 1 14 2 0\n", {}, "begin '2001,1,13,0,1' / .*`columns=.*`skip_rows"),
        ("j,v\n1,2\n", {}, "begin 'j,v' / '1,2'.*`columns="),
        (days("date,A", "-1"), {}, "`missing` .* `trace`"),
        (days("date,A", "<1"), {}, "`missing` .* `trace`"),
        (days("date,A", "0,1", "0,1"), {"columns": "date,A"}, "has 3 cells and `columns` names 2"),
        (days("date,A", "0"), {"columns": "date,A,A"}, "names that differ"),
        (days("date,A", "0"), {"skip_rows": 5}, "nothing after `skip_rows=5`"),
        (days("date,A", "0"), {"missing": -1, "trace": -1}, "both missing and a trace"),
        (days("date,A", "0"), {"member": 1}, "leave out `member`"),
    ],
)
def test_refusals(save, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(save(text), **options)


def test_one_year_that_starts_with_empty_days(save):
    mm = RECORD["2004-03":"2004-04"]
    assert_reads_back(read_rainfall(save(LAYOUTS["years by unnamed dates"](mm))), mm)


def test_traces(save):
    path = save(days("date,A", "<0.1", "< 0.05", "Ip", "-1", "x", "2"))
    assert_record(read_rainfall(path, trace=[-1, "x"]), "2001-01-13", {"A": [0, 0, 0, 0, 0, 2]})


ODD = "1999 7 3 1 1\nmade by hand\nj m a x y\n13 1 2001 0 1.5\n14 1 2001 2 0\n"


def test_columns_and_rows_to_skip_say_what_a_table_is(save):
    rain = read_rainfall(save(ODD), skip_rows=1, columns="day,month,year,-,rain")
    assert_record(rain, "2001-01-13", {"rain": [1.5, 0]})
    rain = read_rainfall(save(ODD), skip_rows=3, columns=["day", "month", "year", "A", "B"])
    assert_record(rain, "2001-01-13", {"A": [0, 2], "B": [1.5, 0]})
    with pytest.raises(ValueError, match="line 5: 'x'"):
        read_rainfall(save(ODD.replace("2 0", "2 x")), skip_rows=3, columns="day,month,year,A,B")


def test_columns_may_start_with_a_dash_on_the_command_line(save, tmp_path):
    path, out = save("x,2001,1,2" + ",0" * 30), tmp_path / "wide.csv"
    assert main(["inspect", str(path), "--columns", "-,year,month,1..31", "-o", str(out)]) == 0
    assert read_rainfall(out).amounts["wide"].tolist() == [2] + [0] * 30


def test_values_that_are_not_rain_are_named(save):
    rain = np.tile([0, 3, 0, 0, 1.5, 8], 20)
    monthly = np.concatenate([part.cumsum() for part in np.split(rain, 4)])
    columns = {"fine": rain, "warm": rain + 20, "total": rain.cumsum(), "monthly": monthly}
    frame = pd.DataFrame(columns, pd.date_range("2001-01-01", periods=120, name="date"))
    with pytest.warns(UserWarning, match="never") as caught:
        read_rainfall(save(frame.to_csv()))
    running, wet = (str(warning.message) for warning in caught)
    assert running.startswith("stations 'total', 'monthly': the values never fall")
    assert wet.startswith("station 'warm': never dry")


GAUGE = days("date,A", "0", "1.5")
DWD_LIST = (
    "Stations_id von_datum bis_datum Stationshoehe geoBreite geoLaenge Stationsname Bundesland\n"
    "----------- --------- --------- ------------- --------- --------- ------------ ----------\n"
    "00044 19710301 20201231    44   52.9336    8.2370 Obere Alm              Bayern\n"
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ghcnd-inventory.txt", "US1AZMR0156  33.3000 -111.9000 PRCP 2008 2020\n"),
        ("ghcnd-countries.txt", "AC Antigua and Barbuda\nAF Afghanistan\n"),
        (
            "isd-history.csv",
            "USAF,STATION NAME,LAT,LON,BEGIN\n1,X,1,2,20010101\n2,X,3,4,20020101\n",
        ),
        ("DC02D_StnDet.txt", "st,014015,14 ,DARWIN,01/1941,,-12.4,130.8,#\n"),
        ("checksums.md5", "0a1b 12 a.csv\n12 3\n"),
        ("other.csv", "station,lat,lon,rainiest\nZ,1,2,7\n"),
        ("days.csv", f"id,lat,lon,{numbered('X200101{:02}')}\nZ,1,2{',0' * 31}\n"),
        ("download.json", '{"daily": [0, 1.5]}'),
    ],
)
def test_a_file_that_a_folder_leaves_out_is_named_and_does_not_stop_it(save, name, text):
    folder = save(GAUGE, "in/gauge.csv").parent
    save(text, f"in/{name}")
    with pytest.warns(UserWarning, match=f"skipped .*{name}"):
        assert_record(read_rainfall(folder), "2001-01-13", {"A": [0, 1.5]})


def test_a_folder_reads_calendars_that_have_coordinates(save):
    folder = save(GAUGE, "in/gauge.csv").parent
    save(LAYOUTS["months with a station"](RECORD), "in/months.csv")
    assert list(read_rainfall(folder).amounts) == ["A", "7"]


def test_station_lists_in_a_folder(save):
    folder = save("2001 1 13 1.5 0\n", "in/44.txt").parent
    save(DWD_LIST, "in/RR_Tageswerte_Beschreibung_Stationen.txt")
    save("id,name,elev\n44,,45\nTotal,,45\n", "in/A.csv")
    rain = read_rainfall(folder, columns="year,month,day,rain,-")
    assert rain.stations.loc["44"].tolist() == ["Obere Alm", 52.9336, 8.237, 45]


WIDE = pd.DataFrame(
    {"007": [0, 0.3, NAN], "B": [1.5, -99, 2]}, pd.date_range("2001-01-13", periods=3)
)
LONG = WIDE.rename_axis(index="date", columns="station").unstack().rename("rain")
FRAMES = {
    "wide": WIDE,
    "single precision": WIDE.astype("float32"),
    "nullable": WIDE.astype("Float64"),
    "with a zone": WIDE.tz_localize("Etc/GMT-10"),
    "dates in a column": WIDE.reset_index(names="when"),
    "long": LONG.reset_index(),
    "long in the index": LONG.to_frame(),
}
READ = {"007": [0, 0.3, NAN], "B": [1.5, NAN, 2]}


@pytest.mark.parametrize("form", FRAMES)
def test_frames_and_parquet(tmp_path, form):
    assert_record(Rainfall.from_frame(FRAMES[form]), "2001-01-13", READ)
    pytest.importorskip("pyarrow")
    FRAMES[form].to_parquet(tmp_path / "rain.parquet")
    assert_record(read_rainfall(tmp_path / "rain.parquet"), "2001-01-13", READ)


def test_a_frame_meets_the_checks_of_a_file():
    places = pd.DataFrame({"lat": [1.0, 2.0], "lon": [3.0, 4.0]}, ["B", "007"])
    rain = Rainfall.from_frame(WIDE, places, units="cm")
    assert (rain.amounts["B"].iloc[0], rain.stations["lat"].tolist()) == (15, [2, 1])
    assert Rainfall.from_frame(WIDE["B"].rename("rain (in)")).amounts.iloc[2, 0] == 50.8
    with pytest.raises(ValueError, match=r"'-1\.0' in column '007' is a negative amount"):
        Rainfall.from_frame(WIDE - 1)
    with pytest.raises(ValueError, match="no column of dates"):
        Rainfall.from_frame(WIDE.reset_index(drop=True))
    with pytest.raises(ValueError, match="expected a DataFrame"):
        Rainfall.from_frame("rain.csv")
    with pytest.raises(ValueError, match="`sum_hours=True`"):
        Rainfall.from_frame(WIDE.set_axis(pd.date_range("2001-01-13", periods=3, freq="60min")))


def test_damaged_parquet(save):
    pytest.importorskip("pyarrow")
    with pytest.raises(ValueError, match="damaged Parquet"):
        read_rainfall(save(WIDE.to_parquet()[:-20]))
