"""The NetCDF that ccl writes, as other tools and later releases see it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ccl import Rainfall, read_rainfall
from ccl.rainfall import write_simulation

xarray = pytest.importorskip("xarray")


def seasons(lengths, dates=None):
    """Return seasons in which it rains 1 mm a day in the first, 2 mm in the second, and so on."""
    numbers = np.repeat(np.arange(1, len(lengths) + 1), lengths)
    labels = [numbers, np.concatenate([np.arange(1, n + 1) for n in lengths])]
    index = pd.MultiIndex.from_arrays(labels if dates is None else [*labels, dates])
    return pd.DataFrame({"A": numbers * 1.0, "B": 0.0}, index)


def years(*numbers):
    dates = [pd.date_range(f"{year}-01-01", f"{year}-12-31") for year in numbers]
    return seasons([len(days) for days in dates], dates[0].append(dates[1:]))


@pytest.fixture
def written(tmp_path):
    def write(frame, **options):
        write_simulation(frame, tmp_path / "s.nc", units="mm", **options)
        return xarray.load_dataset(tmp_path / "s.nc")

    return write


def dates_of(dataset):
    return dataset["time"].dt.strftime("%Y-%m-%d").to_numpy().tolist()


@pytest.mark.parametrize(
    ("frame", "totals"),
    [
        (seasons([365] * 4), [365, 730, 1095, 1460]),
        (years(2003, 2004), [365, 732]),
        (years(2003, 2003, 2003), [365, 730, 1095]),
    ],
)
@pytest.mark.slow
def test_xclim_adds_up_each_year(written, frame, totals):
    atmos = pytest.importorskip("xclim.indicators.atmos")
    found = atmos.precip_accumulation(written(frame)["pr"], freq="YS")
    np.testing.assert_allclose(found.sel(station="A"), totals)


def test_xclim_takes_seasons_once_the_other_days_are_missing(written):
    atmos = pytest.importorskip("xclim.indicators.atmos")
    rain = written(seasons([92, 92]), season="06-01:08-31")["pr"].resample(time="D").asfreq()
    found = atmos.precip_accumulation(rain, freq="QS-DEC").sel(station="A").dropna("time")
    np.testing.assert_allclose(found, [92, 184])


def test_undated_seasons_take_a_year_each(written):
    dataset = written(seasons([2, 2]), season="12-31:01-01")
    assert dates_of(dataset) == ["2001-12-31", "2002-01-01", "2002-12-31", "2003-01-01"]
    assert dataset["time"].encoding["calendar"] == "noleap"
    assert (dataset["time_bnds"][:, 0] == dataset["time"]).all()
    assert (dataset["time_bnds"][0, 1] == dataset["time"][1]).all()
    assert not Rainfall.from_frame(dataset).dated


@pytest.mark.parametrize(("leap_days", "last"), [(True, "2004-12-31"), (False, "2005-01-01")])
def test_a_long_season_keeps_the_models_calendar(written, leap_days, last):
    assert dates_of(written(seasons([1461]), leap_days=leap_days))[-1] == last


def test_a_repeated_leap_year_moves_to_a_leap_year(written):
    dataset = written(years(2003, 2004, 2003, 2004))
    assert np.unique(dataset["time"].dt.year).tolist() == [2003, 2004, 2005, 2008]
    assert int(dataset["date"][-1]) == 20041231


def test_dates_without_leap_days_say_so(written):
    dates = pd.DatetimeIndex(["2004-02-28", "2004-03-01"])
    dataset = written(seasons([2], dates))
    assert dataset["time"].encoding["calendar"] == "noleap"
    assert Rainfall.from_frame(dataset).amounts["A"].to_dict() == dict.fromkeys(dates, 1)


@pytest.mark.parametrize(("lat", "feature"), [([1.0, 2], "timeSeries"), ([1, np.nan], None)])
def test_only_located_stations_are_a_feature(written, lat, feature):
    dataset = written(years(2003), stations=pd.DataFrame({"lat": lat, "lon": 3.0}, ["A", "B"]))
    assert dataset.attrs.get("featureType") == feature
    assert "station_id" in dataset["pr"].encoding["coordinates"].split()
    assert dataset["pr"].attrs["cell_methods"] == "time: mean"


@pytest.mark.parametrize("name", ["undated", "repeated", "dated", "filled"])
def test_files_of_2_0_0_read_the_same(name):
    rain = read_rainfall(Path(__file__).parent / "written_by_2_0_0" / f"{name}.nc.gz")
    assert rain.amounts.to_dict("list") == {"007": [0, 1.5, 12.25, 0], "Beja": [3, 0, 0, 0.4]}
    assert rain.stations["lon"].tolist() == [-7.5, -8]
    dates = pd.to_datetime(["2001-05-01", "2001-05-02", "2002-05-01", "2002-05-02"])
    numbers = [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert list(rain.amounts.index) == list(dates if name in ("dated", "filled") else numbers)
