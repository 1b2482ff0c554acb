import pytest

from ccl.records import sun


def test_the_worked_examples_of_fao_56():
    # Examples 8 and 9: 3 September at 20 degrees south. Example 11: 15 May in Rio de Janeiro.
    assert sun.top_of_atmosphere(246, -20) == pytest.approx(32.2, abs=0.05)
    assert sun.daylight_hours(246, -20) == pytest.approx(11.7, abs=0.05)
    assert sun.clear_sky(135, -22.9) == pytest.approx(18.8, abs=0.05)


def test_polar_day_and_night():
    assert sun.daylight_hours(172, 80) == 24
    assert sun.daylight_hours(355, 80) == sun.top_of_atmosphere(355, 80) == 0
