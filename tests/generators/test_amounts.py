"""Amounts, their copula, covariate tables and outlooks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import ndtr

import ccl
from ccl.generators.amounts.excess import MixedExponentials, WetDays
from ccl.generators.amounts.exponential.copula import krige

HMM = ccl.ChowLiuHMM(2, n_init=2)
KINDS = "seasonal", "exponential"


def test_quantiles_invert_the_distribution():
    excess = MixedExponentials(
        np.array([0.97, 0.03]).reshape(2, 1, 1), np.array([0.5, 40.0]).reshape(2, 1, 1)
    )
    scores, zero = np.array([-2.0, 0.0, 1.5, 3.0, 4.5]), np.zeros(5, int)
    expected = [
        brentq(lambda x, z=z: 0.97 * np.exp(-2 * x) + 0.03 * np.exp(-x / 40) - ndtr(-z), 0, 1e4)
        for z in scores
    ]
    assert_allclose(excess.at_scores(scores, zero, zero), expected, rtol=1e-6)
    assert_allclose(excess.scores_of(np.array(expected), zero, zero), scores, atol=1e-6)


def test_a_known_mixture_is_recovered_and_a_rare_state_is_shrunk():
    rng = np.random.default_rng(0)
    values = np.append(rng.exponential(np.where(rng.random(40_000) < 0.6, 1, 10)), 80)[:, None]
    days = WetDays.each(values, values > 0, 0, np.eye(2)[np.arange(40_001) // 40_000])
    fitted, _ = MixedExponentials.fit(days, 9.0)
    assert_allclose(fitted.weights[:, 0, 0], [0.6, 0.4], atol=0.02)
    assert_allclose(fitted.means[:, 0, 0], [1, 10], rtol=0.05)
    assert (fitted.weights * fitted.means)[:, 1].sum() == pytest.approx(
        (80 + 9 * values.mean()) / 10, rel=1e-3
    )


@pytest.mark.parametrize("correlation", [0.0, 0.7])
@pytest.mark.parametrize("kind", KINDS)
def test_a_known_copula_is_recovered(correlation, kind):
    rng = np.random.default_rng(1)
    scores = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], 60_000)
    mm = (0.3 - 5 * np.log(ndtr(-scores))) * (rng.random((60_000, 1)) < 0.5)
    generator = ccl.RainfallGenerator(ccl.ChowLiuHMM(1, n_init=1), amounts=kind).fit(mm)
    assert generator.correlation_[0, 1] == pytest.approx(correlation, abs=0.03)
    drawn = generator.sample(60_000, random_state=0)[0]
    assert_allclose(np.percentile(drawn, [60, 90, 99]), np.percentile(mm, [60, 90, 99]), rtol=0.05)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(np.corrcoef(mm.T)[0, 1], abs=0.02)

    # Beside a neighbour at normal score 2, the median score is 2 * correlation, less the nugget.
    filled = generator.impute(np.array([[0.3 - 5 * np.log(ndtr(-2)), np.nan]]))
    assert filled[0, 1] == pytest.approx(0.3 - 5 * np.log(ndtr(-2 * correlation / 1.05)), rel=0.08)


def test_kriging_solves_each_day():
    rng = np.random.default_rng(2)
    root = rng.normal(size=(6, 6))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    matrix, scores, known = root @ root.T, rng.normal(size=(9, 6)), rng.random((9, 6)) < 0.5
    known[0] = False
    expected = [
        matrix[:, k] @ np.linalg.solve(matrix[np.ix_(k, k)] + 0.05 * np.eye(k.sum()), z[k])
        for z, k in zip(scores, known, strict=True)
    ]
    assert_allclose(krige(root, scores, known), expected, atol=5e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_gaps_covariates_and_saving(tmp_path, kind):
    truth = ccl.synthetic_network(12, 8).seasons(threshold=None)
    rng = np.random.default_rng(3)
    mm = [season.mask(rng.random(season.shape) < 0.15) for season in truth]
    Z = ccl.daily_covariates(mm, harmonics=1)
    generator = ccl.RainfallGenerator(HMM, amounts=kind).fit(mm, covariates=Z)
    generator.save(tmp_path / "g.json")
    drawn, again = (
        g.sample(184, 5, covariates=Z[0], random_state=0)
        for g in (generator, ccl.load(tmp_path / "g.json"))
    )
    assert np.array_equal(drawn, again)
    assert np.all((drawn == 0) | (drawn.round(4) > 0.3))
    assert generator.sample(4, history=mm[0][:180], covariates=Z[0]).shape == (1, 4, 12)

    gaps, actual = np.isnan(mm), np.array(truth)
    best = np.array(generator.impute(mm, covariates=Z))
    for filled in (
        best,
        np.array(generator.impute(mm, covariates=Z, estimate="mean")),
        np.array(generator.sample_missing(mm, 1, covariates=Z, random_state=0)[0]),
    ):
        assert np.array_equal(filled[~gaps], actual[~gaps])
        assert np.isfinite(filled).all()


@pytest.mark.parametrize(
    ("value", "message"),
    [(-99, "-99 at row 0"), (np.inf, "inf at row 0"), (0.3, "no reading above")],
)
def test_bad_amounts(value, message):
    with pytest.raises(ValueError, match=message):
        ccl.RainfallGenerator(HMM).fit(np.full((5, 2), value))


def test_months_are_spread_over_their_days():
    table = pd.DataFrame({"soi": [1.0, -2.0]}, pd.period_range("2004-01", periods=2, freq="M"))
    (z,) = ccl.daily_covariates([pd.date_range("2004-01-30", "2004-02-29")], table, harmonics=1)
    assert z["soi"].tolist() == [1, 1] + [-2] * 29
    assert z["cos1"].iloc[0] == pytest.approx(np.cos(2 * np.pi * 29.5 / 366))
    with pytest.raises(ValueError, match="'soi' has no value for 2004-03-01"):
        ccl.daily_covariates([pd.date_range("2004-02-20", "2004-03-05")], table)


def test_outlook():
    record = (np.arange(6)[None, :, None] < np.array([0, 2, 4, 6])[:, None, None]) * np.ones(2)
    record[:2, :, 1] = np.nan
    terciles = ccl.wet_terciles(record)
    assert_allclose(terciles, [[2 / 6, 4 / 6], [np.nan, np.nan]])
    runs = np.array(
        [[0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 1], [1, 1, 1, 0, 0, 0], [1, 1, 0, 1, 1, 1]]
    )
    outlook = ccl.season_outlook(np.repeat(runs[:, :, None], 2, axis=2), terciles)
    assert outlook[["wet_days_mean", "longest_dry_spell_mean", "longest_dry_spell_p95"]].iloc[
        0
    ].tolist() == [2.5, 3.25, 6]
    assert_allclose(outlook.iloc[:, -3:], [[0.375, 0.375, 0.25], [np.nan] * 3])


def test_outlook_matches_stations_by_name():
    terciles = pd.DataFrame({"lower": 0.2, "upper": 0.6}, index=["wet", "dry"])
    outlook = ccl.season_outlook([pd.DataFrame({"dry": [0, 0], "wet": [1, 1]})], terciles)
    assert outlook["wet_days_mean"].to_dict() == {"wet": 2, "dry": 0}


def test_init_does_not_shuffle_the_stations():
    mm = ccl.synthetic_network(4, 2).seasons(threshold=None)
    start = ccl.ChowLiuHMM(2, n_init=1).fit([season > 0.3 for season in mm])
    forms = mm, [season.iloc[:, ::-1] for season in mm]
    fits = [ccl.RainfallGenerator(ccl.ChowLiuHMM(2, init=start)).fit(form) for form in forms]
    assert np.array_equal(*(fit.sample(50, random_state=0) for fit in fits))


@pytest.fixture(scope="module")
def two_regimes():
    """Three stations that are seldom wet with means of 2 mm, or often wet with means of 20."""
    rng = np.random.default_rng(4)
    stormy = np.repeat(rng.random((400, 1)) < 0.5, 50, axis=0)
    wet = rng.random((20_000, 3)) < np.where(stormy, 0.9, 0.15)
    mm = wet * (0.301 + rng.exponential(np.where(stormy, 20, 2), wet.shape))
    return (
        mm,
        stormy[:, 0],
        ccl.RainfallGenerator(ccl.IndependentHMM(2, n_init=2), amounts="exponential").fit(mm),
    )


def test_each_state_has_its_own_amounts(two_regimes):
    drawn, states = two_regimes[2].sample(20_000, random_state=0, return_states=True)
    means = [drawn[states == k][drawn[states == k] > 0].mean() for k in (0, 1)]
    assert means[0] < 4
    assert means[1] == pytest.approx(20.3, rel=0.05)


def test_drawn_gaps_have_the_spread_of_real_amounts(two_regimes):
    mm, stormy, generator = two_regimes
    holed = np.where((np.arange(20_000) % 3 == 0)[:, None] & [True, False, False], np.nan, mm)
    (drawn,) = generator.sample_missing(holed, 1, random_state=0)
    filled = drawn[np.isnan(holed[:, 0]) & stormy & (drawn[:, 0] > 0), 0]
    assert_allclose(np.percentile(filled, [25, 90]), 0.3 - 20 * np.log([0.75, 0.1]), rtol=0.12)


def test_codes_in_place_of_millimetres_are_warned_of():
    codes = ccl.synthetic_network(3, 3).seasons()
    with pytest.warns(UserWarning, match="only 0 and 1"):
        ccl.RainfallGenerator(ccl.IndependentChains()).fit(codes)
