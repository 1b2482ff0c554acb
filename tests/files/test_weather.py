"""Temperature and radiation, in every layout that has them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.cli.messages import one_line
from tests.files.helpers import NAN

# Two days. The -9.9 is -99 in tenths, which elsewhere is a code for a gap.
TRUE = {"precip": [0, 2.5], "tmax": [5, 10], "tmin": [-9.9, 0], "srad": [8.64, 4.32]}
NO_SUN = {name: TRUE[name] for name in ("precip", "tmax", "tmin")}
DAYS = "2001-02-01", "2001-02-02"


def dated(header, *rows, start=""):
    return "\n".join([header, *(f"{start}{d},{r}" for d, r in zip(DAYS, rows, strict=True)), ""])


def each(make):
    return {name: make(name, *values) for name, values in TRUE.items()}


def dly(element, *values):
    cells = "".join(f"{value:5}   " for value in [*values, *[-9999] * 29])
    return f"USC00000001200102{element}{cells}\n"


def op(day, high, low, rain):
    return f"010010 99999  200102{day}".ljust(102) + f"{high:6.1f}* {low:6.1f}  {rain:5.2f}G\n"


def ecad(code, *values):
    rows = (f"7,1,2001020{day},{value},0\n" for day, value in enumerate(values, 1))
    return f"STAID, SOUID, DATE, {code}, Q_{code}\n" + "".join(rows)


def bom(columns, *rows):
    header = f"Product code,Bureau of Meteorology station number,Year,Month,Day,{columns}\n"
    return header + "".join(f"IDC,009021,2001,02,0{n},{row}\n" for n, row in enumerate(rows, 1))


def swat_plus(*rows):
    days = "".join(f"2001 {day} {row}\n" for day, row in enumerate(rows, 32))
    return f"title\nnbyr tstep lat lon elev\n1 0 52 5 10\n{days}"


PLAIN = "0,5,-9.9,8.64", "2.5,10,0,4.32"
IN_FAHRENHEIT = {"precip": [0, 25.4], "tmax": [5, 10], "tmin": [-10, 0]}
DEGREES = "{0}imum temperature (Degree C),Days of accumulation of {0}imum temperature,Quality"
INDEX = "ID,NAME,LAT,LONG,ELEVATION\n1,{},52,5,10\n"
# name: (files, the values expected, options)
LAYOUTS = {
    "a table for each": (
        {f"{n}.csv": text for n, text in each(lambda _, *v: dated("date,A", *v)).items()},
        TRUE,
    ),
    "a folder for each": (
        {f"{n}/A.csv": text for n, text in each(lambda _, *v: dated("date,value", *v)).items()},
        TRUE,
    ),
    "files named after both": (
        {f"A_{n}.csv": text for n, text in each(lambda n, *v: dated(f"date,{n}", *v)).items()},
        TRUE,
    ),
    "other names of files": (
        {
            "rain 2001.csv": dated("date,A", 0, 2.5),
            "max_temp_2001.csv": dated("date,A (K)", 278.15, 283.15),
            "TN.csv": dated("date,A (°C)", -9.9, 0.5),
            "solar radiation.csv": dated("date,A (W/m2)", 100, 50),
        },
        TRUE | {"tmin": [-9.9, 0.5]},
    ),
    "one station": ({"A.csv": dated("date,rain,tmax,tmin,srad", *PLAIN)}, TRUE),
    "short names": ({"A.csv": dated("date,RR,TX,TN,rad", *PLAIN)}, TRUE),
    "long": ({"all.csv": dated("station,date,prcp,Tmax,Tmin,radiation", *PLAIN, start="A,")}, TRUE),
    "Portuguese": (
        {"A.csv": dated("data,Chuva,Temperatura Máxima,Temp. Mínima,Radiação global", *PLAIN)},
        TRUE,
    ),
    "named by the user": (
        {"A.csv": dated("date,mm,hi,lo,light", *PLAIN)},
        TRUE,
        {"variable": {"tmax": "hi", "tmin": "lo", "srad": "light"}},
    ),
    "no header": (
        {"A.csv": dated("", *PLAIN)},
        TRUE,
        {"columns": "date,rain,tmax,tmin,srad"},
    ),
    "a column of elements": (
        {
            "all.csv": "station,element,date,value\n"
            + "".join(each(lambda n, *v: dated("", *v, start=f"A,{n},")).values())
        },
        TRUE,
    ),
    "units in headings": (
        {
            "A.csv": dated(
                "date,rain,tmax_f,tmin (0.1 C),srad (J/cm2)", "0,41,-99,864", "2.5,50,0,432"
            )
        },
        TRUE,
    ),
    "one unit after two headings": (
        {"A.csv": dated("date,rain_mm,tmax_c,tmin_c,srad_MJ", *PLAIN)},
        TRUE,
    ),
    "another unit after two headings": (
        {"A.csv": dated("date,rain_in,TMAX_F,TMIN_F", "0,41,14", "1,50,32")},
        IN_FAHRENHEIT,
    ),
    "one word after two headings": (
        {"A.csv": dated("date,rain_24h,tmax_obs,tmin_obs,srad", *PLAIN)},
        TRUE,
    ),
    "high and low": ({"A.csv": dated("date,Rain,Temp High,Temp Low,Solar", *PLAIN)}, TRUE),
    "brackets of full width": (
        {
            "A.csv": dated(
                "date,降水量\uff080.1mm\uff09,最高气温\uff080.1℃\uff09,最低气温\uff08℃\uff09",
                *("0,50,-9.9", "25,100,0"),
            )
        },
        NO_SUN,
    ),
    "units as asked": (
        {"A.csv": dated("date,rain,tmax,tmin,srad", "0,41,263.25,8640", "25,50,273.15,4320")},
        TRUE,
        {"units": {"precip": "0.1mm", "tmax": "F", "tmin": "kelvin", "srad": "kJ/m2"}},
    ),
    "GHCN .dly": (
        {"a.dly": dly("PRCP", 0, 25) + dly("TMAX", 50, 100) + dly("TMIN", -99, 0)},
        NO_SUN,
    ),
    "GSOD .op": (
        {"a.op": "STN--- WBAN   YEARMODA\n" + op("01", 41, 14, 0) + op("02", 50, 9999.9, 1)},
        IN_FAHRENHEIT | {"tmin": [-10, NAN]},
    ),
    "GSOD": (
        {"a.csv": dated("STATION,DATE,MAX,MIN,PRCP,SNDP", "41*,14,0,0", "50,32,1,0", start="1,")},
        IN_FAHRENHEIT,
    ),
    "Climate Data Online": (
        {
            "a.csv": dated(
                "STATION,DATE,PRCP,TMAX,TMAX_ATTRIBUTES,TMIN",
                *('0,41,",,7",14', '1,50,",I,7",32'),
                start="USC00000001,",
            )
        },
        IN_FAHRENHEIT | {"tmax": [5, NAN]},
        {"units": "in"},
    ),
    "ECA&D": (
        {
            "RR_STAID7.txt": ecad("RR", 0, 25),
            "TX_STAID7.txt": ecad("TX", 50, 100),
            "TN_STAID7.txt": ecad("TN", -99, 0),
            "QQ_STAID7.txt": ecad("QQ", 100, 50),
        },
        TRUE,
    ),
    "DWD": (
        {
            "kl.txt": "STATIONS_ID;MESS_DATUM;RSK;TXK;TNK;TGK;eor\n"
            "3;20010201;0;5;-9.9;-12;eor\n3;20010202;2.5;10;0;-2;eor\n",
            "st.txt": "STATIONS_ID;MESS_DATUM;FD_STRAHL;FG_STRAHL\n"
            "3;20010201;1;864\n3;20010202;1;432\n",
        },
        TRUE,
    ),
    "KNMI": (
        {
            "a.txt": "# STN,YYYYMMDD,TG,TN,TX,SQ,Q,RH\n"
            "260,20010201,1,-99,50,-1,864,-1\n260,20010202,1,0,100,3,432,25\n"
        },
        TRUE,
    ),
    "Meteo-France": (
        {
            "a.csv": "NUM_POSTE;AAAAMMJJ;RR;QRR;TN;QTN;TX;QTX\n"
            "1;20010201;0;1;-9.9;1;5;1\n1;20010202;2.5;1;0;1;10;2\n",
            "b.csv": "NUM_POSTE;AAAAMMJJ;GLOT;QGLOT\n1;20010201;864;1\n1;20010202;432;9\n",
        },
        TRUE | {"tmax": [5, NAN]},
    ),
    "BoM": (
        {
            "a.csv": bom("Rainfall amount (millimetres),Quality", "0,Y", "2.5,Y"),
            "b.csv": bom(DEGREES.format("Max"), "5,1,Y", "10,1,S"),
            "c.csv": bom(DEGREES.format("Min"), "-9.9,1,Y", "0,1,Y"),
            "d.csv": bom("Daily global solar exposure (MJ/m*m)", 8.64, 4.32),
        },
        TRUE | {"tmax": [5, NAN]},
    ),
    "SILO": (
        {
            "a.txt": "Date Day Date2 T.Max Smx T.Min Smn Rain Srn Radn Ssl\n"
            "20010201 32 01-02-2001 5 0 -9.9 0 0 0 8.64 42\n"
            "20010202 33 02-02-2001 10 0 0 25 2.5 0 4.32 42\n"
        },
        TRUE | {"tmin": [-9.9, NAN]},
    ),
    "SILO for APSIM": (
        {
            "a.met": "!From SILO\nyear day radn maxt mint rain code\n"
            "() () (MJ/m^2) (oC) (oC) (mm) ()\n"
            "2001 32 8.64 5 -9.9 0 400022\n2001 33 4.32 10 0 2.5 420022\n"
        },
        TRUE | {"tmax": [5, NAN]},
    ),
    "APSIM": (
        {
            "a.met": "[weather.met.weather]\nlatitude = 52 (DECIMAL DEGREES)\ntav = 9 (oC) ! mean\n"
            "year day radn maxt mint rain\n() () (MJ/m^2) (oC) (oC) (mm)\n"
            "2001 32 8.64 5 -9.9 0\n2001 33 4.32 10 0 2.5\n"
        },
        TRUE,
    ),
    "DSSAT": (
        {
            "A.WTH": "@  DATE  SRAD  TMAX  TMIN  RAIN\n"
            "2001032  8.64   5.0  -9.9   0.0\n2001033   -99  10.0   0.0   2.5\n"
        },
        TRUE | {"srad": [8.64, NAN]},
    ),
    "SWAT+": (
        {
            "pcp1.pcp": swat_plus(0, 2.5),
            "t.tmp": swat_plus("5 -9.9", "10 0"),
            "slr1.slr": swat_plus(8.64, 4.32),
        },
        TRUE,
    ),
    "SWAT": (
        {
            "p7.txt": "20010201\n0.0\n2.5\n0.0\n",
            "t7.txt": "20010201\n5.0,-9.9\n10.0,0.0\n-99.0,-99.0\n",
            "s7.txt": "20010201\n8.64\n4.32\n-99.0\n",
            **{f"{n}.txt": INDEX.format(n[0] + "7") for n in ("pcp", "tmp", "solar")},
        },
        TRUE,
    ),
    "Daymet, whose radiation is of the daylight": (
        {
            "A.csv": "year,yday,dayl (s),prcp (mm/day),srad (W/m^2),tmax (deg c),tmin (deg c)\n"
            "2001,32,43200,0,200,5,-9.9\n2001,33,21600,2.5,200,10,0\n"
        },
        TRUE,
    ),
    "NASA POWER": (
        {
            "A.csv": "-BEGIN HEADER-\nT2M_MAX  Temperature at 2 Meters Maximum (C)\n"
            "ALLSKY_SFC_SW_DWN  Shortwave Downward Irradiance (kW-hr/m^2/day)\n-END HEADER-\n"
            "YEAR,DOY,PRECTOTCORR,T2M_MAX,T2M_MIN,ALLSKY_SFC_SW_DWN\n"
            "2001,32,0,5,-9.9,2.4\n2001,33,2.5,10,0,1.2\n"
        },
        TRUE,
    ),
    "Open-Meteo": (
        {
            "A.csv": dated(
                "time,precipitation_sum (mm),temperature_2m_max (°C),temperature_2m_min (°C),"
                "shortwave_radiation_sum (MJ/m²),apparent_temperature_max (°C)",
                *(f"{row},33" for row in PLAIN),
            )
        },
        TRUE,
    ),
    "months across": (
        {
            f"{name}.csv": text
            for name, text in each(
                lambda _, a, b: f"day,Jan,Feb,Mar,year\n1,,{a},,2001\n2,,{b},,2001\n"
            ).items()
        },
        TRUE,
    ),
}


@pytest.fixture
def read(save, tmp_path):
    def read(files, **options):
        for name, text in files.items():
            save(text, name)
        return ccl.read_weather(tmp_path, **options)

    return read


def assert_weather(weather, expected, station=None):
    assert list(weather) == list(expected)
    for name, values in expected.items():
        column = weather[name][station] if station else weather[name].squeeze(axis=1)
        np.testing.assert_allclose(column.loc[DAYS[0] : DAYS[1]], values, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, layout):
    files, expected, options = [*LAYOUTS[layout], {}][:3]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".* and not '(dayl|apparent)")
        assert_weather(read(files, **options), expected)


@pytest.mark.filterwarnings("error")
def test_sheets(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, values in zip(["Rain", "Max temp", "Tmin", "Solar"], TRUE.values(), strict=True):
            pd.DataFrame({"date": DAYS, "A": values}).to_excel(book, sheet_name=sheet, index=False)
    assert_weather(ccl.read_weather(tmp_path / "book.xlsx"), TRUE)


def test_netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")

    def series(values, units, **attributes):
        return ("time", "station"), np.array(values, float)[:, None], {"units": units, **attributes}

    air = {"standard_name": "air_temperature"}
    variables = {
        "pr": series([0, 2.5], "mm d-1"),
        "tas": series([1, 1], "degC", **air, cell_methods="time: mean"),
        "tasmax": series([278.15, 283.15], "K", **air),
        "coldest": series([-9.9, 0], "degree_Celsius", **air, cell_methods="time: minimum"),
        "rsds": series([100, 50], "W m-2"),
    }
    coordinates = {"time": pd.to_datetime(DAYS), "station": ["A"]}
    xarray.Dataset(variables, coordinates).to_netcdf(tmp_path / "a.nc")
    assert_weather(ccl.read_weather(tmp_path / "a.nc"), TRUE)


HOURS = pd.date_range(DAYS[0], periods=48, freq="h")
HOURLY = {"precip": [24, 24], "tmax": [23, 47], "tmin": [0, 24], "srad": [8.64, 8.64]}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,rain,temperature,radiation (W/m2)", "{t},1,{n},100"),
        ("STN,YYYYMMDD,HH,T,Q,RH", "1,{t:%Y%m%d},{hour},{n}0,36,10"),
        ("NUM_POSTE,AAAAMMJJHH,RR1,T,GLO", "1,{end:%Y%m%d%H},1,{n},36"),
    ],
)
def test_hours(read, header, row):
    ends = HOURS + pd.Timedelta(hours=1)
    rows = (row.format(t=t, n=n, hour=t.hour + 1, end=ends[n]) for n, t in enumerate(HOURS))
    assert_weather(read({"A.csv": "\n".join([header, *rows])}, sum_hours=True), HOURLY)


def test_a_daily_mean_is_not_an_extreme(read):
    with pytest.warns(UserWarning, match="read precip and not 'temperature'"):
        weather = read({"A.csv": dated("date,rain,temperature", "0,3", "1,4")}, sum_hours=True)
    assert list(weather) == ["precip"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["rain", "gauges", "Sunshine Coast", "Austin TX", "Solar Farm"])
def test_rain_alone(read, name):
    weather = read({f"{name}.csv": dated("date,TX,Sun,Alder", "0,0,0", "1,30,70")})
    assert (list(weather), weather["precip"].shape) == (["precip"], (2, 3))


@pytest.mark.parametrize("heading", ["soil_temp_max", "net radiation", "Q", "dew point temp min"])
def test_lookalikes_are_named_and_left_out(read, heading):
    with pytest.warns(UserWarning, match=f"and not '{heading}'"):
        assert list(read({"A.csv": dated(f"date,rain,{heading}", "0,3", "1,4")})) == ["precip"]


def test_stations_in_headings(read):
    rows = "".join(f"2001-01-{day},0,1,5\n" for day in range(10, 20))
    weather = read({"all.csv": f"date,A_rain,B_rain,B_tmax\n{rows}"})
    np.testing.assert_array_equal(weather["tmax"][["A", "B"]], [[NAN, 5]] * 10)


def test_units_in_headings_are_no_stations(read):
    with pytest.raises(ValueError, match="which column is the maximum temperature"):
        read({"A.csv": dated("date,rain,tmax_c,tmax_f,tmin_c", "0,5,41,1", "1,10,50,2")})


def test_a_unit_in_the_name_of_a_file_raises_a_doubt(read):
    with pytest.warns(UserWarning, match="read as mm, though its name mentions 'inches'"):
        read({"rain_inches.csv": dated("date,A", 0, 1)})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_weather(read({}, units="in"), {"precip": [0, 25.4]})


def test_unknown_weather_is_not_merely_a_duplicate(read):
    with pytest.raises(ValueError, match="leave out a file if it is of other weather"):
        read({"rain.csv": dated("date,A", 0, 1), "u2.csv": dated("date,A", 3, 4)})


def test_what_the_rain_lacks_is_named(read):
    files = {
        "rain.csv": dated("date,A,B", "0,1", "2,0"),
        "tmax.csv": "date,C,A\n2001-02-02,7,8\n2001-02-03,9,9\n",
        "tmin.csv": dated("date,Z", 1, 2),
    }
    with pytest.warns(UserWarning, match="left out") as caught:
        weather = read(files)
    assert list(weather) == ["precip", "tmax"]
    np.testing.assert_array_equal(weather["tmax"], [[NAN, NAN], [8, NAN]])
    said = " ".join(str(warning.message) for warning in caught)
    assert all(text in said for text in ["no rain: C", "1 reading(s) of tmax", "tmin: it is at Z"])


SUN = {
    "rain.csv": "date,Rio,B\n2001-05-15,0,0\n",
    "stations.csv": "station,lat,lon\nRio,-22.9,-43.2\nB,0,0\n",
}


@pytest.mark.parametrize(
    ("name", "value", "units"),
    [
        ("sunshine", 7.1, None),
        ("sunshine", 426, {"sunshine": "min"}),
        ("srad", 7.1, {"srad": "hours"}),
    ],
)
def test_sunshine_gives_the_radiation_of_fao_example_10(read, name, value, units):
    weather = read(SUN | {f"{name}.csv": f"date,Rio\n2001-05-15,{value}\n"}, units=units)
    np.testing.assert_allclose(weather["srad"], [[14.5, NAN]], atol=0.05)


def test_sunshine_yields_to_radiation_and_needs_a_latitude(read, tmp_path):
    files = {"sunshine.csv": "date,Rio,B\n2001-05-15,7.1,3\n", "srad.csv": "date,B\n2001-05-15,9\n"}
    np.testing.assert_allclose(read(SUN | files)["srad"], [[14.5, 9]], atol=0.05)
    (tmp_path / "stations.csv").unlink()
    with pytest.warns(UserWarning, match="sunshine at Rio: radiation needs a latitude"):
        np.testing.assert_array_equal(read({})["srad"], [[NAN, 9]])


def test_a_month_of_zeros_is_not_sunshine(read):
    days = pd.date_range("2001-05-01", "2001-06-30", name="date")
    table = pd.DataFrame({"rain": 0, "sunshine": 5 * (days.day == 1) * (days.month == 6)}, days)
    with pytest.warns(UserWarning, match="left out 31 reading.* nothing but zeros"):
        srad = read({"Rio.csv": table.to_csv(), "stations.csv": SUN["stations.csv"]})["srad"]
    assert srad["Rio"].notna().tolist() == list(days.month == 6)


def year(**columns):
    table = pd.DataFrame({"rain": 0, **columns}, pd.date_range("2001", periods=365, name="date"))
    return {"A.csv": table.to_csv()}


@pytest.mark.parametrize(
    ("files", "units", "flag"),
    [
        (year(tmax=77), {}, "--units tmax="),
        (year(tmax=290.5), {}, "--units tmax="),
        (year(tmax=55, tmin=30), {}, "--units tmax="),
        (year(tmax=50, tmin=30), {"tmax": "F"}, "--units tmin="),
        (year(srad=110.5), {}, "--units srad="),
        (year(srad=4.5), {}, "--units srad="),
        (year(sunshine=300.5), {}, "--units sunshine="),
        (year(**{"tmax (R)": 20}), {}, "--units tmax="),
        (year(tmin=-97), {}, "--missing tmin="),
        (year(tmax=20, maxt=21), {}, "--variable tmax="),
    ],
)
def test_it_asks(read, files, units, flag):
    with pytest.raises(ccl.ArgumentError) as caught:
        read(files, units=units)
    assert flag in one_line(caught.value)


def test_a_stated_unit_is_believed_and_inches_raise_a_doubt(read):
    assert read(year(srad=4.5), units={"srad": "MJ/m2"})["srad"].max().item() == 4.5
    with pytest.warns(UserWarning, match="tmax was taken as degC, though the rain is in inches"):
        read(year(tmax=35), units="in")


def test_a_plain_number_for_missing_is_the_rains_alone(read):
    files = {"A.csv": dated("date,rain,tmin", "-1,-1", "gap,gap")}
    assert_weather(read(files, missing=[-1, "gap"]), {"precip": [NAN, NAN], "tmin": [-1, NAN]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": {"wind": "m/s"}}, "names 'wind'; choose from"),
        ({"units": {"tmax": "mm"}}, "unknown units 'mm'; use C, F"),
        ({"variable": {"tmin": "lo"}}, "no file has 'lo'"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(year(tmax=20), **options)


@pytest.mark.parametrize("name", ["netherlands", "brazil_cerrado"])
def test_real_networks_equal_their_tables(data_dir, name):
    weather = ccl.read_weather(data_dir / name)
    assert list(weather) == list(TRUE)
    for variable, table in weather.items():
        plain = pd.read_csv(data_dir / name / f"{variable}.csv", index_col=0)
        np.testing.assert_array_equal(table, plain[table.columns])
    with pytest.warns(UserWarning, match="skipped"):
        assert ccl.read_rainfall(data_dir / name).amounts.equals(weather["precip"])


def test_real_sunshine_gives_the_published_radiation(data_dir):
    folder = data_dir / "brazil_cerrado"
    paths = [folder / f"{name}.csv" for name in ("precip", "sunshine", "stations")]
    with pytest.warns(UserWarning, match="longer than the daylight"):
        weather = ccl.read_weather(paths)
    np.testing.assert_allclose(
        weather["srad"], pd.read_csv(folder / "srad.csv", index_col=0), atol=0.06
    )


def test_the_other_weather_in_a_folder_gets_one_warning(tmp_path):
    ccl.synthetic_weather(2, 1).write(tmp_path / "record")
    with pytest.warns(UserWarning, match="srad.csv, .*tmax.csv, .*tmin.csv: each") as caught:
        ccl.read_rainfall(tmp_path / "record")
    assert len(caught) == 1
