"""Wet and dry years. Each mechanism has a record that needs it and one that does not."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import skew

import ccl
from ccl.generators.years.process import YearProcess
from tests.generators.climates import areal_cv, field, fit, rain, record, standardised


def seasons(effects, size=6, n_days=90, seed=0):
    """`effects` (years, 1 or stations) shift the field."""
    return rain(field(len(effects), n_days, size, np.random.default_rng(seed)) + effects[:, None])


def effects(n_years, n_columns=1, seed=1):
    return standardised(np.random.default_rng(seed).standard_normal((n_years, n_columns)))


@pytest.fixture(scope="module")
def varied():
    mm = seasons(0.3 * effects(50))
    return mm, fit(mm)


@pytest.fixture(scope="module")
def even():
    mm = seasons(np.zeros((50, 1)))
    return mm, fit(mm)


def test_seasons_have_the_records_water_and_spread(varied, even):
    assert areal_cv(varied[0]) > 1.8 * areal_cv(even[0])
    for mm, generator in (varied, even):
        drawn = generator.sample(90, 3000, random_state=0)
        assert areal_cv(drawn) == pytest.approx(areal_cv(mm), rel=0.1)
        np.testing.assert_allclose(drawn.mean(axis=(0, 1)), mm.mean(axis=(0, 1)), rtol=0.05)


def test_the_spread_comes_from_the_index(varied):
    mm, generator = varied
    dry, usual, wet = (
        generator.sample(90, 500, year_index=x, random_state=0) for x in (-0.4, 0, 0.4)
    )
    assert areal_cv(usual) < 0.7 * areal_cv(mm)
    assert np.log(wet.mean() / dry.mean()) == pytest.approx(0.8, rel=0.25)
    assert (wet > 0).mean() > 1.3 * (dry > 0).mean()
    assert wet[wet > 0].mean() > 1.1 * dry[dry > 0].mean()


def test_scores_and_forecasts_are_those_of_the_model_alone(varied):
    mm, generator = varied
    wet = (mm > 0.3) * 1
    assert generator.model_.score(wet[:5]) == ccl.LogisticHMM(3).fit(wet).score(wet[:5])


@pytest.mark.parametrize("n_regions", [1, 2])
@pytest.mark.slow
def test_regions_whose_years_are_independent_stay_so(n_regions):
    years = np.linalg.qr(effects(40, n_regions))[0] * np.sqrt(40)
    mm = np.dstack([seasons(0.35 * years[:, [r % n_regions]], 4, seed=r) for r in range(2)])
    generator = fit(mm)
    assert generator.regions_.tolist() == [0] * 4 + [n_regions - 1] * 4
    real, drawn = (
        np.corrcoef(x[..., :4].sum(axis=(1, 2)), x[..., 4:].sum(axis=(1, 2)))[0, 1]
        for x in (mm, generator.sample(90, 2000, random_state=0))
    )
    assert drawn == pytest.approx(real, abs=0.15)
    assert (drawn > 0.6) == (n_regions == 1)


@pytest.mark.parametrize("own", [0, 0.3])
@pytest.mark.slow
def test_a_station_may_have_years_of_its_own(own):
    mm = seasons(0.35 * effects(40) + own * effects(40, 8, seed=2), size=8)
    drawn = fit(mm).sample(90, 2000, random_state=0)
    real, made = (np.median(np.corrcoef(x.sum(axis=1).T)) for x in (mm, drawn))
    assert made == pytest.approx(real, abs=0.1)
    assert (made < 0.7) == bool(own)


@pytest.mark.parametrize("persistence", [0, 0.7])
@pytest.mark.slow
def test_successive_seasons_run_wet_or_dry(persistence):
    years = standardised(lfilter([1], [1, -persistence], effects(100), axis=0))
    mm = seasons(0.35 * years, size=4)
    data, recipe = ccl.prepare_training(record(mm, "06-01"), "06-01:08-29")
    model = ccl.fit_model(ccl.LogisticHMM(2), data, recipe, amounts="seasonal")
    copies = np.reshape(ccl.simulate_like(model, data.codes, 0), (-1, 90, 4))
    for drawn in (ccl.simulate_seasons(model, 3000, random_state=0).to_numpy(), copies):
        totals = drawn.reshape(-1, 90 * 4).sum(axis=1)
        assert (np.corrcoef(totals[1:], totals[:-1])[0, 1] > 0.3) == bool(persistence)


@pytest.mark.slow
def test_skewed_years_stay_skewed():
    found = []
    for years in (standardised(np.exp(0.7 * effects(120))), -np.abs(effects(120))):
        drawn = fit(seasons(0.25 * years, size=4)).sample(90, 6000, random_state=0)
        found.append(skew(drawn.sum(axis=(1, 2))))
    assert found[0] > 1.4 > 1 > found[1]


@pytest.mark.slow
def test_years_that_differ_less_than_their_days_would_have_it_are_damped():
    latent = field(60, 180, 6, np.random.default_rng(0), 0.7, 0.6)
    steady = rain(latent - 0.35 * latent.mean(axis=(1, 2), keepdims=True))
    found = [areal_cv(fit(mm).sample(180, 2000, random_state=0)) for mm in (steady, rain(latent))]
    assert found[0] < 0.88 * found[1]


@pytest.mark.parametrize("weeks", [0, 0.45])
@pytest.mark.slow
def test_wet_and_dry_months_within_a_year(weeks):
    rng = np.random.default_rng(0)
    months = np.repeat(rng.standard_normal((40, 6, 6)), 30, axis=1)
    mm = rain(field(40, 180, 6, rng) + weeks * months)
    real, drawn = (
        (x > 0).reshape(len(x), 6, 30, 6).mean(axis=2).var(axis=1).mean()
        for x in (mm, fit(mm).sample(180, 500, random_state=0))
    )
    assert drawn == pytest.approx(real, rel=0.2)


def test_a_history_tells_how_wet_its_year_is(varied, even):
    wettest, driest = varied[0][np.argsort(varied[0][:, :45].sum(axis=(1, 2)))[[-1, 0]], :45]
    for generator, low, high in ((varied[1], 2, 20), (even[1], 0.7, 1.5)):
        after = [
            generator.sample(45, 500, history=h, random_state=0)[:, 10:] for h in (wettest, driest)
        ]
        assert low < after[0].mean() / after[1].mean() < high


def test_the_filter_conditions_the_joint_normal():
    covariance, chance = (
        np.array([[0.09, 0.03], [0.03, 0.04]]),
        np.array([[0.02, 0.01], [0.01, 0.03]]),
    )
    ratios, shares = np.array([[1.3, 0.9], [0.6, 1.1]]), np.array([[1, 1], [0.25, 0.25]])
    joint = np.kron([[1, 0.5], [0.5, 1]], covariance)
    gain = 0.8 * joint[2:] @ np.linalg.inv(0.64 * joint + np.kron(np.diag([1, 4]), chance))
    mean, spread = YearProcess(covariance, chance, 0.5, 0.8).posterior(ratios, shares)
    np.testing.assert_allclose(mean, gain @ (ratios.ravel() - 1), atol=1e-4)
    np.testing.assert_allclose(spread, covariance - 0.8 * gain @ joint[:, 2:], atol=1e-4)


def test_years_that_a_covariate_explains_follow_it_and_get_no_index():
    years = effects(50)
    mm, z = seasons(0.3 * years), np.broadcast_to(years[:, None], (50, 90, 1))
    generator = fit(mm, covariates=z)
    low, high = (
        generator.sample(90, 500, covariates=np.full((90, 1), x), random_state=0) for x in (-1, 1)
    )
    truth = [seasons(np.full((500, 1), 0.3 * x), seed=5) for x in (-1, 1)]
    assert high.mean() / low.mean() == pytest.approx(truth[1].mean() / truth[0].mean(), rel=0.15)
    assert areal_cv(high) == pytest.approx(areal_cv(truth[1]), rel=0.3)


@pytest.fixture(scope="module")
def monsoon():
    """Whole years with a rainless half, large swings, and stations that open and close."""
    rng, cycle = np.random.default_rng(0), np.cos(2 * np.pi * (np.arange(365) - 80) / 365)
    shifts = 1.3 * cycle[:, None] - 1 + 0.3 * (effects(40) + 0.5 * effects(40, 8, 2))[:, None]
    whole = rain(field(40, 365, 8, rng) + shifts)
    holed = whole.copy()
    holed[:12, :, 0] = holed[25:, :, 1] = holed[10:13, 100:200, 2] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return whole, ccl.WeatherGenerator(ccl.LogisticHMM(3)).fit(record(holed))


@pytest.mark.slow
def test_a_long_run_of_monsoon_years_keeps_its_climate(monsoon):
    whole, generator = monsoon
    drawn = (
        ccl.simulate_seasons(generator.rain_, 2000, random_state=0).to_numpy().reshape(-1, 365, 8)
    )
    assert drawn.mean() == pytest.approx(whole.mean(), rel=0.04)
    assert areal_cv(drawn) == pytest.approx(areal_cv(whole), rel=0.12)
    centuries = drawn.reshape(20, -1).mean(axis=1) / drawn.mean()
    assert centuries.std() < 2 * areal_cv(drawn) / np.sqrt(100)


def test_threads_and_files_change_no_bit(varied, tmp_path):
    mm, generator = varied
    fit(mm, n_jobs=2).save(tmp_path / "g.json")
    options = {"history": mm[0, :20], "random_state": 0}
    expected = generator.sample(70, 900, **options)
    np.testing.assert_array_equal(
        ccl.load(tmp_path / "g.json").sample(70, 900, **options), expected
    )


def test_only_whole_years_of_the_last_release_ask_to_be_fitted_again(monsoon):
    folder = Path(__file__).parents[1] / "models" / "pinned" / "2.0.0"
    with pytest.warns(UserWarning, match="fit it again"):
        ccl.simulate_seasons(ccl.load(folder / "years.json"), 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ccl.simulate_seasons(ccl.load(folder / "season.json"), 1)
        monsoon[1].simulate(1)


def test_a_fit_warns_of_years_that_it_cannot_match(varied, even):
    plain = ccl.RainfallGenerator(ccl.IndependentChains())
    with pytest.warns(
        UserWarning, match="spread between years.*the network as a whole.*LogisticHMM"
    ):
        plain.fit(varied[0])
    data, recipe = ccl.prepare_training(record(varied[0], "06-01"), "06-01:08-29")
    with pytest.warns(UserWarning, match="spread between years of simulated wet days"):
        ccl.fit_model(ccl.IndependentHMM(1, n_init=1), data, recipe)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for mm in (varied[0], even[0]):
            ccl.RainfallGenerator(ccl.LogisticHMM(3)).fit(mm)


def test_a_fit_names_the_station_whose_mean_is_off(even):
    """A prior of 3,000 days makes every station wet on nearly half of all days."""
    mm = even[0] * (np.random.default_rng(0).random(even[0].shape) < [1, 1, 1, 1, 1, 0.2])
    with pytest.warns(
        UserWarning, match=r"mean of simulated totals.*station 5 \(\d+ against \d+\)"
    ):
        ccl.RainfallGenerator(ccl.ChowLiuHMM(1, n_init=1, pseudocount=3000)).fit(mm)


@pytest.mark.parametrize("shape", [(1, 40, 1), (1, 800, 2), (2, 90, 3), (6, 1, 3), (12, 30, 1)])
@pytest.mark.slow
def test_tiny_records(shape):
    mm = rain(field(*shape, np.random.default_rng(0)) + 0.5)
    generator = fit(mm, drizzle=True)
    assert np.isfinite(generator.sample(400, 2, history=mm[0, :1])).all()
    with pytest.raises(ValueError, match="year_index must have shape"):
        generator.sample(3, 2, year_index=np.zeros((5, 9)))
