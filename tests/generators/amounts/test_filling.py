"""Filling uses each kind of evidence where a record has it, and invents none where it does not."""

import numpy as np
import pytest

from tests.generators.amounts.planted import autoregression, correlation, fit, lag_one, millimetres

N_DAYS = 10_000
LONE_DAYS = np.arange(5, N_DAYS - 5, 5)


def without(mm, days, stations=0):
    holed = mm.copy()
    holed[days, stations] = np.nan
    return holed


def skill(mm, days):
    """The correlation of the first station's expected amounts with its hidden ones."""
    holed = without(mm, days)
    return correlation(fit(holed).impute(holed, estimate="mean")[days, 0], mm[days, 0])


def linked(first, second, strength):
    return strength * first + np.sqrt(1 - strength**2) * second


@pytest.mark.parametrize("persistence", [0, 0.8])
def test_a_gap_takes_its_own_days_before_and_after(persistence):
    scores = autoregression(np.random.default_rng(0), N_DAYS, [persistence, 0, 0])
    best = np.sqrt(2 * persistence**2 / (1 + persistence**2))  # for the normal scores
    assert skill(millimetres(scores), LONE_DAYS) == pytest.approx(best, abs=0.1)


@pytest.mark.parametrize(("lag", "expected"), [(-1, 0.9), (1, 0.9), (3, 0)])
def test_a_gap_takes_a_neighbour_that_is_read_a_day_earlier_or_later(lag, expected):
    scores = np.random.default_rng(1).standard_normal((N_DAYS, 3))
    scores[:, 0] = linked(np.roll(scores[:, 1], lag), scores[:, 0], 0.9)
    assert skill(millimetres(scores), np.arange(2000)) == pytest.approx(expected, abs=0.1)


def test_a_gap_takes_the_best_correlated_of_many_stations():
    scores = np.random.default_rng(2).standard_normal((3000, 16))
    scores[:, 0] = linked(scores[:, -1], scores[:, 0], 0.9)
    assert skill(millimetres(scores), np.arange(1000)) == pytest.approx(0.9, abs=0.1)


def test_a_gap_takes_the_best_stations_that_were_read_on_its_day():
    rng = np.random.default_rng(6)
    shared, own = rng.standard_normal((3000, 1)), rng.standard_normal((3000, 14))
    mm = millimetres(linked(shared, own, np.array([1, *[0.95] * 12, 0.8])))
    holed = without(without(mm, np.s_[:1000]), np.s_[:500], np.s_[1:13])
    filled = fit(holed).impute(holed, estimate="mean")
    assert correlation(filled[:500, 0], mm[:500, 0]) == pytest.approx(0.8, abs=0.15)


def test_means_keep_the_rain_of_days_under_the_threshold():
    rng = np.random.default_rng(7)
    mm = np.where(rng.random((N_DAYS, 2)) < 0.7, 0.25, 0.301 + rng.exponential(1, (N_DAYS, 2)))
    holed = without(mm, np.s_[:2000])
    filled = fit(holed).impute(holed, estimate="mean")[:2000, 0]
    assert filled.mean() == pytest.approx(0.7 * 0.25 + 0.3 * 1.301, rel=0.08)


def test_days_on_which_nothing_was_read_are_drawn_in_spells():
    rng = np.random.default_rng(8)
    wet = np.cumsum(rng.random((N_DAYS, 2)) < 0.1, axis=0) % 2
    mm = wet * millimetres(rng.standard_normal(wet.shape))
    holed = without(mm[:1000], np.s_[100:900], np.s_[:])
    (drawn,) = fit(mm).sample_missing(holed, 1, random_state=0)
    assert lag_one(drawn[100:900] > 0) == pytest.approx(0.8, abs=0.12)


def test_simulations_help_to_fill_a_short_record():
    scores = np.random.default_rng(3).standard_normal((N_DAYS, 3))
    scores[:, 0] = linked(scores[:, 1], scores[:, 0], 0.9)
    mm = millimetres(scores)
    short = without(mm[:500], np.arange(4, 500))  # four days to learn from
    errors = fit(mm).impute(short, estimate="mean")[4:, 0] - mm[4:500, 0]
    assert np.sqrt(np.mean(errors**2)) < 0.6 * 5  # The best is near sqrt(1 - 0.9**2) * 5 mm.


@pytest.mark.parametrize(("in_space", "in_time"), [(0, 0), (0.8, 0), (0, 0.7)])
def test_drawn_gaps_are_correlated_if_the_readings_are(in_space, in_time):
    scores = autoregression(np.random.default_rng(4), N_DAYS, [in_time] * 3)
    scores[:, 1] = linked(scores[:, 0], scores[:, 1], in_space)
    mm = millimetres(scores)
    holed = without(mm, np.s_[:4000], np.s_[:2])
    completion = fit(holed).completion(holed)
    real, single, one_of_ten = (
        np.array([correlation(*x[:4000, :2].T), *lag_one(x[:4000, :2])])
        for x in (mm, completion.draws(1)[0], completion.draws(10)[0])
    )
    assert single[0] == pytest.approx(real[0], abs=0.1)
    # Persistence is tuned only roughly where every day is wet, and even spreading weakens ties.
    for drawn in single, one_of_ten:
        assert (real / 2 - 0.1 < drawn).all()
        assert (drawn < real + 0.15).all()


def test_ten_draws_of_a_gap_take_one_value_from_each_tenth_of_its_distribution():
    holed = without(millimetres(np.random.default_rng(5).standard_normal((2000, 2))), np.s_[:50])
    completion = fit(holed).completion(holed)
    drawn = np.sort(completion.draws(10), axis=0)
    deciles = np.array([completion.quantile(n / 10) for n in range(1, 10)])
    assert (drawn[:-1] <= deciles).all()
    assert (deciles <= drawn[1:]).all()


def test_a_gap_in_a_storm_is_as_deep_as_its_neighbours():
    rng = np.random.default_rng(0)
    mm = 8 * millimetres(rng.standard_normal((3000, 1))) * rng.uniform(0.95, 1.05, (3000, 4))
    holed = without(mm, np.s_[:1000])
    heavy = np.flatnonzero(mm[:1000, 0] > 100)
    assert fit(holed).impute(holed, estimate="mean")[heavy, 0] == pytest.approx(
        mm[heavy, 0], rel=0.15
    )
