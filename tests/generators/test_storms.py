"""Storms by season, and what else a simulation must not leave out."""

import warnings

import numpy as np
import pandas as pd
import pytest

import ccl
from ccl.generators.amounts import storms
from tests.generators.climates import field, fit, rain, record

WINTER, SUMMER = np.r_[:59, 334:365], np.r_[151:243]


def correlation(values):
    pairs = np.corrcoef(values.reshape(-1, values.shape[2]).T)
    return pairs[np.triu_indices(len(pairs), 1)].mean()


@pytest.mark.parametrize("swing", [0, 0.2])
@pytest.mark.slow
def test_dependence_follows_the_season(swing):
    """With one state and no covariate, only the gains and the copula know the season."""
    shared = 0.5 + swing * np.cos(2 * np.pi * (np.arange(365) - 15) / 365)
    mm = rain(field(30, 365, 6, np.random.default_rng(0), shared))
    drawn = fit(mm, ccl.LogisticHMM(1), harmonics=2).sample(365, 300, random_state=0)
    for transform in (np.asarray, lambda x: x > 0):
        real, made = (
            correlation(transform(x[:, WINTER])) - correlation(transform(x[:, SUMMER]))
            for x in (mm, drawn)
        )
        assert (real > 0.2) == bool(swing)
        assert made == pytest.approx(real, rel=0.25, abs=0.04)


@pytest.mark.parametrize("spread", [0, 0.6])
@pytest.mark.slow
def test_heavy_days_come_together_where_they_did(spread, monkeypatch):
    def together(mm):
        heavy = mm > np.quantile(mm, 0.99)
        return 100 * (heavy[..., :3] & heavy[..., 3:]).mean()

    rng = np.random.default_rng(0)
    latent = field(200, 120, 6, rng) * np.exp(spread * rng.standard_normal((200, 120, 1)))
    ranks = latent.ravel().argsort().argsort().reshape(latent.shape)
    mm = rain(np.sort(rng.standard_normal(latent.size))[ranks])
    made = together(fit(mm).sample(120, 1000, random_state=0))
    assert made == pytest.approx(together(mm), abs=0.07)
    if spread:
        monkeypatch.setattr(storms, "_MOST", np.zeros(2))  # a Gaussian copula
        without = together(fit(mm).sample(120, 1000, random_state=0))
        assert abs(made - together(mm)) < abs(without - together(mm)) / 2


@pytest.fixture(scope="module")
def light():
    """A fifth of the water falls on days of 2.5 mm or less."""
    latent = field(40, 90, 4, np.random.default_rng(0))
    return (3 * np.maximum(latent + 0.3, 0) ** 1.5).round(1)


def test_drizzle_is_an_option_and_its_loss_is_said(light):
    with pytest.warns(UserWarning, match=r"\d\d% of the rain fell .* 2.5 mm.*drizzle"):
        without = ccl.RainfallGenerator(ccl.LogisticHMM(2), 2.5).fit(light).sample(90, 500)
    assert not without[without <= 2.5].any()
    drawn = fit(light, threshold=2.5, drizzle=True).sample(90, 2000, random_state=0)
    assert drawn.mean() == pytest.approx(light.mean(), rel=0.03)
    assert (drawn == 0).mean() == pytest.approx((light == 0).mean(), abs=0.015)

    def damp_after(mm, wet):
        after = mm[:, 1:][((mm[:, :-1] > 2.5) == wet) & (mm[:, 1:] <= 2.5)]
        return (after > 0).mean()

    for wet in (False, True):
        assert damp_after(drawn, wet) == pytest.approx(damp_after(light, wet), abs=0.04)
    assert damp_after(light, True) > damp_after(light, False) + 0.1


@pytest.mark.parametrize("amounts", ["seasonal", "exponential"])
def test_the_outlook_counts_the_drizzle_that_its_terciles_count(light, amounts):
    data, recipe = ccl.prepare_training(record(light, "06-01"), "06-01:08-29", threshold=2.5)
    with pytest.warns(UserWarning, match="drizzle"):
        model = ccl.fit_model(ccl.LogisticHMM(2), data, recipe, amounts=amounts)
    outlook = ccl.forecast_season(model, data.codes[-1], amounts=data.values[-1])
    assert outlook["total_mm_mean"].mean() == pytest.approx(90 * light.mean(), rel=0.04)
    assert outlook["total_below_normal"].mean() == pytest.approx(1 / 3, abs=0.1)
    assert not model.drizzle_


@pytest.mark.slow
def test_a_weather_generator_keeps_the_drizzle(light):
    generator = ccl.WeatherGenerator(ccl.LogisticHMM(2), threshold=2.5, season="06-01:08-29")
    mm = generator.fit(record(light, "06-01")).simulate(1000, random_state=0)["precip"]
    assert mm.to_numpy().mean() == pytest.approx(light.mean(), rel=0.04)


@pytest.mark.parametrize("growth", [0, 0.4])
@pytest.mark.slow
def test_amounts_follow_a_covariate(growth):
    rng, z = (
        np.random.default_rng(0),
        np.broadcast_to(np.linspace(0, 1, 100)[:, None, None], (100, 90, 1)),
    )
    mm = (rng.random((100, 90, 5)) < 0.4) * (
        0.3 + rng.exponential(5, (100, 90, 5)) * (1 + growth * z)
    )
    generator = fit(mm, covariates=z)
    for level in (0, 1):
        drawn = generator.sample(90, 500, covariates=np.full((90, 1), level), random_state=0)
        assert drawn[drawn > 0].mean() == pytest.approx(0.3 + 5 * (1 + growth * level), rel=0.05)


@pytest.mark.parametrize("persistence", [0, 0.7])
def test_amounts_continue_the_depths_of_a_history(persistence):
    mm = rain(field(40, 180, 4, np.random.default_rng(0), persistence=persistence))
    generator, history, after = fit(mm), mm[0, :30].copy(), []
    for depth in (1, 25):
        history[-1] = depth
        after.append(generator.sample(1, 4000, history=history, random_state=0).mean())
    assert (after[1] > 3 * after[0]) if persistence else (after[1] < 1.3 * after[0])


@pytest.mark.parametrize("amounts", [None, "seasonal"])
@pytest.mark.parametrize("first", [0, 5])
def test_the_first_days_have_the_climate_and_not_the_records_first_day(first, amounts):
    mm = rain(field(1, 12 * 365, 8, np.random.default_rng(0), 0.7, 0.6)).reshape(12, 365, 8)
    mm[0, 0] = first
    data, recipe = ccl.prepare_training(record(mm), "01-01:12-31", unbroken=True)
    model = ccl.fit_model(ccl.IndependentHMM(3, n_init=1), data, recipe, amounts=amounts)
    weeks = ccl.simulate_seasons(model, 4000, season="07-01:07-07", random_state=0) > 0
    np.testing.assert_allclose(weeks.groupby("day").mean().mean(axis=1), (mm > 0).mean(), atol=0.03)
    assert abs(model.categorical_.sample(1, 4000, random_state=0).mean() - (mm > 0).mean()) > 0.06


def test_each_gauge_keeps_its_resolution():
    rng = np.random.default_rng(0)
    exact = (rng.random((30, 180, 4)) < 0.4) * rng.gamma(0.7, 7, (30, 180, 4))
    mm = np.dstack([exact[..., 0], exact[..., 1].round(), 0.254 * (exact[..., 2] / 0.254).round()])
    mixed = np.where(rng.random((30, 180)) < 0.6, exact[..., 3].round(), exact[..., 3].round(1))
    mm = np.dstack([mm, mixed])
    drawn = fit(mm).sample(180, 600, random_state=0)
    real, made = (
        [(x >= 1).mean((0, 1)), ((x >= 1) & (x % 1 == 0)).mean((0, 1))] for x in (mm, drawn)
    )
    np.testing.assert_allclose(made, real, atol=0.012)
    np.testing.assert_allclose(drawn[..., 2], 0.254 * (drawn[..., 2] / 0.254).round(), atol=1e-4)
    assert drawn[drawn > 0].min() > 0.3


def test_a_mistyped_day_is_named_and_does_not_move_the_tail():
    mm = rain(field(20, 365, 4, np.random.default_rng(0)))
    table = record(mm).amounts
    table.loc["1960-03-20", "s1"] = 1500
    generator = ccl.RainfallGenerator(ccl.LogisticHMM(2))
    with pytest.warns(UserWarning, match="1500 mm at .*1960-03-20.*'s1'"):
        maxima = generator.fit(table).sample(365, 500, random_state=0).max(axis=1)
    np.testing.assert_allclose(np.median(maxima, axis=0), np.median(mm.max(axis=1)), rtol=0.12)
    # A storm that a neighbour had too is believed.
    table.loc[pd.Timestamp("1960-03-21"), "s2"] = 600
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        generator.fit(table)
    assert not any("mistyped" in str(warning.message) for warning in caught)
