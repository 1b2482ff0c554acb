"""Simulated amounts depend on each other and on the wet days if the record's do, and else not."""

import numpy as np
import pytest

from tests.generators.amounts.planted import autoregression, correlation, fit, lag_one, millimetres


@pytest.mark.parametrize("persistences", [(0, 0, 0), (0.6, 0.6, 0.6), (0, 0.3, 0.7)], ids=str)
def test_each_station_keeps_its_correlation_from_day_to_day(persistences):
    rng = np.random.default_rng(0)
    mm = millimetres(autoregression(rng, 50_000, persistences)) * (rng.random((50_000, 3)) < 0.6)
    drawn = fit(mm).sample(50_000, random_state=0)[0]
    assert lag_one(drawn) == pytest.approx(lag_one(mm), abs=0.04)


def test_chance_differences_in_a_short_records_persistence_are_not_copied():
    mm = 0.301 + np.random.default_rng(1).lognormal(size=(150, 20))
    drawn = fit(mm).sample(20_000, random_state=0)[0]
    assert lag_one(drawn).std() < 0.5 * lag_one(mm).std()


@pytest.mark.parametrize("share", [0, 0.15])
def test_seasons_vary_as_much_as_the_records(share):
    rng = np.random.default_rng(2)
    seasonal, daily = rng.standard_normal((400, 1, 3)), rng.standard_normal((400, 90, 3))
    mm = millimetres(np.sqrt(share) * seasonal + np.sqrt(1 - share) * daily)
    drawn = fit(mm).sample(90, 1000, random_state=0)
    assert drawn.sum(axis=1).std() == pytest.approx(mm.sum(axis=1).std(), rel=0.15)


PATTERNS = {
    "other stations": lambda wet: wet.sum(axis=1, keepdims=True) - wet,
    "yesterday": lambda wet: np.roll(wet, 1, axis=0),
    "tomorrow": lambda wet: np.roll(wet, -1, axis=0),
}


@pytest.mark.parametrize("planted", [None, *PATTERNS])
def test_amounts_follow_the_wet_days_around_them(planted):
    rng = np.random.default_rng(3)
    wet, scores = rng.random((20_000, 4)) < 0.5, rng.standard_normal((20_000, 4))
    if planted:
        around = PATTERNS[planted](wet)
        scores = 0.8 * scores + 0.6 * (around - around.mean()) / around.std()
    mm = wet * millimetres(scores)
    drawn = fit(mm).sample(20_000, random_state=0)[0]
    for pattern in PATTERNS.values():
        real, simulated = (correlation(x[x > 0], pattern(x > 0)[x > 0]) for x in (mm, drawn))
        assert simulated == pytest.approx(real, abs=0.06)
