"""Each station's distribution of wet-day amounts: its bounds, and what it borrows."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import genpareto

import ccl
from tests.generators.amounts.planted import fit


def tail_shapes(mm, folder):
    fit(mm).save(folder / "generator.json")
    document = json.loads((folder / "generator.json").read_text())
    return np.array(document["fitted"]["margins"]["tail_shape"])


@pytest.mark.parametrize(("planted", "expected"), [(-0.5, 0), (0.2, 0.2), (0.7, 0.4)])
def test_the_shape_of_the_tail_is_kept_between_bounds(planted, expected, tmp_path):
    mm = 0.301 + genpareto(planted).rvs((60_000, 3), random_state=np.random.default_rng(0))
    assert tail_shapes(mm, tmp_path) == pytest.approx(expected, abs=0.07)


def test_short_records_take_the_shape_of_the_networks_tail(tmp_path):
    mm = 0.301 + genpareto(0.2).rvs((30_000, 10), random_state=np.random.default_rng(1))
    mm[300:, 4:] = np.nan  # 15 days in the tail
    shapes = tail_shapes(mm, tmp_path)
    assert shapes[4:] == pytest.approx(shapes[:4].mean(), abs=0.08)


def test_short_records_take_the_networks_annual_cycle():
    rng, dates = np.random.default_rng(2), pd.date_range("1981-01-01", "2000-12-31")
    scale = 5 * np.exp(np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365))
    mm = 0.301 + rng.exponential(scale[:, None], (len(dates), 10))
    mm[20:, 2:] = np.nan  # read in one January only
    fitted = fit(pd.DataFrame(mm, dates), harmonics=1)
    drawn = fitted.sample(2, 20_000, dates=["2001-01-01", "2001-07-02"], random_state=0) - 0.3
    winter, summer = drawn.mean(axis=0)
    assert np.log(winter / summer) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("largest", [1800, 3000])
def test_no_day_exceeds_the_worlds_record_unless_the_data_did(largest):
    mm = np.random.default_rng(4).exponential(1, (500, 2))
    most = fit(mm * largest / mm.max()).sample(50_000, random_state=0).max()
    assert most == 1825 if largest < 1825 else most > largest


def test_a_rare_state_of_exponential_amounts_leans_on_its_station():
    mm = np.zeros((2000, 12))
    mm[np.arange(2000), np.arange(2000) % 12] = 2.3
    mm[1000:1002] = 50.3  # the only two days on which it rains everywhere
    start = ccl.IndependentHMM(2, n_init=1).fit(np.vstack([mm > 0, np.ones((500, 12), bool)]))
    model = ccl.IndependentHMM(2, init=start)
    fitted = ccl.RainfallGenerator(model, shrinkage=6, amounts="exponential").fit(mm)
    usual = mm[mm > 0].mean() - 0.3
    means = (fitted.weights_ * fitted.means_).sum(axis=0)
    assert means[1] == pytest.approx((2 * 50 + 6 * usual) / 8, rel=0.02)
