"""A variable is one record: one that the readers have never seen needs no other change."""

import re
from dataclasses import replace

import pytest

from ccl import Rainfall
from ccl.files.assembling import assemble, read_table
from ccl.files.options import Options
from ccl.files.source import Source
from ccl.files.tables.splitting import text_table
from ccl.records.variables import PRECIP, READABLE, Unit, Variable
from tests.files.helpers import NAN, assert_record

CHILL = Variable(
    name="chill",
    long_name="wind chill",
    heading="chill",
    words=re.compile("chill"),
    headings=re.compile("(daily)?(chill|value)"),
    unit="degC",
    units={"degC": Unit("(deg)?c"), "degF": Unit("(deg)?f", 5 / 9, -160 / 9)},
    unit_choices="degC or degF",
    low=-80.0,
    high=150.0,
    hours="max",
    providers={"DWD": (("wck",), "degC")},
)
HOURS = "date,hour,A\n2001-02-01,1,-7\n2001-02-01,2,-3\n2001-02-02,1,2\n2001-02-02,2,1\n"


def read(text, target=CHILL, **keywords):
    options = Options.of(target=target, **keywords)
    table = text_table(Source("A.csv", b""), text.encode(), options)
    return Rainfall(*assemble([read_table(table, options)], options, None, []))


@pytest.mark.parametrize("variable", [*READABLE.values(), CHILL], ids=lambda v: v.name)
def test_a_record_agrees_with_itself(variable):
    assert READABLE.get(variable.name, CHILL) is variable
    assert variable.units[variable.unit][1:3] == (1, 0)
    assert all(variable.parse_unit(unit) == unit for unit in variable.units)
    assert all(unit in variable.units for _, unit in variable.providers.values())
    assert variable.headings.fullmatch(variable.heading)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,A\n2001-02-01,-20\n2001-02-02,5\n", {}),
        ("date,A\n2001-02-01,-4\n2001-02-02,41\n", {"units": "F"}),
        ("date,A (degF)\n2001-02-01,-4\n2001-02-02,41\n", {}),
        ("station,date,rain,chill (F)\nA,2001-02-01,0,-4\nA,2001-02-02,3,41\n", {}),
        ("day,Jan,Feb,Mar,year\n1,,-20,,2001\n2,,5,,2001\n", {}),
        ("STATIONS_ID;MESS_DATUM;RSK;WCK\nA;20010201;0;-20\nA;20010202;3;5\n", {}),
    ],
)
def test_negative_values_and_another_unit(text, options):
    assert read(text, **options).amounts["A"].dropna().tolist() == [-20, 5]


def test_rain_is_the_other_weather():
    with pytest.warns(UserWarning, match="read 'chill' and not 'rain'"):
        assert_record(read("date,rain,chill\n2001-02-01,1,-2\n"), "2001-02-01", {"A": [-2]})
    with pytest.raises(ValueError, match="has 'rain' but no wind chill"):
        read("date,rain\n2001-02-01,1\n")


@pytest.mark.parametrize(("hours", "days"), [("max", [-3, 2]), ("min", [-7, 1]), ("sum", [-10, 3])])
def test_hours_combine_as_the_record_says(hours, days):
    record = read(HOURS, replace(CHILL, hours=hours), sum_hours=True)
    assert_record(record, "2001-02-01", {"A": days})


def test_a_day_with_an_hour_missing_is_missing():
    text = HOURS + "2001-02-03,1,-5\n2001-02-03,2,\n"
    assert_record(read(text, sum_hours=True), "2001-02-01", {"A": [-3, 2, NAN]})


def test_the_rules_of_rain_do_not_apply():
    text = "date,A\n" + "".join(f"2001-01-{day:02},120\n" for day in range(1, 32))
    assert_record(read(text), "2001-01-01", {"A": [120] * 31})
    with pytest.raises(ValueError, match="exceeds 100 mm"):
        read(text, PRECIP)
    text = "date,A\n2001-02-01,-0.01\n"
    assert_record(read(text), "2001-02-01", {"A": [-0.01]})
    assert_record(read(text, PRECIP), "2001-02-01", {"A": [0]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n2001-02-01,-81\n", "lower than has ever been measured"),
        ("date,A\n2001-02-01,151\n", "higher than has ever been measured"),
        ("date,A\n2001-02-01,T\n", "is not a number"),
        ("date,chill (mm)\n2001-02-01,1\n", "no known unit; give `units` degC or degF"),
        ("2001 2 1 0 -3\n2001 2 2 0 -4\n", "has no header"),
        ("STN,YYYYMMDD,RH\n260,20010201,3\n", "KNMI files have no wind chill"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
