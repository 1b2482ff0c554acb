import numpy as np
import pandas as pd
import pytest

import ccl

DAYS = pd.to_datetime(["2001-01-02", "2001-01-01"])
MM = pd.DataFrame([[1.0, np.nan], [0.0, 2.5]], DAYS, [7, "b"])


def test_it_is_a_mapping_of_its_own_sorted_tables():
    table = MM.copy()
    weather = ccl.Weather({"precip": table}, pd.DataFrame({"lat": [50.0]}, [7]))
    table.iloc[:] = 9
    assert list(weather) == ["precip"]
    np.testing.assert_array_equal(weather["precip"][["7", "b"]], [[0, 2.5], [1, np.nan]])
    np.testing.assert_array_equal(weather.rainfall.stations["lat"], [50, np.nan])
    assert weather.rainfall.seasons()[0]["7"].tolist() == [0, 1]
    assert weather != ccl.Weather({"precip": MM})


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({}, "precip"),
        ({"precip": MM, "snow": MM}, "no variable 'snow'"),
        ({"precip": MM.reset_index(drop=True)}, "dates as its index"),
        ({"precip": MM.set_axis(DAYS[[0, 0]])}, "2001-01-02.* twice"),
        ({"precip": MM.fillna(-99)}, "-99 at station 'b' on 2001-01-02"),
        ({"precip": MM.fillna(np.inf)}, "inf at station 'b'"),
        ({"precip": MM.assign(b="T")}, "must hold numbers"),
    ],
)
def test_bad_tables(variables, message):
    with pytest.raises(ValueError, match=message):
        ccl.Weather(variables)


def test_stations_of_another_network_are_refused():
    with pytest.raises(ValueError, match="one row for each id"):
        ccl.Weather({"precip": MM}, pd.DataFrame({"lat": [1.0]}, ["z"]))


def test_tables_take_the_dates_and_stations_of_the_rain():
    highs = pd.DataFrame({"b": [1.0, 2.0], "c": 3.0}, pd.to_datetime(["2001-01-02", "2001-01-03"]))
    with (
        pytest.warns(UserWarning, match="no rain: c"),
        pytest.warns(UserWarning, match="1 reading"),
    ):
        weather = ccl.Weather({"tmax": highs, "precip": MM})
    assert list(weather) == ["precip", "tmax"]
    np.testing.assert_array_equal(weather["tmax"], [[np.nan, np.nan], [np.nan, 1]])
    with pytest.raises(ValueError, match="tmax has none of the stations of precip"):
        ccl.Weather({"tmax": highs[["c"]], "precip": MM})


def test_arrays_are_converted_from_their_units():
    xarray = pytest.importorskip("xarray")

    def array(value, units):
        places = {"station": ["a"], "time": DAYS}
        return xarray.DataArray([[value, value]], places, list(places), attrs={"units": units})

    arrays = {"precip": array(1, "in"), "tmax": array(300, "K"), "srad": array(100, "W m-2")}
    values = [table["a"].iloc[0] for table in ccl.Weather(arrays).values()]
    assert values == pytest.approx([25.4, 26.85, 8.64])
    with pytest.raises(ValueError, match="tmin has units='mm'"):
        ccl.Weather(arrays | {"tmin": array(1, "mm")})


def test_coordinates_under_other_names_are_not_dropped_silently():
    with pytest.warns(UserWarning, match="'Latitude', which is not used; call it 'lat'"):
        ccl.Weather({"precip": MM}, pd.DataFrame({"Latitude": [50.0]}, [7]))
