"""The search from landmarks finds what the ranking of all pairs does."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import ccl
from benchmarks.yardstick import continent
from ccl._support.threads import Pool
from ccl.data import landmarks, screening
from ccl.data.days import Days
from ccl.data.planes import Planes

SIZE = 2_600
X = continent(SIZE, 4)
DAYS = Days(np.concatenate(X), 2, np.arange(4 * 365) % 365 == 0)


def screened(days=DAYS, n_threads=1, counts=(16, 4), **options):
    with Pool(n_threads) as pool:
        return screening.screen(Planes(days, True, True), counts, pool, **options)


def of_all_pairs(days=DAYS, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(screening, "_FEW_STATIONS", SIZE)
        return screened(days, **options)


def recall(found, best, stations=slice(None)):
    """The shares of the best partners that were found, today and yesterday."""
    return np.array(
        [
            (a[stations, None, :] == b[stations, :, None]).any(axis=2)[b[stations] >= 0].mean()
            for a, b in zip(found, best, strict=True)
        ]
    )


@pytest.mark.parametrize("earlier_only", [False, True])
def test_nearly_all_the_best_partners_are_found(earlier_only, monkeypatch):
    found, best = screened(earlier_only=earlier_only), of_all_pairs(earlier_only=earlier_only)
    assert recall(found, best).min() > 0.97
    assert (found.today < np.arange(SIZE)[:, None]).all() == earlier_only
    monkeypatch.setattr(landmarks, "_MOST_ROUNDS", 0)
    monkeypatch.setattr(landmarks, "_N_RETRIES", 0)
    assert recall(screened(earlier_only=earlier_only), best).max() < 0.97


def test_stations_that_no_landmark_leads_to_are_retried(monkeypatch):
    """Pairs whose weather is theirs alone cannot be reached through any other station."""
    codes, rng = DAYS.codes.copy(), np.random.default_rng(0)
    shared = np.tile(rng.random((len(codes), 20)) < 0.5, 2)
    codes[:, :40] = shared ^ (rng.random(shared.shape) < 0.25)
    days, twins = replace(DAYS, codes=codes), np.roll(np.arange(40), 20)
    retried = np.mean(screened(days).today[:40, 0] == twins)
    monkeypatch.setattr(landmarks, "_N_RETRIES", 0)
    assert retried > np.mean(screened(days).today[:40, 0] == twins) + 0.2


def test_few_pairs_are_visited(monkeypatch):
    offered, offer = np.zeros((2, SIZE, SIZE + 1), bool), landmarks.LandmarkSearch._offer

    def spy(self, ranking, offers_to, stations=None):
        some = np.arange(SIZE) if stations is None else stations
        offered[int(ranking.lagged), some[:, None], offers_to(some)] = True
        offer(self, ranking, offers_to, stations)

    monkeypatch.setattr(landmarks.LandmarkSearch, "_offer", spy)
    screened()
    assert 0 < offered.mean() < 0.15


def test_partners_of_yesterday_may_be_far_from_those_of_today():
    """One half of the network has the weather that the other had the day before."""
    half = DAYS.codes[:, : SIZE // 2]
    days = replace(DAYS, codes=np.hstack([half, np.roll(half, 1, axis=0)]))
    found = screened(days).yesterday[SIZE // 2 :, 0]
    assert np.mean(found == np.arange(SIZE // 2)) > 0.97


def test_stations_of_another_period_get_landmarks_of_their_own(monkeypatch):
    codes, old = DAYS.codes.copy(), np.arange(SIZE) % 20 == 0
    codes[:365, ~old] = codes[365:, old] = -1
    codes[:, 1] = -1
    days = replace(DAYS, codes=codes)
    # The first draw all but overlooks the old stations.
    coverage = landmarks._coverage
    monkeypatch.setattr(landmarks, "_coverage", lambda c: coverage(c) * np.where(old, 1e-9, 1))
    found, best = screened(days), of_all_pairs(days)
    assert recall(found, best, old).min() > 0.9
    assert (found.today[1] == -1).all()
    monkeypatch.setattr(landmarks, "_coverage", lambda c: coverage(c) * ~old)
    assert recall(screened(days), best, old)[0] < 0.1


@pytest.mark.slow
def test_a_penalty_is_honoured():
    """The places have nothing to do with the weather, so the penalty changes the partners."""
    places = pd.DataFrame(np.random.default_rng(0).random((SIZE, 2)) * 9, columns=["lat", "lon"])
    options = {"penalty": ccl.distance_penalty(places, 4), "penalty_weight": 8}
    best = of_all_pairs(**options)
    assert recall(screened(**options), best).min() > 0.9
    assert recall(screened(), best).max() < 0.5
    options["penalty"] = np.array(options["penalty"])
    assert_array_equal(np.hstack(screened(**options)), np.hstack(best))


def test_threads_change_nothing():
    assert_array_equal(np.hstack(screened(n_threads=3)), np.hstack(screened()))


@pytest.mark.parametrize("value", [-1, 0])
def test_a_network_that_says_nothing(value):
    days = Days(np.full((40, SIZE), value, np.int8), 2, np.arange(40) == 0)
    today, yesterday = screened(days, counts=(3, 0))
    assert (today.shape, yesterday.shape) == ((SIZE, 3), (SIZE, 0))
    assert ((today >= 0) == (value == 0)).all()
