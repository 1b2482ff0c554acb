"""Temperature and radiation: against the rules that made a record, and against real records."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ccl
from ccl.generators import seasons
from tests.generators.weathers import (
    TREND,
    WET_COOLING,
    altered,
    anomalies,
    known_generator,
    known_weather,
    top_of_atmosphere,
)

RECORD, OTHERS = known_weather(), ("tmax", "tmin", "srad")


@pytest.fixture(scope="module")
def years():
    return known_generator().simulate(200, climate_year=1995, random_state=0)


@pytest.mark.parametrize("name", OTHERS)
def test_months_keep_their_means_and_spreads(years, name):
    real, made = (run[name].groupby(run[name].index.month) for run in (RECORD, years))
    assert np.sqrt(((made.mean() - real.mean()) ** 2).mean(axis=None)) < 0.3
    assert (made.std() / real.std()).median(axis=None) == pytest.approx(1, abs=0.04)


def test_wet_days_are_cooler_by_day_and_not_by_night(years):
    def cooling(name, rain):
        own = anomalies(years[name]).to_numpy()
        return own[rain <= 0.3].mean() - own[rain > 0.3].mean()

    rain = years["precip"].to_numpy()
    assert cooling("tmax", rain) == pytest.approx(WET_COOLING, abs=0.25)
    assert abs(cooling("tmin", rain)) < 0.25
    assert abs(cooling("tmax", np.roll(rain, 1461, axis=0))) < 0.25  # another year's rain


def test_stations_variables_and_days_are_correlated_as_in_the_record(years):
    def correlations(run):
        today = pd.concat([anomalies(run[name]) for name in OTHERS], axis=1)
        return pd.concat([today, today.shift()], axis=1).corr().to_numpy()

    assert np.sqrt(np.mean((correlations(years) - (real := correlations(RECORD))) ** 2)) < 0.025
    assert np.sqrt(np.mean((np.eye(len(real)) - real) ** 2)) > 0.3


def test_every_day_is_possible(years):
    assert (years["tmax"] > years["tmin"]).all(axis=None)
    clearness = years["srad"] / top_of_atmosphere(years["srad"].index, 40)
    assert 0 < clearness.min(axis=None) < clearness.max(axis=None) < 0.8


def test_years_have_the_level_of_the_climate_year_and_no_trend(years):
    generator = known_generator()
    assert generator.trends_["tmax"] == pytest.approx(TREND, abs=0.02)
    last = generator.simulate(200, random_state=0)["tmax"]
    warming = (last - years["tmax"]).mean(axis=None)
    assert warming == pytest.approx(15 * generator.trends_["tmax"], abs=0.01)
    assert abs(np.polyfit(last.index.year, last.mean(axis=1), 1)[0]) < 0.003
    with pytest.warns(UserWarning, match="2100 is outside the record, 1981 to 2010"):
        generator.simulate(1, climate_year=2100)


def test_the_rain_is_that_of_a_generator_of_rain_alone():
    alone = ccl.WeatherGenerator().fit(RECORD.rainfall).simulate(3, random_state=1)
    assert alone["precip"].equals(known_generator().simulate(3, random_state=1)["precip"])


def test_warmth_runs_on_through_new_year_and_from_block_to_block(monkeypatch):
    monkeypatch.setattr(seasons, "_BLOCK_READINGS", 1)
    blocks = list(known_generator().stream(150, random_state=0))
    assert len(blocks) == 150
    last, first = ([block["tmin"].iloc[day, 0] for block in blocks] for day in (-1, 0))
    assert np.corrcoef(last[:-1], first[1:])[0, 1] > 0.45
    assert abs(np.corrcoef(last, first)[0, 1]) < 0.25


def test_gaps_and_a_station_without_a_thermometer():
    tmax = RECORD["tmax"].mask(np.random.default_rng(0).random(RECORD["tmax"].shape) < 0.3)
    tmax.loc[:"1995", "s1"] = tmax["s4"] = np.nan
    with pytest.warns(UserWarning, match="s4 from s3"):
        generator = ccl.WeatherGenerator().fit(altered(RECORD, tmax=tmax, tmin=None))
    assert generator.borrowed_ == {"tmax": {"s4": "s3"}}
    made = generator.simulate(100, climate_year=1995, random_state=0)
    assert list(made) == ["precip", "tmax", "srad"]
    assert_allclose(made["tmax"].mean(), RECORD["tmax"].mean().iloc[[0, 1, 2, 3, 3]], atol=0.25)


@pytest.mark.slow
def test_a_season_across_new_year():
    made = (
        ccl.WeatherGenerator(season="11-01:02-28")
        .fit(RECORD)
        .simulate(100, 2001, 1995, random_state=0)
    )
    assert set(made["tmin"].index.month) == {11, 12, 1, 2}
    real = RECORD["tmin"][RECORD["tmin"].index.month.isin([11, 12, 1, 2])]
    assert_allclose(made["tmin"].mean(), real.mean(), atol=0.3)


def test_a_file_and_any_threads_give_the_same_weather(tmp_path):
    known_generator().save(tmp_path / "model.json")
    generators = (
        known_generator(),
        ccl.load(tmp_path / "model.json"),
        ccl.WeatherGenerator(n_jobs=2).fit(RECORD),
    )
    first, *others = (generator.simulate(3, random_state=2) for generator in generators)
    assert all(other[name].equals(first[name]) for other in others for name in first)


def test_realizations_differ_and_do_not_depend_on_their_number():
    few, many = (list(known_generator().realizations(n, 1, random_state=0)) for n in (2, 3))
    assert few[1]["tmax"].equals(many[1]["tmax"])
    assert not few[1]["tmax"].equals(few[0]["tmax"])


@pytest.mark.slow
def test_diagnose_measures_what_pandas_does_and_sees_a_fault(years):
    record = altered(
        RECORD, **{k: RECORD[k]["1981":"1988"] for k in RECORD}
    )  # too short to detrend
    made = known_generator().simulate(312, climate_year=1985, random_state=0)
    table = ccl.diagnose(record, made).set_index(["statistic", "item"])["observed"]
    tmax, tmin = record["tmax"], record["tmin"]
    months = tmax.groupby([tmax.index.year, tmax.index.month]).mean()
    assert_allclose(table["tmax_cycle"], months.groupby(level=1).mean().mean(axis=1), rtol=1e-5)
    assert_allclose(table["tmax_hottest"], tmax.groupby(tmax.index.year).max().mean(), rtol=1e-5)
    assert_allclose(table["tmin_coldest"], tmin.groupby(tmin.index.year).min().mean(), rtol=1e-5)
    assert_allclose(table["tmin_frost_days"], (tmin < 0).sum() / 8, rtol=1e-5)
    assert_allclose(table["tmax_wet_less_dry"], -WET_COOLING, atol=0.5)
    unrelated = altered(made, tmax=made["tmax"].copy())
    unrelated["tmax"][:] = np.roll(made["tmax"].to_numpy(), 1461, axis=0)
    right, wrong = (
        ccl.verdict(ccl.diagnose(record, run)).loc["tmax_wet_less_dry"] for run in (made, unrelated)
    )
    assert right["simulated"] == pytest.approx(-WET_COOLING, abs=0.15)
    assert wrong["simulated"] == pytest.approx(0, abs=0.15)
    assert right["inside"] > wrong["inside"] == 0


def test_diagnose_takes_a_trend_out_of_radiation_as_a_factor(years):
    sun = RECORD["srad"]
    brightening = sun.mul(1 + 0.01 * (sun.index.year - 2010), axis=0)
    table = ccl.diagnose(altered(RECORD, srad=brightening), years)
    observed = table.loc[table["statistic"] == "srad_cycle", "observed"]
    assert_allclose(observed, sun.groupby(sun.index.month).mean().mean(axis=1), rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "daily", "slow", "wet", "correlations"),
    [("netherlands", 0.04, 0.13, 0.2, 0.04), ("brazil_cerrado", 0.06, 0.15, 0.4, 0.06)],
)
def test_real_networks(data_dir, name, daily, slow, wet, correlations):
    from benchmarks.weather import errors

    ours, usual = (table.mean() for table in errors(name, held_out=False))
    assert (ours[[f"{key}_mean" for key in OTHERS]] < 0.3).all()
    assert_allclose(ours[[f"{key}_sd" for key in OTHERS]], 1, atol=daily)
    assert_allclose(ours[["tmax_monthly_sd", "tmax_yearly_sd", "hot_spell"]], 1, atol=slow)
    assert ours["tmax_wet"] < wet
    assert max(ours["same_day"], ours["day_apart"]) < correlations < usual["same_day"]
    assert_allclose(ours[["hottest", "coldest"]], 0, atol=0.6)
