"""NetCDF as the CF conventions describe it."""

import numpy as np
import pandas as pd
import pytest

from ccl import Rainfall, read_rainfall
from tests.files.helpers import NAN, assert_record

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")

    def write(values, units, calendar="noleap", step="days", format="NETCDF4"):
        attributes = {"standard_name": "precipitation_flux"} | ({"units": units} if units else {})
        clock = {"units": f"{step} since 2000-02-28", "calendar": calendar}
        xarray.Dataset(
            {"x": (("site", "time"), np.float32([values]), attributes), "tas": ("site", [280.0])},
            {
                "time": ("time", np.arange(len(values)), clock),
                "site": ["007"],
                "lat": ("site", [45.5]),
            },
        ).to_netcdf(tmp_path / "rain.nc", format=format)
        return tmp_path / "rain.nc"

    return write


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_flux_without_leap_days(netcdf, format):
    rain = read_rainfall(netcdf([0.3 / 86400, NAN, 10 / 86400], "kg m-2 s-1", format=format))
    [season] = rain.seasons(threshold=None)
    assert list(season.index.strftime("%m-%d")) == ["02-28", "03-01", "03-02"]
    np.testing.assert_array_equal(season["007"], [0.3, NAN, 10])
    assert rain.stations.loc["007", "lat"] == 45.5


@pytest.mark.parametrize(("units", "total"), [("mm", 24), ("mm/day", 1), ("mm h-1", 24)])
def test_netcdf_hours_add_up_by_their_unit(netcdf, units, total):
    rain = read_rainfall(netcdf([1] * 24, units, step="hours"), sum_hours=True)
    assert rain.amounts["007"].tolist() == [pytest.approx(total, abs=1e-4)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], None), "give `units`"),
        (([1], "K"), "unit 'K' is not known"),
        (([1, -2], "mm"), "-2 at station '007' on 2000-03-01 is a negative"),
        (([1, 1, 1], "mm", "360_day"), "calendar 360_day"),
    ],
)
def test_netcdf_refusals(netcdf, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_rainfall(netcdf(*arguments))


def test_netcdf_rate_named_by_the_option(netcdf):
    path = netcdf([1] * 24, "unknown", step="hours")
    assert read_rainfall(path, units="mm/h", sum_hours=True).amounts["007"].tolist() == [24]


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_cut_short(netcdf, save, format):
    whole = netcdf([1] * 2000, "mm", format=format).read_bytes()
    with pytest.raises(ValueError, match="damaged NetCDF"):
        read_rainfall(save(whole[: len(whole) // 2]))


def test_netcdf_grid_points_are_stations(tmp_path):
    xarray = pytest.importorskip("xarray")
    xarray.Dataset(
        {"pr": (("lat", "time", "lon"), [[[1.0, 2.0]], [[3.0, 4.0]]], {"units": "mm"})},
        {"time": ("time", [0], {"units": "days since 2001-02-01"}), "lat": [5, 6], "lon": [7, 8]},
    ).to_netcdf(tmp_path / "grid.nc")
    rain = read_rainfall(tmp_path / "grid.nc")
    assert_record(rain, "2001-02-01", {"5_7": [1], "5_8": [2], "6_7": [3], "6_8": [4]})
    assert rain.stations["lon"].tolist() == [7, 8, 7, 8]


@pytest.fixture
def raw(tmp_path):
    """Write variables, each (dimensions, values, attributes), exactly as they are given."""
    library = pytest.importorskip("netCDF4")

    def write(name="rain", **variables):
        with library.Dataset(tmp_path / f"{name}.nc", "w") as file:
            for label, (dims, values, attributes) in variables.items():
                values = np.asarray(values)
                for dim, size in zip(dims.split(), values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, size)
                variable = file.createVariable(label, values.dtype, dims.split())
                variable[...] = values
                variable.setncatts(attributes)
        return tmp_path / f"{name}.nc"

    return write


def hours(values, dims="time", **attributes):
    return dims, np.asarray(values, float), {"units": "hours since 2001-01-13"} | attributes


def mm(values, dims="time", **attributes):
    return dims, values, {"units": "mm"} | attributes


def bounded(starts, ends):
    return {"time": hours(ends, bounds="b"), "b": ("time two", np.c_[starts, ends] * 1.0, {})}


def test_bounds_decide_the_day(raw):
    assert_record(
        read_rainfall(raw(pr=mm([1.0, 2]), **bounded([0, 24], [24, 48]))),
        "2001-01-13",
        {"rain": [1, 2]},
    )
    path = raw(pr=mm([1.0, 2, 3, 4, 5]), **bounded(np.arange(0, 30, 6), np.arange(6, 36, 6)))
    assert_record(read_rainfall(path, sum_hours=True), "2001-01-13", {"rain": [10, NAN]})


def test_bounds_decide_the_length_of_a_step(raw):
    with pytest.raises(ValueError, match="`sum_hours=True`"):
        read_rainfall(raw(pr=mm([1.0]), **bounded([0], [1])))
    with pytest.raises(ValueError, match="3 days long"):
        read_rainfall(raw(pr=mm([30.0]), **bounded([0], [72])))
    rain = read_rainfall(raw(pr=mm([1.0, 2, 30]), **bounded([0, 24, 48], [24, 48, 120])))
    assert rain.amounts["rain"].dropna().tolist() == [1, 2]


@pytest.mark.parametrize("has_bounds", [False, True])
def test_a_rate_lasts_until_the_next_file(raw, has_bounds):
    def file(n):
        clock = bounded([3 * n], [3 * n + 3]) if has_bounds else {"time": hours([3 * n])}
        return raw(str(n), pr=mm([[0.5]], "time site", units="mm/hr"), **clock)

    rain = read_rainfall([file(n) for n in range(8)], sum_hours=True)
    assert_record(rain, "2001-01-13", {"1": [12]})


def test_a_file_for_each_month_is_refused(raw):
    files = [raw(str(n), pr=mm([[80.0]], "time x"), time=hours([744 * n])) for n in range(4)]
    with pytest.raises(ValueError, match="monthly values"):
        read_rainfall(files)


SHOWERS = np.zeros((3, 24))
SHOWERS[0, [2, 3, 23]], SHOWERS[2, [0, 9]] = [4, 1, 7], [2, 0.5]


@pytest.mark.parametrize("attributes", [{}, {"GRIB_stepType": "accum"}])
def test_running_totals_are_not_added_up(raw, attributes):
    totals = mm(SHOWERS.cumsum(axis=1).ravel() / 1000, units="m", **attributes)
    with pytest.warns(UserWarning, match="running totals"):
        rain = read_rainfall(raw(tp=totals, time=hours(range(1, 73))), sum_hours=True)
    assert_record(rain, "2001-01-13", {"rain": [12, 0, 2.5]})


def test_hours_of_era5_end_at_their_stamps(raw):
    path = raw(tp=mm(SHOWERS.ravel(), GRIB_stepType="accum"), time=hours(range(1, 73)))
    assert_record(read_rainfall(path, sum_hours=True), "2001-01-13", {"rain": [12, 0, 2.5]})


@pytest.mark.parametrize(
    "variable",
    [
        mm([0, 1.5, 1500], valid_range=[0.0, 900.0]),
        mm([0, 1.5, -5], valid_min=0.0),
        mm([-1e-4, 1.5, 9.969209968386869e36]),
        mm(np.int16([0, 15, -32767]), scale_factor=0.1),
        mm(np.int16([0, 15, 9001]), scale_factor=0.1, valid_max=np.int16(9000)),
        mm(
            np.int16([-1000, -985, 9001]),
            scale_factor=0.1,
            add_offset=100.0,
            valid_range=[0.0, 900],
        ),
    ],
)
def test_invalid_and_unwritten_values_are_missing(raw, variable):
    path = raw(pr=variable, time=hours([0, 24, 48]))
    assert_record(read_rainfall(path), "2001-01-13", {"rain": [0, 1.5, NAN]})


@pytest.mark.parametrize(
    "origin", ["00:00:00 +10:00", "00:00+1000", "23:00:00 -8:00", "00:00:00 UTC", "0:0:0", "+10:00"]
)
def test_a_zone_does_not_move_the_date(raw, origin):
    clock = hours([0, 23.9999999], units=f"hours since 2001-01-13 {origin}")
    assert_record(read_rainfall(raw(pr=mm([1.0, 2]), time=clock)), "2001-01-13", {"rain": [1, 2]})


def test_coordinates_are_found_by_units_and_standard_name(raw):
    path = raw(
        pr=mm([[1.0]], "time site"),
        time=hours([0]),
        y=("site", [50.0], {"units": "degrees_north"}),
        x=("site", [1.0], {"standard_name": "longitude"}),
        z=("site", [0.8], {"standard_name": "surface_altitude", "units": "km"}),
        height=("", 2.0, {"standard_name": "height"}),
    )
    assert read_rainfall(path).stations.iloc[0].tolist()[1:] == [50, 1, 800]


def test_places_without_ids_are_told_apart_by_position(raw):
    def file(name, hour, lat, dims):
        shape = (1,) * len(dims.split())
        place = {n: (dims, np.full(shape, v), {}) for n, v in [("lat", lat), ("lon", 1.0)]}
        return raw(
            name, pr=mm(np.full((1, *shape), lat), f"time {dims}"), time=hours([hour]), **place
        )

    rain = read_rainfall([file("a", 0, 5.0, "site"), file("b", 24, 6.0, "site")])
    assert_record(rain, "2001-01-13", {"5_1": [5, NAN], "6_1": [NAN, 6]})
    rain = read_rainfall([file("a", 0, 5.0, ""), file("b", 24, 5.0, "")])
    assert_record(rain, "2001-01-13", {"5_1": [5, 5]})


@pytest.mark.parametrize("dim", ["realization", "run"])
def test_an_ensemble_asks_for_a_member(raw, dim):
    path = raw(
        pr=mm([[[1.0, 2], [3, 4]]], f"time {dim} site"),
        time=hours([0]),
        lat=("site", [5.0, 6], {}),
        lon=("site", [5.0, 6], {}),
        **{dim: (dim, [7, 8], {})},
    )
    with pytest.raises(ValueError, match="`member` one of 7, 8"):
        read_rainfall(path)
    assert_record(read_rainfall(path, member=8), "2001-01-13", {"1": [3], "2": [4]})


RAGGED = {
    "contiguous": {
        "pr": mm([1.0, 2, 3], "obs"),
        "time": hours([0, 24, 24], "obs"),
        "size": ("site", [2, 1], {"sample_dimension": "obs"}),
    },
    "indexed": {
        "pr": mm([3.0, 1, 2], "obs"),
        "time": hours([24, 0, 24], "obs"),
        "which": ("obs", [1, 0, 0], {"instance_dimension": "site"}),
    },
    "padded": {
        "pr": mm([[1, 2], [3, NAN]], "site obs"),
        "time": hours([[0, 24], [24, NAN]], "site obs"),
    },
}


@pytest.mark.parametrize("form", RAGGED)
def test_ragged_arrays(raw, form):
    path = raw(**RAGGED[form], code=("site", [70, 80], {"cf_role": "timeseries_id"}))
    assert_record(read_rainfall(path), "2001-01-13", {"70": [1, 2], "80": [NAN, 3]})


@pytest.mark.parametrize("use_cftime", [False, True])
def test_a_data_array_is_read_like_a_file(use_cftime):
    xarray = pytest.importorskip("xarray")
    time = xarray.date_range("2001-01-13", periods=2, use_cftime=use_cftime)
    places = {"time": time, "station": ["A"], "lat": ("station", [5.0])}
    array = xarray.DataArray([[1.0], [-999]], places, ("time", "station"))
    assert_record(Rainfall.from_frame(array), "2001-01-13", {"A": [1, NAN]})
    rain = Rainfall.from_frame(
        array.assign_attrs(units="cm"), pd.DataFrame({"id": ["A"], "lon": 7})
    )
    assert (rain.amounts.iloc[0, 0], *rain.stations.iloc[0, 1:3]) == (10, 5, 7)
    with pytest.raises(ValueError, match="'K' is not known"):
        Rainfall.from_frame(array.assign_attrs(units="K"))


def time_of(kind, values):
    return hours(values, standard_name=kind)


ALIKE = {
    "bounds": {"pr": mm([1.0, 400]), **bounded([0, 24], [24, 48])},
    "no leap days": {
        "pr": mm([1.0, 400]),
        **bounded([0, 24], [24, 48]),
        "time": hours([24, 48], bounds="b", calendar="noleap"),
    },
    "zone": {
        "pr": mm([1.0, 400]),
        "time": hours([0, 24], units="hours since 2001-01-13 00:00:00 +10:00"),
    },
    "unsigned": {
        "pr": mm(
            np.uint16([100, 40000]).view(np.int16),
            _Unsigned="true",
            scale_factor=0.01,
            valid_range=np.uint16([0, 60000]).view(np.int16),
        ),
        "time": hours([0, 24]),
    },
    "negative scale": {
        "pr": mm(np.int16([-2, -800]), scale_factor=-0.5, valid_range=np.int16([-900, 0])),
        "time": hours([0, 24]),
    },
    "valid time": {
        "pr": mm([1.0, 400]),
        "time": time_of("forecast_reference_time", [-48, -24]),
        "valid": time_of("time", [0, 24]),
    },
    "lead time": {
        "pr": mm([1.0, 400]),
        "time": time_of("forecast_reference_time", [-48, -24]),
        "lead": ("", 2, {"standard_name": "forecast_period", "units": "days"}),
    },
}


@pytest.mark.parametrize("form", ALIKE)
@pytest.mark.parametrize("opening", [{}, {"decode_cf": False}, {"decode_coords": "all"}])
def test_a_dataset_gives_what_its_file_gives(raw, form, opening):
    path = raw(**ALIKE[form])
    dataset = pytest.importorskip("xarray").load_dataset(path, **opening)
    for rain in (read_rainfall(path), Rainfall.from_frame(dataset)):
        assert_record(rain, "2001-01-13", {"rain": [1, 400]})


def test_an_array_cut_from_its_bounds_says_so(raw):
    dataset = pytest.importorskip("xarray").load_dataset(raw(**ALIKE["bounds"]))
    with pytest.warns(UserWarning, match="lacks its time bounds"):
        Rainfall.from_frame(dataset["pr"])


def test_a_360_day_calendar_is_refused_in_any_month(raw):
    with pytest.raises(ValueError, match="calendar 360_day"):
        read_rainfall(raw(pr=mm([1.0, 2]), time=hours([0, 24], calendar="360_day")))


@pytest.mark.parametrize("sum_hours", [False, True])
def test_era5_with_hours_left_out_is_refused(raw, sum_hours):
    path = raw(tp=mm([1.0, 0, 2, 0] * 2, GRIB_stepType="accum"), time=hours(range(6, 54, 6)))
    with pytest.raises(ValueError, match="download every hour"):
        read_rainfall(path, sum_hours=sum_hours)


def test_a_rotated_latitude_is_not_a_latitude(raw):
    grid = {
        name: (name, [3.0], {"standard_name": f"grid_{full}", "units": "degrees"})
        for name, full in [("lat", "latitude"), ("lon", "longitude")]
    }
    variables = {"pr": mm([[[1.0]]], "time lat lon"), "time": hours([0]), **grid}
    assert read_rainfall(raw(**variables)).stations["lat"].isna().all()
    true = ("lat lon", [[52.0]], {"units": "degrees_north"})
    assert read_rainfall(raw(**variables, y=true)).stations["lat"].tolist() == [52]
