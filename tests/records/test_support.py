import warnings

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.data.inputs import read_numbers
from ccl.records.support import ThinRecordWarning, warn_of_thin_record


def record(last="2008-12-31"):
    dates, rng = pd.date_range("2001-01-01", last), np.random.default_rng(0)
    return pd.DataFrame(rng.gamma(0.2, 9, (len(dates), 3)).round(1), dates, list("abc"))


def caught(call, *args):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        call(*args)
    return [str(each.message) for each in found if each.category is ThinRecordWarning]


def messages(mm, season="01-01:12-31"):
    return caught(ccl.prepare_training, ccl.Rainfall.from_frame(mm), season)


@pytest.mark.parametrize("season", ["01-01:12-31", "05-01:10-31", "12-01:02-28", None])
def test_an_ordinary_record_is_silent(season):
    mm = record()
    mm = mm.mask(np.random.default_rng(1).random(mm.shape) < 0.2)
    mm.loc[:"2006-05-01", "a"] = np.nan
    assert not messages(mm, season)


@pytest.mark.parametrize("season", ["01-01:12-31", "05-01:10-31"])
def test_two_years_are_enough_and_fewer_are_not(season):
    assert not messages(record("2004-12-31")["2003":], season)
    (message,) = messages(record("2002-09-30"), season)
    assert "under two years" in message


def test_a_record_shorter_than_the_season():
    short, unread = messages(record("2001-03-31"))
    assert "90 days" in short
    assert unread.startswith("275 days of the season, such as 04-01")


def test_a_gauge_closed_each_winter_matters_only_in_winter():
    mm = record("2003-12-31")
    mm.loc[mm.index.month.isin([11, 12, 1, 2, 3]), "b"] = np.nan
    (message,) = messages(mm)
    assert message.startswith("1 station(s), b,")
    assert "11-01 to 03-31 at b" in message
    assert not messages(mm, "05-01:10-31")


def test_all_gauges_closed_are_one_warning():
    mm = record()
    mm[mm.index.month == 7] = np.nan
    (message,) = messages(mm, None)
    assert "days of the season" in message


def test_a_station_that_overlaps_no_other():
    mm = record()
    mm.loc[:"2004", "c"] = mm.loc["2005":, ["a", "b"]] = np.nan
    (message,) = messages(mm)
    assert message.startswith("1 station(s), c, have fewer than 30 days in common")
    assert not messages(mm[["a"]])


def test_a_handful_of_readings_is_one_warning():
    mm = record()
    mm.iloc[10:, 0] = np.nan
    (message,) = messages(mm)
    assert message.startswith("1 station(s), a, have fewer than 30 readings")


@pytest.mark.parametrize(("shape", "count"), [((2, 90, 3), 0), ((730, 3), 0), ((400, 3), 1)])
def test_without_dates(shape, count):
    values, layout = read_numbers(np.zeros(shape))
    assert len(caught(warn_of_thin_record, values == 0, layout)) == count
