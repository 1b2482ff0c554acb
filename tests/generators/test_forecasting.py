"""The season's outlook, against the expectations of a known Markov chain."""

import numpy as np
import pandas as pd
import pytest

import ccl

DATES = pd.date_range("2001-01-01", "2004-12-31")


def chain(memory, season):
    """One station that is wet on half of the days, with this lag-one correlation."""
    table = (1 - memory) / 2 + memory * np.eye(2)
    model = ccl.IndependentChains.from_parameters(ccl.Forest([1], [table], [[0.5, 0.5]]))
    rain = ccl.Rainfall.from_frame(pd.DataFrame({"a": 2.0 * (DATES.day % 2)}, DATES))
    return ccl.prepare_training(rain, season)[1].attach(model)


def wet_days(model, first_date, codes):
    history = pd.DataFrame({"a": codes}, pd.date_range(first_date, periods=len(codes)))
    return ccl.forecast_season(model, history, random_state=0).filter(like="wet_days").iloc[0]


def expected_after(last, memory, n_days):
    return (0.5 + (last - 0.5) * memory ** np.arange(1, n_days + 1)).sum()


@pytest.mark.parametrize("last", [0, 1])
def test_the_rest_of_a_season_continues_its_observed_days(last):
    found = wet_days(chain(0.9, "06-01:06-30"), "2005-06-01", [1] * 9 + [last])
    assert found["wet_days_mean"] == pytest.approx(9 + last + expected_after(last, 0.9, 20), abs=1)


def test_gaps_in_the_observed_days_are_drawn_many_times():
    found = wet_days(chain(0, "06-01:06-30"), "2005-06-01", [np.nan] * 28 + [1])
    assert found["wet_days_mean"] == pytest.approx(1 + 29 / 2, abs=2.5)
    assert found["wet_days_p95"] - found["wet_days_p5"] >= 4  # 9 for the binomial; 1 for one draw


@pytest.mark.parametrize("last", [0, 1])
def test_the_old_year_leads_up_to_the_new_one(last):
    found = wet_days(chain(0.99, "01-01:12-31"), "2005-01-01", [last] * 365)
    assert found["wet_days_mean"] == pytest.approx(expected_after(last, 0.99, 365), abs=15)


def test_terciles_leave_out_seasons_with_too_few_readings():
    seasons = (np.arange(10) < np.array([0, 3, 6, 9, 10])[:, None]).astype(float)[..., None]
    seasons[4, 7:] = np.nan
    assert ccl.wet_terciles(seasons).iloc[0].tolist() == pytest.approx([0.3, 0.6])
    seasons[4, 7] = 1
    assert ccl.wet_terciles(seasons).iloc[0].tolist() == pytest.approx([0.4, 0.8])
