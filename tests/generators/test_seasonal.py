"""Seasonal amounts and their filling, on records whose laws are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import ndtr, ndtri
from scipy.stats import genpareto

import ccl
from ccl import _core
from ccl.generators.amounts.filling.gaps import latin_hypercube

DATES = pd.date_range("1901-01-01", "2000-12-31")
EXCESS = genpareto(0.15)


def generator(model=None, **settings):
    return ccl.RainfallGenerator(model or ccl.ChowLiuHMM(1, n_init=1), **settings)


def scale(dates):
    """Greatest on 1 January, and smallest in July."""
    return 5 * np.exp(np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365))


@pytest.fixture(scope="module")
def century():
    rng = np.random.default_rng(0)
    shape = len(DATES), 12
    mm = 0.3 + scale(DATES)[:, None] * EXCESS.rvs(shape, random_state=rng) + 1e-4
    record = pd.DataFrame(mm * (rng.random(shape) < 0.5), DATES)
    return record, generator().fit(record)


def wet_mean(mm):
    return mm[mm > 0].mean() - 0.3


def test_the_cycle_and_the_tail_are_recovered(century):
    drawn = century[1].sample(365, 1000, random_state=0)
    assert century[1].harmonics_ == 3
    ratios = ((drawn - 0.3) / scale(DATES[:365])[:, None])[drawn > 0]
    levels = [0.1, 0.5, 0.9, 0.99, 0.999, 0.9999]
    assert_allclose(np.quantile(ratios, levels), EXCESS.ppf(levels), rtol=0.08)


def test_every_way_to_date_a_simulation(century):
    record, fitted = century
    july = pd.date_range("2010-07-01", periods=5)
    for keywords in ({"dates": july}, {"history": record["2000-06-01":"2000-06-30"]}):
        drawn = fitted.sample(5, 4000, random_state=0, **keywords)
        assert wet_mean(drawn) == pytest.approx(scale(july).mean() * EXCESS.mean(), rel=0.06)
    each = fitted.sample(5, 4000, dates=[july, DATES[:5]] * 2000, random_state=0)
    assert wet_mean(each[1::2]) / wet_mean(each[::2]) == pytest.approx(np.e**2, rel=0.1)
    with pytest.raises(ValueError, match="a date for each of the 6 new days"):
        fitted.sample(6, dates=july)


def test_dated_covariates_date_a_simulation(century):
    record, rng = century[0].iloc[:7300, :3], np.random.default_rng(8)
    index = pd.DataFrame(rng.standard_normal(len(record)), record.index)
    fitted = generator(ccl.IndependentHMM(1, n_init=1)).fit(record, covariates=index)
    july = index["1910-07-01":"1910-07-05"]
    drawn = fitted.sample(5, 4000, covariates=july, random_state=0)
    assert wet_mean(drawn) == pytest.approx(scale(july.index).mean() * EXCESS.mean(), rel=0.15)


def test_undated_records_have_a_cycle_only_if_asked(century):
    years = np.array([year[:365] for _, year in century[0].groupby(DATES.year)])
    for harmonics, expected in ((None, 1), (1, np.e**2)):
        drawn = generator(harmonics=harmonics).fit(years).sample(365, 600, random_state=0)
        assert wet_mean(drawn[:, :9]) / wet_mean(drawn[:, 178:187]) == pytest.approx(
            expected, rel=0.1
        )


def test_a_season_is_not_extrapolated(century):
    summers = century[0][DATES.month.isin([6, 7, 8])]
    drawn = generator(harmonics=3).fit(summers).sample(300, 300, random_state=0)
    last = scale(pd.DatetimeIndex(["2001-08-31"]))[0] * EXCESS.mean()
    assert wet_mean(drawn[:, 100:200]) == pytest.approx(last, rel=0.1)


def chain_of_stations(size, n_days, rng):
    """Always wet; the normal scores of stations k apart have correlation 0.8**k."""
    scores = lfilter([0.6], [1, -0.8], rng.standard_normal((n_days, size + 30)))[:, 30:]
    return 0.301 - 5 * np.log(ndtr(-scores))


@pytest.mark.slow
def test_a_large_network_keeps_its_correlations_in_a_small_file(tmp_path):
    rng = np.random.default_rng(1)
    wet = lfilter([0.3], [1, -0.95], rng.standard_normal((4000, 430)))[:, 30:] > 0
    fitted = generator(ccl.ChowLiuHMM(1, n_init=1)).fit(
        mm := chain_of_stations(400, 4000, rng) * wet
    )
    fitted.save(path := tmp_path / "g.json")
    assert path.stat().st_size < 7 * 400**2
    drawn = ccl.load(path).sample(20_000, random_state=0)[0]
    for apart in (1, 3, 10):
        real, simulated = (np.diag(np.corrcoef(a.T), apart).mean() for a in (mm, drawn))
        assert simulated == pytest.approx(real, abs=0.03)
    assert drawn.std() == pytest.approx(mm.std(), rel=0.03)
    assert_allclose(np.diag(fitted.correlation_), 1)


@pytest.mark.parametrize(
    "model",
    [
        ccl.Ensemble(ccl.ChowLiuHMM(2, n_init=1), 2, random_state=0),
        ccl.WilksGenerator(),
        ccl.LogisticNetwork(),
        ccl.IndependentChains(),
        ccl.LogisticHMM(2),
    ],
    ids=lambda model: type(model).__name__,
)
def test_any_model_that_simulates_carries_amounts(model, tmp_path):
    mm = np.array(ccl.synthetic_network(5, 8).seasons(threshold=None))
    mm[0, :, 0] = mm[1, 5:9] = np.nan
    generator(model).fit(mm).save(tmp_path / "g.json")
    fitted = ccl.load(tmp_path / "g.json")
    assert fitted.sample(184, 300, random_state=0).mean() == pytest.approx(np.nanmean(mm), rel=0.1)
    assert np.isfinite([fitted.impute(mm), *fitted.sample_missing(mm, 2)]).all()
    assert fitted.weights_.shape[::2] == (2, 5)


@pytest.mark.filterwarnings("ignore:.*no reading", "error::RuntimeWarning")
@pytest.mark.parametrize("shrinkage", [0, 5])
@pytest.mark.parametrize("n_days", [2, 400])
def test_stations_with_little_to_say(n_days, shrinkage):
    mm = np.zeros((n_days, 5))
    mm[::2, 0] = np.random.default_rng(2).exponential(5, n_days // 2) + 1
    mm[0, 1], mm[:, 2], mm[:, 3] = 7, np.nan, 2.5
    fitted = generator(shrinkage=shrinkage, harmonics=2).fit(mm)
    drawn = fitted.sample(5000, random_state=0)
    filled = [fitted.impute(mm, estimate="mean"), *fitted.sample_missing(mm, 10, random_state=0)]
    assert drawn.max() < 500
    assert np.max(filled) < 500
    if shrinkage and n_days > 2:  # One wet day is not all that a station can have.
        assert drawn[0, drawn[0, :, 1] > 0, 1].std() > 1


def test_filling_finds_the_conditional_distribution():
    mm = chain_of_stations(3, 30_000, np.random.default_rng(3))
    holed = mm.copy()
    holed[:3000, 1] = np.nan
    completion = generator().fit(holed).completion(holed)
    # Between two neighbours, a score has mean 0.8 (left + right) / 1.64 and variance 0.36 / 1.64.
    scores = -ndtri(np.exp(-(mm[:3000] - 0.301) / 5))
    centre, spread = 0.8 * (scores[:, 0] + scores[:, 2]) / 1.64, np.sqrt(0.36 / 1.64)
    grid = centre[:, None] + spread * ndtri((np.arange(200) + 0.5) / 200)
    exact = 0.301 - 5 * np.log(ndtr(-grid))
    for found, expected in (
        (completion.mean(), exact.mean(axis=1)),
        (completion.median(), np.median(exact, axis=1)),
        (completion.quantile(0.95), np.quantile(exact, 0.95, axis=1)),
    ):
        assert np.abs(found[:3000, 1] - expected).mean() < 0.06 * expected.mean()
        assert np.array_equal(found[3000:], mm[3000:])
    drawn = np.array(completion.draws(20))[:, :3000, 1]
    assert_allclose([drawn.mean(), drawn.std()], [exact.mean(), exact.std()], rtol=0.03)


def test_a_neighbours_amount_is_evidence_for_wet_and_dry():
    mm = np.concatenate(ccl.synthetic_network(6).seasons(threshold=None))
    days = np.array([[np.nan, *[amount] * 5] for amount in (0, 0.5, 20)])
    chance = generator().fit(mm).impute_proba(days, lengths=[1] * 3)[:, 0, 1]
    assert chance[0] + 0.1 < chance[1] < chance[2] - 0.1


def test_days_with_no_neighbour_take_wet_and_dry_from_the_model():
    mm = np.array(ccl.synthetic_network(4, 5).seasons(threshold=None))
    mm[2, 10:14] = mm[0, :, 0] = np.nan
    fitted = generator(ccl.ChowLiuHMM(2, n_init=1)).fit(mm)
    exact = fitted.model_.impute_proba(fitted.occurrence(mm))
    assert_allclose(fitted.impute_proba(mm)[2], exact[2])
    drawn = np.array(fitted.sample_missing(mm, 400, random_state=0))[:, 2, 10:14]
    assert_allclose((drawn > 0).mean(axis=0), exact[2, 10:14, :, 1], atol=0.1)


def test_many_draws_take_one_probability_from_each_slice():
    scores = np.random.default_rng(4).standard_normal((11, 7))
    found = np.array(list(latin_hypercube(iter(scores), 10)))
    assert np.array_equal(np.sort((10 * found).astype(int), axis=0).T, [np.arange(10)] * 7)
    assert np.array_equal(found.argsort(axis=0), scores[:10].argsort(axis=0))


def test_memory_against_a_twin():
    rng = np.random.default_rng(5)
    noise, renewals = (rng.standard_normal((2, n), np.float32) for n in (8, 4))
    firsts, renews = np.uint8([[1, 0, 0, 0, 0, 1, 0, 0], [1, 0, 1, 0, 1, 1, 0, 0]])
    kept, expected, fast, slow, news = np.array([0.6, -0.2]), [], 0, 0, iter(renewals.T)
    for white, first, renew in zip(noise.T, firsts, renews, strict=True):
        fast = white if first else kept * fast + np.sqrt(1 - kept**2) * white
        if renew:
            slow = next(news) if first else 0.8 * slow + 0.6 * next(news)
        expected.append(np.sqrt(0.75) * fast + 0.5 * slow)
    state, found = np.zeros((2, 2)), []
    for days, steps in ((np.s_[:3], np.s_[:2]), (np.s_[3:], np.s_[2:])):
        found.append(part := noise[:, days].copy())
        flags = firsts[days], renews[days]
        _core.add_ar1(part, renewals[:, steps].copy(), *flags, state, kept, 0.25, 0.8)
    assert_allclose(np.hstack(found).T, expected, atol=1e-6)


def test_looking_up_against_a_twin():
    scores = np.float32([[-9, -0.5, 0.25, 9, np.nan, 0.5]])
    wet, days = np.int8([[1, 1, 1, 1, 1, 0]]), np.int64([0, 1, 0, 1, 0, 0])
    table, scales = np.float32([[0, 2, 6]]), np.float32([[1, 10]])
    _core.look_up_amounts(
        found := np.zeros((1, 6)), scores, wet, days, table, scales, -1, 1, 0.3, 50
    )
    assert found.tolist() == [[0.3001, 10.3, 3.3, 50, 0.3001, 0]]
    with pytest.raises(ValueError, match="outside the year"):
        _core.look_up_amounts(found, scores, wet, days + 1, table, scales, -1, 1, 0.3, 50)


@pytest.mark.parametrize(("share", "count"), [(0.01, 1), (0.1, 2)])
def test_a_wave_that_gains_little_is_left_out(share, count):
    angle = 2 * np.pi * DATES.day_of_year.to_numpy() / 365
    waves = 0.3 * (np.cos(angle) + np.sqrt(share) * np.cos(2 * angle))
    wet = np.random.default_rng(7).random((len(DATES), 8)) < 0.5 + waves[:, None]
    assert ccl.choose_harmonics(pd.DataFrame(wet, DATES)).harmonics == count


@pytest.mark.parametrize("count", [0, 1, 3])
def test_harmonics_are_chosen(count):
    waves = 0.2 * np.cos(2 * np.pi * count * DATES.day_of_year.to_numpy() / 365) * (count > 0)
    wet = np.random.default_rng(6).random((len(DATES), 8)) < 0.4 + waves[:, None]
    choice = ccl.choose_harmonics(pd.DataFrame(wet, DATES))
    assert choice == (count, pytest.approx(waves.std() / 0.4, abs=0.01))
