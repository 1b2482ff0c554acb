import numpy as np
import pandas as pd
import pytest

from ccl.records.calendar import year_begins
from ccl.records.millimetres import category_codes
from ccl.records.statistics import spell_ages


@pytest.mark.parametrize("leap_days", [True, False])
def test_years_are_cut_on_their_anniversary(leap_days):
    dates = pd.date_range("1903-07-01", "2000-06-30")
    dates = dates[leap_days | (dates.month != 2) | (dates.day != 29)]
    begins = year_begins(np.array([len(dates)]), dates)
    assert list(dates[begins].strftime("%Y-%m-%d")) == [f"{y}-07-01" for y in range(1903, 2000)]


def test_undated_years_have_365_days_unless_the_length_shows_leap_days():
    assert year_begins(np.array([3650]))[-1] == 9 * 365
    assert year_begins(np.array([366, 14_610]))[[1, -1]].tolist() == [366, 366 + 14_245]


def test_spells_end_at_a_break():
    flags = np.array([1, 1, 0, 1, 1, 1, 1], bool)
    assert spell_ages(flags, [0, 5]).tolist() == [1, 2, 0, 1, 2, 1, 2]


@pytest.mark.parametrize("order", ["C", "F"])
def test_codes_of_many_readings(order):
    mm = np.array([0, -1e-6, 0.3, 0.3001, 10, 11, np.nan, -1], np.float32)
    codes = category_codes(np.asarray(np.tile(mm, (40_000, 1)), order=order), [0.3, 10])
    assert (codes == [0, 0, 0, 1, 1, 2, -1, -1]).all()
