"""Each provider's layout, in small made-up files."""

import gzip

import pytest

from ccl.rainfall import read_rainfall
from tests.files import layouts
from tests.files.helpers import NAN, assert_record, zipped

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
    with pytest.raises(ValueError, match="does not state its unit; give `units`"):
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


def test_meteo_france_is_not_taken_for_ecad(save):
    rows = ["1;20010113;12.5;1", "2;20010113;3.0;9", "1;20010114;80.0;2", "2;20010114;0.0;0"]
    path = save("\n".join(["NUM_POSTE;DATE;RR;QRR", *rows]))
    assert_record(read_rainfall(path), "2001-01-13", {"1": [12.5, NAN], "2": [3, 0]})
    assert read_rainfall(path, keep_flagged=True).amounts["1"].tolist() == [12.5, 80]


GSOD_DAYS = [" 0.50G", "99.99 ", " 0.00I", " 0.00H", " 0.10A"]


@pytest.mark.parametrize("fixed", [False, True])
def test_gsod(save, fixed):
    header, row = (
        '"STATION","DATE","PRCP","PRCP_ATTRIBUTES"',
        '"72503014732","2001-01-{}","{}","{}"',
    )
    if fixed:
        header, row = "STN--- WBAN   YEARMODA    TEMP", "725030 14732  200101{}" + " " * 96 + "{}{}"
    rows = [row.format(day, cell[:5], cell[5]) for day, cell in enumerate(GSOD_DAYS, 13)]
    rain = read_rainfall(save("\n".join([header, *rows])))
    assert_record(rain, "2001-01-13", {"72503014732": [12.7, NAN, NAN, NAN, 2.54]})


def test_climate_data_online_api(save):
    rows = [(13, "TMAX", ",,W,", 99), (13, "PRCP", ",,W,", 53), (14, "PRCP", ",X,W,", 900)]
    lines = ['2001-01-{}T00:00:00,{},GHCND:USW00024233,"{}",{}'.format(*row) for row in rows]
    path = save("\n".join(["date,datatype,station,attributes,value", *lines]))
    with pytest.raises(ValueError, match="give `units`"):
        read_rainfall(path)
    assert_record(read_rainfall(path, units="0.1mm"), "2001-01-13", {"USW00024233": [5.3, NAN]})


def test_bureau_dc_flags_and_totals(save):
    days = [("1.0", "Y", 1), ("", "", ""), ("30.0", "Y", 2), ("9.0", "S", 1), ("2.0", "N", 1)]
    rows = ["dc,014015,2001,01,{},{},{},{},30,#".format(n, *day) for n, day in enumerate(days, 13)]
    rain = read_rainfall(save(layouts.BUREAU + "\n".join(rows)))
    assert_record(rain, "2001-01-13", {"014015": [1, NAN, NAN, NAN, 2]})


@pytest.mark.parametrize(
    "text",
    [
        layouts.SILO + "20010113 13 13-01-2001 9 0 1.5 0\n20010114 14 14-01-2001 9 0 8.0 15\n",
        "!station number = 40001\n!Data from SILO\nyear day radn maxt mint rain evap vp code\n"
        "2001 13 9 9 9 1.5 9 9 222022\n2001 14 9 9 9 8.0 9 9 000200\n",
    ],
)
def test_silo_text_keeps_only_observations(save, text):
    assert_record(read_rainfall(save(text)), "2001-01-13", {"40001": [1.5, NAN]})


def test_knmi_traces_are_dry_and_hours_end_at_24(save):
    hours = "".join(f"901,20010113,{hour},{-1 if hour < 23 else 5}\n" for hour in range(1, 25))
    rain = read_rainfall(save("# STN,YYYYMMDD,HH,RH\n" + hours), sum_hours=True, missing=-1)
    assert_record(rain, "2001-01-13", {"901": [1]})


def test_hidroweb_prefers_checked_months_and_heeds_status(save):
    def month(level, value, status):
        return f"7;{level};01/01/2001;0;0;" + f"{value};" * 31 + status + "1;" * 28 + "\n"

    text = layouts.HIDROWEB + month(1, "9,5", "1;1;1;") + month(2, "0,2", "2;3;4;")
    assert_record(read_rainfall(save(text)), "2001-01-01", {"7": [NAN] * 3 + [0.2] * 28})


def test_funceme_gauges_of_one_name_are_told_apart(save):
    paths = [
        save(f"{layouts.FUNCEME}X;SEDE;{lat};-39;2001;1;0{';0' * 31}", f"{lat}.txt")
        for lat in (-4, -5)
    ]
    assert list(read_rainfall(paths).amounts) == ["-4_-39", "-5_-39"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "NUM_POSTE;AAAAMM;RR;QRR\n1;200101;55.0;1\n", "without daily RR"),
        (
            "a.csv",
            layouts.HIDROWEB.replace("Chuva", "Vazao") + "7;1;01/01/2001" + ";1" * 65,
            "Chuva",
        ),
        ("a.csv", "hm,Station Number,Year,Precipitation since 9am,#\nhm,1,2001,0,#\n", "Bureau"),
        ("a.slr", "a\nnbyr tstep lat lon elev\n1 0 1 2 3\n2001 1 9.5\n", "other weather"),
        ("a.pcp", "a\nnbyr tstep lat lon elev\n1 60 1 2 3\n2001 1 9.5\n", "tstep"),
        ("a.wth", "@DATE  SRAD\n01001  12.0\n", "without RAIN"),
    ],
)
def test_other_products_of_a_provider_are_refused(save, name, text, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(save(text, name))
