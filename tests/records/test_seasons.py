import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import Rainfall, Season, categorize
from tests.files.helpers import NAN


def record(*spans, without=()):
    dates = pd.DatetimeIndex([day for span in spans for day in pd.date_range(*span)])
    dates = dates.drop(pd.DatetimeIndex(without))
    return Rainfall(pd.DataFrame({"A": 1.0}, dates), pd.DataFrame(index=["A"]))


def extents(seasons):
    return [(str(s.index[0].date()), len(s), int(s["A"].isna().sum())) for s in seasons]


@pytest.mark.parametrize(
    ("text", "n_days", "in_2003"),
    [
        ("05-01:10-31", 184, 184),
        ("12-01:02-28", 90, 90),
        ("12-01:02-29", 90, 91),
        ("03-01:02-29", 365, 366),
        ("07-04:07-04", 1, 1),
    ],
)
def test_season_lengths(text, n_days, in_2003):
    season = Season.parse(text)
    assert (str(season), season.n_days, len(season.dates(2003))) == (text, n_days, in_2003)


@pytest.mark.parametrize("text", ["", "May", "31-10:01-05", "02-30:03-01", "05-01", "0-1:2-3"])
def test_bad_season(text):
    with pytest.raises(ValueError, match="season"):
        Season.parse(text)


def test_wet_is_strictly_above_the_rounded_threshold():
    amounts = [0.3, 3 * 0.1, float(np.float32(0.3)), 0.3001, NAN, 10, 10.1]
    np.testing.assert_array_equal(categorize(amounts, [0.3, 10]), [0, 0, 0, 1, NAN, 1, 2])


def test_a_code_for_missing_is_not_taken_for_a_dry_day():
    with pytest.raises(ValueError, match=r"the value -99.*NaN for a missing"):
        categorize([0, -99, 2])
    np.testing.assert_array_equal(categorize([-1e-9, 2]), [0, 1])


@pytest.mark.parametrize("threshold", [-1, NAN, [], [1, 1], [5, 1], range(127)])
def test_bad_threshold(threshold):
    with pytest.raises(ValueError, match="threshold"):
        categorize([1.0], threshold)


def test_seasons_stop_at_the_ends_of_the_record_and_belong_to_their_first_year():
    rain = record(("2001-01-01", "2002-12-10"), without=["2002-01-05"])
    winters = [("2001-01-01", 59, 0), ("2001-12-01", 90, 1), ("2002-12-01", 10, 0)]
    assert extents(rain.seasons("12-01:02-28")) == winters
    assert extents(rain.seasons("12-01:02-28", years=(2001, 2001))) == winters[1:2]


def test_a_season_without_readings_is_left_out():
    rain = record(("2001-05-01", "2001-05-31"), ("2003-05-01", "2003-05-31"))
    with pytest.warns(UserWarning, match="only 2 of the 3 seasons"):
        seasons = rain.seasons("05-01:05-31", years=(2001, 2003))
    assert extents(seasons) == [("2001-05-01", 31, 0), ("2003-05-01", 31, 0)]
    with pytest.raises(ValueError, match=r"no readings in season 07-01:07-31.*2001-05-01 to 2003"):
        rain.seasons("07-01:07-31")


@pytest.mark.parametrize("season", [None, "02-01:03-31"])
def test_an_absent_leap_day_is_a_gap_only_if_the_record_has_others(season):
    spans = ("2000-02-01", "2000-03-31"), ("2004-02-01", "2004-03-31")
    never = record(*spans, without=["2000-02-29", "2004-02-29"])
    assert extents(never.seasons(season)) == [("2000-02-01", 59, 0), ("2004-02-01", 59, 0)]
    once = record(*spans, without=["2000-02-29"])
    assert extents(once.seasons(season)) == [("2000-02-01", 60, 1), ("2004-02-01", 60, 0)]


def test_a_stretch_ends_at_a_hole_of_more_than_thirty_days():
    rain = record(
        ("2001-03-01", "2001-03-31"), ("2001-05-01", "2001-06-30"), ("2001-08-01", "2001-08-02")
    )
    assert extents(rain.seasons()) == [("2001-03-01", 122, 30), ("2001-08-01", 2, 0)]


def test_years_choose_short_stretches_and_cut_long_ones():
    winters = record(("2000-12-01", "2001-02-28"), ("2001-12-01", "2002-02-28"))
    assert extents(winters.seasons(years=(2001, 2001))) == [("2001-12-01", 90, 0)]
    unbroken = record(("2000-12-01", "2002-02-28"))
    assert extents(unbroken.seasons(years=(2001, 2001))) == [("2001-01-01", 365, 0)]
