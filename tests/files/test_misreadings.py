"""Tables in which the wrong row, column or date is easily taken."""

import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import Rainfall, read_rainfall, read_stations
from tests.files.helpers import NAN, assert_record

pytestmark = pytest.mark.filterwarnings("ignore:.*read '.*' and not")

MM = [0, 2.5, 0, 0, 11, 0.4, 0, 0, 6, 0]
START = "2005-04-13"


def lines(header, pattern, values=MM):
    """Return a table with a row for each value; `pattern` places the date, d, and the value, v."""
    days = pd.date_range(START, periods=len(values))
    rows = (pattern.format(d=day, v=value) for day, value in zip(days, values, strict=True))
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("station,date,code,obs", "412,{d:%F},5,{v}"),
        ("station,date,code,reading", "412,{d:%F},5,{v}"),
        ("date,code,obs", "{d:%F},5,{v}"),
        ("Tarehe,Kituo,Mvua", "{d:%F},412,{v}"),
        ("날짜,지점,강수량(mm)", "{d:%Y.%m.%d},412,{v}"),
        ("Estacao;Data;Hora;Precipitacao", "412;{d:%d/%m/%Y};0000;\n412;{d:%d/%m/%Y};1200;{v}"),
    ],
)
def test_codes_and_hours_are_not_the_rain(save, header, pattern):
    path = save(lines(header, pattern), "412.csv")
    if "reading" in header:
        with pytest.raises(ValueError, match="`variable` one of 'code', 'reading'"):
            read_rainfall(path)
    rain = read_rainfall(path, variable="reading" if "reading" in header else None)
    assert_record(rain, START, {"412": MM})


NAMES = ["Tag", "Dia", "DAY", "Date", "Mes", "Nan", "Season", "Note", "Long", "Name", "Site"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("header", "date"),
    [("date", "{d:%F}"), ("date", "{d:%Y%m%d}"), ("year,month,day", "{d:%Y,%m,%d}")],
)
def test_a_first_station_named_like_a_heading(save, name, header, date):
    text = lines(f"station,{header},rain", f"{name},{date},{{v}}\nElm,{date},0")
    assert_record(read_rainfall(save(text)), START, {name: MM, "Elm": [0] * 10})


@pytest.mark.parametrize("name", NAMES)
def test_a_listed_station_named_like_a_heading(save, name):
    stations = read_stations(save(f"station,lat,lon\n{name},5,7\nElm,6,8\n"))
    assert stations["lat"].to_dict() == {name: 5, "Elm": 6}


@pytest.mark.parametrize("name", [*NAMES[:3], *NAMES[4:], "Week", "Hora", "Alt"])
def test_a_column_named_like_a_heading(save, name):
    rain = read_rainfall(save(lines(f"date,Elm,{name}", "{d:%F},0,{v}")))
    assert_record(rain, START, {"Elm": [0] * 10, name: MM})


def test_a_slip_does_not_turn_a_station_into_remarks(save):
    with pytest.raises(ValueError, match="'oops' in column 'Note'"):
        read_rainfall(save(lines("date,Elm,Note", "{d:%F},0,{v}", [*MM, "oops"])))


@pytest.mark.parametrize(
    "legend",
    [
        "*** no value\n# doubtful\nC checked",
        "Key :,\n7777: not measured,\nRR: rain (mm),",
        "7777,gauge was blocked",
        '"* estimated","(1) moved in May","C = checked"',
    ],
)
def test_a_legend_is_passed_over(save, legend):
    assert_record(read_rainfall(save(lines("date,A", "{d:%F},{v}") + legend)), START, {"A": MM})


def test_notes_in_the_margin(save):
    header = "Datum;Tid (UTC);Nederbördsmängd;Kvalitet;;Tidsutsnitt:"
    text = lines(header, "{d:%F};06:00:00;{v};G").replace(";G\n", ";G;;Senaste data\n", 1)
    assert_record(read_rainfall(save(text)), START, {"rain": MM})


@pytest.mark.parametrize(
    ("header", "date"), [("年/Year,月/Month,日/Day", "1900,{},{}"), ("date", "1900-{:02}-{:02}")]
)
def test_a_day_that_does_not_exist_may_be_empty(save, header, date):
    def table(padding):
        rows = [(2, 28, 1), (2, 29, padding), (3, 1, 2)]
        return save("\n".join([f"{header},A", *(f"{date.format(m, d)},{v}" for m, d, v in rows)]))

    for padding in ("", "***", "-99"):
        assert_record(read_rainfall(table(padding)), "1900-02-28", {"A": [1, 2]})
    with pytest.raises(ValueError, match="line 3"):
        read_rainfall(table(4.5))


def test_grid_points_are_named_by_position(save):
    rain = read_rainfall(save(lines("Rain\nLat,4.5,5\nLon,30,30\n,,", "{d:%d/%m/%Y},{v},0")))
    assert_record(rain, START, {"4.5_30": MM, "5_30": [0] * 10})
    assert rain.stations["lat"].tolist() == [4.5, 5]


@pytest.mark.parametrize(
    "header",
    ["ID,A,B\nLON,-99,-99\nDATE/LAT,19,-99", "ID,A,B\nLON,-99,-99\nLAT,19,-99\nDAILY/ELV,-99,-99"],
)
def test_cdt_with_unknown_coordinates(save, header):
    rain = read_rainfall(save(lines(header, "{d:%Y%m%d},{v},0")))
    assert_record(rain, START, {"A": MM, "B": [0] * 10})
    np.testing.assert_array_equal(
        rain.stations[["lat", "lon", "elev"]], [[19, -99, NAN], [NAN] * 3]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id;lat;lon;elev\nA;12,125;7,5;1.480\n", [12.125, 7.5, 1480]),
        ('id,lat,lon,elev\nA,12.125,7.5,"1,480"\n', [12.125, 7.5, 1480]),
        ("id,lat,lon,elev\nA,12.125,7.5,1.480\n", [12.125, 7.5, 1.48]),
        ("id,lat,lon,elev\n,deg,degrees_west,ft\nA,12,7.5,100\n", [12, -7.5, 30.48]),
        ("id,lat,lon,elev (ft)\nA,12,7.5,10000\n", [12, 7.5, 3048]),
        ("id,lat,lon\n,(Grad),(Grad)\nA,12,7.5\n", [12, 7.5, NAN]),
        ("id,lat,lon\ntext,°N,°E\nA,12,7.5\n", [12, 7.5, NAN]),
    ],
)
def test_thousands_and_units_in_a_station_list(save, text, expected):
    np.testing.assert_allclose(read_stations(save(text))[["lat", "lon", "elev"]], [expected])


@pytest.mark.parametrize(
    "header",
    [
        "date,A\nlat (S),12\nlon (deg W),7.5\nelev (ft),100",
        "date,A\nlat,-12\nlon,-7.5\nelev_ft,100",
        "Latitude: 12 South  Longitude: 7.5 West  Elevation: 30.48\ndate,A",
    ],
)
def test_hemispheres_and_feet_above_the_readings(save, header):
    rain = read_rainfall(save(lines(header, "{d:%F},{v}")))
    np.testing.assert_allclose(rain.stations[["lat", "lon", "elev"]], [[-12, -7.5, 30.48]])


DAYS = pd.date_range("2005-01-01", "2005-04-30")
SHOWERS = [n % 7 + 0.5 if n % 3 == 2 or n == 0 else 0 for n in range(len(DAYS))]


@pytest.mark.parametrize(
    "spell",
    [
        lambda d: f"{d:%d/%m/%Y}" if d.day <= 12 else f"{d:%m/%d/%Y}",
        lambda d: f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}",
        lambda d: f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%F}",
        lambda d: f"{d:%d/%m/%Y}" if d.month <= 2 else f"{d:%m/%d/%Y}",
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_day_and_month_that_change_places(save, spell, direction):
    rows = [f"{spell(day)},{mm}" for day, mm in zip(DAYS, SHOWERS, strict=True)][::direction]
    with pytest.warns(UserWarning, match="day and month change places"):
        assert_record(
            read_rainfall(save("\n".join(["date,A", *rows]))), DAYS[0].date(), {"A": SHOWERS}
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("order", [sorted, np.random.default_rng(0).permutation])
def test_rows_out_of_order_keep_their_dates(save, order):
    rows = order([f"{day:%d/%m/%Y},{mm}" for day, mm in zip(DAYS, SHOWERS, strict=True)])
    assert_record(read_rainfall(save("\n".join(["date,A", *rows]))), "2005-01-01", {"A": SHOWERS})


@pytest.mark.parametrize("is_absent", [False, True])
def test_a_table_of_wet_days_asks_what_the_others_are(save, is_absent):
    values = [*SHOWERS[:5], "NA", *SHOWERS[6:]]
    rows = [f"{d:%F},{v or ''}" for d, v in zip(DAYS, values, strict=True) if v or not is_absent]
    path = save("\n".join(["date,A", *rows]))
    with pytest.raises(ValueError, match="only wet days were written; give `gaps='dry'`"):
        read_rainfall(path)
    expected = [*SHOWERS[:5], NAN, *SHOWERS[6:]]
    assert_record(read_rainfall(path, gaps="dry"), "2005-01-01", {"A": expected})
    assert read_rainfall(path, gaps="missing").amounts["A"].count() == 40


def test_true_gaps_are_not_made_dry():
    wet, zeros = pd.Series(SHOWERS, DAYS).replace(0, NAN), pd.Series(SHOWERS, DAYS)
    table = pd.DataFrame({"late": wet["2005-03":], "zeros": zeros.mask(DAYS.day == 9)})
    read = Rainfall.from_frame(table, gaps="dry").amounts
    np.testing.assert_array_equal(read["late"], [NAN] * 59 + SHOWERS[59:])
    np.testing.assert_array_equal(read["zeros"], table["zeros"])
    assert Rainfall.from_frame(wet).amounts.count().item() == 41


def test_sheets_of_other_weather_are_skipped(tmp_path):
    pytest.importorskip("openpyxl")
    sheets = {"Lluvia": MM, "Horas de sol": MM[::-1], "Mwanga": np.add(MM, 3), "Elm": MM}
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, values in sheets.items():
            table = pd.DataFrame({"date": pd.date_range(START, periods=10), "value": values})
            table.to_excel(book, sheet_name=name, index=False)
    with pytest.warns(UserWarning, match="beside the sheet 'Lluvia'"):
        assert_record(read_rainfall(tmp_path / "book.xlsx"), START, {"Lluvia": MM, "Elm": MM})


@pytest.mark.parametrize(
    "row",
    [
        "{d:%y%j}        25.0{v:6.1f}  14.0",
        "{d:%y%j}N 19.0  25.0{v:6.1f}E",
        "{d:%y%j} 19 25 {v} 14",
        "{d:%Y%j}  19.0  25.0{v:6.1f}",
    ],
)
@pytest.mark.filterwarnings("ignore:.*two-digit years")
def test_dssat_with_blanks_flags_and_extra_columns(save, row):
    site = "@ INSI      LAT     LONG  ELEV\n  ELMS    -99.0    -99.0   -99\n"
    rain = read_rainfall(save(lines(site + "@DATE  SRAD  TMAX  RAIN", row), "ELMS0501.WTH"))
    assert_record(rain, START, {"ELMS": MM})
    assert rain.stations.isna().all(axis=None)


@pytest.mark.parametrize(
    ("written", "years"),
    [(["34"], [2034]), (["35", "36"], [1935, 1936]), (["99", "00"], [1999, 2000])],
)
def test_dssat_centuries(save, written, years):
    first, *later = written
    rows = [f"{first}365   1.0", *(f"{year}001   2.0" for year in later)]
    with pytest.warns(UserWarning, match=f"ending in {years[-1]}"):
        rain = read_rainfall(save("\n".join(["@DATE  RAIN", *rows])))
    assert list(rain.amounts.index.year) == years


def test_swat_plus_with_codes_and_an_extra_column(save):
    header = "Solar Farm\nnbyr tstep lat lon elev\n1 0 -99 -99 -99"
    text = lines(header, "{d:%Y %j} {v} 1", [-97, -98.5, *MM])
    assert_record(read_rainfall(save(text, "wind.pcp")), START, {"wind": [NAN, NAN, *MM]})


def test_the_indexes_of_swat_say_which_columns_are_rain(save):
    for index, name, row in [("pcp", "p1", "{v}"), ("rh", "r1", "0.5"), ("tmp", "t1", "9.5,1.5")]:
        save(lines("20050413", row), f"{name}.txt")
        path = save(f"ID,NAME,LAT,LONG,ELEVATION\n1,{name},8,36,900\n", f"{index}.txt")
    with pytest.warns(UserWarning, match="skipped"):
        rain = read_rainfall(path.parent)
    assert_record(rain, START, {"p1": MM})
    assert rain.stations.loc["p1", "lat"] == 8


def test_copies_of_gsod(save):
    text = "STNID,YEARMODA,PRCP,PRCP_FLAG,SNDP\n1-9,2005-04-13,0,I,NA\n1-9,2005-04-14,3,G,NA"
    assert_record(read_rainfall(save(text)), START, {"1-9": [NAN, 3]})
    rows = "999999,111,2005,4,13,1,G,0\n999999,222,2005,4,13,2,G,0"
    rain = read_rainfall(save("stn,wban,year,mo,da,prcp,flag_prcp,sndp\n" + rows))
    assert_record(rain, START, {"99999900111": [25.4], "99999900222": [50.8]})
