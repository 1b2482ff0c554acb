"""Faults planted in made-up temperature and radiation are named; the record without them is not."""

import json

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.cli import build_parser, main
from ccl.cli.data import read_weather

DATES = pd.date_range("2001-01-01", "2008-12-31", name="date")
DAY = "2003-01-10"


@pytest.fixture
def tables():
    rng, shape = np.random.default_rng(0), (len(DATES), 5)
    summer = -np.cos(2 * np.pi * DATES.day_of_year.to_numpy() / 365)[:, None]

    def noise():
        return rng.normal(size=(len(DATES), 1)) + 0.3 * rng.normal(size=shape)

    middle = 10 + 8 * summer + 3 * noise()
    values = {
        "precip": np.zeros(shape),
        "tmax": middle + 10,
        "tmin": middle - 10 + noise(),
        "srad": (10 + 7 * summer) * (1 + 0.15 * noise()),
    }
    return {name: pd.DataFrame(a.round(1), DATES, list("ABCDE")) for name, a in values.items()}


def check(tables, lat=45.0):
    found = ccl.check_record(ccl.Weather(tables, pd.DataFrame({"lat": lat}, list("ABCDE"))))
    return [(*row[:3], str(row[3].date()), str(row[4].date())) for row in found.to_numpy()]


def test_a_sound_record_and_a_change_that_all_share(tables):
    assert check(tables) == []
    tables["tmax"].loc["2005":] += 3
    tables["tmin"].loc[DAY] -= 20
    assert check(tables) == []


@pytest.mark.parametrize("name", ["tmax", "tmin", "srad"])
@pytest.mark.parametrize("ends", [("2003-03-10", "2004-08-20"), ("2006-06-15", "2008-12-31")])
def test_steps(tables, name, ends):
    part = tables[name].loc[ends[0] : ends[1], "B"]
    tables[name].loc[part.index, "B"] = 0.7 * part if name == "srad" else part + 2
    ((*who, first, last),) = check(tables)
    assert who == ["B", name, "step"]
    assert np.abs((pd.to_datetime([first, last]) - pd.to_datetime(ends)).days).max() <= 5


def test_a_small_step_is_left(tables):
    tables["tmax"].loc["2006":, "B"] += 0.6
    assert check(tables) == []


@pytest.mark.parametrize(("name", "change"), [("tmax", 12), ("tmin", -14)])
def test_outliers(tables, name, change):
    tables[name].loc[DAY, "C"] += change
    assert check(tables) == [("C", name, "outlier", DAY, DAY)]


def test_an_outlier_without_partners(tables):
    tables["tmin"].loc[DAY, "C"] -= 30
    tables["tmin"][list("ABDE")] = np.nan
    assert check(tables) == [("C", "tmin", "outlier", DAY, DAY)]


def test_impossible_values_are_masked_by_variable(tables):
    tables["tmin"].loc[DAY:"2003-01-11", "A"] = 40
    tables["srad"].loc[DAY, ["B", "C"]] = -0.2, 14  # The top of the atmosphere has 11.4.
    expected = [("A", name, "impossible", DAY, "2003-01-11") for name in ("tmax", "tmin")]
    expected += [(station, "srad", "impossible", DAY, DAY) for station in "BC"]
    assert sorted(check(tables)) == expected
    assert sorted(check(tables, lat=np.nan)) == expected[:3]
    weather = ccl.Weather(tables, pd.DataFrame({"lat": 45.0}, list("ABCDE")))
    masked = weather.mask(ccl.check_record(weather))
    assert [table.isna().sum().sum() for table in masked.values()] == [0, 2, 2, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [slice(1), slice(40), DATES.month == 7])
def test_short_and_empty_records(tables, rows):
    tables["tmin"][:] = np.nan
    assert check({name: table.iloc[rows] for name, table in tables.items()}) == []


@pytest.fixture
def folder(tables, tmp_path):
    tables["tmax"].loc[DAY, "C"] += 15
    tables["tmax"] = (1.8 * tables["tmax"] + 32).round(2)
    tables["tmin"].loc["2004-01-01", "A"] = 77
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv")
    return [str(tmp_path), "--units", "tmax=F", "--units", "mm", "--missing", "tmin=77"]


def test_inspect(folder, tables, capsys):
    assert main(["inspect", *folder]) == 0
    out, err = capsys.readouterr()
    assert (err, "wide table in degF (as asked)" in out) == ("", True)
    assert f"C: tmax outlier, {DAY}" in out
    assert main(["inspect", *folder, "--json"]) == 0
    srad = json.loads(capsys.readouterr().out)["variables"]["srad"]
    assert srad["mean"] == pytest.approx(tables["srad"].to_numpy().mean())


@pytest.mark.filterwarnings("default")
def test_inspect_shows_the_rain_though_a_unit_is_in_doubt(folder, capsys):
    assert main(["inspect", folder[0]]) == 0
    assert "read the rain alone" in capsys.readouterr().err


def test_the_command_line_chooses_years_and_masks(folder):
    args = build_parser().parse_args(["inspect", *folder, "--years", "2003:2004", "--mask-faults"])
    with pytest.warns(UserWarning, match="left out 1 reading"):
        weather = read_weather(args)
    assert list(weather["tmax"].index) == list(pd.date_range("2003-01-01", "2004-12-31"))
    assert [table.isna().sum().sum() for table in weather.values()] == [0, 1, 1, 0]
