"""Wide, long and bare tables, as people save them."""

import bz2
import datetime
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import read_dated_table, read_rainfall, read_stations
from tests.files.helpers import NAN, assert_record, zipped

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HEADER, *ROWS = ["date,009021,Évora", "2001-01-12,0,1.5", "2001-01-13,12.7,", "2001-01-14,0.3,2"]
CLEAN = "\n".join([HEADER, *ROWS, ""])
EXPECTED = {"009021": [0, 12.7, 0.3], "Évora": [1.5, NAN, 2]}
LONG = (
    "station,date,rain\n009021,2001-01-12,0\nÉvora,2001-01-12,1.5\n009021,2001-01-13,12.7\n"
    "009021,2001-01-14,0.3\nÉvora,2001-01-14,2\n"
)


def dated(spelling):
    text = CLEAN
    for day in (12, 13, 14):
        text = text.replace(f"2001-01-{day}", spelling.format(day))
    return text


FORMS = {
    "clean": CLEAN,
    "long": LONG,
    "long with more columns": LONG.replace("\n", ",x\n").replace("rain,x", "rain,observer"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed accent": CLEAN.replace("É", "E\u0301"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("12.7", '"12,7"'),
    "padding": CLEAN.replace(",", " ,  "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "title": "Rain gauges, 2001\nStation:,several\nDate,2020-01-01\n\n" + CLEAN,
    "title with more cells": "Station,Évora,Portugal,Europe\n" + CLEAN,
    "comments": '# made "by hand\n' + CLEAN + "# end\nSource: our gauges\n",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "letter case": CLEAN.replace("date", "DATE"),
    "unnamed dates": CLEAN.replace("date", ""),
    "header from R": CLEAN.replace("date,", ""),
    "unknown name for dates": CLEAN.replace("date", "when"),
    "row numbers": "\n".join(f"{n or ''},{row}" for n, row in enumerate([HEADER, *ROWS])),
    **{
        f"row numbers under {name!r}": "\n".join(
            [name + HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS, 1))]
        )
        for name in ("index,", "Unnamed: 0,", "id,", "")
    },
    "hour and minute": dated("2001,1,{},9,30").replace("date", "Year,Month,Day,Hour,Minute"),
    "day of the year": dated("2001-01-{0},{0}").replace("date", "date,jday"),
    "remarks": CLEAN.replace("\n", ",ok\n").replace("ra,ok", "ra,Remarks"),
    "units in the header": CLEAN.replace("21,Évora", "21 (mm),Évora [mm]"),
    "row of units": "\n".join([HEADER, ",mm,mm", *ROWS]),
    "unsorted": "\n".join([HEADER, *ROWS[::-1]]),
    "joined files": CLEAN + CLEAN,
    "trace": CLEAN.replace(",0,", ",T,"),
    "year, month, day": dated("2001,1,{}").replace("date", "Year,Month,Day"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "fast bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/rain.csv": CLEAN, "README.txt": "Hello", "__MACOSX/._rain.csv": "\0"}),
    **{gap: CLEAN.replace(",\n", f",{gap}\n") for gap in ["NA", "n/a", "-99", "-9999.0", "-"]},
    **{
        spelling: dated(spelling)
        for spelling in [
            *("{}/01/2001", "1/{}/2001", "{}.01.2001", "2001/1/{}", "200101{}", "{}-Jan-2001"),
            *('"January {}, 2001"', "{}JAN2001", "2001-01-{}T09:00:00+10:00", "1/{}/2001 9:00 AM"),
        ]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(save, form):
    assert_record(read_rainfall(save(FORMS[form])), "2001-01-12", EXPECTED)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "line 1: not UTF-8.*`encoding`"),
        (dated("1/{}/01"), "two-digit year.*2001-01-12"),
        (
            CLEAN.replace("2001-01-12", "36903")
            .replace("2001-01-13", "36904")
            .replace("2001-01-14", "36905"),
            "day number.*2001-01-12",
        ),
    ],
)
def test_a_likely_reading_is_announced(save, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert_record(read_rainfall(save(content)), "2001-01-12", EXPECTED)


def test_workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for row in [["Our gauges"], [], ["Date", 9021, "Évora"]]:
        book.active.append(row)
    book.active["B3"].number_format = "000000"
    for day, values in enumerate([[0, 1.5], [12.7], [0.3, "2"]], 12):
        book.active.append([datetime.date(2001, 1, day), *values])
    book.save(tmp_path / "rain.xlsx")
    assert_record(read_rainfall(tmp_path / "rain.xlsx"), "2001-01-12", EXPECTED)


AMBIGUOUS = "date,A\n01/02/2001,1\n"
TWICE = "date,A\n2001-02-01,1\n2001-02-01,2\n"
HOURLY = "date,A\n2001-02-01 06:00,1\n2001-02-01 18:00,1\n"
POINTS = "station,date,rain (points)\nA,2001-02-01,100\n"
TWO_COLUMNS = "station,date,early,late\nA,2001-02-01,1,2\n"


@pytest.mark.parametrize(
    ("text", "message", "option", "value"),
    [
        (AMBIGUOUS, "line 2: '01/02/2001'.*`dayfirst=True`", {"dayfirst": True}, 1),
        (
            TWICE,
            "line 3: station 'A' has 2.*1 in .*line 2.*`duplicates`",
            {"duplicates": "first"},
            1,
        ),
        (TWICE, "`duplicates`", {"duplicates": "last"}, 2),
        (TWICE, "`duplicates`", {"duplicates": "missing"}, NAN),
        (HOURLY, "line 3: 2001-02-01.*hourly.*`sum_hours=True`", {"sum_hours": True}, 2),
        ("date,hour,A\n2001-02-01,1,3\n2001-02-01,24,3", "hourly", {"sum_hours": True}, 6),
        ("date,A\n2001-02-01,-5\n", "line 2: '-5' in column 'A'.*`missing`", {"missing": -5}, NAN),
        ("date,A\n2001-02-01,9999\n", "line 2: '9999'.*`missing`", {"missing": ["9999"]}, NAN),
        ("date,A\n2001-02-01,oops\n", "line 2: 'oops'.*`missing`", {"missing": "OOPS"}, NAN),
        (TWO_COLUMNS, "`variable` one of 'early', 'late'", {"variable": "late"}, 2),
        ("Rain in inches\ndate,A\n2001-02-01,1\n", "'inches'.*`units`", {"units": "in"}, 25.4),
        (POINTS, r"'rain \(points\)' names no known unit.*`units`", {"units": "0.01in"}, 25.4),
    ],
)
def test_the_option_named_settles_the_ambiguity(save, text, message, option, value):
    with pytest.raises(ValueError, match=rf"rain\.csv.*{message}"):
        read_rainfall(save(text))
    assert_record(read_rainfall(save(text), **option), "2001-02-01", {"A": [value]})


def test_month_first(save):
    assert_record(read_rainfall(save(AMBIGUOUS), dayfirst=False), "2001-01-02", {"A": [1]})


def test_a_day_with_hours_missing_is_missing(save):
    rows = [f"2001-02-0{day} {hour}:00,1" for day in (1, 2, 3) for hour in (6, 18)]
    rain = read_rainfall(save("\n".join(["date,A", *rows[:-1]])), sum_hours=True)
    assert_record(rain, "2001-02-01", {"A": [2, 2, NAN]})


@pytest.mark.parametrize(("heading", "units"), [("A (mm/h)", None), ("A", "mm/h")])
def test_a_rate_lasts_until_the_next_reading(save, heading, units):
    rows = [f"2001-02-01 {hour}:00,2" for hour in range(0, 24, 3)]
    path = save("\n".join([f"date,{heading}", *rows]))
    assert_record(read_rainfall(path, units=units, sum_hours=True), "2001-02-01", {"A": [48]})


@pytest.mark.parametrize(
    ("heading", "mm"),
    [
        ("rain", 2),
        ("Rain (in)", 50.8),
        ("prcp_in", 50.8),
        ("RR (0.1 mm)", 0.2),
        ("precip_tenths_mm", 0.2),
        ("rain_cm", 20),
        ("RAIN (IN)", 50.8),
        ("Precip_Tenths_mm", 0.2),
    ],
)
def test_a_lone_station_is_named_after_its_file(save, heading, mm):
    path = save(f"date,{heading}\n2001-02-01,2\n", "Evora.csv")
    assert_record(read_rainfall(path), "2001-02-01", {"Evora": [mm]})


def test_a_point_inside_a_file_name_stays_in_the_id(save):
    malo = save("date,rain\n2001-02-01,1\n", "St.Malo.csv")
    omer = save(gzip.compress(b"date,rain\n2001-02-02,2\n"), "St.Omer.CSV.gz")
    expected = {"St.Malo": [1, NAN], "St.Omer": [NAN, 2]}
    assert_record(read_rainfall([malo, omer]), "2001-02-01", expected)


def test_other_weather_is_not_taken_for_stations(save):
    with pytest.warns(UserWarning, match="read 'rr' and not 'tmax'"):
        rain = read_rainfall(save("date,tmax,rr\n2001-02-01,20,2\n"))
    assert_record(rain, "2001-02-01", {"rain": [2]})


def test_coordinates_are_not_taken_for_stations(save):
    with pytest.warns(UserWarning, match="read 'pr' and not 'lat', 'lon'"):
        rain = read_rainfall(save("time,lat,lon,pr\n2001-02-01,45,3,2\n"))
    assert_record(rain, "2001-02-01", {"rain": [2]})


def test_numbered_stations_are_not_taken_for_row_numbers(save):
    text = "id,date,rain\n1,2001-02-01,4\n2,2001-02-01,5\n3,2001-02-01,6\n"
    assert_record(read_rainfall(save(text)), "2001-02-01", {"1": [4], "2": [5], "3": [6]})


def test_stations_named_like_parts_of_a_date_are_kept(save):
    rain = read_rainfall(save("date,MO,BO\n2001-02-01,1,2\n"))
    assert_record(rain, "2001-02-01", {"MO": [1], "BO": [2]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,A_in,B_Inches\n2001-02-01,1,2\n", {"A_in": [25.4], "B_Inches": [50.8]}),
        ("station,date,ppt_cm\nA,2001-02-01,1\n", {"A": [10]}),
        ("date,rain,unit\n2001-02-01,1,in\n", {"rain": [25.4]}),
        ("date,Gary (IN),Loch Inch\n2001-02-01,1,2\n", {"Gary (IN)": [1], "Loch Inch": [2]}),
    ],
)
def test_units_are_found_wherever_they_are_stated(save, text, expected):
    assert_record(read_rainfall(save(text)), "2001-02-01", expected)


def test_one_column_does_not_set_the_unit_of_the_others(save):
    path = save("date,A (in),B\n2001-02-01,1,2\n")
    with pytest.raises(
        ValueError, match=r"'A \(in\)' states a unit and 'B' does not.*`units='in'`"
    ):
        read_rainfall(path)
    assert_record(read_rainfall(path, units="in"), "2001-02-01", {"A": [25.4], "B": [50.8]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,variable,value\n2001-02-01,tmax,20\n2001-02-02,tmin,1\n", "'tmax'.*no rainfall"),
        ("station,date,element,value\nA,2001-02-01,TMAX,20\n", "'TMAX'.*no rainfall"),
    ],
)
def test_rows_of_other_weather_are_refused(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(save(text))


def test_a_stated_unit_outranks_the_option(save):
    with pytest.warns(UserWarning, match="states its unit, mm"):
        rain = read_rainfall(save("date,A (mm)\n2001-02-01,2\n"), units="in")
    assert_record(rain, "2001-02-01", {"A": [2]})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("date,A\n2001-02-01,999.9\n", "has 999.9 mm in a day"),
        ("date,A\n2001-02-01,1\n2001-02-02,1\n2091-02-03,1\n", "line 4: 2091-02-03 is 90 years"),
        ("date,07,7\n2001-02-01,1,2\n", "'07' and '7' are two stations"),
    ],
)
def test_likely_slips_are_pointed_out(save, text, warning):
    with pytest.warns(UserWarning, match=warning):
        read_rainfall(save(text))


def test_a_folder_joins_periods_and_stations(save):
    save("date,A\n2001-01-01,1\n2001-01-02,\n", "1.csv")
    save("date,B,A\n2001-01-02,5,2\n2001-01-03,6,3\n", "more/2.csv")
    save("station,name,lat,lon\nB,Beja,38,-7.9\n", "stations.csv")
    other = save("month,soi\n2001-01,-1.5\n", "soi.csv")
    with pytest.warns(UserWarning, match="skipped .*soi.csv"):
        rain = read_rainfall(other.parent)
    assert_record(rain, "2001-01-01", {"A": [1, 2, 3], "B": [NAN, 5, 6]})
    assert rain.stations.loc["B"].tolist()[:3] == ["Beja", 38, -7.9]


@pytest.mark.parametrize(("header", "ids"), [("", ["1", "2"]), ("A B\n", ["A", "B"])])
def test_bare_matrix(save, header, ids):
    path = save(header + "NaN 2\n1  0\n\n0 -1\n2\t1\n")
    rain = read_rainfall(path, season_length=2, codes=True)
    assert (rain.dated, rain.codes, list(rain.amounts)) == (False, True, ids)
    seasons = rain.seasons(threshold=5)
    np.testing.assert_array_equal(seasons, [[[NAN, 2], [1, 0]], [[0, NAN], [2, 1]]])
    assert list(seasons[1].index) == [1, 2]
    with pytest.raises(ValueError, match="give `season_length`"):
        read_rainfall(path)
    with pytest.raises(ValueError, match="4 rows are not a whole number of seasons of 3"):
        read_rainfall(path, season_length=3)


def test_a_matrix_of_digits_suggests_codes(save):
    with pytest.warns(UserWarning, match="`codes=True`"):
        read_rainfall(save("0 2\n1 0\n"), season_length=2)


def test_station_list(save):
    listing = save(
        "ID;Station name;Latitude;Longitude;Elevation (ft)\n"
        "9021;Perth;-31:55:12;115,97;100\nÉvora;;38°30'N;7°54'W;-999\n",
        "stations.csv",
    )
    assert list(read_stations(listing).index) == ["9021", "Évora"]
    stations = read_rainfall(save(CLEAN), listing).stations
    np.testing.assert_allclose(stations.iloc[:, 1:], [[-31.92, 115.97, 30.48], [38.5, -7.9, NAN]])
    assert stations.loc["009021", "name"] == "Perth"


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("Lat (°S),Lon (degrees west),Elevation (Feet)", [-5, -40, 30.48]),
        ("Lat (N/S),Lon (E/W),Elevation (m a.s.l.)", [5, 40, 100]),
        ("lat_deg,lon_deg,elev_m", [5, 40, 100]),
        ("lat,lon,elev_ft", [5, 40, 30.48]),
    ],
)
def test_headings_of_coordinates(save, headings, expected):
    stations = read_stations(save(f"station,{headings}\nA,5,40,100\n"))
    np.testing.assert_allclose(stations[["lat", "lon", "elev"]], [expected])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,lat,lon\n009021,116,-31\n", "line 2: '116'.*outside -90 to 90"),
        ("station,lat,lon\n009021,1,2\n009021,1,3\n", "line 3.*listed twice"),
        ("station,lat,lon\nX,1,2\n", "describes none of the stations"),
        (CLEAN, "not a table of stations"),
    ],
)
def test_bad_station_list(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(save(CLEAN), save(text, "stations.csv"))


def test_daily_table_keeps_negative_numbers(save):
    table = read_dated_table(save("date;u;p\n02.01.2001;-99;1.021,5\n01.01.2001;-0,5;NA\n"), True)
    assert list(table.index) == list(pd.date_range("2001-01-01", periods=2))
    np.testing.assert_array_equal(table[["u", "p"]], [[-0.5, NAN], [-99, 1021.5]])


@pytest.mark.parametrize("text", ["month,soi\n1951-12,-2\n", "year,month,soi\n1951,Dec,-2\n"])
def test_monthly_table(save, text):
    assert read_dated_table(save(text))["soi"].to_dict() == {pd.Period("1951-12", "M"): -2}


def test_dated_table_refuses_two_rows_for_a_day(save):
    with pytest.raises(ValueError, match=r"line 3.*two different rows"):
        read_dated_table(save(TWICE))


@pytest.mark.parametrize(
    ("read", "text", "remedy"),
    [
        (
            read_rainfall,
            "date,a\n2001-01-01,1\n2001-01-02,lost\n",
            "name it with `missing` .* or `trace` .*",
        ),
        (read_stations, "id,lat,lon\na,1,2\nb,lost,3\n", "leave it empty"),
        (read_dated_table, "month,soi\n2001-01,1\n2001-02,lost\n", "leave it empty"),
    ],
)
def test_only_rainfall_is_told_to_name_a_word_as_missing(save, read, text, remedy):
    with pytest.raises(ValueError, match=f"line 3: 'lost' .* or {remedy}$"):
        read(save(text))


def test_a_row_without_a_reading_needs_no_unit(save):
    rows = "station,date,rain,unit\na,2001-01-12,,\na,2001-01-13,1,in\na,2001-01-14,{},\n"
    amounts = read_rainfall(save(rows.format("NA"))).amounts["a"]
    assert amounts.dropna().tolist() == [25.4]
    with pytest.raises(ValueError, match="second or unknown unit"):
        read_rainfall(save(rows.format(2)))
