"""Hours that are added up, though the step or the clock changes."""

import numpy as np
import pandas as pd
import pytest

from ccl.rainfall import Rainfall, read_rainfall
from tests.files.helpers import NAN, assert_record

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*never dry")


def steps(start, n_days, per_day):
    return pd.date_range(start, periods=n_days * per_day, freq=f"{1440 // per_day}min")


def totals(times, units="mm"):
    rain = Rainfall.from_frame(pd.Series(1.0, times), units=units, sum_hours=True)
    return rain.amounts["rain"].to_numpy()


@pytest.mark.parametrize(("before", "after"), [(24, 144), (144, 24), (1, 24), (8, 24)])
@pytest.mark.parametrize("n_after", [4, 20])
def test_each_day_is_judged_by_its_own_step(before, after, n_after):
    later = steps("2005-01-11", n_after, after).delete(2 * after + 3)
    expected = [before] * 10 + [after, after, NAN] + [after] * (n_after - 3)
    np.testing.assert_array_equal(totals(steps("2005-01-01", 10, before).append(later)), expected)


def test_a_rate_lasts_for_its_own_step():
    times = steps("2005-01-01", 3, 24).append(steps("2005-01-04", 3, 144))
    np.testing.assert_allclose(totals(times, "mm/h"), [24] * 6, atol=1e-3)


def test_a_stray_reading_is_not_a_day():
    times = steps("2005-01-01", 7, 24).delete([*range(49, 72), *range(73, 96)])
    np.testing.assert_array_equal(totals(times), [24, 24, NAN, NAN, 24, 24, 24])


@pytest.mark.parametrize(("start", "hours"), [("2022-03-25", 23), ("2022-10-28", 25)])
@pytest.mark.parametrize("zone", ["Europe/Paris", "Europe/London"])
def test_a_day_on_which_the_clock_changes(save, start, hours, zone):
    times = pd.date_range(start, periods=96 + hours, freq="h", tz=zone, name="time")
    expected = [24, 24, hours, 24, 24]
    np.testing.assert_array_equal(totals(times), expected)
    assert np.isnan(totals(times.delete(60))[2])
    path = save(pd.Series(1.0, times, name="A").to_csv())
    assert_record(read_rainfall(path, sum_hours=True), start, {"A": expected})


@pytest.mark.parametrize("sum_hours", [False, True])
@pytest.mark.parametrize("start", ["2022-03-25", "2022-10-28"])
def test_local_midnights_written_in_utc(save, start, sum_hours):
    times = pd.date_range(start, periods=6, tz="Europe/Lisbon", name="date").tz_convert("UTC")
    path = save(pd.Series([0, 1, 2, 0, 4, 5], times, name="A").to_csv())
    assert_record(read_rainfall(path, sum_hours=sum_hours), start, {"A": [0, 1, 2, 0, 4, 5]})


def test_daily_readings_are_not_told_to_add_up(save):
    stamps = ["01 09:00", "02 09:00", "03 03:00", "03 21:00", "05 09:00"]
    path = save("\n".join(["date,A", *(f"2005-01-{stamp},1" for stamp in stamps)]))
    with pytest.raises(ValueError, match="line 5: 2005-01-03 has two readings") as error:
        read_rainfall(path)
    assert "sum_hours" not in str(error.value)


def test_hours_and_days_of_meteo_france_in_one_folder(save):
    place, header = "02002002;ORME;49;3;80", "NUM_POSTE;NOM_USUEL;LAT;LON;ALTI"
    save(f"{header};AAAAMMJJ;RR\n{place};20050101;7\n{place};20050102;12\n", "days.csv")
    rows = [f"{place};{time:%Y%m%d%H};0.5" for time in steps("2005-01-02 01:00", 2, 24)]
    folder = save("\n".join([f"{header};AAAAMMJJHH;RR1", *rows]), "hours.csv").parent
    with pytest.raises(ValueError, match=r"hours\.csv.*`sum_hours=True`"):
        read_rainfall(folder)
    assert_record(read_rainfall(folder, sum_hours=True), "2005-01-01", {"02002002": [7, 12, 12]})


def test_hours_beside_days_with_the_stations_in_another_order(save):
    save("date,A,B\n2005-01-01,1,0\n2005-01-02,0,2\n", "days.csv")
    rows = [f"{time},{5 * (time.hour == 9)},0" for time in steps("2005-01-03", 2, 24)]
    folder = save("\n".join(["date,B,A", *rows]), "hours.csv").parent
    expected = {"A": [1, 0, 0, 0], "B": [0, 2, 5, 5]}
    assert_record(read_rainfall(folder, sum_hours=True), "2005-01-01", expected)


@pytest.mark.parametrize("spelling", ["%H%M", "%H%M UTC", "%H:%M"])
def test_times_of_day_under_any_heading(save, spelling):
    rows = [f"{time:%F},{time:{spelling}},0.5" for time in steps("2005-01-01", 2, 24)]
    path = save("\n".join(["date,Saa,rain", *rows]))
    assert_record(read_rainfall(path, sum_hours=True), "2005-01-01", {"rain": [12, 12]})
