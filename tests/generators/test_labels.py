"""Stations go by name and days by date, and a result owes nothing to earlier calls."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl
from ccl.data.inputs import read_codes

DAYS = pd.date_range("2001-01-01", "2006-12-31", name="date")
RNG = np.random.default_rng(0)
CHANCES = pd.Series({"wet": 0.9, "mid": 0.5, "dry": 0.05})
WET = RNG.random((len(DAYS), 3)) < CHANCES.to_numpy()
MM = pd.DataFrame(WET * (0.5 + RNG.exponential(5, WET.shape)).round(1), DAYS, CHANCES.index)
X = (MM > 0) * 1


def hmm():
    return ccl.IndependentHMM(2, n_init=1, max_iter=5, tol=0)


@pytest.fixture
def xr():
    return pytest.importorskip("xarray")


@pytest.fixture(scope="module")
def generator():
    return ccl.RainfallGenerator(hmm()).fit(MM)


def test_a_forecast_of_the_next_season_matches_stations_by_name():
    months = pd.period_range("2001-01", "2007-12", freq="M")
    soi = pd.DataFrame({"soi": np.sin(np.arange(len(months)))}, months)
    data, recipe = ccl.prepare_training(ccl.Rainfall.from_frame(MM), "06-01:08-31", covariates=soi)
    model = ccl.fit_model(ccl.IndependentHMM(1), data, recipe, covariates=soi)
    found = ccl.forecast_days(model, data.codes[-1][["mid", "dry", "wet"]], 1, covariates=soi)
    assert_allclose(found.iloc[0][CHANCES.index], CHANCES, atol=0.07)


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("kind", [str, bytes])
def test_cf_ids_name_the_stations(xr, kind, counted):
    turned = X[["mid", "dry", "wet"]]
    ids = "station", np.array(list(turned), kind), {"cf_role": "timeseries_id"}
    coords = {"code": ids} | ({"station": range(3)} if counted else {})
    array, model = xr.DataArray(turned.to_numpy(), coords, ("time", "station")), hmm().fit(X)
    assert model.score(array) == model.score(X)
    assert list(hmm().fit(array).feature_names_in_) == list(turned)
    numbered = hmm().fit(pd.DataFrame(turned.to_numpy()))
    if counted:  # Earlier releases named the stations by the index.
        assert numbered.score(array) == numbered.score(turned.to_numpy())


def test_times_that_are_not_an_index_date_the_days(xr):
    june = X[DAYS.month == 6]
    array = xr.DataArray(june.to_numpy().T, {"time": ("obs", june.index)}, ("place", "obs"))
    assert read_codes(array).layout.lengths.tolist() == [30] * 6
    times = ("season", "day"), june.index.to_numpy().reshape(6, 30)
    stack = xr.DataArray(june.to_numpy().reshape(6, 30, 3), {"time": times}, (*times[0], "site"))
    assert_array_equal(read_codes(stack).layout.dates, june.index)
    with pytest.raises(ValueError, match="other times at each station"):
        read_codes(stack.isel(site=0).rename(season="station"))


def test_amounts_keep_their_cycle_in_years_of_360_days(xr):
    pytest.importorskip("cftime")
    time = xr.date_range("2001-01-01", periods=7200, calendar="360_day", use_cftime=True)
    scale = 6 * np.exp(0.7 * np.cos(2 * np.pi * (time.dayofyear - 15) / 360))
    rng = np.random.default_rng(0)
    mm = (rng.random((7200, 3)) < 0.4) * (0.4 + rng.exponential(scale[:, None], (7200, 3)))
    array = xr.DataArray(mm, {"time": time, "station": list("abc")})
    fitted = ccl.RainfallGenerator(ccl.IndependentHMM(1)).fit(array)
    for first, when in (0, {}), (180, {"dates": time[180:210]}), (180, {"history": array[:540]}):
        drawn = fitted.sample(30, 200, random_state=0, **when)
        assert drawn[drawn > 0].mean() == pytest.approx(0.4 + scale[first + 15], rel=0.15)


def test_an_undated_cycle_says_that_it_cannot_follow_dates():
    fitted = ccl.RainfallGenerator(hmm(), harmonics=1).fit(MM[:1095].to_numpy().reshape(3, 365, 3))
    with pytest.warns(UserWarning, match="dates cannot be followed"):
        fitted.sample(5, dates=DAYS[180:185])


def first_half_wet(first, last):
    days = pd.date_range(first, last)
    return pd.DataFrame({"a": days.month <= 6, "b": days.month == 8}, days).astype(int)


@pytest.mark.parametrize(
    ("opens", "simulated"),
    [
        ("2001-07-01", first_half_wet("2005-01-01", "2005-12-31")),
        ("2001-07-01", first_half_wet("2005-01-01", "2005-12-31").to_numpy()),
        ("2001-01-01", first_half_wet("2005-07-01", "2006-06-30")),
    ],
)
def test_diagnose_compares_the_same_times_of_year(opens, simulated):
    record = first_half_wet(opens, "2003-12-31")
    table = ccl.diagnose([year for _, year in record.groupby(record.index.year)], [simulated] * 117)
    monthly = table[table["statistic"] == "monthly_wet_frequency"]
    assert len(monthly) == 24
    assert_allclose(monthly["simulated"], monthly["observed"])


def test_diagnose_warns_of_simulations_of_another_season():
    winter, summer = (first_half_wet(f"2001-{m}-01", f"2001-{m}-31") for m in ("01", "07"))
    with pytest.warns(UserWarning, match="different times of year"):
        ccl.diagnose([winter], [summer] * 39)


def test_nulls_in_an_arrow_dictionary_are_missing():
    pa = pytest.importorskip("pyarrow")
    table = pa.table({"a": pa.array([0, 1, None]).dictionary_encode()})
    for given in table, table.to_batches()[0]:
        assert read_codes(given).codes.ravel().tolist() == [0, 1, -1]


def test_polars_needs_no_pyarrow():
    pytest.importorskip("polars")
    program = """
import sys; sys.modules["pyarrow"] = None
import ccl, datetime, polars
days = [datetime.date(2001, 1, day) for day in (1, 2, 3)]
table = polars.DataFrame({"date": days, "a": [0.0, 2.5, None], "b": [1, 0, 0]})
rain = ccl.Rainfall.from_frame(table)
print(rain.amounts.to_numpy().tolist(), rain.amounts.index[2].date())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "[[0.0, 1.0], [2.5, 0.0], [nan, 0.0]] 2001-01-03", done.stderr


def test_a_completion_does_not_follow_the_callers_array(generator):
    mm = np.array(MM, order="C")
    mm[:50, 0] = np.nan
    completion = generator.completion(mm)
    mm[:] = 0
    assert_array_equal(completion.mean()[50:], MM[50:])


def test_wet_days_are_given_in_the_order_of_the_record(generator):
    mm = MM[["mid", "dry", "wet"]].copy()
    said = (mm > 0) * 1
    mm.iloc[0], said.iloc[0] = np.nan, [0, 1, 0]
    completion = generator.completion(mm)
    for wet in said.to_numpy(), said, said.iloc[:, ::-1]:
        for filled in completion.median_given(wet), generator.fill_amounts(mm, wet):
            assert (filled.iloc[0] > 0).to_dict() == {"mid": False, "dry": True, "wet": False}
    with pytest.raises(ValueError, match=r"value 5 at .* 0 for dry or 1 for wet"):
        completion.median_given(5 * said.to_numpy())


@pytest.mark.parametrize(
    "make",
    [
        hmm,
        lambda: ccl.LogisticHMM(2, max_iter=3, tol=0),
        lambda: ccl.Ensemble(hmm(), 2, 0),
        lambda: ccl.RainfallGenerator(hmm()),
    ],
)
def test_a_refit_saves_what_a_first_fit_does(make, tmp_path):
    used, fresh = make(), make()
    data = MM if used.capabilities.amounts else X
    used.fit(data, covariates=np.sin(np.arange(len(DAYS)))[:, None])
    for name, model in ("used", used), ("fresh", fresh):
        model.fit(data.to_numpy()[:900, :2]).save(tmp_path / name)
    assert (tmp_path / "used").read_text() == (tmp_path / "fresh").read_text()
