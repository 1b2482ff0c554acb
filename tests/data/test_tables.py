"""Labelled input from other libraries gives what a plain DataFrame does."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl
from ccl.data.inputs import read_codes

pl, pa, xr = map(pytest.importorskip, ["polars", "pyarrow", "xarray"])

SEASONS = ccl.synthetic_network(4, 3).seasons("06-01:06-20")
FRAME = pd.concat(SEASONS)
FRAME.iloc[3, 1] = np.nan
REVERSED = FRAME[FRAME.columns[::-1]]
YEAR, DAY = FRAME.index.year, np.tile(np.arange(20), 3)


def array(frame):
    return xr.DataArray(frame.rename_axis(index=None, columns=None), dims=("time", "station"))


def levels(**columns):
    return FRAME.set_axis(pd.MultiIndex.from_arrays(list(columns.values()), names=list(columns)))


CUBE = xr.DataArray(
    REVERSED.to_numpy().reshape(3, 20, 4),
    {"station": list(REVERSED)},
    ("season", "day", "station"),
)
FORMS = {
    "arrow times": FRAME.set_axis(FRAME.index.astype("timestamp[s][pyarrow]")),
    "arrow dates": FRAME.set_axis(pd.Index(FRAME.index.date, dtype="date32[pyarrow]")),
    "categorical": FRAME.set_axis(pd.CategoricalIndex(FRAME.index)),
    "noleap": array(FRAME).convert_calendar("noleap", use_cftime=True).to_pandas(),
    "all_leap": array(FRAME).convert_calendar("all_leap", use_cftime=True).to_pandas(),
    "season, date": levels(season=YEAR, date=FRAME.index),
    "date, season": levels(date=FRAME.index, season=YEAR),
    "season, day": levels(season=YEAR, day=DAY),
    "simulated": levels(season=YEAR, day=DAY, date=np.tile(SEASONS[0].index, 3)),
    "year, month, day": levels(year=YEAR, month=FRAME.index.month, day=FRAME.index.day),
    "DataArray": array(REVERSED),
    "DataArray, time across": array(REVERSED).T,
    "DataArray, odd names": array(REVERSED).T.rename(time="b", station="a"),
    "DataArray of seasons": CUBE,
    "DataArray of seasons, turned": CUBE.transpose("station", "day", "season"),
    "DataArrays": [array(part) for _, part in REVERSED.groupby(YEAR)],
    "polars": pl.from_pandas(REVERSED.reset_index()),
    "polars list": [pl.from_pandas(part) for _, part in REVERSED.groupby(YEAR)],
    "arrow": pa.Table.from_pandas(REVERSED),
}


@pytest.fixture(scope="module")
def model():
    return ccl.ConditionalChowLiuHMM(2, n_init=1).fit(FRAME)


@pytest.fixture(scope="module")
def filled_frame(model):
    return model.impute(FRAME)


@pytest.mark.parametrize("form", FORMS)
def test_labels_and_breaks_are_honoured(model, filled_frame, form):
    X = FORMS[form]
    assert model.score(X) == model.score(FRAME.to_numpy(), lengths=[20] * 3)
    assert set(ccl.IndependentChains().fit(X).feature_names_in_) == set(FRAME)
    filled = model.impute(X)
    assert type(filled) is type(X)
    assert model.score(filled) == model.score(filled_frame)


def test_an_unbroken_record_stays_one_sequence():
    days = pd.date_range("2003-12-01", periods=120)
    frame = pd.DataFrame({"a": np.arange(120) % 2}, days)
    parts = pd.MultiIndex.from_arrays(
        [days.year, days.month, days.day], names=["Year", "Month", "Day"]
    )
    hours = xr.date_range("2004-02-27", periods=120, freq="6h", calendar="noleap", use_cftime=True)
    months_of_30 = xr.date_range("2004-02-01", periods=120, calendar="360_day", use_cftime=True)
    for index in (parts, hours, months_of_30, pd.MultiIndex.from_arrays([days, days.month])):
        assert read_codes(frame.set_axis(index)).layout.lengths.tolist() == [120]


def test_a_data_array_is_answered_with_one(model):
    X = array(REVERSED).T.assign_coords(lat=("station", [1.0, 2, 3, 4]))
    chances = model.impute_proba(X)
    assert chances.dims == ("station", "time", "category")
    assert_array_equal(chances.lat, X.lat)
    assert_array_equal(chances.sel(station="S02", category=1), model.impute_proba(FRAME)[:, 1, 1])
    assert_array_equal(model.predict(X).to_pandas(), model.predict(FRAME))
    assert_array_equal(
        model.predict_proba(X).transpose("time", "state"), model.predict_proba(FRAME)
    )
    ahead = model.forecast_proba(X, 2)
    assert ahead.dims == ("sequence", "lead", "station", "category")
    assert_array_equal(ahead.sel(station="S01"), model.forecast_proba(FRAME, 2)[:, :, 0])
    assert model.predict(CUBE).dims == ("season", "day")


def test_covariates_from_other_libraries_are_matched_by_date_and_name():
    days = pd.date_range("2001-01-01", "2003-12-31", name="date")
    Z = pd.DataFrame(np.random.default_rng(0).normal(size=(len(days), 2)), days, ["u", "v"])
    model = ccl.IndependentHMM(2, n_init=1).fit(FRAME, covariates=Z)
    for other in (array(Z[["v", "u"]]).T, pl.from_pandas(Z[["v", "u"]].reset_index())):
        assert_allclose(
            model.score(array(FRAME), covariates=other), model.score(FRAME, covariates=Z)
        )


def test_grids_and_datasets_are_refused(model):
    with pytest.raises(ValueError, match="is a grid"):
        ccl.ChowLiuHMM().fit(xr.DataArray(np.zeros((5, 2, 2)), dims=("time", "lat", "lon")))
    with pytest.raises(ValueError, match="one of its variables: rain"):
        model.score(array(FRAME).to_dataset(name="rain"))
