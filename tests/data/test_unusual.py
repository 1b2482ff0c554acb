"""Covariates and amounts that are unlike the training data are named, once in a call."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl
from ccl.cli import main
from ccl.data.covariates import match_covariates
from ccl.data.inputs import read_numbers
from ccl.records.units import mean_rain, warn_if_unlike

DAYS = pd.date_range("2001-01-01", "2004-12-31", name="date")
RNG = np.random.default_rng(0)
HPA = pd.DataFrame({"slp": RNG.normal(1013, 8, len(DAYS))}, DAYS)
WET = RNG.normal(size=(len(DAYS), 3)) - (HPA.to_numpy() - 1013) / 16 > 0.4
MM = pd.DataFrame(WET * (0.5 + RNG.exponential(6, WET.shape)).round(1), DAYS, list("abc"))
X = (MM > 0) * 1
GAPPY = MM.mask(RNG.random(MM.shape) < 0.1)


def hmm():
    return ccl.IndependentHMM(2, n_init=1, max_iter=5, tol=0)


@contextmanager
def warned(text, count=1):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    assert sum(text in str(each.message) for each in caught) == count, caught


@pytest.fixture(scope="module", params=["hmm", "ensemble", "amounts", "exponential", "years"])
def driven(request, tmp_path_factory):
    """A model of pressure that has been through its file, and a record for it."""
    model = {
        "hmm": hmm(),
        "ensemble": ccl.Ensemble(hmm(), 3, 0),
        "amounts": ccl.RainfallGenerator(hmm()),
        "exponential": ccl.RainfallGenerator(hmm(), amounts="exponential"),
        "years": ccl.RainfallGenerator(ccl.LogisticHMM(2)),
    }[request.param]
    in_mm, path = model.capabilities.amounts, tmp_path_factory.mktemp("driven") / "model.json"
    with warned("covariates has", 0):
        model.fit(MM if in_mm else X, covariates=HPA).save(path)
    return ccl.load(path), GAPPY if in_mm else X.mask(GAPPY.isna())


@pytest.mark.parametrize(("factor", "count"), [(1, 0), (100, 1), (0.1, 1)])
def test_every_call_names_a_covariate_in_another_unit(driven, factor, count):
    (model, record), z = driven, HPA * factor
    calls = [
        lambda: model.sample(9, covariates=z[:9]),
        lambda: model.sample(9, history=record[:20], covariates=z),
        lambda: model.impute(record[:99], covariates=z),
        lambda: model.sample_missing(record[:99], 3, covariates=z),
        lambda: model.categorical_.score(X, covariates=z),
        lambda: model.categorical_.forecast_proba(X[:9], 2, covariates=z),
        lambda: ccl.simulate_seasons(model, 3, season="06-01:06-09", covariates=z),
    ]
    for call in calls:
        with warned("column 'slp', but the model was fitted to 98", count):
            call()


@pytest.mark.parametrize("code", [-99.99, 0, 9999])
def test_every_fit_names_a_code_for_gaps(code):
    z = HPA.copy()
    z.loc["2002-07":"2003-02"] = code
    halves = [X[:700], X[700:]]
    for fit in (
        lambda: hmm().fit(X, covariates=z),
        lambda: ccl.Ensemble(hmm(), 3, 0).fit(X, covariates=z),
        lambda: ccl.cross_validate({"hmm": hmm()}, halves, covariates=z, n_jobs=1),
    ):
        with warned(f"{code} at row 2002-07-01, column 'slp', far from"):
            fit()


def test_flags_trends_and_skewed_covariates_are_no_outliers():
    rng = np.random.default_rng(0)
    z = {"flag": DAYS.day == 1, "year": DAYS.year, "rain": MM["a"], "one": 1.0}
    z = pd.DataFrame(z | {"cape": rng.lognormal(size=len(DAYS))}, DAYS).astype(float)
    with warned("covariates has", 0):
        hmm().fit(X[:730], covariates=z).score(X, covariates=z.assign(one=2.0))


def test_covariates_stamped_at_noon_serve_their_dates():
    noon = HPA.set_axis(DAYS + pd.Timedelta(hours=12))
    model = hmm().fit(X, covariates=HPA)
    for given in noon, [noon]:
        assert model.score([X], covariates=given) == model.score(X, covariates=HPA)
    ahead = [model.forecast_proba(X[:9], 3, covariates=z) for z in (noon, HPA)]
    assert_array_equal(*ahead)
    assert_array_equal(ccl.daily_covariates([X], noon)[0], HPA)
    seasons = ccl.simulate_seasons(model, 4, season="01-01:01-05", covariates=noon)
    assert seasons.index.unique("date").year.unique().tolist() == [2001, 2002, 2003, 2004]


@pytest.fixture(scope="module")
def generator(tmp_path_factory):
    path = tmp_path_factory.mktemp("generator") / "model.json"
    ccl.RainfallGenerator(hmm()).fit(MM).save(path)
    return ccl.load(path)


@pytest.mark.parametrize(("factor", "side"), [(1 / 25.4, "drier"), (10, "wetter")])
def test_a_generator_notices_amounts_in_another_unit(generator, factor, side):
    for call in generator.impute, lambda mm: generator.sample(5, history=mm):
        with warned("than the model", 0):
            call(GAPPY)
        with warned(f"far {side} than the model"):
            call(GAPPY * factor)


def test_the_units_of_a_data_array_are_honoured(generator):
    xr = pytest.importorskip("xarray")
    coords = {"time": DAYS.to_numpy(), "station": list("abc")}
    inches = xr.DataArray(MM.to_numpy() / 25.4, coords, attrs={"units": "in"})
    assert_array_equal(generator.occurrence(inches), X)
    assert_array_equal(ccl.rainfall.categorize(inches), X)
    assert_allclose(generator.impute([inches])[0], MM)
    for table in ccl.diagnose(inches, [MM] * 39), ccl.diagnose(MM, [inches] * 39):
        assert_allclose(table["simulated"], table["observed"], atol=1e-6)
    with warned("units='furlongs', which is unknown"):
        generator.occurrence(inches.assign_attrs(units="furlongs"))
    stale = inches.copy(data=MM.to_numpy())
    for read in generator.occurrence, lambda mm: ccl.Rainfall.from_frame(mm, units="mm"):
        with warned("the attribute units='in'", 0):
            read(inches)
        with warned("the attribute units='in'"):
            read(stale)


@pytest.mark.parametrize("command", ["score", "states -o o.csv", "fill -o o.csv"])
def test_commands_remember_the_unit(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (GAPPY / 25.4).round(2).to_csv("in.csv")
    GAPPY.to_csv("mm.csv")

    def run(line):
        assert main([*line.split(), "-q", "--jobs", "1"]) == 0
        return capsys.readouterr().err

    for model, data in ("in.json", "in.csv --units in"), ("mm.json", "mm.csv"):
        run(f"fit {data} --model hmm-ci --states 2 --restarts 1 -o {model}")
    assert not run(f"{command} in.json in.csv --units in")
    assert not run(f"{command} in.json mm.csv --units mm")
    assert run(f"{command} in.json in.csv").count("needed --units in") == 1
    assert run(f"{command} mm.json in.csv").count("far drier than the model") == 1


@pytest.mark.parametrize("name", ["iberia_djf/covariates.csv", "ceara_fma/soi_monthly.csv"])
def test_real_covariates_pass_in_any_five_years(data_dir, name):
    table = ccl.read_dated_table(data_dir / name).dropna()
    with warned("covariates has", 0):
        for first in range(table.index[0].year, table.index[-1].year - 4):
            own = table.loc[str(first) : str(first + 4)].to_numpy()
            match_covariates(own, read_numbers(own)[1])
            model = hmm().fit(np.arange(len(own))[:, None] % 2, covariates=own)
            model.sample(len(table), covariates=table.to_numpy())


@pytest.mark.parametrize("name", ["brazil_cerrado", "ceara_all", "netherlands", "trentino"])
def test_real_quarters_pass_against_the_whole_record(data_dir, name):
    mm = ccl.read_rainfall(next((data_dir / name).glob("precip.csv*"))).amounts
    usual, quarter = mean_rain(mm.to_numpy()), mm.index.month % 12 // 3
    with warned("than the model", 0):
        for key in quarter, [mm.index.year, quarter]:
            for _, days in mm.groupby(key):
                warn_if_unlike(days.to_numpy(), usual)
