"""`WeatherGenerator`, and the recipe that a fitted model carries."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import ccl
from ccl.generators.weather import as_weather_generator


@pytest.fixture(scope="module")
def rain():
    """Spells of about three weeks, wetter in January, in a calendar without leap days."""
    rng, dates = np.random.default_rng(0), pd.date_range("1991-01-01", "2010-12-31")
    dates = dates[(dates.month != 2) | (dates.day != 29)]
    stormy = np.cumsum(rng.random(len(dates)) < 0.05) % 2
    winter = np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    wet = rng.random((len(dates), 3)) < (0.05 + stormy * (0.55 + 0.35 * winter))[:, None]
    mm = pd.DataFrame((wet * (0.5 + rng.exponential(8, wet.shape))).round(1), dates, list("abc"))
    return ccl.Rainfall.from_frame(mm, pd.DataFrame({"lat": [1, 2, 3], "lon": 5}, list("abc")))


@pytest.fixture(scope="module")
def generator(rain):
    return ccl.WeatherGenerator(ccl.LogisticHMM(2)).fit(rain)


def test_years_are_on_the_real_calendar_and_have_the_cycle(rain, generator):
    years = generator.simulate(200, first_year=1896, random_state=0)
    mm = years["precip"]
    assert list(mm.index) == list(pd.date_range("1896-01-01", "2095-12-31"))
    assert years.stations["lat"].tolist() == [1, 2, 3]
    assert mm.to_numpy().mean() == pytest.approx(rain.amounts.to_numpy().mean(), rel=0.05)
    assert mm[mm.index.month == 1].mean().sum() > 2 * mm[mm.index.month == 7].mean().sum()


def test_without_harmonics_there_is_no_cycle(rain):
    flat = ccl.WeatherGenerator(ccl.LogisticHMM(2), harmonics=0).fit(rain)
    mm = flat.simulate(200, random_state=0)["precip"]
    assert flat.harmonics_ == flat.rain_.harmonics_ == 0
    assert mm[mm.index.month == 1].mean().sum() < 1.3 * mm[mm.index.month == 7].mean().sum()


def test_years_may_pass_9999(generator):
    assert generator.simulate(3, 9999)["precip"].index.year.value_counts()[10_000] == 366


def test_it_is_an_estimator(rain, generator, tmp_path):
    twin = clone(generator).set_params(n_jobs=2)
    assert twin.get_params()["model__n_components"] == 2
    with pytest.raises(ccl.NotFittedError):
        twin.simulate(1)
    twin.fit(ccl.Weather({"precip": rain.amounts}, rain.stations)).save(tmp_path / "g.json")
    loaded = ccl.load(tmp_path / "g.json")
    loaded.metadata_.clear()
    first, second = (g.simulate(2, random_state=1)["precip"] for g in (generator, loaded))
    pd.testing.assert_frame_equal(first, second)
    assert not hasattr(generator.model, "emissions_")


def test_a_refit_has_the_new_calendar(rain, generator):
    again = clone(generator).fit(rain).set_params(season="12-01:02-29").fit(rain)
    dates = again.simulate(1, 2003)["precip"].index
    assert list(dates) == list(pd.date_range("2003-12-01", "2004-02-29"))


@pytest.mark.parametrize("through_a_file", [False, True])
def test_a_refit_forgets_the_recipe_and_keeps_the_callers_notes(rain, tmp_path, through_a_file):
    data, recipe = ccl.prepare_training(rain, "06-01:08-31", threshold=5)
    model = ccl.fit_model(ccl.IndependentChains(), data, recipe)
    model.metadata_["owner"] = "hydrology"
    if through_a_file:
        model.save(tmp_path / "m.json")
        model = ccl.load(tmp_path / "m.json")
    assert ccl.Recipe.of(model) == recipe
    assert model.fit(rain.seasons("12-01:01-31")).metadata_ == {"owner": "hydrology"}


def test_copies_of_whole_years_run_on_and_other_seasons_do_not(rain):
    X = rain.seasons("01-01:12-31")
    model = ccl.IndependentHMM(2, n_init=1).fit(X)
    for seasons, low, high in ((X, 0.3, 1), ([year[:-1] for year in X], -0.15, 0.15)):
        wet = np.array(ccl.simulate_like(model, seasons, 0)).sum(axis=2)
        assert low < np.corrcoef(wet[:-1, -1], wet[1:, 0])[0, 1] < high


def test_the_outlook_rounds_before_it_calls_a_day_wet():
    dates, rng = pd.date_range("2001-01-01", "2010-08-30"), np.random.default_rng(0)
    rain = ccl.Rainfall.from_frame(pd.DataFrame({"a": rng.choice([0, 0.3, 5], len(dates))}, dates))
    data, recipe = ccl.prepare_training(rain, "06-01:08-31")
    model = ccl.fit_model(ccl.IndependentHMM(1, n_init=1), data, recipe, amounts="seasonal")
    outlook = ccl.forecast_season(model, data.codes[-1], amounts=data.values[-1].astype("float32"))
    assert 0 < outlook["wet_days_mean"].item() - (data.values[-1] == 5).sum().item() < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": ccl.WilksGenerator()}, "no annual cycle"),
        ({"model": "hmm-ccl"}, "model must be"),
        ({"threshold": [0.3, 10]}, "one amount"),
        ({"harmonics": "many"}, "harmonics"),
    ],
)
def test_bad_settings(rain, options, message):
    with pytest.raises(ValueError, match=message):
        ccl.WeatherGenerator(**options).fit(rain)


def test_a_table_is_not_a_record(rain):
    with pytest.raises(ValueError, match="from_frame"):
        ccl.WeatherGenerator().fit(rain.amounts)


def test_a_model_fitted_without_a_season_is_saved_and_opened_as_a_generator(rain, tmp_path):
    data, recipe = ccl.prepare_training(rain)
    model = ccl.fit_model(ccl.IndependentChains(), data, recipe, amounts="seasonal")
    as_weather_generator(model, "model").save(tmp_path / "g.json")
    years = ccl.load(tmp_path / "g.json").simulate(2, 2003)
    assert list(years["precip"].index) == list(pd.date_range("2003-01-01", "2004-12-31"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": (2005, 2001)}, "last year"),
        ({"years": 2005}, "first and a last"),
        ({"n_days": 0}, "n_days"),
        ({"n_days": 2.5}, "n_days"),
    ],
)
def test_bad_requests_for_seasons(generator, options, message):
    with pytest.raises(ValueError, match=message):
        ccl.simulate_seasons(generator.rain_, 3, **options)


@pytest.mark.parametrize("forecast", [ccl.forecast_days, ccl.forecast_season])
def test_a_forecast_needs_a_history(rain, generator, forecast):
    with pytest.raises(ValueError, match="no days"):
        forecast(generator.rain_, rain.seasons()[0][:0])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.slow
def test_a_slight_cooling_is_delivered_against_the_warming_of_fewer_wet_days():
    model = ccl.WeatherGenerator(ccl.LogisticHMM(2), season="06-01:06-30")
    model.fit(ccl.synthetic_weather(3, 8))
    scenario = ccl.Scenario(wet_days_factor=0.8, tmax_shift=-0.02)
    before, after = (model.simulate(400, scenario=s, random_state=0) for s in (None, scenario))
    assert (after["tmax"] - before["tmax"]).to_numpy().mean() == pytest.approx(-0.02, abs=0.05)
