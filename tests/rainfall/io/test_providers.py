"""Each provider's layout, in small made-up files."""

import gzip

import numpy as np
import pytest

from ccl.rainfall import read_rainfall
from tests.rainfall.helpers import NAN, assert_record, zipped

GAUGE = "USC00123456"
GHCN_DAYS = {
    "TMAX": {1: (-50, "  ")},
    "PRCP": {
        1: (3, "  "),
        2: (0, "T "),
        3: (30000, " X"),
        4: (0, "P "),
        5: (0, "  "),
        7: (25, "  "),
    },
    "MDPR": {6: (400, "  ")},
    "DAPR": {6: (2, "  ")},
}
GHCN_MM = [0.3, 0, NAN, NAN, NAN, NAN, 2.5]


def dly():
    def field(days, day):
        return "{:5}{}7".format(*days[day]) if day in days else "-9999   "

    return "".join(
        f"{GAUGE}200102{element}{''.join(field(days, day) for day in range(1, 32))}\n"
        for element, days in GHCN_DAYS.items()
    )


def test_ghcn_dly(save):
    save(f"{GAUGE}  40.1234  -86.5000  250.0 IN {'SOMEWHERE 2 N':30}\n", "ghcnd-stations.txt")
    rain = read_rainfall(save(dly(), "gauge.dly").parent)
    assert_record(rain, "2001-02-01", {GAUGE: GHCN_MM + [NAN] * 21})
    assert rain.stations.loc[GAUGE].tolist() == ["SOMEWHERE 2 N", 40.1234, -86.5, 250]
    assert rain.files[0].discarded == {
        "failed a quality check": 1,
        "missing, presumed zero": 1,
        "part of a total over several days": 2,
    }


def test_ghcn_dly_cut_short(save):
    with pytest.raises(ValueError, match=r"line 2: is not a \.dly line"):
        read_rainfall(save(dly()[:400]))


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_ghcn_csv(save, header):
    text = header + "".join(
        f"{GAUGE},2001020{day},{element},{value},{flags[0].strip()},{flags[1].strip()},7,0700\n"
        for element, days in GHCN_DAYS.items()
        for day, (value, flags) in days.items()
    )
    assert_record(read_rainfall(save(gzip.compress(text.encode()))), "2001-02-01", {GAUGE: GHCN_MM})


def test_climate_data_online(save):
    days = [("0.10", ",,7", ",,"), ("0.00", "T,,7", ",,"), ("9.00", ",G,7", ",,")]
    days += [("0.00", ",,7", ",,"), ("", "", ",2,1.5"), ("1.20", "A,,7", ",,")]
    path = save(
        "STATION,NAME,LATITUDE,LONGITUDE,DATE,PRCP,PRCP_ATTRIBUTES,DAPR,MDPR\n"
        + "".join(
            f'GHCND:{GAUGE},"SOMEWHERE, IN US",40.1,-86.5,2001-02-0{day},{value},"{flags}"{total}\n'
            for day, (value, flags, total) in enumerate(days, 1)
        )
    )
    with pytest.raises(ValueError, match="does not state its unit; give --units"):
        read_rainfall(path)
    rain = read_rainfall(path, units="in")
    assert_record(rain, "2001-02-01", {GAUGE: [2.54, 0, NAN, NAN, NAN, NAN]})
    assert rain.stations.loc[GAUGE].tolist()[:3] == ["SOMEWHERE, IN US", 40.1, -86.5]


def test_older_climate_data_online_has_a_column_per_flag(save):
    path = save(
        "STATION,DATE,PRCP,Measurement Flag,Quality Flag,Source Flag\n"
        f"{GAUGE},20010201,41, , ,0\n{GAUGE},20010202,41, ,O,0\n{GAUGE},20010203,-9999, , , \n"
    )
    assert_record(read_rainfall(path, units="0.1mm"), "2001-02-01", {GAUGE: [4.1, NAN, NAN]})


ECAD = """A MADE-UP SERIES, file created on: 01-01-2020

01-06 STAID: Station identifier
24-28 RR   : Precipitation amount in 0.1 mm

This is the blended series of station NULLE PART, FRANCE (STAID: 77)

STAID, SOUID,    DATE,   RR, Q_RR
    77,   101,20010201,    3,    0
    77,   101,20010202,  120,    1
    77,   101,20010203,-9999,    9
"""
ECAD_STATIONS = """A MADE-UP LIST

STAID,STANAME        ,CN,      LAT,       LON,HGHT

   76,AILLEURS       ,FR,+45:00:00,+002:00:00,-999
   77,NULLE PART     ,FR,+47:03:36,-000:30:00,  161
"""


def test_ecad(save):
    path = save(zipped({"RR_STAID000077.txt": ECAD, "stations.txt": ECAD_STATIONS}), "eca.zip")
    rain = read_rainfall(path)
    assert_record(rain, "2001-02-01", {"77": [0.3, NAN, NAN]})
    assert rain.stations.loc["77"].tolist() == ["NULLE PART", pytest.approx(47.06), -0.5, 161]
    assert_record(read_rainfall(path, keep_flagged=True), "2001-02-01", {"77": [0.3, 12, NAN]})


def test_ecad_temperature_is_refused(save):
    with pytest.raises(ValueError, match="without RR"):
        read_rainfall(save(ECAD.replace("RR", "TX")))


@pytest.mark.parametrize(
    ("names", "rest"),
    [("  RS; RSF;SH_TAG", "6;0"), ("RS;RSF;SH_TAG;NSH_TAG", "6;0;0"), ("RSK;TMK", "-3.5")],
)
def test_dwd(save, names, rest):
    product = f"STATIONS_ID;MESS_DATUM;QN_6;{names};eor\r\n" + "".join(
        f"         44;2001020{day};    9;{value:>6};{rest};eor\r\n"
        for day, value in enumerate(["1.5", "-999", "0.0"], 1)
    )
    places = (
        "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
        "  44; 45.00; 52.1; 8.1;19500101;19991231;Altdorf\n"
        "  44; 40.00; 52.2; 8.2;20000101;  ;Neudorf\n"
    )
    members = {
        "produkt.txt": product,
        "Metadaten_Geographie_00044.txt": places,
        "Metadaten_Geraete.txt": "x",
    }
    rain = read_rainfall(save(zipped(members), "dwd.zip"))
    assert_record(rain, "2001-02-01", {"44": [1.5, NAN, 0]})
    assert rain.stations.loc["44"].tolist() == ["Neudorf", 52.2, 8.2, 40]


def test_bureau_of_meteorology(save):
    days = ["1.2,1,Y", "0.0,,Y", ",,", "30.0,3,Y", "0.4,1,N"]
    text = (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount "
        "(millimetres),Period over which rainfall was measured (days),Quality\n"
    ) + "".join(f"IDCJAC0009,001234,2001,02,0{n},{day}\n" for n, day in enumerate(days, 1))
    assert_record(read_rainfall(save(text)), "2001-02-01", {"001234": [1.2, NAN, NAN, NAN, 0.4]})


def test_silo(save):
    path = save(
        "station,YYYY-MM-DD,daily_rain,daily_rain_source,metadata\n"
        '123,2001-02-01,    1.5,0,"name=NOWHERE    "\n'
        '123,2001-02-02,    2.0,25,"latitude= -30.5"\n'
        '123,2001-02-03,    0.0,0,"elevation= 283.0 m"\n'
    )
    rain = read_rainfall(path)
    assert_record(rain, "2001-02-01", {"123": [1.5, NAN, 0]})
    assert rain.stations.loc["123"].dropna().tolist() == ["NOWHERE", -30.5, 283]
    assert_record(read_rainfall(path, keep_flagged=True), "2001-02-01", {"123": [1.5, 2, 0]})


@pytest.fixture
def netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")

    def write(values, units, calendar="noleap", step="days", format="NETCDF4"):
        attributes = {"standard_name": "precipitation_flux"} | ({"units": units} if units else {})
        clock = {"units": f"{step} since 2000-02-28", "calendar": calendar}
        xarray.Dataset(
            {"x": (("site", "time"), np.float32([values]), attributes), "tas": ("site", [280.0])},
            {
                "time": ("time", np.arange(len(values)), clock),
                "site": ["007"],
                "lat": ("site", [45.5]),
            },
        ).to_netcdf(tmp_path / "rain.nc", format=format)
        return tmp_path / "rain.nc"

    return write


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_flux_without_leap_days(netcdf, format):
    rain = read_rainfall(netcdf([0.3 / 86400, NAN, 10 / 86400], "kg m-2 s-1", format=format))
    [season] = rain.seasons(threshold=None)
    assert list(season.index.strftime("%m-%d")) == ["02-28", "03-01", "03-02"]
    np.testing.assert_array_equal(season["007"], [0.3, NAN, 10])
    assert rain.stations.loc["007", "lat"] == 45.5


@pytest.mark.parametrize(("units", "total"), [("mm", 24), ("mm/day", 1), ("mm h-1", 24)])
def test_netcdf_hours_add_up_by_their_unit(netcdf, units, total):
    rain = read_rainfall(netcdf([1] * 24, units, step="hours"), sum_hours=True)
    assert rain.amounts["007"].tolist() == [pytest.approx(total, abs=1e-4)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], None), "give --units"),
        (([1], "K"), "unit 'K' is not known"),
        (([1, -2], "mm"), "-2 at station '007' on 2000-03-01 is a negative"),
        (([1, 1, 1], "mm", "360_day"), "calendar 360_day"),
    ],
)
def test_netcdf_refusals(netcdf, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(netcdf(*arguments))


def test_netcdf_rate_named_by_the_option(netcdf):
    path = netcdf([1] * 24, "unknown", step="hours")
    assert read_rainfall(path, units="mm/h", sum_hours=True).amounts["007"].tolist() == [24]


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_cut_short(netcdf, save, format):
    whole = netcdf([1] * 2000, "mm", format=format).read_bytes()
    with pytest.raises(ValueError, match="damaged NetCDF"):
        read_rainfall(save(whole[: len(whole) // 2]))


def test_netcdf_grid_points_are_stations(tmp_path):
    xarray = pytest.importorskip("xarray")
    xarray.Dataset(
        {"pr": (("lat", "time", "lon"), [[[1.0, 2.0]], [[3.0, 4.0]]], {"units": "mm"})},
        {"time": ("time", [0], {"units": "days since 2001-02-01"}), "lat": [5, 6], "lon": [7, 8]},
    ).to_netcdf(tmp_path / "grid.nc")
    rain = read_rainfall(tmp_path / "grid.nc")
    assert_record(rain, "2001-02-01", {"5_7": [1], "5_8": [2], "6_7": [3], "6_8": [4]})
    assert rain.stations["lon"].tolist() == [7, 8, 7, 8]
