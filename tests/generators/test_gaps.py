"""Blank years, blank rows and seasonal gaps, in filling and in outlooks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ccl

DAYS = pd.date_range("2001-01-01", "2006-12-31", name="date")
RNG = np.random.default_rng(0)
MM = pd.DataFrame(RNG.choice([0, 0, 2.5, 9], (len(DAYS), 2)), DAYS, ["a", "b"])


def fitted(mm, season, table=None):
    rain = ccl.Rainfall.from_frame(mm)
    data, recipe = ccl.prepare_training(rain, season, covariates=table, unbroken=True)
    return ccl.fit_model(ccl.IndependentHMM(1), data, recipe, covariates=table), rain


def blank(first, last):
    mm = MM.copy()
    mm.loc[first:last] = np.nan
    return mm


@pytest.mark.parametrize("year", ["2001", "2004", "2006"])
@pytest.mark.parametrize(("season", "last_month"), [("01-01:12-31", 12), ("01-01:03-31", 3)])
def test_a_year_that_is_blank_everywhere_is_filled(year, season, last_month):
    model, rain = fitted(mm := blank(year, year), season)
    result = ccl.fill_record(model, ccl.prepare_for(model, rain))
    assert_array_equal(result.values.index, DAYS[DAYS.month <= last_month])
    assert_array_equal(result.filled, mm[DAYS.month <= last_month].isna())
    others = ccl.prepare_for(model, rain, years=(2002, 2003))
    assert not ccl.fill_record(model, others).filled.any(axis=None)


def test_a_blank_year_without_covariates_is_left_out_aloud():
    table = pd.DataFrame({"z": np.sin(np.arange(len(DAYS)))}, DAYS)[DAYS.year != 2004]
    model, rain = fitted(blank("2004", "2004"), "01-01:03-31", table)
    with pytest.warns(UserWarning, match="left out, since .* 2004-01-01"):
        result = ccl.fill_record(model, ccl.prepare_for(model, rain), covariates=table)
    assert len(result.values) == 5 * 90


def test_forecasts_follow_the_last_reading():
    model, rain = fitted(blank("2006-06-16", None), "01-01:12-31")
    history = ccl.prepare_for(model, rain).codes[-1]
    with pytest.warns(UserWarning, match="last reading, on 2006-06-15, not the 199 blank"):
        assert ccl.forecast_days(model, history).index[0] == pd.Timestamp("2006-06-16")
    with pytest.warns(UserWarning, match="last reading"):
        assert (ccl.forecast_season(model, history)["days_simulated"] == 199).all()


@pytest.mark.parametrize("months", [[7, 8], [1, 2]])
def test_terciles_allow_for_the_months_that_are_missing(months):
    """Every year has 10 mm on each day from June to September, and no other rain."""
    days = pd.date_range("2001-01-01", "2012-12-31")
    days = days[(days.month != 2) | (days.day != 29)]
    mm = pd.DataFrame({"a": 10.0 * days.month.isin([6, 7, 8, 9]), "b": 0.0}, days)
    mm.loc[(days.year % 2 == 0) & days.month.isin(months), "a"] = np.nan
    recipe = ccl.prepare_training(ccl.Rainfall.from_frame(mm), "01-01:12-31")[1]
    assert_allclose(365 * np.array(recipe.terciles), [[122, 122], [0, 0]])
    assert_allclose(365 * np.array(recipe.total_terciles), [[1220, 1220], [0, 0]])


def test_a_rainless_season_is_normal_where_most_are():
    seasons = np.zeros((4, 10, 1), int)
    seasons[0, 0] = 1
    outlook = ccl.season_outlook(seasons, pd.DataFrame({"lower": [0.0], "upper": [0.0]}))
    assert outlook.filter(like="normal").iloc[0].tolist() == [0, 0.75, 0.25]


def test_exponential_medians_lie_in_their_intervals():
    rng = np.random.default_rng(0)
    truth = ccl.synthetic_network(10, 8).seasons(threshold=None)
    mm = [season.mask(rng.random(season.shape) < 0.2) for season in truth]
    generator = ccl.RainfallGenerator(ccl.ChowLiuHMM(3, n_init=1), amounts="exponential").fit(mm)
    completion = generator.completion(mm)
    ordered = [completion.quantile(0.05), completion.median(), completion.quantile(0.95)]
    assert (np.diff(ordered, axis=0) >= 0).all()
