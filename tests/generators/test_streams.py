"""Long simulations, which are made in blocks and in pieces."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ccl
from ccl.generators import seasons
from ccl.logistic import long_runs
from tests.generators.climates import field, rain, record

SIZE = 4


@pytest.fixture(scope="module")
def persistent():
    latent = field(1, 30 * 365, SIZE, np.random.default_rng(0), 0.2, 0.85).reshape(30, 365, SIZE)
    return record(rain(latent + 0.25 * np.sin(np.arange(30) / 2)[:, None, None]))


@pytest.fixture(scope="module")
def generator(persistent):
    return ccl.WeatherGenerator(ccl.LogisticHMM(2), harmonics=1).fit(persistent)


def years_per_block(monkeypatch, count):
    monkeypatch.setattr(seasons, "_BLOCK_READINGS", count * 365 * (SIZE + seasons._DAY_READINGS))


def persistence(wet, days):
    """P(wet | wet the day before) on some days."""
    return wet[days][wet[days - 1]].mean()


@pytest.mark.parametrize("kind", ["amounts", "hmm", "afresh"])
def test_the_weather_runs_on_from_block_to_block(persistent, generator, kind, monkeypatch):
    data, recipe = ccl.prepare_training(persistent, "01-01:12-31", unbroken=True)
    others = {"hmm": ccl.ConditionalChowLiuHMM(2, n_init=1), "afresh": ccl.WilksGenerator()}
    model = ccl.fit_model(others[kind], data, recipe) if kind in others else generator.rain_
    years_per_block(monkeypatch, 1)
    blocks = list(ccl.stream_seasons(model, 150, random_state=0))
    assert [block.index[0] for block in blocks] == [(n, 1) for n in range(1, 151)]
    wet, joints = np.concatenate(blocks) > 0.3, 365 * np.arange(1, 150)
    loss = persistence(wet, np.r_[joints - 1, joints + 1]) - persistence(wet, joints)
    assert loss > 0.25 if kind == "afresh" else abs(loss) < 0.1


@pytest.mark.parametrize("season", [None, "06-01:08-31"])
def test_each_year_of_each_block_has_its_own_index(generator, season, monkeypatch):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (1, 31, 1))
    monkeypatch.setattr(seasons, "successive_years", lambda *request: 2 * signs)
    years_per_block(monkeypatch, 4)
    mm = ccl.simulate_seasons(generator.rain_, 30, season=season, random_state=0)
    totals = mm.groupby("season").sum().mean(axis=1).to_numpy()
    assert totals[signs[0, :30, 0] > 0].min() > totals[signs[0, :30, 0] < 0].max()


@pytest.mark.parametrize("overlap", [long_runs._OVERLAP, 1])
def test_the_pieces_of_a_long_run_join(generator, overlap, monkeypatch):
    monkeypatch.setattr(long_runs, "_OVERLAP", overlap)
    length, n_pieces = 256, 8 * 100
    n_days = length * n_pieces + overlap - 30  # The spin-up comes first.
    wet = generator.rain_.sample(n_days, covariates=np.zeros((n_days, 2)), random_state=0)[0] > 0.3
    joints = length * np.arange(1, n_pieces) + overlap - 30
    loss = persistence(wet, joints - 5) - persistence(wet, joints)
    assert loss > 0.15 if overlap == 1 else abs(loss) < 0.05


@pytest.mark.parametrize("season", [None, "06-01:06-30"])
@pytest.mark.parametrize("years", [None, (2003, 2004), (1990, 2000)])
def test_blocks_have_the_labels_of_the_whole(generator, season, years, monkeypatch):
    request = {"model": generator.rain_, "n_seasons": 41, "season": season, "years": years}
    whole = ccl.simulate_seasons(**request, random_state=0)
    years_per_block(monkeypatch, 1 if season else 5)
    blocks = list(ccl.stream_seasons(**request, random_state=0))
    assert len(blocks) > 3
    assert pd.concat(blocks).index.equals(whole.index)
    assert_frame_equal(pd.concat(blocks), ccl.simulate_seasons(**request, random_state=0))


def test_threads_change_no_bit(persistent, generator):
    other = ccl.WeatherGenerator(ccl.LogisticHMM(2), harmonics=1, n_jobs=3).fit(persistent)
    assert_frame_equal(*(g.simulate(400, random_state=1)["precip"] for g in (generator, other)))


def test_memory_does_not_grow(generator, monkeypatch):
    years_per_block(monkeypatch, 10)
    peaks = []
    for n_years in (30, 300):
        tracemalloc.start()
        assert sum(len(block["precip"]) for block in generator.stream(n_years)) >= 365 * n_years
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_realizations_differ_and_do_not_depend_on_their_number(generator):
    few, more = (
        [w["precip"] for w in generator.realizations(n, 2, random_state=0)] for n in (2, 3)
    )
    assert_frame_equal(few[1], more[1])
    assert few[0].index.equals(few[1].index)
    assert not few[0].equals(few[1])


def test_a_bad_request_is_refused_before_the_first_block(generator):
    with pytest.raises(ValueError, match="n_years"):
        generator.stream(0)
    with pytest.raises(ValueError, match="covariates"):
        ccl.stream_seasons(generator.rain_, covariates=pd.DataFrame({"z": [1]}))
